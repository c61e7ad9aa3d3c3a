"""Reading and writing networks.

Every source becomes the same five `Table`s of text cells, and one set of checks turns those
into a network: source (`csv`, `excel`, `frames`, `topaloglu`), table (`tables`, `matrix`),
network (`checks`).
"""

from rmlib.io.checks.suspicions import suspicions
from rmlib.io.days import read_day
from rmlib.io.network_tables import to_frames
from rmlib.io.reading import from_frames, read_network
from rmlib.io.remaining import read_remaining
from rmlib.io.writing import write_network, write_tables

__all__ = [
    "from_frames",
    "read_day",
    "read_network",
    "read_remaining",
    "suspicions",
    "to_frames",
    "write_network",
    "write_tables",
]
