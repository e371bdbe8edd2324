"""Carrying out the decisions: into a seat, onto the next link, or to the end of the trip."""

from typing import Any

from bml_od.compiled.jit import inlined
from bml_od.compiled.memory import either
from bml_od.network.kernel.along import earlier_standstill
from bml_od.network.kernel.cells import toggle
from bml_od.network.kernel.fetching import fetch_passages
from bml_od.network.kernel.ranking import look_beyond, plan
from bml_od.network.kernel.state import ARRIVES, AXIS_BITS, NONE, Constants, Streets, Traffic, Ways

_BATCH = 64  # decisions, whose memory is fetched together


@inlined
def carry_out(
    constants: Constants, streets: Streets, ways: Ways, traffic: Traffic, count: int, time: int
) -> tuple[int, bool]:
    """Lists the slots of those that arrive, in order. Returns how many, and whether any moved."""
    vehicles, decisions, arrived, cells = traffic.vehicles, traffic.lists.decisions, 0, 0
    for first in range(0, count, _BATCH):
        end = min(first + _BATCH, count)
        fetch_passages(streets, ways, traffic, first, end)
        for index in range(first, end):
            _move(constants, streets, ways, traffic, decisions[index], time)
            slot = traffic.lists.slots[arrived] = decisions[index]["slot"]
            is_at_its_goal = vehicles.cell[slot] == vehicles.goal[slot]
            arrived += is_at_its_goal & (vehicles.records[slot]["first"] == ARRIVES)
            cells += decisions[index]["move"]
        for index in range(first, end):  # by now, the processor has what `plan` asked for
            look_beyond(streets, ways, vehicles.records[decisions[index]["slot"]])
    return arrived, cells > 0


@inlined
def _move(
    constants: Constants, streets: Streets, ways: Ways, traffic: Traffic, decision: Any, time: int
) -> None:
    """From where it would have stopped for the junction."""
    vehicles, link = traffic.vehicles, streets.links[decision["link"]]
    slot, move, reach = decision["slot"], decision["move"], decision["reach"]
    vehicle, junction = vehicles.records[slot], traffic.junctions[link["junction"]]
    takes_the_seat, leaves_it = (move == reach) & (move > 0), (move > 0) & (reach == 0)
    junction["seated"] += takes_the_seat - leaves_it << AXIS_BITS * link["axis"]
    junction["best"] = 0
    toggle(traffic.taken, vehicles.cell[slot])
    if move > reach:
        _go_on(constants, streets, ways, traffic, decision, time)
    else:
        vehicles.cell[slot] += move - vehicles.speed[slot]
        if takes_the_seat:
            vehicle["admitted"] = decision["turn"]
            vehicle["waited"] = earlier_standstill(traffic, slot) * (reach == 1)
    toggle(traffic.taken, vehicles.cell[slot])
    vehicles.speed[slot] = move
    vehicles.standstill[slot] = either(move, 0, vehicles.standstill[slot])


@inlined
def _go_on(
    constants: Constants, streets: Streets, ways: Ways, traffic: Traffic, decision: Any, time: int
) -> None:
    link, vehicle = streets.links[decision["link"]], traffic.vehicles.records[decision["slot"]]
    place, on_exit = decision["move"] - decision["reach"] - 1, traffic.links[decision["exit"]]
    leave_link(traffic.links[decision["link"]], link["cells"] + place, time + 1)
    vehicle["odometer"] += link["cells"]
    if constants.informs:
        passed = traffic.advice.passed[decision["link"]]
        passed["vehicles"] += 1
        passed["steps"] += time + 1 - vehicle["came"]
    keeps_its_route = (vehicle["route"] != NONE) & (decision["turn"] == vehicle["first"])
    vehicle["route"] = either(keeps_its_route, vehicle["route"] + 1, NONE)
    vehicle["link"], vehicle["lane"] = decision["exit"], decision["lane"]
    on_exit["entered"] += 1
    on_exit["taken"] |= 1 << decision["lane"]
    come_onto_link(constants, streets, ways, traffic, decision["slot"], place, time + 1)


@inlined
def leave_link(on_link: Any, place: int, time: int) -> None:
    """A step's whole move counts for the link on which it began, so `place` may lie beyond it."""
    on_link["steps"] += time
    on_link["moves"] += place


@inlined
def come_onto_link(
    constants: Constants,
    streets: Streets,
    ways: Ways,
    traffic: Traffic,
    slot: int,
    place: int,
    time: int,
) -> None:
    """For a vehicle whose record has its new link and lane. The bitmap is left as it is."""
    vehicles, vehicle = traffic.vehicles, traffic.vehicles.records[slot]
    link, on_link = streets.links[vehicle["link"]], traffic.links[vehicle["link"]]
    plan(constants, streets, ways, vehicle, time)
    vehicle["entrance"] = entrance = link["start"] + vehicle["lane"] * link["cells"]
    vehicle["refused"] = vehicle["waited"] = vehicle["admitted"] = vehicle["ranking"] = 0
    vehicles.cell[slot], vehicles.pace[slot] = entrance + place, link["pace"]
    vehicles.goal[slot] = entrance + link["cells"] - 1 - (vehicle["first"] == ARRIVES)
    on_link["steps"] -= time
    on_link["moves"] -= place
    if constants.informs:
        vehicle["came"] = time
    if len(traffic.log.passages):
        passage = traffic.log.passages[traffic.progress[0]["passages"]]
        passage["id"], passage["started"] = vehicle["id"], vehicle["started"]
        passage["link"], passage["came"] = vehicle["link"], time
        traffic.progress[0]["passages"] += 1
