"""The vector environment, whose copies all advance in one compiled call."""

from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import SyncVectorEnv

from bml_od.messages.errors import InputError, require, show
from bml_od.rl.batch import Batch
from bml_od.traffic.measures import OF_TRAVEL
from bml_od.traffic.quantities import MAX_STEPS

ID = "SignalControl-v0"
_NO_LIMIT = -1  # as in `gymnasium.make`
_INFO_KEYS = [(name, f"_{name}") for name in OF_TRAVEL]


class SignalControlVector(SyncVectorEnv):
    """It has real copies, as Gymnasium's own has. Only its `step` goes past them."""

    def __init__(
        self, num_envs: int = 1, max_episode_steps: int | None = _NO_LIMIT, **keywords: Any
    ) -> None:
        is_a_count = isinstance(num_envs, int | np.integer) and num_envs > 0
        require(is_a_count, f"num_envs = {show(num_envs)} must be a whole number of 1 or more")
        own = {name: keywords.pop(name) for name in keywords.keys() & {"autoreset_mode"}}
        if max_episode_steps is None:
            max_episode_steps = gymnasium.spec(ID).max_episode_steps
        super().__init__(
            [partial(gymnasium.make, ID, max_episode_steps, **keywords)] * num_envs, **own
        )
        self._limit = MAX_STEPS if max_episode_steps == _NO_LIMIT else max_episode_steps
        self._mode = getattr(self.metadata.get("autoreset_mode"), "value", "NextStep")
        copies: list[Any] = [env.unwrapped for env in self.envs]
        self._batch = Batch([copy._episodes.current for copy in copies])
        # Other modes of rendering are wrappers, which must see each step.
        is_bare = keywords.get("render_mode") in (None, "rgb_array")
        self._bare_envs = list(self.envs) if is_bare else []
        self._ended: list[int] | None = None
        """The copies whose episodes have ended. None before the first `reset`."""

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, Any]:
        mask = options.get("reset_mask") if isinstance(options, dict) else None
        observations, infos = super().reset(seed=seed, options=options)
        self._ended = [] if mask is None else [at for at in self._ended or () if not mask[at]]
        for at in () if mask is None else np.flatnonzero(~mask).tolist():
            self._batch.observe(at)
            observations[at] = self._batch.observations[at]
        return observations, infos

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        if self._ended is None or self.envs != self._bare_envs:
            return super().step(actions)
        batch, resting = self._batch, self._ended
        if resting and self._mode != "NextStep":
            raise InputError(f"the episode of copy {resting[0]} has ended; reset that copy first")
        batch.take(actions, resting)
        for at in resting:
            self.envs[at].reset()
        batch.step(resting)
        rewards, terminated = batch.total_rewards(resting), batch.are_over()
        terminated[resting] = False
        truncated = batch.status["actions"] >= self._limit
        self._ended = (terminated | truncated).nonzero()[0].tolist()
        infos: dict[str, Any] = {}
        if self._mode == "SameStep":
            resting, self._ended = self._ended, []
            for at in resting:
                last = {"final_obs": batch.observations[at].copy(), "final_info": batch.info(at)}
                infos = self._add_info(infos, last, at)
                self.envs[at].reset()
                batch.observe(at)
        infos |= self._infos(resting)
        return batch.observations.copy(), rewards, terminated, truncated, infos

    def _infos(self, just_reset: list[int]) -> dict[str, Any]:
        """As Gymnasium would join them. A copy that was just reset has only its time."""
        measures = self._batch.measures.T.copy()
        are_given = measures == measures
        if just_reset:
            are_given[:, just_reset] = False
        np.putmask(measures, ~are_given, 0)
        infos = {}
        for at in are_given.any(1).nonzero()[0].tolist():
            name, mask = _INFO_KEYS[at]
            infos[name], infos[mask] = measures[at], are_given[at]
        infos["time"], infos["_time"] = (
            self._batch.status["time"].copy(),
            np.ones(self.num_envs, bool),
        )
        return infos
