"""What the screen says: the live measures, the legend, and a line on what is happening."""

import pygame

from bml_od.lattice.scenario.settings import Scenario, grid_of
from bml_od.lattice.snapshot import BLOCKED, IN_RING, LOCKED, ORIGIN
from bml_od.viewer import theme
from bml_od.viewer.city import inspector
from bml_od.viewer.city.colouring import key_of
from bml_od.viewer.city.roadside import mark_sprite
from bml_od.viewer.city.vehicles import vehicle_sprite
from bml_od.viewer.options import Colouring
from bml_od.viewer.panel import charts
from bml_od.viewer.pen import Pen, stamp
from bml_od.viewer.player import Player

WIDTH = 214


def draw_readout(pen: Pen, player: Player, can_click: bool) -> None:
    simulation, result = player.simulation, player.watch.readings.latest
    pen.text(
        f"Step {simulation.time:,}", 0, 12, size=20 if simulation.time < 10**9 else 16, bold=True
    )
    phase = "global-jam" if simulation.gridlock_step is not None else result and result.phase
    name = "gridlock" if simulation.gridlock_step is not None else (phase or "").replace("-", " ")
    pen.text("Phase", 0, 44, theme.MUTED)
    if phase:
        pen.box(pen.rect(WIDTH - 104, 33, 104, 22), theme.PHASES[phase], 11)
        pen.text(name, WIDTH - 52, 44, theme.BACKGROUND, anchor="center", bold=True)

    def live(measure: str) -> str:
        value = getattr(result, measure, None)
        return "–" if value is None or value != value else f"{value:,.2f}"

    rows = [
        *((f"Speed, {k}", live(f"mean_speed_{k}"), theme.DRIVERS[k]) for k in player.watch.kinds),
        ("Trips ended a step", live("throughput"), theme.TEXT),
        ("Vehicles", f"{player.watch.vehicle_count:,}", theme.TEXT),
        ("Locked for good", f"{player.watch.locked_count:,}", theme.TEXT),
    ]
    if simulation.scenario.demand:
        waiting = sum(player.watch.snapshot.marks.get(ORIGIN, {}).values())
        rows.insert(-1, ("Waiting outside", f"{waiting:,}", theme.TEXT))
    for index, (label, value, colour) in enumerate(rows):
        y = 70 + min(22, 100 / (len(rows) - 1)) * index
        pen.text(label, 0, y, theme.MUTED if colour == theme.TEXT else colour)
        pen.text(value, WIDTH, y, colour, 14, "midright", bold=True)

    charts.draw_speeds(pen.moved(0, 186), player)
    charts.draw_flow_and_density(pen.moved(0, 350), player)
    pen.surface.fill(theme.CONTROL, pen.rect(0, 516, WIDTH, 1))
    if player.journey:
        inspector.draw_card(pen.moved(0, 526), player, player.journey)
    elif can_click:
        inspector.draw_invitation(pen.moved(0, 526))
    else:  # a picture has no controls to show its settings
        for line, words in enumerate(_settings_in_words(simulation.scenario)):
            pen.text(words, 0, 536 + 18 * line, theme.MUTED, 12)


def _settings_in_words(scenario: Scenario) -> list[str]:
    grid = grid_of(scenario)
    trips = "open demand" if scenario.demand else f"{scenario.od.upper()} trips"
    words = {"none": "No signals", "fixed": f"Signals, cycle {scenario.cycle:,}"}
    signals = words.get(scenario.signals, f"{scenario.signals.capitalize()} signals")
    return [
        f"{grid.width:,} × {grid.height:,} cells, {trips}",
        signals,
        f"Seed {scenario.seed}",
    ]


def draw_legend(
    pen: Pen, width: float, player: Player, colouring: Colouring, heat_map: bool
) -> None:
    """Two lines, in smaller letters if they would not fit."""
    length = 17 * pen.unit
    key = key_of(player, colouring)
    if colouring == "driver":
        key = {label: key[label] for label in key if label.partition(":")[0] in player.watch.kinds}
    plain = next(iter(key.values()))
    colours = {label: vehicle_sprite(length, colour) for label, colour in key.items()}
    marks = {
        "locked": vehicle_sprite(length, plain, lock=LOCKED),
        "in the ring": vehicle_sprite(length, plain, lock=IN_RING),
    }
    if player.simulation.scenario.signals != "none":
        marks |= {"red": _glyph(pen, theme.RED), "green": _glyph(pen, theme.GREEN)}
    marks |= {kind: mark_sprite(kind, pen.pixels(14)) for kind in player.watch.snapshot.marks}
    if heat_map:
        scale = pygame.surfarray.make_surface(theme.HEAT[:, None])
        marks["none to all standing"] = pygame.transform.scale(scale, pen.rect(0, 0, 44, 11).size)

    for y, line in ((10, colours), (32, marks)):
        symbols = sum(sprite.get_width() / pen.unit + 19 for sprite in line.values())
        size = min(13, max(8, 13 * (width - symbols) / sum(map(pen.width_of, line))))
        x = 0.0
        for label, sprite in line.items():
            room = sprite.get_width() / pen.unit
            stamp(pen.surface, sprite, pen.point(x + room / 2, y))
            x += room + 19 + pen.text(label, x + room + 5, y, theme.MUTED, size)


def _glyph(pen: Pen, colour: theme.Colour) -> pygame.Surface:
    glyph = pygame.Surface(pen.rect(0, 0, 11, 16).size, pygame.SRCALPHA)
    if colour == theme.RED:
        glyph.fill(colour, glyph.get_rect().inflate(-pen.pixels(7), 0))
    else:
        Pen(glyph, pen.unit).text("▶", 5, 7, colour, 13, "center")
    return glyph


def commentary(player: Player) -> str:
    """What is going on, for someone who has read no manual."""
    simulation, result = player.simulation, player.watch.readings.latest
    if simulation.gridlock_step is not None:
        return f"Gridlock since step {simulation.gridlock_step:,}: all wait on the white ring."
    if player.watch.locked_count:
        return "A ring has closed: each vehicle on white waits for the next, for ever."
    if not player.watch.vehicle_count:
        return "The streets are empty."
    if result and result.phase != "free" and BLOCKED in player.watch.snapshot.marks:
        return "Queues are forming, and a place is blocked."
    if result and result.phase != "free":
        return "Queues are forming, but they can still clear."
    return "Each vehicle drives to a destination of its own. Streets wrap round."
