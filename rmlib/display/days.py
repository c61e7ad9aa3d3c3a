"""An axis of time on which every day is equally wide, however many periods it has."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rmlib.model.calendar import Calendar

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = {"date": 5, "days before": 13}
_STEPS = 1, 2, 7, 14, 28, 56, 91, 182, 364, 728, 1820, 3640


def days_elapsed(calendar: Calendar, periods_elapsed: ArrayLike) -> np.ndarray:
    periods = np.asarray(periods_elapsed, float)
    return np.interp(periods, calendar.edges, np.arange(len(calendar.edges)))


def periods_across(calendar: Calendar, count: int) -> np.ndarray:
    """The periods at the middles of `count` equal steps of time."""
    days = len(calendar.edges) - 1
    moments = (np.arange(count) + 0.5) * days / count
    return np.interp(moments, np.arange(days + 1), calendar.edges).astype(int) + 1


def mark_days(ax: "Axes", calendar: Calendar) -> None:
    """Name the days along an x axis of `days_elapsed`, each at its middle."""
    days = calendar.days
    ax.set_xlim(0, len(days))
    if days == (0,):
        ax.set_xticks([0, 0.5, 1], ["start", "halfway", "end"])
        ax.set_xlabel("Time in the horizon")
        return
    step = next(step for step in _STEPS if len(days) <= step * _MOST_TICKS[calendar.unit])
    shown = range(len(days) - 1, -1, -step)[::-1]
    ax.set_xticks([k + 0.5 for k in shown], [str(days[k]) for k in shown])
    ax.set_xlabel("Date" if calendar.last_date else "Days before the last day")
