"""The tables of the report and the commands, as text: bounds, schedule, policies and controls."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from rmlib.bounds import Bound, CdlpBound
from rmlib.display.style import days_elapsed
from rmlib.display.tables import number
from rmlib.methods import BOUNDS
from rmlib.model import Network
from rmlib.model.solvable import solvable
from rmlib.policies.seat_values import opening_plan
from rmlib.practice.controls.results import Controls
from rmlib.practice.controls.spans import in_days
from rmlib.practice.report.analysis import Analysis

SHOWN_LEVELS, SHOWN_SPANS = 8, 8


class TextTable(NamedTuple):
    head: list[str]
    rows: list[list[str]]
    left: tuple[int, ...] = (0,)  # the columns of words


class Change(NamedTuple):
    first: int
    periods: str
    on_sale: int
    opened: list[str]
    closed: list[str]


def money(value: float, like: float | None = None) -> str:
    """Rounded as suits an amount of the size `like`, by default its own."""
    size = abs(value if like is None else like)
    return number(value, 0 if size >= 1000 else 2 if size >= 1 or size == 0 else 4)


def bound_values(bounds: Mapping[str, Bound]) -> TextTable:
    rows = [
        [
            name,
            number(bound.value, 2),
            bound.status.replace("_", " "),
            "" if bound.status == "valid" else f"{bound.gap:.2%}",
        ]
        for name, bound in bounds.items()
    ]
    return TextTable(["Method", "Bound", "Status", "Gap"], rows, (0, 2))


def explained_bounds(analysis: Analysis) -> TextTable:
    rows = [
        [
            name,
            money(bound.value),
            BOUNDS[name].words
            + (f" Solved to within {bound.gap:.2%}." if bound.gap >= 5e-5 else ""),
        ]
        for name, bound in sorted(analysis.computed.items(), key=lambda item: item[1].value)
    ]
    return TextTable(["Method", "Bound", "What it is"], rows, (0, 2))


def bid_prices(net: Network, bounds: Mapping[str, Bound]) -> TextTable:
    prices = np.column_stack([bound.bid_prices for bound in bounds.values()])
    rows = [
        [name, f"{capacity:,}", *(number(price, 2) for price in row)]
        for name, capacity, row in zip(net.resources, net.capacity, prices, strict=True)
    ]
    return TextTable(["Resource", "Capacity", *bounds], rows)


def price_ranges(cdlp: CdlpBound) -> TextTable:
    rows = [
        [str(name), number(low, 2), number(high, 2) if high < np.inf else "none left"]
        for name, low, high in cdlp.price_ranges().itertuples()
    ]
    return TextTable(["Resource", "One more unit adds", "One fewer loses"], rows)


def resources(analysis: Analysis) -> TextTable:
    net, prices = analysis.net, analysis.cdlp.bid_prices.to_numpy()
    sales = net.incidence @ analysis.cdlp.sales.to_numpy()
    rows = [
        [net.resources[i], number(prices[i], 2), f"{net.capacity[i]:,}", number(sales[i], 1)]
        for i in range(len(prices))
    ]
    head = ["Resource", "Bid price", "Capacity", "Planned sales"]
    if net.overbooks:
        solved = solvable(net)
        shows = net.capacity - solved.room + solved.usage @ opening_plan(solved).sales
        rows = [[*row, number(each, 1)] for row, each in zip(rows, shows, strict=True)]
        head.append("Expected shows")
    return TextTable(head, rows)


def sizes(net: Network) -> TextTable:
    counts = {name: count for name, count in net._counts().items() if name != "markets"}
    return TextTable([name.title() for name in counts], [[f"{n:,}" for n in counts.values()]], ())


def segments(net: Network) -> TextTable:
    """The largest first."""
    customers = np.diff(net.block_edges) @ net.block_rates
    rows = [
        [net.segments[s], number(customers[s], 1), f"{len(net.considered[s]):,}"]
        for s in np.argsort(-customers, kind="stable")
    ]
    return TextTable(["Segment", "Expected customers", "Products considered"], rows)


def products(net: Network, cdlp: CdlpBound, by_revenue: bool = False) -> TextTable:
    spans: dict[str, list[tuple[int, int]]] = {name: [] for name in net.products}
    for change in changes(net, cdlp):
        for name in change.opened:
            spans[name].append((change.first, net.periods))
        for name in change.closed:
            spans[name][-1] = spans[name][-1][0], change.first - 1
    rows = []
    for (name, open_in), fare, sales in zip(spans.items(), net.fares, cdlp.sales, strict=True):
        named = dict.fromkeys(_span(net, *span) for span in open_in)
        when = "all" if open_in == [(1, net.periods)] else "; ".join(named)
        rows.append([name, number(fare, 2), number(sales, 1), when or "none"])
    if by_revenue:
        rows = [rows[j] for j in np.argsort(-net.fares * cdlp.sales.to_numpy(), kind="stable")]
    return TextTable(
        ["Product", "Fare", "Planned sales", f"On sale ({time_unit(net).lower()})"], rows, (0, 3)
    )


def changes(net: Network, cdlp: CdlpBound) -> list[Change]:
    """The schedule with each switch moved to the nearest whole period, or day."""
    switches = np.floor(cdlp.schedule["start"].to_numpy() - 0.5).astype(int)
    if net.calendar and in_days(net):
        days = np.array(net.calendar.edges)
        switches = days[days_elapsed(net.calendar, switches).round().astype(int)]
    edges, offers = [*switches.tolist(), net.periods], map(set, cdlp.schedule["products"])
    position = {name: index for index, name in enumerate(net.products)}.__getitem__
    rows, before = [], set[str]()
    for begin, end, offer in zip(edges, edges[1:], offers, strict=False):
        if end > begin:
            opened = sorted(offer - before, key=position)
            closed = sorted(before - offer, key=position)
            rows.append(Change(begin + 1, _span(net, begin + 1, end), len(offer), opened, closed))
            before = offer
    return rows


def policies(analysis: Analysis, plus_minus: str = "±") -> TextTable:
    def percent(value: float, half_width: float) -> str:
        return "" if np.isnan(value) else f"{number(value, 2)}% {plus_minus} {half_width:.2f}"

    top, overbooks = analysis.standings["estimate"].max(), analysis.net.overbooks
    rows = [
        [
            str(name),
            f"{money(row['estimate'], top)} {plus_minus} {money(row['estimate_half_width'], top)}",
            ""
            if name == analysis.leader
            else percent(*row[["estimate_gap", "estimate_gap_half_width"]]),
            percent(row["below_bound"], row["below_bound_half_width"]),
            f"{row['load_factor']:.1f}%",
            *([number(row["denied"], 2), number(row["empty"], 1)] if overbooks else []),
        ]
        for name, row in analysis.standings.iterrows()
    ]
    units = ["Units used", "Denied", "Empty"] if overbooks else ["Units sold"]
    return TextTable(["Policy", "Revenue", "Gap to first", "Below bound", *units], rows)


def overbooking_gain(analysis: Analysis) -> str:
    gain = analysis.overbooking
    assert gain and analysis.leader
    denied = f"{number(gain.denied, 2)} bookings that show up"
    if not analysis.policies[analysis.leader].opening.over.allowed.any():
        on_hand = f" Those now on hand still make it turn away {denied}, on average."
        return "The policy never overbooks, and resells what cancellations free." + on_hand * (
            gain.denied > 0
        )
    like = max(abs(gain.amount), gain.half_width)
    amounts = [money(gain.amount + sign * gain.half_width, like) for sign in (0, -1, 1)]
    words = "Overbooking gains {} (95% interval: {} to {})".format(*amounts)
    if not np.isnan(gain.percent):
        words += (
            f", or {number(gain.percent, 2)}% (give or take {gain.percent_half_width:.2f} points),"
        )
    anyway = f" ({number(gain.baseline_denied, 2)} without it)" * (gain.baseline_denied > 0)
    return (
        f"{words} over the same policy stopped at the capacity, which resells what cancellations "
        f"free. That is after the cost of turning away {denied}, in an average horizon{anyway}. "
        f"The empty units go from {number(gain.baseline_empty, 1)} to {number(gain.empty, 1)}."
    )


def bookings(controls: Controls, simulated: pd.Series | None = None) -> TextTable:
    """`simulated` has each resource's chance of denying someone by the end, under a policy."""
    head = ["Resource", "Capacity", "Bookings", "Expected shows", "Accept", "Chance of denying"]
    rows = [
        [name, f"{units:,}", f"{held:,}", number(shows, 1), f"{accept:,}", _chance(chance)]
        for name, units, held, shows, accept, chance in controls.resources.to_numpy()
    ]
    if simulated is None:
        return TextTable(head, rows)
    rows = [[*row, _chance(chance)] for row, chance in zip(rows, simulated, strict=True)]
    return TextTable([*head[:-1], "Chance of denying: now", "Under the policy"], rows)


