"""Time limits."""

import math
from time import monotonic

from rmlib.errors import require_amount


class Deadline:
    """The moment `seconds` from now; never, for `None`."""

    def __init__(self, seconds: float | None = None) -> None:
        if seconds is not None and seconds != math.inf:
            require_amount("time_limit", seconds)
        self._end = math.inf if seconds is None else monotonic() + seconds

    @property
    def remaining(self) -> float:
        return max(0.0, self._end - monotonic())

    @property
    def passed(self) -> bool:
        return self.remaining == 0
