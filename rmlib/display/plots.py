"""One style for every figure: a colour and a marker per method, and the same words on the axes."""

import zlib
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rmlib.display.lettering import label, literal, with_fonts
from rmlib.display.tables import key_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette for colour-blind readers, with Tol's wine in place of the pale yellow.
BLACK, BLUE, ORANGE, GREEN, VERMILION = "#000000", "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PINK, WINE, GREY = "#56B4E9", "#CC79A7", "#882255", "#999999"
PALETTE = BLACK, BLUE, ORANGE, GREEN, VERMILION, SKY, PINK, WINE, GREY
_MARKERS = "PosDv^X*<"

# There are more methods than safe colours, so those that never meet in a legend share a look.
_LOOKS = {
    (BLACK, "P"): ("CDLP", "CDLP schedule"),
    (BLUE, "o"): ("2PC", "SDCP+", "DCOMP", "DPD-CDLP", "wAR1", "decomposition bound"),
    (ORANGE, "s"): ("1PC", "SBLP+", "ROPT-0.01", "RLP", "wAR2"),
    (GREEN, "D"): ("2SDCP", "SDCP+F", "pairwise", "DPD-RLP", "AF", "pair bound"),
    (VERMILION, "v"): ("SDCP", "SBLP", "INDEP"),
    (SKY, "^"): ("R2PC", "SDCP+S", "DCOMP-0.5", "wAR1+", "bid price, 5 solves"),
    (PINK, "X"): ("RCP", "RCDLP", "offer all"),
    (WINE, "*"): ("2RCP", "optimum"),
    (GREY, "<"): ("bid price",),
}
# The command and the report spell the policies their own way.
_SPELLINGS = {
    "offer-all": "offer all",
    "schedule": "CDLP schedule",
    "bid-price": "bid price",
    "rlp": "RLP",
    "bid-price-5": "bid price, 5 solves",
    "independent": "INDEP",
    "decomposition": "DCOMP",
    "optimal": "optimum",
}
LISTED = {method: look for look, methods in _LOOKS.items() for method in methods}
LISTED |= {spelling: LISTED[method] for spelling, method in _SPELLINGS.items()}

LABELS = {
    "alpha": r"Capacity scale $\alpha$",
    "v0": "No-purchase weight $v_0$",
    "load_factor": "Load factor (demand / capacity)",
    "above_cdlp": "Distance above the CDLP (%)",
    "bid_price": "Bid price (fare units)",
}
_SYMBOLS = {"alpha": r"$\alpha$", "v0": "$v_0$"}


def colour(method: str) -> str:
    """The method's colour in every figure. A name not listed above gets one from its spelling."""
    return _look(method)[0]


def style(method: str) -> dict[str, Any]:
    """The method's colour and marker, for `plot`. Open markers show those beneath them."""
    return {"color": colour(method), "marker": _marker(method), "fillstyle": "none"}


def styles(methods: Iterable[object]) -> list[dict[str, Any]]:
    """`style` for methods in one figure, with a free colour or marker where two would share one."""
    names = list(map(str, methods))
    shades, markers = _apart(names, colour, PALETTE), _apart(names, _marker, _MARKERS)
    return [
        style(name) | {"color": shade, "marker": marker}
        for name, shade, marker in zip(names, shades, markers, strict=True)
    ]


def case_label(**case: object) -> str:
    """A case as every figure writes it: `v0="1 5"` gives "$v_0$ = (1, 5)"."""
    return ", ".join(
        f"{_SYMBOLS.get(name) or literal(name)} = {_value_text(name, value)}"
        for name, value in case.items()
    )


def _value_text(name: str, value: object) -> str:
    weights = key_text(value).split() if name == "v0" else []
    return f"({', '.join(weights)})" if len(weights) > 1 else literal(value)


def _look(method: str) -> tuple[str, str]:
    return LISTED.get(method) or list(_LOOKS)[1 + zlib.crc32(method.encode()) % (len(_LOOKS) - 1)]


def _marker(method: str) -> str:
    return _look(method)[1]


def _apart(names: list[str], usual: Callable[[str], str], spare: Sequence[str]) -> list[str]:
    # Listed methods choose first, so that a user's own policy never takes their look.
    order = sorted(names, key=lambda name: name not in LISTED)
    chosen: dict[str, str] = {}
    for name in order:
        if usual(name) not in chosen.values():
            chosen[name] = usual(name)
    free = (option for option in spare if option not in chosen.values())
    return [chosen.get(name) or next(free, usual(name)) for name in names]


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
    ylabel: str,
    xlabel: str | None = None,
    panels: str | None = None,
    title: str = "",
    half_widths: pd.DataFrame | None = None,
) -> "Figure":
    """A line per column against the index level `x`, with a panel per value of level `panels`.

    `half_widths`, in the shape of `frame`, adds the 95% intervals of sampled values.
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
