"""`network.optimise_signals`"""

import os
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from bml_od.messages.errors import require, show
from bml_od.messages.notes import note
from bml_od.messages.progress import progress_of
from bml_od.network.export import new_folder
from bml_od.network.scenario.notes import note_ignored_settings
from bml_od.network.scenario.settings import Scenario
from bml_od.network.timing.folder import FILES, RUNS, write_plan, write_table
from bml_od.network.timing.gain import on_actuated
from bml_od.network.timing.optimisation import Optimisation
from bml_od.network.timing.options import Options, check_signals
from bml_od.network.timing.results import TimingResults
from bml_od.traffic.run_length import RunLength


def optimise_signals(
    scenario: Scenario,
    steps: int = 3600,
    *,
    warmup: int = 0,
    budget: int = Options.budget,
    min_green: float = Options.min_green,
    max_cycle: float | None = Options.max_cycle,
    replicates: int = Options.replicates,
    workers: int | None = Options.workers,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> TimingResults:
    """Search the cycles, splits and offsets of the fixed signals for the least vehicle-hours.

    docs/signal-timing.md describes the method. After Ctrl-C, the `KeyboardInterrupt` has the best
    plan so far as its attribute `network`. The gain of that plan has not been measured.

    Args:
        scenario: Its `signals` must be "fixed". The search starts from the plans of its network.
        steps: The measured steps of each run.
        warmup: Steps before measuring starts.
        budget: The number of plans to try. Each takes one run.
        min_green: No green is cut to less than this, in seconds.
        max_cycle: The longest cycle, in seconds. If None, 120 or the longest given cycle.
        replicates: The number of fresh seeds on which the gain is measured.
        workers: The number of threads; if None, one per core. It does not affect the results.
        out: A folder for the new network, its timings, a config, and the programs for SUMO.
        progress: Whether to show progress on stderr.

    >>> from bml_od import network
    >>> city = network.Scenario(network=network.grid(3, 3), demand=[("x0y1", "x2y1", 900)])
    >>> found = network.optimise_signals(city, steps=600, budget=200)
    >>> found.gain_low > 0.3, found.network == city.network
    (True, False)
    """
    length = RunLength(warmup=warmup, steps=steps)
    options = Options(
        budget=budget,
        min_green=min_green,
        max_cycle=max_cycle,
        replicates=replicates,
        workers=workers,
    )
    check_signals(scenario)
    require(isinstance(out, str | os.PathLike | None), f"out = {show(out)} must be a folder's path")
    folder, work = None if out is None else Path(out), Optimisation(scenario, length, options)
    with new_folder(folder, FILES) if folder else nullcontext():
        note_ignored_settings([scenario])
        for text in on_actuated(work.signals):
            note(text)
        try:
            with progress_of(work.runs, "runs", progress) as tell:
                found, notes = work.run(tell)
        except KeyboardInterrupt as interrupt:
            network, timings = work.applied(plan := work.search.best)
            interrupt.network = network  # type: ignore[attr-defined]
            if plan and folder:
                write_plan(folder, replace(scenario, network=network), length, timings)
            where = folder or "this exception's attribute `network`"
            kept = f"The best plan so far is in {where}. Its gain has not been measured."
            interrupt.add_note(kept if plan else "No better plan had been found yet.")
            raise
        if folder:
            write_plan(folder, replace(scenario, network=found.network), length, found.timings)
            write_table(folder / RUNS, found.runs)
    for text in notes:
        note(text)
    return found
