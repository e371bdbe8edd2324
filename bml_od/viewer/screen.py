"""Lays out a stage, its words and its side panel on a surface of any size."""

from pygame import Rect, Surface

from bml_od.viewer import theme
from bml_od.viewer.options import Options
from bml_od.viewer.panel.widgets import WIDTH
from bml_od.viewer.pen import Pen, forget_fonts, stamp
from bml_od.viewer.stage import Legend, Scene, Stage

# In the pen's units.
MARGIN = 14
_HEIGHT, _LEAST_MAP = 670, 480
_HEADLINE, _LINE, _LESSON = 36, 22, 12.5
_COLUMN = WIDTH + 2 * MARGIN


class Screen:
    def __init__(self, stage: Stage, options: Options, scene: Scene | None = None) -> None:
        forget_fonts()
        self.stage, self.scene = stage, scene
        self.theme, self.has_panel = options.theme, options.panel
        self.area = Rect(0, 0, 1, 1)
        """Where the stage was last drawn."""

    def draw(self, surface: Surface, has_readout: bool = True, is_live: bool = False) -> Pen:
        """A live one has a column for the controls. Returns a pen at that column's corner."""
        theme.use(self.theme)
        stage, (width, height) = self.stage, surface.get_size()
        has_readout &= stage.HAS_READOUT
        pen = Pen(surface, unit_for((width, height), has_readout + is_live))
        surface.fill(theme.BACKGROUND)
        if not self.has_panel:
            stage.draw(pen, area := surface.get_rect())
            self.area = area
            return pen
        left = width / pen.unit - (has_readout + is_live) * _COLUMN
        bottom = height / pen.unit
        room = max(1, left - 2 * MARGIN)
        headline = stage.headline(is_live) if has_readout else stage.caption()
        pen.text(headline, MARGIN, _HEADLINE / 2, size=pen.size_to_fit(headline, room, 15))
        top = self._draw_lesson(pen, room) if is_live else _HEADLINE
        legend = stage.legend(pen)
        foot = bottom - _LINE * len(legend) - 10
        self.area = pen.rect(MARGIN, top, room, foot - top)
        stage.draw(pen, self.area)
        draw_legend(pen.moved(MARGIN, foot + 16), room, legend)
        if has_readout or is_live:
            surface.fill(theme.PANEL, Rect(pen.point(left, 0), (width, height)))
        if has_readout:
            stage.draw_readout(pen.moved(left + MARGIN, MARGIN), is_live)
        return pen.moved(left + has_readout * _COLUMN + MARGIN, MARGIN)

    def _draw_lesson(self, pen: Pen, room: float) -> float:
        """Returns where it ends."""
        y, scene = _HEADLINE - 4.0, self.scene
        for label, text in (("Watch", scene.watch), ("Try", scene.then_try)) if scene else ():
            if text:
                pen.text(label, MARGIN, y + 0.7 * _LESSON, theme.MUTED, _LESSON, bold=True)
                y = pen.paragraph(text, MARGIN + 52, y, room - 52, theme.MUTED, _LESSON)
        return y + 4

    def picture(self, size: tuple[int, int], has_readout: bool = True) -> Surface:
        areas = [camera.area for camera in self.stage.cameras]
        own = self.area
        self.draw(surface := Surface(size, depth=32), has_readout)
        for camera, area in zip(self.stage.cameras, areas, strict=True):
            camera.area = area  # the window's, for the next click
        self.area = own
        return surface

    def size_without_controls(self, size: tuple[int, int]) -> tuple[int, int]:
        column = round(_COLUMN * unit_for(size, 1 + self.stage.HAS_READOUT)) * self.has_panel
        return max(1, size[0] - column), size[1]


def draw_legend(pen: Pen, width: float, legend: Legend) -> None:
    """In smaller letters, if a line would not fit."""
    for index, line in enumerate(legend):
        symbols = sum(sprite.get_width() / pen.unit + 19 for sprite in line.values())
        size = pen.size_to_fit("".join(line), width - symbols, 13)
        x = 0.0
        y = index * _LINE
        for label, sprite in line.items():
            room = sprite.get_width() / pen.unit
            stamp(pen.surface, sprite, pen.point(x + room / 2, y))
            x += room + 19 + pen.text(label, x + room + 5, y, theme.MUTED, size)


def unit_for(size: tuple[int, int], columns: int = 2) -> float:
    return max(0.3, min(size[1] / _HEIGHT, size[0] / (columns * _COLUMN + _LEAST_MAP)))
