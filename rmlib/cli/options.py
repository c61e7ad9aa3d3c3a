"""The arguments and options, and the checks on them that need no network."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from rmlib.errors import did_you_mean
from rmlib.methods import BOUNDS, POLICIES

BOUND_NAMES, POLICY_NAMES = tuple(BOUNDS), tuple(POLICIES)


def _among(known: Sequence[str]) -> Callable[[list[str] | None], list[str]]:
    def checked(given: list[str] | None) -> list[str]:
        names = [name.strip().lower().replace("_", "-") for name in given or ()]
        for name in names:
            if name not in known:
                raise typer.BadParameter(
                    f"There is no {name!r}.{did_you_mean(name, known)} "
                    f"Choose from {', '.join(known)}."
                )
        return list(dict.fromkeys(names))

    return checked


def _repeated(flag: str, what: str, known: Sequence[str], default: str) -> Any:
    words = f"{what}; repeat for more. One of {', '.join(known)}. Default: {default}"
    return typer.Option(flag, flag[1:3], metavar="NAME", callback=_among(known), help=words)


def _output(metavar: str, words: str) -> Any:
    return typer.Option("--output", "-o", metavar=metavar, readable=False, help=words)


def _seconds(value: float | None) -> float | None:
    if value is not None and not value >= 0:
        raise typer.BadParameter(f"It is {value}. Give a number of seconds, 0 or more.")
    return value


def _decimal_mark(value: str | None) -> str | None:
    if value not in (None, ".", ","):
        raise typer.BadParameter(f"It is {value!r}. Give '.' or ','.")
    return value


# The reader's own refusal of an unreadable path says more than typer's.
Source = Annotated[
    Path,
    typer.Argument(
        metavar="PATH", readable=False, help="A workbook (.xlsx), or a folder of CSV files."
    ),
]
Encoding = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The encoding of the CSV files, such as cp1251."),
]
Decimal = Annotated[
    str | None,
    typer.Option(metavar="MARK", callback=_decimal_mark, help="The decimal mark: '.' or ','."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on stdout.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is already there.")]
Tables = Annotated[
    Path | None,
    _output(
        "PATH",
        "The network to write: a name ending in .xlsx, or else a folder. "
        "Default: fitted.xlsx, if the fit identifies all that it needs.",
    ),
]
MarketShares = Annotated[
    list[str] | None,
    typer.Option(
        "--market-share",
        metavar="[SEGMENT=]X",
        help="For a log of buyers only: their share of all customers, such as 0.3. "
        "Give one for all, or repeat it by segment.",
    ),
]
Horizons = Annotated[
    float,
    typer.Option(
        metavar="N", help="How many departures or seasons the log covers. It divides the demand."
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=YOURS",
        help="Your own header for a column, as in sale=Booking_ID; repeat for more.",
    ),
]
Methods = Annotated[list[str] | None, _repeated("--method", "A bound", BOUND_NAMES, "cdlp.")]
Policies = Annotated[
    list[str] | None,
    _repeated("--policy", "A policy", POLICY_NAMES, "those that are quick at this network's size."),
]
OnePolicy = Annotated[
    str,
    typer.Option(
        "--policy",
        "-p",
        metavar="NAME",
        callback=lambda name: _among(POLICY_NAMES)([name])[0],
        help=f"One of {', '.join(POLICY_NAMES)}.",
    ),
]
Day = Annotated[
    str | None,
    typer.Option(
        "--on",
        metavar="DAY",
        help="Today: a date, days before, or a period, as in the network. Default: its first.",
    ),
]
Left = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        readable=False,
        help="A table of resource, remaining. Default: nothing has been sold.",
    ),
]
Booked = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        readable=False,
        help="A table of product, bookings: all those on hand. Use it in place of --left where "
        "bookings can be lost. Default: those in the network.",
    ),
]
Page = Annotated[Path, _output("PAGE", "The page to write.")]
ControlTables = Annotated[
    Path | None,
    _output("FILE", "Where to write the tables: a name ending in .xlsx or .csv, or else a folder."),
]
Streams = Annotated[
    int | None,
    typer.Option(
        min=2,
        max=10_000_000,
        metavar="N",
        help="Booking horizons to simulate. Default: 2,000, or fewer for a long horizon.",
    ),
]
Seed = Annotated[
    int, typer.Option(min=0, max=2**63 - 1, metavar="N", help="Settles the random customers.")
]
TimeLimit = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        callback=_seconds,
        help="Stop each method after this long. Its value is still a bound.",
    ),
]
