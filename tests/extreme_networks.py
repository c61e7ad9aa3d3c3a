"""Small networks whose numbers lie far apart, and every way to bound them."""

from functools import partial

import numpy as np

import rmlib as rm

B = rm.bounds
BOUNDS = {
    "cdlp": B.cdlp,
    "cdlp enumeration": partial(B.cdlp, method="enumeration"),
    "cdlp published": partial(B.cdlp, method="published"),
    "sdcp": B.sdcp,
    "sdcp+": partial(B.sdcp, product_cuts="all"),
    "sdcp+ flow": partial(B.sdcp, product_cuts="all", cycle_cuts="flow", separate=True),
    "2sdcp": B.joint_sdcp,
    "2sdcp cuts": partial(B.joint_sdcp, method="cuts"),
    "sblp": B.sblp,
    "sblp+": partial(B.sblp, product_cuts=True),
    "war1": B.weak_affine,
    "war2": partial(B.weak_affine, variant=2, lump=False),
    "war1+": partial(B.weak_affine, product_cuts=True),
    "af": partial(B.affine, gap=0),
    "af enumeration": partial(B.affine, method="enumeration"),
    "decomposition": B.decomposition,
    "pairwise": B.pairwise,
    "lagrangian": B.lagrangian,
    "lagrangian enumeration": partial(B.lagrangian, method="enumeration"),
    "optimum": B.optimum,
}


def extreme_network(seed, spread, money=1.0, products=5, segments=3, periods=6, seats=3):
    """Weights from e^-spread to e^spread: all over that range, at its ends, or all at one end."""
    rng = np.random.default_rng(seed)
    legs = {name: int(rng.integers(name == "a", seats + 1)) for name in "abc"}
    items = {}
    for j in range(products):
        used = rng.choice(list(legs), rng.integers(1, 3), replace=False).tolist()
        items[f"p{j}"] = rm.Product(money * rng.integers(20, 500), used)
    draws = [
        lambda size: rng.uniform(-1, 1, size),
        lambda size: rng.choice([-1.0, 0.0, 1.0], size),
        lambda size: rng.uniform(-1, -0.8, size),
        lambda size: rng.uniform(0.8, 1, size),
    ]
    draw, groups = draws[rng.choice(4, p=[0.5, 0.2, 0.2, 0.1])], {}
    rates = rng.dirichlet(np.ones(segments + 1), 2)[np.sort(rng.integers(0, 2, periods))]
    for index in range(segments):
        names = rng.choice(list(items), rng.integers(1, min(products, 6) + 1), replace=False)
        weights = dict(zip(names.tolist(), np.exp(spread * draw(len(names))), strict=True))
        no_purchase = rng.choice([1.0, np.exp(spread * rng.uniform(-1, 1)), 1e-3, 1e-6])
        no_purchase = no_purchase if seed % 2 else np.exp(spread * rng.choice([0.0, 1.0]))
        groups[f"s{index}"] = rm.Segment(rm.MNL(weights, no_purchase), rates[:, index])
    return rm.Network(legs, items, groups, periods)
