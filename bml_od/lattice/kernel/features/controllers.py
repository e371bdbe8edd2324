"""Signals that respond to traffic: the built-in rules, and what a user's own can see and do."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bml_od.compiled.jit import compiled, inlined
from bml_od.compiled.lanes import (
    LANES,
    TRUE,
    Lanes,
    Words,
    is_zero,
    less,
    load,
    lowest_bit,
    select,
    splat,
    store,
)
from bml_od.lattice.kernel.features.state import ACTUATED, BY_RULE, MANUAL, MAX_PRESSURE, Lights
from bml_od.lattice.kernel.layout import BLOCK, E, N, Network, S, W, cell_of, link_of, vehicles_on
from bml_od.lattice.kernel.neighbours import beyond, entrance_index
from bml_od.lattice.kernel.routing import RIGHT_BITS, STRAIGHT_BITS
from bml_od.lattice.kernel.state import LAST_LINK, Rules, Traffic
from bml_od.lattice.scenario.grid import Grid
from bml_od.messages.errors import InputError, show

QUEUES, APPROACHING, AXIS, AGE = 0, 4, 8, 9
"""Columns of a crossing's readings. The first two take four each, one a heading."""


@inlined
def count_approaching(rules: Rules, network: Network, cells: Words, lights: Lights) -> None:
    for block in range(network.blocks):
        counts = vehicles_on(cells, block * rules.spacing * BLOCK, rules.spacing - 1)
        for heading in range(4):
            store(lights.counts, entrance_index(network, block, heading), counts[heading])


@inlined
def set_lights(rules: Rules, network: Network, cells: Words, lights: Lights, is_due: bool) -> None:
    """After a step, choose the lights of the next."""
    oldest, decides = splat(lights.oldest), splat(-int(is_due))
    for block in range(network.blocks):
        at = block * LANES
        north_south, age = load(lights.north_south, at), load(lights.age, at)
        age = age - less(age, oldest)  # a true mask is −1
        if lights.control != MANUAL:
            change = _wants_change(rules, network, cells, lights, block, north_south, age)
            change = change & decides & ~less(age, splat(lights.min_green))
            store(lights.north_south, at, north_south ^ change)
            store(lights.waited, at, load(lights.waited, at) & ~change)
            age = select(change, splat(-rules.all_red), age)
        store(lights.age, at, age)


@inlined
def approaching(network: Network, lights: Lights, block: int) -> tuple[Lanes, ...]:
    """By heading, as last counted."""
    return (
        load(lights.counts, entrance_index(network, block, 0)),
        load(lights.counts, entrance_index(network, block, 1)),
        load(lights.counts, entrance_index(network, block, 2)),
        load(lights.counts, entrance_index(network, block, 3)),
    )


@inlined
def _wants_change(
    rules: Rules,
    network: Network,
    cells: Words,
    lights: Lights,
    block: int,
    north_south: Lanes,
    age: Lanes,
) -> Lanes:
    east, north, west, south = approaching(network, lights, block)
    on_green, on_red = green_and_red(north_south, east + west, north + south)
    called = ~is_zero(on_red)
    overdue = called & ~less(age, splat(lights.max_green))
    first, places = block * rules.spacing * BLOCK, rules.spacing - 1
    if lights.control == BY_RULE:
        return overdue | load(lights.wishes, block * LANES)

    if lights.control == MAX_PRESSURE:
        to_e, to_n, to_w, to_s = beyond(network, lights.counts, block)
        lead_e, lead_n, lead_w, lead_s = _foremost(cells, first, places)
        green, red = green_and_red(
            north_south,
            _pressure(lead_e, east, (to_e, to_n, to_s))
            + _pressure(lead_w, west, (to_w, to_s, to_n)),
            _pressure(lead_n, north, (to_n, to_w, to_e))
            + _pressure(lead_s, south, (to_s, to_e, to_w)),
        )
        return overdue | less(green, red)

    sensed = min(lights.sensor_range, places)
    near_e, near_n, near_w, near_s = vehicles_on(cells, first + (places - sensed) * BLOCK, sensed)
    near, _ = green_and_red(north_south, near_e + near_w, near_n + near_s)
    if lights.control == ACTUATED:
        return overdue | called & is_zero(near)

    patience = splat(lights.patience)
    waited = load(lights.waited, block * LANES) + on_red
    patient = less(waited, patience)
    store(lights.waited, block * LANES, select(patient, waited, patience))
    tail = ~is_zero(near) & ~less(splat(lights.platoon_tail), near)
    return overdue | called & is_zero(on_green) | ~patient & ~tail


@inlined
def green_and_red(north_south: Lanes, of_ew: Lanes, of_ns: Lanes) -> tuple[Lanes, Lanes]:
    return select(north_south, of_ns, of_ew), select(north_south, of_ew, of_ns)


@inlined
def _foremost(cells: Words, first: int, places: int) -> tuple[Lanes, ...]:
    """By heading, the word that is nearest to the stop line."""
    east = north = west = south = splat(0)
    for at in range(first, first + places * BLOCK, BLOCK):
        east, north = _or_else(load(cells, at + E), east), _or_else(load(cells, at + N), north)
        west, south = _or_else(load(cells, at + W), west), _or_else(load(cells, at + S), south)
    return east, north, west, south


@inlined
def _or_else(words: Lanes, others: Lanes) -> Lanes:
    return select(is_zero(words), others, words)


@inlined
def _pressure(foremost: Lanes, count: Lanes, exits: tuple[Lanes, Lanes, Lanes]) -> Lanes:
    """A link's vehicles, less those on the exit that its foremost would take; at least 0."""
    choice = lowest_bit(foremost)
    turned_to = select(is_zero(choice & splat(RIGHT_BITS)), exits[1], exits[2])
    ahead = select(is_zero(choice & splat(STRAIGHT_BITS)), turned_to, exits[0])
    ahead = ahead & is_zero(foremost & splat(LAST_LINK))
    return (count - ahead) & less(ahead, count)


@compiled
def read_links(spacing: int, cells: Words, readings: NDArray[Any]) -> None:
    """Fill each crossing's QUEUES and APPROACHING."""
    for crossing in range(len(readings)):
        for heading in range(4):
            line = cell_of(link_of(crossing, heading), spacing - 2, spacing)
            queue = count = 0
            for back in range(spacing - 1):
                count += cells[np.uintp(line - back * BLOCK)] != 0
                queue += count > back
            readings[crossing, QUEUES + heading] = queue
            readings[crossing, APPROACHING + heading] = count


@compiled
def observe(
    spacing: int, cells: Words, north_south: Words, age: Words, readings: NDArray[np.float32]
) -> None:
    """Likewise, and its signal's AXIS and AGE too."""
    read_links(spacing, cells, readings)
    for crossing in range(len(readings)):
        readings[crossing, AXIS] = north_south[crossing] != 0
        readings[crossing, AGE] = np.int32(age[crossing])


@compiled
def steer(north_south: Words, age: Words, wanted: NDArray[np.bool_], all_red: int) -> None:
    """Give north-south the green where that is `wanted`, and east-west elsewhere."""
    for crossing in range(len(wanted)):
        if north_south[crossing] != wanted[crossing] * TRUE:
            north_south[crossing] = wanted[crossing] * TRUE
            age[crossing] = -all_red & TRUE


def set_phases(rules: Rules, traffic: Traffic, grid: Grid, given: ArrayLike, name: str) -> None:
    """`name` is what the user calls them."""
    assert traffic.features
    lights = traffic.features.lights
    steer(lights.north_south, lights.age, checked_phases(given, grid, name).ravel(), rules.all_red)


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
