"""What to simulate, and for how long."""

from dataclasses import dataclass
from typing import Annotated, Any

from bml_od.errors import InputError, show
from bml_od.files.table.frame import is_frame
from bml_od.lattice.checks import check_together
from bml_od.lattice.declarations import Settings
from bml_od.lattice.derived import grid_of
from bml_od.lattice.grid import MAX_STEPS, Grid
from bml_od.settings import Checked, between


@dataclass(frozen=True, kw_only=True)
class Scenario(Settings):
    """The streets, traffic and rules of a simulation. docs/settings.md lists the fields.

    A scenario is checked when it is made. Vary one with `dataclasses.replace`.
    """

    def __post_init__(self) -> None:
        if getattr(self.offsets, "ndim", 0) == 2 and not is_frame(self.offsets):
            object.__setattr__(self, "offsets", _offsets_by_crossing(self))
        super().__post_init__()
        check_together(self)


@dataclass(frozen=True, kw_only=True)
class RunLength(Checked):
    """How long a run lasts."""

    warmup: Annotated[int, between(0, MAX_STEPS, "Steps before measuring starts.")] = 500
    steps: Annotated[int, between(1, MAX_STEPS, "Steps that are measured.")] = 2000


def check_scenario(scenario: object) -> None:
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario = {show(scenario)} must be a Scenario")


def _offsets_by_crossing(scenario: Scenario) -> list[tuple[int, int, Any]]:
    """The rows for an array that is laid out like the phases."""
    sizes = {name: getattr(scenario, name) for name in Grid._fields}
    grid, shape = grid_of(Scenario(**sizes, density=0)), scenario.offsets.shape
    if shape != (grid.rows, grid.columns):
        raise InputError(f"offsets has the shape {shape}; it must be {grid.rows, grid.columns}")
    return [
        (column * grid.spacing, row * grid.spacing, offset)
        for row, offsets in enumerate(scenario.offsets.tolist())
        for column, offset in enumerate(offsets)
    ]
