"""Strauss and Talluri's Proposition 2: on a forest, an SDCP+ solution is a CDLP solution.

Walk down each tree. A segment meets all the earlier ones in a single intersection, and the
product cuts make both sides show each subset of it for the same share of the time. So its offer
sets can be laid alongside the plan so far, subset by subset, and joined where they overlap.
"""

from collections import defaultdict

import networkx as nx
import numpy as np
import pandas as pd

from rmlib.bounds.schedule import NEGLIGIBLE, Play, schedule_frame
from rmlib.bounds.segment_based import SdcpBound
from rmlib.errors import InputError
from rmlib.formulations.cuts import SegmentSolution
from rmlib.model.intersection import position_graph
from rmlib.model.subsets import members

UNMATCHED = 1e-5  # the share of a phase that may find no partner through solver noise

Plan = dict[frozenset[int], float]  # the share of each offer set


def merged_schedule(bound: SdcpBound) -> pd.DataFrame:
    """One schedule for all segments that earns an SDCP+ bound, laid out as `cdlp(net).schedule`.

    The intersection graph must be a forest, and the solution must satisfy every product cut.

    >>> bound = rm.bounds.sdcp(rm.instances.buy_up_chain(), product_cuts="all")
    >>> list(rm.bounds.merged_schedule(bound).columns)
    ['start', 'duration', 'products']
    """
    if not isinstance(bound, SdcpBound):
        raise InputError(
            f"merged_schedule needs an SDCP bound, not {type(bound).__name__}. "
            'Give rm.bounds.sdcp(net, product_cuts="all").'
        )
    net = bound.solution.space.net
    plays = [
        Play(phase, share, np.array(sorted(offer), dtype=np.int64))
        for phase in range(len(net.phases))
        for offer, share in _merged_plan(bound.solution, phase).items()
    ]
    return schedule_frame(net, net.phases, plays)


def _merged_plan(solution: SegmentSolution, phase: int) -> Plan:
    space, net = solution.space, solution.space.net
    segments = net.markets[net.phases[phase].market].segments
    # Sale windows split a segment into parts, which overlap but never arrive together.
    present = (net.phases[phase].customers > 0) | (not (net.sale_windows or net.dates))
    shape = [each if here else () for each, here in zip(space.shapes[phase], present, strict=True)]
    graph = position_graph(shape)
    if not nx.is_forest(graph):
        cycle = [net.segments[segments[n]] for n, _ in nx.find_cycle(graph) if n < len(segments)]
        raise InputError(
            f"The intersection graph has a cycle through the segments {cycle}, and the merge "
            "needs a forest. Use rm.bounds.cdlp(net).schedule."
        )
    plan: Plan = {frozenset(): 1.0}
    placed: set[int] = set()
    for node in nx.dfs_preorder_nodes(graph):
        for position in graph.nodes[node].get("segments", ()):
            if not present[position]:
                continue
            considered = net.considered[segments[position]].tolist()
            shares = solution.cohort(space.first_cohort[phase] + position)
            offers = {
                frozenset(members(mask, considered)): float(shares[mask])
                for mask in np.flatnonzero(shares > NEGLIGIBLE).tolist()
            }
            plan = _join(plan, offers, placed.intersection(considered))
            if sum(plan.values()) < 1 - UNMATCHED:
                raise InputError(
                    f"Segment {net.segments[segments[position]]!r} and its neighbours see their "
                    "shared products at different times, so the solution breaks a product cut. "
                    'Give rm.bounds.sdcp(net, product_cuts="all").'
                )
            placed.update(considered)
    return plan


def _join(plan: Plan, offers: Plan, shared: set[int]) -> Plan:
    """Pair off the offer sets of two plans that agree on the shared products."""
    waiting = defaultdict(list)
    for offer, share in offers.items():
        waiting[offer & shared].append((offer, share))
    joined: Plan = {}
    for offer, left in plan.items():
        partners = waiting[offer & shared]
        while partners and left > NEGLIGIBLE:
            partner, share = partners.pop()
            joined[offer | partner] = min(left, share)
            if share - left > NEGLIGIBLE:
                partners.append((partner, share - left))
            left -= share
    return joined
