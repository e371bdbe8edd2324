"""Which runs a sweep consists of, and the seed of each."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any, Generic, NamedTuple, TypeVar

from bml_od.compiled.threads import Checkpoint, carry_on
from bml_od.messages.errors import InputError, require, show
from bml_od.rules.setting import check_names, dotted, rules_among, setting_named
from bml_od.settings.declaring import Checked, between, says
from bml_od.sweeps.axes import MAX_RUNS, axis_of, listed
from bml_od.sweeps.model import Model, Outcome, digest_of

SEEDS = 10**11


@dataclass(frozen=True, kw_only=True)
class Effort(Checked):
    """How much a sweep computes, and on how many cores."""

    replicates: Annotated[
        int, between(1, MAX_RUNS, "Runs at each point, with different seeds.")
    ] = 10
    boundary_runs: Annotated[
        int,
        between(0, MAX_RUNS, "Runs for each transition search, if the density is swept."),
    ] = 0
    paired: Annotated[bool, says("Give a replicate the same seed at every point.")] = False
    workers: Annotated[int | None, between(1, 1024, "Threads. If unset, one per core.")] = None


Point = TypeVar("Point", bound=Model)
Key = tuple[tuple[Any, ...], int]
"""What tells runs apart: a point's key, and the replicate."""


class Run(NamedTuple):
    point: Model
    replicate: int
    paired: bool = False

    @property
    def key(self) -> Key:
        return self.point.key, self.replicate

    @property
    def seed(self) -> int:
        """It has at most 11 digits, since spreadsheets save longer numbers rounded."""
        digest = digest_of(self.point.settings["seed"]) if self.paired else self.point.digest
        return (digest + self.replicate) % SEEDS

    def carry_out(self, checkpoint: Checkpoint = carry_on) -> Outcome:
        """Gives its row of the table of runs."""
        measures, notes = self.point.simulate(self.seed, checkpoint)
        cells = self.point.cells | {"seed": self.seed, "base_seed": self.point.settings["seed"]}
        return (*cells.values(), self.replicate, *measures), notes


class Plan(Generic[Point]):
    """Every combination of the axes' values, `replicates` times. Checked whole when made."""

    def __init__(
        self,
        model: type[Point],
        fixed: Mapping[str, Any],
        axes: Mapping[str, Any],
        replicates: int = Effort.replicates,
        boundary_runs: int = 0,
        paired: bool = False,
    ) -> None:
        if not isinstance(axes, Mapping):
            raise InputError(f'axes = {show(axes)} must be like {{"density": [0.1, 0.2]}}')
        rules = {name: model.SETTINGS[name] for name in rules_among(model.SETTINGS)}
        fixed = {**fixed, **{n: s.check(fixed[n]) for n, s in rules.items() if n in fixed}}
        axes = {**axes, **{n: axis_of(s, axes[n]) for n, s in rules.items() if n in axes}}
        self.rules = [r for n in rules for r in axes.get(n, [fixed.get(n)]) if r]
        check_names(self.rules)
        self.model = model = model.with_parameters(dotted(self.rules))
        settings = [setting_named(name, model.SETTINGS) for name in axes]
        given = {s.name: axis_of(s, axis) for s, axis in zip(settings, axes.values(), strict=True)}
        self._sizes = {name: len(axis) for name, axis in given.items()}
        # A parameter is held at its rule's value, unless the rule itself is an axis.
        held = dict(dotted(fixed[name] for name in rules if name in fixed and name not in axes))
        held |= {setting_named(n, model.SETTINGS).name: v for n, v in fixed.items()}
        self.fixed = {name: value for name, value in held.items() if name not in given}
        effort = Effort(replicates=replicates, boundary_runs=boundary_runs, paired=paired)
        self.replicates, self.paired = effort.replicates, effort.paired
        self.boundary_runs = effort.boundary_runs if model.SEARCHED in axes else 0
        points = math.prod(self._sizes.values())
        if points * self.replicates + self._searches * self.boundary_runs > MAX_RUNS:
            raise InputError(f"{self}; the limit is {MAX_RUNS:,}", *axes, "replicates")
        values = {s.name: listed(s, given[s.name]) for s in settings}
        self.fixed, self.axes = model.completed(self.fixed, values)
        firsts = self.fixed | {name: values[0] for name, values in self.axes.items()}
        unknown = [n for n in firsts if n not in model.SETTINGS]  # to a rule that lacks its code
        self.lay_out(model.with_parameters((name, firsts[name]) for name in unknown))
        are_distinct = not self.rules or len({point.key for point in self.points}) == points
        require(are_distinct, "two points have the same rule and parameters; list each once")

    def lay_out(self, model: type[Point]) -> None:
        """Its points. It is done again for a folder whose other runs have more parameters."""
        self.model = model
        self.points = [
            self._point(dict(zip(self.axes, values, strict=True)))
            for values in product(*self.axes.values())
        ]

    def prepare(self) -> None:
        for point in self.points:
            point.prepare()

    def _point(self, swept: dict[str, Any]) -> Point:
        try:
            self.model.check_axes(settings := self.fixed | swept, swept)
            return self.model(settings)
        except InputError as error:
            at_fault = [f"{key} = {show(swept[key])}" for key in error.keys[1:] if key in swept]
            at_fault = [each for each in at_fault if each not in str(error)]
            where = f"with {' and '.join(at_fault)}, " if at_fault else ""
            raise InputError(f"{where}{error}", *error.keys) from None

    def __str__(self) -> str:
        factors = [f"{size:,} of {name}" for name, size in self._sizes.items()]
        runs = math.prod(self._sizes.values()) * self.replicates
        text = " × ".join(
            [*factors, f"{self.replicates:,} {'paired ' * self.paired}replicates = {runs:,} runs"]
        )
        more = self._searches * self.boundary_runs
        return f"{text}, and up to {more:,} more to find the boundary" if more else text

    def __len__(self) -> int:
        return len(self.points) * self.replicates

    def __iter__(self) -> Iterator[Run]:
        """Point by point, and the last axis changes fastest."""
        return (Run(point, n, self.paired) for point in self.points for n in range(self.replicates))

    def working_order(self) -> Iterator[Run]:
        """One replicate of every point, then the next.

        So the pace is even, which makes the time remaining true, and a sweep that is stopped
        early still covers the whole diagram.
        """
        groups: dict[Hashable, list[Point]] = {}
        for point in self.points:
            groups.setdefault(point.shared_setup, []).append(point)
        for points in groups.values():
            yield from (Run(p, n, self.paired) for n in range(self.replicates) for p in points)

    @property
    def _searches(self) -> int:
        return math.prod(size for name, size in self._sizes.items() if name != self.model.SEARCHED)


Keep = Callable[[Run, Outcome], None]


Runner = Callable[[Sequence[Run], Keep, Callable[[], None]], None]
"""Does the runs, and keeps each. It calls its last argument often, and however it ends."""
