"""Damaged input gives a network or an InputError, and nothing else."""

import os
import random
from decimal import Decimal

import pytest

import rmlib as rm

pytestmark = pytest.mark.filterwarnings("ignore::rmlib.InputWarning")

ROUNDS = int(os.environ.get("RMLIB_FUZZ_ROUNDS", "120"))
PIECES = [
    b"", b"9" * 30, b"e999", b"1,200", b"1.000", b"sep=", b"\xff\xfe", "€".encode(), b"_xD800_",
    b' t="s"', b' s="9"', b"<f/>", b'<mergeCell ref="A2:A9"/>', b"<rPh/>", b"nan",
    *(bytes([byte]) for byte in b"\"',;\n\r\0\xe9\x81-+%$[] 01"),
]  # fmt: skip
VALUES = [None, "", "x", "1,200", "5%", "+", -1, 0, 7, 0.5, 1e308, 10**400, 1j, b"a", (1,), {}]
VALUES += [True, Decimal("1.5"), float("inf"), "\ud800"]
TOPALOGLU = b"2\n1\n1 0 3\n1\n1 0 0 24.5\n0 [ 1 0 0 ] 0.25\n1 [ 1 0 0 ] 0.125\n"


def damaged(rng, original):
    data = bytearray(original)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data))
        data[at : at + rng.randint(0, 3)] = rng.choice([*PIECES, rng.randbytes(2)])
    return bytes(data)


def fuzz(attempt):
    rng = random.Random(0)
    outcomes = set()
    for _ in range(ROUNDS):
        try:
            outcomes.add(type(attempt(rng)))
        except rm.InputError:
            outcomes.add(rm.InputError)
    assert outcomes == {rm.Network, rm.InputError}


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_csv_bytes(encoding, clean, read):
    files = {name: text.encode(encoding) for name, text in clean.items()}

    def attempt(rng):
        name = rng.choice(list(files))
        return read(
            files
            | {name: damaged(rng, rng.choice([files[name]] * 4 + [clean[name].encode("utf-16")]))}
        )

    fuzz(attempt)


@pytest.mark.parametrize("name", ["net.txt", "net.xlsx"])
def test_file_bytes(name, parts, save, tmp_path):
    original = TOPALOGLU if name == "net.txt" else save(parts).read_bytes()

    def attempt(rng):
        (tmp_path / name).write_bytes(damaged(rng, original))
        return rm.read_network(tmp_path / name)

    fuzz(attempt)


def test_workbook_parts(parts, save):
    def attempt(rng):
        name = rng.choice(list(parts))
        others = {other: data for other, data in parts.items() if other != name}
        kept = {name: damaged(rng, parts[name])} if rng.random() < 0.9 else {}
        return rm.read_network(save(others | kept))

    fuzz(attempt)


def test_workbook_cells(parts, save):
    def attempt(rng):
        name = f"xl/worksheets/sheet{rng.randint(2, 6)}.xml"
        pieces = parts[name].split(b"<v>")
        at = rng.randrange(1, len(pieces))
        value, end, rest = pieces[at].partition(b"</v>")
        pieces[at] = rng.choice([rng.choice(PIECES), value + b"0"]) + end + rest
        return rm.read_network(save(parts | {name: b"<v>".join(pieces)}))

    fuzz(attempt)


def test_frame_cells(expected):
    frames = rm.to_frames(expected)

    def attempt(rng):
        name = rng.choice(list(frames))
        frame = frames[name].astype(object)
        frame.iat[tuple(map(rng.randrange, frame.shape))] = rng.choice(VALUES)
        return rm.from_frames(frames | {name: frame})

    fuzz(attempt)


@pytest.mark.parametrize("is_meant", [True, False])
def test_optional_columns_and_tables(is_meant, clean, read):
    added = {
        "resources": "resource,capacity,date,denied_cost\nZürich,30,15,2000\nNoon,1200,,900\n",
        "products": "product,fare,resources,terms\n007,800,Zürich,A\nCafé flex,450.5,Noon,\n",
        "cancellations": "terms,days_before,lost,refund\nA,0,10%,0\nA,5,0.25,1\n" * is_meant,
        "bookings": "product,bookings\n007,31\nCafé flex,2\n",
    }

    def attempt(rng):
        name = rng.choice([name for name in added if added[name]])
        return read(clean | added | {name: damaged(rng, added[name].encode())})

    fuzz(attempt)
