"""A recording as the data that page/run.js reads."""

import zlib
from base64 import b64encode
from typing import Any

import numpy as np
import pandas as pd

from bml_od.messages.errors import require
from bml_od.replay.track import NONE, Array, Streets, Timeline, Track
from bml_od.traffic.drivers import DRIVERS

_JUMP = 255


def frames_of(recording: Any) -> range:
    """The steps at which the trajectories have rows."""
    steps, every = recording.steps, recording.every
    frames = range(steps[0] + -steps[0] % every, steps.stop, every)
    require(frames, f"with every = {every}, this recording has no positions; lower `every`")
    return frames


def packed_run(recording: Any) -> dict[str, Any]:
    track: Track = recording._track()
    return {
        "streets": _streets(track.streets),
        **_vehicles(recording, track),
        "signals": _timelines(track.signals),
        "incidents": _timelines(track.incidents),
        "series": _series(recording.series, recording.every, track),
        "firstLock": recording.result.first_lock_step,
        "gridlock": recording.result.gridlock_step,
        "speedUnit": track.speed_unit[0],
        "ages": track.ages,
        "secondsPerStep": track.seconds_per_step,
    }


def _packed(values: Any, kind: str) -> dict[str, str]:
    """The first bytes of all numbers come first, and so on, since that compresses far better."""
    numbers = np.ascontiguousarray(values, f"<{kind}").ravel()
    planes = numbers.view(np.uint8).reshape(-1, numbers.itemsize).T
    return {"packed": kind, "bytes": b64encode(zlib.compress(planes.tobytes())).decode()}


def _streets(streets: Streets) -> dict[str, Any]:
    """Points are relative to the corner, so that 32 bits are enough for any projection."""
    corner = streets.corners[0]
    whole = ("starts", "source", "target", "lanes", "cells", "status")
    return {
        **{name: _packed(getattr(streets, name), "i4") for name in whole},
        "points": _packed(streets.points - corner, "f4"),
        "junctions": _packed(streets.junctions - corner, "f4"),
        "outer": _packed(streets.outer, "f4"),
        "corner": corner.tolist(),
        "size": (streets.corners[1] - corner).tolist(),
        "side": streets.side,
        "laneWidths": streets.lane_widths,
        "vehicleLength": streets.vehicle_length,
        "isTorus": streets.is_torus,
        "hasWalls": streets.has_walls,
        "names": streets.names,
        "credit": streets.credit,
    }


def _vehicles(recording: Any, track: Track) -> dict[str, Any]:
    """Trip by trip, each position is a byte: the cells moved, or _JUMP for the next of `jumps`."""
    table, rows, frames = recording.trips, recording.trajectories, frames_of(recording)
    trip = pd.Index(table["trip"]).get_indexer(rows["trip"])
    frame = (rows["step"].to_numpy() - frames.start) // frames.step
    order = np.argsort(trip * len(frames) + frame, kind="stable")
    counts = np.bincount(trip[trip >= 0], minlength=len(table))
    counts = counts[shown := np.flatnonzero(counts)]
    first, last = frame[order[counts.cumsum() - counts]], frame[order[counts.cumsum() - 1]]
    is_whole = counts.sum() == len(rows) and (last - first + 1 == counts).all()
    require(is_whole, "a replay needs the tables as they were recorded, but some rows are missing")

    cells = track.cells[order]
    moves = np.diff(cells, prepend=0)
    is_jump = (moves < 0) | (moves >= _JUMP)
    return {
        "moves": _packed(np.where(is_jump, _JUMP, moves), "u1"),
        "jumps": _packed(cells[is_jump], "i4"),
        "trips": {
            "first": _packed(first, "i4"),
            "count": _packed(counts, "i4"),
            **_trips(table.iloc[shown], [column[shown] for column in track.trips]),
        },
    }


def _trips(table: pd.DataFrame, more: list[Array]) -> dict[str, Any]:
    origin, destination, locked, in_ring = more
    ids = table["id"].tolist()
    names = zip(ids, table["name"], strict=True) if "name" in table else ()
    return {
        "id": _packed(ids, "f8"),
        "names": {id: name for id, name in names if name != str(id)},
        "driver": _packed(pd.Index(DRIVERS).get_indexer(pd.Index(table["driver"])), "u1"),
        **{name: _packed(table[name].fillna(NONE), "f8") for name in ("started", "ended")},
        "tenthsOfFreeTime": _packed((10 * table["relative_trip_time"]).round().fillna(NONE), "f4"),
        "origin": _packed(origin, "i4"),
        "destination": _packed(destination, "i4"),
        "locked": _packed(locked, "f8"),
        "inRing": _packed(in_ring, "u1"),
    }


def _timelines(timelines: list[Timeline]) -> dict[str, Any]:
    links, places, offsets, ends, states = zip(*timelines, strict=True) if timelines else [()] * 5
    return {
        "link": _packed(links, "i4"),
        "place": _packed(places, "i4"),
        "offset": _packed(offsets, "f8"),
        "count": _packed(list(map(len, ends)), "i4"),
        "ends": _packed(np.concatenate([[], *ends]), "f8"),
        "states": _packed(np.concatenate([[], *states]), "u1"),
    }


def _series(series: pd.DataFrame, every: int, track: Track) -> dict[str, Any]:
    """The speed is that of all vehicle-steps in the window, and NaN if there were none."""
    rows = max(round(track.window / every), 1)
    spent, moves = (
        column.rolling(rows, min_periods=1).sum()
        for column in (series["density"], series["density"] * series["mean_speed"].fillna(0))
    )
    speed = (moves / spent.where(spent > 1e-12)).clip(lower=0) * track.speed_unit[1]
    return {
        **{name: _packed(series[name], "f8") for name in ("step", "arrived", "waiting")},
        "speed": _packed(speed, "f4"),
    }
