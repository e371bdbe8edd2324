"""Custom signals: asks the user's rule at each signal whose green may end."""

from typing import Any

from numba.cpython.unsafe.numbers import trailing_zeros

from bml_od.compiled.callbacks import ask_with_memory
from bml_od.compiled.jit import compiled_quickly, inlined
from bml_od.compiled.randomness import SIGNAL_RULE, draw_fraction, open_stream
from bml_od.compiled.references import as_array
from bml_od.network.kernel.ranking import exit_of
from bml_od.network.kernel.sensors import is_on_green, queue_in, sense, vehicles_on
from bml_od.network.kernel.signals import may_change
from bml_od.network.kernel.state import Constants, Streets, Traffic

READS = ({"queued_green", "queued_red"}, {"beyond_green", "beyond_red"}, {"random"})
"""What takes time to work out. A rule gets it only if it has one of these words."""
_QUEUED, _BEYOND, _RANDOM = (1 << bit for bit in range(len(READS)))


@compiled_quickly
def ask_signals(constants: Constants, streets: Streets, traffic: Traffic, time: int) -> None:
    """Fills in the signals' `wishes`."""
    lights, asked = traffic.lights, 0
    for number in range(len(lights.signals)):
        if may_change(lights, lights.signals[number], time):
            _describe(constants, streets, traffic, number, lights.crossings[asked], time)
            asked += 1
    call, crossings = as_array(lights.call)[0], as_array(lights.crossings)
    ask_with_memory(call, crossings, asked, as_array(lights.memory))
    for at in range(asked):
        seen = lights.crossings[at]
        lights.signals[seen["_asker"]]["wishes"] = abs(seen["_answer"]) > 0  # and not NaN


@inlined
def _describe(
    constants: Constants, streets: Streets, traffic: Traffic, number: int, seen: Any, time: int
) -> None:
    signal, reads = traffic.lights.signals[number], traffic.lights.control.rule_reads
    seen["_asker"], seen["junction"], seen["time"] = number, signal["junction"], time
    seen["x"], seen["y"] = signal["x"], signal["y"]
    seen["axis"], seen["choices"] = signal["choice"], signal["choices"]
    seen["age"] = time - signal["since"]
    seen["on_green"], _, seen["on_red"] = sense(streets, traffic, signal)
    if reads & _QUEUED:
        _count_queues(streets, traffic, signal, seen)
    if reads & _BEYOND:
        _count_beyond(streets, traffic, signal, seen)
    if reads & _RANDOM:
        stream = open_stream(constants.seed, time, SIGNAL_RULE - signal["junction"])
        seen["random"] = draw_fraction(stream)[1]


@inlined
def _count_queues(streets: Streets, traffic: Traffic, signal: Any, seen: Any) -> None:
    lights, on_green, in_all = traffic.lights, 0, 0
    for row in range(signal["lanes"], signal["after_lanes"]):
        lane = lights.lanes[row]
        queue = queue_in(traffic.taken, streets.links[lane["link"]], lane["lane"])
        on_green, in_all = on_green + queue * is_on_green(lights, row), in_all + queue
    seen["queued_green"], seen["queued_red"] = on_green, in_all - on_green


@inlined
def _count_beyond(streets: Streets, traffic: Traffic, signal: Any, seen: Any) -> None:
    lights, on_green, on_red = traffic.lights, 0, 0
    for row in range(signal["lanes"], signal["after_lanes"]):
        lane = lights.lanes[row]
        if not lane["lane"]:  # once for each link
            link = streets.links[lane["link"]]
            on_green += _on_the_straightest(streets, traffic, link, lane["green"])
            on_red += _on_the_straightest(streets, traffic, link, lane["turns"] & ~lane["green"])
    seen["beyond_green"], seen["beyond_red"] = on_green, on_red


@inlined
def _on_the_straightest(streets: Streets, traffic: Traffic, link: Any, turns: int) -> int:
    """The vehicles on the exit of the straightest of these turns, if there is one."""
    if not turns:
        return 0
    return vehicles_on(traffic.taken, streets.links[exit_of(streets, link, trailing_zeros(turns))])
