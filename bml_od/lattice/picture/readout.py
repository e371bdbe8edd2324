"""What the screen says of a city: the live measures, the legend, and what is happening."""

import math
from collections.abc import Sequence
from weakref import WeakKeyDictionary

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
from bml_od.messages.errors import show
from bml_od.rules.rule import Rule
from bml_od.settings.tables import label_of
from bml_od.traffic.drivers import SHARES
from bml_od.viewer import theme
from bml_od.viewer.options import Colouring
from bml_od.viewer.panel.charts import LEFT, TOP, Chart, draw_phase, draw_step, spell
from bml_od.viewer.panel.widgets import WIDTH
from bml_od.viewer.pen import Pen, rounded_box
from bml_od.viewer.stage import Legend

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
_SECOND_COLUMN = 66
_FIRST_ROW, _LAST_ROW, _CHARTS = 68, 202, (214, 366)
_ARRIVED = WeakKeyDictionary[Pane, tuple[object, int]]()


def draw_readout(pen: Pen, panes: Sequence[Pane], differences: list[str]) -> None:
    draw_step(pen, panes[0].simulation.time)
    pen.text("Phase", 0, 44, theme.MUTED)
    colours = [colour for _, colour in titles_of(panes, differences)] if panes[1:] else [None]
    columns = [_numbers_of(pane, is_one_of_two=len(panes) > 1) for pane in panes]
    labels = max((list(numbers) for numbers in columns), key=len)
    pitch = min(22, (_LAST_ROW - _FIRST_ROW) / len(labels))
    rows = {label: _FIRST_ROW + pitch * index for index, label in enumerate([*labels, "Seed"])}
    size, own_colours = min(13, 0.85 * pitch), {f"Speed, {k}": c for k, c in theme.DRIVERS.items()}
    for label, y in rows.items():
        pen.text(label, 0, y, own_colours.get(label, theme.MUTED), size)
    rights = (WIDTH - _SECOND_COLUMN, WIDTH)[-len(panes) :]
    for pane, numbers, colour, right in zip(panes, columns, colours, rights, strict=True):
        phase = getattr(pane.watch.readings.latest, "phase", None)
        is_gridlock = pane.simulation.gridlock_step is not None
        draw_phase(pen, phase, is_gridlock, right, _SECOND_COLUMN - 3 if colour else 104)
        for label in numbers.keys() & rows:
            text, ink = numbers[label], own_colours.get(label, colour)
            fitting = pen.size_to_fit(text, 0.85 * _SECOND_COLUMN if colour else 90, size)
            pen.text(text, right, rows[label], ink, fitting, "midright", bold=True)
    seeds = " and ".join(dict.fromkeys(str(pane.scenario.seed) for pane in panes))
    pen.text(seeds, WIDTH, rows["Seed"], theme.MUTED, pen.size_to_fit(seeds, 170, size), "midright")
    if len(panes) == 1:
        curves = [(panes[0], f"mean_speed_{k}", theme.DRIVERS[k]) for k in panes[0].watch.kinds]
        _draw_over_time(pen.moved(0, _CHARTS[0]), "Speed over time", curves, 1)
        _draw_flow_and_density(pen.moved(0, _CHARTS[1]), panes[0])
    else:
        titles = {"mean_speed": "Speed", "throughput": "Trips ended"}
        for y, (measure, title) in zip(_CHARTS, titles.items(), strict=True):
            curves = [
                (pane, measure, colour or theme.TEXT)
                for pane, colour in zip(panes, colours, strict=True)
            ]
            highest = max(
                (value for pane in panes for _, value in pane.trace.of(measure)), default=1
            )
            top = max(1, math.ceil(highest)) if measure == "throughput" else 1
            _draw_over_time(pen.moved(0, y), f"{title} over time", curves, top)
    pen.surface.fill(theme.CONTROL, pen.rect(0, 516, WIDTH, 1))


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
        "Arrived": f"{_arrived_in(pane):,}",
        "Vehicles": f"{watch.vehicle_count:,}",
        **(outside if scenario.demand else {}),
        label("Locked forever", "Locked"): f"{watch.locked_count:,}",
    }


def _arrived_in(pane: Pane) -> int:
    """Counted once for each reading, since a census of a large city takes milliseconds."""
    reading = pane.watch.readings.latest or pane.watch.readings
    if pane not in _ARRIVED or _ARRIVED[pane][0] is not reading:
        _ARRIVED[pane] = reading, pane.simulation.census.arrived
    return _ARRIVED[pane][1]


def _draw_over_time(
    pen: Pen, title: str, curves: list[tuple[Pane, str, theme.Colour]], top: float
) -> None:
    first = curves[0][0]
    chart = Chart.over_time(pen, title, first.trace.start, first.simulation.time, top)
    colours = {pane: colour for pane, _, colour in curves}
    locks = [(p.watch.first_lock, colours[p]) for p in colours if p.watch.first_lock is not None]
    for line, (step, colour) in enumerate(locks):
        chart.mark(step, "first lock", line, colour if len(colours) > 1 else None)
    for pane, measure, colour in curves:
        chart.plot(pane.trace.of(measure), colour)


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


def titles_of(panes: Sequence[Pane], differences: list[str]) -> list[tuple[str, theme.Colour]]:
    """For two cities. Each has its drivers' colour, if those are what tells them apart."""
    if differences and set(differences) <= {*SHARES}:
        drivers = [_drivers_in_words(pane.scenario) for pane in panes]
        titles, colours = [title for title, _ in drivers], [colour for _, colour in drivers]
    else:
        titles = [", ".join(_in_words(p.scenario, name) for name in differences) for p in panes]
        colours = []
    return list(
        zip(titles, colours if len({*colours}) > 1 else (theme.PATH, theme.GREEN), strict=True)
    )


def _drivers_in_words(scenario: Scenario) -> tuple[str, theme.Colour]:
    shares = {kind: share for name, kind in SHARES.items() if (share := getattr(scenario, name))}
    kind = max(shares, key=shares.__getitem__, default="static")
    mixture = ", ".join(f"{100 * share:g}% {kind}" for kind, share in shares.items())
    words = kind.capitalize() if shares.get(kind, 1) == 1 else mixture
    return f"{words} drivers", theme.DRIVERS[kind]


def _in_words(scenario: Scenario, name: str) -> str:
    value = getattr(scenario, name)
    if name == "signals":
        return "No signals" if value == "none" else f"{value.capitalize()} signals"
    text = show(value if isinstance(value, Rule) else label_of(value))
    return f"{name} = {text}".replace('"', "")


def _settings_in_words(scenario: Scenario, differences: list[str]) -> list[str]:
    """Only those that hold for both cities."""
    grid = grid_of(scenario)
    trips = "open demand" if scenario.demand else f"{scenario.od.upper()} trips"
    signals = (
        f"Signals, cycle {scenario.cycle:,}"
        if scenario.signals == "fixed"
        else _in_words(scenario, "signals")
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
