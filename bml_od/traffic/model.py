"""What a traffic model brings, so that the commands, the figures and the viewer work with it."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from copy import copy, deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

from bml_od.compiled.threads import Checkpoint, carry_on
from bml_od.files.output import FORMATS
from bml_od.messages.errors import InputError, require
from bml_od.rules.setting import folded
from bml_od.settings.declaring import settings_of
from bml_od.sweeps.model import Model, Outcome
from bml_od.traffic.measures import LOCK_STEPS, MEASURES, PHASES, PHYSICAL
from bml_od.traffic.report import plain_report
from bml_od.traffic.run_files import RunFiles
from bml_od.traffic.run_length import RunLength
from bml_od.traffic.signals import note_unsteered_signals, rules_in_use
from bml_od.traffic.simulation import run_with_caveats

if TYPE_CHECKING:
    from bml_od.traffic.agents.view import AgentView

SUMMARY, BOUNDARY = "summary.csv", "boundary.csv"
FIGURES = (
    *("phase-diagram", "speed", "spread", "flow", "throughput", "relative-trip-time", "waiting"),
    *("vehicle-hours", "gridlock", "lifetime", "survival", "boundary"),
)
IN_PHYSICAL_UNITS = dict(zip(("mean_speed", "flow", "throughput"), PHYSICAL, strict=True))
_NOT_FLOATS: Any = {"waiting": int, "detected": str, "phase": PHASES}
_Scenario = TypeVar("_Scenario")


class TrafficModel(Model):
    """A subclass under `@register` is a member of the family. An instance is one point of a sweep.

    It must set NAME, TITLE and SCENARIO, and define `start`, `stage` and `capacity`. All else has
    a default. Import numba and pygame only inside the methods, so that `--help` stays fast.

    A *simulation* of the model is any object with `scenario`, `time`, `step(steps)` and
    `run(steps, warmup)`. The last returns a dataclass with the MEASURES.
    """

    TITLE: ClassVar[str]
    """For messages, as in "the classic lattice"."""
    SCENARIO: ClassVar[Any]
    """A frozen, `Checked` dataclass of its settings, among them `density` and `seed`."""
    TABLE: ClassVar[str]
    """The table of a config that holds the scenario. By default it is the NAME."""
    MEASURES: ClassVar = {"mean_speed": float, "flow": float, "gridlock_step": int, "phase": PHASES}
    """It may add to these."""
    OFTEN_MISSING: ClassVar[tuple[str, ...]] = ("gridlock_step",)
    ALWAYS_STORED: ClassVar[tuple[str, ...]] = ("seed", "warmup", "steps")

    SCHEDULES: ClassVar[tuple[str, ...]] = ()
    """The tables that replace the random trips, and so the density."""

    MAIN_SETTINGS: ClassVar[tuple[str, ...]] = ("density",)
    """A figure always names these, and uses them if the sweep has too few axes."""
    LABELS: ClassVar[dict[str, str]] = {}
    """What a figure calls a setting, if its name is not enough."""
    FOLLOWERS: ClassVar[dict[str, tuple[str, ...]]] = {}
    """For a setting, the others that change with it while they are unset."""
    USUAL_FIGURES: ClassVar[tuple[str, ...]] = FIGURES
    """A sweep draws these, where it has something to show in them."""
    SHOWN_AS: ClassVar[dict[str, str]] = {}
    """For a measure, the one that those figures show in its place, as in other units."""
    WITHOUT_TRIPS: ClassVar[tuple[str, ...]] = ()
    """While one of these settings is set, vehicles have no destination."""

    MAP_CAVEATS: ClassVar[dict[str, str]] = {}
    """A note for each setting that a flag may change, where a map has given the run's length."""

    FILES: ClassVar[type[RunFiles]] = RunFiles
    """What `bml-od run` can write."""
    UNUSED_VIEW_OPTIONS: ClassVar[tuple[str, ...]] = ()
    SIDE_BY_SIDE: ClassVar = False
    """Whether its stage can show two simulations."""
    FILMS_EVERY_STEP: ClassVar = True
    HAS_REPLAYS: ClassVar = False
    """Whether it defines `write_replay`."""

    OLDER_TABLES_HAVE: ClassVar[str] = ""
    """The column by which to recognise its tables from before the column `model`."""
    ADDED_SETTINGS: ClassVar[tuple[str, ...]] = ()
    """Those that a DataFrame of its first release lacks."""

    LEAST = 0
    OUTPUTS = (SUMMARY, BOUNDARY, *(f"{name}.{format}" for name in FIGURES for format in FORMATS))
    SEARCHED = "density"

    def __init_subclass__(cls) -> None:
        if "SCENARIO" in vars(cls):
            cls.SETTINGS = settings_of(cls.SCENARIO, RunLength)
            cls.TABLE = vars(cls).get("TABLE", cls.NAME)

    def __init__(self, settings: Mapping[str, Any]) -> None:
        rest = folded(settings, self.SETTINGS)
        length = {name: rest.pop(name) for name in settings_of(RunLength) if name in rest}
        self.scenario = self.SCENARIO(**rest)
        self.length = RunLength(**length)
        self.settings = vars(self.scenario) | vars(self.length)

    @classmethod
    @abstractmethod
    def start(cls, scenario: Any, checkpoint: Checkpoint = carry_on) -> Any:
        """A simulation at step 0. It gives no notes."""

    @classmethod
    @abstractmethod
    def stage(cls, simulations: list[Any], options: Any, is_live: bool) -> Any:
        """A `Stage` of the viewer. If it `is_live`, all that it may need is compiled first."""

    @property
    @abstractmethod
    def capacity(self) -> tuple[int, float]:
        """The number of places that the density divides by, and the highest density."""

    @classmethod
    def write_replay(
        cls, simulations: list[Any], options: Any, path: Path, words: Sequence[str]
    ) -> None:
        """Advances one simulation or two, and writes their steps as an HTML file."""
        raise InputError(f"{path}: {cls.TITLE} has no replays; record a GIF instead")

    @classmethod
    def opens(cls, path: Path) -> bool:
        """Whether it takes this file or folder in place of a config, as a map."""
        return False

    @classmethod
    def config_in(cls, path: Path, side: str | None) -> dict[str, dict[str, Any]]:
        """The tables of the config that such a file stands for."""
        raise NotImplementedError

    def usual_axes(self, wanted: Callable[[str], bool], checkpoint: Checkpoint) -> dict[str, Any]:
        """Those of the `wanted` settings that a sweep of such a file varies, with their values."""
        return {}

    @classmethod
    def resume(cls, path: Path, changes: Mapping[str, Any]) -> Any:
        """The simulation of a saved state, with these settings changed."""
        raise InputError(f"{path}: {cls.TITLE} has no saved states")

    @classmethod
    def run(
        cls,
        simulation: Any,
        length: RunLength,
        checkpoint: Checkpoint,
        observers: Sequence[Any] = (),
    ) -> tuple[Any, list[str]]:
        """Returns the result and the notes on it. The `observers` are those of its FILES."""
        return simulation.run(length.steps, length.warmup), []

    @classmethod
    def reporter(cls, simulation: Any, length: RunLength) -> Callable[[Any], list[str]]:
        """Called before `bml-od run` runs. It gives what turns the result into lines of text."""
        return lambda result: plain_report(cls.TITLE, simulation.scenario, length, vars(result))

    def simulate(self, seed: int, checkpoint: Checkpoint) -> Outcome:
        simulation = self.start(with_seed(self.scenario, seed), checkpoint)
        result, notes = self.run(simulation, self.length, checkpoint)
        return self.row_of(result), notes

    def row_of(self, result: Any) -> list[Any]:
        """Its MEASURES, each as one cell."""
        values = map(vars(result).__getitem__, self.MEASURES)
        return ["|".join(map(str, v)) or None if type(v) is tuple else v for v in values]

    @classmethod
    def check_axes(cls, settings: Mapping[str, Any], axes: Collection[str]) -> None:
        for table in filter(settings.get, cls.SCHEDULES):
            for name in cls.SETTINGS.keys() & axes:
                if cls.SETTINGS[name].needs is cls.SETTINGS["density"].needs:
                    raise InputError(
                        f"{name} cannot be swept with {table}. Fix it, such as with --density 0"
                        + ", and sweep demand_scale instead" * (table == "demand"),
                        name,
                    )

    @classmethod
    def set_controller(cls, points: Sequence[Self], controller: Any, every: int) -> None:
        """Gives the points of a sweep the user's controller of signals."""
        raise InputError(f'a controller needs signals = "manual", which {cls.TITLE} does not have')

    @classmethod
    def agent_view(cls) -> "type[AgentView]":
        """What the environments of `bml_od.rl` see of it."""
        raise InputError(f"{cls.TITLE} has no signals that an agent could set")

    @classmethod
    def check_side_by_side(cls, count: int) -> None:
        require(count < 2 or cls.SIDE_BY_SIDE, f"{cls.TITLE} cannot be shown side by side")

    @classmethod
    def usual_values(cls, row: Any) -> dict[str, Any]:
        """The values that a caption leaves out, given a row of a table."""
        return cls.defaults()

    @classmethod
    def note_on_scenarios(cls, scenarios: Sequence[Any]) -> None:
        """Before they run, as for a setting that all of them ignore."""

    @classmethod
    def note_on_sweep(cls, points: Sequence[Self]) -> None:
        cls.note_on_scenarios([point.scenario for point in points])


