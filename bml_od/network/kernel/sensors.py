"""What a signal senses of the lanes that lead to it, and of the links beyond."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.jit import compiled_quickly, inlined
from bml_od.compiled.lanes import (
    LANES,
    Words,
    count_nonzero,
    counting_from,
    gather_bits,
    less,
    load,
    lowest_bit,
    packed,
    position_of_bit,
    splat,
    store,
)
from bml_od.compiled.memory import either
from bml_od.network.kernel.cells import count_taken
from bml_od.network.kernel.state import ARRIVES, Constants, Lights, Streets, Traffic, Ways


@inlined
def find_leaders(traffic: Traffic) -> None:
    """A vector pass first leaves out the vehicles that have another close ahead."""
    vehicles, lights, listed = traffic.vehicles, traffic.lights, 0
    count, one, far = traffic.progress[0]["count"], splat(1), splat(24)
    for at in range(0, count, LANES):
        cell = load(vehicles.cell, at)
        reach = load(vehicles.goal, at) - cell
        gap = position_of_bit(lowest_bit(gather_bits(traffic.taken, cell + one) | one << far))
        follows = less(gap, far) & less(gap + one, reach)
        may_lead = ~follows & less(counting_from(at), splat(count))
        store(traffic.lists.slots, listed, packed(counting_from(at), may_lead))
        listed += count_nonzero(may_lead)
    for row in range(len(lights.leaders)):
        lights.leaders[row] = 0
    for at in range(listed):
        slot = traffic.lists.slots[at]
        vehicle = vehicles.records[slot]
        link, place = lights.links[vehicle["link"]], vehicles.cell[slot] - vehicle["entrance"]
        row, own = link["lanes"] + vehicle["lane"], place << 8 | vehicle["first"]
        lights.leaders[row] = max(lights.leaders[row], own * (place < link["cells"]))


@inlined
def wanted_turns(lights: Lights, row: int) -> int:
    """Of a lane: its leader's first-ranked turn, or all if the leader's trip ends on this link."""
    first = lights.leaders[row] & 255
    return int(either(first == ARRIVES, lights.lanes[row]["turns"], 1 << (first & 15)))


@inlined
def is_on_green(lights: Lights, row: int) -> bool:
    """Where all turns of a link are alike, this is right even with no leaders."""
    return bool(wanted_turns(lights, row) & lights.lanes[row]["green"])


@inlined
def sense(streets: Streets, traffic: Traffic, signal: Any) -> tuple[int, int, int]:
    """The vehicles on green, those of them that are near, and the vehicles on red."""
    lights, on_green, near, in_all = traffic.lights, 0, 0, 0
    for row in range(signal["lanes"], signal["after_lanes"]):
        lane, is_green = lights.lanes[row], is_on_green(lights, row)
        count = count_taken(traffic.taken, lane["start"], lane["cells"])
        far = max(streets.links[lane["link"]]["cells"] - 1 - lights.control.sensor_range, 0)
        near += count_taken(traffic.taken, lane["start"] + far, lane["cells"] - far) * is_green
        on_green, in_all = on_green + count * is_green, in_all + count
    return on_green, near, in_all - on_green


@inlined
def is_called(traffic: Traffic, signal: Any) -> bool:
    """Whether a vehicle is on a link that has a red turn. It may need that turn for a detour."""
    for row in range(signal["lanes"], signal["after_lanes"]):
        lane = traffic.lights.lanes[row]
        has_red = lane["green"] != lane["turns"]
        if has_red and count_taken(traffic.taken, lane["start"], lane["cells"]):
            return True
    return False


@inlined
def queue_in(taken: Words, link: Any, lane: int) -> int:
    """The vehicles in an unbroken line back from the stop line."""
    entrance = link["start"] + lane * link["cells"]
    cell = line = entrance + link["cells"] - 2
    while cell >= entrance and taken[cell >> 5] >> (cell & 31) & 1:
        cell -= 1
    return int(line - cell)


@inlined
def vehicles_in(taken: Words, link: Any, lane: int) -> int:
    """On its places."""
    return count_taken(taken, link["start"] + lane * link["cells"], link["cells"] - 1)


@inlined
def vehicles_on(taken: Words, link: Any) -> int:
    count = vehicles_in(taken, link, 0)
    for lane in range(1, link["lanes"]):
        count += vehicles_in(taken, link, lane)
    return count


@compiled_quickly
def read_lanes(
    _: Constants,
    streets: Streets,
    __: Ways,
    traffic: Traffic,
    lanes: NDArray[np.int64],
    readings: NDArray[np.int64],
) -> None:
    """For each row of a link and a lane, its queue and all its vehicles."""
    for row in range(len(lanes)):
        link, lane = streets.links[lanes[row, 0]], lanes[row, 1]
        readings[row, 0] = queue_in(traffic.taken, link, lane)
        readings[row, 1] = vehicles_in(traffic.taken, link, lane)
