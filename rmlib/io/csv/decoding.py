"""From bytes to text: as Unicode if the file is that, else in a code page, never silently."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rmlib.errors import InputError
from rmlib.io.cells.text import quoted
from rmlib.io.csv.codepages import PAGES, Cells, plausible_readings
from rmlib.io.files import MAX_FILE_BYTES, MAX_ROWS, read_bytes, require_within

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_START_BYTES = 2**17
_FIX = "Save the file as UTF-8 text (in a spreadsheet: 'CSV UTF-8')"


class Decoder:
    """Reads the text files of one network. `notes` tells of a code page that it inferred."""

    def __init__(self, encoding: str | None, most_rows: int = MAX_ROWS) -> None:
        try:
            if encoding is not None:
                "a".encode(encoding)
        except (LookupError, TypeError, ValueError):
            raise InputError(
                f"encoding is {encoding!r}. Give the name of one, such as 'cp1252' or 'cp1250'."
            ) from None
        self.encoding = encoding
        self.most_rows = most_rows
        self.notes: list[str] = []

    def read(self, path: Path) -> str:
        self.infer_encoding([path])
        data, source = _unpacked(path), path.name
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise InputError(f"{source} holds binary data, perhaps a renamed workbook. {_FIX}.")
        encoding = _unicode_form(data) or self.encoding or "utf-8"
        try:
            text = data.decode(encoding)
        except UnicodeError as error:
            at = getattr(error, "start", 0)
            raise InputError(
                f"{source}, line {_line(data, at)}: the byte {data[at]:#04x} is not "
                f"{encoding.upper()} text. {_FIX}."
            ) from error
        if "\0" in text:
            raise InputError(f"{source} holds binary data, not text. {_FIX}.")
        require_within(source, max(text.count("\n"), text.count("\r")), self.most_rows, "rows")
        return text.lstrip("\ufeff").removesuffix("\x1a")  # DOS ends a file with Ctrl-Z

    def infer_encoding(self, paths: Iterable[Path]) -> None:
        """Infer one code page from all the files that need one, since together they tell more."""
        if self.encoding:
            return
        files = {}
        for path in paths:
            with suppress(InputError):  # reported when the file is read
                data = _unpacked(path)
                if b"\0" not in data and not _unicode_form(data):
                    files[path.name] = data
        if not files:
            return
        readings = plausible_readings(b"\n".join(files.values()))
        if len(readings) != 1:
            raise InputError(
                _ambiguous_message(files, readings) if readings else _undecodable_message(files)
            )
        cells, self.encoding = readings.popitem()
        self.notes.append(
            f"The text of {', '.join(files)} is not UTF-8. It was read as {self.encoding} "
            f"({PAGES[self.encoding][0]}), which gives {quoted(cells[0].strip())}. If that is "
            f"wrong, pass the right encoding=; encoding={self.encoding!r} confirms it."
        )


def leading_text(path: Path) -> str:
    """Enough of a file to show its header, whatever its size and code page."""
    data = _unpacked(path, _START_BYTES)
    return data.decode(_unicode_form(data) or "latin-1", "replace").lstrip("\ufeff")


def _unpacked(path: Path, first: int | None = None) -> bytes:
    """The file's bytes, or the `first` few. They tell if it is packed: a browser may unpack it."""
    data = read_bytes(path, first and 2 * first)
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(first or MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path.name} is damaged or cut short ({error}). Copy or pack it again."
        ) from error
    require_within(path.name, len(data), MAX_FILE_BYTES, "bytes when unpacked")
    return data


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # A file starts with an ASCII character, which UTF-16 pads with one zero byte.
    if data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    with suppress(UnicodeDecodeError):
        data.decode()
        return "utf-8"
    return None


def _line(data: bytes, at: int) -> int:
    return max(data.count(b"\n", 0, at), data.count(b"\r", 0, at)) + 1


def _ambiguous_message(files: dict[str, bytes], readings: dict[Cells, str]) -> str:
    telling = max(zip(*readings, strict=True), key=lambda cell: len(set(cell)))
    raw = telling[0].encode(next(iter(readings.values())), "ignore")
    source = next((name for name, data in files.items() if raw in data), next(iter(files)))
    options = " or ".join(
        f"{quoted(cell.strip())} (encoding={page!r}, {PAGES[page][0]})"
        for cell, page in zip(telling, readings.values(), strict=True)
    )
    return (
        f"{source}, line {_line(files[source], max(files[source].find(raw), 0))}: the text is not "
        f"UTF-8, and a cell could read {options}. {_FIX}, or pass the right encoding."
    )


def _undecodable_message(files: dict[str, bytes]) -> str:
    source, data = next(iter(files.items()))
    escaped = data.decode(errors="surrogateescape")
    at = len(re.split("[\udc80-\udcff]", escaped, maxsplit=1)[0].encode())
    return (
        f"{source}, line {_line(data, at)}: the byte {data[at]:#04x} is not UTF-8 text, and no "
        f"usual code page fits. {_FIX}, or name its code page, as in encoding='cp1252'."
    )
