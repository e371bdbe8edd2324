"""A user's controller in plain Python, which sets "manual" signals between steps."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from bml_od.traffic.quantities import MAX_STEPS

Controller = tuple[Callable[[Any], ArrayLike], int]
"""The function of an engine that chooses the phases, and the steps between its calls."""


class Steered:
    """The part of an engine that calls the controller."""

    controller: Controller | None = None
    _consulted_at = -1

    @property
    def time(self) -> int:
        raise NotImplementedError

    @property
    def needs_steering(self) -> bool:
        raise NotImplementedError

    def set_phases(self, phases: ArrayLike, name: str = "phases") -> None:
        """`name` is what the user calls them."""
        raise NotImplementedError

    def consult(self) -> int:
        """Let the controller set the phases, if it is due. Returns for how many steps they hold."""
        if not (self.controller and self.needs_steering):
            return MAX_STEPS
        (decide, every), time = self.controller, self.time
        if time % every == 0 and time != self._consulted_at:
            self.set_phases(decide(self), "the controller's answer")
            self._consulted_at = time
        return every - time % every
