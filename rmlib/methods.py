"""The bounds and policies that the command and the report know by name."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from rmlib import bounds, policies
from rmlib.bounds import Bound, CdlpBound
from rmlib.model import Network
from rmlib.policies import Policy


class BoundMethod(NamedTuple):
    solve: Callable[..., Bound]
    stoppable: bool = False  # takes `time_limit`
    words: str = ""  # only for the report's bounds; the others are never below all of those


class PolicyMethod(NamedTuple):
    build: Callable[[Network, CdlpBound, int], Policy]  # from the network, its CDLP and a seed
    words: str
    call: str  # the same policy in Python


BOUNDS = {
    "cdlp": BoundMethod(bounds.cdlp, True, "The best plan if demand came exactly at its average."),
    "decomposition": BoundMethod(
        bounds.decomposition, False, "Allows for random demand on one resource at a time."
    ),
    "pairwise": BoundMethod(
        bounds.pairwise, False, "Allows for random demand on two resources at a time."
    ),
    "affine": BoundMethod(bounds.affine, True, "Lets each unit's worth fall as time runs out."),
    "optimum": BoundMethod(
        bounds.optimum, False, "The best possible itself, from every combination of units left."
    ),
    "sdcp": BoundMethod(bounds.sdcp, True),
    "1pc": BoundMethod(partial(bounds.sdcp, product_cuts=1), True),
    "2pc": BoundMethod(partial(bounds.sdcp, product_cuts=2), True),
    "sdcp+": BoundMethod(partial(bounds.sdcp, product_cuts="all"), True),
    "sdcp+f": BoundMethod(partial(bounds.sdcp, product_cuts="all", cycle_cuts="flow"), True),
    "sdcp+s": BoundMethod(
        partial(bounds.sdcp, product_cuts="all", cycle_cuts="synchronization"), True
    ),
    "joint-sdcp": BoundMethod(bounds.joint_sdcp, True),
    "sblp": BoundMethod(bounds.sblp),
    "sblp+": BoundMethod(partial(bounds.sblp, product_cuts=True)),
    "weak-affine": BoundMethod(bounds.weak_affine, True),
    "weak-affine-2": BoundMethod(partial(bounds.weak_affine, variant=2), True),
    "weak-affine+": BoundMethod(partial(bounds.weak_affine, product_cuts=True), True),
}
USUAL_BOUNDS = tuple(name for name, method in BOUNDS.items() if method.words)

# From the simplest to put into practice to the hardest.
POLICIES = {
    "offer-all": PolicyMethod(
        lambda net, cdlp, seed: policies.offer_all(net),
        "Keep every product on sale until it sells out.",
        "rm.policies.offer_all(net)",
    ),
    "schedule": PolicyMethod(
        lambda net, cdlp, seed: policies.schedule(net, plan=cdlp.schedule),
        "Open and close products at the fixed times of the offer schedule.",
        "rm.policies.schedule(net)",
    ),
    "bid-price": PolicyMethod(
        lambda net, cdlp, seed: policies.bid_price(net, cdlp),
        "Offer the products that earn most over the bid prices, which stay fixed.",
        "rm.policies.bid_price(net, rm.bounds.cdlp(net))",
    ),
    "rlp": PolicyMethod(
        lambda net, cdlp, seed: policies.bid_price(net, "rlp", seed=seed),
        "Use fixed bid prices that are averaged over samples of demand.",
        'rm.policies.bid_price(net, "rlp", seed=seed)',
    ),
    "bid-price-5": PolicyMethod(
        lambda net, cdlp, seed: policies.bid_price(net, resolves=5),
        "Use bid prices, and compute them five times over the horizon from the units left.",
        "rm.policies.bid_price(net, resolves=5)",
    ),
    "independent": PolicyMethod(
        lambda net, cdlp, seed: policies.independent(net),
        "Open a product while its fare covers its units' worth, as if no customer ever switched.",
        "rm.policies.independent(net)",
    ),
    "decomposition": PolicyMethod(
        lambda net, cdlp, seed: policies.decomposition(net, prices=cdlp),
        "Value each unit by the time and the units left on its own resource, and offer the "
        "products that earn most over those values.",
        "rm.policies.decomposition(net, prices=rm.bounds.cdlp(net))",
    ),
    "pairwise": PolicyMethod(
        lambda net, cdlp, seed: policies.pairwise(net),
        "Value each unit by the time and the units left on its own and on related resources, and "
        "offer the products that earn most over those values.",
        "rm.policies.pairwise(net)",
    ),
    "optimal": PolicyMethod(
        lambda net, cdlp, seed: policies.optimal(net),
        "Look up the best offer for the period and the units left on every resource.",
        "rm.policies.optimal(net)",
    ),
}
USUAL_POLICIES = tuple(name for name in POLICIES if name != "rlp")
