"""What the environments share: their terms, and how one episode follows another."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from bml_od.messages.errors import InputError, require, show
from bml_od.messages.notes import note
from bml_od.models import model_for
from bml_od.rl.actions import open_actions
from bml_od.rl.batch import Batch, Episode, Observation, Reward
from bml_od.rl.scenarios import DEFAULT, steered, with_manual_signals
from bml_od.settings.declaring import Checked, Trait, between, says, settings_of
from bml_od.traffic.agents.exchange import REWARDS
from bml_od.traffic.model import with_seed
from bml_od.traffic.quantities import MAX_STEPS

EPISODE_ACTIONS = 400
METADATA = {"render_modes": ["rgb_array"], "render_fps": 10}


@dataclass(frozen=True, kw_only=True)
class Terms(Checked):
    steps_per_action: Annotated[int, between(1, MAX_STEPS)] = 5
    warmup: Annotated[int, between(0, MAX_STEPS)] = 0
    observe_beyond: Annotated[bool, says("")] = False
    keep_min_green: Annotated[bool, says("")] = False
    max_episode_steps: Annotated[int | None, between(1, MAX_STEPS)] = None
    padded: Annotated[bool, says("")] = False


class Episodes:
    def __init__(
        self,
        scenario: Any,
        settings: dict[str, Any],
        terms: Terms,
        reward: Reward,
        render_mode: str | None,
    ) -> None:
        is_known = render_mode in (None, "rgb_array")
        require(is_known, f'render_mode = {show(render_mode)} must be "rgb_array" or None')
        words = " or ".join(map(show, REWARDS))
        is_known = callable(reward) or reward in REWARDS
        require(is_known, f"reward = {show(reward)} must be {words}, or a function")
        self.scenario = steered(scenario, settings)
        self.has_seed = bool("seed" in settings or scenario.seed)
        self.terms, self._reward, self._render_mode = terms, reward, render_mode
        self._model = model_for(scenario)
        self.view = self._model.agent_view()(self.scenario, terms.observe_beyond)
        self._note_on(self.scenario, settings if scenario is DEFAULT else vars(scenario))
        self.current = Episode(
            self.view,
            self._model.start(self.scenario),
            steps=terms.steps_per_action,
            reward=reward,
            keep_min_green=terms.keep_min_green,
            observe_beyond=terms.observe_beyond,
        )
        self.batch = Batch([self.current])
        self._is_a_copy = False

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes, _is_a_copy=True)

    def first_seed(self, scenario: Any, place: int | None = None) -> int:
        """For a `reset` that gives none. `place` is among the copies in a Gymnasium vector."""
        if self._is_a_copy and place is None:
            note(
                "Every copy of an environment that has a seed gets the same traffic. Leave the "
                "seed out, or give each copy its own with reset(seed=...)."
            )
        return int(scenario.seed + (place or 0))

    def scenario_with(self, options: Mapping[str, Any] | None) -> Any:
        """For one episode."""
        options = {} if options is None else options
        require(
            isinstance(options, Mapping), f"options = {show(options)} must be a dict of settings"
        )
        require("seed" not in options, "give the seed as reset(seed=...), not among the options")
        if not options:
            return self.scenario
        scenario = with_manual_signals(self.scenario, options)
        self._check_spaces(scenario, self.view.IN_THE_SPACES)
        self._note_on(scenario, options)
        return scenario

    def _check_spaces(self, scenario: Any, names: Collection[str]) -> None:
        before, now = self.view.resolved(self.scenario), self.view.resolved(scenario)
        for name in names:
            is_same = now[name] == before[name]
            require(is_same, f"{name} defines the observation space, so it cannot change")

    def _note_on(self, scenario: Any, given: Collection[str]) -> None:
        among = {name.partition(".")[0] for name in given} - {"max_green"}  # which bounds the age
        among -= {"min_green"} if self.terms.keep_min_green else set()
        for table in among.intersection(self._model.SCHEDULES):
            if getattr(scenario, table) and self._reward in ("queue", "pressure"):
                note(
                    f'The reward "{self._reward}" does not count the vehicles that wait outside, '
                    f"so an agent gains by keeping them there. With {table}, use the reward "
                    '"waiting".'
                )
        warming = [replace(scenario, signals="actuated")] if self.terms.warmup else []
        self.view.note_ignored_settings([scenario, *warming], among)

    def start(self, scenario: Any, seed: int | None, rng: np.random.Generator) -> None:
        if seed is None or seed >= 2**63:  # Gymnasium's own have 128 bits
            seed = int(rng.integers(2**63))
        if self.terms.warmup:  # lights that nobody sets would jam the city before the agent saw it
            simulation = self._model.start(replace(scenario, seed=seed, signals="actuated"))
            simulation.step(self.terms.warmup)
            simulation.update(signals="manual")
            if simulation.gridlock_step is not None:
                note("The city gridlocks in the warm-up, before the agent can act.")
        else:
            simulation = self._model.start(with_seed(scenario, seed))
        self.current.go_on_with(simulation)
        self.current.task["actions"] = 0

    def take_over(self, simulation: Any) -> None:
        """One of the user's own."""
        is_alike = isinstance(getattr(simulation, "scenario", None), self._model.SCENARIO)
        require(is_alike, f"{show(simulation)} must be a Simulation of {self._model.TITLE}")
        declared = settings_of(self._model.SCENARIO)
        sizes = [name for name in self.view.IN_THE_SPACES if declared[name].has(Trait.FIXED)]
        self._check_spaces(simulation.scenario, sizes)
        self.current.go_on_with(simulation)

    def usual_actions(self) -> int:
        """The length of this episode, unless the user has set one."""
        steps = self.view.last_departure(self.current.simulation.scenario) - self.terms.warmup
        return EPISODE_ACTIONS + -(-max(steps, 0) // self.terms.steps_per_action)

    def observe(self) -> Observation:
        self.batch.observe(0)
        return self.last_observation()

    def last_observation(self) -> Observation:
        observation: Observation = self.batch.observations[0].copy()
        return observation

    def open_actions(self, observation: Observation) -> NDArray[np.bool_]:
        min_green = self.current.simulation.scenario.min_green
        return open_actions(
            self.view, observation, min_green if self.terms.keep_min_green else None
        )

    def render(self) -> Any:
        if self._render_mode is None:
            return None
        from bml_od.viewer.notebook import pixels_of

        return pixels_of(self.current.simulation)


def checked_seed(seed: Any) -> int | None:
    """It may be larger than a scenario's, as Gymnasium's own are."""
    if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError(f"seed = {show(seed)} must be a whole number of 0 or more, or None")
    return None if seed is None else int(seed)
