"""Control policies. Each has `offer(period, remaining)`, and runs compiled in `rm.simulate`."""

from rmlib.aliases import moved_from
from rmlib.policies.base import Policy
from rmlib.policies.contest import best
from rmlib.policies.offer_schedule import offer_all, schedule
from rmlib.policies.prices.bid_price import bid_price
from rmlib.policies.prices.rlp_prices import RlpPrices
from rmlib.policies.state_based.decomposition import decomposition
from rmlib.policies.state_based.independent import independent
from rmlib.policies.state_based.lagrangian import lagrangian
from rmlib.policies.state_based.optimal import optimal
from rmlib.policies.state_based.pairwise import pairwise
from rmlib.policies.state_based.sampled_prices import sampled_prices

__all__ = [
    "Policy",
    "RlpPrices",
    "best",
    "bid_price",
    "decomposition",
    "independent",
    "lagrangian",
    "offer_all",
    "optimal",
    "pairwise",
    "sampled_prices",
    "schedule",
]

__getattr__ = moved_from(__name__)
