"""What a block of crossings sees of its exits: above all, whether they are free."""

from bml_od.compiled.jit import inlined
from bml_od.compiled.lanes import (
    LANES,
    Lanes,
    Words,
    is_zero,
    keep_rolled,
    load,
    nonzero_bits,
    select,
    splat,
    store,
)
from bml_od.lattice.kernel.features.incidents import if_open
from bml_od.lattice.kernel.features.state import Features
from bml_od.lattice.kernel.layout import BLOCK, Topology
from bml_od.lattice.kernel.routing import LEADS_TO
from bml_od.lattice.kernel.state import Constants, Traffic
from bml_od.lattice.scenario.grid import EAST, NORTH, SOUTH, WEST

_TO_EAST, _TO_NORTH, _TO_WEST, _TO_SOUTH = LEADS_TO


@inlined
def entrance_index(topology: Topology, block: int, heading: int) -> int:
    """`entrance_free` is [1 + heading, crossing], so a neighbour lies at a fixed distance.

    The spare rows 0 and 5 keep the lanes that `_exits` reads and then discards in bounds.
    """
    return ((1 + heading) * topology.blocks + block) * LANES


@inlined
def note_free_entrances(
    constants: Constants,
    topology: Topology,
    traffic: Traffic,
    features: Features | None,
    start: int,
    stop: int,
) -> None:
    """Record which links of these blocks have an empty first place, before any vehicle moves."""
    for block in range(start, stop):
        keep_rolled()
        for heading in range(4):
            first = block * constants.spacing * BLOCK + heading * LANES
            free = if_open(features, is_zero(load(traffic.cells, first)), first)
            store(traffic.entrance_free, entrance_index(topology, block, heading), free)


@inlined
def _exits(topology: Topology, values: Words, block: int, wrapped: int) -> tuple[Lanes, ...]:
    """By heading, what lies beyond these crossings if no exit wraps (0), or if all do (1)."""
    east = 1 - wrapped * topology.columns
    north = topology.columns - wrapped * topology.crossings
    return (
        load(values, entrance_index(topology, block, EAST) + east),
        load(values, entrance_index(topology, block, NORTH) + north),
        load(values, entrance_index(topology, block, WEST) - east),
        load(values, entrance_index(topology, block, SOUTH) - north),
    )


@inlined
def beyond(topology: Topology, values: Words, block: int) -> tuple[Lanes, ...]:
    """By heading, the values of a block's exits. They are laid out like `entrance_free`."""
    seams = load(topology.seams, block * LANES)
    near, far = _exits(topology, values, block, 0), _exits(topology, values, block, 1)
    return (
        select(is_zero(seams & splat(_TO_EAST)), near[EAST], far[EAST]),
        select(is_zero(seams & splat(_TO_NORTH)), near[NORTH], far[NORTH]),
        select(is_zero(seams & splat(_TO_WEST)), near[WEST], far[WEST]),
        select(is_zero(seams & splat(_TO_SOUTH)), near[SOUTH], far[SOUTH]),
    )


@inlined
def open_exits(topology: Topology, traffic: Traffic, block: int) -> Lanes:
    """The plan bits whose exit is free, with a byte for each heading of a driver."""
    seams = load(topology.seams, block * LANES)
    bits = _leading_to(_exits(topology, traffic.entrance_free, block, 0))
    if nonzero_bits(seams):  # on a large grid, avoid needless reads of distant memory
        return select(seams, _leading_to(_exits(topology, traffic.entrance_free, block, 1)), bits)
    return bits


@inlined
def _leading_to(free: tuple[Lanes, ...]) -> Lanes:
    east_west = free[EAST] & splat(_TO_EAST) | free[WEST] & splat(_TO_WEST)
    return east_west | free[NORTH] & splat(_TO_NORTH) | free[SOUTH] & splat(_TO_SOUTH)


@inlined
def byte_of(heading: int, bits: Lanes) -> Lanes:
    return bits >> splat(8 * heading) & splat(0xFF)
