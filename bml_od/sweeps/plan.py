"""Which runs a sweep consists of, and the seed of each."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Annotated, Any, NamedTuple

from msgspec import Meta

from bml_od.lattice.scenario.idle import missed_rows, note_idle_settings, note_unsteered_signals
from bml_od.lattice.scenario.settings import RunLength, Scenario, implied, resolved
from bml_od.messages.errors import InputError, show
from bml_od.messages.notes import note
from bml_od.settings.declaring import Checked, find_setting, settings_of
from bml_od.settings.tables import label_of, to_twelve_digits
from bml_od.sweeps.axes import MAX_RUNS, axis_of, listed, point_key

SETTINGS = settings_of(Scenario, RunLength)
"""Everything that can be held fixed or swept."""
DEFAULTS = {name: setting.default for name, setting in SETTINGS.items()}

# The seed is a setting too, and the others only watch, label or hasten a run.
NOT_IN_SEED = (
    *("seed", "free_threshold", "jam_threshold"),
    *("detectors", "metres_per_cell", "threads"),
)
_UNUSED_WITH_DEMAND = ("density", "respawn", "od", "od_range")


@dataclass(frozen=True, kw_only=True)
class Effort(Checked):
    """How much a sweep computes, and on how many cores."""

    replicates: Annotated[
        int, Meta(ge=1, le=MAX_RUNS, description="Runs at each point, with different seeds.")
    ] = 10
    boundary_runs: Annotated[
        int,
        Meta(
            ge=0,
            le=MAX_RUNS,
            description="Where the density is swept: runs for each search of the transition.",
        ),
    ] = 0
    workers: (
        Annotated[int, Meta(ge=1, le=1024, description="Threads. Unset: one for each core.")] | None
    ) = None


Key = tuple[tuple[Any, ...], int]
"""What tells runs apart: a point's key, and the replicate."""


@dataclass(frozen=True)
class Point:
    """One combination of settings."""

    scenario: Scenario
    length: RunLength

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Point":
        rest = dict(settings)
        length = {name: rest.pop(name) for name in settings_of(RunLength) if name in rest}
        return cls(Scenario(**rest), RunLength(**length))

    def missed_rows(self) -> Iterator[str]:
        warmup, steps = self.length.warmup, self.length.steps
        return missed_rows(self.scenario, 0, range(warmup, warmup + steps), is_whole=True)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """All of SETTINGS, with the unset ones filled in."""
        return resolved(self.scenario) | vars(self.length)

    @cached_property
    def cells(self) -> tuple[Any, ...]:
        """Those as a table of results has them."""
        return tuple(map(label_of, self.settings.values()))

    @cached_property
    def key(self) -> tuple[Any, ...]:
        return point_key(self.settings.values())

    @cached_property
    def digest(self) -> int:
        """A hash of the base seed and of the scenario's settings that differ from their defaults.

        So other points, other axes and settings added in later versions never change a run.
        """
        defaults = DEFAULTS | implied(self.scenario)
        changed = sorted(
            f"{name}={to_twelve_digits(value)}"
            for name, value in resolved(self.scenario).items()
            if value != defaults[name] and name not in NOT_IN_SEED
        )
        text = " ".join([str(self.scenario.seed), *changed])
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8])


class Run(NamedTuple):
    point: Point
    replicate: int

    @property
    def key(self) -> Key:
        return self.point.key, self.replicate

    @property
    def seed(self) -> int:
        """It has at most 11 digits, since spreadsheets save longer numbers rounded."""
        return (self.point.digest + self.replicate) % 10**11

    @property
    def scenario(self) -> Scenario:
        """The point's scenario, with this run's own seed."""
        scenario = object.__new__(Scenario)  # `replace` would check every setting again
        vars(scenario).update(vars(self.point.scenario), seed=self.seed)
        return scenario


class Plan:
    """Every combination of the axes' values, `replicates` times. Checked whole when made."""

    def __init__(
        self,
        fixed: Mapping[str, Any],
        axes: Mapping[str, Any],
        replicates: int = Effort.replicates,
        boundary_runs: int = 0,
    ) -> None:
        if not isinstance(axes, Mapping):
            raise InputError(f'axes = {show(axes)} must be like {{"density": [0.1, 0.2]}}')
        given = {name: axis_of(find_setting(name, SETTINGS), axes[name]) for name in axes}
        self._sizes = {name: len(axis) for name, axis in given.items()}
        self.fixed = {name: value for name, value in fixed.items() if name not in axes}
        effort = Effort(replicates=replicates, boundary_runs=boundary_runs)
        self.replicates = effort.replicates
        self.boundary_runs = effort.boundary_runs if "density" in axes else 0
        points = math.prod(self._sizes.values())
        if points * self.replicates + self._searches * self.boundary_runs > MAX_RUNS:
            raise InputError(f"{self}; the limit is {MAX_RUNS:,}", *axes, "replicates")
        self.axes = {name: listed(SETTINGS[name], axis) for name, axis in given.items()}
        self.points = [
            self._point(dict(zip(self.axes, values, strict=True)))
            for values in product(*self.axes.values())
        ]

    def _point(self, swept: dict[str, Any]) -> Point:
        try:
            for name in _UNUSED_WITH_DEMAND if (self.fixed | swept).get("demand") else ():
                if name in swept:
                    raise InputError(
                        f"demand leaves no {name} to sweep. Hold it fixed, as by --density 0, and "
                        "sweep demand_scale instead",
                        name,
                    )
            return Point.of(self.fixed | swept)
        except InputError as error:
            at_fault = [f"{key} = {show(swept[key])}" for key in error.keys[1:] if key in swept]
            where = f"with {' and '.join(at_fault)}, " if at_fault else ""
            raise InputError(f"{where}{error}", *error.keys) from None

    def __str__(self) -> str:
        factors = [f"{size:,} of {name}" for name, size in self._sizes.items()]
        runs = math.prod(self._sizes.values()) * self.replicates
        text = " × ".join([*factors, f"{self.replicates:,} replicates = {runs:,} runs"])
        more = self._searches * self.boundary_runs
        return f"{text}, and up to {more:,} more to find the boundary" if more else text

    def __len__(self) -> int:
        return len(self.points) * self.replicates

    def __iter__(self) -> Iterator[Run]:
        """Point by point, and the last axis changes fastest."""
        return (Run(point, n) for point in self.points for n in range(self.replicates))

    def note_what_is_idle(self, has_controller: bool = False) -> None:
        """What holds at some points alone is the very thing that a sweep compares."""
        scenarios = [point.scenario for point in self.points]
        note_idle_settings(scenarios)
        note_unsteered_signals([] if has_controller else scenarios)
        missed = list(self.points[0].missed_rows())
        for point in self.points:
            missed = missed and [text for text in point.missed_rows() if text in missed]
        for text in missed:
            note(text)

    def working_order(self) -> Iterator[Run]:
        """One replicate of every point, then the next.

        So the pace is even, which makes the time remaining true, and a sweep that is stopped
        early still covers the whole diagram.
        """
        return (Run(point, n) for n in range(self.replicates) for point in self.points)

    def boundary_points(self) -> list[Point]:
        """One for each combination of the axes other than the density."""
        first = self.points[0].scenario.density
        return [point for point in self.points if point.scenario.density == first]

    @property
    def _searches(self) -> int:
        return math.prod(size for name, size in self._sizes.items() if name != "density")
