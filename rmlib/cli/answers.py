"""What `bound`, `simulate`, `report` and `controls` compute and print."""

from collections.abc import Callable, Sequence
from typing import Any

import typer

import rmlib as rm
from rmlib.bounds import Bound, CdlpBound
from rmlib.cli.compiling import compiling
from rmlib.cli.console import (
    MOST_ROWS,
    note,
    progress,
    say,
    say_table,
    say_wrapped,
    warn,
    warnings_shown,
    with_flags,
)
from rmlib.cli.loading import say_answer
from rmlib.cli.startup import SecondCore
from rmlib.display.embedding import embedded
from rmlib.errors import InputError
from rmlib.io import read_day
from rmlib.io.destination import Destination
from rmlib.io.writing import write_records
from rmlib.methods import BOUNDS
from rmlib.model import Network
from rmlib.practice.controls.results import Controls
from rmlib.practice.report import tables
from rmlib.practice.report.advice import advice
from rmlib.practice.report.analysis import FINAL_SALES, Analysis, analyse, is_exact
from rmlib.practice.report.figures import plots_of
from rmlib.practice.report.page import Report

MOST_PRODUCTS = 300  # in place of MOST_ROWS for `controls`, whose answer is that list


def require_stoppable(methods: Sequence[str], time_limit: float | None) -> None:
    endless = [name for name in methods if not BOUNDS[name].stoppable]
    if time_limit is not None and endless:
        able = ", ".join(name for name, method in BOUNDS.items() if method.stoppable)
        raise typer.BadParameter(
            f"{', '.join(endless)} cannot stop early. Leave it out, or choose from {able}.",
            param_hint="'--time-limit'",
        )


def bound(
    net: Network, methods: Sequence[str], time_limit: float | None, ranges: bool, as_json: bool
) -> None:
    bounds = {}
    with compiling():
        for name in methods:
            progress(f"Computing the bound {name}")
            limit = {} if time_limit is None else {"time_limit": time_limit}
            bounds[name] = BOUNDS[name].solve(net, **limit)
    if as_json:
        return say_answer(net, {"bounds": _bound_records(bounds, ranges)})
    _show("No policy's expected revenue exceeds a bound.", tables.bound_values(bounds))
    say("")
    unit = "an expected show" if net.overbooks else "a unit"
    _show(
        f"Bid prices: what each method charges for {unit}. Others may be equally right."
        if set(bounds) - {"cdlp"}
        else f"Bid prices: what the CDLP charges for {unit}.",
        tables.bid_prices(net, bounds),
    )
    if isinstance(cdlp := bounds.get("cdlp"), CdlpBound):
        say("")
        if ranges:
            _show("The range of the CDLP's optimal prices.", tables.price_ranges(cdlp))
        elif cdlp.status != "optimal":
            say("The CDLP was stopped early, so its prices are not final.")
        elif cdlp.prices_are_unique:
            say("The CDLP's prices are unique, so each is the worth of one more unit.")
        else:
            say_wrapped(
                "The CDLP's prices are not unique, so one more unit may add less than its price. "
                "--ranges gives the range of each."
            )
        say("")
        lost = " Its sales include the bookings that are later lost." * net.overbooks
        _show(f"The CDLP's offer schedule.{lost}", tables.products(net, cdlp))


def simulate(
    net: Network, policies: Sequence[str] | None, streams: int | None, seed: int, as_json: bool
) -> None:
    with compiling("simulate" if policies else "values"):
        found = analyse(net, policies or None, streams, seed, bounds=["cdlp"], on_step=progress)
    if found.run is None:
        raise InputError(*dict.fromkeys(item.reason for item in found.left_out))
    _note_left_out(found, policies)
    if as_json:
        return say_answer(net, _analysis_record(found))
    _show(
        f"Revenue over {found.streams:,} streams of customers (seed {seed}), with 95% intervals.",
        tables.policies(found, plus_minus="+/-"),
    )
    say("")
    say_wrapped(
        "The revenues are means with the luck of the draw taken out. "
        f"Each gap to {found.leader} is paired: both policies met the same customers. "
        f"The bound is the CDLP's, {tables.money(found.ceiling)}."
        + " Revenues are net of refunds and denied costs. 'Denied' and 'Empty' are mean units."
        * net.overbooks
    )


def report(
    net: Network, title: str, output: Destination, policies: Sequence[str] | None,
    streams: int | None, seed: int, as_json: bool, second: SecondCore,
) -> None:  # fmt: skip
    if policies or not is_exact(net):
        ahead = ["simulate", "controls", "re-solve"]
    else:  # the bounds wait, so the trials come first, and they begin with a simulation
        ahead = ["values", "optimum", "controls", *["bounds"] * as_json]
    with compiling(*ahead, second=second):
        found = analyse(net, policies or None, streams, seed, on_step=progress)
        _note_left_out(found, policies)
        progress("Making the controls, and drawing the page")
        draws = [draw for draw, _ in plots_of(found).values()]
        # If the second core is compiling, drawing first gives it time for the controls' kernels.
        images = [] if second.begin("draw", draws) else list(map(embedded, draws))
        if found.controls:  # meanwhile
            _ = found.controls.revenues, found.controls.tables()
        images = images or second.result()
        page = Report(found, title, tuple(warnings_shown), with_flags, images).html
        if as_json and found.needless:
            progress(f"Computing the bounds {', '.join(found.needless)}")
            _ = found.bounds
    output.write(page.encode())
    if as_json:
        controls = found.controls and {
            "open": found.controls.open,
            "revenues": found.controls.revenues.to_dict("index"),
        }
        record = {"path": str(output.path)} | _analysis_record(found) | {"controls": controls}
        if found.overbooking and found.controls and found.run:
            chances: Any = found.run.denial_chances
            resources = found.controls.resources.assign(
                simulated_denial_chance=chances[found.leader].to_numpy()
            )
            record["overbooking"] = found.overbooking._asdict()
            record["resources"] = resources.to_dict("records")
        return say_answer(net, record)
    words = advice(found)
    say_wrapped(" ".join([words.headline, *words.sentences]))
    say("", f"Wrote {output.path}. Open it in a browser.")


