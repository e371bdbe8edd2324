"""Two routes lead into one bottleneck. Who takes the longer, and when?"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from bml_od.messages.notes import Note
from bml_od.network import commute
from bml_od.verify import theory
from bml_od.verify.outcome import Finding, Line, Outcome, Panel
from bml_od.verify.rigs.base import BEYOND, Counts, Rig
from bml_od.verify.rigs.lattice import LatticeRig
from bml_od.verify.rigs.network import NetworkRig

_DEMAND: theory.Periods = [(0, 3600, 1200), (3600, 7200, 600)]
_CAPACITY, _EXTRA, _END = 900, 150, 7200
_DAYS = 20
_EVERY = 4  # seconds between counts; well within the tolerance of the first detour
_INTERVALS = (1, 61, 301)  # seconds; out of step with the signal
_WHY = (
    "Informed drivers count the vehicles on the links straight ahead, and do not use travel times. "
    "So they never see the queue beyond the longer route's corner. Also, real queues take up "
    "space, unlike a point queue."
)
_STATIC = "Static drivers follow the route that is shortest in free flow, whatever the queue."
_DYNAMIC = (
    "Dynamic drivers do not know travel times. They detour only once the queue has reached back to "
    "the fork, and has blocked their exit for more than detour_after decisions in a row."
)
_INFORMED = (
    "Informed drivers add up the mean times that each link reports once a minute. The DUO takes "
    "the time of the last vehicle on each route, at every moment."
)
_COMMUTERS = (
    "Commuters approach the equilibrium by trial and error, and remember times only by intervals "
    f"of five minutes. Those who plan again are drawn at random, so after {_DAYS} days some still "
    "take the slower route."
)
_DRIVERS = {
    "lattice": "Incidents close all other streets. A signal with a short cycle merges the two in "
    "equal shares, before a bottleneck of 900 veh/h. All drivers are informed, every 1, 61 or "
    f"301 s. {LatticeRig.CAVEAT}",
    "network": "The two merge as equal streets, before a bottleneck of 900 veh/h. Static, dynamic "
    f"and informed drivers are run, and static commuters who have learnt for {_DAYS} days. The "
    "first detour is judged only if there is one.",
}


def run(rig: Rig) -> Outcome:
    if not isinstance(rig, LatticeRig | NetworkRig):
        reasons = {
            "segments": "Its diverges have fixed shares.",
            "corridor": "It has only one route.",
        }
        return Outcome(reasons[rig.name])
    outcome = Outcome(
        f"1,200 veh/h for an hour, then 600, choose between a route of {_EXTRA} s and one of "
        f"{2 * _EXTRA} s. {_DRIVERS[rig.name]}",
        "Drivers with no foresight are judged against the point queue's dynamic user optimum "
        "(DUO). Commuters know the times of earlier days, and are judged against its user "
        "equilibrium (DUE). Counts may be off by two vehicles, and the first detour by the time "
        "in which the queue grows by two.",
    )
    optimum = theory.reactive_detours(_DEMAND, _CAPACITY, _EXTRA, _EXTRA, _END)
    equilibrium = theory.equilibrium_detours(_DEMAND, _CAPACITY, _EXTRA, _END)
    seconds = np.arange(_END + 1)
    runs = _on_the_lattice(rig) if isinstance(rig, LatticeRig) else _on_the_network(rig)
    patterns = {"DUO": optimum, "DUE": equilibrium}
    for name, counts, why in runs:
        aim, other = ("DUE", "DUO") if why == _COMMUTERS else ("DUO", "DUE")
        detours = counts.passed[1]
        found = _first_and_all(counts.times, detours)
        expected, shown = (_first_and_all(seconds, patterns[each]) for each in (aim, other))
        for n, (what, tolerance) in enumerate((("first detour (s)", 24), ("all detours", 2))):
            if isinstance(rig, NetworkRig) and math.isnan(found[n]):
                continue
            beside = f"The {other} has {shown[n]:,.0f}."
            case = f"{name}: {what}, against {aim}"
            outcome.findings.append(Finding(case, found[n], expected[n], tolerance, why, beside))
        lines = [
            Line(counts.times / 60, counts.passed[0], "shorter route"),
            Line(counts.times / 60, detours, "longer route", colour=1),
            Line(seconds / 60, optimum, "longer, by DUO", "theory"),
            Line(seconds / 60, equilibrium, "longer, by DUE", "theory", 1),
        ]
        outcome.panels.append(Panel(name, "Time (min)", "Vehicles that have set out", lines))
    return outcome


def _first_and_all(times: Any, detours: theory.Floats) -> tuple[float, float]:
    return times[(detours > 0).argmax()] if detours.any() else np.nan, detours[-1]


def _on_the_network(rig: NetworkRig) -> Iterator[tuple[str, Counts, str]]:
    """The routes are one side of an equilateral triangle, and its other two."""
    side = _EXTRA * rig.speed / 3.6
    streets = rig.streets(
        {"start": (-BEYOND, 0), "fork": (0, 0), "corner": (side / 2, side * math.sqrt(3) / 2)}
        | {"join": (side, 0), "neck": (side + 40, 0), "end": (side + BEYOND, 0)},
        {"in": "start fork", "shorter": "fork join", "longer": "fork corner"}
        | {"back": "corner join", "trunk": "join neck", "out": "neck end"},
    )
    drivers = {"Static drivers": (rig, "static", _STATIC)} | {
        f"Dynamic drivers, detour_after {wait}": (rig.tuned(detour_after=wait), "dynamic", _DYNAMIC)
        for wait in (rig.model.detour_after, 0)
    }
    drivers["Informed drivers"] = rig, "informed", _INFORMED
    set_up: dict[str, Any] = {"network": streets, "incidents": [("trunk", _CAPACITY)]}
    set_up["detectors"] = ["shorter", "longer"]
    demand = partial(rig.demand, _DEMAND, origin="start", destination="end")
    for name, (own, driver, why) in drivers.items():
        yield name, own.count(_END, _EVERY, demand=demand(driver=driver), **set_up), why
    scenario = replace(rig.model, demand=demand(driver="static"), **set_up)
    with warnings.catch_warnings(action="ignore", category=Note):  # the findings judge the routes
        learnt = commute(scenario, _DAYS, rig.steps(_END), interval=rig.steps(300), progress=False)
    counts = rig.count(_END, _EVERY, trips=learnt.scenario.trips, **set_up)
    yield f"Commuters after {_DAYS} days", counts, _COMMUTERS


def _on_the_lattice(rig: LatticeRig) -> Iterator[tuple[str, Counts, str]]:
    for (words, own), interval in product(rig.at_signals().items(), _INTERVALS):
        yield f"Informed every {interval} s{words}", _drive(own, interval), _WHY


def _drive(rig: LatticeRig, interval: float) -> Counts:
    """From (s, s) to (3s, s): straight east, or by the next street to the north."""
    s, (east, north, west, south) = rig.steps(_EXTRA / 2), range(4)
    closed = [(s, s - 1, south), (2 * s, s + 1, north), (2 * s, s - 1, south)]
    closed += [(s, 2 * s + 1, north), (s - 1, 2 * s, west)]
    closed += [(2 * s, 2 * s + 1, north), (2 * s, 2 * s - 1, south)]
    closed += [(3 * s, 2 * s + 1, north), (3 * s + 1, 2 * s, east)]
    closed += [(3 * s, s + 1, north), (3 * s, s - 1, south), (3 * s - 1, s, west)]
    return rig.count(
        _END,
        **{"width": 4 * s, "height": 3 * s, "spacing": s},
        **{"informed_share": 1, "info_interval": max(rig.steps(interval), 1)},
        **{"signals": "fixed", "signalised": [(3 * s, s)], "cycle": 8, "all_red": 0},
        demand=rig.demand(_DEMAND, x=s - 1, y=s, dx=2 * s + 10, dy=0),
        incidents=[*closed, {"x": 3 * s + 5, "y": s, "capacity": _CAPACITY}],
        detectors=[(s + 1, s, east), (s, s + 1, north)],
    )
