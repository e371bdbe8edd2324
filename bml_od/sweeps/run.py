"""Carrying out a plan: only the runs that are missing, and then the search for the boundary."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from bml_od.compiled.jit import require_compiler
from bml_od.messages.errors import InputError
from bml_od.messages.notes import counted, note
from bml_od.messages.progress import progress_if
from bml_od.sweeps.ledger import Ledger
from bml_od.sweeps.plan import Effort, Plan, Point, Run
from bml_od.sweeps.runner import Control, Outcome, Runner, on_threads
from bml_od.sweeps.table import COLUMNS
from bml_od.sweeps.transition import Search

_GRIDLOCK_STEP = list(COLUMNS).index("gridlock_step")


def runner_for(workers: int | None, client: Any, control: Control | None = None) -> Runner:
    if client is None:
        require_compiler()
        return on_threads(Effort(workers=workers).workers, control)
    if workers is not None:
        raise InputError("workers counts threads on this machine; leave it out for a cluster")
    from bml_od.sweeps.cluster import on_cluster

    return on_cluster(client)


def run_plan(plan: Plan, ledger: Ledger, runner: Runner, progress: bool) -> None:
    missing = ledger.missing(plan.working_order())
    with progress_if(progress, len(missing), "runs") as show:
        notes = _complete(missing, ledger, runner, show)
    ledger.finish(plan)
    for text, runs in sorted(notes.items()):
        note(f"In {runs:,} of {counted(len(missing), 'run')}: {text}")


def seek_boundary(
    points: list[Point], budget: int, ledger: Ledger, runner: Runner, progress: bool
) -> list[Search]:
    """A search from each point, along the density. They go in step, to keep all workers busy.

    Given the same outcomes a search asks for the same runs, so it resumes from the ledger.
    """
    searches = [Search(point) for point in points]
    asked: list[Run] = []
    with progress_if(progress, len(points) * budget, "runs in search of the boundary") as show:
        while any(rounds := [search.next_runs(budget) for search in searches]):
            runs = [run for round in rounds for run in round]
            _complete(ledger.missing(runs), ledger, runner, lambda done: show(len(asked) + done))
            asked.extend(runs)
            for search, round in zip(searches, rounds, strict=True):
                locked = [row[_GRIDLOCK_STEP] is not None for row in ledger.rows_of(round)]
                search.learn([run.point.scenario.density for run in round], locked)
    ledger.finish(asked)
    return searches


def _complete(
    runs: list[Run], ledger: Ledger, runner: Runner, show: Callable[[int], None]
) -> Counter[str]:
    """Returns the notes on them."""

    def keep(run: Run, outcome: Outcome) -> None:
        ledger.add(run, outcome[0])
        notes.extend(outcome[1])

    def tick() -> None:
        ledger.save()
        show(len(ledger.new) - before)

    notes: list[str] = []
    before = len(ledger.new)
    if runs:
        runner(runs, keep, tick)
    return Counter(notes)
