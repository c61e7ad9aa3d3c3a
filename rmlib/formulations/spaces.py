"""What each entry of a formulation's variables stands for, and the matrices that add them up.

A cohort is one segment in one phase. Cohorts run phase by phase, and within a phase in the order
of the market's segments. An entry is one product that a cohort, or a segment, considers.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import combinations
from typing import NamedTuple, TypeAlias, cast

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy import sparse

from rmlib.errors import InputError, did_you_mean, refuse, require_count
from rmlib.formulations.enumeration import market_columns, offer_sets, segment_table
from rmlib.model.choice import MNL
from rmlib.model.solvable import Solvable, market_resources, require_solvable
from rmlib.model.subsets import MAX_COLUMNS, membership, project, require_enumerable
from rmlib.solving.magnitudes import money_unit
from rmlib.solving.matrices import block_diagonal, ragged, selection, span_sums, sums

Customers: TypeAlias = "np.ndarray | cp.Parameter"  # by cohort; a parameter when demand is sampled
Shape = tuple[tuple[int, ...], ...]  # by segment: its products' positions within the market

MAX_GROUPS = 20_000  # of the κSDCP
MAX_COUNTS = 2**16  # of RLP's integer variables
LEAST_NO_PURCHASE = 1e-15  # of a segment's weights; any less is lost in their sum
_GENERATED = "rm.bounds.cdlp, which generates its offer sets"


class Group(NamedTuple):
    """Segments of one phase that are shown the same offer set, out of `products`."""

    phase: int
    segments: np.ndarray
    products: np.ndarray


class OfferSpace:
    """A column for every offer set: group g has `start[g]` to `start[g + 1]`, in mask order."""

    def __init__(self, net: Solvable, groups: list[Group], what: str, instead: str) -> None:
        require_solvable(net)
        sizes = [len(group.products) for group in groups]
        require_enumerable(sizes, what, instead)
        self.net, self.groups = net, groups
        self.start = np.cumsum([0, *(2**size for size in sizes)])
        self.size, self.sum_over_sets = int(self.start[-1]), span_sums(self.start)
        self._free_shares: dict[object, cp.Variable] = {}

    def sets_containing(self, group: int, products: Sequence[int]) -> np.ndarray:
        """The columns of a group's offer sets that contain all these products."""
        return self.start[group] + supersets(tuple(self.groups[group].products.tolist()), products)

    def shown(
        self, shares: cp.Variable, segment: str, names: list[str], period: int | None
    ) -> cp.Expression:
        """`Formulation.offered`, from the shares of the columns."""
        net, parts = self.net, self._parts(segment, names)
        wanted = [net.products.index(name) for name in dict.fromkeys(names)]
        spans = [[1, net.periods], *net.sale_periods[wanted]]
        if period is not None:
            net.block_of(period)
            spans.append([period, period])
        first, last = np.max(spans, axis=0)[0], np.min(spans, axis=0)[1]
        on_sale = np.diff(np.clip(net.block_edges, first - 1, max(last, first - 1)))
        on_sale = on_sale / (net.periods if period is None else 1)
        # Windows split a segment into parts. Where none of them comes, all segments see the same
        # shop, so another speaks for it. That keeps cuts between segments valid.
        witnesses: dict[int, tuple[tuple[bool, bool], int]] = {}
        for number, (phase, segments, products) in enumerate(self.groups):
            if np.isin(wanted, products).all():
                own = np.intersect1d(segments, parts)
                rank = not len(own), not net.block_rates[net.phases[phase].blocks[0], own].any()
                witnesses[phase] = min((rank, number), witnesses.get(phase, (rank, number)))
        if not witnesses and on_sale.any():  # no customer ever meets them all, so the share is free
            free = cp.Variable(bounds=[0, on_sale.sum()], value=0.0)
            return self._free_shares.setdefault((frozenset(names), period), free)
        rows = sums([self.sets_containing(g, wanted) for _, g in witnesses.values()], self.size)
        periods = np.array([[on_sale[net.phases[phase].blocks].sum() for phase in witnesses]])
        return cp.sum(sparse.csr_array(periods) @ rows @ shares)

    def frame(self) -> pd.DataFrame:
        net = self.net
        rows = [
            (phase, tuple(net.segments[s] for s in segments), offer)
            for phase, segments, products in self.groups
            for offer in offer_sets(net.products[j] for j in products)
        ]
        return pd.DataFrame(rows, columns=["phase", "segments", "products"])

    def _parts(self, segment: str, names: list[str]) -> list[int]:
        origins, split = self.net.origins, self.net.segments
        parts = [k for k, (given, _) in enumerate(origins) if segment in (given, split[k])]
        if not parts:
            hint = did_you_mean(segment, dict(origins))
            raise InputError(f"There is no segment {segment!r}. Give one of net.segments.{hint}")
        considered = origins[parts[0]][1]
        refuse(
            [
                f"Segment {segment!r} does not consider {name!r}. Keep to the products of its "
                f"choice model.{did_you_mean(name, considered)}"
                for name in names
                if name not in considered
            ]
        )
        return parts


