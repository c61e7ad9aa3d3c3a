"""Reading and writing networks.

Every source (`csv`, `excel`, `frames`, `topaloglu`) becomes the same `tables` of text `cells`,
and one set of `checks` turns those into a network. `reading` and `writing` hold the public calls.
"""

from rmlib.io.checks.days import read_day
from rmlib.io.checks.suspicions import suspicions
from rmlib.io.frames import to_frames
from rmlib.io.reading import from_frames, read_booked, read_network, read_remaining
from rmlib.io.writing import write_network, write_tables

__all__ = [
    "from_frames",
    "read_booked",
    "read_day",
    "read_network",
    "read_remaining",
    "suspicions",
    "to_frames",
    "write_network",
    "write_tables",
]
