import re

import pytest

import rmlib as rm

TINY = """\
# periods
2
# flights
2
1 0 3
0 2 4
# itineraries
2
1 0 0 24.5
1 2 1 50.0

0\t[ 1 0 0 ]\t0.25\t[ 1 2 1 ]\t5.0E-1
1\t[ 1 0 0 ]\t0.125\t[ 1 2 1 ]\t0.0
"""
EXPECTED = rm.Network(
    {"1-0": 3, "0-2": 4},
    {"1-0 class 0": (24.5, ["1-0"]), "1-2 class 1": (50, ["1-0", "0-2"])},
    {
        "1-0 class 0": rm.Segment(rm.MNL({"1-0 class 0": 1}, 0), [0.25, 0.125]),
        "1-2 class 1": rm.Segment(rm.MNL({"1-2 class 1": 1}, 0), [0.5, 0]),
    },
)


def read_text(tmp_path, text, encoding="utf-8"):
    (tmp_path / "tiny.txt").write_bytes(text.encode(encoding))
    return rm.read_network(tmp_path / "tiny.txt")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("old", "new"), [("", ""), ("\n", "\r\n"), ("\n", " \r"), ("[ ", "["), ("\t", "  ")]
)
def test_reads_the_network(old, new, encoding, tmp_path):
    assert read_text(tmp_path, TINY.replace(old, new), encoding) == EXPECTED


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("periods\n2", "periods\n3", "line 2: the number of periods is '3', but the file lists 2"),
        ("flights\n2", "flights\nx", "line 4: the number of flights is 'x'"),
        ("1 0 3", "1 0 -3", "line 5: capacity is '-3'"),
        ("0 2 4", "0 2", "line 6: '0 2' does not read as 'from to capacity'"),
        ("0 2 4", "1 0 4", "line 6: the resource '1-0' is already in line 5"),
        ("0 2 4", "0 3 4", "line 10: the resource '0-2' is unknown"),
        ("0 2 4", "2 2 4", "line 6: the trip starts and ends at node 2"),
        ("24.5", "free", "line 9: fare is 'free'"),
        ("1 2 1 50.0", "1 0 0 50.0", "line 10: the product '1-0 class 0' is already in line 9"),
        ("0.25", "0.75", "line 12: the rates of period 1 sum to 1.25"),
        ("0.25", "-0.25", "line 12: rate is '-0.25'"),
        ("\t0.25", "", "line 12: '[ 1 0 0 ] [' is not a request"),
        ("\n1\t", "\n0\t", "line 13: the period is '0' where 1 is due"),
        ("[ 1 2 1 ]\t0.0", "[ 1 2 7 ]\t0.0", "line 13: the itinerary '1-2 class 7' is unknown"),
        ("[ 1 2 1 ]\t0.0", "[ 1 0 0 ]\t0.0", "line 13: segment '1-0 class 0' has a rate for"),
        ("\t[ 1 2 1 ]\t0.0", "", "line 13: the itinerary '1-2 class 1' has no probability"),
        (TINY, "", "is not in Topaloglu's format"),
        ("# periods", "Periods in all", "is not in Topaloglu's format"),
    ],
)
def test_a_fault_names_its_line(old, new, message, tmp_path):
    with pytest.raises(rm.InputError, match=r"tiny\.txt,? " + re.escape(message)):
        read_text(tmp_path, TINY.replace(old, new))


def test_all_faults_come_at_once(tmp_path):
    text = TINY.replace("1 0 3", "1 0 x").replace("50.0", "-1").replace("\n1\t", "\n5\t")
    with pytest.raises(rm.InputError) as caught:
        read_text(tmp_path, text)
    assert sorted(int(re.search(r"line (\d+)", f)[1]) for f in caught.value.faults) == [5, 10, 13]


def test_a_file_cut_off_anywhere_is_refused(tmp_path):
    for end in range(TINY.rindex("\t")):
        with pytest.raises(rm.InputError):
            read_text(tmp_path, TINY[:end])


@pytest.mark.filterwarnings("error")
def test_public_instances_agree_with_their_file_names(public):
    paths = sorted((public / "independent_demand").glob("rm_*.txt"))
    assert len(paths) == 6
    for path in paths:
        periods, spokes, load, _ = map(float, path.stem.split("_")[1:])
        net = rm.read_network(path)
        sizes = (net.periods, len(net.resources), len(net.products))
        assert sizes == (periods, 2 * spokes, 2 * spokes * (spokes + 1))
        demand = sum(net.rates(period) for period in range(1, net.periods + 1))
        assert (net.incidence @ demand).sum() / net.capacity.sum() == pytest.approx(load, abs=0.02)