class MarketSpace(OfferSpace):
    """The CDLP's: each phase is a group. `lambda_P` has its expected sales by product."""

    def __init__(self, net: Solvable) -> None:
        markets = [net.markets[phase.market] for phase in net.phases]
        groups = [Group(k, market.segments, market.products) for k, market in enumerate(markets)]
        super().__init__(net, groups, "The CDLP as stated", 'rm.bounds.cdlp with method="auto"')
        self.lambda_P = _columns(net, [(phase.market, phase.customers) for phase in net.phases])

    @property
    def by_band(self) -> sparse.csc_array:
        """`lambda_P`, with each sale in the row of the band in which it is made."""
        net, sales = self.net, self.lambda_P
        if not net.overbooks:
            return sales
        begins = net.block_edges[[phase.blocks[0] for phase in net.phases]]
        passed = np.repeat(begins, np.diff(sales.indptr[self.start]))
        entries = sales.data, net.bands.at(passed, sales.indices), sales.indptr
        return sparse.csc_array(entries, (len(net.bands.product), self.size))


class BlockSpace(OfferSpace):
    """RLP's: each block of a phase is a group. `P` has one period's chances of a request."""

    def __init__(self, net: Solvable) -> None:
        cells = [(k, p.market, block) for k, p in enumerate(net.phases) for block in p.blocks]
        groups = [Group(k, net.markets[m].segments, net.markets[m].products) for k, m, _ in cells]
        if sum(2 ** len(group.products) for group in groups) > MAX_COUNTS:
            raise InputError(
                f"RLP would need more than {MAX_COUNTS:,} integer variables, one for each offer "
                "set of each market and block of equal arrival rates (the largest market has "
                f'{max(len(group.products) for group in groups)} products). Use prices="cdlp".'
            )
        super().__init__(net, groups, "RLP", _GENERATED)
        self.blocks = np.array([block for _, _, block in cells], dtype=np.int64)
        rates = [(m, net.block_rates[block, net.markets[m].segments]) for _, m, block in cells]
        self.P = _columns(net, rates)

    def periods_left(self, period: int) -> np.ndarray:
        """By group: its periods from this one on."""
        return np.diff(np.maximum(self.net.block_edges, period - 1))[self.blocks]


class SegmentSpace(OfferSpace):
    """The SDCP's: each cohort is a group. `P @ w` is the chance that a customer buys an entry."""

    def __init__(self, net: Solvable) -> None:
        self.first_cohort, self.segments = _cohorts(net)
        phases = np.repeat(np.arange(len(net.phases)), np.diff(self.first_cohort)).tolist()
        considered = [net.considered[segment] for segment in self.segments]
        groups = list(map(Group, phases, self.segments[:, None], considered))
        super().__init__(net, groups, "The SDCP", _GENERATED)
        self.shapes = [market_shape(net, phase.market) for phase in net.phases]
        starts, products = ragged(considered)
        self.entry_cohort = np.repeat(np.arange(len(groups)), np.diff(starts))
        self.sum_by_product = selection(products, len(net.products)).T
        self.P = block_diagonal([segment_table(net, segment).T for segment in self.segments])


