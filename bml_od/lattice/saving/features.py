"""The arrays that the features add to a saved state; see docs/reference/state-file.md."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.lattice.engine import Engine
from bml_od.lattice.kernel.features.demand import count_waiting
from bml_od.lattice.kernel.features.state import FIXED
from bml_od.lattice.kernel.layout import link_of
from bml_od.lattice.kernel.state import ID_SHIFT, UNKNOWN
from bml_od.messages.errors import require
from bml_od.rules.memory import MEMORY_SIZE
from bml_od.traffic.quantities import HOUR, MAX_STEPS
from bml_od.traffic.settings import MAX_DEMAND_PER_STEP

MAX_COUNT = 2**62
"""Leaves a 64-bit counter room to go on."""

ENTRY_WAIT, SIGNAL_MEMORY = "entry_wait", "signal_memory"

Arrays = dict[str, NDArray[Any]]


def arrays_of(engine: Engine) -> Arrays:
    return {
        name: array[order].astype("<f8" if array.dtype.kind == "f" else "<i8")
        for name, (array, order) in _parts(engine).items()
    }


def check_arrays(engine: Engine, arrays: Arrays, expected: Arrays) -> None:
    for name, fresh in expected.items():
        saved = arrays[name]
        require((saved.shape, saved.dtype) == (fresh.shape, fresh.dtype), f"{name} does not fit")
        if name == SIGNAL_MEMORY:  # a rule may keep any number, even NaN
            continue
        least, most = _limits(engine).get(name, (0, MAX_COUNT))
        require(np.all((least <= saved) & (saved <= most)), f"its {name} is impossible")


def restore(engine: Engine, arrays: Arrays) -> None:
    for name, (array, order) in _parts(engine).items():
        if name in arrays:  # what an older format lacks stays fresh
            array[order] = arrays[name]
    if features := engine.traffic.features:
        sites, rows = features.sites, features.sources.rows
        is_timed = (sites["headway"] > 0) | (sites["due"] <= engine.time)
        require(np.all(is_timed), "its place_due is impossible")
        # A row that had fallen behind the clock would take for ever to catch up.
        until = np.minimum(engine.time, rows["end"])
        due = (until - rows["start"]).clip(0) * rows["rate"] / HOUR
        if features.sources.poisson:  # by chance, less than once in 10²⁰ times
            is_likely = rows["generated"] <= due + 10 * np.sqrt(due) + 50
        else:
            is_likely = np.abs(rows["generated"] + rows["lead"] - due) <= 2
        in_step = (rows["next"] >= until) & is_likely
        waiting = rows["generated"] - rows["entered"]
        in_order = np.where(waiting, rows["first"] < until, np.isclose(rows["first"], rows["next"]))
        require(np.all(in_step & in_order & (waiting >= 0)), "its demand is impossible")
        if rows.size:
            count_waiting(features)


def _parts(engine: Engine) -> dict[str, tuple[NDArray[Any], Any]]:
    """Each of the kernel's arrays, and the index that puts it in the file's order."""
    features = engine.traffic.features
    parts: dict[str, tuple[NDArray[Any], Any]] = {}
    if features is None:
        return parts
    crossings = np.arange(engine.grid.crossings).reshape(engine.grid.rows, -1)
    if features.lights.control > FIXED:
        for name in ("north_south", "age", "waited"):
            parts[f"signal_{name}"] = getattr(features.lights, name).view(np.int32), crossings
    if (memory := features.own_rules.memory).size:
        parts[SIGNAL_MEMORY] = memory.reshape(-1, MEMORY_SIZE), crossings
    if features.information.interval:
        parts["information"] = (
            features.information.counts,
            link_of(crossings[..., None], np.arange(4)),
        )
    if (since := features.own_rules.standing_since).size:
        links = link_of(crossings[..., None], np.arange(4))
        parts["standing_since"] = since, np.stack([links, links + since.size // 2], -1)
    if features.sites.size:
        for name in ("count", "due", "headway"):
            parts[f"place_{name}"] = features.sites[name], ...
    if (rows := features.sources.rows).size:
        for name in ("generated", "next", "entered", "first", "waited", "lead"):
            parts[f"demand_{name}"] = rows[name], np.argsort(rows["row"])
        parts[ENTRY_WAIT] = features.sources.waits, _ids_in(engine)
        parts["next_id"] = features.sources.next_id, ...
    return parts


def _ids_in(engine: Engine) -> NDArray[Any]:
    return engine.traffic.cells[engine.taken()] >> ID_SHIFT


def _limits(engine: Engine) -> dict[str, tuple[float, float]]:
    return {
        **dict.fromkeys(("place_due", "demand_next", "demand_first"), (0, np.inf)),
        "place_headway": (0, np.finfo(float).max),
        "demand_lead": (-MAX_COUNT, MAX_COUNT),
        "place_count": (0, min(2 * engine.time, MAX_COUNT)),  # one may arrive, and one start
        "demand_generated": (0, 2 * MAX_DEMAND_PER_STEP * MAX_STEPS),
        "signal_north_south": (-1, 0),
        "signal_age": (-(10**8), 10**9),
        "signal_waited": (0, 10**9),
        "standing_since": (0, 2**32 - 1),
        "information": (0, engine.grid.spacing - 1),
        ENTRY_WAIT: (UNKNOWN, engine.time),
        "next_id": (0, len(engine.traffic.vehicles) - 1),
    }
