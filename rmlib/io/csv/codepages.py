"""Which code pages can have made some bytes. Nothing in such a file says so."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from rmlib.io.csv import spelling

WESTERN = "cp1252"
# Of pages that read the bytes alike, the first is named.
PAGES: dict[str, tuple[str, spelling.Test]] = {
    WESTERN: ("Western European", spelling.western),
    "cp1250": ("Central European", spelling.central),
    "cp1251": ("Cyrillic", spelling.cyrillic),
    "cp1253": ("Greek", spelling.greek),
    "cp1254": ("Turkish", spelling.turkish),
    "cp1255": ("Hebrew", spelling.hebrew),
    "cp1256": ("Arabic", spelling.arabic),
    "cp1257": ("Baltic", spelling.baltic),
    "cp874": ("Thai", spelling.thai),
    "cp932": ("Japanese", spelling.east_asian("cp932", range(0x81, 0x99))),
    "cp936": ("Simplified Chinese", spelling.east_asian("cp936", range(0xB0, 0xD8))),
    "cp949": ("Korean", spelling.east_asian("cp949", range(0xB0, 0xC9))),
    "cp950": ("Traditional Chinese", spelling.east_asian("cp950", range(0xA4, 0xC7))),
    "mac_roman": ("Western, Macintosh", spelling.is_ordinary_western),
    "cp850": ("Western, DOS", spelling.is_ordinary_western),
}
_STRETCH = re.compile(rb"[^\x00-\x1f,;]{1,200}")  # no code page has these bytes in a character
_STRETCHES_JUDGED = 500
# Signs count as such only where people put them. Elsewhere they are some other page's letters.
_SIGNS = re.compile(
    r"[\xa0\xad\u2013\u2014\u2019\u201c\u201d\u2026]|(?<=[\d.Nn])[°ºª]|(?<=[\dm])[²³](?!\w)"
    r"|(?<![^\W\d])[€£¥₪฿§°±\xd7·•№½¼¾](?![^\W\d])|(?<!\w)[«„\u2018¿¡]|[»®™©](?!\w)"
)
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")


class Reading(NamedTuple):
    encoding: str
    cells: tuple[str, ...]  # the same stretches of the bytes in every reading


def plausible_readings(data: bytes) -> list[Reading]:
    """The different readings that look like text. Ordinary Western text has just its own."""
    samples = list(islice(_stretches(data), _STRETCHES_JUDGED))
    if 4 * sum(sample.decode(errors="ignore").encode() == sample for sample in samples) > len(
        samples
    ):
        return []  # UTF-8 with some damaged cells, which no code page would mend
    readings: dict[tuple[str, ...], Reading] = {}
    for encoding, (_, is_plausible) in PAGES.items():
        try:
            data.decode(encoding)
        except UnicodeDecodeError:
            continue
        cells = tuple(sample.decode(encoding, "ignore") for sample in samples)
        words = {w for w in _WORD.findall(_SIGNS.sub(" ", "\n".join(cells))) if not w.isascii()}
        if encoding == WESTERN and spelling.is_ordinary_western(words):
            return [Reading(encoding, cells)]
        if is_plausible(words):
            readings.setdefault(cells, Reading(encoding, cells))
    return list(readings.values())


def _stretches(data: bytes) -> Iterator[bytes]:
    """Each different cell that is not ASCII. Digits are no evidence, so they make no difference."""
    seen = set()
    for match in _STRETCH.finditer(data):
        if not match[0].isascii() and (key := match[0].translate(None, b"0123456789")) not in seen:
            seen.add(key)
            yield match[0]
