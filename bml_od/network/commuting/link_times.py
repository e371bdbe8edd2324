"""The link times that commuters remember, by part of a trip, link and interval of the day."""

import math

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.machine import require_room
from bml_od.network.commuting.search import OUTSIDE, THROUGH, TO_THE_END
from bml_od.network.constants import COST_OF_A_STEP, PACE_OF_ONE
from bml_od.network.kernel.state import Records
from bml_od.network.scenario.layout import layout_of, signals_of
from bml_od.network.scenario.settings import Scenario

Floats = NDArray[np.float64]

_BYTES_PER_TIME = 200  # three parts, and the arrays that a day's times are made from


class LinkTimes:
    """An interval's time holds for a vehicle that comes at its middle.

    Only the latest day counts. A mean over days lags behind the queues, which makes routes swing,
    and can show equal times on two routes that were never equal on any day.
    """

    def __init__(self, scenario: Scenario, interval: int, last_step: int) -> None:
        self._scenario, self._interval, self._last_step = scenario, interval, last_step
        self._empty = _on_empty_streets(scenario)[:, :, None]
        self._middles = (np.arange(last_step // interval + 1) + 0.5) * interval
        self._shape = (*self._empty.shape[:2], len(self._middles))
        size = _BYTES_PER_TIME * math.prod(self._shape[1:])
        require_room(size, "the commuters' link times", "Use a longer interval")

    def of_the_day(self, stays: Records) -> NDArray[np.int64]:
        """As the search needs them, in sixtieths of a step."""
        times = np.rint(self._means(stays) * COST_OF_A_STEP).astype(np.int64)
        cost = np.array(layout_of(self._scenario).cost)
        times[THROUGH] = np.maximum(times[THROUGH], cost[:, None])
        # Nobody leaves a link earlier by coming later. Without this the search would not be exact.
        starts = np.arange(len(self._middles)) * self._interval * COST_OF_A_STEP
        return np.maximum.accumulate(times + starts, axis=2) - starts

    def _means(self, stays: Records) -> Floats:
        """Of those who came in each interval. A stay that is not over counts once it is long."""
        steps = stays["until"] - stays["since"]
        counts = stays["over"] | (steps > self._empty[stays["part"], stays["link"], 0])
        where = stays["part"], stays["link"], stays["since"] // self._interval
        cells, size = np.ravel_multi_index(where, self._shape)[counts], math.prod(self._shape)
        seen = np.bincount(cells, minlength=size).reshape(self._shape)
        total = np.bincount(cells, steps[counts], size).reshape(self._shape)
        return np.where(seen, total / seen.clip(1), self._unseen(stays))

    def _unseen(self, stays: Records) -> Floats:
        """Where nobody came, a vehicle would have left after all who were ahead of it."""
        ahead = np.zeros((2, self._shape[1], self._shape[2] + 1))
        is_inside = (stays["part"] != OUTSIDE).astype(int)
        later = np.searchsorted(self._middles, stays["since"])
        np.maximum.at(ahead, (is_inside, stays["link"], later), stays["until"])
        ahead = np.maximum.accumulate(ahead, axis=2)[(np.arange(3) != OUTSIDE).astype(int), :, :-1]
        leaves: Floats = np.maximum(ahead, self._middles + self._empty)
        index = layout_of(self._scenario).topology.link_index
        for row in sorted(self._scenario.incidents, key=lambda row: row.start):
            if not row.capacity:
                own, end = leaves[THROUGH, index[row.link]], row.end or math.inf
                end = min(end, self._last_step)
                own[(row.start <= own) & (own < end)] = end
        return leaves - self._middles


def _on_empty_streets(scenario: Scenario) -> Floats:
    """By part and link, a lone vehicle's mean steps, with its slowdowns and its wait for green."""
    layout = layout_of(scenario)
    cells, limit = np.array(layout.cells), np.array(layout.pace) / PACE_OF_ONE
    speed = limit - scenario.slowdown * limit.clip(max=1)
    steps = np.zeros((3, len(cells)))
    steps[THROUGH], steps[TO_THE_END] = cells / speed, np.maximum((cells - 2) / speed, 1)
    for signal in signals_of(scenario).values():
        for link, greens in signal.greens.items():
            steps[THROUGH, link] += _wait_for_green(signal.ends, greens)
    return steps


def _wait_for_green(ends: list[int], greens: list[int]) -> float:
    """The mean, for any of the link's turns."""
    reds = [0]
    for start, end, green in zip([0, *ends], ends, greens, strict=False):
        reds += [0] if green else [reds.pop() + end - start]
    if reds[1:]:  # the cycle's last red runs on into its first
        reds = [reds[0] + reds[-1], *reds[1:-1]]
    return sum(red**2 for red in reds) / (2 * ends[-1])
