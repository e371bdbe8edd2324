"""The OD lattice, as a member of the family of models. numba is imported only for a run."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self

from bml_od.compiled.threads import Checkpoint, carry_on
from bml_od.lattice.run_files import LatticeFiles
from bml_od.lattice.scenario.derived import grid_of, implied, resolved
from bml_od.lattice.scenario.incidents import highest_density
from bml_od.lattice.scenario.notes import (
    note_ignored_settings,
    note_what_follows,
)
from bml_od.lattice.scenario.settings import Scenario
from bml_od.models import register
from bml_od.rules.setting import dotted
from bml_od.traffic.caveats import note_missed_by_all
from bml_od.traffic.drivers import SHARES
from bml_od.traffic.measures import OF_TRAVEL, ON_THE_STREETS, Result
from bml_od.traffic.model import FIGURES, DriversModel
from bml_od.traffic.run_length import RunLength
from bml_od.traffic.signals import note_unsteered_signals

_SMALL_PLAN = 64  # crossings. Thousands of routing tables of this size fit in memory
_NEGLIGIBLE = 0.02  # in a free speed, which is used only to classify the phase


@register
class LatticeModel(DriversModel):
    NAME, TITLE = "lattice", "the OD lattice"
    SCENARIO, TABLE = Scenario, "scenario"
    MAIN_SETTINGS = ("density", "dynamic_share", "signals")
    LABELS: ClassVar = {
        "spacing": "Spacing of crossings (cells)",
        "od": "Trips",
        "od_range": "Range of trips (cells)",
    }
    FOLLOWERS: ClassVar = {"signals": ("keep_clear",), "width": ("height", "od_range")}
    FILES, SIDE_BY_SIDE = LatticeFiles, True
    # Its runs have only two outcomes, which the figure `gridlock` shows.
    USUAL_FIGURES = tuple(name for name in FIGURES if name != "spread")
    HAS_REPLAYS = True
    SCHEDULES = ("demand",)
    ALWAYS_STORED = (
        *("seed", "warmup", "steps", "free_threshold", "jam_threshold"),
        *("detectors", "metres_per_cell"),
    )
    ADDED_WITH_SETTING: ClassVar = {
        f"{measure}_{kind}": (share, 0.0 if measure in ("flow", "throughput") else None)
        for measure in ON_THE_STREETS
        for share, kind in SHARES.items()
    }
    ADDED_LATER = OF_TRAVEL
    ADDED_SETTINGS = (
        *("threads", "edges", "closed_streets", "decision_interval"),
        *("signal_rule", "custom_share", "driver_rule"),
    )
    OLDER_TABLES_HAVE = "dynamic_share"
    scenario: Scenario

    def __init__(self, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        self.settings = resolved(self.scenario) | vars(self.length)
        own = dict(dotted([self.scenario.driver_rule, self.scenario.signal_rule]))
        self.settings |= {name: own.get(name) for name in self.SETTINGS if "." in name}

    @property
    def shared_setup(self) -> Hashable:
        grid = grid_of(self.scenario)
        return grid if grid.closed and grid.crossings > _SMALL_PLAN else None

    @property
    def capacity(self) -> tuple[int, float]:
        grid = grid_of(self.scenario)
        return grid.lane_cells, highest_density(grid, self.scenario.incidents)

    @classmethod
    def usual_values(cls, row: Any) -> dict[str, Any]:
        usual = cls.defaults() | implied(row) | {"detectors": row["detectors"]}
        return usual | ({"respawn": False} if row["demand"] != "none" else {})

    @classmethod
    def start(cls, scenario: Scenario, checkpoint: Checkpoint = carry_on) -> Any:
        from bml_od.lattice.simulation import begin

        return begin(scenario, checkpoint)

    @classmethod
    def resume(cls, path: Path, changes: Mapping[str, Any]) -> Any:
        from bml_od.lattice.simulation import Simulation, resume

        return resume(Simulation, path, changes)

    @classmethod
    def agent_view(cls) -> Any:
        from bml_od.lattice.agents import LatticeView

        return LatticeView

    @classmethod
    def reporter(cls, simulation: Any, length: RunLength) -> Callable[[Result], list[str]]:
        from bml_od.lattice.report import reporter

        return reporter(simulation, length)

    @classmethod
    def stage(cls, simulations: list[Any], options: Any, is_live: bool) -> Any:
        from bml_od.lattice.picture.stage import Cities

        return Cities(simulations, options, is_live)

    @classmethod
    def write_replay(
        cls, simulations: list[Any], options: Any, path: Path, words: Sequence[str]
    ) -> None:
        from bml_od.lattice.recording.replay import size_of
        from bml_od.replay.api import record_replay

        record_replay(simulations, size_of, options, path, words)

    def usual(self) -> dict[str, Any]:
        return self.defaults() | implied(self.scenario)

    @classmethod
    def correction(cls, settings: Mapping[str, Any], measures: Mapping[str, Any]) -> str:
        if settings["demand"] == settings["incidents"] == "none":
            return ""
        from bml_od.lattice.saving.format_1 import corrected_rules, todays_free_speed

        scenario = (point := cls(settings)).scenario
        if rules := corrected_rules(scenario):
            return rules
        if scenario.demand and scenario.signals == "fixed":
            now = todays_free_speed(scenario, point.length.measured())
            is_near = math.isclose(now, measures["free_speed"] or 0, rel_tol=_NEGLIGIBLE)
            if scenario.offsets == "random" or not is_near:
                return "the rule for a demand's free speed, and so its phase, was corrected"
        return ""

    @classmethod
    def note_on_scenarios(cls, scenarios: Sequence[Scenario]) -> None:
        note_ignored_settings(scenarios)
        note_unsteered_signals(scenarios)

    @classmethod
    def note_on_sweep(cls, points: Sequence[Self]) -> None:
        """A setting that is ignored at only some points gets no note: a sweep compares those."""
        note_ignored_settings([point.scenario for point in points])
        note_what_follows([point.scenario for point in points])
        cls.note_on_steering(points)
        note_missed_by_all(points)
