"""Networks, choice models, subsets and markets."""

from rmlib.model.choice import MNL, ChoiceModel, Offer, Tabulated
from rmlib.model.choice_families import MarkovChain, NestedLogit, RankedLists
from rmlib.model.markets import Market
from rmlib.model.network import Network
from rmlib.model.parts import Product, Resource, Segment

__all__ = [
    "MNL",
    "ChoiceModel",
    "Market",
    "MarkovChain",
    "NestedLogit",
    "Network",
    "Offer",
    "Product",
    "RankedLists",
    "Resource",
    "Segment",
    "Tabulated",
]
