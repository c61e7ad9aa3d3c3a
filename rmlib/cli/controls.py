"""What `controls` computes and prints."""

import warnings
from contextlib import nullcontext
from itertools import chain
from pathlib import Path
from typing import Any

from rmlib.cli.answers import show
from rmlib.cli.compiling import compiling
from rmlib.cli.console import note, progress, say, say_json, say_wrapped
from rmlib.cli.failures import with_flags
from rmlib.cli.interrupts import writing
from rmlib.cli.loading import Loaded
from rmlib.errors import InputError, InputWarning
from rmlib.io import read_day, read_remaining
from rmlib.io.csv.folder import table_files
from rmlib.io.tables import NETWORK_TABLES
from rmlib.report.controls import files, wording
from rmlib.report.controls.results import Controls, controls

MOST_PRODUCTS = 300  # that the terminal shows whole: they are the answer


def require_output(output: Path, overwrite: bool, *inputs: Path | None) -> None:
    """Not even --overwrite replaces the network, a table in its folder, or the units left."""
    given = [path for path in inputs if path and path.exists()]
    for folder in list(filter(Path.is_dir, given)):
        given += chain(*table_files(folder, NETWORK_TABLES).values())
    for file in filter(Path.exists, files.files_of(output)):
        if any(map(file.samefile, given)):
            raise InputError(f"{str(file)!r} is an input. Choose another name for the controls.")
    files.require_free(output, overwrite)


def units_left(
    loaded: Loaded, left: Path, encoding: str | None, decimal: str | None
) -> dict[str, int]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        remaining = read_remaining(left, loaded.net, encoding, decimal)
    for each in caught:
        _warn(loaded, with_flags(str(each.message)))
    return remaining


def answer(
    loaded: Loaded, on: str | None, remaining: dict[str, int] | None, policy: str,
    output: Path | None, overwrite: bool, streams: int | None, seed: int, as_json: bool,
) -> None:  # fmt: skip
    day = None if on is None else read_day(on, loaded.net)
    with compiling("simulate", "controls"):
        progress(f"Computing the policy {policy}")
        found = controls(loaded.net, day, remaining, policy=policy, streams=streams, seed=seed)
        if found.period > 1 and remaining is None:
            _warn(loaded, "All capacity counts as unsold. Give the units left with --left FILE.")
        progress("Making the tables, and simulating them")
        earnings, _ = wording.earnings(found, "+/-"), found.tables()
    if output is not None:
        progress(f"Writing {output}")
        # A workbook takes long to build, and then appears in one step.
        with nullcontext() if files.is_workbook(output) else writing:
            found.save(output, overwrite)
    if as_json:
        return say_json(loaded.record() | _record(found, output))
    show(
        f"{found.when.capitalize()}: open {len(found.open):,} of {len(found.products):,} products, "
        f"by the policy '{found.policy.name}'.",
        wording.today(found),
        MOST_PRODUCTS,
    )
    say()
    say_wrapped(
        "A product closes when a resource is down to the units under 'Closes at'. For a "
        "reservation system there are tables of seat values and adjusted fares: open a product "
        f"while its adjusted fare is at least the sum of its seat values. {earnings}"
    )
    say()
    written = output and ", ".join(map(str, files.files_of(output)))
    say(f"Wrote {written}." if written else "To write them, add -o controls.xlsx.")


def _warn(loaded: Loaded, text: str) -> None:
    loaded.warnings.append(text)
    note(f"Warning: {text}")


def _record(found: Controls, output: Path | None) -> dict[str, Any]:
    return {
        "day": found.day,
        "period": found.period,
        "policy": found.policy.name,
        "open": found.open,
        "products": found.products.to_dict("records"),
        "closing_levels": found.closing_levels.to_dict("records"),
        "seat_values": found.values_now.to_dict(),
        "streams": found.streams,
        "seed": found.seed,
        "revenues": found.revenues.to_dict("index"),
        "path": output and str(output),
    }
