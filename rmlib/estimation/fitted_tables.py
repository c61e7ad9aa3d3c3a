"""A fit as a network's tables, with empty cells for what no log can tell."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rmlib.errors import InputError, refuse
from rmlib.estimation.choice_fit import ChoiceFit
from rmlib.estimation.log_sources import RawLog
from rmlib.estimation.sales_log import SalesLog, listed
from rmlib.io.cells.names import JOINER
from rmlib.io.tables import COLUMNS, quoted


class FittedTables(NamedTuple):
    frames: dict[str, pd.DataFrame]
    assumptions: list[str]


def fitted_tables(raw: RawLog, log: SalesLog, fit: ChoiceFit) -> FittedTables:
    """Raises if a weight or a number of customers is not identified."""
    assumptions: list[str] = []
    demand = _demand(log, fit, assumptions)
    uses = _uses(raw, log, assumptions)
    fares = {name: _rounded(fare) for name, fare in log.fares.items()}
    has_prices = "price" in raw.values
    if has_prices:
        assumptions.append(
            "A fare is the product's mean price on offer, and its weights hold there."
        )
    choices, off_price = {}, []
    for name, part in fit.segments.items():
        has_slope = has_prices and not math.isnan(part.coefficients.at["price", "estimate"])
        choices[name] = fit.choice(fares if has_slope else None, name)  # type: ignore[arg-type]
        if has_prices and not has_slope and not _saw_only(fares, log, name):
            off_price.append(name)
    if off_price:
        assumptions.append(
            f"With no price coefficient, the weights of {listed('segment', off_price)} hold at "
            "the prices that those customers saw, which differ from the fares."
        )
    resources = dict.fromkeys(name for used in uses.values() for name in used)
    rows: dict[str, list[tuple[Any, ...]]] = {
        "resources": [(name, None) for name in resources],
        "products": [(name, fare, "+".join(uses[name])) for name, fare in fares.items()],
        "segments": [(name, choice.no_purchase_weight) for name, choice in choices.items()],
        "preferences": [
            (name, product, weight)
            for name, choice in choices.items()
            for product, weight in choice.weights.items()
        ],
    }
    frames = {name: pd.DataFrame(rows[name], columns=list(COLUMNS[name])) for name in rows}
    return FittedTables(frames | {"demand": demand}, assumptions)


def _rounded(fare: float | None) -> float | None:
    return None if fare is None else round(float(fare), 2 if fare >= 10 else 6)


def _saw_only(fares: dict[str, float | None], log: SalesLog, segment: str) -> bool:
    offers = log.segments[segment]
    listed_at = np.array([fares[name] for name in offers.products])
    seen = np.bincount(offers.product, offers.price) / np.bincount(offers.product)
    return np.allclose(seen, listed_at, rtol=1e-3)


def _demand(log: SalesLog, fit: ChoiceFit, assumptions: list[str]) -> pd.DataFrame:
    totals = fit.arrivals["estimate"]
    assumptions.append(
        "The demand is that of the whole log. If the log covers several departures or seasons, "
        "divide the customers by their number."
    )
    if not log.days:
        assumptions.append("The log has no day column, so all segments arrive evenly over time.")
        return pd.DataFrame({"segment": totals.index, "customers": totals.to_numpy()})
    unit = "days_before" if isinstance(log.days[0], int) else "date"
    if unit == "days_before":
        assumptions.append(
            f"The days count down: {log.days[0]} days before is the first, and day 0 is the last."
        )
    rows = [
        (name, day, day, customers)
        for name, part in fit.segments.items()
        for day, customers in zip(log.days, part.daily_arrivals["estimate"], strict=True)
        if customers > 0
    ]
    return pd.DataFrame(rows, columns=["segment", f"from_{unit}", f"to_{unit}", "customers"])


def _uses(raw: RawLog, log: SalesLog, assumptions: list[str]) -> dict[str, list[str]]:
    """By product: its resources."""
    uses = _uses_in_log(raw) if "resources" in raw.values else {}
    if unnamed := [name for name in log.fares if name not in uses]:
        which = listed("product", unnamed) if uses else "any product"
        assumptions.append(
            f"The log names no resources for {which}, so each has one of its own, of the same "
            "name. Where products share rooms or seats, name the same resource for them."
        )
    known = {name for used in uses.values() for name in used}
    if joined := sorted(n for n in known if known.intersection(_pieces(n)) - {n}):
        assumptions.append(
            f"Only '+' joins resources, so {quoted(joined[0])} was read as one resource."
        )
    return uses | {name: [name.replace("+", " plus ").strip()] for name in unnamed}


def _pieces(name: str) -> list[str]:
    return [piece.strip() for piece in JOINER.split(name)[::2]]


def _uses_in_log(raw: RawLog) -> dict[str, list[str]]:
    product, resources = raw.column("product"), raw.column("resources")
    pairs = product.codes * len(resources.cells) + resources.codes
    uses: dict[str, list[str]] = {}
    faults: dict[str, str] = {}
    for row in np.sort(np.unique(pairs, return_index=True)[1]):
        name, cell = str(product.cells[product.codes[row]]), resources.cells[resources.codes[row]]
        if not cell:
            continue
        used = [part.strip() for part in cell.split("+")]
        if not all(used) or len(set(used)) < len(used):
            raise InputError(
                f"{raw.place(row)}: resources is {quoted(cell)}. Put a different name on each "
                "side of '+': a sale takes one unit of each."
            )
        if set(uses.setdefault(name, used)) != set(used):
            faults.setdefault(
                name,
                f"{raw.place(row)}: the product {quoted(name)} uses {quoted(cell)}, but "
                f"{quoted('+'.join(uses[name]))} further up. If these are different products, "
                "such as one room on two nights, give each its own name. To leave the column "
                "unread, pass columns={'resources': None}.",
            )
    refuse(list(faults.values()))
    return uses
