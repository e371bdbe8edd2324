"""Signals that respond to the traffic, and those that the user sets.

The step calls `set_lights` by its address, so runs with fixed signals never compile it.
"""

from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.callbacks import call_at
from bml_od.compiled.jit import compiled_quickly, inlined
from bml_od.compiled.memory import either
from bml_od.network.kernel.cells import count_taken
from bml_od.network.kernel.ranking import exit_of
from bml_od.network.kernel.sensors import find_leaders, is_called, sense, vehicles_on, wanted_turns
from bml_od.network.kernel.signals import may_change
from bml_od.network.kernel.state import ARRIVES, Constants, Lights, Streets, Traffic, Ways
from bml_od.traffic.signals import Signals

ACTUATED, MAX_PRESSURE, SELF_ORGANISING, MANUAL, BY_RULE = map(
    get_args(Signals).index, ("actuated", "max-pressure", "self-organising", "manual", "custom")
)


@compiled_quickly
def set_lights(constants: Constants, streets: Streets, traffic: Traffic, time: int) -> None:
    """After a step, chooses the lights of the step `time`."""
    lights, control = traffic.lights, traffic.lights.control
    is_due = control.kind != MANUAL and not time % control.decision_interval
    if control.needs_leaders and (is_due or control.kind == SELF_ORGANISING):
        find_leaders(traffic)
    if is_due and control.kind == BY_RULE:
        call_at(constants.ask_signals, (constants, streets, traffic, time))
    for number in range(len(lights.signals)):
        signal = lights.signals[number]
        if control.kind == SELF_ORGANISING:
            _organise(streets, traffic, signal)
        if is_due and may_change(lights, signal, time):
            change(streets, lights, signal, _decide(streets, traffic, signal, time), time)
        elif signal["since"] == time:
            _show(streets, lights, signal, time)


@inlined
def _organise(streets: Streets, traffic: Traffic, signal: Any) -> None:
    """Self-organising control counts in every step."""
    control, (on_green, near, on_red) = traffic.lights.control, sense(streets, traffic, signal)
    signal["counter"] = min(signal["counter"] + on_red, control.patience)
    is_impatient = signal["counter"] == control.patience
    is_a_tail = (near > 0) & (near <= control.platoon_tail)
    signal["wishes"] = (on_red > 0) & (on_green == 0) | is_impatient & (not is_a_tail)


@inlined
def _decide(streets: Streets, traffic: Traffic, signal: Any, time: int) -> int:
    """Its choice from now on."""
    control, choice, wishes = traffic.lights.control, signal["choice"], signal["wishes"] != 0
    is_overdue = time - signal["since"] >= control.max_green and is_called(traffic, signal)
    if control.kind == MAX_PRESSURE:
        best = _under_most_pressure(streets, traffic, signal)
        return _next_in_turn(signal) if is_overdue and best == choice else best
    if control.kind == ACTUATED:
        _, near, on_red = sense(streets, traffic, signal)
        wishes = (on_red > 0) & (near == 0)
    elif control.kind == BY_RULE:
        traffic.lights.changes[0]["wished"] += wishes
        traffic.lights.changes[0]["overruled"] += is_overdue & (not wishes)
    return int(either(is_overdue | wishes, _after(signal, choice), choice))


@inlined
def _under_most_pressure(streets: Streets, traffic: Traffic, signal: Any) -> int:
    """On a tie, the present choice, or else the one that comes soonest after it."""
    lights = traffic.lights
    for row in range(signal["lanes"], signal["after_lanes"]):
        lane, wanted = lights.lanes[row], wanted_turns(lights, row)
        pressure = _pressure_of(streets, traffic, lane, lights.leaders[row] & 255)
        for choice in range(signal["choices"]):
            serves = lights.choices[lane["greens"] + choice] & wanted != 0
            lights.pressures[choice] += pressure * serves
    best, most, choice = 0, -1, signal["choice"]
    for _ in range(signal["choices"]):
        pressure, lights.pressures[choice] = lights.pressures[choice], 0
        best, most = either(pressure > most, choice, best), max(most, pressure)
        choice = _after(signal, choice)
    return best


@inlined
def _pressure_of(streets: Streets, traffic: Traffic, lane: Any, first: int) -> int:
    """Its vehicles, minus those per lane of its leader's exit; at least 0."""
    goes_on = first != ARRIVES
    exit = streets.links[exit_of(streets, streets.links[lane["link"]], first * goes_on)]
    beyond = vehicles_on(traffic.taken, exit) * goes_on
    beyond = beyond // exit["lanes"] if exit["lanes"] > 1 else beyond  # a division is slow
    return int(max(count_taken(traffic.taken, lane["start"], lane["cells"]) - beyond, 0))


@inlined
def _next_in_turn(signal: Any) -> int:
    """So that every choice gets green in the end, even if the pressures never change."""
    forced = _after(signal, signal["forced"])
    signal["forced"] = _after(signal, forced) if forced == signal["choice"] else forced
    return int(signal["forced"])


@inlined
def _after(signal: Any, choice: int) -> int:
    return int(either(choice + 1 < signal["choices"], choice + 1, 0))


@inlined
def change(streets: Streets, lights: Lights, signal: Any, choice: int, time: int) -> None:
    """Starts the change to a choice, unless the signal has it."""
    if choice != signal["choice"]:
        signal["choice"], signal["since"] = choice, time + lights.control.all_red
        signal["counter"] = 0
        _show(streets, lights, signal, time)


@inlined
def _show(streets: Streets, lights: Lights, signal: Any, time: int) -> None:
    """Its choice, or before that is due, only those turns of it that are green already."""
    for row in range(signal["lanes"], signal["after_lanes"]):
        lane = lights.lanes[row]
        green = lights.choices[lane["greens"] + signal["choice"]]
        lane["green"], at = green & lane["turns"], streets.links[lane["link"]]["greens"]
        lights.greens[at] = either(time < signal["since"], green & lights.greens[at], green)


@compiled_quickly
def steer(
    _: Constants, streets: Streets, __: Ways, traffic: Traffic, wanted: NDArray[np.int64]
) -> None:
    """Gives each signal the choice that is wanted, which must be one that it has."""
    lights, time = traffic.lights, traffic.progress[0]["time"]
    for number in range(len(wanted)):
        change(streets, lights, lights.signals[number], wanted[number], time)
