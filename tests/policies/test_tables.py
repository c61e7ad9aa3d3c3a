import warnings
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import InPython, exact_value, random_network
from lost_bookings import case

import rmlib as rm
from rmlib.policies import from_tables

RELEASE = Path(__file__).parents[1] / "release" / "87985f6"
DATES = tuple(date(2027, 3, day) for day in (1, 9, 10, 12))


def inn(days=(12, 3, 2, 0), names=("Saver", "Rack", "Rooms")):
    saver, rack, rooms = names
    products = {saver: rm.Product(60, [rooms]), rack: rm.Product(150, [rooms])}
    early = rm.Segment(rm.MNL({saver: 3, rack: 0.2}), customers={days[:2]: 30})
    late = rm.Segment(rm.MNL({rack: 1}, 0), customers={days[2:]: 6})
    return rm.Network({rooms: 12}, products, {"Early": early, "Late": late})


def read_back(path, **options):
    names = "seat_values", "adjusted_fares", "closing_levels"
    if path.suffix:
        return [pd.read_excel(path, name, **options) for name in names]
    return [pd.read_csv(path / f"{name}.csv", **options) for name in names]


def assert_plays_as(controls, values, fares, levels):
    net = controls.policy.net
    policies = {
        "prices": controls.loaded,
        "read prices": from_tables(net, seat_values=values, adjusted_fares=fares),
        "levels": from_tables(net, closing_levels=controls.closing_levels),
        "read levels": from_tables(net, closing_levels=levels),
    }
    revenues = rm.simulate(net, policies, 30, workers=1).revenues
    assert revenues["prices"].equals(revenues["read prices"]) and revenues["prices"].any()
    assert revenues["levels"].equals(revenues["read levels"])


@pytest.mark.parametrize("path", ["folder", "book.xlsx"])
@pytest.mark.parametrize(
    ("net", "on"),
    [
        (inn(), 7),
        (inn(DATES), "2027-03-04"),
        (random_network(2, periods=12, seats=4), 4),
        (inn(names=("007", "1.50", "NA")), None),
        (inn(names=("-10% Saver", "TRUE", "2027-03-01")), None),
        (inn(names=("12345678901234567", "12345678901234568", "=A1")), None),
    ],
)
def test_tables_read_back_with_pandas_earn_the_same(net, on, path, tmp_path):
    controls = rm.controls(net, on, policy="decomposition")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rm.InputWarning)  # of the apostrophes
        controls.save(tmp_path / path)
    tables = read_back(tmp_path / path)
    assert_plays_as(controls, *tables)
    assert_plays_as(controls, *(table.iloc[::-1, ::-1] for table in tables))
    assert_plays_as(controls, *read_back(tmp_path / path, index_col=0))
    assert_plays_as(controls, *read_back(tmp_path / path, dtype=str, keep_default_na=False))


@pytest.mark.parametrize("path", ["controls", "controls.xlsx"])
def test_a_releases_files_decide_by_their_cells(path):
    whole = rm.read_network(RELEASE / "dates")
    net = whole.starting(whole.period("2027-03-04"), {"Friday": 3, "Saturday": 4})
    values, fares, levels = read_back(RELEASE / "written" / path)
    policy = from_tables(net, seat_values=values, adjusted_fares=fares)
    assert policy.offer(1) == ("Friday rack", "Saturday rack", "Weekend")  # 207.45 > 129.49 + 47.25
    assert policy.offer(1, {"Saturday": 3}) == ("Friday rack", "Saturday rack")  # < 129.49 + 79.26
    assert from_tables(net, closing_levels=levels).offer(1, {"Friday": 2}) == ("Saturday rack",)


@pytest.mark.parametrize("seed", range(4))
def test_closing_levels_by_span_are_the_plain_rule(seed):
    net, rng = (
        random_network(seed, logit=seed % 2 == 0, periods=10, seats=4),
        np.random.default_rng(seed),
    )
    rows = [
        (name, net.resources[i], *span, rng.integers(3))
        for name, used in zip(net.products, net.uses, strict=True)
        for i in used
        for span in [(1, 4), (5, 10)]
    ]

    class Plain:
        def offer(self, period, remaining):
            closed = {j for j, i, a, b, level in rows if a <= period <= b and remaining[i] <= level}
            return [name for name in net.products if name not in closed]

    columns = ["product", "resource", "first_period", "last_period", "closes_at"]
    policy = from_tables(net, closing_levels=pd.DataFrame(rows, columns=columns))
    assert rm.expected_revenue(net, policy) == pytest.approx(exact_value(net, Plain()))
    run = rm.simulate(net, {"compiled": policy, "python": InPython(policy)}, 20, workers=1)
    assert run.revenues["compiled"].equals(run.revenues["python"])


