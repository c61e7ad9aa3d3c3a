import numpy as np
import pytest

import rmlib as rm
from rmlib import study

NET = rm.instances.parallel_flights(0.6)


@pytest.fixture(scope="module")
def run():
    # "RCDLP" and "offer all" usually share a colour, and "$_$" is no valid formula.
    policies = dict.fromkeys(["offer all", "$_$"], rm.policies.offer_all(NET))
    policies["RCDLP"] = rm.policies.schedule(NET, shuffle=True)
    return rm.simulate(NET, policies, streams=30, seed=0, workers=1)


def test_revenues_show_every_policy_and_its_mean(run):
    figure = study.plot_revenues(run)
    figure.canvas.draw()
    ax = figure.axes[0]
    assert np.allclose(ax.lines[0].get_xdata(), run.summary["mean"])
    areas = [(row - patch.get_data().values).sum() for row, patch in enumerate(ax.patches)]
    assert areas == pytest.approx([areas[0]] * 3)
    stated = figure.legends[0].get_texts()[0].get_text().split("±")[1].strip(")")
    assert 1 <= float(stated.replace(",", "")) / run.summary["half_width"].max() <= 1.1


def test_booking_curves_end_at_the_load_factors_in_distinct_colours(run):
    figure = study.plot_bookings(run)
    figure.canvas.draw()
    lines = figure.axes[0].lines
    assert np.allclose([line.get_ydata()[-1] for line in lines], run.summary["load_factor"])
    assert len({line.get_color() for line in lines}) == 3


def test_seat_values_put_time_across_and_seats_up():
    policy, resource = rm.policies.decomposition(NET), NET.resources[0]
    image = study.plot_seat_values(policy, resource).axes[0].images[0]
    assert np.array_equal(image.get_array(), policy.seat_values(resource).T)
    assert list(image.get_extent()) == [0.5, NET.periods + 0.5, 0.5, NET.capacity[0] + 0.5]


def test_anything_else_is_refused(run):
    for plot in (study.plot_revenues, study.plot_bookings):
        with pytest.raises(rm.InputError, match="simulate"):
            plot(run.summary)
    with pytest.raises(rm.InputError, match="decomposition"):
        study.plot_seat_values(rm.policies.offer_all(NET), NET.resources[0])
