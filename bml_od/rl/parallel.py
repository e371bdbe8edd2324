"""The PettingZoo environment, in which each signal has an agent of its own."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box, Discrete

from bml_od.messages.errors import missing_extra, require
from bml_od.rl.actions import Agents
from bml_od.rl.batch import Observation, Reward
from bml_od.rl.episodes import METADATA, Episodes, Terms, checked_seed
from bml_od.settings.declaring import settings_of

try:
    from pettingzoo import ParallelEnv
except ImportError:
    raise ImportError(missing_extra("parallel_env", "rl", "pettingzoo>=1.24")) from None

Infos = dict[str, dict[str, Any]]


class Crossings(ParallelEnv):  # type: ignore[misc]
    metadata: ClassVar[dict[str, Any]] = METADATA | {"name": "signal_control_v0"}

    def __init__(
        self,
        scenario: Any,
        *,
        reward: Reward = "trips",
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        terms = Terms(**{n: settings.pop(n) for n in settings_of(Terms) if n in settings})
        self._episodes = Episodes(scenario, settings, terms, reward, render_mode)
        view = self._episodes.view
        require(view.agents, "no crossing has a signal, so there would be no agents")
        self._agents = agents = Agents(view, terms.padded)
        self.render_mode, self.possible_agents = render_mode, list(view.agents)
        self.agents: list[str] = []
        self.state_space = Box(view.low, view.high)
        self.observation_spaces = {
            name: Box(view.low[part], view.high[part]) for name, part in agents.parts.items()
        }
        self.action_spaces: dict[str, Any] = {name: Discrete(n) for name, n in agents.sizes.items()}
        self._rng: np.random.Generator | None = None
        self._actions_left = 0

    @property
    def simulation(self) -> Any:
        """The simulation of the current episode."""
        return self._episodes.current.simulation

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[dict[str, Observation], Infos]:
        """As for `SignalControl`."""
        seed = checked_seed(seed)
        if options == {"options": 1}:  # PettingZoo's own test, which is no setting
            options = None
        scenario = self._episodes.scenario_with(options)
        for name in self._episodes.view.IN_THE_AGENTS:
            is_same = getattr(scenario, name) == getattr(self._episodes.scenario, name)
            require(is_same, f"{name} defines the agents, so it cannot change")
        if seed is None and self._rng is None and self._episodes.has_seed:
            seed = self._episodes.first_seed(scenario)
        if seed is not None or self._rng is None:
            self._rng = np.random.default_rng(seed)
        self._episodes.start(scenario, seed, self._rng)
        self.agents = list(self._agents.rows)
        limit = self._episodes.terms.max_episode_steps
        self._actions_left = limit or self._episodes.usual_actions()
        seen = self._episodes.observe()
        return self._agents.split(seen), self._infos(seen, {"time": self.simulation.time})

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Observation], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """An agent that gives no action keeps its green. An episode ends for all at once."""
        require(self.agents, "no episode is in progress; call reset")
        batch, rows = self._episodes.batch, self._agents.rows
        batch.actions[0] = self._agents.joined(actions)
        batch.step()
        reward, seen = batch.reward(0), self._episodes.last_observation()
        if isinstance(reward, float):
            rewards = dict.fromkeys(rows, reward)
        else:
            by_row = reward.tolist()
            rewards = {name: by_row[row] for name, row in rows.items()}
        self._actions_left -= 1
        ends = batch.are_over().item(), not self._actions_left
        self.agents = [] if any(ends) else self.agents
        return (
            self._agents.split(seen),
            rewards,
            dict.fromkeys(rows, ends[0]),
            dict.fromkeys(rows, ends[1]),
            self._infos(seen, batch.info(0)),
        )

    def state(self) -> Observation:
        """What `SignalControl` would observe."""
        return self._episodes.observe()

    def render(self) -> Any:
        return self._episodes.render()

    def _infos(self, seen: Observation, shared: dict[str, Any]) -> Infos:
        if not self._episodes.terms.padded:
            return {name: shared.copy() for name in self._agents.rows}
        masks = self._episodes.open_actions(seen).view(np.int8)  # as `Discrete.sample` takes them
        return {name: shared | {"action_mask": masks[at]} for name, at in self._agents.rows.items()}
