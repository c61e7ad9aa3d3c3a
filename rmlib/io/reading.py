"""The readers: a network from files or DataFrames, and a single table from one file."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from rmlib.errors import InputError, InputWarning, refuse, require_option
from rmlib.io.cells.text import listed, quoted
from rmlib.io.checks.footers import without_footers
from rmlib.io.checks.ignored import ignored_columns, stray_faults
from rmlib.io.checks.losses import booked_counts
from rmlib.io.checks.network import Reading, network_from_tables
from rmlib.io.checks.values import CellReader, DecimalMarks
from rmlib.io.csv.decoding import Decoder
from rmlib.io.csv.delimited import finish_csv_table, read_folder, text_rows
from rmlib.io.excel.workbook import find_sheet, is_workbook, read_workbook
from rmlib.io.files import PathLike, checked_path, require_existing, unreadable
from rmlib.io.frames import read_frames
from rmlib.io.tables.finding import find_grid
from rmlib.io.tables.layouts import LAYOUTS, MEANINGS, Layout
from rmlib.io.tables.rows import Grid
from rmlib.io.topaloglu import read_topaloglu
from rmlib.model import Network
from rmlib.model.network import require_network
from rmlib.model.parts import MAX_CAPACITY

if TYPE_CHECKING:
    import pandas as pd

_OVERSOLD = "Give the units that can still be sold: 0 for a resource that is full or oversold."


def read_network(
    path: PathLike, *, encoding: str | None = None, decimal: str | None = None
) -> Network:
    """Read a folder of CSV files, an `.xlsx` workbook or a `.txt` in Topaloglu's format.

    The options settle only what a file leaves open: `encoding` is the code page of files that are
    not Unicode, such as "cp1250", and `decimal` is the mark, "." or ",", for a cell such as 1,200.

    Raises `InputError` with every fault found, each with its file, row, value and fix. Gives an
    `InputWarning` for a code page that it inferred, for an ignored cell that looks like part of
    the network, and for each of the network's `suspicions`.

    >>> rm.write_network(rm.instances.parallel_flights(), "flights.xlsx")
    >>> rm.read_network("flights.xlsx").resources
    ('Morning', 'Noon', 'Evening')
    """
    return _warned(read_files(path, encoding, decimal))


def read_files(path: PathLike, encoding: str | None, decimal: str | None) -> Reading:
    """What `read_network` finds, with its warnings as sentences and all that it ignored."""
    source = checked_path(path)
    require_option("decimal", decimal, (None, ".", ","))
    decoder = Decoder(encoding)
    faults: list[str] = []
    require_existing(source)
    try:
        if source.is_dir():
            tables = read_folder(source, decoder, faults)
        elif is_workbook(source):
            tables = read_workbook(source, faults)
        elif source.suffix.lower() == ".txt":
            tables = read_topaloglu(source, decoder, faults)
        else:
            raise InputError(
                f"{str(source)!r} is not a network. Give the folder that holds the five CSV files, "
                "an .xlsx workbook, or a .txt file in Topaloglu's format."
            )
    except OSError as error:
        raise unreadable(source, error) from error
    reading = network_from_tables(tables, faults, decimal)
    return reading._replace(warnings=decoder.notes + reading.warnings)


def from_frames(
    tables: Mapping[str, "pd.DataFrame"] | None = None,
    *,
    decimal: str | None = None,
    **named: "pd.DataFrame",
) -> Network:
    """The network of some DataFrames, given as a dict or by keyword: the inverse of `to_frames`.

    The checks and warnings are those of `read_network`. A fault names its row by position,
    counted from 0 as in `iloc`. Named index levels count as columns.

    >>> net = rm.instances.parallel_flights(alpha=0.6)
    >>> frames = rm.to_frames(net)
    >>> frames["resources"]["capacity"] = 10
    >>> rm.from_frames(frames).capacity.tolist()
    [10, 10, 10]
    """
    require_option("decimal", decimal, (None, ".", ","))
    faults: list[str] = []
    found = read_frames(tables, named, faults)
    return _warned(network_from_tables(found, faults, decimal))


def _warned(reading: Reading) -> Network:
    for sentence in reading.warnings:
        warnings.warn(sentence, InputWarning, stacklevel=3)
    return reading.net


def read_grid(path: Path, layout: Layout, decoder: Decoder, faults: list[str]) -> Grid:
    """The cells under the table's header. What is wrong with the header joins `faults`."""
    require_existing(path)
    if path.is_dir():
        raise InputError(
            f"{str(path)!r} is a folder. Name a CSV file or a workbook with the columns "
            f"{','.join(layout.required)}."
        )
    if is_workbook(path):
        return find_grid(layout, *find_sheet(path, layout), faults)
    rows, separator = text_rows(layout, path.name, decoder.read(path))
    return find_grid(layout, path.name, rows, faults, separator)


