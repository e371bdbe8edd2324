"""One city that is being watched, with what the viewer remembers of it. It draws nothing."""

from abc import ABC, abstractmethod
from typing import Any

from bml_od.viewer.panel.charts import Trace


class CityPane(ABC):
    """A subclass sets the `camera`. Each model's `watch` has the same methods."""

    camera: Any

    def __init__(self, watch: Any) -> None:
        self.watch, self.simulation = watch, watch.simulation
        self.trace = Trace(self.simulation.time)
        self.glide = 1.0
        """As the stage's."""
        self._forget()

    def _forget(self) -> None:
        self.journey: Any = None
        """Of the vehicle that is followed."""
        self.ring_to_come: Any = None
        """The watch's `rings` as they will be, while the steps before a lock are played again."""

    @property
    def scenario(self) -> Any:
        return self.simulation.scenario

    @property
    def ring_shown(self) -> tuple[Any, bool]:
        """The rings or None, and whether they are yet to close."""
        if self.ring_to_come is not None and not (self.watch.locked_count and self.glide == 1):
            return self.ring_to_come, True
        return self.watch.rings if self.watch.locked_count else None, False

    def advance(self, steps: int) -> None:
        if self.watch.locked_count:
            self.ring_to_come = None
        self.watch.advance(steps)
        self.survey(if_due=True)
        self._follow()

    @abstractmethod
    def survey(self, if_due: bool = False) -> None:
        """Look for locks, and add a reading to the trace. A large city does so only `if_due`."""

    def update(self, **settings: Any) -> None:
        self.watch.update(**settings)
        self.ring_to_come = None
        self._follow()

    def go_back(self, time: int) -> None:
        followed = self.journey
        self.watch.go_back(time)
        self.trace.go_back(time)
        self._forget()
        self.survey()
        self.journey = followed
        self._follow()

    def select(self, id: int | None) -> None:
        self.journey = None if id is None else self.watch.journey(id)

    def _follow(self) -> None:
        """Keep up with the selected vehicle until its trip ends."""
        if self.journey:
            now = self.watch.journey(self.journey.id)
            self.journey = now if now and now.started == self.journey.started else None
