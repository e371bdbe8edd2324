"""Drivers who dawdle, and right turns that yield. Both are vector logic."""

import numpy as np

from bml_od.compiled.jit import inlined
from bml_od.compiled.lanes import Lanes, is_zero, less, splat
from bml_od.compiled.randomness import SLOWDOWN, hash_lanes, open_stream
from bml_od.lattice.kernel.features.state import Features
from bml_od.lattice.kernel.routing import RIGHT_BITS
from bml_od.lattice.kernel.state import ID_SHIFT


@inlined
def willing(features: Features | None, words: Lanes, time: int) -> Lanes:
    """The words, less those of the vehicles that dawdle in this step."""
    if features is None:
        return words
    if not features.slowdown:
        return words
    key = np.int64(open_stream(features.seed, time, SLOWDOWN))
    draw = hash_lanes(words >> splat(ID_SHIFT), key) >> splat(1)
    return words & ~less(draw, splat(features.slowdown))


@inlined
def after_yielding(
    features: Features | None, exit: Lanes, oncoming: Lanes, entering: Lanes
) -> Lanes:
    """A right turn waits while an oncoming vehicle enters, or leaves other than to its right."""
    if features is None:
        return exit
    if not features.yields:
        return exit
    others = splat(~RIGHT_BITS)
    return exit & (is_zero(oncoming & others | entering) | others)
