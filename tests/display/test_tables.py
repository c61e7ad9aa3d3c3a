import io
import re
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from nbval.plugin import get_sanitize_patterns

import rmlib as rm
from rmlib import study

matplotlib.use("agg")


def sanitised(text):
    rules = (Path(__file__).parents[2] / "notebooks/nbval.cfg").read_text()
    for pattern, replacement in get_sanitize_patterns(rules):
        text = re.sub(pattern, replacement, text)
    return text


def test_every_part_of_a_table_is_escaped():
    frame = pd.DataFrame({"<x>": [("<x>", "b")]}, index=pd.Index(["<x>"], name="<x>"))
    page = study.show(frame, caption="<x>")._repr_html_()
    assert "<x>" not in page and page.count("&lt;x&gt;") == 5


def test_numbers_are_rounded_and_long_tables_say_that_they_are_cut():
    frame = pd.DataFrame({"a": [-1e-12, 1234.567, 0], "n": [1, 2000, 3]})
    shown = repr(study.show(frame, decimals=1, rows=2))
    assert shown == "a | n\n0.0 | 1\n1,234.6 | 2,000\nThe first 2 of 3 rows."


@pytest.mark.parametrize("form", [repr, study.Table._repr_html_])
def test_nbval_masks_run_times_and_nothing_else(form):
    def output(value, time):
        return sanitised(form(study.show(pd.DataFrame({"time": [time], "value": [value]}))))

    assert output(5.0, study.timing(0.00123)) == output(5.0, study.timing(1234, more_than=True))
    assert output(5.0, study.timing(1)) != output(5.01, study.timing(1))
    assert output("5 s", study.timing(1)) != output("6 s", study.timing(1))
    assert sanitised(study.machine()) == "MACHINE"


def test_a_method_keeps_its_colour_among_any_others():
    frame = pd.DataFrame({"SDCP": [3, 4], "2PC": [1, 2]}, index=pd.Index([1, 2], name="x"))
    both = study.plot_methods(frame, "x", xlabel="x", ylabel="y").axes[0].lines
    (alone,) = study.plot_methods(frame[["2PC"]], "x", xlabel="x", ylabel="y").axes[0].lines
    assert both[0].get_color() != both[1].get_color() == alone.get_color()
    assert list(alone.get_ydata()) == [1, 2]


def test_network_plots_show_the_numbers_and_survive_dollar_signs():
    name = r"$\oops$"
    segment = rm.Segment(rm.MNL({name: 1}, 1), rate=0.5)
    net = rm.Network({name: 1}, {name: rm.Product(9, [name])}, {name: segment}, periods=10)
    schedule = pd.DataFrame({"start": [1, 7], "duration": [6, 4], "products": [(), (name,)]})
    demand, offers = study.plot_demand(net), study.plot_schedule(net, schedule)
    for figure in (demand, offers, study.plot_bid_prices(pd.Series({name: 0.0}))):
        figure.savefig(io.BytesIO())
    assert demand.axes[0].patches[0].get_width() == 5
    (bar,) = offers.axes[0].collections[0].get_paths()
    assert list(bar.get_extents().intervalx) == [6, 10]


def test_output_writes_nothing_by_hand(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    out = study.Output("paper")
    out.table("table01", pd.DataFrame({"a": [1]}))
    out.figure("figure", study.subplots()[0])
    assert not list(tmp_path.iterdir())
