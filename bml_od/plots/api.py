"""`bml_od.plot`"""

import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bml_od.lattice.measures import AVERAGED, LOCK_STEPS
from bml_od.lattice.scenario.settings import grid_of
from bml_od.messages.errors import InputError, require, show, suggest
from bml_od.plots.curves import draw_curves, with_runs
from bml_od.plots.layout import Layout
from bml_od.plots.lifetimes import MEDIANS, draw_lifetimes, lay_out_survival
from bml_od.plots.recording import (
    LINK_LABELS,
    draw_flow_density,
    draw_links,
    draw_series,
    draw_space_time,
)
from bml_od.plots.style import house_style
from bml_od.plots.sweep import DRAW, lack_for, layout_for
from bml_od.settings.declaring import settings_of
from bml_od.studies.results import Runs, SweepResults, results_from, with_even_axes
from bml_od.studies.summary import axis_named
from bml_od.sweeps.plan import Effort

if TYPE_CHECKING:
    from bml_od.lattice.recording.tables import Recording

_MOST_PANELS = 24
_CURVES = settings_of(Effort)["replicates"].narrowed(2, 1000, "")
_ALSO_CALLED = {
    "phase": "phase-diagram",
    "transition_density": "boundary",
    "detected": "detector_0",
}
_ALSO_CALLED |= dict(zip(LOCK_STEPS, MEDIANS, strict=True))
_TABLE_OF = {"links": "links", "space-time": "trajectories", "flow-density": "series"}


def plot(
    source: "Runs | Recording",
    figure: str | None = None,
    *,
    ax: Axes | Iterable[Axes] | None = None,
    x: str | None = None,
    by: str | None = None,
    curves: int | None = None,
    street: str | None = None,
) -> Figure:
    """Draw a figure of a sweep or of a recording, and return it. Nothing is written.

    A sweep is a DataFrame of runs, a `SweepResults` or a folder. Its `figure` is
    "phase-diagram" (the default), another of a sweep's figures, or any measure. The setting `x`
    runs across the page, and `by` gives the curves, or the rows of a map. Of many values, an
    even choice gets a curve; `curves` says how many.

    A recording's `figure` is "links" (the default), a map coloured `by` "mean_speed", "flow" or
    "density"; "space-time", of a `street` such as "y=0"; "flow-density"; or any column of its
    series.

    With `ax`, one Axes or one for each panel, it draws there in your own style.

    >>> from bml_od import Scenario, plot, sweep
    >>> runs = sweep(Scenario(), {"density": [0.1, 0.2, 0.3], "dynamic_share": [0, 1]}, 3)
    >>> figure = plot(runs, "throughput", x="density", by="dynamic_share")
    >>> figure.savefig("throughput.pdf")
    """
    require(isinstance(figure, str | None), f"figure = {show(figure)} must be a name")
    charts = _charts_in(ax)
    with nullcontext() if charts else house_style():
        if _is_recording(source):
            _refuse("a recording", x=x, curves=curves)
            return _of_a_recording(source, figure or "links", charts, by, street)
        _refuse("a sweep", street=street)
        curves = replace(_CURVES, name="curves").check(curves)
        return _of_a_sweep(results_from(source), figure or "phase-diagram", charts, x, by, curves)


def _of_a_sweep(
    results: SweepResults,
    name: str,
    charts: Sequence[Axes],
    x: str | None,
    by: str | None,
    curves: int | None,
) -> Figure:
    draw: dict[str, Callable[[Layout], Figure]] = {}
    for measure in map(str, results.summary):
        if measure in MEDIANS:
            draw[measure] = partial(draw_lifetimes, medians=[measure])
        elif f"{measure}_low" in results.summary or measure == "free_speed":
            draw[measure] = partial(draw_curves, measures=[measure])
    name = _known(name, [*DRAW, *draw, *_ALSO_CALLED], "figure or measure")
    name = _known(_ALSO_CALLED.get(name, name), [*DRAW, *draw], "figure or measure")
    require(not (lack := lack_for(name, results)), f'there is no figure "{name}": {lack}')
    x, by = (axis and axis_named(axis, results.runs) for axis in (x, by))
    results = with_even_axes(results)
    require(not x or x != by, f"x and by are both {show(x)}; choose two settings")
    require(
        name != "boundary" or "density" not in (x, by),
        "the boundary is a density; choose other axes",
    )
    layout = layout_for(name, results, x, by)._replace(charts=charts, most_curves=curves)
    if name == "survival":
        layout = lay_out_survival(layout, results.runs)
    if name == "spread":
        layout = with_runs(layout, results.runs)
    require(
        len(layout.panels) <= _MOST_PANELS,
        f"these runs take {len(layout.panels):,} panels; select runs for at most {_MOST_PANELS}",
    )
    return (draw | DRAW)[name](layout)


def _of_a_recording(
    recording: "Recording", name: str, charts: Sequence[Axes], by: str | None, street: str | None
) -> Figure:
    from bml_od.lattice.recording.space_time import space_time_of

    columns = AVERAGED if recording.series is None else recording.series.columns[1:]
    name = "mean_speed" if name == "speed" else name
    name = _known(name, [*_TABLE_OF, *columns], "figure or measure")
    _refuse(show(name), by=name != "links" and by, street=name != "space-time" and street)
    needed = _TABLE_OF.get(name, "series")
    grid = grid_of(recording.scenario)
    table = getattr(recording, needed)
    require(table is not None, f'"{name}" needs the {needed}, which this recording left out')
    if name == "links":
        measure = "mean_speed" if by in (None, "speed") else _known(str(by), LINK_LABELS, "measure")
        return draw_links(table, grid, measure, charts)
    if name == "space-time":
        sampled = recording.steps[-recording.steps[0] % recording.every :: recording.every]
        return draw_space_time(space_time_of(table, sampled, str(street or "y=0"), grid), charts)
    if name == "flow-density":
        return draw_flow_density(table, charts)
    return draw_series(table, name, charts)


def _is_recording(source: object) -> "TypeGuard[Recording]":
    """Without importing numba, which a sweep's figures do not need."""
    tables = sys.modules.get("bml_od.lattice.recording.tables")
    return tables is not None and isinstance(source, tables.Recording)


def _charts_in(ax: Any) -> list[Axes]:
    charts = [] if ax is None else np.ravel(np.array(ax, object)).tolist()
    are_axes = charts and all(isinstance(chart, Axes) for chart in charts)
    require(ax is None or are_axes, f"ax = {show(ax)} must be a matplotlib Axes, or several")
    return charts


def _known(name: str, names: Iterable[str], what: str) -> str:
    """A hyphen and an underscore are alike, unless they tell two names apart."""
    names, wanted = list(dict.fromkeys(names)), name.strip().lower()
    for spelling in (wanted, wanted.replace("_", "-"), wanted.replace("-", "_")):
        if spelling in names:
            return spelling
    raise InputError(f"unknown {what} {show(name)}. {suggest(name, names)}")


def _refuse(what: str, **options: object) -> None:
    for name, value in options.items():
        require(not value, f"{name} means nothing for {what}; leave it out")
