"""The recommendation in plain words, claiming no more than the simulation shows."""

import math
from typing import NamedTuple

from rmlib.methods import POLICIES
from rmlib.practice.report.analysis import Analysis
from rmlib.practice.report.tables import money, overbooking_gain


class Advice(NamedTuple):
    headline: str
    sentences: list[str]


def advice(analysis: Analysis) -> Advice:
    if not analysis.can_earn:
        return Advice(
            "This network cannot earn anything.",
            ["No product has a fare, a customer and capacity all at once, so no policy helps."],
        )
    ceiling = f"No policy can average more than {money(analysis.ceiling)}"
    if analysis.leader is None:
        return Advice(
            "No policy was simulated, so none is recommended.",
            [f"{ceiling}. The bid prices and the offer schedule still hold."],
        )
    first = analysis.standings.iloc[0]
    mean, half_width = first["estimate"], first["estimate_half_width"]
    if first["mean"] == 0 and analysis.ceiling <= 0:
        return Advice("This network cannot earn anything.", [f"{ceiling}, so no policy helps."])
    if first["mean"] == 0:
        return Advice(
            "The simulation earned nothing, so no policy is recommended.",
            [f"{ceiling}. Sales may be too rare for {analysis.streams:,} streams: simulate more."],
        )
    sentences = [POLICIES[analysis.leader].words, _earnings(analysis, mean, half_width)]
    gain = [overbooking_gain(analysis)] if analysis.overbooking else []
    if len(analysis.standings) == 1:
        return Advice(f"Only the policy '{analysis.leader}' was simulated.", sentences + gain)
    headline = f"Use the policy '{analysis.leader}'"
    if analysis.tied and analysis.leader != "optimal" and not _ahead(analysis):
        headline += ", or one that ties with it"
    return Advice(f"{headline}.", [*sentences, *_rivals(analysis), *gain])


def _earnings(analysis: Analysis, mean: float, half_width: float) -> str:
    least, ceiling = mean - half_width, money(analysis.ceiling)
    least = least if analysis.net.overbooks else max(least, 0)
    earned = (
        f"Over {analysis.streams:,} simulated booking horizons it earned {money(mean)} on average, "
        f"with the luck of the draw taken out "
        f"(95% interval: {money(least)} to {money(mean + half_width)})."
    )
    optimum = analysis.computed.get("optimum")
    if analysis.leader == "optimal" and optimum is not None and optimum.status == "optimal":
        return f"In the long run it averages {ceiling}, and no policy can do better. {earned}"
    earned += f" In the long run no policy can average more than {ceiling}"
    if mean > analysis.ceiling:
        earned += ", so the excess is sampling error"
    if least >= analysis.ceiling:
        return f"{earned}."
    if least < 0:  # a percent would mislead
        return (
            f"{earned}. Going by the interval's low end, this one is at most "
            f"{money(analysis.ceiling - least)} short of the best possible. "
            "An amount below 0 means that denying bookings costs more than the new sales earn."
        )
    shortfall = 100 * (1 - least / analysis.ceiling)
    digits = 2 if shortfall < 2 else 1
    shortfall = math.ceil(shortfall * 10**digits) / 10**digits  # up, since it is an "at most"
    return (
        f"{earned}. Going by the interval's low end, this one is at most {shortfall:.{digits}f}% "
        "short of the best possible."
    )


def _rivals(analysis: Analysis) -> list[str]:
    standings, tied, sentences = analysis.standings, analysis.tied, []
    if ahead := _ahead(analysis):
        sentences.append(
            f"It won the trials, but on these streams {_listed(ahead)} earned more, by more than "
            "sampling error. Compare them on more streams before you decide."
        )
    elif tied:
        simplest = next(name for name in POLICIES if name in (analysis.leader, *tied))
        sentences.append(
            f"The simulation does not show it ahead of {_listed(tied)}: any lead is within "
            f"sampling error. Of the policies that tie, '{simplest}' is the simplest to run."
        )
    else:
        second = standings.index[1]
        sentences.append(f"It leads the runner-up, '{second}', {_lead(analysis, second)}.")
    if "offer-all" in standings.index[1 if tied else 2 :] and "offer-all" not in tied:
        does = (
            "sells everything up to the capacity" if analysis.net.overbooks else "controls nothing"
        )
        sentences.append(f"It leads 'offer-all', which {does}, {_lead(analysis, 'offer-all')}.")
    return sentences


def _ahead(analysis: Analysis) -> list[str]:
    gaps, errors = analysis.standings["estimate_gap"], analysis.standings["estimate_gap_half_width"]
    return [] if analysis.leader == "optimal" else list(gaps.index[gaps < -errors - 1e-3])


def _lead(analysis: Analysis, name: str) -> str:
    gap, half_width = analysis.standings.loc[name, ["estimate_gap", "estimate_gap_half_width"]]
    if (revenue := analysis.standings["estimate"].iloc[0]) < 0:
        return (
            f"by {money(-revenue * gap / 100)} (give or take {money(-revenue * half_width / 100)})"
        )
    return f"by {gap:.2f}% of its own revenue (give or take {half_width:.2f} points)"


def _listed(names: list[str]) -> str:
    *others, last = map(repr, names)
    return f"{', '.join(others)} or {last}" if others else last
