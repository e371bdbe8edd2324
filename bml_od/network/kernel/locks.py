"""Which vehicles can never move again, and since when.

A locked vehicle has stood since it was locked, so the present state also tells when that was. It
is the later of its own last move and the time from which what holds it was locked. Suppose that
every vehicle was locked as soon as it stopped, and raise each time until all of them agree. So no
step has to look for locks.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.jit import compiled_quickly, inlined
from bml_od.network.kernel.cells import count_taken
from bml_od.network.kernel.ranking import exit_of, lanes_after, serving_lanes
from bml_od.network.kernel.state import (
    ARRIVES,
    NEVER,
    NO_TURN,
    Constants,
    Records,
    Streets,
    Traffic,
    Ways,
)
from bml_od.traffic.drivers import STATIC

Numbers = NDArray[np.int64]
LANE = np.dtype([(name, np.int64) for name in ("seat", "shut")])
"""From when the vehicles in its seat and on its place 0 are locked."""


@compiled_quickly
def find_locks(
    constants: Constants,
    streets: Streets,
    ways: Ways,
    traffic: Traffic,
    order: Numbers,
    lanes: Records,
    since: Numbers,
) -> None:
    """Fills in from `since` when each slot is locked, or NEVER.

    `order` has the slots by falling cell, so that each comes just after the one ahead of it.
    `lanes` must be all NEVER.
    """
    vehicles, time = traffic.vehicles, traffic.progress[0]["time"]
    for slot in order:
        since[slot] = time - vehicles.standstill[slot]
        _note_lock(streets, traffic, slot, lanes, since[slot])
    has_changed = True
    while has_changed:
        has_changed = False
        for at, slot in enumerate(order):
            if since[slot] == NEVER:
                continue
            held = NEVER
            if _reach_of(streets, traffic, slot) <= 1:
                held = _held_at_the_end(constants, streets, ways, traffic, slot, lanes)
            elif at and vehicles.cell[order[at - 1]] == vehicles.cell[slot] + 1:
                held = since[order[at - 1]]
            if held > since[slot]:
                since[slot], has_changed = held, True
                _note_lock(streets, traffic, slot, lanes, held)


@inlined
def _reach_of(streets: Streets, traffic: Traffic, slot: int) -> int:
    """Its distance to the seat."""
    vehicle = traffic.vehicles.records[slot]
    seat = vehicle["entrance"] + streets.links[vehicle["link"]]["cells"] - 1
    return int(seat - traffic.vehicles.cell[slot])


@inlined
def _note_lock(streets: Streets, traffic: Traffic, slot: int, lanes: Records, since: int) -> None:
    vehicle = traffic.vehicles.records[slot]
    lane = lanes[streets.details[vehicle["link"]]["first_lane"] + vehicle["lane"]]
    if not _reach_of(streets, traffic, slot):
        lane["seat"] = since
    elif traffic.vehicles.cell[slot] == vehicle["entrance"]:
        lane["shut"] = since


@inlined
def _held_at_the_end(
    constants: Constants, streets: Streets, ways: Ways, traffic: Traffic, slot: int, lanes: Records
) -> int:
    vehicle = traffic.vehicles.records[slot]
    if vehicle["first"] == ARRIVES:
        return NEVER
    link, is_seated = streets.links[vehicle["link"]], not _reach_of(streets, traffic, slot)
    held = NEVER
    if is_seated or constants.keep_clear:
        held = 0
        for turn in range(link["exits"]):
            serving = _candidate_lanes(streets, ways, vehicle, turn)
            held = max(held, _shut_since(streets, lanes, exit_of(streets, link, turn), serving))
    junction = link["junction"]
    for at in range(
        streets.junctions[junction]["arriving"], streets.junctions[junction + 1]["arriving"]
    ):
        other = streets.arriving[at]
        for lane in range(streets.links[other]["lanes"] * (not is_seated)):
            if _bars(streets, vehicle, other, lane):
                held = min(held, lanes[streets.details[other]["first_lane"] + lane]["seat"])
    return held


@inlined
def _candidate_lanes(streets: Streets, ways: Ways, vehicle: Any, turn: int) -> int:
    """The serving lanes of this exit, or none if the driver would never take it."""
    link = streets.links[vehicle["link"]]
    has_a_way = ways.first[vehicle["destination"], exit_of(streets, link, turn)] != NO_TURN
    if has_a_way and vehicle["destination"] >= ways.destinations:
        return _lanes_by_any_report(
            streets, ways, vehicle["destination"], exit_of(streets, link, turn)
        )
    if turn == vehicle["first"] or (has_a_way and vehicle["driver"] != STATIC):
        return lanes_after(streets, ways, vehicle, link, turn)
    return 0


@inlined
def _lanes_by_any_report(streets: Streets, ways: Ways, destination: int, link: int) -> int:
    """Those that could serve an informed driver, whose first-ranked turn there may change."""
    record, lanes = streets.links[link], 0
    if ways.first[destination, link] == ARRIVES:
        return int((1 << int(record["lanes"])) - 1)
    for turn in range(record["exits"]):
        if ways.first[destination, exit_of(streets, record, turn)] != NO_TURN:
            lanes |= int(streets.turns[record["turns"] + turn]["lanes"])
    return lanes


@inlined
def _shut_since(streets: Streets, lanes: Records, link: int, serving: int) -> int:
    since = 0
    for lane in range(streets.links[link]["lanes"]):
        if serving >> lane & 1:
            since = max(since, lanes[streets.details[link]["first_lane"] + lane]["shut"])
    return since


@inlined
def _bars(streets: Streets, vehicle: Any, link: int, lane: int) -> bool:
    """Whether a vehicle in this seat keeps one on a last place out of the junction."""
    own = streets.links[vehicle["link"]]
    is_across = streets.links[link]["axis"] != own["axis"]
    return bool(is_across or (link == vehicle["link"] and lane == vehicle["lane"]))


def blockers(
    constants: Constants, streets: Streets, ways: Ways, traffic: Traffic, slot: int, lanes: Records
) -> list[int]:
    """The cells of the locked vehicles that hold a locked one at the end of its link."""

    def locked(name: str, link: int, numbers: Any) -> list[int]:
        record, first = streets.links[link], streets.details[link]["first_lane"]
        start = int(record["start"] + (record["cells"] - 1) * (name == "seat"))
        held = (n for n in numbers if lanes[first + n][name] != NEVER)
        return [start + n * int(record["cells"]) for n in held]

    vehicle = traffic.vehicles.records[slot]
    link, wanted, shut = streets.links[vehicle["link"]], 0, []
    for turn in range(link["exits"]):
        serving = _candidate_lanes(streets, ways, vehicle, turn)
        numbers = [lane for lane in range(int(serving).bit_length()) if serving >> lane & 1]
        shut += locked("shut", exit_of(streets, link, turn), numbers)
        wanted += len(numbers)
    if len(shut) == wanted and (constants.keep_clear or not _reach_of(streets, traffic, slot)):
        return shut
    rows = streets.junctions["arriving"][link["junction"] :][:2]
    return [
        cell
        for other in streets.arriving[rows[0] : rows[1]]
        for lane in range(streets.links[other]["lanes"])
        if _bars(streets, vehicle, other, lane)
        for cell in locked("seat", other, [lane])
    ]


@compiled_quickly
def has_a_full_lane(_: Constants, streets: Streets, __: Ways, traffic: Traffic) -> bool:
    """Every lock has one, and this is quick to tell."""
    for slot in range(traffic.progress[0]["count"]):
        vehicle = traffic.vehicles.records[slot]
        places = streets.links[vehicle["link"]]["cells"] - 1
        is_last = traffic.vehicles.cell[slot] == vehicle["entrance"]
        if is_last and count_taken(traffic.taken, vehicle["entrance"], places) == places:
            return True
    return False


def may_enter(streets: Streets, ways: Ways, lanes: Records, trip: Any, is_informed: bool) -> bool:
    """Whether a trip from outside has a serving lane that is not shut.

    `trip` has its destination, its first link and its route.
    """
    destination, link, route = trip
    if is_informed:
        serving = _lanes_by_any_report(streets, ways, destination, link)
    else:
        serving = serving_lanes(streets, ways, destination, link, route)
    return bool(_shut_since(streets, lanes, link, serving) == NEVER)
