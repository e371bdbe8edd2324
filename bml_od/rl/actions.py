"""The actions of single agents, and which of them are open."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.messages.errors import InputError, show, suggest
from bml_od.traffic.agents.exchange import KEEP
from bml_od.traffic.agents.view import AgentView


class Agents:
    """If they are `padded`, all have the spaces of the largest signal."""

    def __init__(self, view: AgentView, padded: bool) -> None:
        self.rows, self._choices = view.agents, view.choices.tolist()
        self.parts = {
            name: row if padded else view.own_part(row) for name, row in self.rows.items()
        }
        """The index of what each observes."""
        most = max(self._choices)
        self.sizes = {name: most if padded else self._choices[at] for name, at in self.rows.items()}
        """How many actions each has."""
        self._choice_for = {
            name: {n: n if n < self._choices[row] else KEEP for n in range(self.sizes[name])}
            for name, row in self.rows.items()
        }

    def split(self, observation: NDArray[np.float32]) -> dict[str, NDArray[np.float32]]:
        return {name: observation[part] for name, part in self.parts.items()}

    def joined(self, actions: Any) -> list[int]:
        """With KEEP where there is no action, or one that is only padding."""
        if not isinstance(actions, Mapping):
            raise InputError(f"actions = {show(actions)} must be a dict by agent")
        joined = [KEEP] * len(self._choices)
        for name, action in actions.items():
            try:
                joined[self.rows[name]] = self._choice_for[name][action]
            except (KeyError, TypeError):
                joined[self.rows[name]] = self._checked(name, action)
        return joined

    def _checked(self, name: Any, action: Any) -> int:
        """An array of one number will do."""
        if name not in self.rows:
            raise InputError(f"unknown agent {show(name)}. {suggest(str(name), self.rows)}")
        for number, choice in self._choice_for[name].items():
            if getattr(action, "size", 1) == 1 and action == number:
                return choice
        last = self.sizes[name] - 1
        allowed = ("0", "0 or 1", f"a whole number from 0 to {last}")[min(last, 2)]
        raise InputError(f"{name}: the action {show(action)} must be {allowed}")


def open_actions(
    view: AgentView, observation: NDArray[np.float32], min_green: int | None
) -> NDArray[np.bool_]:
    """[row, action]: the choices that exist, and that the minimum green allows now, if it holds."""
    numbers = np.arange(view.choices.max())
    exists = numbers < view.choices[:, None]
    if min_green is None:
        return exists
    choice, age = view.lights_in(observation)
    return np.where(age[:, None] >= min_green, exists, numbers == choice[:, None])
