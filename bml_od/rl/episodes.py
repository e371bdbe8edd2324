"""What the environments share: an episode's traffic, what is seen of it, and its rewards."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bml_od.lattice.agents import REWARDS, act, range_of_readings, readings_of
from bml_od.lattice.scenario.drivers import SHARES
from bml_od.lattice.scenario.grid import MAX_STEPS
from bml_od.lattice.scenario.idle import note_idle_settings
from bml_od.lattice.scenario.settings import Scenario, check_scenario, grid_of, resolved
from bml_od.lattice.simulation import begin
from bml_od.messages.errors import InputError, require, show, suggest
from bml_od.messages.notes import note
from bml_od.settings.declaring import Checked, between, says, settings_of
from bml_od.simulation import Simulation

Observation = NDArray[np.float32]
Reward = str | Callable[[Simulation], ArrayLike]

DEFAULT = Scenario(density=0.3, dynamic_share=1)
EPISODE_ACTIONS = 400
METADATA = {"render_modes": ["rgb_array"], "render_fps": 10}

_IN_THE_SPACES = ("width", "height", "spacing", "all_red", "max_green")
_NOTED = settings_of(Scenario).keys() - {"max_green"}  # which bounds the observed age


@dataclass(frozen=True, kw_only=True)
class Pace(Checked):
    steps_per_action: Annotated[int, between(1, MAX_STEPS)] = 5
    warmup: Annotated[int, between(0, MAX_STEPS)] = 0
    observe_beyond: Annotated[bool, says("")] = False
    max_episode_steps: Annotated[int, between(1, MAX_STEPS)] = EPISODE_ACTIONS


class Episodes:
    def __init__(
        self,
        scenario: Scenario,
        settings: dict[str, Any],
        pace: Pace,
        reward: Reward,
        render_mode: str | None,
    ) -> None:
        is_known = render_mode in (None, "rgb_array")
        require(is_known, f'render_mode = {show(render_mode)} must be "rgb_array" or None')
        words = " or ".join(map(show, ("trips", *REWARDS)))
        is_known = callable(reward) or reward in ("trips", *REWARDS)
        require(is_known, f"reward = {show(reward)} must be {words}, or a function")
        self.scenario = steered(scenario, settings)
        self.has_seed = bool("seed" in settings or scenario.seed)
        self.pace, self._reward, self._render_mode = pace, reward, render_mode
        self._note_idle(self.scenario, _NOTED & settings.keys() if scenario is DEFAULT else _NOTED)
        self.crossings = grid_of(self.scenario).crossings
        self.bounds = range_of_readings(self.scenario, pace.observe_beyond)
        self.simulation = begin(Simulation, self.scenario)

    def scenario_with(self, options: Mapping[str, Any] | None) -> Scenario:
        """For one episode."""
        options = {} if options is None else options
        require(
            isinstance(options, Mapping), f"options = {show(options)} must be a dict of settings"
        )
        require("seed" not in options, "give the seed as reset(seed=...), not among the options")
        if not options:
            return self.scenario
        scenario = _with_manual_signals(self.scenario, options)
        before, now = resolved(self.scenario), resolved(scenario)
        for name in _IN_THE_SPACES:
            require(
                now[name] == before[name], f"{name} shapes the observations, so it cannot change"
            )
        self._note_idle(scenario, _NOTED & options.keys())
        return scenario

    def _note_idle(self, scenario: Scenario, among: Collection[str]) -> None:
        warming = [replace(scenario, signals="actuated")] if self.pace.warmup else []
        note_idle_settings([scenario, *warming], among)

    def start(self, scenario: Scenario, seed: int | None, rng: np.random.Generator) -> None:
        if seed is None or seed >= 2**63:  # Gymnasium's own have 128 bits
            seed = int(rng.integers(2**63))
        if not self.pace.warmup:
            self.simulation = begin(Simulation, replace(scenario, seed=seed))
            return
        # Lights that nobody sets would jam the city before the agent first saw it.
        self.simulation = begin(Simulation, replace(scenario, seed=seed, signals="actuated"))
        self.simulation.step(self.pace.warmup)
        self.simulation.update(signals="manual")
        if self.simulation.gridlock_step is not None:
            note("The city gridlocks in the warm-up, before the agent can act.")

    @property
    def is_over(self) -> bool:
        """No trip can end in gridlock. But to stop a cost there would reward causing one."""
        return self._reward == "trips" and self.simulation.gridlock_step is not None

    def observe(self) -> Observation:
        return readings_of(self.simulation, self.pace.observe_beyond)

    def step(self, action: ArrayLike) -> float | NDArray[np.float64]:
        """Returns one reward for all, or one for each crossing."""
        trips = act(self.simulation, action, self.pace.steps_per_action)
        if not callable(self._reward):
            return trips if self._reward == "trips" else REWARDS[self._reward](self.simulation)
        given = self._reward(self.simulation)
        rewards = np.asarray(given).ravel()
        if rewards.dtype.kind not in "biuf" or rewards.size not in (1, self.crossings):
            raise InputError(
                f"the reward {show(given)} must be a number, or one for each of the "
                f"{self.crossings} crossings"
            )
        return rewards.astype(float) if np.ndim(given) else float(rewards[0])

    def render(self) -> Any:
        if self._render_mode is None:
            return None
        from bml_od.viewer.notebook import pixels_of

        return pixels_of(self.simulation)


def action_from(actions: Any, crossings: Mapping[str, int], axes: NDArray[Any]) -> list[Any]:
    """The agents' actions, in place of the `axes` that have green now."""
    require(isinstance(actions, Mapping), f"actions = {show(actions)} must be a dict by agent")
    phases = axes.tolist()
    for agent, action in actions.items():
        if agent not in crossings:
            raise InputError(f"unknown agent {show(agent)}. {suggest(str(agent), crossings)}")
        if getattr(action, "size", 1) != 1 or action not in (0, 1):
            raise InputError(f"{agent}: the action {show(action)} must be 0 or 1")
        phases[crossings[agent]] = bool(action)
    return list(phases)


def steered(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    """With these settings, and its signals left to an agent."""
    check_scenario(scenario)
    if scenario.signals not in ("none", "manual"):
        note(f'The agent sets the lights, so nothing comes of signals = "{scenario.signals}".')
    if scenario is DEFAULT:  # its own two settings give way to the user's
        given = _with_manual_signals(Scenario(), settings)
        usual = {"density": 0 if given.demand else scenario.density}
        usual["dynamic_share"] = 1 - sum(getattr(given, name) for name in SHARES)
        settings = {**usual, **settings}
    return _with_manual_signals(scenario, settings)


def _with_manual_signals(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    signals = settings.get("signals", "manual")
    require(signals == "manual", f"signals = {show(signals)} must be left to the agent")
    return replace(scenario, **{**settings, "signals": signals})
