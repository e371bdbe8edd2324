"""Draws a street plan: its walls, its rivers, its closed streets and its one-way arrows."""

import numpy as np
import pygame
from pygame import Rect, Surface

from bml_od.lattice.picture.camera import GridCamera, road_width
from bml_od.lattice.picture.rivers import River, is_cut
from bml_od.lattice.scenario.grid import STEP_X, STEP_Y, closed_crossings
from bml_od.lattice.scenario.streets import opposite
from bml_od.viewer import theme
from bml_od.viewer.pen import smooth, stamp

_ARROW = np.array(
    [(-1, -0.1), (0.3, -0.1), (0.3, -0.42), (1, 0), (0.3, 0.42), (0.3, 0.1), (-1, 0.1)]
)
_WALL_FROM, _WALL_TO = 0.7, 0.92  # in widths of a road, from the middle of the outermost


def city_within(camera: GridCamera, margin: float = 0.5) -> Rect:
    """Up to so many widths of a road beyond the middles of the outermost ones."""
    east, north = camera.grid.corner
    margin *= road_width(camera.grid.spacing)
    return _rect(camera, (-margin, -margin), (east + margin, north + margin))


def lane_of(camera: GridCamera, link: int) -> Rect:
    grid = camera.grid
    heading = link % 4
    half = road_width(camera.grid.spacing) / 2
    end = np.array(divmod(link // 4, grid.columns)[::-1]) * grid.spacing
    ahead, left = (np.array([STEP_X[h % 4], STEP_Y[h % 4]]) for h in (heading, heading + 1))
    return _rect(camera, end - (grid.spacing - half) * ahead, end + half * (left - ahead))


def _rect(camera: GridCamera, one: object, other: object) -> Rect:
    corners = np.transpose(camera.project(*np.array([one, other], float).T)).clip(-30_000, 30_000)
    (left, top), (right, bottom) = np.sort(corners, axis=0).round().astype(int).tolist()
    return Rect(left, top, max(right - left, 1), max(bottom - top, 1))


def draw_plan(surface: Surface, camera: GridCamera) -> None:
    """Over a grid of roads that are all open."""
    grid, whole = camera.grid, surface.get_rect()
    outer = city_within(camera, _WALL_TO).inflate(2, 2)
    inner = city_within(camera, _WALL_FROM)
    for side in (
        Rect(outer.left, outer.top, outer.width, inner.top - outer.top),
        Rect(outer.left, inner.bottom, outer.width, outer.bottom - inner.bottom),
        Rect(outer.left, outer.top, inner.left - outer.left, outer.height),
        Rect(inner.right, outer.top, outer.right - inner.right, outer.height),
    ):
        surface.fill(theme.WALL, side.clip(whole))
    half = road_width(grid.spacing) / 2
    for crossing in closed_crossings(grid):
        middle = np.array(divmod(crossing, grid.columns)[::-1]) * grid.spacing
        surface.fill(
            theme.BLOCK, _rect(camera, middle - half, middle + half).inflate(2, 2).clip(whole)
        )
    for link in sorted(grid.closed):
        lane, other = lane_of(camera, link), opposite(grid, link)
        if not lane.colliderect(whole.inflate(lane.size)):
            continue
        if other not in grid.closed:
            surface.fill(theme.blend(theme.BLOCK, theme.ROAD, 0.4), lane.clip(whole))
            if camera.is_close:
                stamp(surface, arrow_sprite(min(lane.size), other % 4), lane.center)
        elif link < other:
            _draw_closed(surface, lane.union(lane_of(camera, other)), link % 2)
    for river in camera.rivers:
        _draw_river(surface, camera, river)


def _draw_river(surface: Surface, camera: GridCamera, river: River) -> None:
    """Water from edge to edge, except under the bridges, which get parapets."""
    grid, whole, axis = camera.grid, surface.get_rect(), river.heading
    roads = {
        link: lane_of(camera, link).union(lane_of(camera, opposite(grid, link)))
        for link in river.stretches(grid)
    }
    any_road = next(iter(roads.values()))
    banks, parapet = -any_road.size[axis] // 4, 2 * max(1, any_road.size[1 - axis] // 10)

    def grown(rect: Rect, along: int, across: int) -> Rect:
        """Along the streets that cross the river, and across them."""
        return rect.inflate((across, along) if axis else (along, across))

    bridges = [road.clip(whole) for link, road in roads.items() if not is_cut(grid, link)]
    decks = [(road, surface.subsurface(road).copy()) for road in bridges if road]
    surface.fill(theme.WATER, grown(any_road, banks, 200_000).clip(whole))
    for road, deck in decks:
        surface.fill(theme.WALL, grown(road, banks // 2, parapet).clip(whole))
        surface.blit(deck, road)


def _draw_closed(surface: Surface, road: Rect, axis: int) -> None:
    """No road, but a barrier at each end."""
    whole, bar = surface.get_rect(), max(1, road.size[1 - axis] // 6)
    surface.fill(theme.BLOCK, road.inflate(2 * axis, 2 - 2 * axis).clip(whole))
    for end in (0, road.size[axis] - bar):
        barrier = Rect(road.left, road.top + end, road.width, bar)
        barrier = barrier if axis else Rect(road.left + end, road.top, bar, road.height)
        surface.fill(theme.WALL, barrier.clip(whole))


@theme.cached(16)
def arrow_sprite(width: int, heading: int) -> Surface:
    def draw(large: Surface, zoom: int) -> None:
        east, north = STEP_X[heading], STEP_Y[heading]
        corners = _ARROW @ [[east, -north], [-north, -east]] * 0.97 + 1
        pygame.draw.polygon(large, theme.MUTED, (corners * width * zoom).tolist())

    return smooth((2 * width, 2 * width), theme.MUTED, draw)


@theme.cached(4)
def barrier_sprite(side: int) -> Surface:
    sprite = Surface((side, side), depth=32)
    sprite.fill(theme.BLOCK)
    _draw_closed(sprite, sprite.get_rect(), 0)
    return sprite
