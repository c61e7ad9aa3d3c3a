"""The one door for networks on disk."""

from rmlib.errors import InputError
from rmlib.io.checking import network_from_tables
from rmlib.io.folder import read_folder
from rmlib.io.paths import PathLike, checked_path
from rmlib.io.topaloglu import read_topaloglu
from rmlib.model import Network


def read_network(path: PathLike) -> Network:
    """Read a folder of five CSV files, or a `.txt` file in Topaloglu's format.

    Raises `InputError` with every fault found, each with its file, row, value and fix.
    """
    source = checked_path(path)
    faults: list[str] = []
    try:
        if source.is_dir():
            tables = read_folder(source, faults)
        elif not source.exists():
            raise InputError(f"There is no folder or file {str(source)!r}. Correct the path.")
        elif source.suffix.lower() == ".txt":
            tables = read_topaloglu(source, faults)
        else:
            raise InputError(
                f"{str(source)!r} is not a network. Give the folder that holds the five CSV "
                "files, or a .txt file in Topaloglu's format."
            )
    except OSError as error:
        raise InputError(
            f"{str(source)!r} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from error
    return network_from_tables(tables, faults)