class DriversModel(TrafficModel):
    """One whose simulation is `Simulated`: its drivers make trips, and its runs may have notes."""

    MEASURES: ClassVar = (
        dict.fromkeys(MEASURES, float) | dict.fromkeys(LOCK_STEPS, int) | _NOT_FLOATS
    )
    OFTEN_MISSING = LOCK_STEPS
    control: tuple[Any, int] | None = None
    """The arguments of `Simulation.control`."""

    def prepare(self) -> None:
        for rule in rules_in_use(self.scenario):
            from bml_od.rules.compiling import call_of

            call_of(rule)

    @classmethod
    def set_controller(cls, points: Sequence[Self], controller: Any, every: int) -> None:
        manual = [point for point in points if point.scenario.signals == "manual"]
        require(manual, 'a controller needs signals = "manual"')
        for point in manual:
            point.control = controller, every

    @classmethod
    def note_on_steering(cls, points: Sequence[Self]) -> None:
        note_unsteered_signals(point.scenario for point in points if not point.control)

    def simulate(self, seed: int, checkpoint: Checkpoint) -> Outcome:
        simulation = self.start(with_seed(self.scenario, seed), checkpoint)
        if self.control:
            simulation.control(*_copy_of(self.control))
        result, caveats = self.run(simulation, self.length, checkpoint)
        return self.row_of(result), caveats

    @classmethod
    def run(
        cls,
        simulation: Any,
        length: RunLength,
        checkpoint: Checkpoint,
        observers: Sequence[Any] = (),
    ) -> tuple[Any, list[str]]:
        return run_with_caveats(simulation, length, checkpoint, observers)


def _copy_of(control: tuple[Any, int]) -> tuple[Any, int]:
    """So that no run sees another's state."""
    try:
        return deepcopy(control)
    except (TypeError, RuntimeError) as error:
        raise InputError(
            f"each run needs its own copy of the controller or policy, but {error}. To have all "
            "runs share it, wrap it in a lambda"
        ) from None


def with_seed(scenario: _Scenario, seed: int) -> _Scenario:
    """`replace` would check every setting again, which slows a sweep of short runs."""
    object.__setattr__(scenario := copy(scenario), "seed", seed)
    return scenario
