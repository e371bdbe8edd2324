"""Which axis may enter each crossing in a step."""

from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.jit import inlined
from bml_od.compiled.lanes import LANES, TRUE, Lanes, less, load, splat
from bml_od.lattice.kernel.features.state import FIXED, Features, Lights
from bml_od.lattice.kernel.state import Constants, Traffic
from bml_od.lattice.scenario.derived import grid_of
from bml_od.lattice.scenario.grid import Grid, closed_crossings
from bml_od.lattice.scenario.settings import Scenario
from bml_od.traffic.signals import Signals

_OLDEST = 10**9
NO_SIGNAL = -1
EAST_WEST, NORTH_SOUTH, ALL_RED = range(3)
"""Phases. A crossing that has no signal has NO_SIGNAL instead."""


@inlined
def green_window(constants: Constants, axis: int) -> tuple[int, int]:
    """The steps of the fixed cycle, from and until, with green for an axis (0 is east-west)."""
    start, end = (
        (constants.east_west_steps, constants.cycle) if axis else (0, constants.east_west_steps)
    )
    return start, end - constants.all_red


@inlined
def wait_for_green(constants: Constants, axis: int, time: int) -> int:
    """Steps until an axis may enter: 0 on green."""
    start, end = green_window(constants, axis)
    phase = time % constants.cycle
    return max(start - phase, 0) if phase < end else start + constants.cycle - phase


@inlined
def green_everywhere(constants: Constants, axis: int, phase: int) -> Lanes:
    """A mask, for crossings that have no timing of their own."""
    start, end = green_window(constants, axis)
    return splat(-int((not constants.fixed_signals) | (start <= phase) & (phase < end)))


@inlined
def greens(
    constants: Constants,
    features: Features | None,
    block: int,
    phase: int,
    everywhere: tuple[Lanes, Lanes],
) -> tuple[Lanes, Lanes]:
    """For a block of crossings, the masks of where east-west and north-south may enter."""
    if features is None:
        return everywhere
    lights, at = features.lights, block * LANES
    if lights.in_unison:
        return everywhere
    if lights.control == FIXED:
        own = splat(phase) - load(lights.offset, at)
        own = own + (splat(constants.cycle) & less(own, splat(0)))
        east_west = less(own, splat(green_window(constants, 0)[1]))
        start, end = green_window(constants, 1)
        north_south = ~less(own, splat(start)) & less(own, splat(end))
    else:
        is_lit = less(splat(-1), load(lights.age, at))
        axis = load(lights.north_south, at)
        east_west, north_south = is_lit & ~axis, is_lit & axis
    unsignalled = load(lights.unsignalled, at)
    return east_west | unsignalled, north_south | unsignalled


def offsets_of(scenario: Scenario) -> NDArray[np.int64]:
    """Each crossing's offset within the cycle, or NO_SIGNAL."""
    grid = grid_of(scenario)
    offsets = np.zeros((grid.rows, grid.columns), np.int64)
    if scenario.offsets == "green-wave":
        offsets += grid.spacing * np.indices(offsets.shape).sum(axis=0)
    elif scenario.offsets == "random":
        # numpy promises that the raw stream of a bit generator will never change.
        offsets.flat[:] = np.random.PCG64(scenario.seed).random_raw(grid.crossings) >> np.uint64(1)
    elif scenario.offsets != "none":
        offsets[_indices(scenario.offsets, grid)] = [row.offset for row in scenario.offsets]
    offsets %= scenario.cycle
    offsets.flat[closed_crossings(grid)] = NO_SIGNAL
    if scenario.signalised == "all":
        return offsets
    chosen = np.full_like(offsets, NO_SIGNAL)
    at = _indices(scenario.signalised, grid)
    chosen[at] = offsets[at]
    return chosen


def phases_of(constants: Constants, traffic: Traffic, grid: Grid) -> NDArray[np.int8]:
    """What the coming step will show."""
    lights = traffic.features and traffic.features.lights
    count = grid.crossings
    phases = np.full(count, NO_SIGNAL, np.int8)
    if constants.fixed_signals:
        late = lights.offset[:count].astype(np.int64) if lights else np.zeros(count, np.int64)
        own = (traffic.progress[0]["time"] - late) % constants.cycle
        phases[:] = ALL_RED
        for axis in (EAST_WEST, NORTH_SOUTH):
            start, end = green_window(constants, axis)
            phases[(start <= own) & (own < end)] = axis
    elif lights and lights.control > FIXED:
        is_red = lights.age[:count].view(np.int32) < 0
        phases[:] = np.where(is_red, ALL_RED, lights.north_south[:count] & 1)
    if lights:
        phases[lights.unsignalled[:count] != 0] = NO_SIGNAL
    return phases.reshape(grid.rows, grid.columns)


def _indices(rows: Any, grid: Grid) -> tuple[list[int], list[int]]:
    return [row.y // grid.spacing for row in rows], [row.x // grid.spacing for row in rows]


def are_in_unison(scenario: Scenario) -> bool:
    is_uniform = scenario.offsets == "none" and scenario.signalised == "all"
    return bool(scenario.signals == "none" or (scenario.signals == "fixed" and is_uniform))


def lights_for(scenario: Scenario, grid: Grid) -> Lights:
    lanes = -(-grid.crossings // LANES) * LANES
    offsets = offsets_of(scenario).ravel()
    offset, unsignalled, north_south, age, waited, wishes = np.zeros((6, lanes), np.uint32)
    offset[: grid.crossings] = np.maximum(offsets, 0)
    unsignalled[: grid.crossings][offsets == NO_SIGNAL] = TRUE
    return Lights(
        control=get_args(Signals).index(scenario.signals),
        in_unison=are_in_unison(scenario),
        min_green=scenario.min_green,
        max_green=scenario.max_green,
        sensor_range=scenario.sensor_range,
        patience=scenario.patience,
        platoon_tail=scenario.platoon_tail,
        interval=scenario.decision_interval,
        oldest=_OLDEST if scenario.signals == "custom" else scenario.max_green,
        offset=offset,
        unsignalled=unsignalled,
        north_south=north_south,
        age=age,
        waited=waited,
        counts=np.zeros(6 * lanes, np.uint32),
        wishes=wishes,
    )
