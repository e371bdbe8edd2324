"""The free speed of a scenario: estimated with a fixed seed, and once for each setting."""

import weakref
from typing import Any

import numpy as np

from bml_od.network.kernel.alone import START, Sample, lone_speed
from bml_od.network.kernel.state import NONE, VEHICLE, Records
from bml_od.network.kernel.streets import streets_of
from bml_od.network.kernel.trips import AT_RANDOM
from bml_od.network.scenario.ends import closed_in
from bml_od.network.scenario.layout import timing_of
from bml_od.network.scenario.schedule import is_scheduled, schedule_of

SAMPLE, _MOST_KEPT = 2000, 4096
_KNOWN: dict[Any, float] = {}


def free_speed(engine: Any, measured: range) -> float:
    scenario = engine.scenario
    schedule = weakref.ref(schedule_of(scenario))  # which may be large
    tables = (schedule, scenario.arrivals, measured) if is_scheduled(scenario) else None
    streets = engine.layout, closed_in(scenario), timing_of(scenario)
    trips = tables, engine.destinations, engine.given.tobytes(), scenario.turning
    key = *streets, *trips, engine.has_random_trips, scenario.slowdown, scenario.demand_scale
    if (speed := _KNOWN.get(key)) is None:
        sample = Sample(_starts_for(engine, measured), np.zeros(1, VEHICLE))
        # Under a controller, these streets show green everywhere: a lone vehicle meets no red.
        speed = lone_speed(
            engine.constants._replace(seed=0), streets_of(scenario), engine.ways, sample
        )
        if len(_KNOWN) > _MOST_KEPT:
            _KNOWN.clear()
        _KNOWN[key] = speed
    return speed


def _starts_for(engine: Any, measured: range) -> Records:
    if is_scheduled(engine.scenario):
        trips = engine.routed(engine.timetable.sample(measured, SAMPLE))
        trips = trips[trips["link"] != NONE]
        starts = np.zeros(len(trips), START)
        for name in ("link", "destination", "route"):
            starts[name] = trips[name]
        starts["time"] = trips["depart"] + 1
        if len(starts):
            return starts
    if not engine.has_random_trips:
        return np.resize(engine.given, SAMPLE * bool(len(engine.given)))
    starts = np.zeros(SAMPLE * bool(engine.ways.starts[-1]), START)
    starts["place"] = AT_RANDOM
    return starts
