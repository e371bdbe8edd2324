"""A recording, as pandas tables."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bml_od.lattice.engine import Engine
from bml_od.lattice.kernel.state import UNKNOWN
from bml_od.lattice.recording.recorder import Columns, Recorder, Sink
from bml_od.lattice.recording.replay import size_of, track_of
from bml_od.lattice.scenario.settings import Scenario
from bml_od.replay.api import Replayed
from bml_od.replay.limits import Size
from bml_od.replay.track import Track
from bml_od.traffic.drivers import DRIVERS
from bml_od.traffic.measures import AVERAGED, Result
from bml_od.traffic.quantities import HOUR
from bml_od.traffic.recording import TABLES, check_room
from bml_od.traffic.run_length import RunLength
from bml_od.traffic.running import Observer
from bml_od.traffic.signal_log import SignalLog
from bml_od.traffic.signals import are_adaptive

if TYPE_CHECKING:
    import pandas as pd

TRIP_LOG = (
    *("id", "driver", "origin_x", "origin_y", "destination_x", "destination_y"),
    *("started", "ended", "moves", "shortest_way", "relative_trip_time", "depart"),
)
SOMETIMES_UNKNOWN = ("origin_x", "origin_y", "depart")
"""For a trip that was already in progress in a saved state."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Recording(Replayed):
    """The output of `Simulation.record`. A table that was not requested is None.

    The tables are consistent with `result`. docs/recordings.md describes their columns.

    >>> from bml_od import Scenario, Simulation
    >>> recording = Simulation(Scenario(dynamic_share=1)).record(100)
    >>> moves, stood = recording.trips[["moves", "stood"]].sum()
    >>> print(moves / (moves + stood) == recording.result.mean_speed)
    True
    """

    result: Result
    """The measures, as `run` would have given them."""
    trips: "pd.DataFrame | None"
    """A row for each trip that was in progress, finished or not."""
    trajectories: "pd.DataFrame | None"
    """A row for each vehicle, after each step that is a multiple of `every`."""
    links: "pd.DataFrame | None"
    """A row for each link, with its flow, density and mean speed."""
    series: "pd.DataFrame | None"
    """A row of counts and measures for each interval of `every` steps."""
    scenario: Scenario
    """The settings that were in force."""
    steps: range
    """The value of `Simulation.time` after each recorded step."""
    every: int
    """The steps between samples."""
    _last_cells: Any = None
    """The kernel's, from which a replay finds the locked vehicles."""
    _phases: Any = None
    """Those of a SignalLog."""

    def _track(self) -> Track:
        return track_of(self)

    def _size(self) -> Size:
        return size_of(self.scenario)

    def _figure(self, name: str, charts: Any, by: str | None, street: str | None) -> Any:
        from bml_od.lattice.recording.figures import figure_of_recording

        return figure_of_recording(self, name, charts, by, street)


class Collector:
    """Keeps a Recorder's tables in memory, if they fit there."""

    def __init__(
        self, engine: Engine, length: RunLength, every: int, tables: Collection[str]
    ) -> None:
        check_room(_bytes_of(engine, length, every), tables, length.steps)
        self._parts: dict[str, list[Columns]] = {name: [] for name in tables}
        sinks: dict[str, Sink] = {name: parts.append for name, parts in self._parts.items()}
        self.recorder = Recorder(sinks, every)
        is_needed = "trajectories" in tables and are_adaptive(engine.scenario)
        self._signals = [SignalLog(every, Engine.phases)] if is_needed else []
        self.observers: list[Observer] = [self.recorder, *self._signals]

    def fields(self, engine: Engine) -> dict[str, Any]:
        """Those of a Recording that were collected, once the run is over."""
        fields: dict[str, Any] = {name: self.frame(name) for name in TABLES}
        if "trajectories" in self._parts:
            fields["_last_cells"] = engine.traffic.cells.copy()
        return fields | {"_phases": self._signals[0].shown if self._signals else None}

    def frame(self, name: str) -> "pd.DataFrame | None":
        import pandas as pd

        if (parts := self._parts.get(name)) is None:
            return None
        names = ("trip", *TRIP_LOG[:-1], "stood", "depart") if name == "trips" else tuple(parts[0])
        columns = {n: np.concatenate([part.pop(n) for part in parts]) for n in names}
        if name == "trips":
            columns["driver"] = pd.Series(DRIVERS).array.take(columns["driver"])  # type: ignore[assignment]
            for n in SOMETIMES_UNKNOWN:
                if (unknown := columns[n] == UNKNOWN).any():
                    columns[n] = np.where(unknown, np.nan, columns[n])
        return pd.DataFrame(columns, copy=False)


def _bytes_of(engine: Engine, length: RunLength, every: int) -> dict[str, float]:
    """An upper estimate, doubled because joining the parts may need a second copy."""
    scenario, samples = engine.scenario, length.steps // every + 1
    trips = vehicles = float(np.count_nonzero(engine.traffic.cells))
    if scenario.demand:
        trips += _most_to_enter(engine, engine.time + length.warmup + length.steps)
        vehicles = min(trips, len(engine.traffic.vehicles))
    elif scenario.respawn and engine.may_move():
        mean_way = engine.constants.od_range / (1 if engine.constants.roads_in_range else 2)
        mean_way /= 3 if engine.grid.has_walls else 1
        trips += vehicles * length.steps / max(mean_way, 1)
    return {
        "trips": 2 * 8 * (len(TRIP_LOG) + 3) * trips,
        "trajectories": (2 * 32 * vehicles + size_of(scenario).signals) * samples,
        "series": 2 * 8 * (len(AVERAGED) + 6 + len(scenario.detectors)) * samples,
    }


def _most_to_enter(engine: Engine, until: int) -> float:
    """An origin lets in one vehicle a step at most."""
    assert engine.traffic.features
    rows = engine.traffic.features.sources.rows
    asked = rows["rate"] * (np.minimum(rows["end"], until) - rows["start"]).clip(0) / HOUR
    room = rows["ends_origin"].sum() * float(until - engine.time)
    return float(min((asked + 1 - rows["entered"]).clip(0).sum(), room))
