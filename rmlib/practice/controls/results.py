"""`controls`: what to put on sale today, and the tables that carry it on."""

from codecs import BOM_UTF8
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from rmlib.bounds import cdlp
from rmlib.errors import InputError, did_you_mean, refuse, require_count
from rmlib.io.destination import Destination, Inputs, failure_explained
from rmlib.io.files import PathLike, checked_path
from rmlib.io.frames import frame_records
from rmlib.io.tables.records import Records
from rmlib.io.writing import write_records
from rmlib.methods import POLICIES
from rmlib.model.calendar import Day, in_words
from rmlib.model.network import Network, require_network
from rmlib.model.parts import When
from rmlib.model.solvable import Solvable, solvable
from rmlib.model.subsets import MAX_TABULATED
from rmlib.policies import Policy
from rmlib.practice.controls.export import Export, show_rate_table, tables_for
from rmlib.practice.controls.spans import in_days
from rmlib.practice.controls.today import resource_table, todays_tables
from rmlib.recursions import work
from rmlib.simulation import simulate
from rmlib.solving.entry import entry
from rmlib.text import NO_FORMULAS

TABLES = "today", "closing_levels", "seat_values", "adjusted_fares"
# Where the network overbooks, with how each begins and ends its header. A file named `resources`
# would be taken for a network's own table.
MORE_TABLES = {
    "show_rates": (b"product,", b",show_rate"),
    "overbooking": (b"resource,", b",denial_chance"),
}
MOST_STREAMS, FEWEST_STREAMS = 2000, 60
SIMULATED_PERIODS = 4_000_000  # of one policy, over all its streams
STEPS_PER_DECISION = 20  # of a large market's search, that take as long as a usual decision


