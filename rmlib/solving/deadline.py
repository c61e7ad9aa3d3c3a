"""Time limits."""

import math
from time import monotonic

from rmlib.errors import require_amount

SECONDS_PER_ENTRY = 5e-7  # of an LP's matrix: less than building and solving it take


class Deadline:
    """The moment `seconds` from now; never, for `None`."""

    def __init__(self, seconds: float | None = None) -> None:
        if seconds is not None and seconds != math.inf:
            require_amount("time_limit", seconds)
        self._end = math.inf if seconds is None else monotonic() + seconds

    @property
    def remaining(self) -> float:
        return max(0.0, self._end - monotonic())

    def share(self, part: float) -> "Deadline":
        """An earlier deadline, after this part of the time that remains."""
        return Deadline(part * self.remaining)

    def allows(self, entries: float) -> bool:
        """Whether an LP of this many entries is worth building, which cannot be interrupted."""
        return self.remaining > SECONDS_PER_ENTRY * entries

    @property
    def passed(self) -> bool:
        return self.remaining == 0
