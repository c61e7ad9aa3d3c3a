"""One segment's logit: what the log identifies is fitted, and the rest is named.

The utility of product j at price p is a_j + b p. It is fitted as c_j + b (p - m_j), where m_j is
the product's mean price, so that no size of price harms the arithmetic. Where customers were seen
to leave, buying nothing is one more option, the last, which is on offer in every sale.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rmlib.errors import InputError
from rmlib.estimation.identification import can_explain_every_choice, find_groups
from rmlib.estimation.likelihood import Maximum, maximise
from rmlib.estimation.sales_log import Offers, listed, mean_prices
from rmlib.estimation.unseen import customers_by_day, unseen_customers

MAX_PRODUCTS = 3000  # of one segment: the information matrix is dense

NO_SHARE = (
    "Nobody was seen to leave and there is no market share, so the no-purchase weight and the "
    "number of customers cannot be identified. Give market_share, the buyers' share of all who "
    "shopped, or add the customers who left to the log, as sales with nothing chosen."
)


class Customers(NamedTuple):
    """By day, and in one last entry for all days together."""

    buyers: np.ndarray
    estimate: np.ndarray
    variance: np.ndarray


@dataclass(frozen=True)
class SegmentFit:
    products: list[str]
    estimate: np.ndarray  # the constants a_j, and then b if the log has prices
    std_error: np.ndarray
    log_likelihood: float
    mean_prices: np.ndarray | None
    slope: float | None  # b, if it is identified
    utilities: np.ndarray  # c_j, or NaN where the weight cannot be set against the others
    no_purchase_weight: float | None
    reference: str | None  # the product whose constant is 0; None if it is buying nothing
    customers: Customers | None
    warnings: list[str]


class _Groups(NamedTuple):
    of: np.ndarray  # by option: its group
    root: np.ndarray  # by option: the option of its group whose constant is 0
    main: int  # the root of the group that is fitted in full
    wins: np.ndarray  # by option: the sales in which it was chosen
    beats_others: np.ndarray  # by option: whether it was chosen over one of another group
    is_beaten: np.ndarray


def fit_segment(offers: Offers, market_share: float | None, days: int) -> SegmentFit:
    names, count = offers.products, len(offers.products)
    if count > MAX_PRODUCTS:
        raise InputError(
            f"There are {count:,} products, and one logit takes at most {MAX_PRODUCTS:,}. Check "
            "that the product column is the right one. If no customer chooses among them all, "
            "name each customer's market in a segment column."
        )
    bought = offers.bought()
    option, sale, chosen, price = _with_leavers(offers, bought)
    groups = _find_groups(option, sale, chosen, count)
    warnings = _group_warnings(groups, names)
    means = None if offers.price is None else mean_prices(offers.product, offers.price)
    swing = price if means is None else price - np.append(means, 0)[option]

    rivals = groups.of[option] == groups.of[option[chosen]][sale]
    option, sale, chosen, swing = option[rivals], sale[rivals], chosen[rivals], swing[rivals]
    has_slope = False
    if offers.price is not None:
        relative = swing / (offers.price.max() or 1)
        obstacle = _price_obstacle(option, sale, chosen, relative, groups)
        has_slope = not obstacle
        warnings += [obstacle] if obstacle else []
    # Row j of `terms` gives c_j from theta, and its last row gives b.
    free = np.flatnonzero(groups.root != np.arange(count + 1))
    terms = np.zeros((count + 2, len(free) + has_slope))
    terms[free, np.arange(len(free))] = 1
    if has_slope:
        terms[-1, -1] = 1 / np.abs(swing).max()
    x = sparse.csr_array(terms[:-1])[option]
    x += sparse.csr_array(swing[:, None]) @ sparse.csr_array(terms[-1:])
    maximum = maximise(x, sale, chosen)
    slope = float(terms[-1] @ maximum.theta)

    in_main = groups.root[:count] == groups.main
    centres = np.zeros(count + 1) if means is None else np.append(means, 0)
    constants = terms[:count] - np.outer((centres - centres[groups.root])[:count], terms[-1])
    utilities, estimate = terms[:count] @ maximum.theta, constants @ maximum.theta
    extra_variance = np.zeros(count)
    buyers = np.append(np.bincount(offers.day[bought], minlength=days), bought.sum())
    customers = no_purchase_weight = None
    reference = names[groups.main] if groups.main < count else None
    if reference is None or market_share == 1:
        no_purchase_weight = float(reference is None)
        seen = np.append(np.bincount(offers.day, minlength=days), len(bought)).astype(float)
        customers = Customers(buyers, seen, seen)
    elif market_share is None:
        warnings.append(NO_SHARE)
    else:
        main_sales = in_main[option[chosen]]
        unseen = unseen_customers(_of_sales(maximum, main_sales), market_share)
        no_purchase_weight, reference = 1.0, None
        utilities -= unseen.log_weight
        estimate[in_main] = (utilities - slope * centres[:count])[in_main]
        shifted = terms[:count] - np.outer(centres[:count], terms[-1]) - unseen.slope
        constants[in_main], extra_variance[in_main] = shifted[in_main], unseen.variance
        if main_sales.all():
            daily, variance = customers_by_day(maximum, unseen, offers.day, days)
            total = len(bought) / market_share
            customers = Customers(buyers, np.append(daily, total), np.append(variance, total))
        else:
            warnings.append(
                f"The market share was taken to hold for the {main_sales.sum():,} sales of "
                f"{listed('product', _where(names, in_main))} alone. The number of customers "
                "cannot be identified."
            )
    std_error = np.sqrt(((constants @ maximum.covariance) * constants).sum(axis=1) + extra_variance)

    never, always, alone = _lone_products(groups)
    utilities[~in_main] = np.nan
    estimate[never] = utilities[never] = -np.inf
    estimate[always], estimate[alone] = np.inf, np.nan
    std_error[never | always | alone] = np.nan
    if means is not None:
        slope_error = np.sqrt(terms[-1] @ maximum.covariance @ terms[-1])
        estimate = np.append(estimate, slope if has_slope else np.nan)
        std_error = np.append(std_error, slope_error if has_slope else np.nan)
        if slope > 0:
            warnings.append(
                f"The price coefficient is {slope:.3g} (standard error {slope_error:.2g}), above "
                "0, as if a higher price drew more buyers. Prices may have been raised when demand "
                "was high, or the log may mix unlike customers. Do not set prices by this fit."
            )
    return SegmentFit(
        names,
        estimate,
        std_error,
        maximum.log_likelihood,
        means,
        slope if has_slope else None,
        utilities,
        no_purchase_weight,
        reference,
        customers,
        warnings,
    )


def _with_leavers(offers: Offers, bought: np.ndarray) -> tuple[np.ndarray, ...]:
    """The option, sale, choice and price of each row, in order of sale."""
    price = np.zeros(len(offers.sale)) if offers.price is None else offers.price
    rows = [offers.product, offers.sale, offers.chosen, price]
    if not bought.all():
        sales = np.arange(len(bought))
        nothing = [np.full_like(sales, len(offers.products)), sales, ~bought, np.zeros(len(sales))]
        rows = [np.concatenate(pair) for pair in zip(rows, nothing, strict=True)]
    order = np.argsort(rows[1], kind="stable")
    return tuple(column[order] for column in rows)


def _find_groups(option: np.ndarray, sale: np.ndarray, chosen: np.ndarray, count: int) -> _Groups:
    winner = option[chosen][sale]
    group = find_groups(winner, option, count + 1)
    wins = np.bincount(option[chosen], minlength=count + 1)
    # Each group is measured from its most chosen product, or from buying nothing.
    roots = np.zeros(group.max() + 1, dtype=int)
    rising = np.append(np.argsort(wins[:count], kind="stable"), count)
    roots[group[rising]] = rising
    is_compared = np.bincount(group) > 1
    best = np.lexsort((np.bincount(group, wins), is_compared))[-1]
    across = group[winner] != group[option]
    beats, beaten = (np.bincount(o[across], minlength=count + 1) > 0 for o in (winner, option))
    return _Groups(group, roots[group], count if wins[count] else roots[best], wins, beats, beaten)


def _lone_products(groups: _Groups) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of the products with no finite weight: those never chosen, always chosen, and the others."""
    lone = (np.bincount(groups.of)[groups.of] == 1) & (groups.root != groups.main)
    never = lone & (groups.wins == 0)
    always = lone & groups.beats_others & ~groups.is_beaten
    return never[:-1], always[:-1], (lone & ~never & ~always)[:-1]


