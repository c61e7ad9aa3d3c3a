"""Decisions looked up, in logit markets whose products all use the same resources.

There every sale costs the same, so the best offer depends on that one cost. As the cost rises
the market climbs a ladder of offer sets, whose rungs are the pieces of its envelope.
"""

from typing import NamedTuple

import numpy as np

from rmlib.assortment.choice_kernels import chance, chance_key
from rmlib.assortment.scratch import Scratch
from rmlib.compiled.kernel_cache import kernel
from rmlib.compiled.packed import Demand, Supply
from rmlib.recursions.envelope_kernels import Bench, add_envelope, best_line

HEAD = 2  # a rung begins with the cost up to which it holds, and the fare expected of a customer


class Ladders(NamedTuple):
    """After its head, a rung has the running sum of a segment's chances of buying each product."""

    start: np.ndarray  # by block and segment: its first rung, or -1 without a ladder
    rungs: np.ndarray
    lowest: float  # the cost from which they hold: a little below 0, for the rule on ties


@kernel
def build_ladders(
    d: Demand, w: Scratch, s: Supply, b: Bench, markets: np.ndarray, rates: np.ndarray,
    lowest: float,
) -> Ladders:  # fmt: skip
    start, rungs = np.full(rates.shape, -1), [0.0]
    for product in range(len(s.fares)):
        b.base[product], b.needs[product] = s.fares[product] - lowest, True
    for block in range(len(rates)):
        for market in markets:
            corners = [(0.0, 0.0)]
            add_envelope(d, w, b, market, rates[block], 1.0, np.zeros(4), corners)
            corners.append((np.inf, 0.0))
            for segment in d.segments[d.segment_start[market] : d.segment_start[market + 1]]:
                start[block, segment] = len(rungs)
                for k in range(1, len(corners)):
                    inside = (corners[k - 1][0] + corners[k][0]) / 2
                    best_line(d, w, b, market, rates[block], inside)
                    head, key, sold = len(rungs), chance_key(d, segment, b.offer), 0.0
                    rungs.append(corners[k][0] + lowest)
                    rungs.append(0.0)
                    for entry in range(d.entry_start[segment], d.entry_start[segment + 1]):
                        share = chance(d, segment, entry, b.offer, key)
                        rungs[head + 1] += share * s.fares[d.entry_product[entry]]
                        sold += share
                        rungs.append(sold)
    return Ladders(start, np.array(rungs), lowest)