def read_remaining(
    path: PathLike, net: Network, encoding: str | None = None, decimal: str | None = None
) -> dict[str, int]:
    """The units left by resource, from a CSV file or a workbook with `resource, remaining`.

    The options and the faults are those of `read_network`. An `InputWarning` names the resources
    that the table leaves out, and those with more units than their capacity.
    """
    return _read_counts("remaining", _units, path, net, encoding, decimal)


def read_booked(
    path: PathLike, net: Network, encoding: str | None = None, decimal: str | None = None
) -> dict[str, int]:
    """The bookings on hand by product, from a CSV file or a workbook with `product, bookings`.

    The options and the faults are those of `read_network`. A product with no row has none. The
    result suits `net.starting(period, booked=...)`.
    """
    return _read_counts("bookings", _bookings, path, net, encoding, decimal)


def _read_counts(
    name: str,
    count: Callable[[CellReader, Network], tuple[dict[str, int], list[str]]],
    path: PathLike,
    net: Network,
    encoding: str | None,
    decimal: str | None,
) -> dict[str, int]:
    """One table of names and counts. `count` gives them, and its warnings about the whole."""
    require_network(net)
    require_option("decimal", decimal, (None, ".", ","))
    decoder = Decoder(encoding)
    faults: list[str] = []
    doubts: list[str] = []
    table = read_grid(checked_path(path), LAYOUTS[name], decoder, faults).table()
    if table.separator:
        finish_csv_table(name, table, faults)
    known = net.products if name == "bookings" else net.resources
    table = without_footers({name: table}, doubts, known)[name]
    faults += stray_faults(table)
    cells = CellReader(table, DecimalMarks([table], decimal), MEANINGS)
    counts, about_all = count(cells, net)
    refuse(faults + cells.faults)
    doubts += [*cells.warnings.values(), *ignored_columns({name: table}, net)[1], *about_all]
    for sentence in decoder.notes + doubts:
        warnings.warn(sentence, InputWarning, stacklevel=3)
    return counts


def _bookings(cells: CellReader, net: Network) -> tuple[dict[str, int], list[str]]:
    empty = f"{cells.table.source} has no rows under its header, so nothing counts as booked."
    return booked_counts(cells, set(net.products))[0], [] if cells.table.rows else [empty]


def _units(cells: CellReader, net: Network) -> tuple[dict[str, int], list[str]]:
    source, capacity = cells.table.source, dict(zip(net.resources, net.capacity, strict=True))
    if not cells.table.rows:
        cells.faults.append(f"{source} has no resources under its header. Add at least one row.")
    fix = "Keep the row with the units that are left now."
    left, rows = cells.counts_by_name(
        "resource", capacity, "remaining", MAX_CAPACITY, _OVERSOLD, fix
    )
    for name, units in left.items():
        if units > capacity[name]:
            cells.warn(
                rows[name],
                "above capacity",
                f"{quoted(name)} has {units:,} left, more than its capacity of "
                f"{capacity[name]:,}. Correct the number, unless units were added.",
            )
    if absent := [name for name in net.resources if name not in left]:
        return left, [
            f"{source} has no row for {listed('resource', absent)}, so the whole capacity "
            "counts as unsold there. Add a row for each resource that has sales."
        ]
    return left, []
