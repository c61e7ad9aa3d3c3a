from itertools import product

import numpy as np
import pandas as pd
import pytest
from lost_bookings import case, evaluate, tiny_network
from scipy.stats import binom

import rmlib as rm


def inn(**more):
    """Two nights in periods. Monday has passed after period 30."""
    nights = {"Mon": rm.Resource(6, 30, 300), "Tue": rm.Resource(6, 40, 300)}
    rates = {
        "Mon flex": rm.Product(100, ["Mon"], terms="Flexible"),
        "Tue flex": rm.Product(90, ["Tue"], terms="Flexible"),
        "Both": rm.Product(450, ["Mon", "Tue"], terms="Firm"),
    }
    guests = {
        name: rm.Segment(rm.MNL({name: 1}, 0), 0.02 + 0.2 * ("flex" in name)) for name in rates
    }
    terms = {"Flexible": [(4, 0.2, 0), (40, 0.4, 1)], "Firm": [(0, 0.05, 0)]}
    return rm.Network(nights, rates, guests, 40, cancellations=terms, **more)


@pytest.mark.parametrize("policy", ["decomposition", "matched-pairs", "emsr-b", "offer-all"])
@pytest.mark.parametrize("booked", [{}, {"Mon flex": 7, "Both": 1}, {"Tue flex": 30}])
def test_available_counts_the_bookings_that_the_policy_accepts(policy, booked):
    today = rm.controls(inn(), 12, booked=booked, policy=policy)
    assert today.open == today.policy.offer(1)
    for name, available in today.products[["product", "available"]].to_numpy():
        more = ({**booked, name: booked.get(name, 0) + k} for k in range(available + 1))
        accepted = [name in today.policy.offer(1, booked=each) for each in more]
        assert accepted == [True] * available + [False]


def test_closing_levels_go_below_zero_and_are_empty_where_one_night_is_worth_denying():
    today = rm.controls(inn(), 20, policy="decomposition")
    levels = today.closing_levels.set_index("product")["closes_at"]
    assert levels["Mon flex"] == 6 - today.products["available"][0] < 0
    assert levels["Both"].isna().all()
    played = rm.policies.from_tables(today.policy.net, closing_levels=today.closing_levels)
    last = 5 - levels["Mon flex"]
    assert played.offer(1, booked={"Mon flex": last}) == ("Mon flex", "Tue flex", "Both")
    assert played.offer(1, booked={"Mon flex": last + 1}) == ("Tue flex", "Both")


def test_a_product_that_never_closes_gets_a_finite_count():
    net = case("no_shows")
    free = pd.DataFrame({"resource": ["Rooms"], 0: [0.0]})
    today = rm.controls(net, policy=rm.policies.from_tables(net, seat_values=free))
    assert net.periods < today.products["available"].item() < net.periods + 200


def test_the_chance_of_denying_is_that_of_the_binomials():
    today = rm.controls(inn(), 10, booked={"Mon flex": 7, "Both": 2}, policy="decomposition")
    table = today.resources.set_index("resource")
    chance = sum(
        binom.pmf(a, 7, 0.6) * binom.pmf(b, 2, 0.95)
        for a, b in product(range(8), range(3))
        if a + b > 6
    )
    assert table["denial_chance"].tolist() == pytest.approx([chance, 0])
    assert table["expected_shows"].tolist() == pytest.approx([6.1, 1.9])
    assert table["bookings"].tolist() == [9, 2]
    available = today.products["available"]
    assert table["accept"].tolist() == [available[0], available[1]]  # and not the through trip


def test_a_night_that_has_passed_is_never_open():
    today = rm.controls(inn(), 31, booked={"Mon flex": 1}, policy="decomposition")
    assert today.open == today.loaded.offer(1) == ("Tue flex",)
    assert today.resources["accept"][0] == 0


def test_units_left_alone_are_refused_and_bookings_serve_a_plain_network():
    with pytest.raises(rm.InputError, match="booked"):
        rm.controls(inn(), 5, {"Mon": 2})
    net = rm.instances.parallel_flights(alpha=0.6)
    one, other = (
        rm.controls(net, 200, policy="decomposition", **state).tables()
        for state in ({"booked": {"Noon low": 25}}, {"remaining": {"Noon": 5}})
    )
    assert len(one) == 4 and all(one[name].equals(other[name]) for name in other)


