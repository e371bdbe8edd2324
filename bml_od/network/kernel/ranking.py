"""How a driver ranks the exits of a link, and which lanes serve it."""

import math
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bml_od.compiled.jit import compiled_quickly, inlined
from bml_od.compiled.memory import either
from bml_od.compiled.randomness import TURNING, draw_below, draw_fraction, open_stream
from bml_od.compiled.references import fetch_ahead
from bml_od.network.constants import SLACK
from bml_od.network.kernel.state import (
    ARRIVES,
    NO_TURN,
    NO_WAY,
    NONE,
    Constants,
    Streets,
    Traffic,
    Ways,
)

_FARTHEST = 1 << 26


@inlined
def best_turn(streets: Streets, ways: Ways, destination: int, link: Any, turns: int) -> int:
    """By rules 2 to 4, of the turns whose bits are set. At least one of them must have a way."""
    if turns & turns - 1:
        turns = _with_the_shortest_way(streets, ways, destination, link, turns)
    best, most = trailing_zeros(turns), -_FARTHEST
    if turns & turns - 1 and ways.targets[destination] != NONE:
        while turns:
            turn, turns = trailing_zeros(turns), turns & turns - 1
            offset = _offset(streets, link, turn, ways.targets[destination])
            best, most = either(offset > most, turn, best), max(offset, most)
    return int(best)


@inlined
def ranked_turns(streets: Streets, ways: Ways, vehicle: Any) -> int:
    """Those that have a way, with four bits for each turn + 1. The best is lowest."""
    if not vehicle["ranking"]:
        link, destination, unranked = streets.links[vehicle["link"]], vehicle["destination"], 0
        for turn in range(link["exits"]):
            unranked |= (ways.first[destination, exit_of(streets, link, turn)] != NO_TURN) << turn
        turn, shift = vehicle["first"], 0
        while True:
            vehicle["ranking"] |= turn + 1 << shift
            unranked, shift = unranked & ~(1 << turn), shift + 4
            if not unranked:
                break
            turn = best_turn(streets, ways, destination, link, unranked)
    return int(vehicle["ranking"])


@inlined
def _with_the_shortest_way(
    streets: Streets, ways: Ways, destination: int, link: Any, turns: int
) -> int:
    least, shortest = NO_WAY, 0
    while turns:
        turn, turns = trailing_zeros(turns), turns & turns - 1
        way = ways.way[destination, exit_of(streets, link, turn)]
        shortest, least = either(way < least, 0, shortest) | (way <= least) << turn, min(way, least)
    return shortest


@inlined
def _offset(streets: Streets, link: Any, turn: int, target: int) -> int:
    here, there = streets.junctions[link["junction"]], streets.junctions[target]
    bearing = streets.details[exit_of(streets, link, turn)]
    east = _shortest(there["x"] - here["x"], streets.width) * bearing["east"]
    north = _shortest(there["y"] - here["y"], streets.height) * bearing["north"]
    return max(1 - _FARTHEST, min(math.floor(east + north + 0.5 + SLACK), _FARTHEST))


@inlined
def _shortest(offset: float, period: float) -> float:
    return offset - period * math.floor(offset / period + 0.5 + SLACK) if period else offset


@inlined
def first_turn(ways: Ways, destination: int, link: int, route: int) -> int:
    turn = ways.first[destination, link]
    return int(turn if route == NONE or turn == ARRIVES else ways.routes[route])


@inlined
def serving_lanes(streets: Streets, ways: Ways, destination: int, link: int, route: int) -> int:
    """A bit for each lane of this link. `route` is where the trip would be on its route there."""
    record, turn = streets.links[link], first_turn(ways, destination, link, route)
    if turn == ARRIVES or ways.targets[destination] == NONE:
        return int((1 << int(record["lanes"])) - 1)
    return int(streets.turns[record["turns"] + turn]["lanes"])


@inlined
def exit_of(streets: Streets, link: Any, turn: int) -> int:
    return int(streets.turns[link["turns"] + turn]["exit"])


@inlined
def lanes_after(streets: Streets, ways: Ways, vehicle: Any, link: Any, turn: int) -> int:
    """Those of an exit that serve this vehicle."""
    if turn == vehicle["first"]:
        return int(vehicle["serving"])
    return serving_lanes(streets, ways, vehicle["destination"], exit_of(streets, link, turn), NONE)


@inlined
def plan(constants: Constants, streets: Streets, ways: Ways, vehicle: Any, time: int) -> None:
    """For a vehicle that has come onto a link: its first-ranked turn, and where that leads."""
    link = streets.links[vehicle["link"]]
    turn = first_turn(ways, vehicle["destination"], vehicle["link"], vehicle["route"])
    if constants.turning > 0:
        stream, chance = draw_fraction(open_stream(constants.seed, time, TURNING - vehicle["id"]))
        turn = _another(streets, ways, link, turn, stream) if chance < constants.turning else turn
    vehicle["first"] = turn
    if turn != ARRIVES:
        vehicle["exit"] = exit_of(streets, link, turn)
        fetch_ahead(ways.first, (vehicle["destination"], vehicle["exit"]))
        fetch_ahead(streets.links, vehicle["exit"])


@inlined
def look_beyond(streets: Streets, ways: Ways, vehicle: Any) -> None:
    """Works out which lanes of its first-ranked exit serve it."""
    if vehicle["first"] != ARRIVES:
        exit, onward = vehicle["exit"], vehicle["route"] + (vehicle["route"] != NONE)
        vehicle["serving"] = serving_lanes(streets, ways, vehicle["destination"], exit, onward)


@compiled_quickly
def restore_plans(_: Constants, streets: Streets, ways: Ways, traffic: Traffic) -> None:
    """For vehicles from a saved state."""
    for slot in range(traffic.progress[0]["count"]):
        look_beyond(streets, ways, traffic.vehicles.records[slot])


@inlined
def _another(streets: Streets, ways: Ways, link: Any, first: int, stream: np.uint64) -> int:
    """Evenly among the later turns that lead on, if there are any."""
    others = 0
    for turn in range(first + 1, link["exits"]):
        others += ways.way[0, exit_of(streets, link, turn)] != NO_WAY
    skipped = draw_below(stream, others)[1]
    for turn in range(first + 1, link["exits"]):
        skipped -= ways.way[0, exit_of(streets, link, turn)] != NO_WAY
        if skipped < 0:
            return turn
    return first
