"""How a trip starts and ends, and how a random one is drawn."""

from typing import Any

import numpy as np

from bml_od.compiled.jit import compiled_quickly, inlined
from bml_od.compiled.memory import bits_from
from bml_od.compiled.randomness import draw_below, open_stream
from bml_od.network.constants import COST_OF_A_STEP, PACE_OF_ONE
from bml_od.network.kernel.along import NO_GOAL
from bml_od.network.kernel.cells import toggle
from bml_od.network.kernel.heap import pop, push
from bml_od.network.kernel.informed import reported_row
from bml_od.network.kernel.passing import come_onto_link, leave_link
from bml_od.network.kernel.ranking import look_beyond
from bml_od.network.kernel.state import ARRIVES, NONE, ONE, Constants, Streets, Traffic, Ways
from bml_od.traffic.drivers import INFORMED

AT_RANDOM = -1
"""In place of a place."""


@inlined
def draw_trip(
    streets: Streets, ways: Ways, vehicle: Any, stream: np.uint64
) -> tuple[np.uint64, int]:
    """Gives the vehicle a link, a lane and a destination. Returns the stream and its place."""
    while True:
        stream, number = draw_below(stream, ways.starts[len(streets.links)])
        stream, destination = draw_below(stream, ways.destinations)
        link, end = 0, len(streets.links)
        while end - link > 1:
            middle = link + end >> 1
            link, end = (middle, end) if ways.starts[middle] <= number else (link, middle)
        if ways.first[destination, link] < ARRIVES:
            number, places = number - ways.starts[link], streets.links[link]["cells"] - 1
            vehicle["link"], vehicle["lane"] = link, number // places
            vehicle["destination"], vehicle["route"] = destination, NONE
            return stream, number % places


@inlined
def start_trip(
    constants: Constants,
    streets: Streets,
    ways: Ways,
    traffic: Traffic,
    slot: int,
    place: int,
    time: int,
) -> None:
    """For a record with an id and a driver. Unless AT_RANDOM, also with where it is and goes."""
    vehicles, vehicle = traffic.vehicles, traffic.vehicles.records[slot]
    if place == AT_RANDOM:
        stream, is_taken = open_stream(constants.seed, time, vehicle["id"]), True
        while is_taken:
            stream, place = draw_trip(streets, ways, vehicle, stream)
            link = streets.links[vehicle["link"]]
            cell = link["start"] + vehicle["lane"] * link["cells"] + place
            is_taken = (bits_from(traffic.taken, cell) & 1) != 0
    way = ways.way[vehicle["destination"], vehicle["link"]] / COST_OF_A_STEP
    vehicle["free_time"] = way - place * PACE_OF_ONE / streets.links[vehicle["link"]]["pace"]
    vehicle["started"], vehicle["due"], vehicle["odometer"] = time, time, -place
    vehicles.speed[slot], vehicles.standstill[slot], vehicles.tag[slot] = 0, 0, vehicle["id"]
    if constants.informs and vehicle["driver"] == INFORMED:
        row = reported_row(constants, streets, ways, traffic, vehicle["destination"])
        vehicle["destination"], vehicle["route"] = row, NONE
    come_onto_link(constants, streets, ways, traffic, slot, place, time)
    look_beyond(streets, ways, vehicle)
    toggle(traffic.taken, vehicles.cell[slot])


@compiled_quickly
def start_trips(
    constants: Constants, streets: Streets, ways: Ways, traffic: Traffic, places: Any
) -> None:
    """In the next slots, at the start of a run."""
    for place in places:
        start_trip(constants, streets, ways, traffic, traffic.progress[0]["count"], place, 0)
        traffic.progress[0]["count"] += 1


@inlined
def end_trips(
    constants: Constants, streets: Streets, ways: Ways, traffic: Traffic, count: int, time: int
) -> None:
    """Of the listed slots, which are in order. Random trips start again, in order of id."""
    slots, heap = traffic.lists.slots, traffic.lists.heap
    for index in range(count):
        _end_trip(streets, traffic, slots[index], time)
    for index in range(count):
        if constants.respawn:
            push(heap, index, traffic.vehicles.records[slots[index]]["id"] << 32 | slots[index])
        else:
            _free_slot(traffic, slots[count - 1 - index])
    for size in range(count * constants.respawn, 0, -1):
        start_trip(constants, streets, ways, traffic, heap[0] & 0xFFFF_FFFF, AT_RANDOM, time)
        pop(heap, size)


@inlined
def _end_trip(streets: Streets, traffic: Traffic, slot: int, time: int) -> None:
    vehicle = traffic.vehicles.records[slot]
    link, tally = streets.links[vehicle["link"]], traffic.finished[vehicle["driver"]]
    toggle(traffic.taken, traffic.vehicles.cell[slot])
    leave_link(traffic.links[vehicle["link"]], link["cells"] - 2, time)
    distance, steps = vehicle["odometer"] + link["cells"] - 2, time - vehicle["started"]
    # The way counts every cell of its links, but a trip has two moves fewer than that.
    relative = steps / max(vehicle["free_time"] - 2 * PACE_OF_ONE / link["pace"], 1.0)
    traffic.progress[0]["last_arrival"] = time
    tally["moves"] += distance
    tally["steps"] += steps
    tally["trips"] += 1
    tally["relative_time"] += int(relative * ONE + 0.5)
    tally["door_to_door"] += time - vehicle["due"]
    if len(traffic.log.ended):
        row = traffic.log.ended[traffic.progress[0]["ended"]]
        row["id"], row["driver"], row["due"] = vehicle["id"], vehicle["driver"], vehicle["due"]
        row["started"], row["ended"], row["distance"] = vehicle["started"], time, distance
        row["relative_trip_time"] = relative
        traffic.progress[0]["ended"] += 1


@inlined
def _free_slot(traffic: Traffic, slot: int) -> None:
    """The last vehicle takes it."""
    vehicles, last = traffic.vehicles, traffic.progress[0]["count"] - 1
    vehicles.records[slot] = vehicles.records[last]
    vehicles.cell[slot], vehicles.goal[slot] = vehicles.cell[last], vehicles.goal[last]
    vehicles.speed[slot], vehicles.pace[slot] = vehicles.speed[last], vehicles.pace[last]
    vehicles.standstill[slot], vehicles.tag[slot] = vehicles.standstill[last], vehicles.tag[last]
    vehicles.pace[last], vehicles.goal[last] = 0, NO_GOAL
    traffic.progress[0]["count"] = last