def as_documented(net, tables, passed):
    """The manual's rule, read from the tables alone."""

    def offers(period, booked):
        rates, fares, values = (
            tables[name].query(f"first_period <= {period + passed} <= last_period")
            for name in ("show_rates", "adjusted_fares", "seat_values")
        )
        uses = net.incidence.toarray()
        shows = booked * rates["show_rate"].to_numpy() @ uses.T
        free = np.floor(tables["overbooking"]["capacity"].to_numpy() - shows + 0.5 + 1e-9)
        costs = np.zeros(free.shape)
        for i, (_, row) in enumerate(values.iterrows()):
            row = row.iloc[3:].dropna()
            column = row.index.astype(int).searchsorted(free[:, i], "right") - 1
            costs[:, i] = row.to_numpy(float)[np.maximum(column, 0)]
        return fares["adjusted_fare"].to_numpy() >= costs @ uses - 1e-7

    return offers


@pytest.mark.parametrize(
    ("net", "on", "booked"),
    [
        (case("lost_one_leg"), 45, {"P0": 5, "P1": 4}),
        (inn(), 15, {"Mon flex": 8}),
        (tiny_network(7, 2), 1, None),  # one of its resources cannot be overbooked
    ],
)
def test_the_tables_are_simulated_as_their_files_say(net, on, booked, tmp_path):
    today = rm.controls(net, on, booked=booked, policy="decomposition", streams=4000)
    today.save(tmp_path / "out")
    tables = {file.stem: pd.read_csv(file) for file in (tmp_path / "out").iterdir()}
    rest = net.starting(on, booked=booked)
    offers = as_documented(rest, tables, on - 1)
    revenue, half_width = today.revenues.loc["tables", ["revenue", "half_width"]]
    assert evaluate(rest, offers).revenue == pytest.approx(revenue, abs=2 * half_width)

    played = rm.policies.from_tables(
        rest, seat_values=tables["seat_values"], adjusted_fares=tables["adjusted_fares"]
    )
    rng, hard = np.random.default_rng(0), rest.denied == np.inf
    for period in range(1, rest.periods + 1):
        states = rng.integers(0, 12, (4, len(net.products))) * rng.integers(0, 2, (4, 1))
        states //= rng.integers(1, 4)
        for state, flags in zip(states, offers(period, states), strict=True):
            full = hard & (rest.incidence @ state >= rest.capacity)
            names = np.array(net.products)[flags & (rest.incidence.T @ full == 0)]
            on_hand = dict(zip(net.products, state.tolist(), strict=True))
            assert played.offer(period, booked=on_hand) == tuple(names)


def test_the_tables_lose_little_where_the_best_offers_are_not_nested():
    revenues = rm.controls(case("lost_one_leg"), policy="decomposition").revenues
    assert revenues.loc["tables", "gap"] < 0.9


def test_a_policy_without_seat_values_borrows_tables_that_stop_selling():
    today = rm.controls(case("no_shows"), policy="offer-all", streams=200)
    assert today.source != today.policy.name and today.revenues.loc["tables", "gap"] < 0
    assert today.loaded.offer(1, booked={"Flex": 40}) == ()


@pytest.mark.parametrize(("path", "prefix"), [("", ""), ("a.csv", "a_")])
def test_a_later_export_leaves_no_stale_table_and_takes_no_other_file(tmp_path, path, prefix):
    rm.controls(inn(), policy="decomposition").save(tmp_path / path)
    assert len(list(tmp_path.iterdir())) == 6
    (tmp_path / f"{prefix}overbooking.csv").write_text("my,own\n")
    rm.controls(rm.instances.small_inn(), policy="offer-all").save(tmp_path / path, overwrite=True)
    assert not (tmp_path / f"{prefix}show_rates.csv").exists()
    assert (tmp_path / f"{prefix}overbooking.csv").read_text() == "my,own\n"
