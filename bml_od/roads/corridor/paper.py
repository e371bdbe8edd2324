"""The thesis's results beside ours, as context. It gives too little to reproduce them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bml_od.roads.corridor.demand import Floats
from bml_od.roads.corridor.model import Corridor
from bml_od.roads.corridor.results import CorridorResult, factor_of
from bml_od.roads.corridor.studies import (
    SEEDS,
    beyond_the_exit,
    interval,
    run_all,
    with_diverted,
    with_offsets,
)
from bml_od.roads.units import KM, KMH

# Tables 5.2 and 5.5: the offsets by signal, from the south. Tables 5.3, 5.6 and 5.8 to 5.12: up
# and down, the throughput, the speed and a car's CO₂.
_PLANS: dict[str, tuple[dict[int, float], Any]] = {
    "no offsets": ({}, ((1409, 15.5, None), (1296, 10.8, None))),
    "its plan for up": ({3: 5, 4: 10}, ((1370, 17.6, 564), (1300, 11.9, 663))),
    "its plan for down": ({4: 10, 5: 5}, ((1441, 15.5, 598), (1301, 12.6, 649))),
}
_GAINS = {"up": 2.1, "down": 1.8}
_DIVERTED = 150  # in the middle of the range that it finds best

Line = tuple[str, str, str, float | None, list[float]]
"""The case, the measure, its unit, the thesis's value, and ours on each seed."""


def beside_the_thesis(route23: Corridor, ise: Corridor) -> pd.DataFrame:
    rows = [
        (case, measure, unit, thesis, *interval(pd.Series(ours)))
        for case, measure, unit, thesis, ours in (*_route_23(route23), *_ise(ise))
    ]
    return pd.DataFrame(rows, columns=["case", "measure", "unit", "thesis", "here", "low", "high"])


def accelerations(corridor: Corridor) -> Floats:
    """In m/s², of every vehicle in every step of ten minutes."""
    points = replace(corridor, duration=600).run(corridor.time_step).trajectories()
    changes = points.groupby(["direction", "vehicle"], observed=True)["speed"].diff().dropna()
    return np.asarray(changes * KMH / corridor.time_step, float)


def _route_23(road: Corridor) -> Iterator[Line]:
    numbers = range(1, len(road.signals) + 1)
    plans = [with_offsets(road, (plan.get(n, 0) for n in numbers)) for plan, _ in _PLANS.values()]
    results = dict(zip(_PLANS, run_all(plans, range(SEEDS)), strict=True))
    for name, runs in results.items():
        for direction, (flow, speed, co2) in zip(("up", "down"), _PLANS[name][1], strict=True):
            case = f"Route 23 {direction}, {name}"
            ways = [run.summary[direction] for run in runs]
            yield case, "throughput", "veh/h", flow, [way.throughput for way in ways]
            yield case, "speed", "km/h", speed, [way.speed for way in ways]
            if name.endswith(direction):
                before = (run.summary[direction].speed for run in results["no offsets"])
                gains = [way.speed - old for way, old in zip(ways, before, strict=True)]
                yield case, "gain in speed", "km/h", _GAINS[direction], gains
            if co2:  # as it counts: the whole length, at the mean speed
                grams = [way.co2_factor * road.length / KM for way in ways]
                yield case, "CO2 of a car that drives the whole road", "g", co2, grams
    changes = accelerations(road)
    yield "Route 23, one seed", "hardest braking", "m/s2", None, [changes.min()]
    yield "Route 23, one seed", "hardest acceleration", "m/s2", None, [changes.max()]
    yield (
        "Route 23, one seed",
        "steps beyond 3 m/s2 either way",
        "%",
        None,
        [100 * np.mean(abs(changes) > 3)],
    )


def _ise(road: Corridor) -> Iterator[Line]:
    assert road.divert_at
    watched = replace(road, detectors=[(0,), (road.length,)])
    direct, diverted = run_all([watched, with_diverted(road, _DIVERTED)], range(SEEDS))
    minutes, case = [_minutes(run) for run in direct], "Ise, none diverted"
    yield case, "driving time, mean of the first hour", "min", None, [m.mean() for m in minutes]
    # Tables 6.3 and 6.5 have 37 and 35 minutes.
    yield case, "driving time, at the end of that hour", "min", 36, [m[-1] for m in minutes]
    factors = [factor_of(road, run.summary["up"].speed).grams_per_km for run in diverted]
    case = f"Ise, {_DIVERTED} diverted"
    to_the_exit = road.signals[road.divert_at - 1].position
    yield case, "CO2 of a direct car", "g", 690, [f * road.length / KM for f in factors]
    grams = [f * to_the_exit / KM + beyond_the_exit(road).grams for f in factors]
    yield case, "CO2 of a diverted car and its bus", "g", 1574, grams


def _minutes(run: CorridorResult) -> Floats:
    """Nobody overtakes or turns off, so the nth to arrive was the nth to set out."""
    set_out, arrived = run.passages
    return (arrived - set_out[: len(arrived)]) / 60
