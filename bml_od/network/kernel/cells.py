"""The bitmap of taken cells, and the room that it leaves at the start of a lane."""

from typing import Any

from numba.cpython.unsafe.numbers import trailing_zeros

from bml_od.compiled.jit import inlined
from bml_od.compiled.lanes import Words
from bml_od.compiled.memory import bits_from, count_bits, either
from bml_od.network.kernel.state import MOST_ROOM

SPARE_WORDS = 2
"""After the last cell, since bits are read a word or two at a time."""
_AT_ONCE = 56  # bits


@inlined
def toggle(taken: Words, cell: int) -> None:
    taken[cell >> 5] ^= 1 << (cell & 31)


@inlined
def _first_of(taken: Words, link: Any, lanes: int) -> int:
    """The cells of the lowest of these lanes, with place 0 in bit 0."""
    return int(bits_from(taken, link["start"] + trailing_zeros(lanes) * link["cells"]))


@inlined
def is_free(taken: Words, link: Any, serving: int, lookahead: int) -> bool:
    near, others = (1 << min(link["cells"] - 1, lookahead)) - 1, serving & serving - 1
    # How many lanes serve cannot be predicted, so two are always read.
    full = _first_of(taken, link, serving) & _first_of(taken, link, either(others, others, serving))
    others &= others - 1
    while others:
        full &= _first_of(taken, link, others)
        others &= others - 1
    return bool(near & ~full)


@inlined
def best_lane(taken: Words, link: Any, lanes: int, own: int) -> tuple[int, int]:
    """Of these lanes, the one with the most room, and that room. It is 0 if there is none."""
    best, end = 0, 1 << min(link["cells"] - 1, MOST_ROOM)
    while lanes:
        lane, room = trailing_zeros(lanes), trailing_zeros(_first_of(taken, link, lanes) | end)
        best = max(best, room << 6 | 7 - abs(lane - own) << 3 | 7 - lane)  # three bits hold a lane
        lanes &= lanes - 1
    return ~best & 7, best >> 6


@inlined
def count_taken(taken: Words, first: int, cells: int) -> int:
    count = 0
    while cells > _AT_ONCE:
        count += count_bits(bits_from(taken, first) & (1 << _AT_ONCE) - 1)
        first, cells = first + _AT_ONCE, cells - _AT_ONCE
    return int(count + count_bits(bits_from(taken, first) & (1 << cells) - 1))