def _chance(chance: float) -> str:
    return "<0.1%" if 0 < chance < 0.001 else f"{chance:.1%}"


def certificate(analysis: Analysis) -> TextTable:
    first, (gap, half_width) = analysis.standings.iloc[0], analysis.certified_gap
    revenue, error = first[["estimate", "estimate_half_width"]]
    left = f"{number(gap, 2)}% ± {half_width:.2f}"
    if analysis.ceiling <= 0 or revenue < 0:  # a percent would mislead
        left = f"{money(analysis.ceiling - revenue, revenue)} ± {money(error, revenue)}"
    rows = [
        [f"What '{analysis.leader}' earns", f"{money(revenue)} ± {money(error, revenue)}"],
        [f"The lowest bound, {analysis.lowest}", money(analysis.ceiling)],
        ["The most that is left to gain", left],
    ]
    return TextTable(["Certificate", ""], rows)


def trials(table: pd.DataFrame) -> TextTable:
    rows = [
        [
            f"{name} (chosen)" if row["chosen"] else str(name),
            f"{row['streams']:,}",
            f"{number(row['gap'], 2)}% ± {row['gap_half_width']:.2f}",
        ]
        for name, row in table.iterrows()
    ]
    return TextTable(["Candidate", "Streams", "Gap to the leader"], rows)


