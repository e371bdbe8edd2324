"""The way from every link to every destination. All runs on the same streets share one table."""

from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.machine import require_room
from bml_od.compiled.threads import Checkpoint
from bml_od.network.kernel.dijkstra import fill_ways, search_for
from bml_od.network.kernel.state import NO_TURN, NO_WAY, NONE, Streets, Ways
from bml_od.network.kernel.streets import bare_streets
from bml_od.network.scenario.ends import closed_in
from bml_od.network.scenario.layout import Layout, layout_of
from bml_od.network.scenario.random_trips import starting_places
from bml_od.network.scenario.schedule import is_scheduled, schedule_of

ENTRIES_PER_CALL = 300_000  # some milliseconds
_BYTES_PER_ENTRY, _KEPT_BYTES, _KEPT_TABLES = 5, 1e9, 64
OWN_ROWS = ("first", "way", "targets")


class _Table:
    """Any thread that needs it works on it, so none waits for one that has been stopped."""

    def __init__(self, layout: Layout, closed: frozenset[int], ends: tuple[int, ...]) -> None:
        self._streets, shape = bare_streets(layout), (len(ends), len(layout.cells))
        remedy = "Use fewer destinations"
        require_room(_BYTES_PER_ENTRY * shape[0] * shape[1], "the table of routes", remedy)
        self._ends, self._closed = ends, closed
        targets = [end if end >= 0 else layout.topology.target[~end] for end in ends]
        self.ways = Ways(
            len(ends),
            np.empty(shape, np.uint8),
            np.empty(shape, np.uint32),
            np.array(targets, np.int32),
            starts=np.zeros(0, np.int64),
            routes=np.zeros(0, np.uint8),
        )
        self._done, self._turn = 0, Lock()

    def complete(self, checkpoint: Checkpoint) -> Ways:
        count, links = self.ways.first.shape
        if self._done < count:
            search = search_for(self._streets, self._ends, self._closed)
        while self._done < count:
            checkpoint()
            with self._turn:
                rows = self._done, min(self._done + ENTRIES_PER_CALL // links + 1, count)
                fill_ways(self._streets, self.ways, search, *rows)
                self._done = rows[1]
        return self.ways


_TABLES: dict[Any, _Table] = {}
"""The last is the one that was used last."""
_ONE_AT_A_TIME = Lock()


def ways_for(scenario: Any, destinations: tuple[int, ...], checkpoint: Checkpoint) -> Ways:
    layout = layout_of(scenario)
    places = np.array(() if is_scheduled(scenario) else starting_places(scenario), np.int64)
    starts = np.concatenate([[0], np.cumsum(places)])
    if scenario.turning is not None:
        return _for_turning(bare_streets(layout), places > 0)._replace(starts=starts)
    with _ONE_AT_A_TIME:
        key = layout, closed_in(scenario), destinations
        table = _TABLES[key] = _TABLES.pop(key) if key in _TABLES else _Table(*key)
        while len(_TABLES) > 1 and (len(_TABLES) > _KEPT_TABLES or _bytes_kept() > _KEPT_BYTES):
            del _TABLES[next(iter(_TABLES))]
    routes = np.frombuffer(schedule_of(scenario).route_turns, np.uint8)
    return table.complete(checkpoint)._replace(starts=starts, routes=routes)


def require_room_for_reports(ways: Ways) -> None:
    size = 2 * _BYTES_PER_ENTRY * ways.first.size
    require_room(size, "the routes of informed drivers", "Use fewer destinations")


def with_reported_rows(ways: Ways) -> Ways:
    """A run's own table, for a first report of empty streets."""
    require_room_for_reports(ways)
    twice: Any = {name: np.concatenate([getattr(ways, name)] * 2) for name in OWN_ROWS}
    return ways._replace(**twice)


def _bytes_kept() -> int:
    return _BYTES_PER_ENTRY * sum(table.ways.first.size for table in _TABLES.values())


def _for_turning(streets: Streets, leads_on: NDArray[np.bool_]) -> Ways:
    first = np.full((1, len(leads_on)), NO_TURN, np.uint8)
    owner = np.repeat(np.arange(len(leads_on)), streets.links["exits"])
    usable = np.flatnonzero(leads_on[streets.turns["exit"]] & leads_on[owner])
    links, earliest = np.unique(owner[usable], return_index=True)
    first[0, links] = usable[earliest] - streets.links["turns"][links]
    way = np.where(leads_on, 0, NO_WAY).astype(np.uint32)[None]
    return Ways(
        1, first, way, np.array([NONE], np.int32), np.zeros(0, np.int64), np.zeros(0, np.uint8)
    )
