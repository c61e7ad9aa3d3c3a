"""The booking process as Gymnasium environments. Only this module needs Gymnasium."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box, MultiBinary
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from rmlib.errors import InputError, require_count
from rmlib.model.solvable import Solvable
from rmlib.simulation.answers import Form, WrongAnswer, as_rows
from rmlib.simulation.luck import valuation_of
from rmlib.simulation.stepping import Stepper

Info = dict[str, Any]


class Episodes:
    """The simulator's streams in their order, `count` at a time."""

    def __init__(self, net: Solvable, count: int) -> None:
        self.net, self.form = net, Form(net.products, "product", count)
        self.rewards = np.append(net.fares, 0.0)  # by product; the last is for -1, no sale
        self.seed: int | None = None
        self.streams = range(count)
        self.stepper: Stepper | None = None

    @property
    def over(self) -> bool:
        return self.stepper is not None and self.stepper.period == self.net.periods

    def spaces(self) -> tuple[Box, MultiBinary]:
        """Of one stream's observations and actions. Gymnasium warns of an axis with one value."""
        net = self.net
        high = np.append(net.periods + 1, np.maximum(net.capacity, 1))
        low = np.append(1, np.where(net.denied < np.inf, -net.held - net.periods, 0))
        if net.overbooks:
            low, high = np.append(low, 0 * net.booked), np.append(high, net.booked + net.periods)
        return Box(low, high, dtype=np.int64), MultiBinary(len(net.products))

    def start(self, seed: int | None, generator: np.random.Generator) -> np.ndarray:
        """Begin a seed's first streams, or else the next ones."""
        first = self.streams.stop
        if seed is not None or self.seed is None:
            self.seed, first = int(generator.integers(2**63)) if seed is None else seed, 0
        self.streams = range(first, first + self.form.rows)
        self.stepper = Stepper(self.net, valuation_of(self.net), self.streams, self.seed)
        return _observed(self.stepper)

    def step(self, action: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By stream: the observation, the reward, and the product that was sold or -1."""
        if self.stepper is None or self.over:
            cause = "The horizon is over" if self.over else "No episode has begun"
            raise ResetNeeded(f"{cause}. Call reset() before step().")
        try:
            offers = as_rows(action, self.form)
        except WrongAnswer as wrong:
            raise InputError(
                f"`step` got {wrong.given} in {self.net.when(self.stepper.period + 1)}. "
                + (wrong.fix or f"Give {self.form}.")
            ) from None
        ledger = self.stepper.ledger
        before = 0.0 if ledger is None else ledger.revenue.copy()
        sold = self.stepper.sell(offers)
        rewards = self.rewards[sold] if ledger is None else ledger.revenue - before
        return _observed(self.stepper), rewards, sold


def _observed(stepper: Stepper) -> np.ndarray:
    seats = stepper.remaining
    if stepper.ledger is not None:
        seats = np.hstack([seats, stepper.ledger.booked])
    observations = np.empty((len(seats), 1 + seats.shape[1]), np.int64)
    observations[:, 0], observations[:, 1:] = stepper.period + 1, seats
    return observations


def _checked_seed(seed: int | None) -> int | None:
    if seed is None:
        return None
    require_count("seed", seed)
    return int(seed)  # Gymnasium refuses NumPy's integers


class BookingEnv(gymnasium.Env):
    """One stream at a time."""

    def __init__(self, net: Solvable) -> None:
        self._episodes = Episodes(net, 1)
        self.observation_space, self.action_space = self._episodes.spaces()
        self.metadata = {"render_modes": []}
        # With a spec, Gymnasium can make another one, as its checker does.
        self.spec = EnvSpec("rmlib/Booking-v0", f"{__name__}:BookingEnv", kwargs={"net": net})

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        super().reset(seed=(seed := _checked_seed(seed)))
        observations = self._episodes.start(seed, self.np_random)
        return observations[0], {"stream": self._episodes.streams.start}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, Info]:
        observations, rewards, sold = self._episodes.step(action)
        over = self._episodes.over
        return observations[0], float(rewards[0]), over, False, {"sold": int(sold[0])}


class BookingVectorEnv(VectorEnv):
    """Streams side by side. They end together, and the step after that starts the next ones."""

    def __init__(self, net: Solvable, streams: int) -> None:
        self._episodes, self.num_envs = Episodes(net, streams), streams
        self.single_observation_space, self.single_action_space = self._episodes.spaces()
        self.observation_space = batch_space(self.single_observation_space, streams)
        self.action_space = batch_space(self.single_action_space, streams)
        self.metadata = {"render_modes": [], "autoreset_mode": AutoresetMode.NEXT_STEP}

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        if not np.all((options or {}).get("reset_mask", True)):
            raise InputError("The streams start and end together. Reset all, with no reset_mask.")
        super().reset(seed=(seed := _checked_seed(seed)))
        return self._start(seed)

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Info]:
        if self._episodes.over:
            (observations, info), rewards = self._start(None), np.zeros(self.num_envs)
        else:
            observations, rewards, sold = self._episodes.step(actions)
            info = {"sold": sold, "_sold": self._every(True)}
        return observations, rewards, self._every(self._episodes.over), self._every(False), info

    def _start(self, seed: int | None) -> tuple[np.ndarray, Info]:
        observations = self._episodes.start(seed, self.np_random)
        streams = np.array(self._episodes.streams)
        return observations, {"stream": streams, "_stream": self._every(True)}

    def _every(self, flag: bool) -> np.ndarray:
        return np.full(self.num_envs, flag)
