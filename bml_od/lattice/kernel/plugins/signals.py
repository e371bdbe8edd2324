"""Custom signals: asks the user's rule at each crossing whose green may end."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bml_od.compiled.callbacks import ask_with_memory, borrow
from bml_od.compiled.jit import compiled, inlined
from bml_od.compiled.lanes import (
    LANES,
    TRUE,
    Lanes,
    Words,
    counting_from,
    is_zero,
    less,
    load,
    nonzero_bits,
    splat,
    store,
)
from bml_od.compiled.memory import scratch
from bml_od.compiled.randomness import SIGNAL_RULE, draw_fraction, open_stream
from bml_od.lattice.kernel.features.controllers import approaching, green_and_red
from bml_od.lattice.kernel.features.state import (
    BEYOND,
    OF_SIGNALS,
    POSITION,
    QUEUED,
    RANDOM,
)
from bml_od.lattice.kernel.layout import BLOCK, E, N, S, W, position_of
from bml_od.lattice.kernel.neighbours import beyond
from bml_od.lattice.kernel.state import Lent

CROSSINGS_IN_BATCH = 64

_ON, _QUEUED, _BEYOND, _COUNTS = range(0, 8 * LANES, 2 * LANES)


@compiled
def ask_signals(lent: Lent, time: int) -> None:
    """Fills `lights.wishes`, from the counts that were just taken."""
    constants, topology, traffic = borrow(lent)
    cells = traffic.cells
    lights = traffic.features.lights
    own = traffic.features.own_rules
    call = own.calls[OF_SIGNALS]
    counts = scratch(_COUNTS, np.uint32)
    asked = wished = overruled = 0
    reads = own.signals_read
    for block in range(topology.blocks):
        if call["has_failed"]:  # its inputs are kept for the error message
            return
        at = block * LANES
        may_end = ~less(load(lights.age, at), splat(lights.min_green - 1))
        may_end = may_end & less(counting_from(at), splat(topology.crossings))
        lanes = nonzero_bits(may_end & ~load(lights.unsignalled, at))
        store(lights.wishes, at, splat(0))
        north_south = load(lights.north_south, at)
        _by_axis(counts, _ON, north_south, approaching(topology, lights, block))
        if reads & QUEUED:
            _by_axis(counts, _QUEUED, north_south, _queues(cells, block, constants.spacing))
        if reads & BEYOND:
            _by_axis(counts, _BEYOND, north_south, beyond(topology, lights.counts, block))
        while lanes:
            lane = np.uintp(trailing_zeros(lanes))
            seen = own.crossings[np.uintp(asked)]
            crossing = seen["_asker"] = np.uintp(at) + lane
            seen["time"], seen["axis"] = time, lights.north_south[crossing] & 1
            seen["age"] = lights.age[crossing] + 1
            seen["on_green"], seen["on_red"] = _pair(counts, _ON, lane)
            if reads & (QUEUED | BEYOND):
                seen["queued_green"], seen["queued_red"] = _pair(counts, _QUEUED, lane)
                seen["beyond_green"], seen["beyond_red"] = _pair(counts, _BEYOND, lane)
            if reads & POSITION:
                seen["x"], seen["y"] = position_of(constants.spacing, topology, int(crossing))
            if reads & RANDOM:
                stream = open_stream(constants.seed, time, SIGNAL_RULE - int(np.int64(crossing)))
                seen["random"] = draw_fraction(stream)[1]
            lanes, asked = lanes & lanes - 1, asked + 1
        if asked > CROSSINGS_IN_BATCH - LANES or block == topology.blocks - 1:
            ask_with_memory(call, own.crossings, asked, own.memory)
            for i in range(asked):
                seen = own.crossings[i]
                wishes = abs(seen["_answer"]) > 0  # and not NaN
                lights.wishes[seen["_asker"]] = TRUE * wishes
                wished += wishes
                overruled += (seen["age"] >= lights.max_green) & (seen["on_red"] > 0) > wishes
            asked = 0
    traffic.features.plugins[0]["wished"] += wished
    traffic.features.plugins[0]["overruled"] += overruled


@inlined
def _by_axis(counts: Words, at: int, north_south: Lanes, by_heading: tuple[Lanes, ...]) -> None:
    east, north, west, south = by_heading
    green, red = green_and_red(north_south, east + west, north + south)
    store(counts, at, green)
    store(counts, at + LANES, red)


@inlined
def _pair(counts: Words, at: int, lane: np.uintp) -> tuple[int, int]:
    return counts[np.uintp(at) + lane], counts[np.uintp(at + LANES) + lane]


@inlined
def _queues(cells: Words, block: int, spacing: int) -> tuple[Lanes, ...]:
    """By heading. Going towards the stop line, each gap starts the count again."""
    first = block * spacing * BLOCK
    east = north = west = south = splat(0)
    for at in range(first, first + (spacing - 1) * BLOCK, BLOCK):
        east, north = _counted_on(east, cells, at + E), _counted_on(north, cells, at + N)
        west, south = _counted_on(west, cells, at + W), _counted_on(south, cells, at + S)
    return east, north, west, south


@inlined
def _counted_on(queue: Lanes, cells: Words, at: int) -> Lanes:
    return (queue + splat(1)) & ~is_zero(load(cells, at))
