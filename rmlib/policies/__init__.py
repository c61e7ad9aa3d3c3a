"""Control policies. Each has `offer(period, remaining)`, and runs compiled in `rm.simulate`."""

from rmlib.policies.base import Policy
from rmlib.policies.by_pair import pairwise
from rmlib.policies.by_resource import decomposition
from rmlib.policies.exact import optimal
from rmlib.policies.fixed_offers import offer_all, schedule
from rmlib.policies.fixed_prices import bid_price
from rmlib.policies.independent_demand import independent

__all__ = [
    "Policy",
    "bid_price",
    "decomposition",
    "independent",
    "offer_all",
    "optimal",
    "pairwise",
    "schedule",
]
