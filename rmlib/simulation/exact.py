"""A policy's expected revenue without sampling, from the chance of every state in every period."""

import numpy as np

from rmlib.assortment.scratch import scratch_for
from rmlib.compiled.packed import demand_of, supply_of
from rmlib.errors import InputError
from rmlib.model.solvable import Solvable
from rmlib.recursions.state_values import (
    active_markets,
    cell_count,
    cell_spans,
    grid_of,
    require_room,
    selling_resources,
)
from rmlib.simulation.exact_kernels import best_offers, carry_forward, carry_offers
from rmlib.simulation.policy import (
    OwnPolicy,
    Policy,
    checked_offer,
    checked_rows,
    method_of,
    priced,
    require_policy,
    runs_compiled,
    wants_booked,
)
from rmlib.solving.entry import final_sales
from rmlib.solving.workers import progress, threads

NEGLECTED = 1e-12  # at most: the chance of ever meeting a state that is skipped as too unlikely
MAX_PYTHON_DECISIONS, MAX_BATCH_DECISIONS = 10**8, 2 * 10**9
ASKED_STATES = 2**14  # in one call of a policy in batches


@final_sales("rm.expected_revenue")
def expected_revenue(net: Solvable, policy: OwnPolicy) -> float:
    """What a policy earns on average, exactly, on a network of a few resources.

    Its offer must depend on the period and the units left alone, with no memory and no chance.
    Built-in policies run compiled on every core, and your own in Python. `offers` and `prices`
    get a row for each state in place of each stream.

    >>> net = rm.instances.small_inn()
    >>> policy = rm.policies.offer_all(net)
    >>> round(rm.expected_revenue(net, policy))
    2527
    """
    require_policy(net, "policy", policy)
    if isinstance(policy, Policy) and len(policy.stages) > 2:
        raise InputError(
            "This policy re-solves along the way, so its offer depends on the path and not on the "
            "units left alone. It cannot be evaluated exactly. Use rm.simulate, or resolves=1."
        )
    if wants_booked(net, policy):
        raise InputError(
            "This policy asks for `booked`, and an exact evaluation follows the units left alone. "
            "Use rm.simulate."
        )
    resources = selling_resources(net)
    if isinstance(policy, Policy) and runs_compiled(net, policy):
        require_room(net, resources, 4, "The exact evaluation", "rm.simulate")
        return _compiled(net, policy, resources)
    what = "The exact evaluation of a policy in Python"
    most = MAX_PYTHON_DECISIONS if method_of(policy) == "offer" else MAX_BATCH_DECISIONS
    require_room(net, resources, 4, what, "rm.simulate", markets=1, most=most)
    return _in_python(net, policy, resources)


def _floor(net: Solvable, cells: int) -> float:
    return NEGLECTED / (cells * net.periods)


def _compiled(net: Solvable, policy: Policy, resources: np.ndarray) -> float:
    grid, demand = grid_of(net, resources), demand_of(net)
    fixed = supply_of(net), policy.opening, grid, net.capacity.copy()
    chances, revenue = np.zeros(cell_count(grid.tops)), 0.0
    chances[-1], floor = 1.0, _floor(net, len(chances))
    work = [(scratch_for(net), *span) for span in cell_spans(len(chances))]
    with threads() as pool:
        for period in progress(range(net.periods), "periods", quiet_start=True):
            step = *fixed, period, *active_markets(net, period), chances, floor
            tasks = [
                (last, pool.submit(carry_forward, demand, scratch, *step, first, last))
                for scratch, first, last in work
                if chances[first:last].max() > floor
            ]
            chances = np.zeros(len(chances))
            for last, task in tasks:
                earned, after = task.result()
                chances[last - len(after) : last] += after
                revenue += earned
    return revenue


def _in_python(net: Solvable, policy: OwnPolicy, resources: np.ndarray) -> float:
    grid, network = grid_of(net, resources), (demand_of(net), scratch_for(net), supply_of(net))
    chances, revenue = np.zeros(cell_count(grid.tops)), 0.0
    chances[-1], floor = 1.0, _floor(net, len(chances))
    for period in progress(range(net.periods), "periods", quiet_start=True):
        likely, after = np.flatnonzero(chances > floor), np.zeros(len(chances))
        for cells in np.split(likely, range(ASKED_STATES, len(likely), ASKED_STATES)):
            seats = np.tile(net.capacity, (len(cells), 1))
            seats[:, resources] += cells[:, None] // grid.strides % (grid.tops + 1) - grid.tops
            step = *active_markets(net, period), seats, _offers(net, policy, period, seats)
            revenue += carry_offers(*network, grid, *step, cells, chances, after)
        chances = after
    return revenue


def _offers(net: Solvable, policy: OwnPolicy, period: int, seats: np.ndarray) -> np.ndarray:
    method, who = method_of(policy), "The policy"
    if method == "offer":
        return np.array([checked_offer(net, policy, period + 1, x, who) for x in seats.tolist()])
    answer = checked_rows(net, policy, period + 1, seats, who)
    if method == "offers":
        return answer
    network = demand_of(net), scratch_for(net), supply_of(net)
    return best_offers(*network, priced(net, answer), 0, *active_markets(net, period), seats)
