"""`network.commute`"""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from threading import Lock
from typing import Any

import pandas as pd

from bml_od.compiled.threads import Checkpoint, in_background
from bml_od.messages.errors import require, show
from bml_od.messages.notes import counted, note
from bml_od.messages.progress import progress_of
from bml_od.network.commuting.folder import FILES, write_days, write_figure
from bml_od.network.commuting.learning import Lesson, days_of, on_the_gap
from bml_od.network.commuting.options import USUAL_COMMUTERS, Learning, check_commute, kinds_in
from bml_od.network.commuting.results import CommuteResults
from bml_od.network.export import new_folder
from bml_od.network.scenario.notes import note_ignored_settings
from bml_od.network.scenario.settings import Scenario
from bml_od.traffic.caveats import missed_rows
from bml_od.traffic.run_length import RunLength

_SECONDS_TO_FINISH_WRITING = 0.5


def commute(
    scenario: Scenario,
    days: int = Learning.days,
    steps: int = 3600,
    *,
    warmup: int = 0,
    commuters: str | Sequence[str] = USUAL_COMMUTERS,
    commuter_share: float = Learning.commuter_share,
    interval: int = Learning.interval,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> CommuteResults:
    """Run the same trips day after day, while the drivers learn which routes are fastest.

    docs/commuters.md describes the method. After Ctrl-C, the `KeyboardInterrupt` has the finished
    days as its attribute `learnt`, which is None if there are none.

    Args:
        scenario: It needs `demand` or `trips`. Routes that it gives are those of day 0.
        days: The number of days, which count from 0.
        steps: The measured steps of a day.
        warmup: Steps before measuring starts. Trips that depart in them also learn.
        commuters: The kinds of driver who learn: "static", "dynamic" or "custom". Informed drivers
            ignore routes, so they cannot.
        commuter_share: The share of those drivers who learn. The rest keep their routes.
        interval: The steps for which commuters remember one time per link.
        out: A folder for the days, their figure, the learnt trips and a config that runs them.
        progress: Whether to show progress on stderr.

    >>> from bml_od import network
    >>> city = network.Scenario(demand=[("x0y0", "x2y2", 400)], incidents=[("x0y0-east", 100)])
    >>> learnt = network.commute(city, days=12, steps=900)
    >>> hours = learnt.days["vehicle_hours"]
    >>> bool(hours.iloc[-1] < hours.iloc[0] / 2)
    True
    """
    length = RunLength(warmup=warmup, steps=steps)
    learning = Learning(days=days, commuter_share=commuter_share, interval=interval)
    kinds = kinds_in(commuters)
    check_commute(scenario, length, learning)
    require(isinstance(out, str | os.PathLike | None), f"out = {show(out)} must be a folder's path")
    folder = None if out is None else Path(out)
    rows: list[dict[str, Any]] = []
    latest: list[Lesson] = []  # only one, since each has a whole table of trips
    writing = Lock()

    def learn(checkpoint: Checkpoint) -> None:
        for lesson in days_of(scenario, length, learning, kinds, checkpoint):
            with writing:
                checkpoint()
                if folder:
                    write_days(folder, [*rows, lesson.row], lesson.scenario, length)
                rows.append(lesson.row)
                latest[:] = [lesson]

    def results() -> CommuteResults:
        row, scenario, _ = latest[0]
        return CommuteResults(days=pd.DataFrame(rows[: row["day"] + 1]), scenario=scenario)

    with new_folder(folder, FILES) if folder else nullcontext():
        note_ignored_settings([scenario])
        for text in missed_rows(scenario, 0, length.measured(), is_whole=True):
            note(text)
        try:
            with progress_of(learning.days, "days", progress) as show_progress:
                in_background(learn, tick=lambda: show_progress(len(rows)))
            if folder:
                write_figure(folder, results())
        except KeyboardInterrupt as interrupt:
            if writing.acquire(timeout=_SECONDS_TO_FINISH_WRITING):
                writing.release()
            interrupt.learnt = results() if latest else None  # type: ignore[attr-defined]
            if latest:
                where = folder or "this exception's attribute `learnt`"
                interrupt.add_note(f"Kept {counted(len(rows), 'finished day')} in {where}.")
            raise
    for text in (*latest[0].notes, *on_the_gap(rows)):
        note(text)
    return results()