class JointSpace(OfferSpace):
    """The κSDCP's: up to `largest` cohorts of one phase, held together by shared products.

    The constraints of other groups follow from those of their parts. Each cohort has an allotment
    y of every resource of its market. `P @ w` is the chance that a customer of `entry_cohort` buys
    an entry, group by group. From the entries' sales, `r` gives each group's revenue in `unit`s of
    money, and `A` its use of each resource, in the rows from `first_row[g]`.
    """

    def __init__(self, net: Solvable, largest: int) -> None:
        require_count("segments", largest, least=1)
        self.largest, self.unit = largest, money_unit(net)
        instead = f"fewer `segments`, or {_GENERATED}"
        super().__init__(net, _joint_groups(net, largest, instead), f"The {largest}SDCP", instead)
        first_cohort, _ = _cohorts(net)
        resources = [market_resources(net)[phase.market] for phase in net.phases]
        phases = np.repeat(np.arange(len(resources)), np.diff(first_cohort))  # by cohort
        y_start, y_resource = ragged([resources[phase] for phase in phases])
        cohorts, entries, pooled, tables, bought, usage = [], [], [], [], [], []
        for phase, segments, union in self.groups:
            market = net.markets[net.phases[phase].market]
            considered = [net.considered[segment] for segment in segments]
            shown = zip(segments, considered, strict=True)
            tables.append(np.hstack([segment_table(net, s)[project(union, c)] for s, c in shown]).T)
            cohorts.append(first_cohort[phase] + market.segments.searchsorted(segments))
            entries.append(np.repeat(cohorts[-1], [len(c) for c in considered]))
            bought.append(np.concatenate(considered))
            usage.append(net.incidence[:, bought[-1]].toarray()[resources[phase]])
            pooled += [y_start[cohorts[-1]] + k for k in range(len(resources[phase]))]
        self.first_row = np.cumsum([0, *map(len, usage)])
        self.entry_cohort = ragged(entries)[1]
        self.y_cohort = np.repeat(np.arange(first_cohort[-1]), np.diff(y_start))
        self.P, self.A = block_diagonal(tables), block_diagonal(usage)
        self.r = block_diagonal([net.fares[None, products] / self.unit for products in bought])
        self.sum_z_by_group = sums(cohorts, first_cohort[-1])
        self.sum_y_by_group = sums(pooled, len(y_resource))  # one row for each resource
        self.sum_y_by_resource = selection(y_resource, len(net.resources)).T
        alone = np.repeat([len(each) == 1 for each in cohorts], [len(each) for each in bought])
        self.sum_alone_by_product = selection(ragged(bought)[1], len(net.products)).T * alone


class Side(NamedTuple):
    """One cohort of every overlapping pair, pair after pair, in the symbols of SBLP+."""

    pick_shared: sparse.csr_array  # picks its sales of the shared products from x
    lambda_tau_P: sparse.csr_array  # λ_l τ w_lj / w_S for j in S, by shared product and subset
    w_S: np.ndarray  # by subset
    w_k: np.ndarray  # by subset, and then by product that the other cohort does not consider
    for_each_k: sparse.csr_array  # repeats a vector by subset, to go with w_k


