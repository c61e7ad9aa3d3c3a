"""The best resources to open, proven by variable elimination.

The value to maximise is a sum of small tables, one for each market and one for each resource's
cost. Adding up the tables that name a resource, and keeping the better of open and closed, removes
that resource. The work grows with the widest table made on the way, which on a hub is far narrower
than the whole network.
"""

from functools import lru_cache

import numpy as np

from rmlib.bounds.time_based.affine_separation_kernels import Tables

WIDEST = 18  # resources in one table

Scope = tuple[int, ...]  # a table's resources, one for each axis, from the highest down


def eliminated_opening(tables: Tables, costs: np.ndarray) -> np.ndarray | None:
    """Whether each resource is open at the optimum. None if a table would be too wide."""
    scopes = [tuple(np.flatnonzero(bits)[::-1].tolist()) for bits in tables.bits.T]
    values = np.split(tables.values, tables.start[1:-1])
    for resource in np.flatnonzero(costs > 0).tolist():
        scopes.append((resource,))
        values.append(np.array([0.0, -costs[resource]]))
    if (steps := _steps(tuple(scopes))) is None:
        return None
    choices = []
    for resource, scope, parts in steps:
        total = np.zeros(())
        for part, shape in parts:
            total = total + values[part].reshape(shape)
        closed, opened = np.moveaxis(total, scope.index(resource), 0)
        values.append(np.maximum(closed, opened))
        choices.append(opened >= closed)
    is_open = np.ones(len(costs), np.int64)
    for (resource, scope, _), choice in zip(steps[::-1], choices[::-1], strict=True):
        is_open[resource] = choice[tuple(is_open[other] for other in scope if other != resource)]
    return is_open.astype(bool)


@lru_cache(maxsize=256)
def _steps(scopes: tuple[Scope, ...]) -> list[tuple[int, Scope, list[tuple[int, Scope]]]] | None:
    """Each resource in turn, narrowest first: its table's scope, and the parts with their shapes.

    Each step leaves a table, numbered after those before it.
    """
    left, steps = dict(enumerate(scopes)), []
    for number in range(len(scopes), len(scopes) + len(set().union(*scopes))):
        joined: dict[int, set[int]] = {}
        for each in left.values():
            for resource in each:
                joined.setdefault(resource, set()).update(each)
        _, resource = min((len(others), resource) for resource, others in joined.items())
        scope = tuple(sorted(joined[resource], reverse=True))
        if len(scope) > WIDEST:
            return None
        taken = {part: left.pop(part) for part in list(left) if resource in left[part]}
        parts = [(part, tuple(1 + (i in each) for i in scope)) for part, each in taken.items()]
        steps.append((resource, scope, parts))
        left[number] = tuple(other for other in scope if other != resource)
    return steps
