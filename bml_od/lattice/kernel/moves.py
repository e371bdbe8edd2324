"""Every decision of a step, and every move but those out of a crossing."""

from bml_od.compiled.jit import inlined
from bml_od.compiled.lanes import (
    Lanes,
    Words,
    is_zero,
    load,
    lowest_bit,
    nonzero_bits,
    select,
    splat,
    store,
)
from bml_od.compiled.memory import CACHE_LINE, prefetch
from bml_od.lattice.kernel.features.drivers import after_yielding, willing
from bml_od.lattice.kernel.features.incidents import or_closed
from bml_od.lattice.kernel.features.signals import green_everywhere, greens
from bml_od.lattice.kernel.features.state import Features
from bml_od.lattice.kernel.layout import BLOCK, E, N, Network, S, W
from bml_od.lattice.kernel.neighbours import exit_cells, open_exits
from bml_od.lattice.kernel.routing import LEFT_BITS, PLAN_BITS, RIGHT_BITS, STRAIGHT_BITS
from bml_od.lattice.kernel.state import (
    DETOURS,
    LAST_LINK,
    Rules,
    Traffic,
    append,
    outgrows_the_cache,
)

_WORDS_IN_LINE, _WORDS_AHEAD = CACHE_LINE // 4, 2048


@inlined
def move_streets(
    rules: Rules, network: Network, traffic: Traffic, start: int, stop: int, leaving: int, time: int
) -> tuple[int, int]:
    """Move these blocks' vehicles along links and into crossings, and list those that leave one.

    Returns where that list now ends, and not 0 if any other moved or waits only for a green.
    """
    cells, features = traffic.cells, traffic.features
    phase, exempt = time % rules.cycle, exempt_bits(rules)
    everywhere = green_everywhere(rules, 0, phase), green_everywhere(rules, 1, phase)
    alive = splat(0)

    for block in range(start, stop):
        first = block * rules.spacing * BLOCK
        seat = first + (rules.spacing - 1) * BLOCK
        if outgrows_the_cache(traffic):  # the processor foresees no walk from the stop line back
            for at in range(first, seat + BLOCK, _WORDS_IN_LINE):
                prefetch(cells, at + _WORDS_AHEAD)
        open_e, open_n, open_w, open_s = open_exits(network, traffic, block)
        in_e, in_n = load(cells, seat + E), load(cells, seat + N)
        in_w, in_s = load(cells, seat + W), load(cells, seat + S)

        ready_e = _ready(cells, features, seat + E, open_e | exempt, in_e | in_n | in_s, time)
        ready_n = _ready(cells, features, seat + N, open_n | exempt, in_n | in_e | in_w, time)
        ready_w = _ready(cells, features, seat + W, open_w | exempt, in_w | in_n | in_s, time)
        ready_s = _ready(cells, features, seat + S, open_s | exempt, in_s | in_e | in_w, time)
        alive = alive | ready_e | ready_n | ready_w | ready_s
        green_ew, green_ns = greens(rules, features, block, phase, everywhere)
        enter_e, enter_w = ready_e & green_ew, ready_w & green_ew
        go_ns = green_ns & is_zero(enter_e | enter_w)  # without signals, east-west goes first
        enter_n, enter_s = ready_n & go_ns, ready_s & go_ns

        # A crossing holds one axis only, so two vectors have all that are in these crossings.
        one, other, east_west = in_e | in_n, in_w | in_s, is_zero(in_n | in_s)
        exit_one, exit_other = _choose_exits(
            features,
            (one, select(east_west, open_e, open_n), enter_e | enter_n),
            (other, select(east_west, open_w, open_s), enter_w | enter_s),
            time,
        )
        ahead, left, back, right = exit_cells(rules, network, traffic, block, east_west)
        leaving = _list_leavers(traffic, leaving, one, exit_one, (ahead, left, right))
        leaving = _list_leavers(traffic, leaving, other, exit_other, (back, right, left))

        store(cells, seat + E, in_e & is_zero(exit_one) | enter_e)
        store(cells, seat + N, in_n & is_zero(exit_one) | enter_n)
        store(cells, seat + W, in_w & is_zero(exit_other) | enter_w)
        store(cells, seat + S, in_s & is_zero(exit_other) | enter_s)
        entering = enter_e, enter_n, enter_w, enter_s
        alive = alive | _advance_links(cells, features, first, seat - BLOCK, entering, time)

    return leaving, nonzero_bits(alive)


@inlined
def exempt_bits(rules: Rules) -> Lanes:
    """The bits of a word that let it into a crossing even if no exit is free."""
    return splat(LAST_LINK if rules.keep_clear else LAST_LINK | PLAN_BITS)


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
def _list_leavers(
    traffic: Traffic, count: int, words: Lanes, choice: Lanes, exits: tuple[Lanes, ...]
) -> int:
    """`exits` are the cells straight on, to the left and to the right."""
    turned_to = select(is_zero(choice & splat(RIGHT_BITS)), exits[1], exits[2])
    cell = select(is_zero(choice & splat(STRAIGHT_BITS)), turned_to, exits[0])
    detours = ~is_zero(words & splat(PLAN_BITS) ^ choice) & splat(DETOURS)
    return append(
        traffic.leaving, count, words & splat(~PLAN_BITS) | detours | choice, cell, choice
    )


@inlined
def ready_to_enter(words: Lanes, admitting_bits: Lanes, in_the_way: Lanes) -> Lanes:
    """The words at the stop line that would enter if it were their axis's turn."""
    return words & is_zero(in_the_way) & ~is_zero(words & admitting_bits)


@inlined
def _ready(
    cells: Words,
    features: Features | None,
    seat: int,
    admitting: Lanes,
    in_the_way: Lanes,
    time: int,
) -> Lanes:
    words = willing(features, load(cells, seat - BLOCK), time)
    return ready_to_enter(words, admitting, or_closed(features, in_the_way, seat))


@inlined
def _advance_links(
    cells: Words,
    features: Features | None,
    first: int,
    last: int,
    entering: tuple[Lanes, ...],
    time: int,
) -> Lanes:
    """Move a block's links in place, from the stop line back. Non-zero if a vehicle moved."""
    east = _at_stop_line(cells, last + E, entering[0])
    north = _at_stop_line(cells, last + N, entering[1])
    west = _at_stop_line(cells, last + W, entering[2])
    south = _at_stop_line(cells, last + S, entering[3])
    moved = splat(0)
    at = last
    while at > first:
        east, moved = _pull_forward(cells, features, at + E, east, moved, time)
        north, moved = _pull_forward(cells, features, at + N, north, moved, time)
        west, moved = _pull_forward(cells, features, at + W, west, moved, time)
        south, moved = _pull_forward(cells, features, at + S, south, moved, time)
        at -= BLOCK
    store(cells, first + E, east[1])
    store(cells, first + N, north[1])
    store(cells, first + W, west[1])
    store(cells, first + S, south[1])
    return moved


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
    moved: Lanes,
    time: int,
) -> tuple[tuple[Lanes, Lanes], Lanes]:
    """Settle one place, given as (what stood there, what stays), and return the one behind."""
    stood, stays = place
    behind = load(cells, at - BLOCK)
    comes = willing(features, behind, time) & is_zero(or_closed(features, stood, at))
    store(cells, at, stays | comes)
    return (behind, behind ^ comes), moved | comes
