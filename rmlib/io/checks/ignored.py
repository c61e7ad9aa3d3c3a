"""The columns that are not read, each with a warning if it holds data or part of the network.

The cells decide whether a column holds data, so the header may be in any language.
"""

# ruff: noqa: RUF001

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice
from typing import NamedTuple

from rmlib.io.cells.dates import parse_date
from rmlib.io.cells.names import Names
from rmlib.io.cells.numbers import currency_codes, is_number, parse_number
from rmlib.io.cells.text import DASHES, Moment, Number, cell_at, fold, is_total, quoted
from rmlib.io.tables.layouts import COLUMNS, NAME_COLUMNS
from rmlib.io.tables.rows import Row, Table
from rmlib.model import Network

NUMBERS, DATES, FLAGS = "numbers", "dates or times", "flags"

_JUDGED = 5_000  # filled cells: more would slow a long log and tell nothing new
# Not '#', which starts headers such as '# of seats'.
_OWN = re.compile(r"(note|remark|comment)s?(?![^\W\d_])")
_NO_VALUE = frozenset({"", *DASHES, "--", "?", ".", "n/a", "#n/a", "na", "nan", "null", "none"})
_FLAG = re.compile(
    "yes|no|true|false|on|off|ok|ja|nein|wahr|falsch|oui|non|vrai|faux|s[iíì]|verdadero|falso|vero"
    "|sim|n[aã]o|verdadeiro|nee|waar|onwaar|nej|nei|sant|sand|usann|falskt?|kyllä|ei|tosi|epätosi"
    "|tak|nie|prawda|fałsz|[aá]no|ne|pravda|nepravda|igen|nem|igaz|hamis|da|nu|evet|hay[ıi]r|doğru"
    "|yanl[ıi]ş|ya|tidak|có|không|да|нет|не|так|ні|истина|ложь|ναι|[οό]χι|نعم|لا|כן|לא|हाँ|नहीं|ใช่"
    "|ไม่ใช่|はい|いいえ|あり|なし|不是|不可|예|아니[오요]"
)
_WORD = re.compile(r"[^\W\d_]+")
_MOST_WORDS = 3  # beside its digits, as in '1 de marzo de 2027'; a cell with more is a sentence
_DATE = re.compile(r"\d[:h]\d\d|\d[-/.]\d\d?[-/.]|\d[年月년월]|^[^\W\d]+\W+20\d\d$|^\d.* 20\d\d$")
# '2 seats', 'max 2', 'x2' or 'D-21', but no code such as 'A320' and no name such as 'Boeing 737'.
_AMOUNT = re.compile(
    r"\W*\d++(?!st|nd|rd|th)|\w{1,3}\W* \d[\d.,]*( [^\W\d]| ?[%€$£])|(x ?|(max|min)\W*|[dtj][-+])\d"
)

# These patterns are matched against `header_words`.
_PLACE = re.compile(r"(^|_)(orig(in)?|dest(ination)?|from|to|departure|arrival|city)($|_)")
_RESOURCE = re.compile(r"resource|leg|flight|train")
_REMARK = re.compile(r"^$|unnamed|note|comment|remark|descr|memo|info|detail")
_WINDOW = re.compile(r"(on_?)?sales?_?(fr[om]+|unt.*|till?|to|through|starts?|ends?|window)(_.*)?")
_MEANT = {  # by table and optional column: headers that may stand for it
    "resources": {
        "date": re.compile(r"(^|_)(dates?|day|datum|dte)($|_)"),
        "denied_cost": re.compile(r"(^|_)(den[iy]|dein|walk|bump)|over_?book.*(cost|penalty)"),
    },
    "products": {"terms": re.compile(r"(^|_)(te?re?ms?|cancel+ations?|policy|conditions)($|_)")},
}
_BEFORE_COMMA = re.compile(r"[^\d.,]*(\d{1,3})")
_AFTER_COMMA = re.compile(r"(\d+)(\.\d+)?[^\d.,]*")
_UNUSED_RESOURCE = (
    "It names a resource that the product does not use. If a sale takes it, add it to the "
    "product's resources with '+'."
)
_UNCONSIDERED_PRODUCT = (
    "It names a product that the segment does not consider. If it should, give that product a row "
    "of its own."
)

Suspects = Iterator[tuple[Row, str, str]]  # the row, the cell, and why it matters


def unread_warning(source: str, header: str, cells: Iterable[str]) -> str | None:
    """A warning, unless the column holds plain remarks or is marked as the user's own."""
    found = None if is_own(header) else data_in(cells)
    if not found:
        return None
    kind, example = found
    return (
        f"{source}: the column {quoted(header)} holds {kind}, such as {quoted(example)}, but is "
        "not read, so the results take no account of it. If it is only for your own use, start "
        f"its header with 'note', as in {quoted(f'note {header}'.strip())}."
    )


def is_own(header: str) -> bool:
    """Whether the user marked the column as not for rmlib, by a header such as 'note cost'."""
    return bool(_OWN.match(fold(header)))


