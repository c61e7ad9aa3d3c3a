"""The doors through which tables become a network: files and DataFrames."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from rmlib.errors import InputError, InputWarning, require_option
from rmlib.io.checks.network import Reading, network_from_tables
from rmlib.io.csv.decoding import Decoder
from rmlib.io.csv.folder import read_folder
from rmlib.io.excel.workbook import is_workbook, read_workbook
from rmlib.io.frames import labelled_frames, read_frames
from rmlib.io.paths import PathLike, checked_path, require_existing, unreadable
from rmlib.io.tables import Table
from rmlib.io.topaloglu import read_topaloglu
from rmlib.model import Network

if TYPE_CHECKING:
    import pandas as pd


def read_network(
    path: PathLike, *, encoding: str | None = None, decimal: str | None = None
) -> Network:
    """Read a folder of five CSV files, an `.xlsx` workbook or a `.txt` in Topaloglu's format.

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
    try:
        tables = _read_tables(source, decoder, faults)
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
    """The network of five DataFrames, given as a dict or by keyword: the inverse of `to_frames`.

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
    found = read_frames(labelled_frames(tables, named), faults)
    return _warned(network_from_tables(found, faults, decimal))


def _warned(reading: Reading) -> Network:
    for sentence in reading.warnings:
        warnings.warn(sentence, InputWarning, stacklevel=3)
    return reading.net


def _read_tables(source: Path, decoder: Decoder, faults: list[str]) -> dict[str, Table]:
    require_existing(source)
    if source.is_dir():
        return read_folder(source, decoder, faults)
    if is_workbook(source):
        return read_workbook(source, faults)
    if source.suffix.lower() == ".txt":
        return read_topaloglu(source, decoder, faults)
    raise InputError(
        f"{str(source)!r} is not a network. Give the folder that holds the five CSV files, "
        "an .xlsx workbook, or a .txt file in Topaloglu's format."
    )
