"""A run that is looked at as it goes: a time series, a trip log, and one street over time."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

import numpy as np

from bml_od.lattice.engine import Engine
from bml_od.lattice.kernel.layout import cell_at, coordinates
from bml_od.lattice.kernel.state import ID_SHIFT, stayed
from bml_od.lattice.measures import AVERAGED, Census, Result
from bml_od.lattice.scenario.grid import EAST
from bml_od.lattice.scenario.settings import RunLength
from bml_od.lattice.scenario.trips import DRIVERS
from bml_od.lattice.street import street_named

Sink = Callable[[Iterable[Sequence[Any]]], None]
"""Takes rows, the header first."""

EMPTY, MOVING, STANDING = range(3)
_TRIPS_PER_WRITE = 5000


class Observer(Protocol):
    def due(self, engine: Engine) -> float:
        """The next step after which it must look."""

    def look(self, engine: Engine) -> None: ...


def run_observed(engine: Engine, length: RunLength, observers: Sequence[Observer]) -> Result:
    """Like `Engine.run`. The observers were made for the same length, at the present step."""

    def advance_to(end: int) -> None:
        while engine.time < end:
            due = [min(observer.due(engine), end) for observer in observers]
            engine.advance(int(min(due, default=end)) - engine.time)
            for observer, step in zip(observers, due, strict=True):
                if step == engine.time:
                    observer.look(engine)

    advance_to(engine.time + length.warmup)
    before = engine.totals()
    advance_to(engine.time + length.steps)
    return engine.measure(before, engine.totals(), length.steps)


class _OverMeasuredSteps:
    def __init__(self, engine: Engine, length: RunLength) -> None:
        self.start = engine.time + length.warmup
        self.end = self.start + length.steps


class TimeSeries(_OverMeasuredSteps):
    """A row for every so many steps: the step at which they end, counts by then, and measures."""

    def __init__(self, engine: Engine, length: RunLength, every: int, sink: Sink) -> None:
        super().__init__(engine, length)
        self._every, self._sink = every, sink
        self._then, self._totals = self.start, engine.totals()
        detectors = (f"detector_{index}" for index in range(len(engine.scenario.detectors)))
        sink([("step", *Census._fields, *detectors, *AVERAGED)])

    def due(self, engine: Engine) -> float:
        return self.start if engine.time < self.start else self._then + self._every

    def look(self, engine: Engine) -> None:
        totals = engine.totals()
        if engine.time > self.start:
            result = engine.measure(self._totals, totals, engine.time - self._then)
            counts = (*engine.census(), *totals.detected)
            self._sink([(engine.time, *counts, *(getattr(result, name) for name in AVERAGED))])
        self._then, self._totals = engine.time, totals


class TripLog(_OverMeasuredSteps):
    """A row for each trip that ends in the measured steps."""

    def __init__(self, engine: Engine, length: RunLength, sink: Sink) -> None:
        super().__init__(engine, length)
        self._sink, self._records = sink, engine.traffic.vehicles.copy()
        self._pending: list[tuple[Any, ...]] = []
        self._pending_trips = 0
        # Unknown, as -1, for the trips that a loaded state finds under way.
        self._origins = np.where(self._records["started"] == engine.time, _cells_by_id(engine), -1)
        places = ("origin_x", "origin_y", "destination_x", "destination_y")
        times = ("started", "ended", "moves", "shortest_way", "relative_trip_time")
        sink([("id", "driver", *places, *times)])

    def due(self, engine: Engine) -> float:
        may_move = engine.scenario.demand or engine.traffic.cells.any()
        is_over = engine.gridlock_step is not None or not may_move
        return self.end if is_over else engine.time + 1

    def look(self, engine: Engine) -> None:
        traffic = engine.traffic
        count = traffic.progress[0]["arrivals"]
        if count and engine.time > self.start:
            words, cells = (column[:count].astype(np.intp) for column in traffic.arrivals)
            ids, times = words >> ID_SHIFT, np.full(count, engine.time)
            self._pending.append((ids, cells, self._records[ids], self._origins[ids], times))
            self._pending_trips += count
        if (are_new := traffic.vehicles["started"] == engine.time).any():
            self._origins[are_new] = _cells_by_id(engine)[are_new]
        self._records.view(np.uint8)[:] = traffic.vehicles.view(np.uint8)
        if self._pending and (self._pending_trips >= _TRIPS_PER_WRITE or engine.time == self.end):
            self._write(engine)

    def _write(self, engine: Engine) -> None:
        ids, cells, records, origins, ended = map(np.concatenate, zip(*self._pending, strict=True))
        self._pending, self._pending_trips = [], 0
        # The records are from before the last move, which may have been out of a crossing.
        on_last_link = (records["left"] == 0) & (records["ahead"] <= 0)
        columns: tuple[Any, ...] = (
            ids,
            np.take(DRIVERS, records["driver"]),
            *(
                np.where(origins < 0, np.array(None), at)
                for at in coordinates(origins, engine.grid)[:2]
            ),
            *coordinates(cells, engine.grid)[:2],
            records["started"],
            ended,
            records["moves"] + np.where(on_last_link, records["ahead"], 1),
            records["shortest_way"],
            (ended - records["started"]) / records["shortest_way"],
        )
        self._sink(zip(*(column.tolist() for column in columns), strict=True))


def _cells_by_id(engine: Engine) -> Any:
    taken = np.flatnonzero(engine.traffic.cells)
    cells = np.full(len(engine.traffic.vehicles), -1)
    cells[engine.traffic.cells[taken] >> ID_SHIFT] = taken
    return cells


class StreetHistory(_OverMeasuredSteps):
    """Both lanes of one street, such as "y=6", after each of the measured steps."""

    def __init__(self, engine: Engine, length: RunLength, street: str) -> None:
        super().__init__(engine, length)
        grid = engine.grid
        self.name, self.axis, at, cells = street_named(street, grid, length.steps)
        self.spacing, along = grid.spacing, np.arange(cells)
        x, y = (along, at) if self.axis == EAST else (at, along)
        self._cells = cell_at(x, y, np.array([[self.axis], [self.axis + 2]]), grid)[0]
        self._words = engine.traffic.cells[self._cells]
        self.states = np.zeros((length.steps, 2, cells), np.uint8)
        """[step, lane, position]: EMPTY, MOVING or STANDING."""

    def due(self, engine: Engine) -> float:
        return max(engine.time + 1, self.start)

    def look(self, engine: Engine) -> None:
        words = engine.traffic.cells[self._cells]
        if engine.time > self.start:
            state = np.where(stayed(self._words, words), STANDING, MOVING)
            self.states[engine.time - self.start - 1] = np.where(words, state, EMPTY)
        self._words = words
