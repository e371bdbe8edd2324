"""Draws the ground: blocks, the heat map, roads and signals."""

from functools import lru_cache
from itertools import product

import numpy as np
import pygame
from numpy.typing import NDArray
from pygame import Rect, Surface

from bml_od.lattice.picture.camera import GridCamera, road_width
from bml_od.lattice.picture.closures import city_within, draw_plan
from bml_od.lattice.picture.edges import draw_joins
from bml_od.lattice.picture.pane import Pane
from bml_od.lattice.scenario.grid import EAST, NORTH, SOUTH, STEP_X, STEP_Y, WEST, Grid
from bml_od.viewer import theme
from bml_od.viewer.camera import Floats
from bml_od.viewer.pen import smooth

_HEAT_PIXEL = 4  # the heat map is smooth, so it is computed coarsely and scaled up


class StreetMap:
    def __init__(self) -> None:
        self._view: object = None
        self._roads = Surface((1, 1))

    def draw(self, surface: Surface, camera: GridCamera, pane: Pane, heat_map: bool) -> None:
        if self._view != (view := (camera.view, theme.NAME)):
            self._view, self._roads = view, _draw_roads(camera)
        if heat_map:
            _draw_heat(surface, camera, pane.heat())
        if not heat_map or camera.is_close:
            self._roads.set_colorkey(theme.BLOCK if heat_map else None)
            surface.blit(self._roads, (0, 0))
        if not camera.grid.has_walls:
            draw_joins(surface, camera)


def draw_signals(surface: Surface, camera: GridCamera, pane: Pane) -> None:
    if pane.simulation.scenario.signals == "none" or not camera.is_close:
        return
    road = _road_pixels(camera)
    grid = camera.grid
    across, down = _road_lines(camera)
    x, y = camera.unproject(np.array(across), np.array(down))
    columns, rows = (np.rint(at / grid.spacing).astype(int) for at in (x, y))
    seen = np.ix_(rows % grid.rows, columns % grid.columns)
    phases, lanes = (each[seen].T.ravel().tolist() for each in (pane.phases, _approaches(grid)))
    surface.blits(
        [
            (_signal_sprite(road, phase, approaches), (x - road, y - road))
            for (x, y), phase, approaches in zip(product(across, down), phases, lanes, strict=True)
            if phase >= 0  # or it has no signal
        ],
        False,
    )


@lru_cache(maxsize=2)
def _approaches(grid: Grid) -> NDArray[np.uint8]:
    """[row, column]: a bit for each heading on which an open lane leads into the crossing."""
    is_open = np.ones((grid.rows, grid.columns, 4), bool)
    if grid.has_walls:
        is_open[:, 0, EAST] = is_open[:, -1, WEST] = False
        is_open[0, :, NORTH] = is_open[-1, :, SOUTH] = False
        is_open.flat[list(grid.closed)] = False
    return np.packbits(is_open, axis=2, bitorder="little")[:, :, 0]


def _road_pixels(camera: GridCamera) -> int:
    width = road_width(camera.grid.spacing) * camera.scale
    return 2 * round(width / 2) if camera.is_close else max(1, round(width))


def _road_lines(camera: GridCamera) -> tuple[list[int], list[int]]:
    """The pixels at which the middles of the roads in sight lie, across and down."""
    grid, rect, margin = camera.grid, camera.rect, _road_pixels(camera)
    x, y = (np.arange(0, side, grid.spacing) for side in (grid.width, grid.height))
    lines = []
    for at, lap, room in zip(camera.project(x, y), camera.laps, rect.size, strict=True):
        # A road on the seam shows at both edges.
        at = np.concatenate([at + laps * lap * camera.scale for laps in (-1, 0, 1)])
        lines.append(np.unique(np.rint(at[(at > -margin) & (at < room + margin)]).astype(int)))
    return lines[0].tolist(), lines[1].tolist()


def _draw_roads(camera: GridCamera) -> Surface:
    surface = Surface(camera.rect.size)
    surface.fill(theme.BLOCK)
    whole, width = surface.get_rect(), _road_pixels(camera)
    whole = whole.clip(city_within(camera)) if camera.grid.has_walls else whole
    columns, rows = _road_lines(camera)
    colour = theme.blend(theme.BLOCK, theme.ROAD, min(1, 0.3 * camera.scale))
    for x in columns:
        surface.fill(colour, Rect(x - width // 2, whole.top, width, whole.height).clip(whole))
    for y in rows:
        surface.fill(colour, Rect(whole.left, y - width // 2, whole.width, width).clip(whole))
    if camera.is_close:
        line = max(1, width // 30)
        for x in columns:
            surface.fill(
                theme.MARKING, Rect(x - line // 2, whole.top, line, whole.height).clip(whole)
            )
        for y in rows:
            surface.fill(
                theme.MARKING, Rect(whole.left, y - line // 2, whole.width, line).clip(whole)
            )
        for x, y in product(columns, rows):
            surface.fill(colour, Rect(x - width // 2, y - width // 2, width, width).clip(whole))
    if camera.grid.has_walls:
        draw_plan(surface, camera)
    return surface


@theme.cached(64)
def _signal_sprite(road: int, phase: int, approaches: int) -> Surface:
    """Red is a bar across the lane. Green is an arrow at the kerb, so shape tells them apart."""

    def draw(large: Surface, zoom: int) -> None:
        for heading, (east, north) in enumerate(zip(STEP_X, STEP_Y, strict=True)):
            if not approaches >> heading & 1:
                continue
            if phase == heading % 2:
                colour = theme.GREEN
                outline = [(-0.52, 0.7), (-0.86, 0.87), (-0.86, 0.53)]
            else:
                colour = theme.RED
                outline = [(-0.55, 0.02), (-0.44, 0.02), (-0.44, 0.62), (-0.55, 0.62)]
            corners = [
                (1 + ahead * east - left * north, 1 - ahead * north - left * east)
                for ahead, left in outline
            ]
            pygame.draw.polygon(large, colour, (np.array(corners) * road * zoom).tolist())

    return smooth((2 * road, 2 * road), theme.ROAD, draw)


def _draw_heat(surface: Surface, camera: GridCamera, heat: Floats) -> None:
    across, down = (
        np.linspace(0, side, max(2, side // _HEAT_PIXEL)) for side in surface.get_size()
    )
    x, y = camera.unproject(across, down)
    if camera.grid.has_walls:
        x, y = x.clip(0, camera.grid.corner[0]), y.clip(0, camera.grid.corner[1])
    field = _sample(_sample(heat, y / camera.grid.spacing).T, x / camera.grid.spacing)
    shades = (field.clip(0, 1) * (len(theme.HEAT) - 1)).round().astype(np.intp)
    coarse = pygame.surfarray.make_surface(theme.HEAT[shades])
    surface.blit(pygame.transform.smoothscale(coarse, surface.get_size()), (0, 0))


def _sample(rows: Floats, at: Floats) -> Floats:
    """Rows between the given ones, round the torus."""
    below = np.floor(at).astype(np.intp)
    share = (at - below)[:, None]
    share = share * share * (3 - 2 * share)  # eased, so that no creases show along the roads
    sampled: Floats = rows[below % len(rows)] * (1 - share) + rows[(below + 1) % len(rows)] * share
    return sampled
