"""What reaches the terminal: tables and JSON on stdout, and everything else on stderr.

The library's errors and warnings become messages that name flags, and exit codes.
"""

import json
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from itertools import islice
from typing import Any

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from rmlib.errors import InputError, InputWarning, SolverError
from rmlib.text import printable

MOST_ROWS, FIRST_ROWS = 40, 20  # a table of more rows shows only its first
warnings_shown: list[str] = []  # by the running command, for its JSON and its page
FAILED, CLOSED_PIPE = 1, 141  # typer itself gives 2 for wrong usage and 130 for Ctrl-C

_FLAGS = (
    (r"`?\boverwrite=True`?", "--overwrite"),
    (r"""`?\b(encoding|decimal)=(["'][^"']*["']|\.\.\.)`?""", r"--\1 \2"),
    (r"`(encoding|decimal)=?`|\b(encoding|decimal)=(?!\w)", r"--\1\2"),
    (r"(?<=pass the right )encoding(?=\.)", "--encoding"),
    (r"^(encoding|decimal|streams|seed)(?= is )", r"--\1"),
    (r"\bas `booked`", "with --booked FILE"),
    (r"(?<=; and )rm\.simulate\b", "rmlib simulate"),
    (r"\brm\.policies\.bid_price with re-solves", "--policy bid-price-5"),
    (r"\brm\.policies\.(\w+)", lambda found: "--policy " + found[1].replace("_", "-")),
    (r"\brm\.bounds\.(\w+)", lambda found: "--method " + found[1].replace("_", "-")),
)


def say(*lines: str) -> None:
    for line in lines:
        print(printable(line))


def say_wrapped(*lines: str) -> None:
    width = min(shutil.get_terminal_size().columns, 100) if sys.stdout.isatty() else 100
    for line in map(printable, lines):
        print(textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False))


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    if (text := with_flags(text)) not in warnings_shown:
        warnings_shown.append(text)
        note(f"Warning: {text}")


def progress(text: str) -> None:
    if os.environ.get("RMLIB_PROGRESS") != "0":
        note(text)


def quoted(path: object) -> str:
    """A path as it must be typed into this system's shell."""
    return subprocess.list2cmdline([str(path)]) if os.name == "nt" else shlex.quote(str(path))


def say_json(answer: Any) -> None:
    """Piece by piece, since the schedule of a large network names millions of products."""
    pieces = json.JSONEncoder(indent=2, allow_nan=False).iterencode(_strict(answer))
    while text := "".join(islice(pieces, 100_000)):
        sys.stdout.write(text)
    print()


def say_table(
    head: Sequence[str], rows: Sequence[Sequence[str]], left: Collection[int], most: int = MOST_ROWS
) -> int:
    """Aligned columns, with words at the positions `left`. Gives the number of rows left off."""
    shown = rows if len(rows) <= most else rows[:FIRST_ROWS]
    table = Table(box=None, pad_edge=False)
    for position, name in enumerate(head):
        table.add_column(_as_shown(name), justify="left" if position in left else "right")
    table.add_row(*("-" * _as_shown(name).cell_len for name in head))
    for row in shown:
        table.add_row(*map(_as_shown, row))
    console = Console(width=10**6, height=1)  # under TERM=dumb, a width alone is ignored
    for line in console.render_lines(table, pad=False):
        print("".join(part.text for part in line).rstrip())
    return len(rows) - len(shown)


def _as_shown(cell: str) -> Text:
    encoding = sys.stdout.encoding or "utf-8"
    return Text(printable(cell).encode(encoding, "backslashreplace").decode(encoding))


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity: a number that is not defined becomes null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [item if isinstance(item, str) else _strict(item) for item in value]
    if isinstance(value, date):
        return value.isoformat()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def with_flags(message: str) -> str:
    """The message, with Python's arguments and functions named as on the command line."""
    for pattern, flag in _FLAGS:
        message = re.sub(pattern, flag, message)
    return message


@contextmanager
def failures_reported(as_json: bool = False) -> Iterator[None]:
    try:
        try:
            with _input_warnings_shown():
                yield
        except InputError as error:
            _fail(error.faults, as_json)
        except SolverError as error:
            _fail([f"The solver failed. {error}"], as_json)
        except MemoryError:
            _fail(["The memory ran out. Choose a lighter method or a smaller network."], as_json)
        finally:
            sys.stdout.flush()
    except OSError as error:
        # Python flushes once more on leaving, and would complain a second time.
        with suppress(OSError):  # it may be no file at all
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise typer.Exit(CLOSED_PIPE) from None
        note(f"Error: {error}")
        raise typer.Exit(FAILED) from None


@contextmanager
def _input_warnings_shown() -> Iterator[None]:
    """Whichever step gives one, and whatever Python's own filters say."""
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, InputWarning):
            warn(str(message))
        else:
            show_other(message, category, *place, **more)

    warnings_shown.clear()
    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show
        yield


def _fail(faults: Sequence[str], as_json: bool) -> None:
    faults = [with_flags(fault) for fault in faults]
    if len(faults) == 1:
        note(f"Error: {faults[0]}")
    else:
        note(f"Error: found {len(faults):,} faults.")
        for fault in faults:
            note(f"- {fault}")
    if as_json:
        warned = {"warnings": warnings_shown} if warnings_shown else {}
        say_json({"ok": False, "faults": faults} | warned)
    raise typer.Exit(FAILED)
