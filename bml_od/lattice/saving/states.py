"""A simulation's state as a file. docs/reference/state-file.md gives the format.

It stores positions and offsets, not the kernel's layout, so that the kernel can change.
The seed and the step are all that the random numbers need.
"""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bml_od.compiled.jit import require_compiler
from bml_od.files.archive import read_arrays
from bml_od.lattice.engine import Engine
from bml_od.lattice.kernel import layout, state
from bml_od.lattice.kernel.departures import departure_of
from bml_od.lattice.kernel.free_speed import MOST_GIVEN_TRIPS
from bml_od.lattice.kernel.routing import turned
from bml_od.lattice.kernel.step import replan
from bml_od.lattice.kernel.ways import open_links
from bml_od.lattice.saving import format_1, format_2
from bml_od.lattice.saving.features import (
    ENTRY_WAIT,
    MAX_COUNT,
    SIGNAL_MEMORY,
    arrays_of,
    check_arrays,
    restore,
)
from bml_od.lattice.saving.format_1 import corrected_rules
from bml_od.lattice.scenario.derived import grid_of, resolved
from bml_od.lattice.scenario.grid import MAX_OFFSET, MAX_VEHICLES, most_vehicles
from bml_od.lattice.scenario.settings import Scenario
from bml_od.lattice.scenario.trips import Trip
from bml_od.messages.errors import blaming, require
from bml_od.messages.notes import note
from bml_od.rules.compiling import call_of
from bml_od.traffic.drivers import DRIVERS, SHARES
from bml_od.traffic.measures import LOCK_STEPS
from bml_od.traffic.signals import rules_in_use
from bml_od.traffic.states import (
    A_STATE,
    is_an_earlier_state,
    read_header,
    reporting_damage,
    whole_number,
    write_state,
)
from bml_od.traffic.updating import with_code

_MODEL, FORMAT = "lattice", 4
_COLUMNS = ("id", "x", "y", "heading", "dx", "dy", "driver", "started", "moves", "shortest_way")
_NUMBER_BYTES = 8


def save_state(engine: Engine, path: Path, overwrite: bool) -> None:
    cells = engine.taken()
    table = engine.vehicle_table(cells)
    records = engine.traffic.vehicles[table["id"]]
    reach = engine.grid.spacing - 1 - layout.place_of(cells, engine.grid.spacing)
    columns = {name: table[name] for name in _COLUMNS[:6]}
    columns |= {name: records[name] for name in _COLUMNS[6:]} | {"moves": records["moves"] - reach}
    header = {
        "scenario": vars(engine.scenario),
        "time": engine.time,
        "placed": engine.placed,
        "given_trips": engine.given_trips,
        "has_informed": "informed" in engine.kinds,
        "first_lock_step": engine.first_lock_step,
        "gridlock_step": engine.gridlock_step,
        "finished": dict(zip(DRIVERS, engine.traffic.finished.tolist(), strict=True)),
    }
    arrays = {name: column.astype("<i8") for name, column in columns.items()}
    arrays |= arrays_of(engine)
    replaces = overwrite or may_replace(path, engine.scenario, engine.time)
    write_state(path, _MODEL, FORMAT, header, arrays, replaces)


def may_replace(path: Path, scenario: Scenario, time: int) -> bool:
    def is_same(stored: Any) -> bool:
        return resolved(Scenario(**stored)) == resolved(scenario)

    return is_an_earlier_state(path, _MODEL, FORMAT, is_same, time)


def load_state(path: Path, rules: Mapping[str, Any]) -> Engine:
    """`rules` has the code for those that the state records, by their settings."""
    require_compiler()
    header = read_header(path, _MODEL, FORMAT)
    with reporting_damage(path):
        scenario = Scenario(**header["scenario"])
    with blaming(path):
        scenario = with_code(scenario, rules)
        for rule in rules_in_use(scenario):
            call_of(rule)
    # The scenario bounds every array, so a small file cannot unpack into a large one.
    column_bytes = _NUMBER_BYTES * most_vehicles(grid_of(scenario))
    columns = read_arrays(path, dict.fromkeys(_COLUMNS, column_bytes), A_STATE)
    with reporting_damage(path):
        engine = _rebuild(scenario, header, columns)
    is_old = header["format"] == 1
    expected = format_1.arrays_of(engine) if is_old else arrays_of(engine)
    if header["format"] < 3:
        expected.pop(ENTRY_WAIT, None)
    if header["format"] < 4:  # its rule may have the word "memory" in it, but kept none
        expected.pop(SIGNAL_MEMORY, None)
    arrays = read_arrays(path, {name: array.nbytes for name, array in expected.items()}, A_STATE)
    with reporting_damage(path):
        check_arrays(engine, arrays, expected)
        if header["format"] < 3 and scenario.demand:
            arrays[ENTRY_WAIT] = format_2.entry_waits(engine, arrays)
        restore(engine, format_1.upgraded(engine, arrays) if is_old else arrays)
    if is_old and (correction := corrected_rules(scenario)):
        note(f"{path} was saved before {correction}. It continues with the corrected rule.")
    engine.look_for_lock()
    return engine


