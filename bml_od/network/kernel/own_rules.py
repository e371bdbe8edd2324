"""Custom drivers: describes the exits to the user's rule, and picks the one of least cost."""

import math
from typing import Any

import numpy as np

from bml_od.compiled.callbacks import ask
from bml_od.compiled.jit import compiled_quickly, inlined
from bml_od.compiled.memory import either
from bml_od.compiled.randomness import (
    DRIVER_RULE,
    WHOLE_TRIP,
    draw_fraction,
    fraction_after,
    open_stream,
)
from bml_od.compiled.references import as_array
from bml_od.network.constants import COST_OF_A_STEP, MAX_EXITS
from bml_od.network.kernel.along import earlier_standstill
from bml_od.network.kernel.choices import has_a_free_exit
from bml_od.network.kernel.ranking import ranked_turns
from bml_od.network.kernel.sensors import vehicles_on
from bml_od.network.kernel.state import NONE, Constants, Streets, Traffic, Ways
from bml_od.traffic.drivers import CUSTOM

READS = (
    {"vehicles"},
    {"random", "random_once"},
    {"way"},
    {"turn", "link", "lanes", "length", "speed"},
    {"free"},
    {"id"},
)
"""What takes time to work out. A rule gets it only if it has one of these words."""
_VEHICLES, _RANDOM, _WAY, _STREET, _FREE, _ID = (1 << bit for bit in range(len(READS)))


@compiled_quickly
def ask_drivers(
    constants: Constants, streets: Streets, ways: Ways, traffic: Traffic, count: int, time: int
) -> None:
    """Makes the choices of the custom drivers among the listed slots.

    The kernel calls it by its address, so only runs with a rule compile it.
    """
    asking, done = traffic.asking, 0
    # After an error, the questions are kept for its message.
    while done < count and not asking.call[0]["has_failed"]:
        askers = questions = 0
        while done < count and askers < len(asking.drivers):
            slot, done = traffic.lists.slots[done], done + 1
            if traffic.vehicles.records[slot]["driver"] == CUSTOM:
                _describe_driver(constants, traffic, slot, askers, time)
                questions = _list_exits(constants, streets, ways, traffic, askers, questions, time)
                askers += 1
        ask(as_array(asking.call)[0], as_array(asking.exits), as_array(asking.drivers), questions)
        _choose_the_cheapest(constants, streets, ways, traffic, questions)


@inlined
def _list_exits(
    constants: Constants,
    streets: Streets,
    ways: Ways,
    traffic: Traffic,
    asker: int,
    start: int,
    time: int,
) -> int:
    """Adds a driver's questions, unless no exit is free. Returns how many there are in all.

    Where it cannot matter yet, a later exit passes as free. It is looked at if its cost is best.
    """
    asking, slot = traffic.asking, traffic.asking.slots[asker]
    vehicle = traffic.vehicles.records[slot]
    turns, rank, any_is_free = ranked_turns(streets, ways, vehicle), 0, vehicle["choice"] != NONE
    must_look = (constants.rule_reads & _FREE != 0) | (not any_is_free)
    while turns:
        exit, turn = asking.exits[start + rank], (turns & 15) - 1
        is_free = (rank > 0) | (vehicle["choice"] != NONE)
        if must_look and rank:
            is_free = has_a_free_exit(constants, streets, ways, traffic, slot, turn)
        exit["_asker"], exit["rank"], exit["free"] = asker, rank, is_free
        if constants.rule_reads:
            _describe_exit(constants, streets, ways, traffic, vehicle, turn, exit, time)
        asking.turns[start + rank] = turn
        turns, rank, any_is_free = turns >> 4, rank + 1, any_is_free | is_free
    vehicle["choice"], asking.least[asker] = NONE, math.inf
    return int(start + rank * any_is_free)


@inlined
def _choose_the_cheapest(
    constants: Constants, streets: Streets, ways: Ways, traffic: Traffic, questions: int
) -> None:
    asking = traffic.asking
    for at in range(questions):
        exit, asker = asking.exits[at], asking.exits[at]["_asker"]
        slot, least, turn = asking.slots[asker], asking.least[asker], asking.turns[at]
        is_better = exit["free"] & (exit["_answer"] > -math.inf) & (exit["_answer"] < least)
        if is_better & (exit["rank"] > 0):
            is_better = has_a_free_exit(constants, streets, ways, traffic, slot, turn)
        vehicle = traffic.vehicles.records[slot]
        asking.least[asker] = either(is_better, exit["_answer"], least)
        vehicle["choice"] = either(is_better, turn, vehicle["choice"])


@inlined
def _describe_driver(
    constants: Constants, traffic: Traffic, slot: int, asker: int, time: int
) -> None:
    vehicles, driver = traffic.vehicles, traffic.asking.drivers[asker]
    vehicle, traffic.asking.slots[asker] = vehicles.records[slot], slot
    is_at_the_end = vehicles.goal[slot] - vehicles.cell[slot] + vehicles.speed[slot] <= 1
    driver["link"], driver["time"] = vehicle["link"], time
    driver["waited"] = vehicle["waited"] + earlier_standstill(traffic, slot) * is_at_the_end
    driver["trip_time"] = time - vehicle["started"]
    if constants.rule_reads & _ID:
        driver["id"] = vehicle["id"]
    if constants.rule_reads & _RANDOM:
        driver["random"] = draw_fraction(_stream_of_trip(constants, vehicle))[1]


@inlined
def _describe_exit(
    constants: Constants,
    streets: Streets,
    ways: Ways,
    traffic: Traffic,
    vehicle: Any,
    turn: int,
    exit: Any,
    time: int,
) -> None:
    here = streets.links[vehicle["link"]]
    onto = streets.turns[here["turns"] + turn]["exit"]
    link = streets.links[onto]
    if constants.rule_reads & _WAY:
        way = ways.way[vehicle["destination"], onto]
        exit["way"] = (way + COST_OF_A_STEP // 2) // COST_OF_A_STEP
    if constants.rule_reads & _STREET:
        exit["turn"], exit["link"] = streets.turns[here["turns"] + turn]["side"], onto
        exit["lanes"], details = link["lanes"], streets.details[onto]
        exit["length"], exit["speed"] = details["length"], details["speed"]
    if constants.rule_reads & _VEHICLES:
        exit["vehicles"] = vehicles_on(traffic.taken, link)
    if constants.rule_reads & _RANDOM:
        stream = open_stream(constants.seed, time, DRIVER_RULE - MAX_EXITS * vehicle["id"] - turn)
        exit["random"] = draw_fraction(stream)[1]
        # The distance to this seat tells the junctions of a trip apart.
        draws = MAX_EXITS * (vehicle["odometer"] + here["cells"]) + turn
        exit["random_once"] = fraction_after(_stream_of_trip(constants, vehicle), draws)


@inlined
def _stream_of_trip(constants: Constants, vehicle: Any) -> np.uint64:
    return open_stream(constants.seed, vehicle["started"], WHOLE_TRIP - vehicle["id"])
