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


@inlined
def entrance_index(topology: Topology, block: int, row: int) -> int:
    """In an array [1 + row, crossing], where a neighbour lies at a fixed distance.

    `entrance_free` has one row, and counts have one for each heading. A spare row at each end
    keeps the lanes that `_exits` reads and then discards in bounds.
    """
    return ((1 + row) * topology.blocks + block) * LANES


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
        first, bits = block * constants.spacing * BLOCK, splat(0)
        for heading in range(4):
            at = first + heading * LANES
            free = if_open(features, is_zero(load(traffic.cells, at)), at)
            bits = bits | free & leading_to(heading)
        store(traffic.entrance_free, entrance_index(topology, block, 0), bits)


@inlined
def leading_to(heading: int) -> Lanes:
    """The bits of `entrance_free` that stand for a crossing's link with this heading."""
    return splat(LEADS_TO[heading])


@inlined
def _exits(
    topology: Topology, values: Words, block: int, by_heading: bool, wrapped: int
) -> tuple[Lanes, ...]:
    """By heading, what lies beyond these crossings if no exit wraps (0), or if all do (1)."""
    east = 1 - wrapped * topology.columns
    north = topology.columns - wrapped * topology.crossings
    return (
        load(values, entrance_index(topology, block, by_heading * EAST) + east),
        load(values, entrance_index(topology, block, by_heading * NORTH) + north),
        load(values, entrance_index(topology, block, by_heading * WEST) - east),
        load(values, entrance_index(topology, block, by_heading * SOUTH) - north),
    )


@inlined
def beyond(topology: Topology, counts: Words, block: int) -> tuple[Lanes, ...]:
    """By heading, the counts of a block's exits."""
    seams = load(topology.seams, block * LANES)
    near, far = _exits(topology, counts, block, True, 0), _exits(topology, counts, block, True, 1)
    return (
        select(is_zero(seams & leading_to(EAST)), near[EAST], far[EAST]),
        select(is_zero(seams & leading_to(NORTH)), near[NORTH], far[NORTH]),
        select(is_zero(seams & leading_to(WEST)), near[WEST], far[WEST]),
        select(is_zero(seams & leading_to(SOUTH)), near[SOUTH], far[SOUTH]),
    )


@inlined
def open_exits(topology: Topology, traffic: Traffic, block: int) -> Lanes:
    """The plan bits whose exit is free, with a byte for each heading of a driver."""
    seams, free = load(topology.seams, block * LANES), traffic.entrance_free
    bits = _joined(_exits(topology, free, block, False, 0))
    if nonzero_bits(seams):  # on a large grid, avoid needless reads of distant memory
        return select(seams, _joined(_exits(topology, free, block, False, 1)), bits)
    return bits


@inlined
def _joined(free: tuple[Lanes, ...]) -> Lanes:
    east_west = free[EAST] & leading_to(EAST) | free[WEST] & leading_to(WEST)
    return east_west | free[NORTH] & leading_to(NORTH) | free[SOUTH] & leading_to(SOUTH)


@inlined
def byte_of(heading: int, bits: Lanes) -> Lanes:
    return bits >> splat(8 * heading) & splat(0xFF)
