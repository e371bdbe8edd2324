"""What the simulations of the models with drivers have in common."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, cast

from bml_od.compiled.threads import Checkpoint, carry_on
from bml_od.messages.errors import InputError, show
from bml_od.messages.notes import note
from bml_od.traffic.caveats import missed_rows
from bml_od.traffic.measures import Census
from bml_od.traffic.recording import EVERY
from bml_od.traffic.run_length import ANY_STEPS, RunLength
from bml_od.traffic.running import Observer
from bml_od.traffic.signals import check_manual

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_Scenario = TypeVar("_Scenario")
_Result = TypeVar("_Result")


class Simulated(Generic[_Scenario, _Result]):
    """The public face of an engine, which has all the state."""

    _engine: Any
    _noted: set[str]  # each is given once

    @property
    def scenario(self) -> _Scenario:
        """The current settings."""
        return cast(_Scenario, self._engine.scenario)

    @property
    def time(self) -> int:
        """The number of steps taken so far."""
        return int(self._engine.time)

    @property
    def census(self) -> Census:
        """The counts of vehicles since the start: generated, waiting, present and arrived."""
        return Census(*self._engine.census())

    def step(self, steps: int = 1) -> None:
        """Advance without measuring.

        Args:
            steps: The number of steps.
        """
        self._engine.advance(ANY_STEPS.check(steps))

    def run(self, steps: int = RunLength.steps, warmup: int = 0) -> _Result:
        """Advance from the current state, and return the measures.

        Args:
            steps: The number of measured steps.
            warmup: Warm-up steps, before measuring starts.
        """
        return self._run(RunLength(steps=steps, warmup=warmup))

    def _run(self, length: RunLength, observers: Sequence[Observer] = ()) -> _Result:
        missed = missed_rows(self.scenario, self.time, length.measured(self.time), is_whole=False)
        result, caveats = run_with_caveats(self, length, carry_on, observers)
        for text in (*(missed if length.warmup else ()), *caveats):
            if text not in self._noted:
                self._noted.add(text)
                note(text)
        return result

    def _caveats(self, length: RunLength, result: _Result) -> Iterable[str]:
        """On the run that has just ended."""
        return ()

    def control(self, controller: "Callable[[Self], ArrayLike] | None", every: int = 1) -> None:
        """Let a function set the phases of "manual" signals from now on.

        Args:
            controller: Takes the simulation and returns the phases. None removes the controller.
            every: Steps between calls. Each call is made before a step.
        """
        if controller is None:
            self._engine.controller = None
            return
        check_manual(self.scenario)
        if not callable(controller):
            raise InputError(f"controller = {show(controller)} must be a function of a Simulation")
        self._engine.controller = (partial(_ask, type(self), controller), EVERY.check(every))

    def copy(self) -> Self:
        """Return an independent simulation that continues exactly as this one would."""
        return self._of(self._engine.copy())

    __copy__ = copy

    @classmethod
    def _of(cls, engine: Any) -> Self:
        simulation = cls.__new__(cls)
        simulation._engine, simulation._noted = engine, set()
        return simulation


def _ask(kind: Any, controller: Callable[[Any], Any], engine: Any) -> Any:
    return controller(kind._of(engine))


def run_with_caveats(
    simulation: Simulated[Any, _Result],
    length: RunLength,
    checkpoint: Checkpoint = carry_on,
    observers: Sequence[Observer] = (),
) -> tuple[_Result, list[str]]:
    """Like `Simulation.run`, but its notes are handed back."""
    engine = simulation._engine
    engine.checkpoint = checkpoint
    try:
        result = engine.run(length, observers)
    finally:
        engine.checkpoint = carry_on
    return result, list(simulation._caveats(length, result))
