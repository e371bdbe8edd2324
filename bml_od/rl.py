"""Signal control as a Gymnasium environment. docs/signals.md describes it.

gymnasium.make("bml_od.rl:SignalControl-v0", density=0.25)
"""

import sys
from collections.abc import Mapping
from dataclasses import replace
from traceback import walk_stack
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from bml_od.lattice.agents import act, range_of_readings, readings_of
from bml_od.lattice.scenario.drivers import SHARES
from bml_od.lattice.scenario.idle import note_idle_settings
from bml_od.lattice.scenario.settings import RunLength, Scenario, check_scenario, grid_of, resolved
from bml_od.lattice.simulation import begin
from bml_od.messages.errors import missing_extra, require, show
from bml_od.settings.declaring import settings_of
from bml_od.simulation import Simulation

try:
    import gymnasium
except ImportError:
    raise ImportError(missing_extra("bml_od.rl", "rl", "gymnasium>=1.0")) from None

__all__ = ["SignalControl"]

Observation = NDArray[np.float32]
_DEFAULT = Scenario(density=0.3, dynamic_share=1)
_STEPS_PER_ACTION = replace(settings_of(RunLength)["steps"], name="steps_per_action")
_IN_THE_SPACES = ("width", "height", "spacing", "all_red", "max_green")
_NOTED = settings_of(Scenario).keys() - {"max_green"}  # which bounds the observed age


class SignalControl(gymnasium.Env[Observation, NDArray[np.int8]]):
    """An action gives each crossing's green to an axis. The reward is the trips that end.

    Any setting of a Scenario may be given as a keyword, and beats the `scenario`.

    >>> import gymnasium
    >>> env = gymnasium.make("bml_od.rl:SignalControl-v0", density=0.25)
    >>> observation, info = env.reset(seed=1)
    >>> observation, reward, terminated, truncated, info = env.step([0] * 36)
    >>> observation.shape, info
    ((36, 10), {'time': 5})
    """

    metadata: ClassVar[dict[str, Any]] = {"render_modes": ["rgb_array"], "render_fps": 10}  # type: ignore[misc]

    def __init__(
        self,
        scenario: Scenario = _DEFAULT,
        *,
        steps_per_action: int = 5,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        check_scenario(scenario)
        is_known = render_mode in (None, "rgb_array")
        require(is_known, f'render_mode = {show(render_mode)} must be "rgb_array" or None')
        self._has_seed = bool("seed" in settings or scenario.seed)
        noted = _NOTED & settings.keys() if scenario is _DEFAULT else _NOTED
        if scenario is _DEFAULT:  # its own two settings give way to the user's
            given = _steered(Scenario(), settings)
            settings.setdefault("density", 0 if given.demand else scenario.density)
            settings.setdefault("dynamic_share", 1 - sum(getattr(given, name) for name in SHARES))
        self._scenario, self.render_mode = _steered(scenario, settings), render_mode
        self._steps = _STEPS_PER_ACTION.check(steps_per_action)
        note_idle_settings([self._scenario], noted)
        self.simulation = begin(Simulation, self._scenario)
        """That of the present episode."""

        self.action_space = gymnasium.spaces.MultiBinary(grid_of(self._scenario).crossings)
        self.observation_space = gymnasium.spaces.Box(*range_of_readings(self._scenario))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """With a seed, the traffic is that of a Simulation with this seed.

        `options` are settings for this episode alone.
        """
        scenario = self._scenario_with({} if options is None else options)
        if seed is None and self._np_random is None and self._has_seed:
            seed = scenario.seed + self._place_among_copies()
        super().reset(seed=seed)
        if seed is None or seed >= 2**63:  # Gymnasium's own have 128 bits
            seed = int(self.np_random.integers(2**63))
        self.simulation = begin(Simulation, replace(scenario, seed=seed))
        return readings_of(self.simulation), {"time": 0}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Set the phases, and advance by `steps_per_action`. Gridlock ends the episode."""
        simulation = self.simulation
        reward = float(act(simulation, action, self._steps))
        is_over = simulation.gridlock_step is not None
        return readings_of(simulation), reward, is_over, False, {"time": simulation.time}

    def render(self) -> Any:
        """With render_mode = "rgb_array", a picture of the streets."""
        if self.render_mode is None:
            return None
        from bml_od.viewer.notebook import pixels_of

        return pixels_of(self.simulation)

    def _scenario_with(self, options: dict[str, Any]) -> Scenario:
        require(
            isinstance(options, Mapping), f"options = {show(options)} must be a dict of settings"
        )
        require("seed" not in options, "give the seed as reset(seed=...), not among the options")
        if not options:
            return self._scenario
        scenario = _steered(self._scenario, options)
        before, now = resolved(self._scenario), resolved(scenario)
        for name in _IN_THE_SPACES:
            require(
                now[name] == before[name], f"{name} shapes the observations, so it cannot change"
            )
        note_idle_settings([scenario], _NOTED & options.keys())
        return scenario

    def _place_among_copies(self) -> int:
        """In the vector environment that is calling, or 0.

        Gymnasium makes every copy with the same arguments, and tells none which it is.
        """
        for frame, _ in walk_stack(sys._getframe()):
            caller = frame.f_locals.get("self") if frame.f_code.co_name == "reset" else None
            if isinstance(caller, gymnasium.vector.SyncVectorEnv):
                copies = [env.unwrapped for env in caller.envs]
                return copies.index(self) if self in copies else 0
            if frame.f_code.co_name == "_async_worker":
                return int(frame.f_locals.get("index", 0))
        return 0


def _steered(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    signals = settings.get("signals", "manual")
    require(signals == "manual", f"signals = {show(signals)} must be left to the agent")
    return replace(scenario, **{**settings, "signals": signals})


gymnasium.register("SignalControl-v0", f"{__name__}:SignalControl", max_episode_steps=400)
