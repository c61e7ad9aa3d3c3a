"""Methods side by side, as lines over a grid of cases."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rmlib.display.lettering import label, literal, with_fonts
from rmlib.display.style import LABELS, case_label, styles, subplots

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
