"""Keeping a name such as =SUM(A1) from running when a spreadsheet opens a CSV file.

An apostrophe goes before the sign. A name that already has apostrophes there gets one more, so
that reading can always take exactly one away.
"""

import re

# A spreadsheet set to semicolons or tabs starts a new cell in the middle of a name.
_START = r"(?:^|(?<=[;\t\r\n]))"
_SIGN = r"""(?=['" ]*[=+\-@])"""
_EXPOSED = re.compile(_START + _SIGN)
_GUARD = re.compile(f"{_START}'{_SIGN}")


def guarded(name: str) -> str:
    return _EXPOSED.sub("'", name)


def unguarded(cell: str) -> str:
    return _GUARD.sub("", cell) if "'" in cell else cell
