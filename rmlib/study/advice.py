"""The recommendation in plain words, claiming no more than the simulation shows."""

import math
from typing import NamedTuple

from rmlib.study.analysis import Analysis
from rmlib.study.methods import POLICIES
from rmlib.study.report_tables import money


class Advice(NamedTuple):
    headline: str
    sentences: list[str]


def advice(found: Analysis) -> Advice:
    if found.ceiling <= 0:
        return Advice(
            "This network cannot earn anything.",
            ["No product has a fare, a customer and capacity all at once, so no policy helps."],
        )
    ceiling = f"No policy can average more than {money(found.ceiling)}"
    if found.leader is None:
        return Advice(
            "No policy was simulated, so none is recommended.",
            [f"{ceiling}. The bid prices and the offer schedule still hold."],
        )
    first = found.standings.iloc[0]
    mean, half_width = first["mean"], first["half_width"]
    if mean == 0:
        return Advice(
            "The simulation earned nothing, so no policy is recommended.",
            [f"{ceiling}. Sales may be too rare for {found.streams:,} streams: simulate more."],
        )
    sentences = [
        POLICIES[found.leader].words,
        f"It earned {money(mean)} on average over {found.streams:,} simulated booking horizons "
        f"(95% interval: {money(max(mean - half_width, 0))} to {money(mean + half_width)}).",
        f"{ceiling}{_distance(found, mean - half_width)}",
    ]
    if len(found.standings) == 1:
        return Advice(f"Only the {found.leader} policy was simulated.", sentences)
    headline = f"Use the {found.leader} policy"
    if found.tied and found.leader != "optimal":
        headline += ", or one that ties with it"
    return Advice(f"{headline}.", [*sentences, *_rivals(found)])


def _distance(found: Analysis, least: float) -> str:
    optimum = found.bounds.get("optimum")
    if found.leader == "optimal" and optimum is not None and optimum.status == "optimal":
        return ", and in the long run this one averages exactly that."
    shortfall = 100 * (1 - max(least, 0) / found.ceiling)
    if shortfall <= 0:
        return ". The simulation reached that, and anything above it is luck."
    # Rounded up, since it is an "at most".
    return (
        f", so by the low end of that interval it is at most "
        f"{math.ceil(10 * shortfall) / 10:.1f}% short of the best possible."
    )


def _rivals(found: Analysis) -> list[str]:
    standings, tied, sentences = found.standings, found.tied, []
    if tied:
        simplest = next(name for name in POLICIES if name in (found.leader, *tied))
        sentences.append(
            f"The simulation does not show it ahead of {_listed(tied)}: any lead is within "
            f"sampling error. The simplest of these to run is {simplest}."
        )
    else:
        sentences.append(f"It leads the runner-up, {_trailing(found, standings.index[1])}.")
    if "offer-all" in standings.index[1 if tied else 2 :] and "offer-all" not in tied:
        sentences.append(f"It leads selling with no control, {_trailing(found, 'offer-all')}.")
    return sentences


def _trailing(found: Analysis, name: str) -> str:
    gap, half_width = found.standings.loc[name, ["gap", "gap_half_width"]]
    return f"{name}, by {gap:.2f}% of its revenue (give or take {half_width:.2f})"


def _listed(names: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
