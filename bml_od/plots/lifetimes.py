"""How long runs last: median lifetimes, and the share that has not yet locked against time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bml_od.plots.curves import add_key, draw_curves, styles_of
from bml_od.plots.layout import Dimension, Layout, Panel, evenly, mark_steps, spell
from bml_od.plots.sheet import new_sheet
from bml_od.studies.summary import POINT_COLUMNS, survival
from bml_od.sweeps.statistics import wilson_low

_MAX_CURVES, _MAX_PANELS, _MAX_LIFETIME_CURVES = 6, 3, 4
_LABELS = {"first_lock_step": "Share with no lock", "gridlock_step": "Share not gridlocked"}


def draw_lifetimes(layout: Layout) -> Figure:
    medians, series = [f"median_{measure}" for measure in _LABELS], layout.series
    everything = pd.concat(panel.points for panel in layout.panels)
    if len(series.values) > _MAX_LIFETIME_CURVES:  # their wide bands would merge
        seen = set(everything.dropna(subset=medians[0])[series.column]) or set(series.values)
        values = [value for value in series.values if value in seen]
        series = series._replace(values=evenly(values, _MAX_LIFETIME_CURVES))
    panels = []
    for title, points in layout.panels:
        end = points["warmup"] + points["steps"]
        tops = {f"{m}_high": points[f"{m}_high"].fillna(end)[points[m].notna()] for m in medians}
        panels.append(Panel(title, points.assign(**tops)))
    caption = "no median is shown where most runs never locked, and no band past the runs' end"
    return draw_curves(
        Layout(layout.across, series, panels, f"{layout.caption}; {caption}"), medians
    )


def draw_survival(layout: Layout, runs: pd.DataFrame) -> Figure:
    """Of the points where runs locked, an even choice: more curves could not be told apart."""
    locked = runs.loc[runs["first_lock_step"].notna(), POINT_COLUMNS].drop_duplicates()
    panels = _panels(layout, locked)
    shown = evenly(panels, _MAX_PANELS)
    everything = pd.concat(panel.points for panel in shown)
    found = set(everything[layout.across.column])
    values = [value for value in layout.across.values if value in found]
    series = Dimension(layout.across.name, evenly(values, _MAX_CURVES))
    is_all = len(shown) == len(panels) and series.values == values
    caption = f"{layout.caption}; bands are 95 % intervals; "
    caption += f"{'all' if is_all else 'an even choice of'} the points where a run locked"

    figure, stacks = new_sheet(
        Layout(Dimension("step", []), series, shown, caption), [*_LABELS.values()]
    )
    styles = [style | {"marker": ""} for style in styles_of(series)]
    for panel, stack in zip(shown, stacks, strict=True):
        own = runs.merge(panel.points[POINT_COLUMNS])
        for axes, measure in zip(stack, _LABELS, strict=True):
            for value, style in zip(series.values, styles, strict=True):
                if len(point := own[own[series.column] == value]):
                    _draw_curve(axes, point, measure, style)
            axes.set_ylim(-0.025, 1.03)
            axes.grid()
    longest = (everything["warmup"] + everything["steps"]).max()
    soonest = runs.merge(everything[POINT_COLUMNS])["first_lock_step"].quantile(0.03)
    stacks[0][0].set_xscale("log")
    stacks[0][0].set_xlim(max(soonest / 2, 1), max(longest, 10))
    mark_steps(stacks[0][0].xaxis)
    add_key(figure, series, styles)
    return figure


def _draw_curve(axes: Axes, runs: pd.DataFrame, measure: str, style: dict[str, Any]) -> None:
    steps, share = survival(runs, measure)
    low, high = wilson_low(share, len(runs)), 1 - wilson_low(1 - share, len(runs))
    band: Any = {"step": "post", "color": style["color"], "alpha": 0.1, "linewidth": 0}
    axes.fill_between(steps, low, high, (share < 1) & (np.r_[1, share[:-1]] > 0), **band)
    axes.step(steps, share, where="post", **style)


def _panels(layout: Layout, locked: pd.DataFrame) -> list[Panel]:
    """Here the curves stand for what runs across elsewhere, so the series become panels."""
    series = layout.series
    panels = [
        Panel(
            ", ".join(filter(None, [f"{series.name} = {spell(value)}", title])),
            points[points[series.column] == value].merge(locked),
        )
        for title, points in layout.panels
        for value in series.values
    ]
    return [panel for panel in panels if len(panel.points)]
