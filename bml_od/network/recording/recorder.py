"""Observes a run, and keeps what the tables of a recording are made from."""

from collections.abc import Collection
from typing import Any

import numpy as np

from bml_od.network.engine import Engine
from bml_od.network.kernel.state import ENDED, NONE, PASSAGE, Records
from bml_od.network.scenario.schedule import is_scheduled
from bml_od.traffic.measures import AVERAGED, Totals
from bml_od.traffic.recording import check_room
from bml_od.traffic.run_length import RunLength

POSITION = np.dtype(
    [("step", "i8"), ("id", "i8"), ("started", "i8"), ("link", "i4"), ("place", "i4")]
    + [(name, "i1") for name in ("lane", "speed")]
)
LAST_VEHICLE = np.dtype([("id", "i8"), ("last_link", "i4"), ("locked", "i8"), ("ring", "?")])
"""A link on which its trip may end, and the step from which it is locked. Either may be NONE."""


class Recorder:
    """Refuses, when it is made, a recording that would not fit in memory."""

    def __init__(
        self,
        engine: Engine,
        length: RunLength,
        tables: Collection[str],
        every: int,
        interval: int | None = None,
    ) -> None:
        self.tables, self.every, self._interval = tables, every, interval or length.steps
        check_room(_bytes_of(engine, length, every, self._interval), tables, length.steps)
        self.passages: list[Records] = []
        self.ended: list[Records] = []
        self.positions = [np.zeros(0, POSITION)]
        self.totals: dict[int, Totals] = {}
        self.present: list[int] = []
        """Beside each of the totals."""
        self.on_links: dict[int, Any] = {}
        """By time, an array of each link's vehicle-steps, moves and entries so far."""
        if {"trips", "trajectories"} & {*tables}:
            self.log = self._keep

    def _keep(self, passages: Records, ended: Records) -> None:
        self.passages.append(passages.copy())
        self.ended.append(ended.copy())

    def begin(self, engine: Engine, steps: int) -> None:
        self.start, self.end = engine.time, engine.time + steps
        self.earlier = under_way(engine)
        """The trips that were under way at the start."""
        self.passages.append(np.zeros(len(self.earlier), PASSAGE))
        for name in PASSAGE.names or ():
            self.passages[0][name] = engine.records[name]
        self._take_totals(engine)

    def due(self, engine: Engine) -> float:
        clocks = {"trajectories": (0, self.every), "series": (self.start, self.every)}
        clocks["links"] = self.start, self._interval
        waits = (
            period - (engine.time - first) % period
            for name, (first, period) in clocks.items()
            if name in self.tables
        )
        return engine.time + min(waits, default=self.end)

    def look(self, engine: Engine) -> None:
        self._take_totals(engine)
        if "trajectories" in self.tables and not engine.time % self.every:
            rows = np.empty(len(engine.records), POSITION)
            rows["step"], rows["place"] = engine.time, engine.places
            rows["speed"] = engine.traffic.vehicles.speed[: len(rows)]
            for name in ("id", "started", "link", "lane"):
                rows[name] = engine.records[name]
            self.positions.append(rows[np.argsort(rows["id"])])
        if engine.time == self.end:
            self.ended = [np.concatenate([np.zeros(0, ENDED), *self.ended])]
            self.unfinished = under_way(engine)

    def _take_totals(self, engine: Engine) -> None:
        def is_due(table: str, period: int) -> bool:
            is_on_time = engine.time == self.end or not (engine.time - self.start) % period
            return table in self.tables and is_on_time

        if is_due("series", self.every):
            self.totals[engine.time] = engine.totals()
            self.present.append(len(engine.records))
        if is_due("links", self._interval):
            self.on_links[engine.time] = engine.on_links()


def under_way(engine: Engine) -> Records:
    """The trips of the vehicles present, as if they ended now."""
    trips = np.zeros(len(engine.records), ENDED)
    for name in ("id", "driver", "started", "due"):
        trips[name] = engine.records[name]
    trips["distance"], trips["relative_trip_time"] = (
        engine.records["odometer"] + engine.places,
        np.nan,
    )
    return trips


def last_vehicles(engine: Engine) -> Records:
    """In order of id."""
    rows, locks = np.zeros(len(engine.records), LAST_VEHICLE), engine.locks()
    rows["id"], rows["last_link"], rows["locked"] = engine.records["id"], NONE, NONE
    rows["locked"][locks.slots], rows["ring"][locks.slots] = locks.since, locks.in_a_ring()
    if engine.scenario.turning is None:
        arriving = engine.layout.topology.arriving
        links = [~end if end < 0 else [*arriving[end], NONE][0] for end in engine.destinations]
        rows["last_link"] = np.array(links, int)[engine.goals]
    return rows[np.argsort(rows["id"])]


def _bytes_of(engine: Engine, length: RunLength, every: int, interval: int) -> dict[str, float]:
    """An upper estimate, doubled because joining the parts may need a second copy."""
    vehicles, samples = float(len(engine.records)), length.steps // every + 1
    if is_scheduled(engine.scenario):
        vehicles += engine.timetable.most_trips(range(length.measured(engine.time).stop))
    moving = min(vehicles, engine.layout.lane_cells) * (engine.find_lock_steps()[1] is None)
    cells, pace = engine.streets.links["cells"], engine.streets.links["pace"]
    passages = vehicles + moving * length.steps * min((pace / 16).mean() / cells.mean(), 1)
    if not (engine.constants.respawn or engine.scenario.turning is not None):
        passages = min(passages, vehicles * min(len(cells), 1000))
    detectors = len(engine.scenario.detectors)
    return {
        "trips": 2 * 100 * passages,
        "trajectories": 2 * 100 * min(vehicles, engine.layout.lane_cells) * samples,
        "links": 2 * 150 * len(cells) * (length.steps // interval + 1),
        "series": (1500 + 2 * 8 * (len(AVERAGED) + 3 * detectors)) * samples,
    }