class SalesSpace:
    """The SBLP's: the sales of each entry. Cohort l has those from `start[l]` to `start[l + 1]`."""

    def __init__(self, net: Solvable) -> None:
        self.net, self.customers, segments = net, expected_customers(net), _cohorts(net)[1]
        self.no_purchase, self.weights = _logit_weights(net, segments)
        self.start, self.products = ragged([net.considered[segment] for segment in segments])
        self.sum_by_cohort = span_sums(self.start)
        self.sum_by_product = selection(self.products, len(net.products)).T

    def pair_sides(self) -> list[Side]:
        """The first cohorts of the overlapping pairs and the second ones; nothing without pairs."""
        if not (pairs := list(overlapping(self.net))):
            return []
        firsts, seconds, shared = zip(*pairs, strict=True)
        require_enumerable(list(map(len, shared)), "SBLP+", "product_cuts=False, or rm.bounds.cdlp")
        return [self._side(cohorts, shared) for cohorts in (firsts, seconds)]

    def _side(self, cohorts: Sequence[int], shared: Sequence[Sequence[int]]) -> Side:
        picked, sales, w_S, w_k = [], [], [], []
        for cohort, products in zip(cohorts, shared, strict=True):
            entry_of = {self.products[e]: e for e in range(*self.start[cohort : cohort + 2])}
            picked.append([entry_of.pop(product) for product in products])
            weights = membership(len(products)) * self.weights[picked[-1]]
            total = self.no_purchase[cohort] + weights.sum(axis=1)
            sales.append(self.customers[cohort] * weights.T / np.where(total > 0, total, 1.0))
            w_S.append(total)
            w_k += [self.weights[list(entry_of.values())]] * len(total)
        starts, unshared = ragged(w_k, float)
        pick_shared = selection(np.concatenate(picked), len(self.weights))
        for_each_k = sparse.csr_array(span_sums(starts).T)
        return Side(pick_shared, block_diagonal(sales), np.concatenate(w_S), unshared, for_each_k)


class SegmentEntries:
    """The weak affine relaxations': in each period, the entries of every segment.

    A pair is a segment and a resource that it considers, and a link one resource of one entry.
    """

    def __init__(self, net: Solvable) -> None:
        self.net = net
        self.no_purchase, self.weights = _logit_weights(net, range(len(net.segments)))
        self.start, self.products = ragged(net.considered)
        self.segment = np.repeat(np.arange(len(net.segments)), np.diff(self.start))  # by entry
        self.by_segment = selection(self.segment, len(net.segments))
        self.by_product = selection(self.products, len(net.products))
        totals = self.weights @ self.by_segment
        for tiny in np.flatnonzero(self.no_purchase <= LEAST_NO_PURCHASE * totals):
            raise InputError(
                f"Segment {net.origins[tiny][0]!r} has a no-purchase weight of "
                f"{self.no_purchase[tiny]:g}. The weak affine bound measures the other weights "
                "against it, so it cannot be 0 or next to 0. Use rm.bounds.affine, which takes any "
                "choice model."
            )
        self.A = net.incidence[:, self.products]
        resource, self.link_entry = self.A.nonzero()
        links = np.column_stack([self.segment[self.link_entry], resource])
        pairs, inverse = np.unique(links, axis=0, return_inverse=True)
        self.link_pair = inverse.ravel()  # NumPy 2.0.0 gives a column
        self.pair_segment, self.pair_resource = pairs.T
        self.by_resource = selection(self.pair_resource, len(net.resources))

    @cached_property
    def using(self) -> sparse.csr_array:
        """Entries by pairs: 1 where the entry is the pair's segment's, and uses its resource."""
        ones = np.ones(len(self.link_entry)), (self.link_entry, self.link_pair)
        return sparse.csr_array(ones, (len(self.weights), len(self.pair_segment)))

    def share(self, rates: np.ndarray) -> np.ndarray:
        """By row of `rates` and pair: the segment's share of those who consider the resource."""
        rate = rates[:, self.pair_segment]
        return rate / np.where(rate > 0, (rate @ self.by_resource)[:, self.pair_resource], 1.0)

    def by_phase(self, blocks: np.ndarray, sales: cp.Expression) -> cp.Expression:
        """Sales by entry, with a row for each of `blocks`, as the entries of a `SalesSpace`."""
        totals = []
        for phase in self.net.phases:
            entries = np.flatnonzero(np.isin(self.segment, self.net.markets[phase.market].segments))
            totals.append(np.isin(blocks, phase.blocks).astype(float) @ sales[:, entries])
        return cp.hstack(totals)


