"""Every bound and policy, once, with what it can take and the sizes at which it is quick.

The refusals, `best`, the command, the report, the plots, the leaderboard and the tests read this.
It loads no solver, so that `rmlib --help` can list the names at once.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from rmlib.bounds import CdlpBound
    from rmlib.model import Network
    from rmlib.policies import Policy


@dataclass(frozen=True)
class Abilities:
    """What a method can take. `solving.entry` refuses all else, and the tests try both."""

    title: str  # at the start of a sentence
    logit_only: bool = False
    for_other_models: str = ""  # what to use instead, for another choice model
    sampled_demand: bool = False  # whether it reads expected demand alone, as `randomized` needs
    if_imprecise: str = ""  # what to use instead, when its solver's answer fails the check
    own_best_offer: bool = False  # whether it takes a user's model of any size, by `best_offer`
    overbooking: bool = False  # whether it takes a network whose bookings can be lost or denied


@dataclass(frozen=True)
class Method:
    """A function of `rm.bounds` or `rm.policies`, with fixed `options`."""

    package: ClassVar[str]
    name: str  # on the command line
    label: str  # in tables and figures
    colour: str  # one of `display.style.LOOKS`
    function: str
    options: Mapping[str, Any] = field(default_factory=dict)
    words: str = ""  # what it does, for the report
    usual: bool = False  # whether the report runs it unasked
    # The most of each of `work.MEASURES` at which the report and `best` run it.
    limits: Mapping[str, float] = field(default_factory=dict)
    can: Abilities = field(default=Abilities("This method"), kw_only=True)

    def __call__(self, net: "Network", **options: Any) -> Any:
        return self._function(net, **{**self.options, **options})

    @property
    def path(self) -> str:
        return f"rm.{self.package}.{self.function}"

    def takes(self, parameter: str) -> bool:
        return parameter in inspect.signature(self._function).parameters

    @property
    def _function(self) -> Callable[..., Any]:
        return getattr(import_module(f"rmlib.{self.package}"), self.function)


class BoundMethod(Method):
    package = "bounds"
    solve = Method.__call__

    @property
    def stoppable(self) -> bool:
        return self.takes("time_limit")


@dataclass(frozen=True)
class PolicyMethod(Method):
    package = "policies"
    from_cdlp: str = ""  # "prices" or "plan", if a CDLP in hand can supply that argument
    budget: Mapping[str, float] = field(default_factory=dict)  # the options that `best` gives it

    def build(self, net: "Network", cdlp: "CdlpBound", seed: int) -> "Policy":
        return self(net, **self._arguments(cdlp, self.from_cdlp == "plan" and cdlp.schedule, seed))

    @property
    def call(self) -> str:
        """`build`, as a line of Python."""
        arguments = {name: repr(value) for name, value in self.options.items()}
        arguments |= self._arguments("rm.bounds.cdlp(net)", "rm.bounds.cdlp(net).schedule", "seed")
        listed = "".join(f", {name}={text}" for name, text in arguments.items())
        return f"{self.path}(net{listed})"

    def _arguments(self, prices: Any, plan: Any, seed: Any) -> dict[str, Any]:
        if self.from_cdlp:
            return {self.from_cdlp: plan if self.from_cdlp == "plan" else prices}
        return {"seed": seed} if self.takes("seed") else {}


_ONE_RESOURCE = {"table seconds": 60}
_ALL_RESOURCES = {"state steps": 3e8, "periods": 20_000}
_ALL_CUTS = {"product_cuts": "all"}
_BY_OWN_UNITS, _BY_PAIRS = (
    f"Value each unit by the time and the units left on {resources}, and offer the products that "
    "earn most over those values."
    for resources in ("its own resource", "its own and on related resources")
)
_overbooks = partial(Abilities, overbooking=True)
_CDLP = "rm.bounds.cdlp"
_SDCP = Abilities("The SDCP", sampled_demand=True, if_imprecise=_CDLP)
_SBLP = Abilities("The SBLP", True, "rm.bounds.sdcp", sampled_demand=True, if_imprecise=_CDLP)
_WEAK = Abilities("The weak affine bound", True, "rm.bounds.affine", False, _CDLP)
_BID_PRICES, _PAIRS = Abilities("The bid-price policy"), Abilities("The pairwise policy")
_PAIR_BUDGET = {"megabytes": 256, "seconds": 15}

# fmt: off
BOUNDS = {method.name: method for method in [
    BoundMethod(
        "cdlp", "CDLP", "black", "cdlp", usual=True,
        words="The best plan if demand came exactly at its average.",
        can=Abilities("The CDLP", sampled_demand=True, own_best_offer=True, overbooking=True,
                      if_imprecise='rm.bounds.sdcp, or method="auto" if this was another')),
    BoundMethod(
        "decomposition", "decomposition bound", "blue", "decomposition", usual=True,
        words="Allows for random demand on one resource at a time.", limits=_ONE_RESOURCE,
        can=Abilities("The decomposition bound")),
    BoundMethod(
        "pairwise", "pair bound", "green", "pairwise", usual=True,
        words="Allows for random demand on two resources at a time.",
        limits=_ONE_RESOURCE | {"dearest pair seconds": 6}, can=Abilities("The pair bound")),
    BoundMethod(
        "lagrangian", "Lagrangian", "pink", "lagrangian", usual=True, limits=_ONE_RESOURCE,
        words="Allows for random demand on every resource, each earning a share of the fares.",
        can=_overbooks("The Lagrangian bound", if_imprecise="rm.bounds.decomposition")),
    BoundMethod(
        "matched-pairs", "matched pairs", "sky", "matched_pairs", usual=True, limits=_ONE_RESOURCE,
        words="Allows for random demand on every resource, and on two at once where they compete "
        "or are sold together.",
        can=_overbooks("The matched-pairs bound", if_imprecise="rm.bounds.decomposition")),
    BoundMethod(
        "affine", "AF", "green", "affine", usual=True,
        words="Lets each unit's worth fall as time runs out.",
        limits={"sell-out combinations": 64, "product periods": 50_000},
        can=Abilities("The affine bound",
                      if_imprecise=f'a larger `gap` and method="auto", or {_CDLP}')),
    BoundMethod(
        "optimum", "optimum", "wine", "optimum", usual=True, limits=_ALL_RESOURCES,
        words="The best possible itself, from every combination of units left.",
        can=Abilities("The optimum")),
    BoundMethod("sdcp", "SDCP", "vermilion", "sdcp", can=_SDCP),
    BoundMethod("1pc", "1PC", "orange", "sdcp", {"product_cuts": 1}, can=_SDCP),
    BoundMethod("2pc", "2PC", "blue", "sdcp", {"product_cuts": 2}, can=_SDCP),
    BoundMethod("sdcp+", "SDCP+", "blue", "sdcp", _ALL_CUTS, can=_SDCP),
    BoundMethod("sdcp+f", "SDCP+F", "green", "sdcp", _ALL_CUTS | {"cycle_cuts": "flow"}, can=_SDCP),
    BoundMethod(
        "sdcp+s", "SDCP+S", "sky", "sdcp", _ALL_CUTS | {"cycle_cuts": "synchronization"},
        can=_SDCP),
    BoundMethod(
        "joint-sdcp", "2SDCP", "green", "joint_sdcp", can=replace(_SDCP, title="The κSDCP")),
    BoundMethod("sblp", "SBLP", "vermilion", "sblp", can=_SBLP),
    BoundMethod("sblp+", "SBLP+", "orange", "sblp", {"product_cuts": True}, can=_SBLP),
    BoundMethod("weak-affine", "wAR1", "blue", "weak_affine", can=_WEAK),
    BoundMethod("weak-affine-2", "wAR2", "orange", "weak_affine", {"variant": 2}, can=_WEAK),
    BoundMethod("weak-affine+", "wAR1+", "sky", "weak_affine", {"product_cuts": True}, can=_WEAK),
]}

# From the simplest to put into practice to the hardest.
POLICIES = {method.name: method for method in [
    PolicyMethod(
        "offer-all", "offer all", "pink", "offer_all", usual=True,
        words="Keep every product on sale until it sells out.", can=_overbooks("Offering all")),
    PolicyMethod(
        "schedule", "CDLP schedule", "black", "schedule", usual=True, from_cdlp="plan",
        words="Open and close products at the fixed times of the offer schedule.",
        can=Abilities("The schedule policy")),
    PolicyMethod(
        "bid-price", "bid price", "grey", "bid_price", usual=True, from_cdlp="prices",
        words="Offer the products that earn most over the bid prices, which stay fixed.",
        can=_BID_PRICES),
    PolicyMethod(
        "rlp", "RLP", "orange", "bid_price", {"prices": "rlp"},
        words="Use fixed bid prices that are averaged over samples of demand.", can=_BID_PRICES),
    PolicyMethod(
        "bid-price-5", "bid price, 5 solves", "sky", "bid_price", {"resolves": 5}, usual=True,
        words="Use bid prices, and compute them five times over the horizon from the units left.",
        limits={"re-solve steps": 1_500_000, "market products": 20}, can=_BID_PRICES),
    PolicyMethod(
        "emsr-b", "EMSR-b", "wine", "emsr_b", can=_overbooks("EMSR-b"),
        words="On each resource, protect units for the dearer fares still to come, by nested "
        "limits that are worked out ten times."),
    PolicyMethod(
        "davn", "DAVN", "orange", "davn", can=_overbooks("DAVN"),
        words="Use nested limits on each resource, worked out ten times, with each fare less "
        "what it displaces on the other resources."),
    PolicyMethod(
        "independent", "INDEP", "vermilion", "independent", usual=True, limits=_ONE_RESOURCE,
        words="Open a product while its fare covers its units' worth, as if no customer ever "
        "switched.", can=Abilities("The independent-demand policy")),
    PolicyMethod(
        "decomposition", "DCOMP", "blue", "decomposition", usual=True, from_cdlp="prices",
        words=_BY_OWN_UNITS, limits=_ONE_RESOURCE, can=_overbooks("The decomposition policy")),
    PolicyMethod(
        "lagrangian", "Lagrangian", "pink", "lagrangian", can=Abilities("The Lagrangian policy"),
        words=f"{_BY_OWN_UNITS} The values are those of the Lagrangian bound."),
    PolicyMethod(
        "sampled-prices", "sampled prices", "sky", "sampled_prices",
        limits={"envelope seconds": 0.25}, can=_overbooks("The sampled-prices policy"),
        words=f"{_BY_OWN_UNITS} The values allow for the other resources' prices to vary."),
    PolicyMethod(
        "matched-pairs", "matched pairs", "wine", "matched_pairs",
        can=_overbooks("The matched-pairs policy"),
        words="Value each unit by the time and the units left on its own resource and its closest "
        "partner, and offer the products that earn most over those values."),
    PolicyMethod(
        "pairwise", "pairwise", "green", "pairwise", words=_BY_PAIRS, budget=_PAIR_BUDGET,
        can=_PAIRS),
    PolicyMethod(
        "pairwise-damped", "pairwise, damped", "orange", "pairwise", {"weight": 0.6}, can=_PAIRS,
        words=f"{_BY_PAIRS} The related resources count for less."),
    PolicyMethod(
        "pairwise-sampled", "pairwise, sampled", "vermilion", "pairwise", {"prices": "sampled"},
        budget=_PAIR_BUDGET, can=_PAIRS,
        words=f"{_BY_PAIRS} The values allow for the other resources' prices to vary."),
    PolicyMethod(
        "best", "best", "green", "best", usual=True, can=_overbooks("The best policy"),
        words="Try the policies that suit the network's size, and play the one that earns most."),
    PolicyMethod(
        "optimal", "optimum", "wine", "optimal", usual=True, limits=_ALL_RESOURCES,
        words="Offer what is exactly best for the time and the units left on every resource.",
        can=Abilities("The optimal policy")),
]}
# fmt: on

USUAL_BOUNDS = tuple(name for name, method in BOUNDS.items() if method.usual)
USUAL_POLICIES = tuple(name for name, method in POLICIES.items() if method.usual)
