"""Which columns each table has and what they mean, and how a header is matched to them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from rmlib.io.cells.numbers import is_number
from rmlib.io.cells.text import fold, misspelling, quoted
from rmlib.io.tables.rows import NumberedRows

COLUMNS = {
    "resources": ("resource", "capacity"),
    "products": ("product", "fare", "resources"),
    "segments": ("segment", "no_purchase_weight"),
    "preferences": ("segment", "product", "weight"),
    "arrivals": ("segment", "first_period", "last_period", "rate"),
    "demand": ("segment", "customers"),
    "cancellations": ("terms", "days_before", "lost", "refund"),
    "bookings": ("product", "bookings"),
    "remaining": ("resource", "remaining"),
}
FOUR_TABLES = ("resources", "products", "segments", "preferences")
NETWORK_TABLES = (*FOUR_TABLES, "demand", "arrivals")  # a network has one of the last two
UNREAD_DEMAND = "unread demand"  # a demand table beside the arrivals
SPANS = {"date": ("from_date", "to_date"), "days before": ("from_days_before", "to_days_before")}
WINDOW = ("sale_from", "sale_until")
OPTIONAL = {"products": WINDOW, "demand": (*SPANS["date"], *SPANS["days before"])}
# Optional too, but an older file may use these names for columns and tables of the user's own.
ADDED_COLUMNS = {"resources": ("date", "denied_cost"), "products": ("terms",)}
ADDED_TABLES = ("cancellations", "bookings")
ALL_TABLES = (*NETWORK_TABLES, *ADDED_TABLES)
NAME_COLUMNS = frozenset({"resource", "product", "segment", "resources", "terms"})
# A column that is renamed to fit must also mean the same, so messages say what each one holds.
MEANINGS = {
    "resource": "the resource's name",
    "product": "the product's name",
    "segment": "the segment's name",
    "capacity": "the units that can be sold over the whole horizon",
    "fare": "the revenue of one sale, over all its resources",
    "resources": "all the resources of the product in one cell, joined by '+'",
    "no_purchase_weight": "the weight of buying nothing, on the scale of the segment's other "
    "weights; with 0, every customer buys if anything is on sale",
    "weight": "the logit weight, which is exp(utility)",
    "first_period": "the start of the span, counted forward from 1 when selling opens",
    "last_period": "the end of the span, counted forward from 1 when selling opens",
    "rate": "the chance that one customer arrives in one period, not a number of customers",
    "customers": "the expected number of customers who shop, whether or not they buy, in all the "
    "row's days together",
    "from_date": "the first date on which these customers shop",
    "to_date": "the last date on which these customers shop",
    "from_days_before": "the first day on which these customers shop, counted down to 0, the last",
    "to_days_before": "the last day on which these customers shop, counted down to 0, the last",
    "sale_from": "the start of the product's sale, in the file's unit of time, or nothing",
    "sale_until": "the end of the product's sale, in the file's unit of time, or nothing",
    "date": "the day on which the resource is used, in the file's unit of time",
    "denied_cost": "the cost of each booking that shows up beyond the capacity, with the fare that "
    "is handed back",
    "terms": "the name of the terms on which a booking can be lost",
    "days_before": "the first day of the row's band, counted down to 0, the product's own day",
    "lost": "the part of the bookings on hand in this band that will not be used",
    "refund": "the part of the fare handed back for a booking that is lost in this band",
    "bookings": "the number of the product's bookings that are on hand",
    "remaining": "the units that can still be sold",
}
ONE_TABLE = "Put all the rows that belong to the network in one of them, and remove the other."

HEADER_ROWS = 30  # how far down a header is looked for
_IF_A_MATRIX = " If this is a matrix, spell the names across its top as their own table does."
_IF_CUSTOMERS = " For numbers of customers by day, call the table `demand` instead."


@dataclass(frozen=True)
class Layout:
    """What a table should hold: its columns, their meanings, and the headers that name them."""

    name: str  # also that of its sheet
    required: tuple[str, ...]
    optional: tuple[str, ...]
    meanings: Mapping[str, str]  # by column, for messages
    names: Collection[str]  # the columns that hold names
    is_value: Callable[[str], bool] = is_number  # for a cell of any other required column
    synonyms: Mapping[str, str] = field(default_factory=dict)  # by header: its column
    # By column: the user's own header, or None to leave it unread. None if there is no such option.
    labels: Mapping[str, str | None] | None = None
    is_export: bool = False  # a system wrote it: it has any number of rows, and any footer

    @property
    def headers(self) -> set[str]:
        own = filter(None, (self.labels or {}).values())
        added = ADDED_COLUMNS.get(self.name, ())
        return {*self.required, *self.optional, *added, *self.synonyms, *map(fold, own)}

    def is_data(self, cells: Mapping[str, str]) -> bool:
        """Whether a row has a name or a value wherever the table has one, unlike a title."""
        return all(
            cells.get(column) if column in self.names else self.is_value(cells.get(column, ""))
            for column in self.required
        )

    def matches(self, header: Sequence[str]) -> dict[str, list[int]]:
        """By column: the positions in the header that could be it."""
        labels = self.labels or {}
        folded = [fold(label) for label in header]
        taken = {fold(label) for label in labels.values() if label}
        meant = ["" if label in taken else self.synonyms.get(label, label) for label in folded]
        found = {}
        for column in (*self.required, *self.optional):
            if column not in labels:
                found[column] = _places(meant, column)
            elif (label := labels[column]) is not None:
                found[column] = _places(header, label) or _places(folded, fold(label))
        return found

    def find_header(self, filled: NumberedRows) -> tuple[int, int]:
        """How many required columns the likeliest header row names, and its position.

        Where no row names any, the first of the fullest rows is the likeliest.
        """
        top = [cells for _, cells in filled[:HEADER_ROWS]]
        counts = [sum(bool(found[c]) for c in self.required) for found in map(self.matches, top)]
        scores = counts if any(counts) else [sum(map(bool, cells)) for cells in top]
        return max(counts, default=0), scores.index(max(scores)) if top else 0

    def positions(self, place: str, header: Sequence[str], faults: list[str]) -> dict[str, int]:
        """Where each column is in the header. Missing and repeated columns join `faults`."""
        labels, found = self.labels or {}, self.matches(header)
        positions = {column: places[0] for column, places in found.items() if len(places) == 1}
        unread = [label for at, label in enumerate(header) if at not in positions.values()]
        absent = [c for c in found if not found[c] and (c in self.required or c in labels)]
        for column, places in found.items():
            label, meaning = labels.get(column) or column, self.meanings[column]
            if len(places) > 1:
                faults.append(
                    f"{place}: the column {label!r} appears twice. Give one, with {meaning}."
                )
            elif column in absent:
                option = f" If it has another header, pass columns={{{column!r}: 'HEADER'}}."
                faults.append(
                    f"{place}: the header {quoted(','.join(header))} has no column {label!r}. "
                    f"Give one that holds {meaning}."
                    + option * (self.labels is not None)
                    + _IF_A_MATRIX * (self.name == "preferences" and len(absent) > 1)
                    + _IF_CUSTOMERS * (self.name == "arrivals" and "customers" in map(fold, header))
                    + misspelling(fold(label), unread, ())
                )
        if twice := [c for c, at in positions.items() if [*positions.values()].count(at) > 1]:
            faults.append(f"{place}: {' and '.join(twice)} name one column. Give each its own.")
        return positions


LAYOUTS = {
    name: Layout(name, required, OPTIONAL.get(name, ()), MEANINGS, NAME_COLUMNS)
    for name, required in COLUMNS.items()
}


def _places(labels: Sequence[str], wanted: str) -> list[int]:
    return [index for index, label in enumerate(labels) if label == wanted]