def header_words(header: str) -> str:
    """The header's words without punctuation, in lower case and joined by '_'."""
    return "_".join(re.findall(r"[^\W_]+", fold(header)))


def column_label(table: Table, index: int) -> str:
    return str(table.header[index]) or f"(column {index + 1})"


def is_row_count(header: str, cells: Sequence[str]) -> bool:
    """Whether the column only numbers the rows, as pandas does when it writes its index."""
    if not re.fullmatch(r"|#|index|unnamed.*", fold(header)):
        return False
    return any(all(cell == str(n) for n, cell in enumerate(cells, start)) for start in (0, 1))


def data_in(cells: Iterable[str]) -> tuple[str, str] | None:
    """The commonest kind of data and its first cell, if at least half the filled cells are data."""
    filled = list(islice((c for c in cells if c and _plain(c) not in _NO_VALUE), _JUDGED))
    # Two letters or signs are a yes and a no in some language. More are codes, such as classes.
    are_marks = len({text for text in map(_plain, filled) if len(text) == 1}) <= 2
    kinds = [_kind(cell, are_marks) for cell in filled]
    counts = Counter(filter(None, kinds))
    if not counts or 2 * counts.total() < len(filled):
        return None
    ((kind, _),) = counts.most_common(1)
    return kind, filled[kinds.index(kind)]


def _plain(cell: str) -> str:
    # The last is the invisible sign that turns a tick into an emoji.
    return unicodedata.normalize("NFKC", cell).casefold().strip().rstrip("\ufe0f")


def _kind(cell: str, are_marks: bool) -> str | None:
    if isinstance(cell, Number) or is_number(cell):
        return NUMBERS
    text = _plain(cell)
    if isinstance(cell, Moment) or parse_date(cell) or parse_date(f"1 {text} 2000"):
        return DATES
    words = _WORD.findall(text)
    if not any(map(str.isdigit, text)):
        return FLAGS if _FLAG.fullmatch(text) or (are_marks and len(text) == 1) else None
    if len(words) > _MOST_WORDS:
        return None
    if _DATE.search(text):
        return DATES
    return NUMBERS if _AMOUNT.match(text) or all(map(currency_codes, words)) else None


class IgnoredColumn(NamedTuple):
    table: str
    source: str
    column: str  # its header, or "(column 3)" if it has none


def stray_faults(table: Table) -> list[str]:
    """A fault for each row with a cell beyond the last header."""
    quotes = "Put quotes around a cell that holds the separator. " if table.separator else ""
    return [
        f"{table.place(row)}: {quoted(stray)} lies beyond the last column. {quotes}Keep a number "
        "in one cell, and a product's resources too, joined by '+'. Only if it is a remark that "
        "the network does not need, head its column 'notes'."
        for row in table.rows
        if len(row.typed) > len(table.header)
        if (stray := next(filter(None, row.typed[len(table.header) :]), None))
    ]


def ignored_columns(
    tables: Mapping[str, Table], net: Network, explained: Mapping[tuple[str, str], str] = {}
) -> tuple[list[IgnoredColumn], list[str]]:
    """The columns, and one warning for each that holds data or a suspect cell.

    `explained` has, by table and column, the warning for one that bears a known name.
    """
    listed, warnings = [], list(explained.values())
    names = _NetworkNames(net)
    for name, table in tables.items():
        filled: dict[int, list[tuple[Row, str]]] = {index: [] for index in table.ignored}
        for row in table.rows if filled else ():
            for index, cell in enumerate(row.typed):
                if cell and index in filled:
                    filled[index].append((row, cell))
        for index, cells in filled.items():
            if not (cells or table.header[index]):
                continue
            label = column_label(table, index)
            listed.append(IgnoredColumn(name, table.source, label))
            suspects = list(_IgnoredCells(name, table, index, cells, names).suspects())
            if suspects:
                row, cell, reason = suspects[0]
                count = len({row.number for row, _, _ in suspects})
                more = f" ({count:,} such cells in all)" if count > 1 else ""
                warnings.append(
                    f"{table.place(row, label)}: {quoted(cell)} is ignored{more}, because this "
                    f"column is not used. {reason}"
                )
                continue
            header, texts = table.header[index], [cell for _, cell in cells]
            is_derived = is_row_count(header, texts) or (table.across and is_total(header))
            if is_derived or (name, fold(header)) in explained:
                continue
            hint = _meant(name, table, header) if cells else ""
            if warning := unread_warning(table.source, label, texts):
                warnings.append(warning + hint)
            elif hint and net.cancellations and name == "products":  # terms look like remarks
                warnings.append(f"{table.source}: the column {quoted(label)} is not read.{hint}")
    return listed, warnings


def _meant(name: str, table: Table, header: str) -> str:
    """A "Did you mean" for an optional column that the table lacks, or nothing."""
    present = set(map(fold, table.header))
    for column, pattern in _MEANT.get(name, {}).items():
        if column not in present and not is_own(header) and pattern.search(header_words(header)):
            return f" Did you mean {column!r} for {quoted(header)}?"
    return ""