def expected_customers(net: Solvable) -> np.ndarray:
    """The customers expected in each cohort."""
    return ragged([phase.customers for phase in net.phases], float)[1]


def market_shape(net: Solvable, market: int) -> Shape:
    segments, products = net.markets[market].segments, net.markets[market].products
    return tuple(tuple(products.searchsorted(net.considered[s]).tolist()) for s in segments)


@lru_cache(maxsize=64)
def overlaps(shape: Shape) -> list[tuple[tuple[int, int], tuple[int, ...]]]:
    """The pairs of a market's segments that share products, and those products."""
    pairs = sorted({pair for each in _takers(shape).values() for pair in combinations(each, 2)})
    return [((a, b), tuple(sorted(set(shape[a]) & set(shape[b])))) for a, b in pairs]


def overlapping(net: Solvable) -> Iterator[tuple[int, int, tuple[int, ...]]]:
    """Each two cohorts of one phase that share products, and those products."""
    for phase, first in zip(net.phases, _cohorts(net)[0].tolist(), strict=False):
        products = net.markets[phase.market].products
        for (a, b), shared in overlaps(market_shape(net, phase.market)):
            yield first + a, first + b, tuple(products[list(shared)].tolist())


def mask_of(considered: tuple[int, ...], products: Sequence[int]) -> int:
    return sum(1 << considered.index(product) for product in products)


def supersets(considered: tuple[int, ...], products: Sequence[int]) -> np.ndarray:
    """The masks of a segment's offer sets that contain all these products."""
    mask = mask_of(considered, products)
    return np.flatnonzero(np.arange(2 ** len(considered)) & mask == mask)


def _cohorts(net: Solvable) -> tuple[np.ndarray, np.ndarray]:
    """Each phase's first cohort, and each cohort's segment."""
    return ragged([net.markets[phase.market].segments for phase in net.phases])


def _columns(net: Solvable, demands: list[tuple[int, np.ndarray]]) -> sparse.csc_array:
    columns = [market_columns(net, net.markets[market], counts) for market, counts in demands]
    return sparse.hstack([sparse.csc_array((len(net.products), 0)), *columns], format="csc")


def _logit_weights(net: Solvable, segments: Sequence[int] | np.ndarray) -> tuple[np.ndarray, ...]:
    require_solvable(net)
    choices = [cast(MNL, net.choices[segment]) for segment in segments]
    weights = [weight for choice in choices for weight in choice.weights.values()]
    return np.array([choice.no_purchase_weight for choice in choices]), np.array(weights)


def _takers(shape: Shape) -> dict[int, list[int]]:
    """By product: the segments that consider it."""
    takers = defaultdict(list)
    for segment, considered in enumerate(shape):
        for product in considered:
            takers[product].append(segment)
    return takers


def _joint_groups(net: Solvable, largest: int, instead: str) -> list[Group]:
    """Each phase's connected groups, smallest first. Stops as soon as they are too many."""
    groups, columns = [], 0
    for number, phase in enumerate(net.phases):
        market, shape = net.markets[phase.market], market_shape(net, phase.market)
        queue: list[tuple[int, ...]] = [(segment,) for segment in range(len(shape))]
        seen, takers = set(queue), _takers(shape)
        for members in queue:
            union = sorted({product for segment in members for product in shape[segment]})
            groups.append(Group(number, market.segments[list(members)], market.products[union]))
            if (columns := columns + 2 ** len(union)) > MAX_COLUMNS:
                return groups  # which the space refuses
            if len(groups) > MAX_GROUPS:
                raise InputError(
                    f"The {largest}SDCP would list more than {MAX_GROUPS:,} groups of segments. "
                    f"Use {instead}."
                )
            if len(members) < largest and len(queue) <= MAX_GROUPS:
                for other in sorted({s for product in union for s in takers[product]}):
                    if (grown := tuple(sorted({*members, other}))) not in seen:
                        seen.add(grown)
                        queue.append(grown)
    return groups
