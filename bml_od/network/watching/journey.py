"""One vehicle's trip: where it came from, where it is going, and why it is stopped."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bml_od.network.engine import Engine
from bml_od.network.kernel.ranking import exit_of, first_turn
from bml_od.network.kernel.signals import has_a_slot, headway_at
from bml_od.network.kernel.state import ARRIVES, NONE, PASSAGE, Records
from bml_od.network.signals import green_turns
from bml_od.traffic.drivers import DRIVERS

_KEPT_PASSAGES = 1 << 18


class Journey(NamedTuple):
    id: int
    driver: str
    started: int
    kmh: float
    """In the last step."""
    path: list[int]
    """The links that it has left since watching began."""
    route: list[int]
    """From its own link on, if it takes no detour."""
    has_a_goal: bool
    waits_for: str | None
    blockers: list[int]
    """The ids of the vehicles in its way."""


class Trails:
    """The latest links that vehicles have come onto."""

    def __init__(self) -> None:
        self._rows, self._dropped = np.zeros(_KEPT_PASSAGES, PASSAGE), 0
        self.count = 0
        """Of all there have been."""

    def add(self, passages: Records, ended: Records) -> None:
        passages, kept = passages[-_KEPT_PASSAGES // 2 :], self.count - self._dropped
        if kept + len(passages) > _KEPT_PASSAGES:
            self._rows[: kept // 2] = self._rows[kept - kept // 2 : kept]
            self._dropped, kept = self.count - kept // 2, kept // 2
        self._rows[kept : kept + len(passages)] = passages
        self.count += len(passages)

    def go_back(self, count: int) -> None:
        self.count, self._dropped = count, min(self._dropped, count)

    def of(self, id: int, started: int) -> list[int]:
        rows = self._rows[: self.count - self._dropped]
        rows = rows[rows["id"] == id]
        return list(rows["link"][rows["started"] == started].tolist())


def journey_of(engine: Engine, trails: Trails, slot: int) -> Journey:
    vehicle, scenario = engine.records[slot], engine.scenario
    id, started = vehicle[["id", "started"]].tolist()
    speed = int(engine.traffic.vehicles.speed[slot])
    reason, in_the_way = (None, []) if speed or started == engine.time else _reason(engine, slot)
    return Journey(
        id=id,
        driver=DRIVERS[vehicle["driver"]],
        started=started,
        kmh=3.6 * speed * scenario.metres_per_cell / scenario.seconds_per_step,
        path=trails.of(id, started)[:-1],
        route=_route_of(engine, vehicle),
        has_a_goal=scenario.turning is None,
        waits_for=reason,
        blockers=engine.records["id"][in_the_way].tolist(),
    )


def _route_of(engine: Engine, vehicle: Any) -> list[int]:
    link, turn, at, destination = vehicle[["link", "first", "route", "destination"]].tolist()
    route = [link]  # in a very long gridlock, reported ways can be too long to lead anywhere
    while turn != ARRIVES and len(route) <= len(engine.streets.links):
        route.append(exit_of(engine.streets, engine.streets.links[route[-1]], turn))
        if engine.scenario.turning is not None:  # it has not drawn the next turn yet
            break
        at += at != NONE
        turn = first_turn(engine.ways, destination, route[-1], at)
    return route


def _reason(engine: Engine, slot: int) -> tuple[str | None, Any]:
    """What holds it now, and the slots of the vehicles that do."""

    def slots_on(cells: Any) -> NDArray[np.intp]:
        return np.flatnonzero(np.isin(all_cells, cells))

    streets, vehicle, time = engine.streets, engine.records[slot], engine.time
    all_cells, link = (
        engine.traffic.vehicles.cell[: len(engine.records)],
        streets.links[vehicle["link"]],
    )
    cell = int(all_cells[slot])
    reach = vehicle["entrance"] + link["cells"] - 1 - cell
    if reach and len(ahead := slots_on(cell + 1)):
        return "the vehicle ahead", ahead
    if reach > 1 or vehicle["first"] == ARRIVES:
        return None, []
    green = green_turns(engine)[vehicle["link"]]
    if reach and not int(green) >> int(vehicle["first"]) & 1:
        return "a green light", []
    exit = streets.links[vehicle["exit"]]
    lanes = np.flatnonzero(int(vehicle["serving"]) >> np.arange(exit["lanes"]) & 1)
    entrances = exit["start"] + lanes * exit["cells"]
    places = min(engine.scenario.lookahead if reach else 1, exit["cells"] - 1)
    is_full = len(slots_on(entrances[:, None] + np.arange(places))) == len(lanes) * places
    if is_full and (engine.scenario.keep_clear or not reach):
        return "room in its exit", slots_on(entrances)
    if not reach:
        return None, []
    links = streets.links[engine.records["link"]]
    is_across = (links["junction"] == link["junction"]) & (links["axis"] != link["axis"])
    if len(across := np.flatnonzero(is_across & (engine.places == links["cells"] - 1))):
        return "the junction to clear", across
    with np.errstate(invalid="ignore"):
        if not has_a_slot(
            engine.traffic.links[vehicle["link"]], headway_at(streets, link, time), time
        ):
            return "its turn at an incident", []
    return None, []
