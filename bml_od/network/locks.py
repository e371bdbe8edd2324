"""The locked vehicles of one state, and the rings among them."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.network.kernel.informed import draw_drivers
from bml_od.network.kernel.locks import LANE, blockers, find_locks, has_a_full_lane, may_enter
from bml_od.network.kernel.state import (
    NEVER,
    NO_TURN,
    NONE,
    Constants,
    Records,
    Streets,
    Traffic,
    Ways,
)
from bml_od.traffic.drivers import INFORMED
from bml_od.traffic.rings import in_closed_rings

_TRIP = ["destination", "link", "route"]


class Locks:
    def __init__(
        self,
        constants: Constants,
        streets: Streets,
        ways: Ways,
        traffic: Traffic,
        call: Callable[..., Any],
    ) -> None:
        self._state, self._call = (constants, streets, ways, traffic), call
        self._cells = traffic.vehicles.cell[: traffic.progress[0]["count"]].astype(np.int64)
        since = np.full(len(self._cells), NEVER, np.int64)
        if call(has_a_full_lane):
            self._lanes = np.full(streets.links["lanes"].sum(dtype=int), NEVER, LANE)
            call(find_locks, np.argsort(-self._cells), self._lanes, since)
        self.slots = np.flatnonzero(since != NEVER)
        self.since = since[self.slots]
        """The step from which each of them is locked."""
        self.all_are_locked = len(self.slots) == len(since)
        self.first_step = int(since.min()) if len(self.slots) else None
        self.last_step = int(since.max(initial=0))

    def lets_in(self, later: Records) -> bool:
        """Whether a trip that waits, or one of these later ones, may find a lane."""
        constants, streets, ways, traffic = self._state
        queues = traffic.queues[: traffic.progress[0]["queues"]]
        firsts, later = (
            traffic.trips[traffic.links["first_trip"][queues]],
            later[later["link"] != NONE],
        )
        coming = {(trip, False) for trip in later[_TRIP].tolist()}
        if constants.informs:
            self._call(draw_drivers, firsts)
            coming |= {(trip, True) for trip in self._by_any_first_link(later)}
        kinds = set(
            zip(firsts[_TRIP].tolist(), (firsts["driver"] == INFORMED).tolist(), strict=True)
        )
        has_a_queue = set(queues.tolist())
        kinds |= {(trip, is_informed) for trip, is_informed in coming if trip[1] not in has_a_queue}
        return any(may_enter(streets, ways, self._lanes, *kind) for kind in kinds)

    def _by_any_first_link(self, trips: Records) -> Iterator[tuple[int, int, int]]:
        """A later report may send an informed driver from its junction by another link."""
        _, streets, ways, _ = self._state
        for destination, origin in set(trips[["destination", "origin"]].tolist()):
            first, end = streets.junctions["leaving"][max(origin, 0) :][:2]
            links = streets.leaving[first:end].tolist() if origin >= 0 else [~origin]
            yield from (
                (destination, n, NONE) for n in links if ways.first[destination, n] != NO_TURN
            )

    def in_a_ring(self) -> NDArray[np.bool_]:
        """For each of the `slots`."""
        return (
            in_closed_rings(*self._waits, len(self.slots)) if len(self.slots) else np.zeros(0, bool)
        )

    def waits_in_rings(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The slot of each vehicle of the rings, and of one that it waits for."""
        waiter, holder = self._waits
        chosen = self.in_a_ring()[waiter]
        return self.slots[waiter[chosen]], self.slots[holder[chosen]]

    @cached_property
    def _waits(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Who waits for whom, as positions in `slots`."""
        _, streets, _, traffic = self._state
        cells, records = self._cells[self.slots], traffic.vehicles.records[self.slots]
        is_at_the_end = cells - records["entrance"] >= streets.links["cells"][records["link"]] - 2
        waiter = np.flatnonzero(~is_at_the_end).tolist()
        held_by = (cells[~is_at_the_end] + 1).tolist()
        for index in np.flatnonzero(is_at_the_end).tolist():
            found = blockers(*self._state, self.slots[index], self._lanes)
            waiter += [index] * len(found)
            held_by += found
        order = np.argsort(cells)
        return np.array(waiter, np.intp), order[np.searchsorted(cells[order], held_by)]
