"""What a user starts from: the network of `rmlib example`, and the project of `rmlib init`.

The network's figures are made up.
"""

import os
import shutil
from pathlib import Path

from rmlib.errors import InputError
from rmlib.io.destination import STAGING_PREFIX, Destination, failure_explained, staged_folder
from rmlib.io.files import PathLike, checked_path
from rmlib.io.tables.records import to_records
from rmlib.io.writing import write_records
from rmlib.model import MNL, Network, Product, Segment
from rmlib.project import shipped_files, shipped_root

STORY = "two flights from Oslo to London, and one onward to New York."

# By table and column. A spreadsheet shows at most 255 characters of each.
NOTES = {
    "resources": {
        "resource": "What can run out: the seats of one flight, or the rooms of one night. Any "
        "name without a '+'.",
        "capacity": "The seats or rooms that can be sold, as a whole number.",
        "date": "Optional: the day of the flight or night, in days before or as a date, whichever "
        "the demand uses. Its products are off sale after that day. Empty is the last day.",
        "denied_cost": "Optional: the cost of each booking that shows up beyond the capacity, "
        "with the fare that you hand back. It lets the resource be overbooked, and is needed if "
        "its bookings can be lost.",
    },
    "products": {
        "product": "What a customer buys: one trip or stay at one price. Any name.",
        "fare": "The revenue of one sale, over all its flights or nights.",
        "resources": "The resources of which a sale takes one unit each, joined by '+', as in "
        "Night 1+Night 2.",
        "sale_from": "Optional: the first day on sale, in days before or as a date, whichever the "
        "demand uses. Empty is from the start.",
        "sale_until": "Optional: the last day on sale, in days before or as a date, whichever the "
        "demand uses. 21 is a fare to be bought 21 days before the last day. Empty is to the end.",
        "terms": "Optional: a name from the cancellations sheet, if a booking can be cancelled or "
        "fail to show. Empty is a sale that is final.",
    },
    "segments": {
        "segment": "A kind of customer, who chooses among a few products. Any name.",
        "no_purchase_weight": "The appeal of buying nothing, beside the weights in preferences. "
        "With 0, the customer always buys if one of those products is on sale.",
    },
    "preferences": {
        "segment": "A name from the segments sheet, once for each product that it considers.",
        "product": "A name from the products sheet. A segment buys only the products listed here.",
        "weight": "The product's appeal. With weights 6 and 2 on sale and a no-purchase weight of "
        "2, 60% buy the first, 20% the second and 20% nothing.",
    },
    "demand": {
        "segment": "A name from the segments sheet, once for each span of days.",
        "from_days_before": "The first day on which these customers shop, counted down to day 0, "
        "the last day of selling. For dates such as 2027-03-01, rename this column from_date.",
        "to_days_before": "The last day on which these customers shop, itself included. For dates "
        "such as 2027-03-14, rename this column to_date.",
        "customers": "How many are expected to shop in the whole span, not per day, whether or "
        "not they buy. They arrive evenly and at random.",
    },
    "cancellations": {
        "terms": "This sheet may stay empty. Any name, such as Flexible, once for each band of "
        "days. Give the products that name under terms.",
        "days_before": "The first day of the band, counted down to 0, the product's own day. The "
        "band lasts until the next one begins. The earliest also covers all days before it.",
        "lost": "The share of the bookings on hand in this band that will not be used, as 25% or "
        "0.25. It includes later cancellations and no-shows, so it cannot fall as days_before "
        "grows.",
        "refund": "The share of the fare handed back for a booking that is lost in this band, as "
        "100% or 1.",
    },
    "bookings": {
        "product": "This sheet may stay empty. A name from the products sheet, at most once.",
        "bookings": "How many bookings of it are on hand when the demand begins. Leave them in "
        "the capacity, and out of the demand.",
    },
}
OVERBOOKING = {
    "cancellations": "Two rows: Flexible, 60, 30%, 100% and Flexible, 0, 10%, 0%. Of the early "
    "bookings 30% are lost. Those that cancel get their fare back. Of the bookings on hand on the "
    "day itself 10% do not show, and get nothing.",
    "products": "Type Flexible under terms for each Flex fare.",
    "resources": "Give each a denied_cost, such as 1500: the fare handed back, the compensation "
    "and the goodwill.",
    "bookings": "If selling has begun, one row for each product that has bookings.",
}
HOTEL = {
    "resources": "One row for each night, with its rooms and its date. Type Night 1 and drag it "
    "down to Night 14.",
    "products": "One row for each night and rate: Rack 1 and Saver 1 use Night 1. A stay of two "
    "nights uses Night 1+Night 2, and its fare is for both.",
    "segments": "One row for each night of arrival and kind of guest, such as Leisure 1: a guest "
    "for one night does not choose among the others.",
    "preferences": "Leisure 1 considers Rack 1 and Saver 1, and so on for each night.",
    "demand": "Rename the two middle columns from_date and to_date. For each segment, give the "
    "dates on which its guests book, up to their night of arrival, and how many will look.",
}


