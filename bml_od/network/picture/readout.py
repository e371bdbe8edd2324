"""What the screen says of a network: the live measures, the legend, and what is happening."""

import math
from collections.abc import Sequence

import pygame

from bml_od.messages.notes import counted
from bml_od.network.bands import scale_bar
from bml_od.network.picture.pane import Pane
from bml_od.network.picture.sprites import closure_sprite, light_sprite, vehicle_sprite
from bml_od.network.picture.vehicles import are_specks, key_of
from bml_od.network.scenario.schedule import is_scheduled
from bml_od.network.watching.lights import GREEN, RED, SOME_TURNS
from bml_od.network.watching.watch import Watch
from bml_od.viewer import theme
from bml_od.viewer.joins import dash_sprite
from bml_od.viewer.options import Colouring
from bml_od.viewer.panel.charts import Chart
from bml_od.viewer.panel.city_readout import CHARTS, FOOT, curves_of, draw_measures, draw_over_time
from bml_od.viewer.panel.widgets import WIDTH
from bml_od.viewer.pen import Pen, rounded_box
from bml_od.viewer.stage import Legend

_SPEEDS = "stopped to free"
GLOSSARY = {
    "locked": "it can never move again, unless the rules change",
    "ring": "each vehicle on it waits for the next, and they block all the others",
    "red": "this lane must stop",
    "green": "all turns from this lane may go",
    "some turns": "only some turns from this lane have green",
    "closed": "nobody enters this link, and drivers know it",
    _SPEEDS: "a link's speed in the last minute, as a share of its limit. Unused links are grey",
}
_CHARTS = {"mean_speed_kmh": "Speed over time, km/h", "throughput_veh_h": "Trips ended an hour"}


def commentary(watch: Watch) -> str:
    scenario, phase = watch.simulation.scenario, watch.latest and watch.latest.phase
    if watch.gridlock_step is not None:
        return f"Gridlock since step {watch.gridlock_step:,}: no vehicle can move."
    if watch.locked_count:
        return f"A ring of queues has locked {counted(watch.locked_count, 'vehicle')}."
    if not watch.vehicle_count:
        return "The streets are empty."
    if phase in ("local-jam", "global-jam"):
        return "Queues are forming, but they can still clear."
    edges = " Streets wrap around." * bool(scenario.network.period)
    if scenario.turning is not None:
        return f"Vehicles have no destination, and turn at random.{edges}"
    return f"Each vehicle drives to its own destination.{edges}"


def legend_of(pen: Pen, panes: Sequence[Pane], colouring: Colouring, shows_speeds: bool) -> Legend:
    key, camera, side = key_of(colouring), panes[0].camera, pen.pixels(14)
    if colouring == "driver":
        kinds = {"locked", *(kind for pane in panes for kind in pane.watch.drivers)}
        key = {label: key[label] for label in key if label.split(":")[0] in kinds}
    vehicles = {label: vehicle_sprite(pen.pixels(17), pen.pixels(9), key[label]) for label in key}
    marks = {"ring": rounded_box(pen.rect(0, 0, 18, 8).size, theme.RING, pen.pixels(4))}
    if any(len(pane.watch.lights.link) for pane in panes) and not are_specks(camera):
        states = {"red": RED, "green": GREEN}
        states |= (
            {"some turns": SOME_TURNS} if any(pane.watch.topology.phases for pane in panes) else {}
        )
        marks |= {label: light_sprite(side, state) for label, state in states.items()}
    marks |= {"closed": closure_sprite(side)} if any(p.scenario.closed_links for p in panes) else {}
    marks |= {} if camera.grid.has_walls else {"joined edges": dash_sprite(pen)}
    if shows_speeds and not camera.is_close:
        scale = pygame.surfarray.make_surface(theme.speeds(not are_specks(camera))[:, None])
        speeds = {_SPEEDS: pygame.transform.scale(scale, pen.rect(0, 0, 56, 8).size)}
        vehicles, marks = (speeds, marks) if are_specks(camera) else (vehicles, speeds | marks)
    return [vehicles, marks]


def draw_readout(pen: Pen, panes: Sequence[Pane], colours: list[theme.Colour]) -> list[Chart]:
    """Two cities have `colours`. Returns the charts over time."""
    draw_measures(pen, panes, [_numbers_of(pane.watch, bool(colours)) for pane in panes], colours)
    pen.surface.fill(theme.CONTROL, pen.rect(0, FOOT - 10, WIDTH, 1))
    charts = zip(CHARTS[: 1 + (panes[0].scenario.turning is None)], _CHARTS.items(), strict=False)
    return [
        draw_over_time(pen.moved(0, y), title, curves_of(panes, measure, colours))
        for y, (measure, title) in charts
    ]


def _numbers_of(watch: Watch, is_short: bool) -> dict[str, str]:
    def latest(measure: str) -> float:
        return float(getattr(watch.latest, measure, math.nan))

    scenario, rows = watch.simulation.scenario, [("Speed, km/h", "km/h", latest("mean_speed_kmh"))]
    if scenario.turning is None:
        rows.append(("Trips ended an hour", "Trips/h", latest("throughput_veh_h")))
        rows.append(("Trip time, seconds", "Trip time, s", latest("travel_time")))
        rows.append(("Arrived", "Arrived", watch.readings.arrived))
    rows.append(("Vehicles", "Vehicles", watch.vehicle_count))
    rows += [("Waiting outside", "Outside", latest("waiting"))] * is_scheduled(scenario)
    rows.append(("Locked forever", "Locked", watch.locked_count))
    rows += [("Trips with no route", "No route", watch.unroutable)] * bool(watch.unroutable)
    return {
        short if is_short else label: "–" if math.isnan(number) else f"{number:,.0f}"
        for label, short, number in rows
    }


def draw_settings(pen: Pen, watch: Watch, differences: list[str]) -> float:
    """Only those that hold for both cities. Returns where they end."""
    scenario = watch.simulation.scenario
    minutes, seconds = divmod(int(watch.simulation.time * scenario.seconds_per_step), 60)
    lines = {
        "time": f"Time {minutes // 60:,}:{minutes % 60:02}:{seconds:02}",
        "density": f"Density {scenario.density:.3g}" * (not is_scheduled(scenario)),
        "network": f"Traffic keeps {scenario.network.side}",
    }
    shown = [line for name, line in lines.items() if line and name not in differences]
    for index, line in enumerate(shown):
        pen.text(line, 0, 10 + 18 * index, theme.MUTED, 12)
    return 18 * len(shown)


def draw_margin_notes(pen: Pen, per_metre: float, credit: str) -> None:
    """On the map itself, so that a picture with no panels has them too."""
    width, height = (side / pen.unit for side in pen.surface.get_size())
    metres, label = scale_bar(min(110, width / 4) * pen.unit / per_metre)
    bar = pen.rect(8, height - 9, metres * per_metre / pen.unit, 2)
    pen.veil(pen.rect(0, height - 27, bar.right / pen.unit + 8, 28), theme.BLOCK, 0.85)
    pen.surface.fill(theme.MUTED, bar)
    pen.text(label, 8, height - 19, theme.MUTED, 11)
    if credit:
        size = pen.size_to_fit(credit, width - bar.right / pen.unit - 16, 11)
        room = pen.width_of(credit, size) + 10
        pen.veil(pen.rect(width - room, height - 18, room + 1, 19), theme.BLOCK, 0.85)
        pen.text(credit, width - 5, height - 9, theme.MUTED, size, "midright")
