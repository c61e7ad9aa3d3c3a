import io
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib import pyplot

import rmlib as rm
from rmlib import study
from rmlib.display import lettering

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def every_plot(names):
    net = rm.Network(
        dict.fromkeys(names, 2),
        {name: rm.Product(9, [name]) for name in names},
        {name: rm.Segment(rm.MNL({name: 1}, 1), 0.2) for name in names},
        periods=10,
    )
    cdlp, policy = rm.bounds.cdlp(net), rm.policies.decomposition(net)
    run = rm.simulate(net, dict.fromkeys(names, policy), streams=5)
    by_x = pd.DataFrame(1, pd.Index([1, 2], name="x"), names)
    figures = [
        study.plot_demand(net),
        study.plot_bid_prices(cdlp.bid_prices),
        study.plot_schedule(net, cdlp.schedule),
        study.plot_revenues(run),
        study.plot_bookings(run),
        study.plot_seat_values(policy, names[0]),
        study.plot_intersection_graph(net),
        study.plot_methods(by_x, "x", xlabel="x", ylabel="y"),
    ]
    pyplot.close("all")
    return figures


def test_names_are_drawn_as_written():
    name = r"_$5-$\oops_Рейс"
    with pyplot.rc_context({"svg.fonttype": "none"}):
        for figure in every_plot([name]):
            figure.savefig(image := io.BytesIO(), format="svg")
            assert name in "".join(ElementTree.fromstring(image.getvalue()).itertext())


def test_no_script_and_no_length_raises_a_warning():
    for figure in every_plot(["東京\x07", "दिल्ली ⌖", "long " * 50 + "name"]):
        figure.savefig(image := io.BytesIO(), format="png", dpi=30)
        assert image.getvalue()


def test_a_letter_falls_back_on_another_font_or_on_its_escape():
    # U+2316 is in matplotlib's STIX but not in DejaVu Sans, and U+0378 is no letter at all.
    assert lettering.literal("é⌖\u0378") == r"é⌖\u0378"


def test_a_large_schedule_shows_the_products_that_switch():
    names = [f"P{k}" for k in range(50)]
    products = {name: rm.Product(k, ["R"]) for k, name in enumerate(names)}
    net = rm.Network({"R": 1}, products, {"S": rm.Segment(rm.MNL({"P1": 1}, 1), 0.5)}, 10)
    schedule = pd.DataFrame({"start": [1, 7], "duration": [6, 4], "products": [names, names[2:]]})
    ticks = study.plot_schedule(net, schedule).axes[0].get_yticklabels()
    assert [tick.get_text() for tick in ticks] == ["P0 (fare 0)", "P1 (fare 1)"]