def write_starter(path: PathLike, overwrite: bool) -> None:
    # Only a workbook can explain an empty table, so a folder gets none.
    is_workbook = checked_path(path).suffix.lower() == ".xlsx"
    records = to_records(starter_network(), window_columns=True, blanks=is_workbook)
    tables = {
        name: table._replace(notes=[NOTES[name][str(column)] for column in table.columns])
        for name, table in records.items()
    }
    recipes = {"To make it a hotel": HOTEL, "To let it overbook": OVERBOOKING}
    guide: list[tuple[str, str]] = []
    for heading, rows in [*NOTES.items(), *recipes.items()]:
        guide += [(heading, ""), *rows.items(), ("", "")]
    write_records(tables, Destination.of_tables(path, tables, overwrite), guide)


def starter_network() -> Network:
    """Leisure customers book early and business customers late, and seats are short."""
    morning, evening, onward = "Oslo-London morning", "Oslo-London evening", "London-New York"
    products = {
        "Morning Flex": Product(320, [morning]),
        "Morning Saver": Product(140, [morning]),
        "Evening Flex": Product(280, [evening]),
        "Evening Saver": Product(110, [evening]),
        "New York Flex": Product(900, [onward]),
        "New York Saver": Product(450, [onward]),
        "Through Flex": Product(1100, [morning, onward]),
        "Through Saver": Product(520, [morning, onward]),
    }
    early, late = (60, 15), (14, 0)  # days before departure
    segments = {
        "London business": Segment(
            MNL({"Morning Flex": 6, "Evening Flex": 3, "Morning Saver": 2}, 2),
            customers={early: 2.4, late: 9.6},
        ),
        "London leisure": Segment(
            MNL({"Morning Saver": 5, "Evening Saver": 6, "Evening Flex": 1}, 4),
            customers={early: 26.4, late: 6.4},
        ),
        "New York direct": Segment(
            MNL({"New York Flex": 2, "New York Saver": 6}, 5), customers={early: 12, late: 9.6}
        ),
        "New York from Oslo": Segment(
            MNL({"Through Flex": 1, "Through Saver": 5}, 4), customers={early: 12, late: 6.4}
        ),
    }
    return Network({morning: 16, evening: 14, onward: 20}, products, segments)


def lay_out(folder: PathLike) -> Path:
    """Copy the notebooks, data, `dodo.py` and `pins.txt` to a new or empty folder, all or none."""
    target, root = checked_path(folder), shipped_root()
    with failure_explained(target):
        _require_empty(target)
        with staged_folder(target, lambda: _require_empty(target)) as staged:
            for file in shipped_files(root):
                (staged / file).parent.mkdir(parents=True, exist_ok=True)
                # The bytes alone: a read-only install must not pass on its permissions.
                shutil.copyfile(root / file, staged / file)
    return target


def _require_empty(target: Path) -> list[Path]:
    """Gives the files to replace, which are none."""
    folder = Path(os.path.realpath(target))  # `new/..` leads nowhere until `new` is made
    if folder.is_dir():
        names = (path.name for path in folder.iterdir())
        if held := sorted(name for name in names if not name.startswith(STAGING_PREFIX)):
            raise InputError(
                f"{str(target)!r} is not empty: it holds {held[0]!r}. Name a new or empty folder."
            )
    elif folder.exists() or target.is_symlink():
        raise InputError(f"{str(target)!r} is a file. Name a new or empty folder.")
    return []
