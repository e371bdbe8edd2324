"""Records of a run as it goes: a time series, a trip log, one street, and live readings."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bml_od.lattice.engine import Engine
from bml_od.lattice.kernel.layout import cell_at, coordinates
from bml_od.lattice.kernel.state import ID_SHIFT, stayed
from bml_od.lattice.measures import AVERAGED, Census, Result, Totals
from bml_od.lattice.scenario.drivers import DRIVERS
from bml_od.lattice.scenario.grid import EAST
from bml_od.lattice.street import street_named

Sink = Callable[[Iterable[Sequence[Any]]], None]
"""Takes rows, the header first."""

EMPTY, MOVING, STANDING = range(3)
_TRIPS_PER_WRITE = 5000
KEPT = 400
_LEAST_WINDOW, _MOST_WINDOW = 30, 300


class TimeSeries:
    """A row for every so many steps: the step at which they end, counts by then, and measures."""

    def __init__(self, every: int, sink: Sink) -> None:
        self._every, self._sink = every, sink

    def begin(self, engine: Engine, measured: range) -> None:
        self.start, self._then, self._totals = measured.start, measured.start, engine.totals()
        detectors = (f"detector_{index}" for index in range(len(engine.scenario.detectors)))
        self._sink([("step", *Census._fields, *detectors, *AVERAGED)])

    def due(self, engine: Engine) -> float:
        return self.start if engine.time < self.start else self._then + self._every

    def look(self, engine: Engine) -> None:
        totals = engine.totals()
        if engine.time > self.start:
            result = engine.measure(self._totals, totals, engine.time - self._then)
            counts = (*engine.census(), *totals.detected)
            self._sink([(engine.time, *counts, *(getattr(result, name) for name in AVERAGED))])
        self._then, self._totals = engine.time, totals


class TripLog:
    """A row for each trip that ends in the measured steps."""

    def __init__(self, sink: Sink) -> None:
        self._sink = sink

    def begin(self, engine: Engine, measured: range) -> None:
        self.start, self.end = measured.start, measured.stop
        self._records = engine.traffic.vehicles.copy()
        self._pending: list[tuple[Any, ...]] = []
        self._pending_trips = 0
        # Unknown, as -1, for the trips that a loaded state finds under way.
        self._origins = np.where(self._records["started"] == engine.time, _cells_by_id(engine), -1)
        places = ("origin_x", "origin_y", "destination_x", "destination_y")
        times = ("started", "ended", "moves", "shortest_way", "relative_trip_time")
        self._sink([("id", "driver", *places, *times)])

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


class StreetHistory:
    """Both lanes of one street, such as "y=6", after each of the measured steps."""

    def __init__(self, street: str) -> None:
        self.name = street

    def begin(self, engine: Engine, measured: range) -> None:
        self.start, self.end, grid = measured.start, measured.stop, engine.grid
        self.name, self.axis, at, cells = street_named(self.name, grid, len(measured))
        self.spacing, along = grid.spacing, np.arange(cells)
        x, y = (along, at) if self.axis == EAST else (at, along)
        self._cells = cell_at(x, y, np.array([[self.axis], [self.axis + 2]]), grid)[0]
        self._words = engine.traffic.cells[self._cells]
        self.states = np.zeros((len(measured), 2, cells), np.uint8)
        """[step, lane, position]: EMPTY, MOVING or STANDING."""

    def due(self, engine: Engine) -> float:
        return max(engine.time + 1, self.start)

    def look(self, engine: Engine) -> None:
        words = engine.traffic.cells[self._cells]
        if engine.time > self.start:
            state = np.where(stayed(self._words, words), STANDING, MOVING)
            self.states[engine.time - self.start - 1] = np.where(words, state, EMPTY)
        self._words = words


class Reading(NamedTuple):
    time: int
    density: float
    result: Result


class Readings:
    """Each reading averages the last few dozen steps: whole cycles, so that it does not throb."""

    def __init__(self, engine: Engine) -> None:
        self.recent: deque[Reading] = deque(maxlen=KEPT)
        self._totals: deque[tuple[int, Totals]] = deque([(engine.time, engine.totals())])

    @property
    def latest(self) -> Result | None:
        return self.recent[-1].result if self.recent else None

    def take(self, engine: Engine) -> None:
        cycle = engine.rules.cycle if engine.rules.fixed_signals else 1
        window = min(-(-_LEAST_WINDOW // cycle) * cycle, _MOST_WINDOW)
        while len(self._totals) > 1 and self._totals[1][0] <= engine.time - window:
            self._totals.popleft()
        then, before = self._totals[0]
        now = engine.totals()
        self._totals.append((engine.time, now))
        steps = engine.time - then
        pairs = zip(now.tallies, before.tallies, strict=True)
        vehicles = sum(new[1] - old[1] for new, old in pairs) / steps
        density = vehicles / (2 * engine.grid.road_cells)
        self.recent.append(Reading(engine.time, density, engine.measure(before, now, steps)))
