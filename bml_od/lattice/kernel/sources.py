"""Open demand: vehicles come from outside, wait at their origin, and enter when there is room.

The queue outside takes no memory. A row's arrival times can be worked out again, so it is enough
to go through them twice: once as vehicles come, and once more as they enter.
"""

import math
from typing import Any

from bml_od.jit import inlined
from bml_od.lattice.derived import HOUR
from bml_od.lattice.kernel.extras import BY_THE_SHARES, Extras, Sources
from bml_od.lattice.kernel.lanes import Words
from bml_od.lattice.kernel.posts import is_closed
from bml_od.lattice.kernel.randomness import DEMAND, draw_fraction, open_stream
from bml_od.lattice.kernel.state import Traffic
from bml_od.lattice.kernel.vehicles import arrived_id, enter_link, open_record
from bml_od.lattice.trip import DYNAMIC, INFORMED, STATIC


@inlined
def _draws(extras: Extras, row: Any, number: int) -> tuple[float, float]:
    """For a row's nth vehicle: one for its time, and one for its driver."""
    stream, first = draw_fraction(open_stream(extras.seed, number, DEMAND - row["row"]))
    return first, draw_fraction(stream)[1]


@inlined
def arrival_time(extras: Extras, row: Any, number: int, previous: float) -> float:
    if extras.sources.poisson:
        return float(previous - math.log(_draws(extras, row, number)[0]) * HOUR / row["rate"])
    return float(row["start"] + max(number + row["lead"], 0.0) * HOUR / row["rate"])


@inlined
def generate(extras: Extras, until: int) -> None:
    for row in extras.sources.rows:
        while row["next"] < min(until, row["end"]):
            row["generated"] += 1
            row["next"] = arrival_time(extras, row, row["generated"], row["next"])


@inlined
def admit(traffic: Traffic, extras: Extras, watched: int, arrived: int, time: int) -> int:
    """At each origin, the vehicle that came first. Returns the new length of the watch list."""
    sources, rows, oldest = extras.sources, extras.sources.rows, -1
    for i in range(arrived):
        sources.in_use[arrived_id(traffic, i)] = 0
    for i in range(rows.size):
        waits = rows[i]["entered"] < rows[i]["generated"]
        if waits and (oldest < 0 or rows[i]["first"] < rows[oldest]["first"]):
            oldest = i
        if rows[i]["ends_origin"] and oldest >= 0:
            row, oldest = rows[oldest], -1
            if not traffic.cells[row["cell"]] and not is_closed(extras, row["cell"]):
                watched = _enter(traffic, extras, watched, row, time)
    return watched


@inlined
def _enter(traffic: Traffic, extras: Extras, watched: int, row: Any, time: int) -> int:
    id = _take_id(extras.sources, traffic.vehicles.size)
    if id < 0:
        return watched
    driver = row["driver"]
    if driver == BY_THE_SHARES:
        draw = _draws(extras, row, row["entered"])[1]
        driver = INFORMED if 1 - draw < extras.sources.informed_share else STATIC
        driver = DYNAMIC if draw < extras.sources.dynamic_share else driver
    traffic.vehicles[id]["driver"] = driver
    row["waited"] += time - int(row["first"])
    row["entered"] += 1
    row["first"] = arrival_time(extras, row, row["entered"], row["first"])
    open_record(traffic, id, time + 1, row["reach"], row["shortest_way"])
    return enter_link(traffic, watched, id, row["cell"], row["reach"], row["ahead"], row["left"])


@inlined
def _take_id(sources: Sources, ids: int) -> int:
    """They are given out in turn. -1 if the limit on vehicles is reached."""
    for _ in range(ids):
        id = int(sources.next_id[0])
        sources.next_id[0] = (id + 1) % ids
        if not sources.in_use[id]:
            sources.in_use[id] = 1
            return id
    return -1


@inlined
def more_can_enter(cells: Words, sources: Sources) -> bool:
    for row in sources.rows:  # noqa: SIM110 - numba has no generator expressions
        if row["first"] < row["end"] and not cells[row["cell"]]:
            return True
    return False