@dataclass(frozen=True, eq=False, repr=False)
class Controls:
    """`policy` is for the rest of `net`, from today. A table is computed when first asked for."""

    net: Network
    policy: Policy
    streams: int
    seed: int

    @property
    def period(self) -> int:
        """Today's first period, counted in the whole network."""
        return self.net.periods - self.policy.net.periods + 1

    @property
    def day(self) -> Day:
        """Today: a date, days before, or the period of a network without days."""
        return self.net.day(self.period) if in_days(self.net) else self.period

    @property
    def when(self) -> str:
        return in_words(self.day) if in_days(self.net) else f"period {self.period:,}"

    @property
    def open(self) -> tuple[str, ...]:
        """The products to put on sale."""
        return tuple(self.products["product"][self.products["status"] == "open"])

    @property
    def products(self) -> pd.DataFrame:
        """Each product's `status`, and the units `available` before the first of its levels.

        Where bookings can be lost, those are the further bookings of it that would be accepted.
        """
        return self._today[0]

    @property
    def closing_levels(self) -> pd.DataFrame:
        """A product closes once a resource is down to `closes_at`, the others staying as now.

        Where bookings can be lost, the units are the capacity less the bookings, and can be below
        0. `closes_at` is missing if that resource alone never closes the product.
        """
        return self._today[1]

    @cached_property
    def resources(self) -> pd.DataFrame:
        """Each resource's `capacity`, `bookings` on hand and their `expected_shows`.

        `accept` is the most that are `available` of any one of its shortest trips or stays.
        `denial_chance` is the exact chance that the bookings on hand alone deny someone.
        """
        return resource_table(self.policy.net, self.products["available"].to_numpy())

    @cached_property
    def show_rates(self) -> pd.DataFrame:
        """By product and span: the share of a unit that a booking then on hand counts for."""
        return show_rate_table(self.policy.net, self.net)

    @property
    def overbooks(self) -> bool:
        """Whether the tables are in expected shows, as they are where bookings can be lost."""
        return self.policy.net.overbooks

    @property
    def seat_values(self) -> pd.DataFrame:
        """The worth of a unit, by resource and span. A column holds from its number of units up.

        Where bookings can be lost, it is that of an expected show. The units are then the capacity
        less the expected shows, to the nearest whole, and the first column also serves below it.
        """
        return self._export.seat_values

    @cached_property
    def values_now(self) -> pd.Series:
        """By resource: today's seat value of the next unit to sell, missing if it is sold out."""
        first = self.seat_values.drop_duplicates("resource").set_index("resource").iloc[:, 2:]
        if self.overbooks:
            net, free = self.policy.net, np.floor(self.policy.net.room + 0.500001)
            columns = np.maximum(first.columns.to_numpy(int).searchsorted(free, "right") - 1, 0)
            values = first.ffill(axis=1).to_numpy()[np.arange(len(free)), columns]
            values[(free <= 0) & (net.denied == np.inf)] = np.nan
            return pd.Series(values, first.index, name="seat_value")
        return first.assign(last=float("nan")).ffill(axis=1)["last"].rename("seat_value")

    @property
    def adjusted_fares(self) -> pd.DataFrame:
        """By product and span: what to set against the seat values. Empty means closed."""
        return self._export.adjusted_fares

    @cached_property
    def loaded(self) -> Policy:
        """The policy that plays `seat_values` and `adjusted_fares`, and nothing else."""
        return self.loaded_on(self.policy.net)

    def loaded_on(self, net: Network) -> Policy:
        """The same tables as a policy for `net`: other demand for these products, from today on."""
        return self._export.played_on(net)

    @property
    def source(self) -> str:
        """The name of the policy from which the tables come."""
        return self._export.source

    @cached_property
    def revenues(self) -> pd.DataFrame:
        """What the policy and the tables earn from today on, and the tables' `gap` in percent.

        Both meet the same streams, with the luck of the draw taken out.
        """
        both = {"policy": self.policy, "tables": self.loaded}
        run = simulate(self.policy.net, both, self.streams, self.seed)
        return run.estimated.rename(columns={"mean": "revenue"}).rename_axis("control")

    def tables(self) -> dict[str, pd.DataFrame]:
        frames = self.products, self.closing_levels, self.seat_values, self.adjusted_fares
        more = (
            zip(MORE_TABLES, (self.show_rates, self.resources), strict=True)
            if self.overbooks
            else ()
        )
        return dict(zip(TABLES, frames, strict=True)) | dict(more)

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write the tables: into a workbook (`.xlsx`), beside a `.csv`, or into a folder."""
        destination = tables_destination(path, overwrite, overbooks=self.overbooks)
        write_records(self._records(), destination)

    def _records(self) -> dict[str, Records]:
        return {name: frame_records(name, frame) for name, frame in self.tables().items()}

    @cached_property
    def _export(self) -> Export:
        return tables_for(self.policy, self.net, self.seed)

    @cached_property
    def _today(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return todays_tables(self.policy)

    def __repr__(self) -> str:
        return f"<Controls for {self.when}: {len(self.open):,} of {len(self.products):,} open>"

    def _repr_html_(self) -> str:
        return self.products.to_html(index=False, max_rows=40, classes=NO_FORMULAS)


def controls(
    net: Network,
    on: When | None = None,
    remaining: Mapping[str, int] | None = None,
    *,
    booked: Mapping[str, int] | None = None,
    policy: str | Policy = "best",
    streams: int | None = None,
    seed: int = 0,
) -> Controls:
    """What to put on sale `on` a day, by default the first, given the units left or the bookings.

    `on` is a date, days before, or a period if the network has no days. A resource that
    `remaining` does not name is unsold. `booked` has all the bookings on hand by product, in place
    of the network's own. It is needed where bookings can be lost, and may exceed a capacity there.
    `policy` is a name from `study.POLICIES`, or a policy that was built on
    `net.starting(net.period(on), remaining, booked=booked)`.

    >>> net = rm.instances.parallel_flights(alpha=0.6)
    >>> left = {"Morning": 2, "Noon": 0, "Evening": 20}
    >>> rm.controls(net, on=200, remaining=left, policy="decomposition").open
    ('Evening low', 'Evening high')
    """
    require_network(net)
    require_count("seed", seed)
    if streams is not None:
        require_count("streams", streams, least=2)
    if on is not None and net.calendar and not in_days(net):
        raise InputError(
            f"The customers are given for the whole horizon, which has no day {on!r}. Give the "
            "customers who are still to come and no day, or give them by dates or days before."
        )
    rest = net.starting(1 if on is None else net.period(on), remaining, booked=booked)
    return Controls(net, _built_policy(rest, policy, seed), streams or usual_streams(rest), seed)


def _built_policy(rest: Network, policy: object, seed: int) -> Policy:
    if isinstance(policy, str):
        require_policy_names([policy])
        return POLICIES[policy].build(rest, cdlp(rest), seed)
    if not isinstance(policy, Policy) or type(policy).offer is not Policy.offer:
        raise InputError(
            f"Controls are read off a built-in policy's values, and {policy!r} has none. "
            "Give a name such as 'best', or a policy from rm.policies."
        )
    if policy.net != solvable(rest):
        state = "booked=booked" if rest.bookings else "remaining"
        raise InputError(
            "The policy was built for another network, day or units left. Give its name, or build "
            f"it on net.starting(net.period(on), {state})."
        )
    return policy


def tables_destination(
    path: PathLike, overwrite: bool, inputs: Inputs | None = None, overbooks: bool = False
) -> Destination:
    """A workbook, CSV files or a folder, checked now so that no computation is wasted."""
    given, tables = checked_path(path), (*TABLES, *(MORE_TABLES if overbooks else ()))
    suffix = given.suffix.lower()
    with failure_explained(given):
        is_file = not given.is_dir() and (given.exists() or suffix[1:].isalpha())
    if suffix == ".csv":
        names = given.name, *(f"{given.stem}_{name}.csv" for name in tables[1:])
        destination = Destination(given, given.parent, names, overwrite, inputs or {})
    elif is_file and suffix != ".xlsx":
        raise InputError(
            f"{str(given)!r} cannot hold the tables. Give a name that ends in .xlsx or .csv, or "
            "name a folder."
        )
    else:
        destination = Destination.of_tables(given, tables, overwrite, inputs)
    if not destination.is_workbook:
        stale = partial(_earlier_tables, f"{given.stem}_" if suffix == ".csv" else "")
        destination = replace(destination, stale=stale)
    destination.require_free()
    return destination


def _earlier_tables(prefix: str, folder: Path) -> list[Path]:
    """Those of `MORE_TABLES` that an earlier export left. A user's file of such a name stays."""
    found = []
    for name, (begins, ends) in MORE_TABLES.items():
        if (file := folder / f"{prefix}{name}.csv").is_file():
            with file.open("rb") as lines:
                header = lines.readline(200).removeprefix(BOM_UTF8).rstrip()
            found += [file] if header.startswith(begins) and header.endswith(ends) else []
    return found


@entry()
def usual_streams(net: Solvable) -> int:
    """How many streams to simulate by default: fewer for a long horizon or large markets."""
    large = work.search_steps(net)[work.market_sizes(net) > MAX_TABULATED]
    decisions = max(work.difficulty(net), large.max(initial=0) / STEPS_PER_DECISION)
    fitting = int(SIMULATED_PERIODS / (net.periods * decisions))
    return min(MOST_STREAMS, max(FEWEST_STREAMS, fitting // 10 * 10))


def require_policy_names(names: Sequence[str]) -> None:
    listed = f"Choose from {', '.join(POLICIES)}."
    if not isinstance(names, list | tuple) or not names:
        raise InputError(f"Expected a list of policy names, not {names!r}. {listed}")
    unknown = [name for name in names if name not in tuple(POLICIES)]
    refuse([f"There is no policy {n!r}.{did_you_mean(n, POLICIES)} {listed}" for n in unknown])
