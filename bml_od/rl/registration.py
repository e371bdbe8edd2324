"""The environments' entry in Gymnasium's registry."""

import sys
from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec

from bml_od.rl.episodes import EPISODE_ACTIONS
from bml_od.rl.vector import ID


class _Spec(EnvSpec):
    """It hides its vector entry point from the calls that Gymnasium would otherwise reject.

    `make_vec` prefers such an entry point, and then refuses `wrappers`, `vector_kwargs` and the
    spec of a wrapped environment. Users' programs have these, and must keep getting a
    `SyncVectorEnv`. Gymnasium has no other way to say so.
    """

    @property
    def vector_entry_point(self) -> Any:
        caller = sys._getframe(1)
        is_for_one = caller.f_code is gymnasium.make.__code__  # whose spec may then get wrappers
        given = caller.f_locals if caller.f_code is gymnasium.make_vec.__code__ else {}
        needs_copies = is_for_one or given.get("wrappers") or given.get("vector_kwargs")
        return None if needs_copies else self._vector_entry_point

    @vector_entry_point.setter
    def vector_entry_point(self, entry_point: Any) -> None:
        self._vector_entry_point = entry_point


def register() -> None:
    gymnasium.registry[ID] = _Spec(
        ID,
        "bml_od.rl:SignalControl",
        vector_entry_point="bml_od.rl.vector:SignalControlVector",
        max_episode_steps=EPISODE_ACTIONS,
    )
