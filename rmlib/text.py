"""Users' names, made safe to show."""

import re

# On an HTML element, these classes keep a name with two dollar signs from being set as a formula.
NO_FORMULAS = "tex2jax_ignore mathjax_ignore"

# Controls, line breaks, overrides of the writing direction, and what XML or UTF-8 cannot hold.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(name: object) -> str:
    """The text on one line, with each character that would steer a display as its escape."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], str(name))
