"""The commands and their help."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from rmlib import __version__
from rmlib.cli import options
from rmlib.cli.console import failures_reported, quoted, say, say_json

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"rmlib {__version__}")
        raise typer.Exit


@app.callback()
def rmlib(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Bid prices, revenue bounds and a recommended policy for your network.

    Start with `rmlib example`, edit the workbook, then run `rmlib report network.xlsx`.
    """


@app.command()
def example(
    path: Annotated[
        Path, typer.Argument(metavar="[PATH]", help="A name ending in .xlsx, or else a folder.")
    ] = Path("network.xlsx"),
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Write a starter workbook or folder to edit."""
    with failures_reported(as_json):
        from rmlib.cli.starter import STORY, write_starter

        write_starter(path, overwrite)
        if as_json:
            return say_json({"ok": True, "path": str(path)})
        say(f"Wrote {path}: {STORY}")
        if path.suffix.lower() == ".xlsx":
            say("Select a cell to see what its column means. The sheet 'guide' shows a hotel too.")
        say("Put in your own figures, then run:")
        say(f"  rmlib check {quoted(path)}")
        say(f"  rmlib report {quoted(path)}")


@app.command()
def fit(
    log: Annotated[
        Path, typer.Argument(metavar="LOG", readable=False, help="A CSV file or a workbook.")
    ],
    output: options.Tables = None,
    shares: options.MarketShares = None,
    columns: options.Columns = None,
    horizons: options.Horizons = 1,
    overwrite: options.Overwrite = False,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    as_json: options.Json = False,
) -> None:
    """Fit a logit to a sales log, and write a network's tables."""
    with failures_reported(as_json):
        from rmlib.cli.fit import fit_log

        fit_log(log, output, shares, columns, horizons, overwrite, encoding, decimal, as_json)


@app.command()
def check(
    path: options.Source,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    as_json: options.Json = False,
) -> None:
    """Show a network's size, its warnings and all its faults."""
    with failures_reported(as_json):
        from rmlib.cli.loading import load, say_size

        say_size(path, load(path, encoding, decimal), as_json)


@app.command()
def bound(
    path: options.Source,
    methods: options.Methods = None,
    time_limit: options.TimeLimit = None,
    ranges: Annotated[
        bool, typer.Option("--ranges", help="Give the range of each of the CDLP's bid prices.")
    ] = False,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    as_json: options.Json = False,
) -> None:
    """Bound the revenue, with bid prices and an offer schedule."""
    with failures_reported(as_json):
        from rmlib.cli import answers, loading

        methods = methods or ["cdlp"]
        methods += ["cdlp"] if ranges and "cdlp" not in methods else []
        answers.require_stoppable(methods, time_limit)
        net = loading.load(path, encoding, decimal).net
        answers.bound(net, methods, time_limit, ranges, as_json)


@app.command()
def simulate(
    path: options.Source,
    policies: options.Policies = None,
    streams: options.Streams = None,
    seed: options.Seed = 0,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    as_json: options.Json = False,
) -> None:
    """Compare policies on the same random customers."""
    with failures_reported(as_json):
        from rmlib.cli import answers, loading

        net = loading.load(path, encoding, decimal).net
        answers.simulate(net, policies, streams, seed, as_json)


@app.command()
def report(
    path: options.Source,
    output: options.Page = Path("report.html"),
    overwrite: options.Overwrite = False,
    policies: options.Policies = None,
    streams: options.Streams = None,
    seed: options.Seed = 0,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    as_json: options.Json = False,
) -> None:
    """Write one HTML page that recommends a policy."""
    from rmlib.cli.startup import SecondCore, defer_solvers

    with failures_reported(as_json), SecondCore() as second:
        second.start()  # it loads matplotlib while this process loads the rest
        defer_solvers()
        from rmlib.cli import answers, loading
        from rmlib.practice.report.page import page_destination

        page = page_destination(output, overwrite, {"the network": path})
        net = loading.load(path, encoding, decimal).net
        answers.report(net, path.resolve().name, page, policies, streams, seed, as_json, second)


@app.command()
def controls(
    path: options.Source,
    on: options.Day = None,
    left: options.Left = None,
    booked: options.Booked = None,
    policy: options.OnePolicy = "best",
    output: options.ControlTables = None,
    overwrite: options.Overwrite = False,
    streams: options.Streams = None,
    seed: options.Seed = 0,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    as_json: options.Json = False,
) -> None:
    """Say what to open today, and export seat values and fares."""
    with failures_reported(as_json):
        from rmlib.cli import answers, loading
        from rmlib.errors import refuse
        from rmlib.io import read_booked, read_remaining
        from rmlib.model.network import UNITS_ALONE
        from rmlib.practice.controls.results import tables_destination

        inputs = {"the network": path, "the units left": left, "the bookings on hand": booked}
        tables = None if output is None else partial(tables_destination, output, overwrite, inputs)
        if tables:
            tables(False)
        net = loading.load(path, encoding, decimal).net
        if tables and net.overbooks:  # it has two more
            tables(True)
        refuse([UNITS_ALONE] if net.overbooks and left is not None and booked is None else [])
        remaining = None if left is None else read_remaining(left, net, encoding, decimal)
        on_hand = None if booked is None else read_booked(booked, net, encoding, decimal)
        answers.controls(net, on, remaining, on_hand, policy, tables, streams, seed, as_json)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
    as_json: options.Json = False,
) -> None:
    """Lay out the notebooks that rebuild the papers' tables."""
    with failures_reported(as_json):
        from rmlib.cli.starter import lay_out
        from rmlib.study.pipeline.jobs import missing_extra

        root = lay_out(folder)
        if as_json:
            return say_json({"ok": True, "path": str(root)})
        say(f"Laid out the notebooks, the data and dodo.py in {root}.")
        if missing := missing_extra():
            say(missing)
        say("Next:")
        say(f"  cd {quoted(folder)}")
        say("  jupyter lab notebooks/tour.ipynb   # a first look")
        say("  doit list --all                    # the jobs")
        say("  doit results:JOB                   # rebuild one job's tables")
        say("  doit papers                        # the five papers' tables, with their verdicts")
        say("  doit                               # rebuild them all")
