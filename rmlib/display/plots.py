"""Methods side by side: over a grid of cases, and by revenue, bookings and seat values."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rmlib.display.lettering import label, literal, with_fonts
from rmlib.display.style import (
    LABELS,
    case_label,
    days_elapsed,
    mark_days,
    periods_across,
    styles,
    subplots,
)
from rmlib.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_LINES = "-", "--", "-.", ":"
_MOST_POINTS = 2000  # along the horizon


def plot_methods(
    frame: pd.DataFrame,
    x: str,
    *,
    ylabel: str,
    xlabel: str | None = None,
    panels: str | None = None,
    title: str = "",
    half_widths: pd.DataFrame | None = None,
) -> "Figure":
    """A line per column against the index level `x`, with a panel per value of level `panels`.

    `half_widths`, in the shape of `frame`, adds the 95% intervals of sampled values.

    >>> values = study.run_cases(lambda n: {"CDLP": 100 * n}, study.grid(n=[1, 2]), workers=1)
    >>> figure = study.plot_methods(values, "n", ylabel="Revenue")
    """
    groups = list(frame.groupby(level=panels, sort=False)) if panels else [(None, frame)]
    size = (max(6.0, 2.5 * len(groups) + 1), 3.4 if half_widths is None else 3.9)
    figure, axes = subplots(1, len(groups), size, sharey=True, squeeze=False)
    for ax, (value, group) in zip(axes[0], groups, strict=True):
        along = group.index.get_level_values(x)
        lines = []
        for name, look in zip(frame.columns, styles(frame.columns), strict=True):
            lines += ax.plot(along, group[name], **look)
            if half_widths is not None:
                reach = half_widths.loc[group.index, name]
                ax.errorbar(along, group[name], reach, fmt="none", ecolor=look["color"], lw=0.9)
        if pd.api.types.is_numeric_dtype(along) and along.nunique() <= 8:
            ax.set_xticks(np.unique(along))
        ax.set_xlabel(LABELS.get(x, literal(x)) if xlabel is None else xlabel)
        if panels:
            ax.set_title(case_label(**{panels: value}), fontsize="medium")
    axes[0, 0].set_ylabel(ylabel)
    figure.legend(lines, map(label, frame.columns), loc="outside right center", frameon=False)
    if half_widths is not None:
        figure.supxlabel("Bars are 95% intervals of the simulated means.", fontsize="small")
    if title:
        figure.suptitle(title)
    return with_fonts(figure)


def plot_revenues(run: Any) -> "Figure":
    """Each policy's distribution of revenue over the streams, with its mean.

    >>> net = rm.instances.small_inn()
    >>> run = rm.simulate(net, {"All open": rm.policies.offer_all(net)}, streams=100)
    >>> figure = study.plot_revenues(run)
    """
    revenues = _frame(run, "revenues")
    rows = range(revenues.shape[1])
    figure, ax = subplots(size=(7.0, 1.4 + 0.5 * len(rows)))
    bins = np.histogram_bin_edges(revenues.to_numpy(), int(np.clip(len(revenues) ** 0.5, 10, 60)))
    counts = np.array([np.histogram(revenues[name], bins)[0] for name in revenues])
    for row, histogram, shade in zip(rows, counts, _colours(revenues.columns), strict=True):
        heights = row - 0.85 * histogram / counts.max()
        ax.stairs(heights, bins, baseline=row, fill=True, color=shade, alpha=0.75)
    widest = run.summary["half_width"].max()
    mean = f"mean (95% interval at most ±{_rounded_up(widest)})" if 0 < widest < np.inf else "mean"
    ax.plot(revenues.mean(), rows, "^", color="black", markerfacecolor="white", label=mean)
    ax.set_yticks(rows, [label(name) for name in revenues])
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.set(ylim=(len(rows) - 0.7, -1), xlabel="Revenue of one stream (fare units)")
    ax.set_title(f"Revenue over {len(revenues):,} streams of customers")
    figure.legend(loc="outside lower right", frameon=False)
    return with_fonts(figure)


def plot_bookings(run: Any) -> "Figure":
    """Each policy's booking curve: the mean share of the capacity sold so far.

    Where bookings can be lost it counts those on hand, so it falls at each loss and can pass 100%.

    >>> net = rm.instances.small_inn()
    >>> run = rm.simulate(net, {"All open": rm.policies.offer_all(net)}, streams=100)
    >>> figure = study.plot_bookings(run)
    """
    bookings = _frame(run, "bookings")
    calendar = getattr(run, "calendar", None)
    if calendar:
        periods = np.union1d(periods_across(calendar, _MOST_POINTS), calendar.edges[1:])
        bookings = bookings.loc[periods].set_axis(days_elapsed(calendar, periods))
    else:
        bookings = bookings.iloc[:: -(len(bookings) // _MOST_POINTS + 1)].iloc[::-1]
    figure, ax = subplots()
    looks = zip(bookings, _colours(bookings.columns), itertools.cycle(_LINES))
    lines = [ax.plot(bookings[name], color=shade, ls=line)[0] for name, shade, line in looks]
    ax.set(xlabel="Period", ylabel="Mean share of capacity sold (%)", title="Booking curves")
    if getattr(run, "denied", None) is not None:
        ax.set_ylabel("Mean bookings on hand (% of capacity)")
        ax.axhline(100, color="0.4", linewidth=0.8)
    ax.set_ylim(bottom=0)
    if calendar:
        mark_days(ax, calendar)
    figure.legend(lines, map(label, bookings), loc="outside right center", frameon=False)
    return with_fonts(figure)


def plot_seat_values(policy: Any, resource: str) -> "Figure":
    """What the policy gives up by selling one unit of a resource, over time and units left.

    >>> policy = rm.policies.decomposition(rm.instances.parallel_flights())
    >>> figure = study.plot_seat_values(policy, "Noon")
    """
    if not hasattr(policy, "seat_values"):
        raise InputError(
            f"{type(policy).__name__} has no seat values. Give rm.policies.decomposition(net)."
        )
    net = getattr(policy, "net", None)
    periods, calendar = getattr(net, "periods", 0), getattr(net, "calendar", None)
    if calendar:
        values = policy.seat_values(resource, periods_across(calendar, _MOST_POINTS))
    elif periods > _MOST_POINTS:
        values = policy.seat_values(resource, np.linspace(1, periods, _MOST_POINTS).astype(int))
    else:
        values = policy.seat_values(resource)
    if values.empty:
        raise InputError(f"{resource!r} has no capacity, so no seat values. Name another resource.")
    figure, ax = subplots()
    extent = [end for axis in values.axes for end in (axis[0] - 0.5, axis[-1] + 0.5)]
    if calendar:
        extent[:2] = 0, len(calendar.days)
    image = ax.imshow(values.T, origin="lower", aspect="auto", extent=extent, vmin=0)
    ax.grid(visible=False)
    ax.locator_params(integer=True, min_n_ticks=1)
    ax.set(xlabel="Period", ylabel="Units remaining", title=f"Value of a unit: {label(resource)}")
    unit = "unit"
    if values.columns.name == "free":
        unit = "expected show"
        ax.set_ylabel("Capacity less expected shows")
    if calendar:
        mark_days(ax, calendar)
    figure.colorbar(image, label=f"Value of one {unit} (fare units)")
    return with_fonts(figure)


def _frame(run: object, name: str) -> pd.DataFrame:
    frame = getattr(run, name, None)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Expected the result of rm.simulate, not {type(run).__name__}.")
    return frame


def _colours(names: pd.Index) -> list[str]:
    return [look["color"] for look in styles(names)]


def _rounded_up(value: float) -> str:
    """To two significant digits."""
    step = 10 ** (np.floor(np.log10(value)) - 1)
    return f"{np.ceil(value / step) * step:,.10g}"
