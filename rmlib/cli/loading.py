"""Reading the network for a command, and all that `check` prints. No solver is loaded."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rmlib.cli.console import say, say_json, say_table, warn, warnings_shown
from rmlib.io.cells.text import listed, quoted
from rmlib.io.checks.network import Reading
from rmlib.io.reading import read_files
from rmlib.model import Network
from rmlib.model.calendar import in_words
from rmlib.model.forecast import has_days


def load(path: Path, encoding: str | None, decimal: str | None) -> Reading:
    reading = read_files(path, encoding, decimal)
    for text in reading.warnings:
        warn(text)
    return reading


def say_answer(net: Network, fields: Mapping[str, Any]) -> None:
    """A command's JSON, after the fields with which every answer on a network begins."""
    say_json({"ok": True, "network": net._counts(), "warnings": warnings_shown, **fields})


def say_size(path: Path, loaded: Reading, as_json: bool) -> None:
    if as_json:
        ignored = {
            "ignored_columns": [column._asdict() for column in loaded.ignored_columns],
            "ignored_rows": [row._asdict() for row in loaded.ignored_rows],
        }
        return say_answer(loaded.net, ignored)
    count = len(warnings_shown)
    warned = f"{count:,} warning{'s' * (count != 1)}" if count else "no warnings"
    say(f"{path} has no faults and {warned}.", "")
    sizes = loaded.net._counts()
    say_table(list(sizes), [[f"{size:,}" for size in sizes.values()]], left=())
    _say_days(loaded.net)
    _say_losses(loaded.net)
    _say_ignored(loaded)


def _say_days(net: Network) -> None:
    """The total demand and its dates, from which a user can spot a misread forecast."""
    if net.customers:
        total = sum(
            sum(n.values()) if isinstance(n, Mapping) else n for n in net.customers.values()
        )
        first, last = in_words(net.day(1)), in_words(net.day(net.periods))
        when = f", from {first} to {last}" if has_days(list(net.customers.values())) else ""
        say("", f"{total:,.1f} customers are expected{when}. rmlib chose the periods.")
    if count := len(net.sale_windows):
        say("", f"{count:,} product{' has' if count == 1 else 's have'} a sale window.")


def _say_losses(net: Network) -> None:
    """What the optional columns and tables gave, so that a user sees whether they were read."""

    def some(count: int, kind: str) -> str:
        return f"{count:,} {kind}{'s' * (count != 1)}"

    terms = listed("terms", list(dict.fromkeys(net.terms.values())))
    found = [
        net.terms and f"{some(len(net.terms), 'product')} with {terms}",
        net.dates and f"{some(len(net.dates), 'resource')} with a date",
        net.denied_costs and f"{some(len(net.denied_costs), 'resource')} with a denied cost",
        net.bookings and f"{some(sum(net.bookings.values()), 'booking')} on hand",
    ]
    if any(found):
        say("", f"Found {'; '.join(str(part) for part in found if part)}.")


def _say_ignored(loaded: Reading) -> None:
    columns: dict[str, list[str]] = {}
    for _, source, column in loaded.ignored_columns:
        columns.setdefault(source, []).append(quoted(column))
    lists = {
        "columns": [f"{source}: {', '.join(labels)}" for source, labels in columns.items()],
        "rows": [f"{row.source}, row {row.row}: {quoted(row.text)}" for row in loaded.ignored_rows],
    }
    for kind, lines in lists.items():
        if lines:
            say("", f"Ignored {kind}:", *(f"- {line}" for line in lines))
