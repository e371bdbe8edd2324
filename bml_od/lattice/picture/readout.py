"""What the screen says of a city: the live measures, the legend, and what is happening."""

import math
from collections.abc import Sequence

import pygame

from bml_od.lattice.picture.closures import arrow_sprite, barrier_sprite
from bml_od.lattice.picture.colouring import key_of
from bml_od.lattice.picture.edges import join_sprite
from bml_od.lattice.picture.pane import Pane
from bml_od.lattice.picture.roadside import mark_sprite
from bml_od.lattice.picture.vehicles import vehicle_sprite
from bml_od.lattice.scenario.derived import grid_of
from bml_od.lattice.scenario.settings import Scenario
from bml_od.lattice.scenario.streets import opposite
from bml_od.lattice.snapshot import BLOCKED, DETECTOR, IN_RING, LOCKED, NARROWED, ORIGIN
from bml_od.viewer import theme
from bml_od.viewer.options import Colouring
from bml_od.viewer.panel.charts import LEFT, TOP, Chart, spell
from bml_od.viewer.panel.city_readout import (
    CHARTS,
    FOOT,
    Curve,
    curves_of,
    draw_measures,
    draw_over_time,
)
from bml_od.viewer.panel.widgets import WIDTH
from bml_od.viewer.pen import Pen, rounded_box
from bml_od.viewer.stage import Legend
from bml_od.viewer.titles import in_words

GLOSSARY = {
    "locked": "it can never move again, unless the rules change",
    "in the ring": "each waits for the next, and they block all the others",
    "red": "this lane must stop",
    "green": "this lane may enter the crossing",
    BLOCKED: "an incident blocks this cell",
    NARROWED: "an incident reduces the capacity here",
    DETECTOR: "it counts the vehicles that pass",
    ORIGIN: "trips start here, with the number waiting",
    "closed": "this street is not on the drivers' map",
    "river": "few streets cross here. It is only a picture of those that are closed",
    "joined edges": "a street that leaves at one edge comes back at the opposite one",
    "none to all standing": "the heat map",
}


def draw_readout(pen: Pen, panes: Sequence[Pane], colours: list[theme.Colour]) -> list[Chart]:
    """Two cities have `colours`. Returns the charts over time."""
    columns = [_numbers_of(pane, is_one_of_two=bool(colours)) for pane in panes]
    draw_measures(pen, panes, columns, colours)
    pen.surface.fill(theme.CONTROL, pen.rect(0, FOOT - 10, WIDTH, 1))
    upper, lower = (pen.moved(0, y) for y in CHARTS)
    if not colours:
        _draw_flow_and_density(lower, panes[0])
        curves = [
            Curve(panes[0], f"mean_speed_{k}", theme.DRIVERS[k]) for k in panes[0].watch.kinds
        ]
        return [draw_over_time(upper, "Speed over time", curves, top=1)]
    return [
        draw_over_time(upper, "Speed over time", curves_of(panes, "mean_speed", colours), top=1),
        draw_over_time(lower, "Trips ended over time", curves_of(panes, "throughput", colours)),
    ]


def draw_settings(pen: Pen, scenario: Scenario, differences: list[str]) -> None:
    for line, words in enumerate(_settings_in_words(scenario, differences)):
        pen.text(words, 0, 10 + 18 * line, theme.MUTED, 12)


def _numbers_of(pane: Pane, is_one_of_two: bool) -> dict[str, str]:
    """By their labels, which are shorter beside two columns."""
    watch, scenario = pane.watch, pane.scenario

    def latest(measure: str) -> float:
        return getattr(watch.readings.latest, measure, math.nan)

    def label(long: str, short: str) -> str:
        return short if is_one_of_two else long

    speeds = {f"Speed, {kind}": f"mean_speed_{kind}" for kind in watch.kinds}
    speeds = {"Speed": "mean_speed"} if is_one_of_two else speeds
    steps = latest("travel_time") / scenario.seconds_per_step
    waiting = sum(watch.snapshot.marks.get(ORIGIN, {}).values())
    outside = {label("Waiting outside", "Outside"): f"{waiting:,}"}
    return {
        **{words: spell(latest(measure)) for words, measure in speeds.items()},
        label("Trip time, in steps", "Trip time"): "–" if math.isnan(steps) else f"{steps:,.0f}",
        label("Trips ended a step", "Trips a step"): spell(latest("throughput")),
        "Arrived": f"{watch.arrived:,}",
        "Vehicles": f"{watch.vehicle_count:,}",
        **(outside if scenario.demand else {}),
        label("Locked forever", "Locked"): f"{watch.locked_count:,}",
    }


