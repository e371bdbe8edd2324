"""Plans as points in space. Every point gives a plan that keeps the limits."""

import math
from itertools import accumulate, pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from bml_od.messages.errors import require, show
from bml_od.network.constants import SLACK
from bml_od.network.graph.geometry import rounded
from bml_od.network.timing.signals import Plan, TimedSignal, Timing

Point: TypeAlias = NDArray[np.float64]

_MIN_CYCLE, _MAX_CYCLE, _CYCLES_TO_SCAN = 30, 120, 10  # seconds, seconds, and a count
_PER_CYCLE, _PER_OFFSET, _PER_SPLIT = 0.06, 0.12, 0.2
"""What a unit of each coordinate does: to the cycle's logarithm, to the offset as a share of the
cycle, and to the logarithm of a phase's share."""
_PER_OWN_CYCLE, _IN_STEP = 0.22, 1.0
"""Likewise for a signal's own cycle. Within so many units it keeps the common one, since a
small difference would break a green wave and gain nothing."""


class Space:
    """Coordinate 0 scales all cycles alike, since a green wave needs equal cycles. Then each
    signal has its `part`: its own cycle, its offset, and the share of each phase that may
    change. The origin has the given splits and offsets.
    """

    def __init__(
        self, signals: list[TimedSignal], max_cycle: float | None, seconds_per_step: float
    ) -> None:
        self.signals = signals
        sizes = (2 + sum(kind != "clearance" for kind in each.kinds) for each in signals)
        self.parts = [slice(*ends) for ends in pairwise(accumulate(sizes, initial=1))]
        self.size = self.parts[-1].stop
        self.own_cycles = [part.start for part in self.parts]
        self.splits = [n for part in self.parts for n in range(part.start + 2, part.stop)]
        given = self._given = [sum(each.given.phases) for each in signals]
        longest = math.floor((max_cycle or _MAX_CYCLE) / seconds_per_step + SLACK)
        self._longest = longest if max_cycle else max(longest, *given)
        self.excludes_the_given_plan = max(given) > self._longest
        self._shortest = min(rounded(_MIN_CYCLE / seconds_per_step), self._longest, *given)
        for each in signals:
            require(
                sum(each.least) <= self._longest,
                f"max_cycle = {show(max_cycle)} is too short for the signal {show(each.name)}: its "
                f"phases need {sum(each.least) * seconds_per_step:g} s",
            )

    def first_cycles(self) -> list[list[int]]:
        """To start from: the given ones, and a range of cycles that all signals share."""
        longest = min(self._longest, 2 * max(*self._given, 2 * self._shortest))
        common = np.linspace(self._shortest, longest, _CYCLES_TO_SCAN).tolist()
        return [self._given, *([rounded(cycle)] * len(self._given) for cycle in common)]

    def scales(self, cycles: list[int]) -> tuple[float, float]:
        """The range of coordinate 0 beyond which none of these cycles changes any more."""
        ratios = max(self._shortest, 1) / max(cycles), self._longest / min(cycles)
        return math.log(ratios[0]) / _PER_CYCLE, math.log(ratios[1]) / _PER_CYCLE

    def plan_at(self, point: Point, cycles: list[int]) -> Plan:
        values, plan = point.tolist(), []
        for signal, cycle, part in zip(self.signals, cycles, self.parts, strict=True):
            own, *rest = values[part]
            apart = own if abs(own) > _IN_STEP else 0
            steps = rounded(cycle * math.exp(_PER_CYCLE * values[0] + _PER_OWN_CYCLE * apart))
            plan.append(_timing(signal, min(max(steps, self._shortest), self._longest), rest))
        return tuple(plan)


def _timing(signal: TimedSignal, cycle: int, values: list[float]) -> Timing:
    given, (shift, *splits) = signal.given, values
    if len(given.phases) == 1 or not splits:
        return given
    factors, before = (math.exp(_PER_SPLIT * split) for split in splits), sum(given.phases)
    weights, least = [], []
    for steps, kind, floor in zip(given.phases, signal.kinds, signal.least, strict=True):
        weights.append(0 if kind == "clearance" else steps * next(factors))
        # A protected turn keeps its share of the cycle too, and so its capacity.
        least.append(max(floor, -(-steps * cycle // before) * (kind == "protected")))
    phases = _shared_out(cycle, weights, least)
    offset = (given.offset / before + _PER_OFFSET * shift) * sum(phases)
    return Timing(rounded(offset) % sum(phases), phases)


def _shared_out(cycle: int, weights: list[float], least: list[int]) -> tuple[int, ...]:
    """Whole steps in proportion to the weights, but no fewer than the least."""
    free = {n for n, weight in enumerate(weights) if weight}
    while free:
        spare = cycle - sum(steps for n, steps in enumerate(least) if n not in free)
        unit = spare / sum(weights[n] for n in free)
        if not (short := {n for n in free if unit * weights[n] < least[n]}):
            break
        free -= short
    lengths = (unit * weights[n] if n in free else steps for n, steps in enumerate(least))
    return tuple(b - a for a, b in pairwise(map(rounded, accumulate(lengths, initial=0))))
