"""Pictures of one network: its demand, its bid prices and its offer schedule."""

from collections import Counter
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rmlib.display.days import days_elapsed, mark_days
from rmlib.display.lettering import label, with_fonts
from rmlib.display.style import BLUE, LABELS, subplots
from rmlib.model import Network

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_ROWS = 40


def plot_demand(net: Network) -> "Figure":
    """The customers expected from each segment over the horizon.

    >>> figure = study.plot_demand(rm.instances.parallel_flights())
    """
    lengths = net.block_edges[1:] - net.block_edges[:-1]
    customers = pd.Series(lengths @ net.block_rates, index=net.segments)
    return _bars(customers, "Demand", "segments", "Expected customers over the horizon")


def plot_bid_prices(bid_prices: pd.Series) -> "Figure":
    """The bid price of each resource.

    >>> net = rm.instances.small_inn()
    >>> figure = study.plot_bid_prices(rm.bounds.cdlp(net).bid_prices)
    """
    return _bars(bid_prices, "Bid prices", "resources", LABELS["bid_price"])


def plot_schedule(net: Network, schedule: pd.DataFrame) -> "Figure":
    """When each product is on sale. A large network shows the dearest that open or close.

    >>> net = rm.instances.small_inn()
    >>> figure = study.plot_schedule(net, rm.bounds.cdlp(net).schedule)
    """
    fares, noun = pd.Series(net.fares, index=net.products), "products"
    rows = Counter(chain.from_iterable(map(set, schedule["products"])))
    switching = {name for name, count in rows.items() if count < len(schedule)}
    total = len(fares)
    if total > _MOST_ROWS and switching:
        fares = fares[fares.index.isin(switching)]
        total, noun = len(fares), "products that open or close"
    fares = _largest(fares)
    labels = [f"{label(name, 32)} (fare {fare:,.10g})" for name, fare in fares.items()]
    title = "Offer schedule: on sale where filled"
    if len(labels) < len(net.products):
        dearest = f"dearest {len(labels)} of the " * (len(labels) < total)
        title += f"\n(the {dearest}{total:,} {noun})"
    figure, ax = _rows(labels, title)
    elapsed = schedule["start"] - schedule["start"].min()
    edges = np.append(elapsed, (elapsed + schedule["duration"]).max())
    if net.calendar:
        edges = days_elapsed(net.calendar, edges)
    offers = list(map(set(fares.index).intersection, schedule["products"]))
    for row, name in enumerate(fares.index):
        switches = edges[np.diff([0, *(name in offer for offer in offers), 0]) != 0]
        on_sale = [(start, end - start) for start, end in switches.reshape(-1, 2)]
        ax.broken_barh(on_sale, (row - 0.35, 0.7), color=BLUE, linewidth=0.3)
    ax.set(xlim=(0, net.periods), xlabel="Periods elapsed")
    if net.calendar:
        mark_days(ax, net.calendar)
    return figure


def _largest(values: pd.Series) -> pd.Series:
    return values[values.index.isin(values.nlargest(_MOST_ROWS).index)]


def _bars(values: pd.Series, title: str, noun: str, xlabel: str) -> "Figure":
    shown = _largest(values)
    if len(shown) < len(values):
        title += f" (top {len(shown)} of {len(values):,} {noun})"
    figure, ax = _rows([label(name) for name in shown.index], title)
    bars = ax.barh(range(len(shown)), shown, height=0.7, color=BLUE)
    ax.bar_label(bars, fmt="{:z,.1f}", padding=3, fontsize="small")
    ax.set(xlabel=xlabel, xlim=(0, 1.12 * shown.max() or 1))
    return figure


def _rows(labels: list[str], title: str) -> tuple["Figure", "Axes"]:
    figure, ax = subplots(size=(7.0, 1.2 + 0.22 * len(labels)))
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    # Over the whole figure, since long names push the axes aside.
    figure.suptitle(title)
    ax.grid(axis="y", visible=False)
    return with_fonts(figure), ax
