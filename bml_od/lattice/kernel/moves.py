"""Every decision of a step, and every move but those out of a crossing."""

import numpy as np

from bml_od.compiled.jit import inlined
from bml_od.compiled.lanes import (
    LANES,
    Lanes,
    Words,
    counting_from,
    is_zero,
    keep_rolled,
    load,
    lowest_bit,
    nonzero_bits,
    select,
    splat,
    store,
)
from bml_od.compiled.memory import CACHE_LINE, prefetch
from bml_od.lattice.kernel.features.drivers import after_yielding, is_hindered, is_willing, willing
from bml_od.lattice.kernel.features.incidents import if_open
from bml_od.lattice.kernel.features.signals import green_everywhere, greens
from bml_od.lattice.kernel.features.state import Features
from bml_od.lattice.kernel.layout import BLOCK, E, N, S, Topology, W
from bml_od.lattice.kernel.neighbours import byte_of, entrance_index, open_exits
from bml_od.lattice.kernel.routing import LEFT_BITS, PLAN_BITS, RIGHT_BITS
from bml_od.lattice.kernel.state import (
    LAST_LINK,
    LINK_SHIFT,
    WRAPS,
    Constants,
    Traffic,
    append,
    outgrows_the_cache,
)
from bml_od.lattice.scenario.grid import EAST, NORTH, SOUTH, WEST

_WORDS_IN_LINE, _BLOCKS_EARLY = CACHE_LINE // 4, 4


@inlined
def move_streets(
    constants: Constants,
    topology: Topology,
    traffic: Traffic,
    start: int,
    stop: int,
    leaving: int,
    time: int,
) -> int:
    """Move these blocks' vehicles along links and into crossings, and list those that leave one.

    Returns where that list now ends.
    """
    features = traffic.features
    phase = int(np.int64(np.uint64(time) % np.uint64(constants.cycle)))  # a signed % takes longer
    everywhere = green_everywhere(constants, 0, phase), green_everywhere(constants, 1, phase)
    for block in range(start, stop):
        if outgrows_the_cache(traffic):
            _fetch_ahead(constants, topology, traffic, block)
        exits = open_exits(topology, traffic, block), load(topology.seams, block * LANES)
        green = greens(constants, features, block, phase, everywhere)
        if is_hindered(features):
            leaving = _move_block(constants, traffic, features, block, exits, green, leaving, time)
        else:  # asked once, and not at every place
            leaving = _move_block(constants, traffic, None, block, exits, green, leaving, time)
    return leaving


@inlined
def _fetch_ahead(constants: Constants, topology: Topology, traffic: Traffic, block: int) -> None:
    """In time for noting the entrances of the strip after next."""
    later = block + 2 * topology.strip + _BLOCKS_EARLY
    first = later * constants.spacing * BLOCK
    for at in range(first, first + constants.spacing * BLOCK, _WORDS_IN_LINE):
        prefetch(traffic.cells, at)
    prefetch(traffic.entrance_free, entrance_index(topology, later, 0))
    prefetch(topology.seams, later * LANES)


@inlined
def _move_block(
    constants: Constants,
    traffic: Traffic,
    features: Features | None,
    block: int,
    exits: tuple[Lanes, Lanes],
    green: tuple[Lanes, Lanes],
    leaving: int,
    time: int,
) -> int:
    """`exits` are the plan bits whose exit is free, and those whose exit wraps."""
    free, seams = exits
    cells, first = traffic.cells, block * constants.spacing * BLOCK
    seat = first + (constants.spacing - 1) * BLOCK
    in_e, in_n = load(cells, seat + E), load(cells, seat + N)
    in_w, in_s = load(cells, seat + W), load(cells, seat + S)

    admitting = free | exempt_bits(constants)
    in_ew = in_e | in_w
    in_ns = in_n | in_s
    enter_e = enter_n = enter_w = enter_s = splat(0)
    if nonzero_bits(green[0]):
        enter_e = green[0] & _ready(cells, features, seat, EAST, admitting, in_e | in_ns, time)
        enter_w = green[0] & _ready(cells, features, seat, WEST, admitting, in_w | in_ns, time)
    if nonzero_bits(green[1]):
        go = green[1] & is_zero(enter_e | enter_w)  # without signals, east-west goes first
        enter_n = go & _ready(cells, features, seat, NORTH, admitting, in_n | in_ew, time)
        enter_s = go & _ready(cells, features, seat, SOUTH, admitting, in_s | in_ew, time)

    # A crossing holds one axis only, so two vectors have all that are in these crossings.
    one, other, east_west = in_e | in_n, in_w | in_s, is_zero(in_ns)
    free = select(east_west, free, free >> splat(8))
    seams = select(east_west, seams, seams >> splat(8))
    exit_one, exit_other = _choose_exits(
        features,
        (one, byte_of(EAST, free), enter_e | enter_n),
        (other, byte_of(WEST, free), enter_w | enter_s),
        time,
    )
    links = (counting_from(block * BLOCK) | ~east_west & splat(N)) << splat(LINK_SHIFT)
    leaving = _list_leavers(traffic, leaving, one, links, exit_one, byte_of(EAST, seams))
    links = links | splat(W << LINK_SHIFT)
    leaving = _list_leavers(traffic, leaving, other, links, exit_other, byte_of(WEST, seams))

    store(cells, seat + E, in_e & is_zero(exit_one) | enter_e)
    store(cells, seat + N, in_n & is_zero(exit_one) | enter_n)
    store(cells, seat + W, in_w & is_zero(exit_other) | enter_w)
    store(cells, seat + S, in_s & is_zero(exit_other) | enter_s)
    _advance_links(cells, features, first, seat - BLOCK, (enter_e, enter_n, enter_w, enter_s), time)
    return leaving


