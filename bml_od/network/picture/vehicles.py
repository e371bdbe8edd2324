"""Draws the vehicles in their lanes: as specks from afar, then as dots, and as cars from near."""

from typing import Any

import numpy as np
import pygame
from pygame import Surface

from bml_od.network.picture.camera import MapCamera
from bml_od.network.picture.lanes import Lanes, Poses
from bml_od.network.picture.sprites import stamp_all, vehicle_sprite
from bml_od.network.watching.snapshot import Snapshot
from bml_od.traffic.drivers import KINDS
from bml_od.viewer import theme
from bml_od.viewer.options import Colouring
from bml_od.viewer.pen import rounded_box

_LENGTH, _WIDTH, _DOT = 0.64, 0.64, 0.8  # as shares of a cell, of a lane, and of a lane
_DOTS_FROM = 2.5  # pixels a lane
_GLINT = 0.45
_MINUTES = (2, 5, 10, 20)


def key_of(colouring: Colouring) -> dict[str, theme.Colour]:
    """The colours, by what they mean. The last is for locked vehicles."""
    if colouring == "driver":
        key = {f"{kind.name}: {kind.habit}": theme.DRIVERS[kind.name] for kind in KINDS}
    elif colouring == "motion":
        key = {"moving": theme.MOVING, "waiting": theme.WAITING}
    else:
        labels = [f"under {_MINUTES[0]} minutes", *(f"{limit}+" for limit in _MINUTES)]
        key = dict(zip(labels, theme.AGES, strict=True))
    return key | {"locked": theme.RING if colouring == "time" else theme.PHASES["global-jam"]}


def size_of(camera: MapCamera, metres_per_cell: float) -> tuple[int, int]:
    """A vehicle's length and width, in pixels."""
    length, width = _LENGTH * metres_per_cell * camera.per_metre, _WIDTH * camera.lane_pixels
    width = min(width, 0.6 * length) if camera.is_close else _DOT * camera.lane_pixels
    return max(2, round(length)), max(2, round(width))


def poses_in_sight(
    camera: MapCamera, lanes: Lanes, snapshot: Snapshot, glide: float
) -> tuple[Any, Poses]:
    """The rows of the vehicles that can be seen, and their poses in pixels within `rect`."""
    margin = 2 * camera.lane_pixels * lanes.bands.lanes.max() + 30 * camera.per_metre
    one, other = (camera.on_the_screen(corner) for corner in lanes.bands.boxes)
    low, high = np.minimum(one, other) - margin, np.maximum(one, other) + margin
    is_near = ((high > 0) & (low < camera.rect.size)).all(axis=2).any(axis=0)
    rows = np.flatnonzero(is_near[snapshot.places.link] | is_near[snapshot.before.link])
    now = snapshot.places.only(rows)
    if are_specks(camera):  # a step is about a pixel
        poses = Poses(lanes.points_at(now.link, lanes.along(now), now.lane), np.zeros(len(rows)))
    else:
        poses = (
            lanes.gliding(snapshot.before.only(rows), now, glide) if glide < 1 else lanes.poses(now)
        )
    seen, pixels = camera.in_sight(poses.point, margin)
    return rows[seen], Poses(pixels, poses.heading[seen])


def draw_vehicles(
    surface: Surface,
    camera: MapCamera,
    snapshot: Snapshot,
    in_sight: tuple[Any, Poses],
    colouring: Colouring,
    scenario: Any,
) -> None:
    (rows, (pixels, headings)), colours = in_sight, list(key_of(colouring).values())
    shades = _shades_of(snapshot, colouring, scenario.seconds_per_step)
    shades = np.where(snapshot.is_locked, len(colours) - 1, shades)[rows]
    length, width = size_of(camera, scenario.metres_per_cell)

    def sprite(shade: int, angle: int) -> Surface:
        if camera.is_close:
            return vehicle_sprite(length, width, colours[shade], angle)
        return rounded_box((width, width), colours[shade], width // 2)

    if not are_specks(camera):
        stamp_all(surface, sprite, shades, headings * camera.is_close, pixels)
    else:
        seen = camera.sees(*pixels.T)
        across, down = pixels[seen].astype(int).T
        palette = np.array([surface.map_rgb(colour) for colour in colours], np.uint32)
        pygame.surfarray.pixels2d(surface)[across, down] = palette[shades[seen]]


def draw_glints(surface: Surface, camera: MapCamera, pixels: Any) -> None:
    """From very far, each vehicle only brightens its pixel, so that the link's colour shows."""
    across, down = pixels[camera.sees(*pixels.T)].astype(int).T
    image = pygame.surfarray.pixels3d(surface)
    image[across, down] = image[across, down] * (1 - _GLINT) + np.multiply(theme.TEXT, _GLINT)


def are_specks(camera: MapCamera) -> bool:
    return camera.lane_pixels < _DOTS_FROM


def _shades_of(snapshot: Snapshot, colouring: Colouring, seconds_per_step: float) -> Any:
    """For each vehicle, the position of its colour in the key."""
    if colouring == "time":
        return np.searchsorted(_MINUTES, snapshot.age * seconds_per_step / 60, "right")
    return (snapshot.driver if colouring == "driver" else snapshot.stood).astype(int)
