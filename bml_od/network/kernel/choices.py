"""Rules 2 to 5: the choice of an exit, admission to the junction, and the move that follows.

Most vehicles at the end of a link must wait. So one quick pass looks at them all, and only those
that may get on are looked at again.
"""

from typing import Any

from bml_od.compiled.callbacks import call_at
from bml_od.compiled.jit import inlined
from bml_od.compiled.memory import either
from bml_od.compiled.references import fetch_ahead
from bml_od.network.kernel.along import (
    HESITATES,
    IS_SEATED,
    SLOT_SHIFT,
    TOP_BITS,
    earlier_standstill,
)
from bml_od.network.kernel.cells import best_lane, is_free
from bml_od.network.kernel.fetching import fetch_approaches, fetch_other_exits
from bml_od.network.kernel.ranking import exit_of, lanes_after, ranked_turns, serving_lanes
from bml_od.network.kernel.signals import green_turns, has_a_slot, headway_at
from bml_od.network.kernel.state import (
    ARRIVES,
    AXIS_BITS,
    FROM_A_SEAT,
    NONE,
    Constants,
    Streets,
    Traffic,
    Ways,
)
from bml_od.traffic.drivers import CUSTOM, STATIC

_IN_A_SEAT, _PRIORITY_SHIFT, _STANDSTILL_SHIFT = 1 << 60, 36, 2
_ALL_TURNS = (1 << FROM_A_SEAT) - 1


@inlined
def choose_exits(
    constants: Constants, streets: Streets, ways: Ways, traffic: Traffic, listed: int, time: int
) -> int:
    """Keeps in the list only those that may pass the stop line or arrive, and returns how many."""
    fetch_approaches(streets, traffic, listed)
    kept, unsure = _try_first_exits(constants, streets, traffic, listed, time)
    fetch_other_exits(streets, ways, traffic, unsure)
    for index in range(unsure):
        if traffic.vehicles.records[traffic.lists.slots[index]]["driver"] != CUSTOM:
            _detour(constants, streets, ways, traffic, traffic.lists.slots[index])
    if constants.ask_drivers:
        call_at(constants.ask_drivers, (constants, streets, ways, traffic, unsure, time))
    return kept


@inlined
def _try_first_exits(
    constants: Constants, streets: Streets, traffic: Traffic, listed: int, time: int
) -> tuple[int, int]:
    """Also lists the slots of those that may choose another exit. No branch depends on chance."""
    lists, kept, unsure = traffic.lists, 0, 0
    for index in range(listed):
        entry = lists.at_the_end[kept] = lists.at_the_end[index]
        slot, is_seated = entry >> SLOT_SHIFT, (entry & IS_SEATED) != 0
        vehicle = traffic.vehicles.records[slot]
        first, refused, driver = vehicle["first"], vehicle["refused"], vehicle["driver"]
        if first == ARRIVES:
            kept += 1
            continue
        turns = vehicle["open"] = _open_turns(streets, traffic, vehicle, is_seated, time)
        exit, is_open = streets.links[vehicle["exit"]], (turns >> first & 1) != 0
        has_room = is_free(traffic.taken, exit, vehicle["serving"], constants.lookahead)
        takes_it = has_room & (is_open | (not is_seated))
        vehicle["choice"] = either(takes_it, first, NONE)
        vehicle["refused"] = either(takes_it, 0, refused + 1)
        detours = (not takes_it) & (refused >= constants.detour_after) & (driver != STATIC)
        is_unsure = (detours | (driver == CUSTOM)) & (turns != 0)
        lists.slots[unsure] = slot
        unsure += is_unsure
        kept += is_unsure | is_open & (takes_it | (not constants.keep_clear))
    return kept, unsure


@inlined
def _open_turns(
    streets: Streets, traffic: Traffic, vehicle: Any, is_seated: bool, time: int
) -> int:
    """Those that the signal, the other axes and incidents leave it."""
    link = streets.links[vehicle["link"]]
    green, own_axis = green_turns(streets, traffic, link, time), (1 << AXIS_BITS) - 1
    across = traffic.junctions[link["junction"]]["seated"] & ~(own_axis << AXIS_BITS * link["axis"])
    if not has_a_slot(traffic.links[vehicle["link"]], headway_at(streets, link, time), time):
        across = 1
    from_a_seat = green >> FROM_A_SEAT | 1 << vehicle["admitted"]
    return int(either(is_seated, from_a_seat, either(across, 0, green & _ALL_TURNS)))


@inlined
def _detour(
    constants: Constants, streets: Streets, ways: Ways, traffic: Traffic, slot: int
) -> None:
    vehicle = traffic.vehicles.records[slot]
    turns = ranked_turns(streets, ways, vehicle) >> 4
    while turns and not has_a_free_exit(constants, streets, ways, traffic, slot, (turns & 15) - 1):
        turns >>= 4
    vehicle["choice"] = (turns & 15) - 1  # which is NONE after the last


@inlined
def has_a_free_exit(
    constants: Constants, streets: Streets, ways: Ways, traffic: Traffic, slot: int, turn: int
) -> bool:
    """By a turn that is not its first-ranked."""
    vehicles, vehicle = traffic.vehicles, traffic.vehicles.records[slot]
    exit = exit_of(streets, streets.links[vehicle["link"]], turn)
    lanes = serving_lanes(streets, ways, vehicle["destination"], exit, NONE)
    is_allowed = (vehicles.cell[slot] != vehicles.goal[slot]) | (vehicle["open"] >> turn & 1 != 0)
    return bool(
        is_allowed & is_free(traffic.taken, streets.links[exit], lanes, constants.lookahead)
    )


@inlined
def decide(
    constants: Constants, streets: Streets, ways: Ways, traffic: Traffic, entry: int, decision: Any
) -> bool:
    """Fills in the decision, and returns True, unless the vehicle is not admitted."""
    vehicles, slot, top = traffic.vehicles, entry >> SLOT_SHIFT, entry & TOP_BITS
    vehicle = vehicles.records[slot]
    move = reach = vehicles.goal[slot] - vehicles.cell[slot] + vehicles.speed[slot]
    first, choice, link = vehicle["first"], vehicle["choice"], streets.links[vehicle["link"]]
    if first == ARRIVES:
        reach += 1
    else:
        turn = decision["turn"] = either(choice == NONE, first, choice)
        if not vehicle["open"] >> turn & 1 or (choice == NONE and constants.keep_clear):
            return False
        if choice == first or (choice != NONE and not reach):
            exit = decision["exit"] = (
                vehicle["exit"] if turn == first else exit_of(streets, link, turn)
            )
            fetch_ahead(traffic.links, exit)
            lanes = lanes_after(streets, ways, vehicle, link, turn)
            decision["lane"], room = best_lane(
                traffic.taken, streets.links[exit], lanes, vehicle["lane"]
            )
            move = min(top, reach + room)
    standstill = earlier_standstill(traffic, slot) * constants.take_turns
    rank = link["priority"] << _PRIORITY_SHIFT | standstill << _STANDSTILL_SHIFT
    decision["slot"], decision["link"], decision["reach"] = slot, vehicle["link"], reach
    decision["rank"] = either(reach, rank, rank | _IN_A_SEAT)
    decision["move"] = move - ((move > 0) & ((entry & HESITATES) != 0))
    return True
