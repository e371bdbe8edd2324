"""Doing runs on this machine's cores. cluster.py has the other kind of Runner."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Any

from bml_od.compiled.threads import Checkpoint, cores, in_threads
from bml_od.lattice.simulation import begin, run_with_caveats
from bml_od.simulation import Simulation
from bml_od.sweeps.plan import Run
from bml_od.sweeps.table import Row, row_of

Control = tuple[Any, int]
"""The arguments of `Simulation.control`."""
Outcome = tuple[Row, list[str]]
"""A run's row, and the notes on it."""
Keep = Callable[[Run, Outcome], None]
Runner = Callable[[Sequence[Run], Keep, Callable[[], None]], None]
"""Does the runs, and keeps each. It calls its last argument often, and however it ends."""


def simulate(
    run: Run, checkpoint: Checkpoint = lambda: None, control: Control | None = None
) -> Outcome:
    simulation = begin(Simulation, run.scenario, checkpoint)
    if control and run.point.scenario.signals == "manual":
        simulation.control(*deepcopy(control))  # so that no run sees another's state
    result, caveats = run_with_caveats(simulation, run.point.length, checkpoint)
    return row_of(run, result), caveats


def on_threads(workers: int | None, control: Control | None = None) -> Runner:
    def runner(runs: Sequence[Run], keep: Keep, tick: Callable[[], None]) -> None:
        threads = min(workers or cores(), len(runs))
        in_threads(lambda run, check: keep(run, simulate(run, check, control)), runs, threads, tick)

    return runner
