"""Rules 6 and 7: who enters a junction, and who gets which lane of an exit."""

from typing import Any

from bml_od.compiled.jit import inlined
from bml_od.compiled.memory import either
from bml_od.network.constants import MAX_LANES
from bml_od.network.kernel.cells import best_lane
from bml_od.network.kernel.ranking import lanes_after
from bml_od.network.kernel.signals import has_a_slot, headway_at
from bml_od.network.kernel.state import NONE, Streets, Traffic, Ways

_AXES = 3  # the low bits of a rank, which are free for this


@inlined
def _would_enter(decision: Any) -> bool:
    return bool((decision["reach"] > 0) & (decision["reach"] <= decision["move"]))


@inlined
def bid_for_the_junction(streets: Streets, traffic: Traffic, decision: Any) -> None:
    link = streets.links[decision["link"]]
    junction = traffic.junctions[link["junction"]]
    bid = either(_would_enter(decision), decision["rank"] | _AXES - link["axis"], 0)
    junction["best"] = max(junction["best"], bid)


@inlined
def give_way(streets: Streets, traffic: Traffic, count: int, time: int) -> None:
    """All but the best axis stop. So do those for whom an incident has no slot."""
    decisions, has_incidents = traffic.lists.decisions, False
    for index in range(count):
        decision = decisions[index]
        link = streets.links[decision["link"]]
        best_axis = _AXES - (traffic.junctions[link["junction"]]["best"] & _AXES)
        stops = _would_enter(decision) & (link["axis"] != best_axis)
        decision["move"] = either(stops, decision["reach"] - 1, decision["move"])
        if headway_at(streets, link, time) and _would_enter(decision):
            on_link, has_incidents = traffic.links[decision["link"]], True
            decision["next"], on_link["line"] = on_link["line"], index
    for index in range(count * has_incidents):
        _hand_out_slots(streets, traffic, decisions[index]["link"], time)


@inlined
def _hand_out_slots(streets: Streets, traffic: Traffic, link: int, time: int) -> None:
    on_link, headway = traffic.links[link], headway_at(streets, streets.links[link], time)
    while on_link["line"] != NONE:
        decision = _next_in_line(streets, traffic, on_link)
        if has_a_slot(on_link, headway, time):
            on_link["last_slot"] = max(on_link["last_slot"] + headway, time - 1.0)
        else:
            decision["move"] = decision["reach"] - 1


@inlined
def claim_lanes(streets: Streets, ways: Ways, traffic: Traffic, count: int) -> None:
    """A vehicle that has an exit to itself keeps the lane that it chose. Others take turns."""
    decisions, leaving, leavers = traffic.lists.decisions, traffic.lists.slots, 0
    for index in range(count):
        leaving[leavers] = index
        leavers += decisions[index]["move"] > decisions[index]["reach"]
    for at in range(leavers):
        decision = decisions[leaving[at]]
        on_exit = traffic.links[decision["exit"]]
        decision["next"], on_exit["line"] = on_exit["line"], leaving[at]
    for at in range(leavers - 1, -1, -1):  # so the head of each line comes first
        decision = decisions[leaving[at]]
        on_exit = traffic.links[decision["exit"]]
        if decision["next"] != NONE:
            _share_the_exit(streets, ways, traffic, on_exit)
        on_exit["line"] = NONE


@inlined
def _share_the_exit(streets: Streets, ways: Ways, traffic: Traffic, on_exit: Any) -> None:
    claimed = 0
    while on_exit["line"] != NONE:
        decision = _next_in_line(streets, traffic, on_exit)
        if claimed >> decision["lane"] & 1:
            vehicle, link = (
                traffic.vehicles.records[decision["slot"]],
                streets.links[decision["link"]],
            )
            lanes = lanes_after(streets, ways, vehicle, link, decision["turn"]) & ~claimed
            exit = streets.links[decision["exit"]]
            decision["lane"], room = best_lane(traffic.taken, exit, lanes, vehicle["lane"])
            decision["move"] = min(decision["move"], decision["reach"] + room)
        claimed |= (decision["move"] > decision["reach"]) << decision["lane"]


@inlined
def _next_in_line(streets: Streets, traffic: Traffic, on_link: Any) -> Any:
    """Takes the decision that goes first by rule 7 out of a link's line."""
    decisions, best, ahead_of_it = traffic.lists.decisions, on_link["line"], NONE
    ahead, other = best, decisions[best]["next"]
    while other != NONE:
        if _goes_before(streets, traffic, decisions[other], decisions[best]):
            best, ahead_of_it = other, ahead
        ahead, other = other, decisions[other]["next"]
    if ahead_of_it == NONE:
        on_link["line"] = decisions[best]["next"]
    else:
        decisions[ahead_of_it]["next"] = decisions[best]["next"]
    decisions[best]["next"] = NONE
    return decisions[best]


@inlined
def _goes_before(streets: Streets, traffic: Traffic, one: Any, other: Any) -> bool:
    if one["rank"] != other["rank"]:
        return bool(one["rank"] > other["rank"])
    return _order_of(streets, traffic, one) > _order_of(streets, traffic, other)


@inlined
def _order_of(streets: Streets, traffic: Traffic, decision: Any) -> int:
    """The angle most toward the kerb is highest, then the earliest link, then the lowest lane."""
    row = streets.links[decision["link"]]["turns"] + decision["turn"]
    lane = traffic.vehicles.records[decision["slot"]]["lane"]
    return int((streets.turns[row]["angle"] << 32) - row * MAX_LANES - lane)
