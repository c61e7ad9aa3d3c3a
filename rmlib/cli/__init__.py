"""The command `rmlib`.

`commands` declares the arguments and loads nothing slow, so that `--help` answers at once. Each
command imports what it computes with only when it runs.
"""

from typing import TYPE_CHECKING, Any

from rmlib.cli.interrupts import exit_on_interrupt

if TYPE_CHECKING:
    from rmlib.cli.commands import app

__all__ = ["app", "main"]


def main() -> None:
    exit_on_interrupt()  # first, so that it covers the imports
    from rmlib.cli.commands import app
    from rmlib.cli.console import tolerate_any_name

    tolerate_any_name()
    app(prog_name="rmlib")


def __getattr__(name: str) -> Any:
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from rmlib.cli.commands import app

    return app
