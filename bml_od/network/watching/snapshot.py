"""The traffic as plain arrays, so that no picture needs the kernel's layout."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bml_od.network.engine import Engine


class Places(NamedTuple):
    link: NDArray[Any]
    lane: NDArray[Any]
    place: NDArray[Any]
    """The seat comes after the last place."""

    def only(self, chosen: Any) -> "Places":
        return Places(*(column[chosen] for column in self))


class Rings(NamedTuple):
    """Each vehicle of the rings, and one that it waits for."""

    waiter: Places
    holder: Places
    is_at_the_front: NDArray[np.bool_]


class Earlier(NamedTuple):
    """The vehicles one step ago."""

    id: NDArray[Any]
    places: Places


class Snapshot(NamedTuple):
    """The vehicles, in their order along the lanes. So no kind of driver is drawn over another."""

    id: NDArray[Any]
    places: Places
    before: Places
    """One step ago. A trip that has just started was where it is."""
    driver: NDArray[Any]
    stood: NDArray[np.bool_]
    age: NDArray[Any]
    """The steps since its trip started."""
    is_locked: NDArray[np.bool_]


def places_in(engine: Engine) -> Places:
    """By slot."""
    records = engine.records
    return Places(records["link"].astype(np.intp), records["lane"].astype(np.intp), engine.places)


def snapshot_of(engine: Engine, earlier: Earlier | None, locked: NDArray[np.intp]) -> Snapshot:
    """`locked` has slots."""
    vehicles, records = engine.traffic.vehicles, engine.records
    slots = np.argsort(vehicles.cell[: len(records)])
    ids, now, moves = records["id"][slots], places_in(engine).only(slots), vehicles.speed[slots]
    before = now
    if earlier:
        before = Places(now.link.copy(), now.lane.copy(), now.place - moves)
        turned, order = np.flatnonzero(before.place < 0), np.argsort(earlier.id)
        rows = order[np.searchsorted(earlier.id, ids[turned], sorter=order)]
        for column, values in zip(before, earlier.places.only(rows), strict=True):
            column[turned] = values
    is_locked = np.zeros(len(slots), bool)
    is_locked[locked] = True
    driver, age = records["driver"][slots], engine.time - records["started"][slots]
    return Snapshot(ids, now, before, driver, moves == 0, age, is_locked[slots])
