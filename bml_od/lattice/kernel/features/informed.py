"""Informed drivers, who rank their exits afresh in each step that they spend in a crossing."""

import numpy as np

from bml_od.compiled.jit import inlined
from bml_od.compiled.lanes import (
    LANES,
    Words,
    count_nonzero,
    counting_from,
    is_zero,
    load,
    packed,
    splat,
    store,
)
from bml_od.lattice.kernel.features.state import Information
from bml_od.lattice.kernel.layout import BLOCK, N, Network, cell_of, exit_of, vehicles_on
from bml_od.lattice.kernel.routing import LEFT, PLAN_BITS, RIGHT, STRAIGHT, plan_by_cost, way
from bml_od.lattice.kernel.state import ID_SHIFT, Rules, Traffic
from bml_od.lattice.scenario.drivers import INFORMED


@inlined
def update_information(
    rules: Rules, network: Network, cells: Words, information: Information
) -> None:
    for block in range(network.blocks):
        counts = vehicles_on(cells, block * rules.spacing * BLOCK, rules.spacing - 1)
        for heading in range(4):
            store(information.counts, block * BLOCK + heading * LANES, counts[heading])


@inlined
def advise_drivers(
    rules: Rules, network: Network, traffic: Traffic, information: Information
) -> None:
    cells, seated, seat, count = traffic.cells, traffic.leaving.cells, rules.spacing - 1, 0
    for first in range(0, network.blocks * BLOCK, 2 * LANES):  # a crossing holds one axis only
        at = cell_of(first, seat, rules.spacing)
        east_west, north_south = load(cells, at), load(cells, at + N)
        links = counting_from(first) + (is_zero(east_west) & splat(N))
        store(seated, count, packed(links, east_west | north_south))
        count += count_nonzero(east_west | north_south)
    for i in range(count):
        link = seated[i]
        cell = np.uintp(cell_of(link, seat, rules.spacing))
        vehicle = traffic.vehicles[cells[cell] >> ID_SHIFT]
        if vehicle["driver"] == INFORMED:
            plan = _plan(rules, network, information, link, vehicle["ahead"], vehicle["left"])
            cells[cell] = cells[cell] & ~PLAN_BITS | plan


@inlined
def _plan(
    rules: Rules, network: Network, information: Information, link: int, ahead: int, left: int
) -> int:
    """An exit costs the way from there, and the vehicles on it and on the links straight beyond."""
    counts, onward, weight = information.counts, network.straight_on, information.weight
    straight = exit_of(network, link, STRAIGHT)
    to_left, to_right = exit_of(network, link, LEFT), exit_of(network, link, RIGHT)
    on_straight = np.int64(counts[straight])
    on_left, on_right = np.int64(counts[to_left]), np.int64(counts[to_right])
    for _ in range(information.links - 1):
        straight, to_left, to_right = onward[straight], onward[to_left], onward[to_right]
        on_straight += counts[straight]
        on_left += counts[to_left]
        on_right += counts[to_right]
    return plan_by_cost(
        ahead,
        left,
        way(ahead, left, rules.spacing) + weight * on_straight,
        way(left, -ahead, rules.spacing) + weight * on_left,
        way(-left, ahead, rules.spacing) + weight * on_right,
    )
