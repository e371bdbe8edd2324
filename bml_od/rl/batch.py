"""Episodes that one compiled call steps, observes and measures together."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from operator import is_
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bml_od.compiled.calls import Calls
from bml_od.messages.errors import InputError, show
from bml_od.traffic.agents.exchange import REWARDS, STATUS, TASK, Exchange, take_actions
from bml_od.traffic.agents.view import AgentView, travel_of, version_of
from bml_od.traffic.measures import OF_TRAVEL
from bml_od.traffic.signals import check_manual

Observation = NDArray[np.float32]
Reward = str | Callable[[Any], ArrayLike]


class Episode:
    """A simulation, and the terms on which agents control it."""

    def __init__(
        self,
        view: AgentView,
        simulation: Any,
        *,
        steps: int,
        reward: Reward,
        keep_min_green: bool,
        observe_beyond: bool,
    ) -> None:
        self.view, self.reward, self.simulation = view, reward, simulation
        kind = 0 if callable(reward) else REWARDS.index(reward)
        self.task = np.array([(steps, kind, keep_min_green, observe_beyond, 0)], TASK)
        self.travel_before = travel_of(simulation)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        """A pickle's arrays may be read-only."""
        vars(self).update(attributes)
        self.task, self.travel_before = np.array(self.task), np.array(self.travel_before)

    def go_on_with(self, simulation: Any) -> None:
        """It is measured from now on."""
        self.simulation, self.travel_before[:] = simulation, travel_of(simulation)

    @property
    def actions(self) -> int:
        """How many it has had."""
        return int(self.task["actions"][0])


class Batch:
    """Each array has an item for each episode. They must have the same view and the same terms."""

    def __init__(self, episodes: Sequence[Episode]) -> None:
        self.episodes, count = episodes, len(episodes)
        self._view, self._reward = episodes[0].view, episodes[0].reward
        self.actions = np.zeros((count, len(self._view.choices)), np.int64)
        self.observations = np.array([self._view.blank] * count)
        self.measures = np.zeros((count, len(OF_TRAVEL)))
        self._rewards = np.zeros(self.actions.shape)
        self._has_signal = np.ones(self.actions.shape, bool)
        self._status = np.zeros(count, STATUS)
        self.status = {name: self._status[name] for name in STATUS.names or ()}
        self._calls, self._versions = Calls(count), list[Any]([(False,)] * count)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy must not call on the arrays of the original."""
        return Batch, (self.episodes,)

    def observe(self, at: int) -> None:
        self._prepare(at)
        self._calls.make(at, at + 1, False)

    def take(self, actions: Any, resting: Sequence[int] = ()) -> None:
        """Checks them, as the next `actions`. Those of the `resting` episodes may be anything."""
        count, view = len(self.episodes), self._view
        is_alike = isinstance(actions, np.ndarray) and actions.shape == self.actions.shape
        are_numbers = is_alike and actions.dtype.kind in "biuf"
        if are_numbers and take_actions(actions.astype(float, "C"), view.choices, self.actions):
            return
        actions = list(actions) if isinstance(actions, Iterator) else actions
        if not hasattr(actions, "__len__") or len(actions) != count:
            raise InputError(f"actions must have one action for each of the {count} copies")
        for at, (episode, action) in enumerate(zip(self.episodes, actions, strict=True)):
            if at not in resting:
                self.actions[at] = view.checked(episode.simulation, action)

    def take_one(self, action: Any) -> None:
        """For a batch of one episode."""
        self.take(action[None] if isinstance(action, np.ndarray) else [action])

    def step(self, resting: Sequence[int] = ()) -> None:
        """Carries out the `actions`. The `resting` episodes, in order, are only observed."""
        versions = chain.from_iterable(map(version_of, self.episodes))
        if not all(map(is_, versions, chain.from_iterable(self._versions))):
            for at in range(len(self.episodes)):
                self._prepare(at)
        first = 0
        for at in resting:
            self._calls.make(first, at, True)
            self.observe(at)
            first = at + 1
        self._calls.make(first, len(self.episodes), True)
        for at in self.status["steps_left"].nonzero()[0].tolist():
            self.episodes[at].simulation.step(int(self.status["steps_left"][at]))
            self.observe(at)

    def _prepare(self, at: int) -> None:
        episode = self.episodes[at]
        simulation, version = episode.simulation, version_of(episode)
        if all(map(is_, version, self._versions[at])):
            return
        check_manual(scenario := simulation.scenario)
        exchange = Exchange(
            task=episode.task,
            travel_before=episode.travel_before,
            seconds_per_step=float(scenario.seconds_per_step),
            metres_per_cell=float(scenario.metres_per_cell),
            action=self.actions[at],
            observation=self.observations[at],
            rewards=self._rewards[at],
            status=self._status[at : at + 1],
            travel=episode.travel_before.copy(),
            measures=self.measures[at],
        )
        self._calls.prepare(at, *self._view.call_for(simulation, exchange))
        self._has_signal[at], self._versions[at] = self._view.has_signal(simulation), version
        self.status["end"][at] = 0

    def reward(self, at: int) -> float | NDArray[np.float64]:
        """For the last action: one for all, or one for each row."""
        if callable(self._reward):
            return _checked_reward(self._reward(self.episodes[at].simulation), self._view)
        return float(self.status["trips"][at]) if self._reward == "trips" else self._rewards[at]

    def total_reward(self, at: int) -> float:
        reward = self.reward(at)
        return reward if isinstance(reward, float) else float(reward[self._has_signal[at]].sum())

    def total_rewards(self, resting: Sequence[int]) -> NDArray[np.float64]:
        """They are 0 for the `resting` episodes."""
        totals: NDArray[np.float64]
        if self._reward == "trips":
            totals = self.status["trips"].astype(float)
        elif not callable(self._reward) and self._has_signal.all():
            totals = self._rewards.sum(1)
        else:
            every = range(len(self.episodes))
            return np.array([0.0 if at in resting else self.total_reward(at) for at in every])
        totals[resting] = 0
        return totals

    def are_over(self) -> NDArray[np.bool_]:
        """Only "trips" ends at gridlock: with a cost, ending there would reward causing it."""
        over = self.status["is_finished"].astype(bool)
        if self._reward == "trips":
            for at in self.status["may_be_locked"].nonzero()[0].tolist():
                over[at] = self.episodes[at].simulation.gridlock_step is not None
        return over

    def info(self, at: int) -> dict[str, float]:
        """Without the travel times that were not observed: Gymnasium's checker allows no NaN."""
        measures = zip(OF_TRAVEL, self.measures[at].tolist())  # noqa: B905 (`strict` is slow)
        info = {name: value for name, value in measures if value == value}
        info["time"] = self.status["time"].item(at)
        return info


def _checked_reward(given: Any, view: AgentView) -> float | NDArray[np.float64]:
    try:
        rewards = np.asarray(given)
    except ValueError:  # its rows differ in length
        rewards = np.asarray(None)
    if rewards.dtype.kind not in "biuf" or rewards.squeeze().shape not in ((), *view.shapes):
        what = f"of the shape {rewards.shape}" if rewards.ndim else show(given)
        raise InputError(
            f"the reward {what} must be a number, or have one for each of the "
            f"{len(view.choices)} {view.ROWS}, in the shape {' or '.join(map(str, view.shapes))}"
        )
    return rewards.astype(float).ravel() if rewards.size > 1 else float(rewards.item())
