"""From what a Recorder kept to the tables that users get. docs/networks.md has their columns."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from bml_od.files.table.page import as_text
from bml_od.network.constants import PACE_OF_ONE
from bml_od.network.engine import Engine
from bml_od.network.recording.recorder import Recorder, last_vehicles
from bml_od.network.scenario.layout import Layout
from bml_od.network.shapes import shapes_of
from bml_od.traffic.drivers import DRIVERS
from bml_od.traffic.measures import Census, averages
from bml_od.traffic.quantities import HOUR
from bml_od.traffic.recording import TABLES, ratios


def frames_of(recorder: Recorder, engine: Engine) -> dict[str, Any]:
    """Each of the TABLES, or None, and what a replay needs besides."""
    makers = dict(zip(TABLES, (_trips, _trajectories, _links, _series), strict=True))
    frames: dict[str, Any] = {
        name: pd.DataFrame(make(recorder, engine), copy=False) if name in recorder.tables else None
        for name, make in makers.items()
    }
    if {"trips", "trajectories"} <= {*recorder.tables}:
        frames["_last_vehicles"] = last_vehicles(engine)
    return frames


def _all_trips(recorder: Recorder) -> Any:
    """By their arrival, and then the unfinished ones."""
    parts = (
        np.sort(recorder.ended[0], order=["ended", "id"]),
        np.sort(recorder.unfinished, order="id"),
    )
    return np.concatenate(parts)


def _trip_numbers(trips: Any, rows: Any) -> Any:
    """An id is used again, so it takes the start too to tell a trip."""
    known, asked = (
        pd.MultiIndex.from_arrays([each["id"], each["started"]]) for each in (trips, rows)
    )
    return known.get_indexer(asked)


def _trips(recorder: Recorder, engine: Engine) -> dict[str, Any]:
    trips, scenario = _all_trips(recorder), engine.scenario
    passages = np.concatenate(recorder.passages)
    numbers = _trip_numbers(trips, passages)
    order = np.argsort(numbers, kind="stable")
    bounds = np.searchsorted(numbers[order], np.arange(len(trips) + 1))
    names = np.array([as_text([name]) for name in engine.layout.topology.links["link"]], object)
    links = names[passages["link"][order]].tolist()
    cells = trips["distance"].copy()
    cells[_trip_numbers(trips, recorder.earlier)] -= recorder.earlier["distance"]
    given = {engine.placed + at: row.name for at, row in enumerate(scenario.trips) if row.name}
    return {
        "trip": np.arange(len(trips)),
        "id": trips["id"],
        "name": pd.Series([given.get(id) or str(id) for id in trips["id"].tolist()], dtype=str),
        "driver": pd.Series(DRIVERS).array.take(trips["driver"]),
        "depart": trips["due"],
        "started": trips["started"],
        "ended": np.where(trips["ended"], trips["ended"], np.nan),
        "distance": cells * scenario.metres_per_cell,
        "route": pd.Series([" ".join(links[a:b]) for a, b in pairwise(bounds)], dtype=str),
        "relative_trip_time": trips["relative_trip_time"],
    }


def _trajectories(recorder: Recorder, engine: Engine) -> dict[str, Any]:
    rows = np.concatenate(recorder.positions)
    recorder.positions.clear()
    x, y, angle = shapes_of(engine.layout).locate(rows["link"], rows["place"])
    return {
        "step": rows["step"],
        "trip": _trip_numbers(_all_trips(recorder), rows),
        "id": rows["id"],
        "link": pd.Categorical.from_codes(
            rows["link"], pd.Index(engine.layout.topology.links["link"])
        ),
        **{name: rows[name].astype(np.int32) for name in ("lane", "place", "speed")},
        **{"x": x, "y": y, "angle": angle},
    }


def _links(recorder: Recorder, engine: Engine) -> dict[str, Any]:
    times, counts = np.array([*recorder.on_links]), np.array([*recorder.on_links.values()])
    spent, moves, entered = np.diff(counts, axis=0).transpose(1, 0, 2)
    table = engine.layout.topology.links
    columns = {
        **{name: np.array(table[name], object) for name in ("link", "name")},
        **{"start": times[:-1, None], "end": times[1:, None], "entered": entered},
        **link_measures(engine.layout, np.diff(times)[:, None], entered, moves, spent),
        **{"moves": moves, "vehicle_steps": spent},
    }
    return {
        name: np.broadcast_to(column, spent.shape).flatten() for name, column in columns.items()
    }


def link_measures(
    layout: Layout, steps: Any, entered: Any, moves: Any, spent: Any
) -> dict[str, Any]:
    """From each link's counts over so many steps. All but the volume follow Edie's definitions."""
    cells, seconds = np.array(layout.cells, float), layout.seconds_per_step
    area, speed = steps * cells * layout.lanes, ratios(moves, spent)
    with np.errstate(divide="ignore"):  # where vehicles only stood, the delay is infinite
        lost_per_cell = 1 / speed - PACE_OF_ONE / np.array(layout.pace)
    return {
        "volume": entered * HOUR / (steps * seconds),
        "mean_speed_kmh": speed * layout.metres_per_cell / seconds * 3.6,
        "delay": lost_per_cell.clip(0) * cells * seconds,
        "flow": moves / area,
        "density": spent / area,
        "mean_speed": speed,
    }


def _series(recorder: Recorder, engine: Engine) -> dict[str, Any]:
    times, totals = np.array([*recorder.totals]), [*recorder.totals.values()]
    steps, cells = np.diff(times), engine.layout.lane_cells
    tallies = np.array([each.tallies for each in totals]).transpose(1, 2, 0)  # [kind, what, time]
    waiting, present = (
        np.array([each.waiting for each in totals[1:]]),
        np.array(recorder.present[1:]),
    )
    arrived = tallies[:, 2, 1:].sum(axis=0).astype(np.int64)
    census = waiting + present + arrived, waiting, present, arrived
    detected = np.array([each.detected for each in totals[1:]], np.int64).T
    return {
        "step": times[1:],
        **dict(zip(Census._fields, census, strict=True)),
        **{f"detector_{index}": counts for index, counts in enumerate(detected)},
        **averages(engine.scenario, cells, steps, tallies[..., :-1], tallies[..., 1:], ratios),
        "density": np.diff(tallies[:, 1].sum(axis=0)) / (float(cells) * steps),
    }
