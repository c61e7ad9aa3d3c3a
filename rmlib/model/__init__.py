"""Networks, choice models, subsets and markets."""

from rmlib.model.choice import MNL, ChoiceModel, Tabulated
from rmlib.model.markets import Market
from rmlib.model.network import Network
from rmlib.model.parts import Product, Segment

__all__ = ["MNL", "ChoiceModel", "Market", "Network", "Product", "Segment", "Tabulated"]
