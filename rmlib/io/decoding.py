"""From bytes to text. An encoding is used only when the file itself shows it."""

import codecs
from pathlib import Path

from rmlib.errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FIX = "Save the file as UTF-8 text (in a spreadsheet: 'CSV UTF-8')."


class Decoder:
    def __init__(self, encoding: str | None) -> None:
        self.encoding = encoding
        self.notes: list[str] = []

    def read(self, path: Path) -> str:
        return path.read_text(self.encoding) if self.encoding else read_text(path)


def read_text(path: Path) -> str:
    try:
        if not path.is_file():
            raise InputError(f"{path.name} is not a regular file. Replace it with a text file.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path.name} cannot be read: {error.strerror}. Check its permissions."
        ) from error
    return decode(data, path.name)


def decode(data: bytes, source: str) -> str:
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = len((data[: error.start] + b".").splitlines())
        raise InputError(
            f"{source}, line {line}: the byte {data[error.start]:#04x} is not "
            f"{encoding.upper()} text. {_FIX}"
        ) from error
    if "\0" in text:
        raise InputError(f"{source} holds binary data, not text. {_FIX}")
    return text.lstrip("\ufeff").removesuffix("\x1a")  # DOS ends a file with Ctrl-Z


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # A file starts with an ASCII character, which UTF-16 pads with one zero byte.
    if data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
