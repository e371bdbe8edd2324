"""The Gymnasium environment, in which one agent sets every signal."""

import sys
from traceback import walk_stack
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.spaces import Box, MultiBinary, MultiDiscrete
from numpy.typing import NDArray

from bml_od.messages.notes import note
from bml_od.rl.batch import Observation, Reward
from bml_od.rl.episodes import EPISODE_ACTIONS, METADATA, Episodes, Terms, checked_seed
from bml_od.rl.scenarios import DEFAULT


class SignalControl(gymnasium.Env[Observation, NDArray[Any]]):
    """A Gymnasium environment in which an action selects the green of every signal.

    A step's `info` has the `time`, and the episode's `vehicle_hours`, `vehicle_km` and
    `travel_time` so far.

    Args:
        scenario: The streets and the traffic, of the lattice or of a network.
        steps_per_action: Simulation steps per action.
        warmup: Steps with actuated signals before an episode starts.
        reward: "trips", "queue", "pressure", "waiting", or a function of the Simulation.
        observe_beyond: Also observe the links that leave each signal.
        keep_min_green: Enforce the minimum green time `min_green`, as `evaluate` does.
        render_mode: "rgb_array" or None.
        **settings: Any settings of the scenario. They override its own.

    >>> import gymnasium
    >>> env = gymnasium.make("bml_od.rl:SignalControl-v0", density=0.25)
    >>> observation, info = env.reset(seed=1)
    >>> observation, reward, terminated, truncated, info = env.step([0] * 36)
    >>> observation.shape, info["time"], info["vehicle_hours"]
    ((36, 10), 5, 0.275)
    """

    metadata: ClassVar[dict[str, Any]] = METADATA  # type: ignore[misc]

    def __init__(
        self,
        scenario: Any = DEFAULT,
        *,
        steps_per_action: int = 5,
        warmup: int = 0,
        reward: Reward = "trips",
        observe_beyond: bool = False,
        keep_min_green: bool = False,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        terms = Terms(
            steps_per_action=steps_per_action,
            warmup=warmup,
            observe_beyond=observe_beyond,
            keep_min_green=keep_min_green,
        )
        self._episodes = Episodes(scenario, settings, terms, reward, render_mode)
        self.render_mode, view = render_mode, self._episodes.view
        self.observation_space = Box(view.low, view.high)
        self.action_space = (
            MultiBinary(len(view.choices)) if view.IS_BINARY else MultiDiscrete(view.choices)
        )

    @property
    def simulation(self) -> Any:
        """The simulation of the current episode."""
        return self._episodes.current.simulation

    @simulation.setter
    def simulation(self, simulation: Any) -> None:
        self._episodes.take_over(simulation)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode.

        Args:
            seed: If given, the traffic is the same as in a Simulation with this seed.
            options: Settings for this episode only.
        """
        seed, scenario = checked_seed(seed), self._episodes.scenario_with(options)
        if seed is None and self._np_random is None and self._episodes.has_seed:
            seed = self._episodes.first_seed(scenario, self._place_among_copies())
        super().reset(seed=seed)
        self._note_if_cut_short()
        self._episodes.start(scenario, seed, self.np_random)
        return self._episodes.observe(), {"time": self.simulation.time}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Set the phases, and advance by `steps_per_action` steps.

        Args:
            action: For each signal, the number of a choice. On the lattice that is 0 (east-west
                green) or 1 (north-south green), for each crossing.
        """
        episodes, batch = self._episodes, self._episodes.batch
        batch.take_one(action)
        batch.step()
        reward, is_over = batch.total_reward(0), batch.are_over().item()
        return episodes.last_observation(), reward, is_over, False, batch.info(0)

    def action_masks(self) -> NDArray[np.bool_]:
        """Return whether each choice can be taken now, signal after signal, as for MaskablePPO.

        Only `keep_min_green` ever rules one out.
        """
        are_open = self._episodes.open_actions(self._episodes.observe())
        return are_open[np.arange(are_open.shape[1]) < self._episodes.view.choices[:, None]]

    def render(self) -> Any:
        """Return an image of the streets, if `render_mode` is "rgb_array"."""
        return self._episodes.render()

    def _note_if_cut_short(self) -> None:
        """Gymnasium has one limit for all scenarios, and does not tell an environment of it."""
        episodes, simulation = self._episodes, self.simulation
        if episodes.current.actions == EPISODE_ACTIONS:
            last = episodes.view.last_departure(simulation.scenario)
            if simulation.time < last:
                note(
                    f"The episode ended at step {simulation.time:,}, but trips depart until step "
                    f"{last:,}. Gymnasium stops after {EPISODE_ACTIONS} actions by default; give "
                    f"it max_episode_steps={episodes.usual_actions()}."
                )

    def _place_among_copies(self) -> int | None:
        """In the vector environment that is calling, if one is.

        Gymnasium makes every copy with the same arguments, and tells none which it is.
        """
        for frame, _ in walk_stack(sys._getframe()):
            caller = frame.f_locals.get("self") if frame.f_code.co_name == "reset" else None
            if isinstance(caller, gymnasium.vector.SyncVectorEnv):
                copies = [env.unwrapped for env in caller.envs]
                return copies.index(self) if self in copies else None
            if frame.f_code.co_name == "_async_worker":
                return int(frame.f_locals.get("index", 0))
        return None
