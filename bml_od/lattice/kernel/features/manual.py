"""Manual signals: what a user's controller or agent can see and set."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bml_od.compiled.jit import compiled
from bml_od.compiled.lanes import LANES, TRUE, Words, is_zero, load, splat, store
from bml_od.compiled.memory import scratch
from bml_od.lattice.kernel.layout import BLOCK, cell_of, link_of
from bml_od.lattice.kernel.state import Constants, Traffic
from bml_od.lattice.scenario.grid import Grid
from bml_od.messages.errors import InputError, show

QUEUES, APPROACHING, AXIS, AGE, BEYOND = 0, 4, 8, 9, 10
"""Columns of a crossing's readings. The first two and the last take four each, one a heading."""
_SUMS = AXIS * LANES


@compiled
def read_links(spacing: int, cells: Words, readings: NDArray[Any]) -> None:
    """Fill each crossing's QUEUES and APPROACHING."""
    sums = scratch(_SUMS, np.uint32)
    for first in range(0, len(readings), LANES):
        for heading in range(4):
            line = cell_of(link_of(first, heading), spacing - 2, spacing)
            queue, count, is_unbroken = splat(0), splat(0), splat(-1)
            for back in range(spacing - 1):  # a true mask is −1
                is_taken = ~is_zero(load(cells, line - back * BLOCK))
                is_unbroken = is_unbroken & is_taken
                queue, count = queue - is_unbroken, count - is_taken
            store(sums, (QUEUES + heading) * LANES, queue)
            store(sums, (APPROACHING + heading) * LANES, count)
        for lane in range(min(LANES, len(readings) - first)):
            for column in range(AXIS):
                readings[np.uintp(first + lane), column] = sums[np.uintp(column * LANES + lane)]


@compiled
def steer(north_south: Words, age: Words, wanted: NDArray[np.bool_], all_red: int) -> None:
    """Give north-south the green where that is `wanted`, and east-west elsewhere."""
    for crossing in range(len(wanted)):
        if north_south[crossing] != wanted[crossing] * TRUE:
            north_south[crossing] = wanted[crossing] * TRUE
            age[crossing] = -all_red & TRUE


def set_phases(
    constants: Constants, traffic: Traffic, grid: Grid, given: ArrayLike, name: str
) -> None:
    """`name` is what the user calls them."""
    assert traffic.features
    lights = traffic.features.lights
    steer(
        lights.north_south, lights.age, checked_phases(given, grid, name).ravel(), constants.all_red
    )


def checked_phases(given: ArrayLike, grid: Grid, name: str) -> NDArray[np.bool_]:
    shapes = (grid.rows, grid.columns), (grid.crossings,)
    try:
        phases = np.asarray(given)
    except ValueError:  # its rows differ in length
        raise InputError(f"{name} must have the shape {shapes[0]} or {shapes[1]}") from None
    if phases.shape not in shapes:
        raise InputError(
            f"{name} has the shape {phases.shape}; it must be {shapes[0]} or {shapes[1]}, "
            "with one entry for each crossing"
        )
    at = [0] * phases.ndim
    if phases.dtype.kind in "biuf":
        north_south = phases.astype(bool)
        if not np.count_nonzero(wrong := phases != north_south):
            return north_south
        at = np.argwhere(wrong)[0].tolist()
    raise InputError(
        f"{name}{at} = {show(phases.item(*at))} must be 0 (east-west) or 1 (north-south)"
    )
