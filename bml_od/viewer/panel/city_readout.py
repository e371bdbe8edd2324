"""The parts of a readout that every `CityStage` has: its table, and its charts over time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from bml_od.viewer import theme
from bml_od.viewer.pane import CityPane
from bml_od.viewer.panel.charts import Chart, draw_phase, draw_step
from bml_od.viewer.panel.widgets import WIDTH
from bml_od.viewer.pen import Pen

CHARTS, FOOT = (214, 366), 526
"""Where the charts start, and what stands below them."""
_SECOND_COLUMN = 66
_FIRST_ROW, _LAST_ROW = 68, 202


def draw_measures(
    pen: Pen, panes: Sequence[CityPane], columns: list[dict[str, str]], colours: list[theme.Colour]
) -> None:
    """The step, and for each city its phase and its numbers. Two cities have `colours`."""
    draw_step(pen, panes[0].simulation.time)
    pen.text("Phase", 0, 44, theme.MUTED)
    labels = max((list(numbers) for numbers in columns), key=len)
    pitch = min(22, (_LAST_ROW - _FIRST_ROW) / len(labels))
    rows = {label: _FIRST_ROW + pitch * index for index, label in enumerate([*labels, "Seed"])}
    size, own_colours = min(13, 0.85 * pitch), {f"Speed, {k}": c for k, c in theme.DRIVERS.items()}
    for label, y in rows.items():
        pen.text(label, 0, y, own_colours.get(label, theme.MUTED), size)
    inks: Sequence[theme.Colour | None] = [*colours, None][: len(panes)]
    rights = (WIDTH - _SECOND_COLUMN, WIDTH)[-len(panes) :]
    for pane, numbers, colour, right in zip(panes, columns, inks, rights, strict=True):
        phase, is_gridlock = (
            getattr(pane.watch.latest, "phase", None),
            pane.watch.gridlock_step is not None,
        )
        draw_phase(pen, phase, is_gridlock, right, _SECOND_COLUMN - 3 if colour else 104)
        for label in numbers.keys() & rows:
            text, ink = numbers[label], own_colours.get(label, colour)
            fitting = pen.size_to_fit(text, 0.85 * _SECOND_COLUMN if colour else 90, size)
            pen.text(text, right, rows[label], ink, fitting, "midright", bold=True)
    seeds = " and ".join(dict.fromkeys(str(pane.scenario.seed) for pane in panes))
    pen.text(seeds, WIDTH, rows["Seed"], theme.MUTED, pen.size_to_fit(seeds, 170, size), "midright")


class Curve(NamedTuple):
    pane: CityPane
    measure: str
    colour: theme.Colour


def curves_of(panes: Sequence[CityPane], measure: str, colours: list[theme.Colour]) -> list[Curve]:
    return [Curve(p, measure, c) for p, c in zip(panes, colours or [theme.TEXT], strict=True)]


def draw_over_time(pen: Pen, title: str, curves: list[Curve], top: float | None = None) -> Chart:
    """With the first lock of each city, and the run before in grey."""
    first = curves[0].pane
    end = max(first.simulation.time, *(pane.trace.end for pane, _, _ in curves))
    chart = Chart.over_time(pen, title, first.trace.start, end, top or _top_for(curves))
    for pane, measure, _ in curves:
        chart.plot_earlier(pane.trace, measure)
    colours = {pane: colour for pane, _, colour in curves}
    locks = [(p.watch.first_lock, colours[p]) for p in colours if p.watch.first_lock is not None]
    for line, (step, colour) in enumerate(locks):
        chart.mark(step, "first lock", line, colour if len(colours) > 1 else None)
    for pane, measure, colour in curves:
        chart.plot(pane.trace.of(measure), colour)
    return chart


def _top_for(curves: list[Curve]) -> int:
    """A round number above them all."""
    traces = ((t, c.measure) for c in curves for t in (c.pane.trace, c.pane.trace.earlier) if t)
    highest = max(
        [1, *(value for trace, name in traces for _, value in trace.of(name) if value > 0)]
    )
    unit = 1 if highest < 4 else 2 * 10 ** math.floor(math.log10(highest / 2))
    return int(unit * math.ceil(highest / unit))
