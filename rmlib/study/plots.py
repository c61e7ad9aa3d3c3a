"""One style for every figure, and one colour per method."""

import itertools
import zlib
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rmlib.study.lettering import label, literal, with_fonts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette for colour-blind readers, with Tol's wine in place of the pale yellow.
PALETTE = ("#000000", "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#882255")
BLACK, BLUE, ORANGE, GREEN, VERMILION, SKY, PINK, WINE = PALETTE

# There are more methods than safe colours. A figure with two of one colour labels them apart.
_METHODS = {
    BLACK: ("CDLP", "CDLP schedule"),
    BLUE: ("2PC", "SDCP+", "DCOMP", "DPD-CDLP", "wAR1", "wAR1+", "decomposition bound"),
    ORANGE: ("1PC", "SBLP+", "ROPT-0.01", "RLP", "wAR2"),
    GREEN: ("2SDCP", "SDCP+F", "pairwise", "DPD-RLP", "AF", "pair bound"),
    VERMILION: ("SDCP", "SBLP", "INDEP"),
    SKY: ("R2PC", "SDCP+S", "DCOMP-0.5", "bid price, 5 solves"),
    PINK: ("RCP", "RCDLP", "offer all"),
    WINE: ("2RCP", "optimum"),
}
_COLOURS = {method: shade for shade, methods in _METHODS.items() for method in methods}
_MARKERS = "os^DvPX*"


def colour(method: str) -> str:
    """The method's colour in every figure. A name not listed above gets one from its spelling."""
    return _COLOURS.get(method) or PALETTE[1 + zlib.crc32(method.encode()) % (len(PALETTE) - 1)]


def subplots(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7.0, 3.4), **options: Any
) -> tuple["Figure", Any]:
    """`pyplot.subplots` in the project's style, leaving matplotlib's own settings alone."""
    from matplotlib import pyplot  # slow to load, and workers never draw

    figure, axes = pyplot.subplots(rows, columns, figsize=size, layout="constrained", **options)
    for ax in figure.axes:
        ax.set_prop_cycle(color=PALETTE[1:])
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(axis="y", color="0.9")
        ax.set_axisbelow(True)
    return figure, axes


def plot_methods(
    frame: pd.DataFrame,
    x: str,
    *,
    xlabel: str,
    ylabel: str,
    panels: str | None = None,
    title: str = "",
) -> "Figure":
    """A line per column against the index level `x`, with a panel per value of level `panels`."""
    groups = list(frame.groupby(level=panels, sort=False)) if panels else [(None, frame)]
    size = (max(6.0, 2.5 * len(groups) + 1), 3.4)
    figure, axes = subplots(1, len(groups), size, sharey=True, squeeze=False)
    for ax, (value, group) in zip(axes[0], groups, strict=True):
        along = group.index.get_level_values(x)
        lines = [
            ax.plot(along, group[name], color=colour(name), marker=marker, fillstyle="none")[0]
            for name, marker in zip(frame.columns, itertools.cycle(_MARKERS))
        ]
        if pd.api.types.is_numeric_dtype(along) and along.nunique() <= 8:
            ax.set_xticks(np.unique(along))
        ax.set_xlabel(xlabel)
        if panels:
            ax.set_title(literal(f"{panels} = {value}"), fontsize="medium")
    axes[0, 0].set_ylabel(ylabel)
    figure.legend(lines, map(label, frame.columns), loc="outside right center", frameon=False)
    if title:
        figure.suptitle(title)
    return with_fonts(figure)
