"""Draws the vehicles: as gliding shapes from near, and as pixels of an array from afar."""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pygame
from numpy.typing import NDArray
from pygame import Surface

from bml_od.lattice.picture.camera import GridCamera, by_lane, cell_length, lane_positions
from bml_od.lattice.picture.colouring import key_of, shades_of
from bml_od.lattice.picture.pane import Pane
from bml_od.lattice.snapshot import IN_RING, LOCKED, UNLOCKED, Places
from bml_od.viewer import theme
from bml_od.viewer.camera import Floats, around
from bml_od.viewer.options import Colouring
from bml_od.viewer.pen import smooth

_ANGLES_PER_TURN = 6  # of a quarter circle
_SIZES = 4  # through which a vehicle grows as its trip starts
_AT_ONCE = 16_384  # vehicles. Larger arrays would be fresh memory in every frame, which is slow

# Outlines in cell lengths, facing east.
_BODY = [(-0.44, -0.29), (0.14, -0.29), (0.46, 0), (0.14, 0.29), (-0.44, 0.29)]
_GROUND = [(-0.53, -0.41), (0.53, -0.41), (0.53, 0.41), (-0.53, 0.41)]
_CROSS = [((-0.22, -0.15), (0.08, 0.15)), ((-0.22, 0.15), (0.08, -0.15))]


class Poses(NamedTuple):
    """The vehicles in sight, part of the way through a step."""

    chosen: NDArray[np.intp]
    """Their indices in the snapshot."""
    across: Floats
    down: Floats
    heading: Floats
    size: Floats


def poses_of(camera: GridCamera, pane: Pane) -> Poses:
    watch, glide, snapshot = pane.watch, pane.glide, pane.watch.snapshot
    seen = np.flatnonzero(camera.sees(*camera.project_places(snapshot.places), 2 * camera.scale))
    is_new = (snapshot.age[seen] == 0) & watch.has_stepped
    now = before = snapshot.places.only(seen)
    if glide < 1 and camera.is_close:
        pairs: Any = zip(now, watch.came_from(snapshot.id[seen]), strict=True)
        before = Places(*(np.where(is_new, here, there) for here, there in pairs))
    ends = lane_positions(now, watch.grid), lane_positions(before, watch.grid), watch.grid[:2]
    x, y = (at + (1 - glide) * around(was - at, lap) for at, was, lap in zip(*ends, strict=True))
    heading = now.heading + (1 - glide) * around(before.heading.astype(int) - now.heading, 4)
    return Poses(seen, *camera.project(x, y), heading, np.where(is_new, glide, 1))


def draw_vehicles(
    surface: Surface, camera: GridCamera, pane: Pane, colouring: Colouring, heat_map: bool
) -> None:
    if camera.is_close:
        _draw_shapes(surface, camera, pane, colouring)
    else:
        _draw_pixels(surface, camera, pane, colouring, only_rings=heat_map)


def _draw_shapes(surface: Surface, camera: GridCamera, pane: Pane, colouring: Colouring) -> None:
    poses = poses_of(camera, pane)
    colours = list(key_of(pane, colouring).values())
    length = round(camera.scale * cell_length(camera.grid.spacing) * 2) / 2
    half, snapshot = _sprite_side(length) // 2, pane.watch.snapshot
    columns = [
        shades_of(pane, colouring)[poses.chosen],
        np.rint(poses.heading * _ANGLES_PER_TURN) % (4 * _ANGLES_PER_TURN),
        np.ceil(poses.size * _SIZES).clip(1),
        np.where(snapshot.stood | (pane.glide == 1), snapshot.lock, UNLOCKED)[poses.chosen],
        np.rint(poses.across) - half,
        np.rint(poses.down) - half,
    ]
    surface.blits(
        [
            (vehicle_sprite(length, colours[shade], angle, size, lock), (x, y))
            for shade, angle, size, lock, x, y in np.array(columns, int).T.tolist()
        ],
        False,
    )


def _sprite_side(length: float) -> int:
    return 2 * math.ceil(0.56 * length)


@theme.cached(2048)
def vehicle_sprite(
    length: float, colour: theme.Colour, angle: int = 0, size: int = _SIZES, lock: int = UNLOCKED
) -> Surface:
    """A locked vehicle is crossed out, on red ground; one in the ring stands out more."""
    side = _sprite_side(length)
    radians = angle / _ANGLES_PER_TURN * math.pi / 2
    cosine, sine = math.cos(radians), math.sin(radians)
    ground = theme.RING if lock == IN_RING else theme.LOCKED
    # White lines would make a locked vehicle paler than one that moves.
    ink = ground if theme.NAME == "light" else theme.BACKGROUND

    def draw(large: Surface, zoom: int) -> None:
        def placed(outline: object, scale: float = 1) -> list[list[float]]:
            turned = np.array(outline) @ [[cosine, -sine], [-sine, -cosine]]
            points: list[list[float]] = ((turned * scale * length + side / 2) * zoom - 0.5).tolist()
            return points

        if lock:
            pygame.draw.polygon(large, ground, placed(_GROUND))
            pygame.draw.polygon(large, ink, placed(_BODY))
        pygame.draw.polygon(large, colour, placed(_BODY, 0.87 if lock else size / _SIZES))
        if lock == LOCKED:
            for stroke in _CROSS:
                width = round(0.11 * length * zoom)
                pygame.draw.lines(large, ink, False, placed(stroke), width)

    return smooth((side, side), ground if lock else colour, draw)


def _draw_pixels(
    surface: Surface, camera: GridCamera, pane: Pane, colouring: Colouring, only_rings: bool
) -> None:
    dot, watch = max(1, round(0.7 * camera.scale)), pane.watch
    if not only_rings:  # from afar, the vehicles would hide the heat map
        colours = [*key_of(pane, colouring).values(), theme.LOCKED]
        shades = shades_of(pane, colouring)
        if watch.locked_count:
            shades = np.where(watch.snapshot.lock, len(colours) - 1, shades)
        palette = np.array([surface.map_rgb(colour) for colour in colours]).astype(np.uint32)
        _plot(surface, camera, watch.snapshot.places, palette.take(shades), dot)
    if watch.locked_count:
        ring = watch.snapshot.places.only(np.flatnonzero(watch.snapshot.lock == IN_RING))
        marked = np.full(len(ring.x), surface.map_rgb(theme.RING)).astype(np.uint32)
        _plot(surface, camera, ring, marked, max(dot, 2))


def _plot(
    surface: Surface, camera: GridCamera, places: Places, colours: NDArray[np.uint32], dot: int
) -> None:
    across, down = (at - (dot - 1) / 2 for at in camera.project_lanes())
    if camera.zoom > 1:
        seen = np.flatnonzero(camera.sees(*by_lane(places, across, down)))
        places, colours = places.only(seen), colours[seen]
    width, height = surface.get_size()
    columns = across.astype(np.intp).clip(0, max(0, width - dot))
    rows = down.astype(np.intp).clip(0, max(0, height - dot))
    pixels = pygame.surfarray.pixels2d(surface)
    for first in range(0, len(colours), _AT_ONCE):
        part = slice(first, first + _AT_ONCE)
        x, y = by_lane(Places(places.x[part], places.y[part], places.heading[part]), columns, rows)
        for right, lower in product(range(min(dot, width)), range(min(dot, height))):
            pixels[right:, lower:][x, y] = colours[part]
