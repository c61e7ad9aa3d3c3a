"""The report's plots, each an image inside the page with a sentence that says what it shows."""

from collections.abc import Sequence
from functools import partial
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from rmlib.display.embedding import Draw, Images, embedded
from rmlib.display.network_plots import plot_bid_prices, plot_demand, plot_schedule
from rmlib.display.plots import plot_bookings, plot_revenues
from rmlib.practice.report.analysis import Analysis
from rmlib.practice.report.tables import money


class Picture(NamedTuple):
    wide: str
    narrow: str  # for a phone
    alt: str


def pictures(analysis: Analysis, images: Sequence[Images] = ()) -> dict[str, Picture]:
    """`images` are those of `plots_of`, if they have been drawn already."""
    plots = plots_of(analysis)
    images = images or [embedded(draw) for draw, _ in plots.values()]
    return {name: Picture(*pair, plots[name][1]) for name, pair in zip(plots, images, strict=True)}


def plots_of(analysis: Analysis) -> dict[str, tuple[Draw, str]]:
    """How to draw each, which another process can do without loading a kernel, and its sentence."""
    net, prices = analysis.net, analysis.cdlp.bid_prices
    customers = np.diff(net.block_edges) @ net.block_rates
    plots: dict[str, tuple[Draw, str]] = {
        "demand": (
            partial(plot_demand, net),
            f"Bars of expected customers by segment. The most, {customers.max():,.1f}, "
            f"come from {net.segments[customers.argmax()]}.",
        ),
        "prices": (
            partial(plot_bid_prices, prices),
            f"Bars of bid prices by resource. The highest is {prices.max():,.2f}, "
            f"for {prices.idxmax()}.",
        ),
        "schedule": (
            partial(plot_schedule, net, analysis.cdlp.schedule),
            "A timeline of when each product is on sale. The table of products says when.",
        ),
    }
    if analysis.run is not None:
        revenues, loads = analysis.run.revenues[analysis.leader], analysis.standings["load_factor"]
        parts = "revenues", "summary", "bookings", "calendar", "denied"
        run = SimpleNamespace(**{part: getattr(analysis.run, part) for part in parts})
        plots["revenues"] = (
            partial(plot_revenues, run),
            f"Each policy's spread of revenue. Under {analysis.leader} a horizon earned from "
            f"{money(revenues.min())} to {money(revenues.max())}.",
        )
        shown = "share of capacity sold over time"
        if net.overbooks:
            shown, loads = "bookings on hand, against the capacity", analysis.run.bookings.iloc[-1]
        plots["bookings"] = (
            partial(plot_bookings, run),
            f"Each policy's {shown}. "
            f"The curves end between {loads.min():.0f}% and {loads.max():.0f}%.",
        )
    return plots
