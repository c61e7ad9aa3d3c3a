"""The first run on a machine: saying that it compiles, and compiling on a second core too.

numba compiles one function at a time in a process. So while the command compiles what it needs
first, this module, run as a second process, puts what it will need last into the cache on disk.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import joblib
from numba.core import event

import rmlib as rm
from rmlib.cli.console import progress
from rmlib.solving.workers import follow_parent

# At Python's usual pace, its collector spends seconds on the compiler's many small objects.
OBJECTS_PER_COLLECTION = 100_000


class _FirstCompile(event.Listener):
    """numba raises this event only for a kernel that it did not find on disk."""

    def __init__(self, ahead: tuple[str, ...]) -> None:
        self.ahead, self.told = ahead, False
        self.helper: subprocess.Popen[bytes] | None = None

    def on_start(self, event: event.Event) -> None:
        if self.told:
            return
        self.told = True
        progress("Compiling for this machine. That can take a minute, and is kept for next time.")
        if self.ahead and joblib.cpu_count() > 1:
            # -P keeps the user's own files in this folder from standing in for modules.
            words = [sys.executable, "-P", "-m", __name__, str(os.getpid()), *self.ahead]
            quiet = subprocess.DEVNULL
            self.helper = subprocess.Popen(words, stdin=quiet, stdout=quiet, stderr=quiet)

    def on_end(self, event: event.Event) -> None:
        """The next step's own line says that it is over."""


@contextmanager
def compiling(*ahead: str) -> Iterator[None]:
    """`ahead` names the later steps, from `STEPS`, whose kernels the second core should take."""
    listener, thresholds = _FirstCompile(ahead), gc.get_threshold()
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    try:
        with event.install_listener("numba:compile", listener):
            yield
    finally:
        gc.set_threshold(*thresholds)
        if listener.helper:
            listener.helper.kill()
            listener.helper.wait()


STEPS = {
    "simulate": lambda net: rm.simulate(net, {"": rm.policies.offer_all(net)}, streams=2),
    "affine": lambda net: rm.bounds.affine(net),
    "optimum": lambda net: rm.bounds.optimum(net),
    "re-solve": lambda net: rm.simulate(net, {"": rm.policies.bid_price(net, resolves=2)}, 20),
    "controls": lambda net: rm.controls(net, policy="bid-price").tables(),
}

if __name__ == "__main__":
    follow_parent(int(sys.argv[1]))
    with compiling():
        for step in sys.argv[2:]:
            STEPS[step](rm.instances.parallel_flights(alpha=0.1))
