"""Reading the network for a command, and all that `check` prints. No solver is loaded."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import rmlib as rm
from rmlib.cli.console import note, say, say_json, say_table
from rmlib.cli.failures import with_flags
from rmlib.model import Network


class Loaded(NamedTuple):
    path: Path
    net: Network
    warnings: list[str]

    def record(self) -> dict[str, Any]:
        """The fields with which every JSON answer begins."""
        return {"ok": True, "network": self.net._counts(), "warnings": self.warnings}


def load(path: Path, encoding: str | None, decimal: Any) -> Loaded:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", rm.InputWarning)
        net = rm.read_network(path, encoding=encoding, decimal=decimal)
    texts = [with_flags(str(w.message)) for w in caught if issubclass(w.category, rm.InputWarning)]
    for text in texts:
        note(f"Warning: {text}")
    return Loaded(path, net, texts)


def say_size(loaded: Loaded, as_json: bool) -> None:
    if as_json:
        return say_json(loaded.record())
    count = len(loaded.warnings)
    warned = f"{count:,} warning{'s' * (count != 1)}" if count else "no warnings"
    say(f"{loaded.path} has no faults and {warned}.")
    say()
    sizes = loaded.net._counts()
    say_table(list(sizes), [[f"{size:,}" for size in sizes.values()]], left=())
