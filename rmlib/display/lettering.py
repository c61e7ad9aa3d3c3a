"""Users' names in plots: never a formula, and legible in any script."""

from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING
from unicodedata import east_asian_width

from rmlib.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def literal(name: object) -> str:
    """A name that matplotlib draws as written. A letter that no font has becomes its escape.

    >>> figure, ax = study.subplots()
    >>> title = ax.set_title(study.literal("$5 to $9"))  # dollars, not a formula
    """
    return "\n".join(map(_drawable, str(name).split("\n"))).replace("$", r"\$")


def label(name: object, most: int = 40) -> str:
    """`literal` on one line, cut in the middle if it would crowd out the plot."""
    text = _drawable(name)
    if any(east_asian_width(letter) == "W" for letter in text):
        most //= 2
    return literal(text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}")


def with_fonts(figure: "Figure") -> "Figure":
    """The figure, each of its texts falling back on installed fonts that have its letters."""
    from matplotlib.text import Text

    for text in [] if _viewer_draws_text() else figure.findobj(Text):
        if not text.get_text().isascii():
            families = [_family_with(c) for c in text.get_text() if not c.isascii()]
            text.set_fontfamily([*dict.fromkeys(filter(None, text.get_fontfamily() + families))])
    return figure


def _drawable(name: object) -> str:
    text = printable(name)
    if text.isascii() or _viewer_draws_text():
        return text
    return "".join(c if c.isascii() or _family_with(c) else ascii(c)[1:-1] for c in text)


def _viewer_draws_text() -> bool:
    from matplotlib import rcParams

    return rcParams["svg.fonttype"] == "none"


@cache
def _family_with(letter: str) -> str:
    """The first font family that has the letter, or nothing."""
    from matplotlib.font_manager import fontManager

    # Last Resort has a placeholder for every letter.
    upright = {f.name for f in fontManager.ttflist if f.style == "normal" and f.weight == 400}
    families = ["DejaVu Sans", *sorted(name for name in upright if "Last Resort" not in name)]
    return next((family for family in families if ord(letter) in _letters(family)), "")


@cache
def _letters(family: str) -> frozenset[int]:
    from matplotlib.font_manager import FontProperties, findfont, get_font

    with suppress(OSError, RuntimeError, ValueError):  # a font that is gone or damaged
        path = findfont(FontProperties(family=[family]), fallback_to_default=False)
        return frozenset(get_font(path).get_charmap())
    return frozenset()
