"""The rows of a scenario's tables. Each names a place or a crossing."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any

from msgspec import Meta

from bml_od.lattice.scenario.drivers import Driver
from bml_od.lattice.scenario.grid import HEADING_NAMES, MAX_STEPS, Grid
from bml_od.lattice.scenario.trips import Coordinate, Distance, Heading, check_heading, road_axis
from bml_od.messages.errors import InputError
from bml_od.settings.declaring import Checked, between
from bml_od.settings.tables import Table, check_window

_Step = Annotated[int, between(0, MAX_STEPS, unit="steps")]
_PerHour = Annotated[float, between(0, 1_000_000, unit="veh/h")]


@dataclass(frozen=True)
class Crossing(Checked):
    x: Coordinate
    y: Coordinate

    def check_on(self, grid: Grid) -> None:
        _check_inside(self.x, self.y, grid)
        if self.x % grid.spacing or self.y % grid.spacing:
            raise InputError(
                f"{self.x, self.y} is not a crossing; x and y must be multiples of "
                f"spacing = {grid.spacing}"
            )


@dataclass(frozen=True)
class Offset(Crossing):
    """The cycle of the signal at (x, y) starts so many steps late."""

    offset: Annotated[int, between(-(10**9), 10**9, unit="steps")]


class _OnTheRoad(Checked):
    x: int
    y: int
    heading: int | None

    def __post_init__(self) -> None:
        if isinstance(self.heading, str):
            for number, name in enumerate(HEADING_NAMES):
                if self.heading.strip().lower() in (name, name[0], f"{name}bound"):
                    object.__setattr__(self, "heading", number)
                    break
        super().__post_init__()
        check_window(self)

    def check_on(self, grid: Grid) -> None:
        _check_inside(self.x, self.y, grid)
        if self.x % grid.spacing and self.y % grid.spacing:
            raise InputError(
                f"{self.x, self.y} is off the road; x or y must be a multiple of "
                f"spacing = {grid.spacing}"
            )
        if len(lanes := self.lanes(grid)) < 4:
            check_heading(self.heading, lanes[0])

    def lanes(self, grid: Grid) -> tuple[int, ...]:
        """The headings that its cell has."""
        return (
            (0, 2) if self.x % grid.spacing else (1, 3) if self.y % grid.spacing else (0, 1, 2, 3)
        )

    def places(self, grid: Grid) -> list[tuple[int, int, int]]:
        return [(self.x, self.y, h) for h in self.lanes(grid) if self.heading in (None, h)]


@dataclass(frozen=True)
class Detector(_OnTheRoad):
    """Counts the vehicles that come onto (x, y): on one heading, or else on any.

    >>> from bml_od import Demand, Detector, Scenario, Simulation
    >>> city = Scenario(demand=[Demand(1, 6, 20, 0, rate=900)], detectors=[Detector(x=9, y=6)])
    >>> Simulation(city).run(400, warmup=100).detected
    (100,)
    """

    x: Coordinate
    y: Coordinate
    heading: Heading | None = None


@dataclass(frozen=True)
class Incident(_OnTheRoad):
    """From step `start` until `end`, (x, y) lets in only `capacity` vehicles an hour.

    With no `heading`, that holds for each of its lanes. With no `end`, it lasts.

    >>> from bml_od import Demand, Incident, Scenario, Simulation
    >>> roadworks = Incident(x=9, y=6, capacity=450)
    >>> city = Scenario(demand=[Demand(1, 6, 20, 0, rate=900)], incidents=[roadworks])
    >>> Simulation(city).run(400, warmup=100).throughput_veh_h
    450.0
    """

    x: Coordinate
    y: Coordinate
    heading: Heading | None = None
    start: _Step = 0
    end: _Step | None = None
    capacity: _PerHour = 0.0


@dataclass(frozen=True)
class Demand(_OnTheRoad):
    """From step `start` until `end`, `rate` vehicles an hour ask to make this `Trip`.

    With no `driver`, each one's kind is drawn by the scenario's shares.

    >>> from bml_od import Demand, Scenario, Simulation
    >>> commute = Demand(x=1, y=6, dx=20, dy=0, rate=900)
    >>> Simulation(Scenario(demand=[commute])).run(400, warmup=100).throughput_veh_h
    900.0
    """

    x: Coordinate
    y: Coordinate
    dx: Distance
    dy: Distance
    rate: _PerHour
    start: _Step = 0
    end: _Step | None = None
    heading: Heading | None = None
    driver: Annotated[Driver, Meta()] | None = None

    def check_on(self, grid: Grid) -> None:
        road_axis(self, grid)


def _check_inside(x: int, y: int, grid: Grid) -> None:
    if x >= grid.width or y >= grid.height:
        raise InputError(f"{x, y} is outside the {grid.width} × {grid.height} grid")


@lru_cache(maxsize=16)  # a sweep asks at every point
def check_rows(name: str, table: Table, grid: Grid) -> None:
    def check(row: Any) -> None:
        row.check_on(grid)
        if isinstance(row, Offset) and (row.x, row.y) in crossings:
            raise InputError(f"{row.x, row.y} is listed twice")
        crossings.add((row.x, row.y))

    crossings: set[tuple[int, int]] = set()
    table.check_each(name, check)
