"""With a calendar, the plots run in days of equal width."""

import numpy as np
import pytest

import rmlib as rm


def hotel(first, middle, last):
    products = {"Saver": rm.Product(60, ["R"], sale_until=first), "Rack": rm.Product(150, ["R"])}
    segments = {
        "Early": rm.Segment(rm.MNL({"Saver": 1}, 0), customers={(first, middle): 1}),
        "Late": rm.Segment(rm.MNL({"Rack": 1}, 0), customers={(last, last): 8}),
    }
    return rm.Network({"R": 12}, products, segments)


@pytest.mark.parametrize("days", [(2, 1, 0), ("2027-03-01", "2027-03-02", "2027-03-03")])
def test_the_plots_speak_in_days(days):
    net = hotel(*days)
    policy = rm.policies.decomposition(net)
    schedule, bookings, values = (
        figure.axes[0]
        for figure in (
            rm.study.plot_schedule(net, rm.bounds.cdlp(net).schedule),
            rm.study.plot_bookings(rm.simulate(net, {"DCOMP": policy}, 200)),
            rm.study.plot_seat_values(policy, "R"),
        )
    )
    for ax in (schedule, bookings, values):
        assert ax.get_xlim() == (0, 3) and ax.get_xticks().tolist() == [0.5, 1.5, 2.5]
        assert [text.get_text() for text in ax.get_xticklabels()] == list(map(str, days))
    bars = [bars.get_paths()[0].get_extents().intervalx for bars in schedule.collections]
    assert np.array(bars) == pytest.approx(np.array([[0, 1], [2, 3]]))
    sold = np.interp([1, 2, 3], *bookings.lines[0].get_data())
    assert sold[0] == sold[1] < 10 < 60 < sold[2]
    first_unit = values.images[0].get_array()[0]
    assert first_unit[: len(first_unit) * 2 // 3].min() > 149 > 10 > first_unit[-1]
