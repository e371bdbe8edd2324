"""Lays out the map and the side panel on a surface of any size."""

from pygame import Rect, Surface

from bml_od.viewer import theme
from bml_od.viewer.city import inspector
from bml_od.viewer.city.camera import Camera
from bml_od.viewer.city.roadside import draw_roadside
from bml_od.viewer.city.streets import Streets, draw_signals
from bml_od.viewer.city.vehicles import draw_vehicles
from bml_od.viewer.options import Options
from bml_od.viewer.panel import readout
from bml_od.viewer.pen import Pen, forget_fonts
from bml_od.viewer.player import Player

# In the pen's units.
_MARGIN, _HEIGHT, _LEAST_MAP = 14, 670, 480
_HEADLINE, _LEGEND = 36, 54
_COLUMN = readout.WIDTH + 2 * _MARGIN


class Screen:
    def __init__(self, player: Player, options: Options) -> None:
        forget_fonts()
        self.player = player
        self.colouring, self.heat_map = options.colour, options.heat_map
        self.camera = Camera(player.watch.grid)
        self._streets = Streets()

    def draw(self, surface: Surface, columns: int, notice: str = "") -> Pen:
        """Beside the map, the first column holds the readout and the second is left free.

        Returns a pen at the second's corner. A notice replaces the commentary.
        """
        width, height = surface.get_size()
        pen = Pen(surface, _unit((width, height), columns))
        left, bottom = width / pen.unit - columns * _COLUMN, height / pen.unit
        map_width = max(1, left - 2 * _MARGIN)
        surface.fill(theme.BACKGROUND)

        self.camera.area = pen.rect(_MARGIN, _HEADLINE, map_width, bottom - _HEADLINE - _LEGEND)
        self._draw_map(surface)
        headline = notice or readout.commentary(self.player)
        if not columns:
            time, count = self.player.simulation.time, self.player.watch.vehicle_count
            headline = f"Step {time:,}, {count:,} vehicles"
        size = min(15, max(6, 15 * map_width / pen.width_of(headline, 15)))
        pen.text(headline, _MARGIN, _HEADLINE / 2, theme.ROUTE if notice else theme.TEXT, size)
        legend = pen.moved(_MARGIN, bottom - _LEGEND + 6)
        readout.draw_legend(legend, map_width, self.player, self.colouring, self.heat_map)

        if columns:
            surface.fill(theme.PANEL, Rect(pen.point(left, 0), (width, height)))
            readout.draw_readout(pen.moved(left + _MARGIN, _MARGIN), self.player, columns > 1)
        return pen.moved(left + _COLUMN + _MARGIN, _MARGIN)

    def picture(self, size: tuple[int, int], with_panel: bool = True) -> Surface:
        surface, area = Surface(size, depth=32), self.camera.area
        self.draw(surface, columns=int(with_panel))
        self.camera.area = area  # the window's, for the next click
        return surface

    def _draw_map(self, screen: Surface) -> None:
        camera, player = self.camera, self.player
        surface = Surface(camera.rect.size, depth=32)
        self._streets.draw(surface, camera, player, self.heat_map)
        if player.journey:
            inspector.draw_lines(surface, camera, player.journey)
        draw_vehicles(surface, camera, player, self.colouring, self.heat_map)
        draw_signals(surface, camera, player)
        draw_roadside(surface, camera, player)
        if player.journey:
            inspector.draw_marks(surface, camera, player, player.journey)
        screen.blit(surface, camera.rect)


def size_without_controls(size: tuple[int, int]) -> tuple[int, int]:
    return max(1, size[0] - round(_COLUMN * _unit(size, 2))), size[1]


def _unit(size: tuple[int, int], columns: int) -> float:
    return max(0.3, min(size[1] / _HEIGHT, size[0] / (columns * _COLUMN + _LEAST_MAP)))
