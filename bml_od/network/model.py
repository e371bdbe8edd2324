"""The network model, as a member of the family. numba is imported only for a run."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self

from bml_od.compiled.threads import Checkpoint, carry_on
from bml_od.messages.notes import counted, note
from bml_od.models import register
from bml_od.network.graph.network import topology_of
from bml_od.network.readers.api import reported
from bml_od.network.readers.formats import looks_like_a_map, read_source
from bml_od.network.run_files import NetworkFiles
from bml_od.network.scenario.checks import check_density
from bml_od.network.scenario.layout import layout_of
from bml_od.network.scenario.notes import note_ignored_settings
from bml_od.network.scenario.random_trips import highest_density
from bml_od.network.scenario.schedule import is_scheduled
from bml_od.network.scenario.settings import Scenario, as_rows, resolved
from bml_od.rules.setting import dotted
from bml_od.settings.declaring import settings_of
from bml_od.sweeps.axes import listed
from bml_od.traffic.caveats import note_missed_by_all
from bml_od.traffic.model import FIGURES, IN_PHYSICAL_UNITS, DriversModel
from bml_od.traffic.report import drivers_reporter
from bml_od.traffic.run_length import RunLength
from bml_od.traffic.signals import note_unsteered_signals

_ADDED = (
    *("informed_share", "info_interval", "min_green", "max_green", "sensor_range"),
    *("patience", "platoon_tail", "decision_interval", "signal_rule"),
)
_OF_THE_WAYS = (
    *("network", "closed_links", "metres_per_cell", "seconds_per_step"),
    *("max_destinations", "zones", "demand", "trips"),
)


@register
class NetworkModel(DriversModel):
    NAME, TITLE, SCENARIO, FILES = "network", "the network model", Scenario, NetworkFiles
    MEASURES: ClassVar = DriversModel.MEASURES | {"unroutable": int}
    HAS_REPLAYS = True
    SCHEDULES = ("demand", "trips")
    MAIN_SETTINGS = ("density", "dynamic_share", "network")
    LABELS: ClassVar = {
        "info_interval": "Steps between reports",
        "turning": "Probability of turning",
        "detour_after": "Decisions before a detour",
    }
    USUAL_FIGURES = tuple(name for name in FIGURES if name != "spread")
    SHOWN_AS, WITHOUT_TRIPS = IN_PHYSICAL_UNITS, ("turning",)
    UNUSED_VIEW_OPTIONS, SIDE_BY_SIDE = ("heat_map",), True
    ADDED_SETTINGS = _ADDED
    ALWAYS_STORED = tuple(name for name in settings_of(Scenario, RunLength) if name not in _ADDED)
    MAP_CAVEATS: ClassVar = {
        "trips": "The trips that you give are read on their own. Their time 0 is step 0, and no "
        "option of the configuration applies to them.",
        "seconds_per_step": "The file's times were turned into steps of 1 s. That includes the "
        "length of the run, and the end of a demand, so these now stand for other times.",
    }
    scenario: Scenario

    def __init__(self, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        if is_scheduled(self.scenario) and "warmup" not in settings:
            self.length = RunLength(warmup=0, steps=self.length.steps)
        own = dict(dotted([self.scenario.driver_rule, self.scenario.signal_rule]))
        self.settings = resolved(self.scenario) | vars(self.length)
        self.settings |= {name: own.get(name) for name in self.SETTINGS if "." in name}

    @classmethod
    def completed(
        cls, fixed: dict[str, Any], axes: dict[str, list[Any]]
    ) -> tuple[dict[str, Any], dict[str, list[Any]]]:
        """Files of trips are read with the first network and zones. They decide the warm-up."""

        def values(name: str) -> list[Any]:
            setting = cls.SETTINGS[name]
            return axes.get(name) or [setting.check(fixed.get(name, setting.default))]

        fixed, axes = dict(fixed), dict(axes)
        for name in ("network", "zones"):  # once, and not at every point
            fixed |= {name: values(name)[0]} if name in fixed else {}
        for name in cls.SCHEDULES:
            tables = [
                as_rows(each, values("network")[0], values("zones")[0]) for each in values(name)
            ]
            if name in axes:
                axes[name] = listed(cls.SETTINGS[name], tables)
            elif name in fixed:
                fixed[name] = tables[0]
            if any(tables) and "warmup" not in fixed | axes:
                fixed["warmup"] = 0
        return fixed, axes

    @classmethod
    def opens(cls, path: Path) -> bool:
        return looks_like_a_map(path)

    @classmethod
    def config_in(cls, path: Path, side: str | None) -> dict[str, dict[str, Any]]:
        reading = reported(path, read_source(path, side))
        if (config := path / "config.toml").is_file():
            note(f"{path} gives only the streets. To run their trips too, give {config}.")
        settings = {"network": reading.network, **reading.settings}
        length = {"steps": settings.pop("steps")} if "steps" in settings else {}
        return {cls.TABLE: settings, "run": length, "sweep": {"replicates": 5, "paired": True}}

    def usual_axes(self, wanted: Callable[[str], bool], checkpoint: Checkpoint) -> dict[str, Any]:
        from bml_od.network.survey import usual_axes

        return usual_axes(self.scenario, self.length, wanted, checkpoint)

    @property
    def shared_setup(self) -> Hashable:
        """All that the ways depend on."""
        return tuple(self.settings[name] for name in _OF_THE_WAYS)

    @property
    def capacity(self) -> tuple[int, float]:
        return layout_of(self.scenario).lane_cells, highest_density(self.scenario)

    @classmethod
    def usual_values(cls, row: Any) -> dict[str, Any]:
        is_open = any(row[name] != "none" for name in cls.SCHEDULES)
        usual = {"detectors": row["detectors"]} | (
            {"respawn": False, "density": 0} if is_open else {}
        )
        return cls.defaults() | usual

    def prepare(self) -> None:
        check_density(self.scenario)
        super().prepare()

    @classmethod
    def start(cls, scenario: Scenario, checkpoint: Checkpoint = carry_on) -> Any:
        from bml_od.network.simulation import begin

        return begin(scenario, checkpoint)

    @classmethod
    def resume(cls, path: Path, changes: Mapping[str, Any]) -> Any:
        from bml_od.network.simulation import Simulation, resume

        return resume(Simulation, path, changes)

    @classmethod
    def agent_view(cls) -> Any:
        from bml_od.network.agents import NetworkView

        return NetworkView

    @classmethod
    def reporter(cls, simulation: Any, length: RunLength) -> Callable[[Any], list[str]]:
        from bml_od.network.simulation import drivers_in

        scenario = simulation.scenario
        topology = topology_of(scenario.network)
        parts = [counted(len(topology.leaving), "junction"), counted(len(topology.source), "link")]
        parts += [f"{counted(len(scenario.demand), 'row')} of demand"] * bool(scenario.demand)
        parts += [counted(len(scenario.trips), "trip")] * bool(scenario.trips)
        parts += [f"density {scenario.density:g}"] * (not is_scheduled(scenario))
        drivers = drivers_in(simulation)
        return drivers_reporter(
            simulation, length, ", ".join(parts), drivers, is_scheduled(scenario)
        )

    @classmethod
    def stage(cls, simulations: list[Any], options: Any, is_live: bool) -> Any:
        from bml_od.network.picture.stage import Towns

        return Towns(simulations, options, is_live)

    @classmethod
    def write_replay(
        cls, simulations: list[Any], options: Any, path: Path, words: Sequence[str]
    ) -> None:
        from bml_od.network.recording.replay import size_of
        from bml_od.replay.api import record_replay

        record_replay(simulations, size_of, options, path, words)

    @classmethod
    def note_on_scenarios(cls, scenarios: Sequence[Scenario]) -> None:
        note_ignored_settings(scenarios)
        note_unsteered_signals(scenarios)

    @classmethod
    def note_on_sweep(cls, points: Sequence[Self]) -> None:
        note_ignored_settings([point.scenario for point in points])
        cls.note_on_steering(points)
        note_missed_by_all(points)