def _group_warnings(groups: _Groups, names: list[str]) -> list[str]:
    never, always, alone = _lone_products(groups)
    sentences = [
        ("Nobody chose {}, so the estimate is -inf, a weight of 0, with no standard error.", never),
        (
            "Every customer who was offered {} chose it, so the weight cannot be identified. "
            "Check that the log lists the product also where it was on offer and not chosen.",
            always,
        ),
        (
            "The weight of {} cannot be identified: that needs sales in which it was chosen over "
            "other products, and sales in which those were chosen over it. Check that the log "
            "lists all that was on offer in each sale, not only what was bought.",
            alone,
        ),
    ]
    found = [
        text.format(listed("product", _where(names, which)))
        for text, which in sentences
        if which.any()
    ]
    root = groups.root[:-1]
    crossed = (groups.beats_others | groups.is_beaten)[:-1]
    for other in np.unique(root[(root != groups.main) & ~(never | always | alone)]):
        members = root == other
        if groups.main == len(names):
            cause = "Nobody who was offered {} left without buying"
            fix = "Check that the log has the customers who left them too."
        else:
            cause = (
                "No sales show {} both winning and losing against the other products"
                if crossed[members].any()
                else "No sale offered {} together with the other products"
            )
            fix = "If different customers buy them, name those in a segment column."
        found.append(
            f"{cause.format(listed('product', _where(names, members)))}, so their weights cannot "
            f"be identified against the rest. Their estimates are measured from {names[other]!r} "
            f"and compare only with one another. {fix}"
        )
    return found


def _price_obstacle(
    option: np.ndarray, sale: np.ndarray, chosen: np.ndarray, swing: np.ndarray, groups: _Groups
) -> str:
    """Why the price coefficient has no finite estimate, or nothing. `swing` is p - m, scaled."""
    winner, lead = option[chosen][sale], swing[chosen][sale] - swing
    roots, options = np.unique(groups.root), len(groups.root)
    rises, falls = (
        can_explain_every_choice(winner, option, sign * lead, roots, options) for sign in (1, -1)
    )
    if not (rises or falls):
        return ""
    if rises != falls:
        cause = f"No choice goes against a rule of always taking the {_BY[rises]} offer"
    elif np.abs(swing).max() < 1e-9:
        cause = "The price never varies within a product"
    else:
        cause = "The differences in price between the products on offer never vary"
    return (
        f"{cause}, so the price coefficient cannot be identified. The fit has no price term, and "
        "its weights hold at the log's mean prices."
    )


_BY = {True: "relatively dearer", False: "relatively cheaper"}


def _of_sales(maximum: Maximum, sales: np.ndarray) -> Maximum:
    return maximum._replace(log_totals=maximum.log_totals[sales], mean_x=maximum.mean_x[sales])


def _where(names: Iterable[str], which: np.ndarray) -> list[str]:
    return [name for name, is_meant in zip(names, which, strict=True) if is_meant]
