import numpy as np
import pandas as pd
import pytest

import rmlib as rm
from rmlib.project import instances_folder

# Resources, products, segments, markets and periods; then the paper's first v0.
PRINTED = {
    "parallel_flights": ((3, 6, 4, 1, 300), (1, 5, 5, 1)),
    "small_network": ((7, 22, 10, 5, 1000), (1, 5)),
    "hub_and_spoke": ((8, 80, 40, 20, 2000), (1, 5)),
    "cycle_flights": ((3, 6, 3, 1, 100), 0.01),
}


@pytest.mark.parametrize("name", PRINTED)
def test_the_default_is_the_folder_and_the_first_scenario(name):
    sizes, v0 = PRINTED[name]
    build = getattr(rm.instances, name)
    net = build()
    assert (
        *map(len, [net.resources, net.products, net.segments, net.markets]),
        net.periods,
    ) == sizes
    assert net == rm.read_network(instances_folder() / name) == build(1.0, v0)


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("parallel_flights", "product_cuts/table03"),
        ("small_network", "product_cuts/table07"),
        ("hub_and_spoke", "product_cuts/table11"),
        ("cycle_flights", "tree_structure/table06"),
    ],
)
def test_every_printed_case_gives_the_printed_bounds(name, table):
    # The notebooks' defaults leave out cases, so a wrong fare could get past them.
    printed = pd.read_csv(instances_folder().parent / "published" / f"{table}.csv")
    for case, row in zip(rm.instances.printed_cases(name), printed.itertuples(), strict=True):
        assert case == {"alpha": row.alpha, "v0": tuple(map(float, row.v0.split()))}
        net = getattr(rm.instances, name)(**case)
        assert rm.bounds.cdlp(net).value == pytest.approx(row.CDLP, abs=1)
        assert rm.bounds.sdcp(net).value == pytest.approx(row.SDCP, abs=1)


def test_a_subset_of_the_printed_cases_keeps_their_order():
    cases = rm.instances.printed_cases("small_network", [1.4, 0.6], v0_count=2)
    assert cases == rm.study.grid(alpha=[1.4, 0.6], v0=[(1, 5), (5, 10)])


@pytest.mark.parametrize(
    "wrong",
    [
        {"network": "two_hubs"},
        {"network": rm.instances.small_network},
        {"alphas": 0.6},
        {"alphas": "0.6"},
        *({"v0_count": count} for count in (-1, 0, 1.5, 4)),
    ],
)
def test_cases_that_were_not_printed_are_refused(wrong):
    with pytest.raises(rm.InputError, match=f"{next(iter(wrong))} is"):
        rm.instances.printed_cases(**{"network": "small_network"} | wrong)


def test_hub_itineraries_fly_from_their_origin_to_their_destination():
    net = rm.instances.hub_and_spoke()
    for product, used in zip(net.products, net.uses, strict=True):
        stops = "-".join(net.resources[i] for i in used).replace("-ATL-ATL-", "-")
        assert stops == product.split()[0]
    for segment, choice in zip(net.segments, net.choices, strict=True):
        assert {product.split()[0] for product in choice.products} == {segment.split()[0]}


@pytest.mark.parametrize("alpha", [0, 0.25, 0.6, 0.99, 1.4, 2, np.float64(1.2)])
def test_capacities_are_scaled_and_rounded(alpha):
    capacity = rm.instances.parallel_flights(alpha).capacity
    assert capacity.tolist() == [round(alpha * seats) for seats in (30, 50, 40)]


@pytest.mark.parametrize("v0", [(10, 20), [10, 20], np.array([10, 20]), (10, 20) * 5])
def test_a_short_v0_repeats(v0):
    net = rm.instances.small_network(v0=v0)
    assert [choice.no_purchase_weight for choice in net.choices] == [10, 20] * 5


def test_a_scenario_leaves_the_next_untouched():
    rm.instances.parallel_flights(0.5, 9)
    assert rm.instances.parallel_flights() == rm.read_network(
        instances_folder() / "parallel_flights"
    )


@pytest.mark.parametrize("alpha", [-1, "1", None, True, float("nan"), float("inf"), 1e300, (1, 5)])
def test_a_bad_alpha_is_refused(alpha):
    with pytest.raises(rm.InputError, match="alpha is"):
        rm.instances.parallel_flights(alpha)


@pytest.mark.parametrize("v0", [(), (1, 2, 3), (1,) * 8, (1, -5), "15", {1, 5}, [[1, 5]], np.nan])
def test_a_bad_v0_is_refused(v0):
    with pytest.raises(rm.InputError, match=r"v0 is .* each of the 4 segments"):
        rm.instances.parallel_flights(v0=v0)
