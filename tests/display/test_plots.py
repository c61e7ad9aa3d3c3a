import ast
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

from rmlib import study
from rmlib.display.style import LISTED, styles
from rmlib.methods import USUAL_POLICIES

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
# A notebook, and its variable that names the methods of one legend.
LEGENDS = [
    ("column_generation/revenues", "ALL"),
    ("own_network", "policies"),
    ("product_cuts/bounds", "excess"),
    ("tour", "policies"),
    ("tree_structure/cycle_cuts", "methods"),
    ("tree_structure/gap_closed", "methods"),
    ("tree_structure/sales_based", "figure"),
    ("weak_affine/bounds", "WEAK"),
    ("weak_affine/untested", "ROWS"),
]


def names_in(notebook, variable):
    """The keys of the dicts and the items of the lists that a notebook assigns to a variable."""
    cells = nbformat.read(NOTEBOOKS / f"{notebook}.ipynb", as_version=4).cells
    code = ast.parse("\n".join(cell.source for cell in cells if cell.cell_type == "code"))
    (value,) = (
        line.value
        for line in code.body
        if isinstance(line, ast.Assign) and ast.unparse(line.targets[0]) == variable
    )
    nodes = [node for node in ast.walk(value) if isinstance(node, ast.Dict | ast.List)]
    return [item.value for node in nodes for item in getattr(node, "keys", None) or node.elts]


def assert_listed_and_apart(names):
    assert len(names) > 1
    assert set(names) <= set(LISTED)
    for part in ("color", "marker"):
        assert len({study.style(name)[part] for name in names}) == len(names)


@pytest.mark.parametrize(("notebook", "variable"), LEGENDS)
def test_methods_of_one_legend_differ_in_colour_and_in_marker(notebook, variable):
    assert_listed_and_apart(names_in(notebook, variable))


def test_the_report_draws_its_policies_as_the_notebooks_do():
    assert_listed_and_apart(list(USUAL_POLICIES))
    same = {"decomposition": "DCOMP", "independent": "INDEP", "schedule": "CDLP"}
    same |= {"offer-all": "offer all", "optimal": "optimum", "bid-price": "bid price"}
    assert list(map(study.style, same)) == list(map(study.style, same.values()))


def test_a_users_method_gives_way_to_a_listed_one():
    own = next(n for n in map(str, range(99)) if study.style(n) == study.style("DCOMP"))
    theirs, listed = styles([own, "DCOMP"])
    assert listed == study.style("DCOMP")
    assert theirs["color"] != listed["color"]
    assert theirs["marker"] != listed["marker"]


def test_a_case_has_one_spelling():
    for v0 in ("1 5", (1, 5.0), [1, 5]):
        assert study.case_label(alpha=1.0, v0=v0) == r"$\alpha$ = 1.0, $v_0$ = (1, 5)"
    assert study.case_label(v0=2, fare="$5") == r"$v_0$ = 2, fare = \$5"


def test_intervals_reach_their_half_widths_in_each_panel():
    index = pd.MultiIndex.from_product([[0.6, 1.0], ["1 5", "5 10"]], names=["alpha", "v0"])
    means = pd.DataFrame({"DCOMP": [10.0, 20, 30, 40]}, index)
    figure = study.plot_methods(means, "alpha", ylabel="y", panels="v0", half_widths=means / 10)
    ax = figure.axes[1]
    assert (ax.get_title(), ax.get_xlabel()) == ("$v_0$ = (5, 10)", study.LABELS["alpha"])
    bars = ax.collections[0].get_segments()
    assert np.allclose(bars, [[(0.6, 18), (0.6, 22)], [(1, 36), (1, 44)]])