def _rebuild(scenario: Scenario, header: dict[str, Any], columns: dict[str, Any]) -> Engine:
    time = whole_number("time", header["time"], 0, MAX_COUNT)
    _check_vehicles(scenario, time, columns)
    ids, x, y, heading = (columns[name] for name in _COLUMNS[:4])
    cells, reach = layout.cell_at(x, y, heading, grid_of(scenario))
    crosswise, _ = layout.cell_at(x, y, (heading + 1) % 4, grid_of(scenario))

    engine = Engine(scenario, trips=[])
    engine.trips = None
    engine.make_room(int(ids.max(initial=-1)) + 1)
    traffic = engine.traffic
    traffic.origins[:] = state.UNKNOWN
    traffic.cells[cells] = ids << state.ID_SHIFT | 1  # any word but 0 will do, until `replan`
    require(np.count_nonzero(traffic.cells) == len(ids), "two vehicles share a place")
    require(not traffic.cells[crosswise[reach == 0]].any(), "two axes share a crossing")

    ahead, left = turned(columns["dx"], columns["dy"], heading)
    derived = {"ahead": ahead - reach, "left": left, "moves": columns["moves"] + reach}
    for name in (*derived, "started", "shortest_way", "driver"):
        traffic.vehicles[name][ids] = (columns | derived)[name]
    # A kind that came in a later release has no share there, and has done nothing yet.
    later = {kind: [0] * 4 for share, kind in SHARES.items() if share not in header["scenario"]}
    traffic.finished[:] = [_tally(*(later | header["finished"])[driver]) for driver in DRIVERS]
    traffic.progress["time"] = time
    for name in LOCK_STEPS:
        step = header[name]
        traffic.progress[name] = state.NEVER if step is None else whole_number(name, step, 0, time)
    replan(engine.constants, traffic)
    engine.placed = whole_number("number of placed vehicles", header["placed"], 0, MAX_VEHICLES)
    if header["format"] >= 3:
        engine.given_trips = tuple(Trip(**trip) for trip in header["given_trips"])
    _check_given_trips(engine)
    informed = ["informed"] if header["has_informed"] is True else []
    engine.set_up_features([*engine.drivers_present(), *informed])
    return engine


def _check_given_trips(engine: Engine) -> None:
    most = min(engine.placed, MOST_GIVEN_TRIPS)
    require(len(engine.given_trips) <= most, "its given_trips are impossible")
    for trip in engine.given_trips:
        with blaming("one of its given_trips"):
            departure_of(trip, engine.grid)


def _tally(moves: Any, steps: Any, trips: Any, relative_time: Any) -> tuple[int, int, int, float]:
    """Moves and steps can be negative, for a kind that has taken over drivers under way."""
    name = "total of finished trips"
    require(0 <= relative_time < math.inf, f"its {name} is impossible")
    moves, steps = (whole_number(name, count, -MAX_COUNT, MAX_COUNT) for count in (moves, steps))
    return moves, steps, whole_number(name, trips, 0, MAX_COUNT), relative_time


def _check_vehicles(scenario: Scenario, time: int, columns: dict[str, Any]) -> None:
    """The kernel checks no bounds, so nothing may reach it that a run could not have made."""
    grid, far = grid_of(scenario), 2 * MAX_OFFSET
    room = most_vehicles(grid) if scenario.demand else min(grid.link_places, MAX_VEHICLES)
    limits = {
        "id": (0, room - 1),
        "x": (0, grid.width - 1),
        "y": (0, grid.height - 1),
        "heading": (0, 3),
        "dx": (-far, far),
        "dy": (-far, far),
        "driver": (0, len(DRIVERS) - 1),
        "started": (0, time),
        "moves": (0, time),
        "shortest_way": (1, 2**32 - 1),
    }
    for name, (least, most) in limits.items():
        column = columns[name]
        is_whole = column.dtype == "<i8" and column.shape == (columns["id"].size,)
        require(is_whole, f"{name} is not a list of whole numbers, one per vehicle")
        require(np.all((column >= least) & (column <= most)), f"a vehicle's {name} is impossible")
    ids, x, y, heading, dx, dy = (columns[name] for name in _COLUMNS[:6])
    require(np.all(np.diff(ids) > 0), "its ids are not in order")
    require(not np.any(np.where(heading % 2, x, y) % grid.spacing), "a vehicle is off the road")
    off_road = ((x + dx) % grid.spacing != 0) & ((y + dy) % grid.spacing != 0)
    require(not np.any(off_road | (dx == 0) & (dy == 0)), "a destination is impossible")
    if grid.has_walls:
        is_inside = np.all((np.c_[x + dx, y + dy] >= 0) & (np.c_[x + dx, y + dy] <= grid.corner))
        ends = zip((x + dx).tolist(), (y + dy).tolist(), strict=True)
        require(
            is_inside and all(grid.open_lanes(*end) for end in set(ends)),
            "a destination is impossible",
        )
        crossing, _, _ = layout.locate(layout.cell_at(x, y, heading, grid)[0], grid.spacing)
        require(open_links(grid)[crossing, heading].all(), "a vehicle is on a closed street")
