"""Doing runs on this machine's cores. cluster.py has the other kind of Runner."""

from collections.abc import Callable, Sequence

from bml_od.compiled.threads import cores, in_threads
from bml_od.sweeps.model import Outcome
from bml_od.sweeps.plan import Run

Keep = Callable[[Run, Outcome], None]
Runner = Callable[[Sequence[Run], Keep, Callable[[], None]], None]
"""Does the runs, and keeps each. It calls its last argument often, and however it ends."""


def on_threads(workers: int | None) -> Runner:
    def runner(runs: Sequence[Run], keep: Keep, tick: Callable[[], None]) -> None:
        threads = min(workers or cores(), len(runs))
        in_threads(lambda run, check: keep(run, run.carry_out(check)), runs, threads, tick)

    return runner
