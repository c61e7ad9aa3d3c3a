"""What `fit` computes, prints and writes."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import typer

from rmlib.cli.console import note, quoted, say, say_json, say_table, say_wrapped
from rmlib.cli.failures import with_flags
from rmlib.cli.interrupts import writing
from rmlib.errors import InputError
from rmlib.estimation import choice_fit
from rmlib.estimation.choice_fit import ChoiceFit
from rmlib.estimation.fitted_tables import fitted_tables
from rmlib.estimation.log_sources import RawLog, read_log
from rmlib.estimation.sales_log import checked_log
from rmlib.io import write_tables

DEFAULT_OUTPUT = Path("fitted.xlsx")
MOST_ROWS, FIRST_ROWS = 40, 20  # of a table in the terminal: whole, or else its beginning


def fit_log(
    path: Path,
    output: Path | None,
    market_share: float | None,
    columns: Sequence[str],
    overwrite: bool,
    encoding: str | None,
    decimal: str | None,
    as_json: bool,
) -> None:
    try:
        raw = read_log(path, _labels(columns), encoding)
        log = checked_log(raw, decimal)
        fit = choice_fit.fit_log(log, market_share)
    except InputError as error:
        raise InputError(*map(_with_flags, error.faults)) from None
    warnings = [_with_flags(sentence) for sentence in fit.warnings]
    for sentence in warnings:
        note(f"Warning: {sentence}")
    if not as_json:
        _say_fit(raw, fit)
    answer = {"ok": True, "path": None, "warnings": warnings} | _record(fit)
    try:
        tables = fitted_tables(raw, log, fit)
    except InputError as error:
        faults = [f"No tables were written. {_with_flags(fault)}" for fault in error.faults]
        if output:
            raise InputError(*faults) from None
        for fault, cause in zip(faults, error.faults, strict=True):
            is_said = any(cause.endswith(sentence[-80:]) for sentence in fit.warnings)
            warnings.append("No tables were written, for the reason above." if is_said else fault)
        for sentence in dict.fromkeys(warnings[len(fit.warnings) :]):
            note(f"Warning: {sentence}")
        warnings[:] = dict.fromkeys(warnings)
        return say_json(answer | {"assumptions": []}) if as_json else None
    target = output or DEFAULT_OUTPUT
    _require_apart(path, target, tables.frames)
    with writing:
        write_tables(tables.frames, target, overwrite=overwrite)
    if as_json:
        return say_json(answer | {"path": str(target), "assumptions": tables.assumptions})
    say()
    say(f"Wrote {target}, on these assumptions:")
    for sentence in tables.assumptions:
        say_wrapped(f"- {sentence}")
    fares = "" if "price" in raw.values else " and each fare in the products table"
    say(f"Fill in each capacity in the resources table{fares}, then run:")
    say(f"  rmlib check {quoted(target)}")


def _labels(columns: Sequence[str]) -> dict[str, str | None]:
    labels: dict[str, str | None] = {}
    for pair in columns:
        name, sign, label = (part.strip() for part in pair.partition("="))
        if not sign or name in labels:
            raise typer.BadParameter(
                f"It is {pair!r}. Name each column once, as in sale=Booking_ID.",
                param_hint="'--column'",
            )
        labels[name] = label or None
    return labels


def _with_flags(message: str) -> str:
    def as_flag(found: re.Match[str]) -> str:
        return f"--column {quoted(f'{found[1]}={found[2] or str()}')}"

    message = re.sub(r"""columns=\{'(\w+)': (?:None|['"](.*?)['"])\}""", as_flag, message)
    return with_flags(re.sub(r"(?<!['\w])market_share\b", "--market-share", message))


def _require_apart(log: Path, target: Path, names: Any) -> None:
    files = [target, *(target / f"{name}.csv" for name in names)]
    if any(file.exists() and file.samefile(log) for file in files):
        raise InputError(f"Writing {str(target)!r} would replace the log. Choose another --output.")


def _arrivals(fit: ChoiceFit) -> pd.DataFrame | None:
    """Of the segments whose customers are identified."""
    known = [name for name, part in fit._parts.items() if part.customers]
    segments = fit.segments
    return pd.concat([segments[name].arrivals for name in known]) if known else None


def _record(fit: ChoiceFit) -> dict[str, Any]:
    frames = {name: part.coefficients for name, part in fit.segments.items()}
    coefficients = pd.concat(frames, names=["segment"])
    arrivals = _arrivals(fit)
    return {
        "log_likelihood": fit.log_likelihood,
        "coefficients": coefficients.reset_index().to_dict("records"),
        "arrivals": [] if arrivals is None else arrivals.reset_index().to_dict("records"),
    }


def _say_fit(raw: RawLog, fit: ChoiceFit) -> None:
    read = (name if name == label else f"{name} ({label})" for name, label in raw.headers.items())
    say_wrapped(f"Read {len(raw.numbers):,} rows, with the columns {', '.join(read)}.")
    price = " + price coefficient * price" if "price" in raw.values else ""
    references = {part.reference for part in fit._parts.values()}
    if references == {None}:
        scale = "Buying nothing has the weight 1."
    elif len(references) == 1:
        scale = f"The constants are measured from that of {references.pop()!r}."
    else:
        scale = (
            "A constant with a standard error of 0 is the one that the others are measured from."
        )
    say_wrapped(f"A product's weight is exp(constant{price}). {scale}")
    say()
    _say_frame(fit.coefficients, ".5g")
    say()
    say(f"Log-likelihood: {fit.log_likelihood:.3f}")
    if (arrivals := _arrivals(fit)) is not None:
        say()
        say("Customers, with those who bought nothing:")
        _say_frame(arrivals, ",.0f")


def _say_frame(frame: pd.DataFrame, spec: str) -> None:
    names = frame.index.nlevels
    table = frame.reset_index()
    shown = table if len(table) <= MOST_ROWS else table.head(FIRST_ROWS)
    rows = [
        [
            *row[:names],
            *("-" if math.isnan(value) else format(value, spec) for value in row[names:]),
        ]
        for row in shown.itertuples(index=False)
    ]
    say_table([name.replace("_", " ") for name in table.columns], rows, left=range(names))
    if len(shown) < len(table):
        say(f"... and {len(table) - len(shown):,} more rows, all in --json.")
