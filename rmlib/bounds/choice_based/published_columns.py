"""The CDLP as Bront, Méndez-Díaz and Vulcano solve it: offer sets of the whole network."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from rmlib.assortment.published_search import greedy_offer, mip_offer
from rmlib.assortment.search import AssortmentProblems
from rmlib.bounds.choice_based.column_generation import CONVERGED, Master, Solution
from rmlib.model.markets import Market, Phase, find_phases
from rmlib.model.network import Network
from rmlib.solving.deadline import Deadline


def network_phases(net: Network) -> tuple[Phase, ...]:
    """The phases of the network taken as a single market."""
    whole = Market(np.arange(len(net.segments)), np.arange(len(net.products)))
    return find_phases([whole], net.block_edges, net.block_rates)


def whole_network(net: Network, deadline: Deadline, use_mip: bool = True) -> Solution:
    """One column a round from the greedy heuristic; when that finds none, from the MIP.

    Without `use_mip`, the market-by-market search finds the MIP's column, far sooner.
    """
    phases = network_phases(net)
    master = Master(net, len(phases))
    problems = [AssortmentProblems.at_rates(net, phase.customers) for phase in phases]

    def enters(group: int, offer: np.ndarray) -> int:
        problem = problems[group]
        found = problem.evaluate(fares, offer[problem.products])
        if found.values.sum() <= master.group_values[group] + CONVERGED * master.value:
            return 0
        sales = sparse.csc_array(np.bincount(problem.products, found.sales, len(offer))[:, None])
        return master.add(np.array([group]), [np.flatnonzero(offer)], sales)

    def exact(group: int) -> tuple[np.ndarray, float]:
        if use_mip:
            mip = mip_offer(net, fares, phases[group].customers, deadline)
            return mip.offer, mip.upper_bound
        problem, offer = problems[group], np.zeros(len(fares), bool)
        found = problem.prove(fares, problem.search(fares), deadline)
        offer[problem.products] = found.chosen
        return offer, found.upper_bounds.sum()

    best_upper, best_prices, misses, greedy_value = np.inf, master.prices, 0, None
    while True:
        prices = master.prices
        fares = net.fares - net.incidence.T @ prices
        added = sum(enters(g, greedy_offer(net, fares, p.customers)) for g, p in enumerate(phases))
        if not added:
            greedy_value = master.value if greedy_value is None else greedy_value
            found = [exact(group) for group in range(len(phases))]
            added = sum(enters(group, offer) for group, (offer, _) in enumerate(found))
            misses += bool(added)
            upper = prices @ net.capacity + sum(bound for _, bound in found)
            if upper < best_upper:
                best_upper, best_prices = upper, prices
        if not added or deadline.passed or not master.solve(deadline):
            break
    # The method has no bound of its own until a MIP ends, so the search certifies its prices.
    searches = [problem.search(fares) for problem in problems]
    upper = prices @ net.capacity + sum(search.upper_bounds.sum() for search in searches)
    if upper < best_upper:
        best_upper, best_prices = upper, prices
    solution = master.solution(best_upper, best_prices, bool(added) or deadline.passed, misses)
    return replace(solution, greedy_value=greedy_value)
