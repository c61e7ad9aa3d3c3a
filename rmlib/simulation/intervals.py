"""95% intervals that hold when rare events are all the noise, such as a sell-out or a dear sale.

Student's interval knows only the noise that the streams showed. It fails if they met an event just
a few times, and it collapses if they met none. Here it is widened in those two cases alone.
"""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rmlib.model.solvable import Solvable, once_per_network

UNMET = 3.0  # the rule of three: what n streams all missed has a chance of up to 3 / n
FEW_STREAMS = 20  # noise that more streams carry needs no allowance
OVERSHOOT = 0.5  # in standard deviations: at most how far demand passes a level that it rarely does


def student_half_widths(values: pd.DataFrame) -> pd.Series:
    """Of each column's mean, by the textbook. A missing value is a stream that was not run."""
    return stdtrit(values.count() - 1, 0.975) * values.sem()


def half_widths(values: pd.DataFrame, unmet: pd.Series | float) -> pd.Series:
    """Of each column's mean, given how far events that no stream met can move it."""
    table = values.to_numpy(float)
    streams = np.isfinite(table).sum(axis=0)
    squares = np.nan_to_num(table - np.nansum(table, axis=0) / np.maximum(streams, 1)) ** 2
    total = squares.sum(axis=0)
    # If k streams carry all the noise alike, this is 1 / k. For normal noise it is 3 / streams.
    concentration = ((squares / np.where(total > 0, total, 1)) ** 2).sum(axis=0)
    # The variance is then known from k events only, so the degrees of freedom are about k.
    with np.errstate(divide="ignore", invalid="ignore"):  # one stream gives no interval
        events = np.maximum(1 / np.maximum(concentration - 3 / streams, 0), 2)
        events[concentration <= 1 / FEW_STREAMS] = np.inf
        error = np.sqrt(total / (streams - 1) / streams)
    widths = stdtrit(np.minimum(events, streams - 1), 0.975) * error
    return pd.Series(np.maximum(widths, np.asarray(unmet)), values.columns)


def misfit(corrections: np.ndarray) -> float:
    """The mean of what fitted weights add to each stream, if its noise cannot explain it, or 0.

    Its expectation is 0. So a clear mean shows that the streams missed an event that would have
    taken it back. Weights fitted without that event can make this far more than the event's fare.
    """
    streams, mean = len(corrections), float(corrections.mean())
    noise = stdtrit(streams - 1, 0.995) * corrections.std() / np.sqrt(max(streams - 1, 1))
    return mean if abs(mean) > noise else 0.0


def unmet_revenue(net: Solvable, streams: int) -> float:
    """How far events that none of the streams met can move a policy's mean revenue.

    That is their chance times their cost. One wins or loses a sale, at worst of the dearest
    products, but of each no more often than it can sell. A busy resource that sells out against
    the odds, or fails to, does so by several sales.
    """
    chance, sales = min(UNMET / streams, 1.0), _most_sales(net)
    dearest = np.argsort(-net.fares)
    shares = np.diff(np.minimum(np.cumsum(sales[dearest]) / chance, 1.0), prepend=0.0)
    fare = float(shares @ net.fares[dearest])
    variances = net.incidence @ (sales * np.minimum(net.fares, fare) ** 2)
    variance = np.minimum(variances, net.capacity * fare**2).max(initial=0.0)
    fare = max(fare, _denial(net))
    return chance * max(fare, OVERSHOOT * float(np.sqrt(variance)))


def _denial(net: Solvable) -> float:
    """What one more denied booking costs. No policy risks more on it than the network can earn."""
    most = float(_most_sales(net) @ net.fares)
    return min(max(net.denied_costs.values(), default=0.0), most)


@once_per_network
def _most_sales(net: Solvable) -> np.ndarray:
    """By product: a bound on its expected sales under any policy."""
    sales = np.zeros(len(net.products))
    customers = np.diff(net.block_edges) @ net.block_rates
    for count, choice, products in zip(customers, net.choices, net.considered, strict=True):
        sales[products] += count * choice.most_chances()
    capacity = np.where(net.denied < np.inf, np.inf, net.capacity).tolist()
    room = [min((capacity[i] for i in used), default=np.inf) for used in net.uses]
    return np.minimum(sales, room)