def time_unit(net: Network) -> str:
    if net.calendar and in_days(net):
        return "Dates" if net.calendar.last_date else "Days before"
    return "Periods"


def _span(net: Network, first: int, last: int) -> str:
    ends = (f"{net.day(period)}" if in_days(net) else f"{period:,}" for period in (first, last))
    return " to ".join(dict.fromkeys(ends))


def today(controls: Controls) -> TextTable:
    levels = controls.closing_levels.dropna()
    otherwise = "no one resource closes it" if controls.overbooks else "when sold out"
    closing: dict[str, list[str]] = {name: [] for name in controls.net.products}
    for product, resource, units in levels[["product", "resource", "closes_at"]].to_numpy():
        closing[product] += [f"{resource}: {units:,}"] if units or controls.overbooks else []
    rows = []
    for name, _, fare, status, available in controls.products.to_numpy():
        limits = [f"{available:,}", "; ".join(closing[name]) or otherwise]
        rows.append([name, number(fare, 2), status, *(limits if available else ["", ""])])
    return TextTable(["Product", "Fare", "Today", "Available", "Closes at"], rows, (0, 2, 4))


def todays_fares(controls: Controls) -> TextTable:
    """Each product's first row, against the first seat values at the units that are left."""
    costs = controls.net.incidence.T @ controls.values_now.to_numpy(float)
    fares = controls.adjusted_fares.drop_duplicates("product")
    rows = [
        [name, number(fare, 2), _amount(adjusted, "closed"), _amount(cost, "sold out")]
        for (name, fare, adjusted), cost in zip(
            fares[["product", "fare", "adjusted_fare"]].to_numpy(), costs, strict=True
        )
    ]
    if not controls.overbooks:
        return TextTable(["Product", "Fare", "Adjusted fare", "Seat values"], rows)
    rates = controls.policy.net.show_rates()
    rows = [[*row[:2], f"{rate:.1%}", *row[2:]] for row, rate in zip(rows, rates, strict=True)]
    return TextTable(["Product", "Fare", "Show rate", "Adjusted fare", "Seat values"], rows)


def seat_values(controls: Controls, resource: str) -> TextTable:
    """A few of one resource's spans and levels."""
    table = controls.seat_values
    table = table[table["resource"] == resource].dropna(axis=1)
    spans = table.iloc[_evenly_spaced(len(table), SHOWN_SPANS)]
    levels = table.columns[3:]
    if controls.overbooks:  # far below 0, every value is near the denied cost
        levels = levels[levels >= -max(levels[-1] // 8, 2)]
    levels = levels[_evenly_spaced(len(levels), SHOWN_LEVELS)]
    rows = [
        [str(first) if first == last else f"{first} to {last}", *(number(v, 2) for v in values)]
        for first, last, *values in spans[[*table.columns[1:3], *levels]].to_numpy(object)
    ]
    word = "free" if controls.overbooks else "left"
    return TextTable([time_unit(controls.net), *(f"{level:,} {word}" for level in levels)], rows)


def earnings(controls: Controls, plus_minus: str = "±") -> str:
    policy, tables = (controls.revenues.loc[name] for name in ("policy", "tables"))
    like, gap = policy["revenue"], tables["gap"]
    by_policy, by_tables = (
        f"{money(row['revenue'], like)} {plus_minus} {money(row['half_width'], like)}"
        for row in (policy, tables)
    )
    words = (
        f"Over {controls.streams:,} simulated horizons the tables earn {by_tables}, and the policy "
        f"itself {by_policy}."
    )
    if abs(gap) >= 0.005 and like > 0:
        words += (
            f" That is {abs(gap):.2f}% {'less' if gap > 0 else 'more'} for the tables (give or "
            f"take {tables['gap_half_width']:.2f} points)."
        )
    if controls.overbooks and not len(controls.policy.opening.over.origin):
        words += (
            f" The policy has no seat values, so they come from the policy '{controls.source}', "
            "and overbook as that does."
        )
    elif controls.source != controls.policy.name:
        words += (
            f" They come from the policy '{controls.source}', which loses less when each "
            "resource has a table of its own."
        )
    return words


def _amount(value: float, missing: str) -> str:
    return missing if np.isnan(value) else number(value, 2)


def _evenly_spaced(count: int, shown: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, min(count, shown)).round().astype(int))
