"""Reading and writing networks.

Every source becomes the same five `Table`s of text cells, and one set of checks turns those
into a network: bytes (`decoding`), grid (`delimited`), table (`tables`), network (`checking`).
"""

from rmlib.io.frames import to_frames
from rmlib.io.reading import read_network
from rmlib.io.writing import write_network

__all__ = ["read_network", "to_frames", "write_network"]