class _NetworkNames:
    def __init__(self, net: Network) -> None:
        self._net = net
        self.has_days = net.calendar is not None
        self.resources = Names("resource", set(net.resources))
        self.products = Names("product", set(net.products))
        self.segments = Names("segment", set(net.segments))

    @cached_property
    def uses(self) -> dict[str, set[str]]:
        net = self._net
        return {
            name: {net.resources[index] for index in used}
            for name, used in zip(net.products, net.uses, strict=True)
        }

    @cached_property
    def considers(self) -> dict[str, set[str]]:
        pairs = zip(self._net.segments, self._net.choices, strict=True)
        return {name: set(choice.products) for name, choice in pairs}


@dataclass
class _IgnoredCells:
    name: str  # of the table
    table: Table
    index: int
    cells: list[tuple[Row, str]]
    names: _NetworkNames

    def __post_init__(self) -> None:
        self.label = header_words(self.table.header[self.index])
        # Numbers are out of place under 'notes', but not under 'note cost'.
        self.is_marked = is_own(self.table.header[self.index]) and "_" in self.label
        self.is_for_remarks = _REMARK.search(self.label) and not self.is_marked

    def suspects(self) -> Suspects:
        if self.name == "products":
            yield from self._resources()
            yield from self._windows()
        if not self.table.across:
            if self.name == "preferences":
                yield from self._products()
            yield from self._split_numbers()

    def _windows(self) -> Suspects:
        if _WINDOW.fullmatch(self.label):
            has_days = self.names.has_days
            unit = "the demand's unit" if has_days else "periods, or by day with a `demand` table"
            why = f"It does not limit the sale. For that, give sale_from and sale_until in {unit}."
            yield from ((row, cell, why) for row, cell in self.cells)

    def _resources(self) -> Suspects:
        known = self.names.resources
        is_for_resources = _RESOURCE.search(self.label) or self.is_for_remarks
        if _PLACE.search(self.label) and not _RESOURCE.search(self.label):
            return
        heading = known.find(self.table.header[self.index])

        @cache
        def named(cell: str) -> set[str]:
            if heading:  # a column for each resource, with a mark where it is used
                return set() if fold(cell) in ("", "0", "no", "n", "false") else {heading}
            if is_number(cell) and not is_for_resources:  # a class or a count, among numbered names
                return set()
            parts = (part.strip() for part in cell.split("+"))
            return {name for part in parts for reading in known.readings(part) for name in reading}

        for row, cell in self.cells:
            if named(cell) and named(cell) - self.names.uses[row.cells["product"]]:
                yield row, cell, _UNUSED_RESOURCE

    def _products(self) -> Suspects:
        find = cache(self.names.products.find)
        for row, cell in () if _PLACE.search(self.label) else self.cells:
            if find(cell) and ("product" in self.label or not is_number(cell)):
                segment = self.names.segments.find(row.cells["segment"]) or ""
                if find(cell) not in self.names.considers.get(segment, ()):
                    yield row, cell, _UNCONSIDERED_PRODUCT

    def _split_numbers(self) -> Suspects:
        """Cells that may be the rest of an unquoted 1,300 or 0,25 from the column before."""
        if not self._holds_amounts(self.index - 1):
            return
        numbers = [(row, cell) for row, cell in self.cells if is_number(cell)]
        is_text = self.is_for_remarks or 2 * len(numbers) <= len(self.cells)
        is_sparse = self.is_marked and 2 * len(numbers) < len(self.table.rows)
        # In a column of numbers, such as costs, a split shows only by an oddly small first part.
        with_number = {row.number for row, _ in numbers}
        others = (row for row in self.table.rows if row.number not in with_number)
        least = min((_value(row.typed[self.index - 1]) or 0 for row in others), default=0)
        for row, cell in numbers:
            head = row.typed[self.index - 1]
            is_long = len(row.typed) > self.table.width
            is_odd = re.fullmatch(r"0\d\d", cell) or 10 * (_value(head) or 0) < least
            if not (is_text or is_long or is_odd or (is_sparse and len(cell) == 3)):
                continue
            pair = (head, cell)
            if self._holds_amounts(self.index - 2) and re.fullmatch("0+", head) and "." in cell:
                pair = (cell_at(row.typed, self.index - 2), head)
            if _is_split(*pair):
                reason = (
                    f"A comma may have split the number {quoted(','.join(pair))}, which was read "
                    f"as {quoted(pair[0])}. If so, write it in one cell, with no comma."
                )
                yield row, cell, reason

    def _holds_amounts(self, index: int) -> bool:
        column = fold(self.table.header[index]) if index >= 0 else ""
        if column == "denied_cost":
            return index not in self.table.ignored
        return column in COLUMNS[self.name] and column not in NAME_COLUMNS


def _value(cell: str) -> float | None:
    written = parse_number(cell)
    return min(written.values.values()) if written else None


def _is_split(head: str, tail: str) -> bool:
    before, after = _BEFORE_COMMA.fullmatch(head), _AFTER_COMMA.fullmatch(tail)
    return bool(before and after and (len(after[1]) <= 3 or before[1] == "0"))
