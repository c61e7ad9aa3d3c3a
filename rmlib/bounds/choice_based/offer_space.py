"""The variables of the CDLP: every offer set of each phase's market, in mask order."""

import numpy as np
from scipy import sparse

from rmlib.bounds.choice_based.schedule import Play
from rmlib.bounds.offer_tables import market_columns
from rmlib.model.network import Network
from rmlib.model.subsets import membership, require_enumerable
from rmlib.solving.matrices import span_sums


class OfferSpace:
    """`lambda_P` holds a phase's expected sales, by product and offer set."""

    def __init__(self, net: Network) -> None:
        self.net = net
        self._products = [net.markets[phase.market].products for phase in net.phases]
        sizes = [len(products) for products in self._products]
        require_enumerable(sizes, 'method="enumeration"', 'method="auto", which generates columns')
        self._start = np.cumsum([0, *(2**size for size in sizes)])
        self.size, self.sum_over_sets = int(self._start[-1]), span_sums(self._start)
        columns = [market_columns(net, net.markets[p.market], p.customers) for p in net.phases]
        self.lambda_P = sparse.hstack(columns, format="csc")

    def plays(self, t: np.ndarray) -> list[Play]:
        """The offer sets to which a solution gives any time."""
        by_phase = zip(self._products, np.split(t, self._start[1:-1]), strict=True)
        return [
            Play(phase, shares[mask], products[membership(len(products))[mask]])
            for phase, (products, shares) in enumerate(by_phase)
            for mask in np.flatnonzero(shares > 0)
        ]
