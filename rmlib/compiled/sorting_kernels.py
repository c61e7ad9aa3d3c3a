"""A sort for kernels. numba's own takes seconds to compile."""

import numpy as np

from rmlib.compiled.kernel_cache import kernel


@kernel
def rising_order(keys: np.ndarray) -> np.ndarray:
    """`np.argsort`, by Shell's method."""
    order, gap = np.zeros(len(keys), np.int64), len(keys)
    for position in range(len(keys)):
        order[position] = position
    while gap > 1:
        gap = max(gap * 5 // 11, 1)
        for last in range(gap, len(keys)):
            moved, position = order[last], last
            while position >= gap and keys[order[position - gap]] > keys[moved]:
                order[position] = order[position - gap]
                position -= gap
            order[position] = moved
    return order
