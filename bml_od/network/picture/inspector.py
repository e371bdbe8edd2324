"""The vehicle that was clicked: its path, route and destination on the map, and its card."""

from collections.abc import Iterable
from itertools import pairwise
from textwrap import shorten
from typing import Any

import numpy as np
from pygame import Surface

from bml_od.network.bands import Floats
from bml_od.network.picture.camera import MapCamera
from bml_od.network.picture.lanes import Lanes, Poses
from bml_od.network.watching.journey import Journey
from bml_od.network.watching.watch import Watch
from bml_od.viewer import theme
from bml_od.viewer.curves import stroke
from bml_od.viewer.pen import Pen, circle

_LEAST_REACH = 12  # pixels within which a click always finds a vehicle


def nearest(camera: MapCamera, pixels: Floats, position: tuple[int, int]) -> int | None:
    """The row of the pixel that is nearest to a point of the window, if one is near."""
    distances = np.hypot(*(pixels + camera.rect.topleft - position).T)
    is_near = len(distances) and distances.min() <= max(6 * camera.per_metre, _LEAST_REACH)
    return int(distances.argmin()) if is_near and camera.rect.collidepoint(position) else None


def draw_lines(
    surface: Surface, camera: MapCamera, lanes: Lanes, watch: Watch, journey: Journey
) -> None:
    def line_of(link: int, start: float | None = None, end: float | None = None) -> Floats:
        start, end = (
            lanes.start[link] if start is None else start,
            lanes.end[link] if end is None else end,
        )
        return lanes.line(link, start, end, (lanes.bands.lanes[link] - 1) / 2)

    snapshot, (link, *onward) = watch.snapshot, journey.route
    here = float(lanes.along(snapshot.places.only(snapshot.id == journey.id))[0])
    width = max(2, min(0.3 * camera.lane_pixels, 6))
    path = [*map(line_of, journey.path), line_of(link, end=here)]
    route = [line_of(link, start=here), *map(line_of, onward)]
    for lines, colour in (path, theme.PATH), (route, theme.ROUTE):
        for lap in camera.on_the_screen(_joined(lanes, lines)):
            is_seen = camera.sees(lap[:, 0], lap[:, 1], margin=max(camera.rect.size))
            legs = (leg for leg, seen in zip(pairwise(lap.tolist()), is_seen, strict=False) if seen)
            stroke(surface, colour, legs, width)
    if journey.has_a_goal:
        for at in camera.in_sight(route[-1][-1:], _LEAST_REACH)[1]:
            _draw_goal(surface, at, max(8, camera.lane_pixels))


def _joined(lanes: Lanes, lines: Iterable[Floats]) -> Floats:
    """On a torus, a line goes on beyond the edge."""
    points = np.concatenate(list(lines))
    legs = lanes.bands.shortest(np.diff(points, axis=0))
    return np.asarray(points[0] + np.r_[np.zeros((1, 2)), legs.cumsum(axis=0)])


def _draw_goal(surface: Surface, at: Any, radius: float) -> None:
    circle(surface, theme.ROUTE, at, radius, max(2, round(radius / 5)))
    circle(surface, theme.ROUTE, at, radius / 2.5)


def draw_marks(surface: Surface, ids: Any, poses: Poses, length: int, journey: Journey) -> None:
    """`ids` and `poses` are those of the vehicles in sight."""
    radius, line = max(7, 0.75 * length), max(2, length // 12)
    marks = [(id, theme.RED, 0.85) for id in journey.blockers]
    for id, colour, size in [*marks, (journey.id, theme.TEXT, 1.1)]:
        for at in poses.point[ids == id]:
            circle(surface, theme.BACKGROUND, at, size * radius + 1, line + 2)
            circle(surface, colour, at, size * radius, line)


def draw_card(pen: Pen, watch: Watch, journey: Journey) -> None:
    scenario, links = watch.simulation.scenario, watch.topology.links
    own, last = (
        shorten(links["name"][link] or links["link"][link], 60, placeholder="…")
        for link in (journey.route[0], journey.route[-1])
    )
    seconds = (watch.simulation.time - journey.started) * scenario.seconds_per_step
    state = f"Waits for {journey.waits_for}" if journey.waits_for else f"{journey.kmh:.0f} km/h"
    lines = [f"On {own}", f"To {last}" if journey.has_a_goal else "It turns at random"]
    lines += [f"Under way for {seconds // 60:,.0f} min {seconds % 60:.0f} s", state]
    pen.text(f"Vehicle {journey.id:,}, {journey.driver}", 0, 10, bold=True)
    for index, line in enumerate(lines):
        pen.text(line, 20, 31 + 18 * index, size=pen.size_to_fit(line, 194, 12))
    _draw_goal(pen.surface, pen.point(7, 49), 6 * pen.unit)
    pen.box(pen.rect(0, 65.5, 14, 3), theme.PATH, 1)
    if journey.blockers:
        circle(pen.surface, theme.RED, pen.point(7, 85), 6 * pen.unit, pen.pixels(1.5))
    if watch.snapshot.is_locked[watch.snapshot.id == journey.id].any():
        pen.text("Locked", 20, 103, theme.PHASES["global-jam"], 12, bold=True)