def _draw_flow_and_density(pen: Pen, pane: Pane) -> None:
    recent = pane.watch.readings.recent
    highest = max((reading.result.flow for reading in (*recent, *pane.earlier)), default=0)
    top = max(0.3, math.ceil(highest * 10) / 10)
    chart = Chart(pen, "Flow over density", (0, 1), top)
    if not recent:
        return
    free_speed = recent[-1].result.free_speed
    limit = min(1, top / free_speed)
    pygame.draw.aaline(
        pen.surface, theme.MARKING, chart.at(0, 0), chart.at(limit, limit * free_speed)
    )
    if limit < 0.7:
        pen.text("free flow", LEFT + (WIDTH - LEFT) * limit + 3, TOP + 9, theme.MUTED, 11)
    pixels = Pen(pen.surface, 1)
    for _, density, result in pane.earlier:
        pixels.dot(*chart.at(density, result.flow), 2.5 * pen.unit, theme.MUTED)
    trace = [chart.at(density, result.flow) for _, density, result in recent]
    if len(trace) > 1:
        pygame.draw.lines(pen.surface, theme.PATH, False, trace, pen.pixels(2))
    pixels.dot(*trace[-1], 4 * pen.unit, theme.TEXT)


def _settings_in_words(scenario: Scenario, differences: list[str]) -> list[str]:
    """Only those that hold for both cities."""
    grid = grid_of(scenario)
    trips = "open demand" if scenario.demand else f"{scenario.od.upper()} trips"
    signals = (
        f"Signals, cycle {scenario.cycle:,}"
        if scenario.signals == "fixed"
        else in_words(scenario, "signals")
    )
    lines = {
        ("width", "height", "od"): f"{grid.width:,} × {grid.height:,} cells, {trips}",
        ("signals", "cycle"): signals,
    }
    return [words for names, words in lines.items() if not {*names} & {*differences}]


def legend_of(pen: Pen, pane: Pane, colouring: Colouring, heat_map: bool) -> Legend:
    length = 17 * pen.unit
    key = key_of(pane, colouring)
    grid = pane.watch.grid
    if colouring == "driver":
        key = {label: key[label] for label in key if label.partition(":")[0] in pane.watch.kinds}
    plain = next(iter(key.values()))
    marks = {
        "locked": vehicle_sprite(length, plain, lock=LOCKED),
        "in the ring": vehicle_sprite(length, plain, lock=IN_RING),
    }
    if pane.scenario.signals != "none":
        marks |= {"red": _glyph(pen, theme.RED), "green": _glyph(pen, theme.GREEN)}
    if not grid.has_walls:
        marks["joined edges"] = join_sprite(pen)
    if pane.camera.rivers:
        marks["river"] = rounded_box((pen.pixels(14),) * 2, theme.WATER, 1)
    marks |= {kind: mark_sprite(kind, pen.pixels(14)) for kind in pane.watch.snapshot.marks}
    if any(opposite(grid, link) in grid.closed for link in grid.closed):
        marks["closed"] = barrier_sprite(pen.pixels(16))
    if any(opposite(grid, link) not in grid.closed for link in grid.closed):
        marks["one way"] = arrow_sprite(pen.pixels(10), 0)
    if heat_map:
        scale = pygame.surfarray.make_surface(theme.HEAT[:, None])
        marks["none to all standing"] = pygame.transform.scale(scale, pen.rect(0, 0, 44, 11).size)
    return [{label: vehicle_sprite(length, colour) for label, colour in key.items()}, marks]


def _glyph(pen: Pen, colour: theme.Colour) -> pygame.Surface:
    glyph = pygame.Surface(pen.rect(0, 0, 11, 16).size, pygame.SRCALPHA)
    if colour == theme.RED:
        glyph.fill(colour, glyph.get_rect().inflate(-pen.pixels(7), 0))
    else:
        Pen(glyph, pen.unit).text("▶", 5, 7, colour, 13, "center")
    return glyph


def commentary(pane: Pane) -> str:
    """What is going on, for someone who has read no manual."""
    simulation, result = pane.simulation, pane.watch.readings.latest
    ring = theme.RING_IN_WORDS
    if simulation.gridlock_step is not None:
        return f"Gridlock since step {simulation.gridlock_step:,}: all wait on the {ring} ring."
    if pane.watch.locked_count:
        return f"A ring has closed: each vehicle on {ring} waits for the next, for ever."
    if not pane.watch.vehicle_count:
        return "The streets are empty."
    if result and result.phase != "free" and BLOCKED in pane.watch.snapshot.marks:
        return "Queues are forming, and a place is blocked."
    if result and result.phase != "free":
        return "Queues are forming, but they can still clear."
    edges = "" if pane.watch.grid.has_walls else " Streets wrap around."
    return f"Each vehicle drives to its own destination.{edges}"