def test_seat_values_alone_give_the_best_offer_and_adjusted_fares_alone_meet_zero():
    net = rm.instances.parallel_flights(alpha=0.2)
    prices = {"Morning": 610.5, "Noon": 220.0, "Evening": 90.0}
    values = pd.DataFrame({"resource": list(prices), 1: prices.values()})
    played = rm.expected_revenue(net, from_tables(net, seat_values=values))
    assert played == pytest.approx(rm.expected_revenue(net, rm.policies.bid_price(net, prices)))
    fares = pd.DataFrame({"product": net.products, "adjusted_fare": [5, 0, -1, None, -0.001, 2]})
    assert from_tables(net, adjusted_fares=fares).offer(1) == (*net.products[:2], net.products[5])


def changed(table, column, cell):
    table = table.astype({column: object})
    table.loc[1, column] = cell
    return table


def test_bad_tables_are_refused_with_their_cause():
    net = inn(DATES)
    controls = rm.controls(net, policy="decomposition")
    values, fares, levels = controls.seat_values, controls.adjusted_fares, controls.closing_levels
    later = rm.controls(net, "2027-03-04", policy="decomposition").seat_values
    periods = pd.DataFrame({"resource": ["Rooms"], "first_period": 1, "last_period": 9, 1: 0})
    for name, table, cause in [
        ("seat_values", "values.csv", "pd.read_csv"),
        ("seat_values", values[:0], "no rows"),
        ("seat_values", fares, "no column 'resource'"),
        ("seat_values", values.drop(columns="to_date"), "no column 'to_date'"),
        ("seat_values", values.drop(columns=1), "no column 1"),
        ("seat_values", values.assign(note=1), "'note'.*number of units"),
        ("seat_values", values.drop(index=2), "gap.*'Rooms'.*2027-03-03"),
        ("seat_values", values[:-1], "gap.*2027-03-12"),
        ("seat_values", later, "gap.*net.starting"),
        ("seat_values", pd.concat([values, values[3:4]]), "overlap.*2027-03-04"),
        ("seat_values", periods, "covers periods 1 to 9"),
        ("seat_values", changed(values, 3, np.nan), "NaN.*column '3' at position 1"),
        ("seat_values", changed(values, 3, -1), "0 or more"),
        ("seat_values", changed(values, 3, "12,5"), "'12,5'.*finite number"),
        ("seat_values", changed(values, "from_date", "02/03/2027"), "such as 2027-03-01"),
        ("seat_values", changed(values, "from_date", pd.NaT), "NaN.*Give a date"),
        ("seat_values", changed(values, "from_date", "2027-03-09"), "ends before it begins"),
        ("seat_values", changed(values, "resource", "Room"), "Did you mean 'Rooms'"),
        ("adjusted_fares", fares[fares["product"] == "Rack"], "no product 'Saver'"),
        ("adjusted_fares", changed(fares, "adjusted_fare", np.inf), "finite"),
        ("adjusted_fares", changed(fares, "product", None), "no name"),
        ("closing_levels", levels[:1], "no product 'Rack' on 'Rooms'"),
        ("closing_levels", levels.assign(from_day=1), "'from_day'.*no effect"),
        ("closing_levels", changed(levels, "closes_at", np.nan), "NaN.*whole number"),
        ("closing_levels", changed(levels, "closes_at", 2.5), "whole number"),
    ]:
        with pytest.raises(rm.InputError, match=f"{name}.*{cause}"):
            from_tables(net, **{name: table})
    with pytest.raises(rm.InputError, match="No table"):
        from_tables(net)
    with pytest.raises(rm.InputError, match="two rules"):
        from_tables(net, seat_values=values, closing_levels=levels)
    with pytest.raises(rm.InputError, match=r"could mean '01' or '1'.*dtype=str"):
        from_tables(inn(names=("01", "1", "Rooms")), closing_levels=levels.assign(product=1))


def test_where_bookings_are_lost_seat_values_are_read_at_the_nearest_free_unit():
    net = case("no_shows")  # 10 rooms, a fare of 100, and half the bookings show
    values = pd.DataFrame({"resource": ["Rooms"], -2: [100.01], -1: [100.0], 3: [0.0]})
    fares = pd.DataFrame({"product": ["Flex"], "adjusted_fare": [100.0]})
    policy = from_tables(net, seat_values=values, adjusted_fares=fares)
    is_open = [bool(policy.offer(1, booked={"Flex": n})) for n in (0, 22, 23, 24, 60)]
    assert is_open == [True, True, True, False, False]  # 23 leave -1.5 free, which rounds up
    with pytest.raises(rm.InputError, match="no column 0 or below"):
        from_tables(net, seat_values=values[["resource", 3]])
    alone = from_tables(net, adjusted_fares=fares)
    assert [alone.offer(1, booked={"Flex": n}) for n in (9, 10)] == [("Flex",), ()]


def test_tables_that_overbook_play_the_same_from_a_workbook(tmp_path):
    controls = rm.controls(case("late_fee"), 5, booked={"Flex": 160}, policy="decomposition")
    controls.save(tmp_path / "out.xlsx")
    assert controls.closing_levels["closes_at"].item() < 0
    assert_plays_as(controls, *read_back(tmp_path / "out.xlsx"))
