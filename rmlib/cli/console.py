"""What reaches the terminal: tables and JSON on stdout, everything else on stderr."""

import io
import json
import math
import os
import shlex
import shutil
import subprocess
import sys
import textwrap
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any

from rmlib.text import printable


def tolerate_any_name() -> None:
    """A character that the console cannot show is printed as its escape."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def say(text: str = "") -> None:
    print(printable(text))


def say_wrapped(text: str) -> None:
    width = min(shutil.get_terminal_size().columns, 100) if sys.stdout.isatty() else 100
    print(textwrap.fill(printable(text), width, break_long_words=False, break_on_hyphens=False))


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def progress(text: str) -> None:
    if os.environ.get("RMLIB_PROGRESS") != "0":
        note(text)


def quoted(path: object) -> str:
    """A path as it must be typed into this system's shell."""
    return subprocess.list2cmdline([str(path)]) if os.name == "nt" else shlex.quote(str(path))


def say_json(answer: Any) -> None:
    print(json.dumps(_strict(answer), indent=2, allow_nan=False))


def say_table(head: Sequence[str], rows: Sequence[Sequence[str]], left: Collection[int]) -> None:
    """Aligned columns, none cut short. Those at the positions `left` hold words, not numbers."""
    lines = [[_as_shown(cell) for cell in row] for row in (head, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * _width(cell) for cell in lines[0]])
    for line in lines:
        pads = [" " * (width - _width(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = [cell + pads[k] if k in left else pads[k] + cell for k, cell in enumerate(line)]
        print("  ".join(cells).rstrip())


def _as_shown(cell: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    return printable(cell).encode(encoding, "backslashreplace").decode(encoding)


def _width(text: str) -> int:
    spacing = (c for c in text if unicodedata.category(c) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in spacing)


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity: a number that is not defined becomes null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
