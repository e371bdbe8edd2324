"""What a block of crossings sees of its exits: where they start, and whether they are free."""

from bml_od.compiled.jit import inlined
from bml_od.compiled.lanes import (
    LANES,
    Lanes,
    Words,
    counting_from,
    is_zero,
    load,
    nonzero_bits,
    select,
    splat,
    store,
)
from bml_od.lattice.kernel.features.incidents import or_closed
from bml_od.lattice.kernel.features.state import Features
from bml_od.lattice.kernel.layout import BLOCK, Network
from bml_od.lattice.kernel.routing import LEFT_BITS, RIGHT_BITS, STRAIGHT_BITS
from bml_od.lattice.kernel.state import Rules, Traffic, outgrows_the_cache
from bml_od.lattice.scenario.grid import EAST, NORTH, SOUTH, WEST


@inlined
def entrance_index(network: Network, block: int, heading: int) -> int:
    """`entrance_free` is [1 + heading, crossing], so a neighbour lies at a fixed distance.

    The spare rows 0 and 5 keep the lanes that `_of_exit` reads and then discards in bounds.
    """
    return ((1 + heading) * network.blocks + block) * LANES


@inlined
def note_free_entrances(
    rules: Rules,
    network: Network,
    traffic: Traffic,
    features: Features | None,
    start: int,
    stop: int,
) -> None:
    """Record which links of these blocks have an empty first place, before any vehicle moves."""
    for block in range(start, stop):
        for heading in range(4):
            first = block * rules.spacing * BLOCK + heading * LANES
            entrance = or_closed(features, load(traffic.cells, first), first)
            store(traffic.entrance_free, entrance_index(network, block, heading), is_zero(entrance))


@inlined
def _exit(network: Network, block: int, heading: int) -> tuple[int, Lanes, int]:
    """An exit leads so many crossings on. Where it wraps, by the mask, that is less a lap."""
    step, lap = (network.columns, network.crossings) if heading % 2 else (1, network.columns)
    wraps = ~is_zero(load(network.seams, block * LANES) & splat(1 << heading))
    return (step, wraps, lap) if heading < WEST else (-step, wraps, -lap)


@inlined
def _of_exit(network: Network, values: Words, block: int, heading: int) -> Lanes:
    step, wraps, lap = _exit(network, block, heading)
    at = entrance_index(network, block, heading) + step
    wrapped = at - lap * (nonzero_bits(wraps) != 0)  # fetch nothing from afar without need
    return select(wraps, load(values, wrapped), load(values, at))


@inlined
def beyond(network: Network, values: Words, block: int) -> tuple[Lanes, ...]:
    """By heading, the values of a block's exits. They are laid out like `entrance_free`."""
    return (
        _of_exit(network, values, block, EAST),
        _of_exit(network, values, block, NORTH),
        _of_exit(network, values, block, WEST),
        _of_exit(network, values, block, SOUTH),
    )


@inlined
def open_exits(network: Network, traffic: Traffic, block: int) -> tuple[Lanes, ...]:
    """For a vehicle of each heading, the plan bits whose exit is free."""
    east, north, west, south = beyond(network, traffic.entrance_free, block)
    straight, left, right = splat(STRAIGHT_BITS), splat(LEFT_BITS), splat(RIGHT_BITS)
    return (
        east & straight | north & left | south & right,
        north & straight | west & left | east & right,
        west & straight | south & left | north & right,
        south & straight | east & left | west & right,
    )


@inlined
def _exit_cell(rules: Rules, network: Network, traffic: Traffic, block: int, heading: int) -> Lanes:
    """As in `network.exit_cell`, which is quicker to work out than to fetch from main memory."""
    if not outgrows_the_cache(traffic):
        return load(network.exit_cell, block * BLOCK + heading * LANES)
    step, wraps, lap = _exit(network, block, heading)
    crossing = counting_from(block * LANES + step) - (wraps & splat(lap))
    lane = crossing & splat(LANES - 1)
    return (crossing ^ lane) * splat(4 * rules.spacing) + (lane | splat(heading * LANES))


@inlined
def exit_cells(
    rules: Rules, network: Network, traffic: Traffic, block: int, east_west: Lanes
) -> tuple[Lanes, ...]:
    """Ahead, left, behind and right, facing east where `east_west` holds and otherwise north."""
    east = _exit_cell(rules, network, traffic, block, EAST)
    north = _exit_cell(rules, network, traffic, block, NORTH)
    west = _exit_cell(rules, network, traffic, block, WEST)
    south = _exit_cell(rules, network, traffic, block, SOUTH)
    return (
        select(east_west, east, north),
        select(east_west, north, west),
        select(east_west, west, south),
        select(east_west, south, east),
    )
