"""The variables of the κSDCP: a distribution over the offer sets of each group of segments.

As in the SDCP, a cohort is one segment in one phase. Each cohort has a revenue z and an allotment y
of every resource of its market. A group is up to κ cohorts of one phase. Only groups that shared
products hold together are listed, because the others' constraints follow from those of their parts.
"""

from collections.abc import Iterator

import numpy as np

from rmlib.bounds.magnitudes import money_unit
from rmlib.bounds.offer_tables import segment_table
from rmlib.bounds.segment_based.segment_space import Shape, market_shape
from rmlib.compiled.packed import market_resources
from rmlib.errors import InputError
from rmlib.model.network import Network
from rmlib.model.subsets import MAX_COLUMNS, project, require_enumerable
from rmlib.solving.matrices import block_diagonal, selection, span_sums, sums

MAX_GROUPS = 20_000
_INSTEAD = "fewer `segments`, or rm.bounds.cdlp, which generates its offer sets"

Group = tuple[tuple[int, ...], np.ndarray]  # positions within a market: segments, products


class JointSpace:
    """Group g has `w[start[g]:start[g + 1]]`, and the rows of `A` from `first_row[g]`.

    An entry is one product of one cohort of one group. `P @ w` is the chance that a customer of
    `entry_cohort` buys it. From the entries' sales, `r` gives each group's revenue in `unit`s of
    money, and `A` its use of each resource.
    """

    def __init__(self, net: Network, largest: int) -> None:
        cohorts, pooled, tables, bought, usage = [], [], [], [], []
        entry_cohort: list[int] = []
        y_cohort: list[int] = []
        y_resource: list[int] = []
        first_cohort = 0
        for phase, groups in zip(net.phases, _groups_by_phase(net, largest), strict=True):
            market = net.markets[phase.market]
            resources = market_resources(net)[phase.market]
            incidence = net.incidence[:, market.products][resources].toarray()
            count, width = len(market.segments), len(resources)
            allotments = len(y_cohort) + np.arange(count * width).reshape(count, width)
            y_cohort += np.repeat(first_cohort + np.arange(count), width).tolist()
            y_resource += resources.tolist() * count
            for members, products in groups:
                segments = market.segments[list(members)]
                considered, union = [net.considered[s] for s in segments], market.products[products]
                shown = zip(segments, considered, strict=True)
                tables.append(
                    np.hstack([segment_table(net, s)[project(union, c)] for s, c in shown]).T
                )
                cohorts.append(first_cohort + np.array(members))
                entry_cohort += np.repeat(cohorts[-1], [len(c) for c in considered]).tolist()
                bought.append(np.concatenate(considered))
                usage.append(incidence[:, market.products.searchsorted(bought[-1])])
                pooled += list(allotments[list(members)].T)
            first_cohort += count
        self.start = np.cumsum([0, *(table.shape[1] for table in tables)])
        self.net, self.size = net, int(self.start[-1])
        self.first_row = np.cumsum([0, *map(len, usage)])
        self.entry_cohort, self.y_cohort = np.array(entry_cohort, int), np.array(y_cohort, int)
        self.P = block_diagonal(tables)
        self.unit = money_unit(net)
        self.r = block_diagonal([net.fares[None, products] / self.unit for products in bought])
        self.A = block_diagonal(usage)
        self.sum_z_by_group = sums(cohorts, first_cohort)
        self.sum_y_by_group = sums(pooled, len(y_cohort))  # one row for each resource
        self.sum_y_by_resource = selection(np.array(y_resource, int), len(net.resources)).T
        self.sum_over_sets = span_sums(self.start)


def connected_groups(shape: Shape, largest: int) -> Iterator[Group]:
    """A market's connected groups of up to `largest` segments, smallest first."""
    considering: dict[int, list[int]] = {}
    for segment, products in enumerate(shape):
        for product in products:
            considering.setdefault(product, []).append(segment)
    queue: list[tuple[int, ...]] = [(segment,) for segment in range(len(shape))]
    seen = set(queue)
    for members in queue:
        union = sorted({product for segment in members for product in shape[segment]})
        yield members, np.array(union)
        if len(members) < largest and len(queue) <= MAX_GROUPS:  # past that, the caller refuses
            for other in sorted({s for product in union for s in considering[product]}):
                if (grown := tuple(sorted({*members, other}))) not in seen:
                    seen.add(grown)
                    queue.append(grown)


def _groups_by_phase(net: Network, largest: int) -> list[list[Group]]:
    """Every phase's groups. Stops counting as soon as they are too many."""
    found: list[list[Group]] = []
    sizes, columns = [], 0
    for phase in net.phases:
        found.append([])
        for group in connected_groups(market_shape(net, phase.market), largest):
            found[-1].append(group)
            sizes.append(len(group[1]))
            columns += 2 ** sizes[-1]
            if columns > MAX_COLUMNS:
                require_enumerable(sizes, f"The {largest}SDCP", _INSTEAD)
            if len(sizes) > MAX_GROUPS:
                raise InputError(
                    f"The {largest}SDCP would list more than {MAX_GROUPS:,} groups of segments. "
                    f"Use {_INSTEAD}."
                )
    return found
