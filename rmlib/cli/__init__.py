"""The command `rmlib`.

`commands` declares the arguments and loads nothing slow, so that `--help` answers at once. Each
command imports what it computes with only when it runs.
"""

from rmlib.cli.commands import app
from rmlib.cli.console import tolerate_any_name

__all__ = ["app", "main"]


def main() -> None:
    tolerate_any_name()
    app(prog_name="rmlib")
