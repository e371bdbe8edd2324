"""An engine's signals, as Python reads and sets them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bml_od.compiled.callbacks import address_for
from bml_od.messages.errors import InputError, show
from bml_od.network.kernel.controllers import set_lights
from bml_od.network.kernel.lights import NO_LIGHTS, control_of, new_lights
from bml_od.network.kernel.sensors import read_lanes
from bml_od.network.kernel.signal_rules import ask_signals
from bml_od.network.kernel.state import NONE, Streets
from bml_od.network.scenario.choices import choices_of
from bml_od.rules.compiling import call_of
from bml_od.rules.memory import MEMORY_SIZE
from bml_od.traffic.signals import are_adaptive

Numbers = NDArray[np.int64]


def link_lights(engine: Any) -> None:
    """Lights that were adaptive already go on as they were."""
    scenario, lights = engine.scenario, engine.traffic.lights
    if not (are_adaptive(scenario) and choices_of(scenario)):
        engine.traffic = engine.traffic._replace(lights=NO_LIGHTS)
        return
    if not len(lights.signals):
        lights = new_lights(scenario)
        lights.signals["since"] = engine.time
    has_memory = scenario.signals == "custom" and scenario.signal_rule.has_memory
    if len(lights.memory) != (size := MEMORY_SIZE * len(lights.signals) * has_memory):
        lights = lights._replace(memory=np.zeros(size))
    engine.traffic = engine.traffic._replace(lights=lights._replace(control=control_of(scenario)))
    engine.streets = engine.streets._replace(greens=lights.greens)
    arguments = engine.constants, engine.streets, engine.traffic, 0
    addresses = {"set_lights": address_for(set_lights, engine.types, *arguments)}
    if scenario.signals == "custom":
        lights.call[0] = call_of(scenario.signal_rule)
        addresses["ask_signals"] = address_for(ask_signals, engine.types, *arguments)
    engine.constants = engine.constants._replace(**addresses)


def planned_phases(streets: Streets, time: int) -> Numbers:
    """For each junction, the phase of its fixed plan in this step, or 0 if it has none."""
    junctions, phases = streets.junctions, np.zeros(len(streets.junctions), np.int64)
    plans = junctions[has_a_plan := junctions["cycle"] > 0]
    # The phases of all signals lie on one line, each signal after the cycles of the others.
    begins = np.cumsum(plans["cycle"]) - plans["cycle"]
    counts = np.diff(plans["phases"], append=len(streets.phase_ends))
    ends = streets.phase_ends + np.repeat(begins, counts)
    within = begins + (time - plans["offset"]) % plans["cycle"]
    phases[has_a_plan] = np.searchsorted(ends, within, "right") - plans["phases"]
    return phases


def green_turns(engine: Any) -> NDArray[np.uint16]:
    """For each link, a bit for each turn that has green in the coming step."""
    streets, links = engine.streets, engine.streets.links
    phases = planned_phases(streets, engine.time)[links["junction"]] * (links["greens"] > 0)
    return np.asarray(streets.greens[links["greens"] + phases]).astype(np.uint16)


def green_at_signals(engine: Any) -> NDArray[np.uint16]:
    """Likewise, but only for the links of the adaptive signals' `Choices`, in their order."""
    greens: NDArray[np.uint16] = engine.traffic.lights.greens[1:].astype(np.uint16)
    return greens


def phases_of(engine: Any) -> Numbers:
    """For each signal, the choice that has green in the coming step, or NONE."""
    if are_adaptive(engine.scenario):
        signals = engine.traffic.lights.signals
        return np.where(signals["since"] <= engine.time, signals["choice"], NONE).astype(np.int64)
    phases, choices = planned_phases(engine.streets, engine.time), choices_of(engine.scenario)
    return np.array([each.of_phase[phases[at]] for at, each in choices.items()], np.int64)


def lane_readings(engine: Any) -> Numbers:
    """[signal, lane, queue or all vehicles], with 0 beyond a signal's last lane."""
    by_signal = [choices.lanes for choices in choices_of(engine.scenario).values()]
    lanes = np.array([lane for own in by_signal for lane in own], np.int64).reshape(-1, 2)
    engine.call(read_lanes, lanes, readings := np.zeros_like(lanes))
    counts = np.array(list(map(len, by_signal)), int)
    padded = np.zeros((len(counts), counts.max(initial=0), 2), np.int64)
    padded[np.arange(padded.shape[1]) < counts[:, None]] = readings
    return padded


def checked_phases(engine: Any, given: ArrayLike, name: str) -> Numbers:
    """`name` is what the user calls them."""
    signals = engine.traffic.lights.signals
    try:
        phases = np.asarray(given)
    except ValueError:  # its rows differ in length
        phases = np.asarray(None)
    if phases.shape != signals.shape:
        what = f"has the shape {phases.shape}" if phases.ndim else f"is {show(given)}"
        raise InputError(
            f"{name} {what}; it must have one entry for each of the {len(signals)} signals"
        )
    is_right = np.zeros(len(signals), bool)
    if phases.dtype.kind in "biuf":
        is_right = (phases >= 0) & (phases < signals["choices"]) & (phases == np.floor(phases))
    if not is_right.all():
        at = int(is_right.argmin())
        junction = engine.layout.topology.junction_name(signals["junction"][at])
        raise InputError(
            f"{name}[{at}] = {show(phases.item(at))} must be a choice of the junction {junction}: "
            f"a whole number from 0 to {signals['choices'][at] - 1}"
        )
    return phases.astype(np.int64)