def _note_left_out(found: Analysis, named: Sequence[str] | None) -> None:
    if found.net.overbooks and not named:
        note(FINAL_SALES)
    if found.left_out:
        note(f"{found.left_out_line} --json gives the reasons.")


def _show(caption: str, table: tables.TextTable, most: int = MOST_ROWS) -> None:
    say(caption, "")
    if more := say_table(*table, most):
        say(f"... and {more:,} more. --json gives them all.")


def _bound_records(bounds: dict[str, Bound], ranges: bool = False) -> list[dict[str, Any]]:
    records = []
    for name, found in bounds.items():
        record = {
            "method": name,
            "value": found.value,
            "status": found.status,
            "gap": found.gap,
            "bid_prices": found.bid_prices.to_dict(),
        }
        if isinstance(found, CdlpBound):
            record |= {
                "schedule": found.schedule.to_dict("records"),
                "sales": found.sales.to_dict(),
                "prices_are_unique": found.prices_are_unique if found.status == "optimal" else None,
            }
            if ranges:
                record["price_ranges"] = found.price_ranges().to_dict("index")
        records.append(record)
    return records


def _analysis_record(found: Analysis) -> dict[str, Any]:
    lowest = min(found.bounds, key=lambda name: found.bounds[name].value)
    return {
        "streams": found.streams,
        "seed": found.seed,
        "leader": found.leader,
        "tied_with_leader": found.tied,
        "bound": found.bounds[lowest].value,
        "lowest_bound": lowest,
        "certified_gap": found.certified_gap[0],
        "certified_gap_half_width": found.certified_gap[1],
        "trials": [] if found.trials is None else found.trials.reset_index().to_dict("records"),
        "policies": [] if found.run is None else found.standings.reset_index().to_dict("records"),
        "bounds": _bound_records(found.bounds),
        "left_out": [
            item._replace(reason=with_flags(item.reason))._asdict() for item in found.left_out
        ],
    }


def controls(
    net: Network, on: str | None, remaining: dict[str, int] | None, booked: dict[str, int] | None,
    policy: str, destination: Callable[[bool], Destination] | None, streams: int | None, seed: int,
    as_json: bool,
) -> None:  # fmt: skip
    """`destination` is told whether the tables overbook, which the bookings can settle."""
    day = None if on is None else read_day(on, net)
    with compiling("values" if policy == "best" else "simulate", "controls"):
        progress(f"Computing the policy {policy}")
        found = rm.controls(
            net, day, remaining, booked=booked, policy=policy, streams=streams, seed=seed
        )
        output = None if destination is None else destination(found.overbooks)
        if found.period > 1 and remaining is None and booked is None:
            warn(_nothing_given(net))
        progress("Making the tables, and simulating them")
        earnings, _ = tables.earnings(found, "+/-"), found.tables()
    if output is not None:
        progress(f"Writing {output.path}")
        write_records(found._records(), output)
    if as_json:
        return say_answer(net, _controls_record(found, output))
    _show(
        f"{found.when.capitalize()}: open {len(found.open):,} of {len(found.products):,} products, "
        f"by the policy '{found.policy.name}'.",
        tables.today(found),
        MOST_PRODUCTS,
    )
    say("")
    closing, per_show = (
        "A product closes when a resource is down to the units under 'Closes at'. ",
        "",
    )
    if found.overbooks:
        say_wrapped(
            "'Available' counts further bookings of that product alone. 'Closes at' is a "
            "resource's capacity less its bookings, so below 0 it is overbooked.",
            "",
        )
        _show("The bookings on hand.", tables.bookings(found), MOST_PRODUCTS)
        say_wrapped(
            "",
            "'Accept' is the most that are available of any one of a resource's shortest trips or "
            "stays. The chance of denying someone is that of the bookings on hand alone.",
            "",
        )
        closing, per_show = (
            "",
            (
                "Read the seat values at the capacity less the expected shows, which the table of "
                "show rates gives. "
            ),
        )
    say_wrapped(
        f"{closing}For a reservation system there are tables of seat values and adjusted fares: "
        "open a product while its adjusted fare is at least the sum of its seat values. "
        f"{per_show}{earnings}"
    )
    written = output and ", ".join(map(str, [output.path] if output.is_workbook else output.files))
    say("", f"Wrote {written}." if written else "To write them, add -o controls.xlsx.")


def _nothing_given(net: Network) -> str:
    if net.bookings:
        return (
            f"The {sum(net.bookings.values()):,} bookings in the network's files count as those "
            "on hand today. Give today's with --booked FILE."
        )
    if net.overbooks:
        return "Nothing counts as booked. Give the bookings on hand with --booked FILE."
    return "All capacity counts as unsold. Give the units left with --left FILE."


def _controls_record(found: Controls, output: Destination | None) -> dict[str, Any]:
    return {
        "day": found.day,
        "period": found.period,
        "policy": found.policy.name,
        "open": found.open,
        "products": found.products.to_dict("records"),
        "closing_levels": found.closing_levels.to_dict("records"),
        **({"resources": found.resources.to_dict("records")} if found.overbooks else {}),
        "seat_values": found.values_now.to_dict(),
        "streams": found.streams,
        "seed": found.seed,
        "revenues": found.revenues.to_dict("index"),
        "path": output and str(output.path),
    }