@inlined
def _list_leavers(
    traffic: Traffic, leaving: int, words: Lanes, links: Lanes, taken: Lanes, seams: Lanes
) -> int:
    routes = links | ~is_zero(taken & seams) & splat(WRAPS) | taken
    return append(traffic.leaving, leaving, words, routes, taken)


@inlined
def exempt_bits(constants: Constants) -> Lanes:
    """The bits of a word that let it into a crossing even if no exit is free, for each heading."""
    return splat(0x01010101 * (LAST_LINK if constants.keep_clear else LAST_LINK | PLAN_BITS))


@inlined
def _choose_exits(
    features: Features | None, one: tuple[Lanes, ...], other: tuple[Lanes, ...], time: int
) -> tuple[Lanes, Lanes]:
    """The plan bit that each of two opposite vehicles takes, or 0 if it stays.

    Each side is given as (the word in the crossing, its open exits, the word that enters).
    """
    choice = lowest_bit(willing(features, one[0], time) & one[1])
    oncoming = lowest_bit(willing(features, other[0], time) & other[1])
    return (
        after_yielding(features, _give_way(choice, oncoming), oncoming, other[2]),
        after_yielding(features, _give_way(oncoming, choice), choice, one[2]),
    )


@inlined
def _give_way(choice: Lanes, oncoming: Lanes) -> Lanes:
    """A right turn and the oncoming left turn share an exit, and the left turn goes."""
    return choice & (is_zero(oncoming & splat(LEFT_BITS)) | splat(~RIGHT_BITS))


@inlined
def ready_to_enter(words: Lanes, admitting_bits: Lanes, in_the_way: Lanes) -> Lanes:
    """The words at the stop line that would enter if it were their axis's turn."""
    return words & ~is_zero(words & admitting_bits & is_zero(in_the_way))


@inlined
def _ready(
    cells: Words,
    features: Features | None,
    seats: int,
    heading: int,
    admitting: Lanes,
    in_the_way: Lanes,
    time: int,
) -> Lanes:
    seat = seats + heading * LANES
    words = willing(features, load(cells, seat - BLOCK), time)
    return if_open(features, ready_to_enter(words, byte_of(heading, admitting), in_the_way), seat)


@inlined
def _advance_links(
    cells: Words,
    features: Features | None,
    first: int,
    last: int,
    entering: tuple[Lanes, ...],
    time: int,
) -> None:
    """Move a block's links in place, from the stop line back."""
    east = _at_stop_line(cells, last + E, entering[0])
    north = _at_stop_line(cells, last + N, entering[1])
    west = _at_stop_line(cells, last + W, entering[2])
    south = _at_stop_line(cells, last + S, entering[3])
    at = last
    while at > first:
        keep_rolled()
        east = _pull_forward(cells, features, at + E, east, time)
        north = _pull_forward(cells, features, at + N, north, time)
        west = _pull_forward(cells, features, at + W, west, time)
        south = _pull_forward(cells, features, at + S, south, time)
        at -= BLOCK
    store(cells, first + E, east[1])
    store(cells, first + N, north[1])
    store(cells, first + W, west[1])
    store(cells, first + S, south[1])


@inlined
def _at_stop_line(cells: Words, at: int, entering: Lanes) -> tuple[Lanes, Lanes]:
    words = load(cells, at)
    return words, words ^ entering


@inlined
def _pull_forward(
    cells: Words,
    features: Features | None,
    at: int,
    place: tuple[Lanes, Lanes],
    time: int,
) -> tuple[Lanes, Lanes]:
    """Settle one place, given as (what stood there, what stays), and return the one behind."""
    stood, stays = place
    behind = load(cells, at - BLOCK)
    comes = if_open(features, is_zero(stood), at) & is_willing(features, behind, time)
    store(cells, at, select(comes, behind, stays))
    return behind, select(comes, stays, behind)  # `stays` is then 0, which spares a negation
