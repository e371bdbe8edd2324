"""What a sweep of a city's file varies, when the user has not said."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bml_od.compiled.threads import Checkpoint
from bml_od.network.scenario.random_trips import highest_density, vehicle_count
from bml_od.network.scenario.schedule import is_scheduled
from bml_od.network.scenario.settings import Scenario
from bml_od.network.simulation import begin
from bml_od.traffic.drivers import SHARES
from bml_od.traffic.run_length import RunLength
from bml_od.traffic.simulation import run_with_caveats

_SHARES, _SCALES = [0, 0.25, 0.5, 0.75, 1], [0.5, 1, 1.5, 2]
_LOWEST, _GROWTH = 0.002, 2**0.5
_DENSITIES, _FEWEST_VEHICLES = 16, 5
_MARGIN_BELOW, _MARGIN_ABOVE = 2.5, 2


def usual_axes(
    scenario: Scenario, length: RunLength, wanted: Callable[[str], bool], checkpoint: Checkpoint
) -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    if wanted("density") and not is_scheduled(scenario):
        axes["density"] = _densities(scenario, length, checkpoint)
    if wanted("demand_scale") and scenario.demand:
        axes["demand_scale"] = _SCALES
    if wanted("dynamic_share") and not (scenario.custom_share or scenario.informed_share):
        axes["dynamic_share"] = _SHARES
    return axes


def _densities(scenario: Scenario, length: RunLength, checkpoint: Checkpoint) -> list[float]:
    """From free flow to beyond the jam. These may be far apart, so the ratio is even."""
    highest = highest_density(scenario)
    busy, jammed = _transitions(scenario, length, highest, checkpoint)
    low, high = busy / _MARGIN_BELOW, min(jammed * _MARGIN_ABOVE, highest)
    steps = (low * (high / low) ** (n / (_DENSITIES - 1)) for n in range(_DENSITIES))
    return sorted({min(float(f"{density:.2g}"), highest) for density in steps}) if highest else [0]


def _transitions(
    scenario: Scenario, length: RunLength, highest: float, checkpoint: Checkpoint
) -> tuple[float, float]:
    """About where static drivers stop flowing freely, and where they jam.

    The trial runs are seeded, so a resumed sweep finds the same.
    """
    all_static: Any = dict.fromkeys(SHARES, 0)
    density, busy = _LOWEST, highest or 1
    while density < highest:
        trial = replace(scenario, density=density, **all_static)
        if vehicle_count(trial) >= _FEWEST_VEHICLES:
            result, _ = run_with_caveats(begin(trial, checkpoint), length, checkpoint)
            if result.phase != "free" or result.first_lock_step is not None:
                busy = min(busy, density)
            if result.phase == "global-jam":
                return busy, density
        density *= _GROWTH
    return busy, highest
