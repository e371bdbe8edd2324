"""`bml_od.classic.Simulation`"""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bml_od.classic.lattice import Cells, Lattice
from bml_od.classic.settings import Result, Scenario
from bml_od.lattice.scenario.run_length import ANY_STEPS, RunLength
from bml_od.messages.errors import require, show

if TYPE_CHECKING:
    from bml_od.classic.picture import Cars
    from bml_od.viewer.notebook import Animation
    from bml_od.viewer.options import Options

_DEFAULT = Scenario()


class Simulation:
    """The cars of a classic scenario, from step 0 on.

    With `cells`, an array like the attribute of that name, those cars start. They then give the
    size, the density and the share that is eastbound.

    >>> from bml_od import classic
    >>> sim = classic.Simulation(cells=[[1, 2, 0], [0, 0, 0]])
    >>> sim.step(2)
    >>> sim.cells.tolist()
    [[0, 1, 0], [0, 2, 0]]
    """

    def __init__(self, scenario: Scenario = _DEFAULT, cells: ArrayLike | None = None) -> None:
        is_ours = isinstance(scenario, Scenario)
        require(is_ours, f"scenario = {show(scenario)} must be a classic.Scenario")
        self._lattice = Lattice(scenario, cells)

    def __repr__(self) -> str:
        return f"<classic.Simulation at step {self.time} of {self.scenario!r}>"

    @property
    def scenario(self) -> Scenario:
        """Its settings."""
        return self._lattice.scenario

    @property
    def time(self) -> int:
        """The number of steps taken so far."""
        return self._lattice.time

    @property
    def gridlock_step(self) -> int | None:
        """The step from which no car can ever move, once that step has been taken."""
        return self._lattice.gridlock_step

    @property
    def cells(self) -> Cells:
        """A new array [y, x]: 0 empty, 1 eastbound, 2 northbound."""
        lattice = self._lattice
        return lattice.cells_at(np.arange(lattice.width), np.arange(lattice.height))

    def step(self, steps: int = 1) -> None:
        """Advance without measuring."""
        self._lattice.advance(ANY_STEPS.check(steps))

    def run(self, steps: int = RunLength.steps, warmup: int = 0) -> Result:
        """From the present state, advance by `warmup` steps, then measure over `steps`."""
        return self._lattice.run(RunLength(steps=steps, warmup=warmup))

    def copy(self) -> Self:
        """An independent simulation that goes on exactly as this one would."""
        twin = type(self).__new__(type(self))
        twin._lattice = self._lattice.copy()
        return twin

    __copy__ = copy

    def animate(self, steps: int = 200, **options: Any) -> "Animation":
        """A film of the next steps, for a notebook. The simulation itself does not advance."""
        from bml_od.viewer.notebook import animation_of

        return animation_of(self.copy(), steps, options)

    def _repr_png_(self) -> bytes:
        from bml_od.viewer.notebook import picture_of

        return picture_of(self)

    def _on_stage(self, options: "Options", is_live: bool) -> "Cars":
        from bml_od.classic.picture import Cars

        return Cars(self, options, is_live)
