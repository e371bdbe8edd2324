"""The arrays through which an environment and a model's compiled `decide` talk to each other."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.jit import compiled_quickly, inlined, passed_whole
from bml_od.traffic.quantities import HOUR

REWARDS = ("trips", "queue", "pressure", "waiting")
TRIPS, QUEUE, PRESSURE, WAITING = range(len(REWARDS))
KEEP = -1
"""The action that leaves a signal as it is."""

TASK = np.dtype(
    [(name, np.int64) for name in ("steps", "reward", "keeps_min_green", "sees_beyond", "actions")]
)
"""The terms of an episode, and how many `actions` it has had. `steps` are those of one action."""
STATUS = np.dtype(
    [
        *((name, np.int64) for name in ("time", "end", "steps_left", "arrived_before", "trips")),
        *((name, np.int64) for name in ("actions", "may_be_locked", "is_finished")),
    ]
)
"""Of the last action, which lasts until the step `end`. Python must take its `steps_left`."""


@passed_whole
class Exchange(NamedTuple):
    """For one simulation. Each of `action`, `observation` and `rewards` has a row for a signal."""

    task: NDArray[Any]
    travel_before: NDArray[np.int64]
    """The Travel at the start of the episode."""
    seconds_per_step: float
    metres_per_cell: float
    action: NDArray[np.int64]
    observation: NDArray[np.float32]
    rewards: NDArray[np.float64]
    status: NDArray[Any]
    travel: NDArray[np.int64]
    measures: NDArray[np.float64]
    """Those OF_TRAVEL, in the episode so far."""


@compiled_quickly
def take_actions(
    given: NDArray[np.float64], choices: NDArray[np.int64], actions: NDArray[np.int64]
) -> bool:
    """Copies them, [episode, signal]. False unless each is one of its signal's choices."""
    for episode in range(len(given)):
        for signal in range(len(choices)):
            action = given[episode, signal]
            if not (0 <= action < choices[signal] and action == int(action)):
                return False
            actions[episode, signal] = action
    return True


@inlined
def settle_action(exchange: Exchange, signal: int, choice: int, may_change: bool) -> None:
    """The present choice stands in for KEEP, and for a change that comes too soon."""
    if exchange.action[signal] == KEEP or (exchange.task[0]["keeps_min_green"] and not may_change):
        exchange.action[signal] = choice


@inlined
def begin_action(exchange: Exchange, finished: NDArray[Any], time: int, until: int) -> int:
    """Returns the steps that the kernel may take, if Python is needed from the step `until`."""
    task, status = exchange.task[0], exchange.status[0]
    task["actions"] += 1
    status["end"], status["arrived_before"] = time + task["steps"], _arrived(finished)
    return int(min(status["end"], until) - time)


@inlined
def report(exchange: Exchange, finished: NDArray[Any], time: int) -> None:
    """Fills in the status, and the measures from the `travel`, as `travel_between` would."""
    status, travel, before = exchange.status[0], exchange.travel, exchange.travel_before
    status["time"], status["steps_left"] = time, max(status["end"] - time, 0)
    status["trips"] = _arrived(finished) - status["arrived_before"]
    status["actions"] = exchange.task[0]["actions"]
    trip_steps = trips = steps = moves = 0
    for kind in range(len(travel)):
        own = (
            travel[kind, 0] - before[kind, 0],
            travel[kind, 1] - before[kind, 1],
            travel[kind, 2] - before[kind, 2],
            travel[kind, 3] - before[kind, 3],
        )
        _store_measures(exchange, 1 + kind, own)
        trip_steps, trips = trip_steps + own[0], trips + own[1]
        steps, moves = steps + own[2], moves + own[3]
    _store_measures(exchange, 0, (trip_steps, trips, steps, moves))


@inlined
def _arrived(finished: NDArray[Any]) -> int:
    trips = 0
    for kind in range(len(finished)):
        trips += finished[kind]["trips"]
    return trips


@inlined
def _store_measures(exchange: Exchange, at: int, counts: tuple[int, ...]) -> None:
    (trip_steps, trips, steps, moves), seconds = counts, exchange.seconds_per_step
    measures, each = exchange.measures, len(exchange.measures) // 3
    measures[at] = trip_steps * seconds / trips if trips else np.nan
    measures[each + at] = steps * seconds / HOUR
    measures[2 * each + at] = moves * exchange.metres_per_cell / 1000
