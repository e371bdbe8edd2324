"""What routes cost under link times that change over the day, and which route is best.

Times are whole sixtieths of a step, like the costs of the links.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bml_od.compiled.jit import compiled_quickly, inlined
from bml_od.compiled.references import by_reference
from bml_od.network.kernel.heap import pop, push
from bml_od.network.kernel.ranking import exit_of
from bml_od.network.kernel.state import ARRIVES, NO_WAY, NONE, Records, Streets, Ways

OUTSIDE, THROUGH, TO_THE_END = range(3)
"""The parts of a trip: the wait to enter its first link, a whole link, and its last link."""
COMMUTER = np.dtype(
    [(name, "i8") for name in ("due", "origin", "destination", "first", "end", "own", "best")]
)
"""Its route is links[first:end]. `own` and `best` are costs."""
LABEL = np.dtype([(name, "i8") for name in ("commuter", "time", "before")])
"""The earliest time at which this commuter can come onto a link, and from which link."""

_LINK_BITS = 20
_LINK = (1 << _LINK_BITS) - 1
_WORK_PER_CALL = 100_000  # links. Ctrl-C cannot stop compiled code


@by_reference
class Search(NamedTuple):
    times: NDArray[np.int64]
    """By part, link and interval."""
    interval: int
    last_interval: int
    slack: int
    """The most by which a last link takes less than its cost."""
    commuters: Records
    links: NDArray[np.int32]
    labels: Records
    heap: NDArray[np.int64]
    found: NDArray[np.int32]
    """Better routes, one after another, and each from its last link back."""
    lengths: NDArray[np.int64]
    """For each commuter, that of its better route, or 0."""


@inlined
def _after(search: Search, part: int, link: int, time: int) -> int:
    """When that part ends. Times are linear between the middles of the intervals."""
    last = search.last_interval
    since = min(max(time - search.interval // 2, 0), last * search.interval)
    at = since // search.interval
    early, late = search.times[part, link, at], search.times[part, link, min(at + 1, last)]
    return int(time + early + (late - early) * (since % search.interval) // search.interval)


@compiled_quickly
def compare_routes(streets: Streets, ways: Ways, search: Search, start: int) -> int:
    """For some commuters from this one on. Returns the next."""
    work = used = 0
    for index in range(start, len(search.commuters)):
        if work > _WORK_PER_CALL or used + len(streets.links) > len(search.found):
            return index
        commuter = search.commuters[index]
        time = _after(search, OUTSIDE, search.links[commuter["first"]], commuter["due"])
        for at in range(commuter["first"], commuter["end"]):
            part = TO_THE_END if at == commuter["end"] - 1 else THROUGH
            time = _after(search, part, search.links[at], time)
        commuter["own"] = commuter["best"] = time - commuter["due"]
        link, searched = _find_better(streets, ways, search, index)
        work, search.lengths[index] = work + searched + 1, 0
        while link != NONE:
            search.found[used], link = link, search.labels[link]["before"]
            search.lengths[index] += 1
            used += 1
    return len(search.commuters)


@inlined
def _find_better(streets: Streets, ways: Ways, search: Search, index: int) -> tuple[int, int]:
    """A*, with the free-flow ways as its estimate. Returns the last link or NONE, and the work."""
    commuter, size, last, work = search.commuters[index], 0, NONE, 0
    origin, due = commuter["origin"], commuter["due"]
    if origin < 0:
        link = -1 - origin
        size = _reach(ways, search, size, index, link, NONE, _after(search, OUTSIDE, link, due))
    else:
        junctions = streets.junctions
        for at in range(junctions[origin]["leaving"], junctions[origin + 1]["leaving"]):
            link = int(streets.leaving[at])
            size = _reach(ways, search, size, index, link, NONE, _after(search, OUTSIDE, link, due))
    while size and (search.heap[0] >> _LINK_BITS) - search.slack < due + commuter["best"]:
        estimate, link = search.heap[0] >> _LINK_BITS, search.heap[0] & _LINK
        size, time, work = pop(search.heap, size), search.labels[link]["time"], work + 1
        if estimate != time + ways.way[commuter["destination"], link]:  # it was reached sooner
            continue
        if ways.first[commuter["destination"], link] == ARRIVES:
            cost = _after(search, TO_THE_END, link, time) - due
            if cost < commuter["best"]:
                commuter["best"], last = cost, link
            continue
        record: Any = streets.links[link]
        time = _after(search, THROUGH, link, time)
        for turn in range(record["exits"]):
            size = _reach(ways, search, size, index, exit_of(streets, record, turn), link, time)
    return last, work


@inlined
def _reach(
    ways: Ways, search: Search, size: int, index: int, link: int, before: int, time: int
) -> int:
    """Returns the new size of the heap."""
    way, label = ways.way[search.commuters[index]["destination"], link], search.labels[link]
    if way == NO_WAY or (label["commuter"] == index and label["time"] <= time):
        return size
    label["commuter"], label["time"], label["before"] = index, time, before
    return push(search.heap, size, time + way << _LINK_BITS | link)
