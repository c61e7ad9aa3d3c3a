"""Which of a sales log's columns is which."""

from collections.abc import Mapping, Sequence

from rmlib.errors import InputError, did_you_mean, refuse
from rmlib.io.tables import HEADER_ROWS, fold, misspelling, quoted

MEANINGS = {
    "sale": "the same name or number on all the rows of one customer",
    "product": "the product on offer",
    "chosen": "1 for the product bought and 0 for the others",
    "price": "the price at which the product was on offer",
    "segment": "the customer's segment",
    "day": "the date of the sale, or its days before the last day",
    "resources": "the product's resources, joined by '+'",
}
REQUIRED = ("sale", "product", "chosen")
_HEADERS_SHOWN = 30
_ALSO_CALLED = {"price": ("fare", "rate"), "day": ("date", "days")}

Labels = dict[str, str | None]  # by column: the user's own header, or None to leave it unread
Rows = Sequence[tuple[int, Sequence[str]]]


def checked_labels(columns: object) -> Labels:
    if columns is None:
        return {}
    if not isinstance(columns, Mapping):
        raise InputError(f"columns is {columns!r}. Give a dict, such as {{'sale': 'Booking_ID'}}.")
    labels: Labels = {}
    faults = []
    for given, label in columns.items():
        name = "resources" if fold(str(given)) == "resource" else fold(str(given))
        labels[name] = None if label is None else str(label)
        if name not in MEANINGS:
            faults.append(
                f"A log has no column called {given!r}. Name one of {', '.join(MEANINGS)}, and "
                f"then your own header for it.{did_you_mean(given, MEANINGS)}"
                + " These two may be the wrong way round."
                * (fold(str(label)) in MEANINGS)
            )
        elif label is None and name in REQUIRED:
            faults.append(f"The column {name!r} is needed. Name the one with {MEANINGS[name]}.")
    refuse(faults)
    return labels


def _matches(name: str, header: Sequence[str], labels: Labels) -> list[int]:
    """The positions in the header that could be this column."""
    if name in labels:
        exact = [index for index, label in enumerate(header) if label == labels[name]]
        if exact or labels[name] is None:
            return exact
        return [
            index for index, label in enumerate(header) if fold(label) == fold(labels[name] or "")
        ]
    taken = {fold(label) for label in labels.values() if label}
    wanted = {name, "resource"} if name == "resources" else {name}
    return [index for index, label in enumerate(header) if fold(label) in wanted - taken]


def find_header(rows: Rows, labels: Labels) -> tuple[int, int]:
    """How many columns the likeliest header row names, and its position."""
    counts = [
        sum(bool(_matches(name, cells, labels)) for name in MEANINGS)
        for _, cells in rows[:HEADER_ROWS]
    ]
    most = max(counts, default=0)
    return most, counts.index(most) if counts else 0


def column_positions(
    place: str, header: Sequence[str], labels: Labels, warnings: list[str]
) -> dict[str, int]:
    found = {name: _matches(name, header, labels) for name in MEANINGS}
    positions = {name: places[0] for name, places in found.items() if places}
    unread = [label for index, label in enumerate(header) if index not in positions.values()]
    faults, absent = [], []
    for name, places in found.items():
        label = labels.get(name) or name
        if len(places) > 1:
            faults.append(f"{place}: the column {label!r} appears twice. Rename the one not meant.")
        elif not places and (name in REQUIRED or labels.get(name)):
            absent.append(name)
            faults.append(
                f"{place}: there is no column {label!r}, for {MEANINGS[name]}. If it has another "
                f"header, pass columns={{{name!r}: 'HEADER'}}."
                + misspelling(fold(label), unread, ())
            )
        elif not places and name not in labels:
            names = (name, *_ALSO_CALLED.get(name, ()))
            if near := next((h for h in unread if _is_near(h, names)), None):
                warnings.append(
                    f"{place}: the column {quoted(near)} is not read. If it holds "
                    f"{MEANINGS[name]}, pass columns={{{name!r}: {near!r}}}."
                )
    if absent:
        faults[-1] += f" The header has {', '.join(map(quoted, header[:_HEADERS_SHOWN]))}."
    twice = [name for name, at in positions.items() if [*positions.values()].count(at) > 1]
    if twice:
        faults.append(f"{place}: {' and '.join(twice)} name the same column. Give each its own.")
    refuse(faults)
    return positions


def _is_near(label: str, names: Sequence[str]) -> bool:
    folded = fold(label)
    return folded in names or any(word.rstrip("s") == names[0] for word in folded.split("_"))
