"""Lays out a stage, its words and its side panel on a surface of any size."""

from pygame import Rect, Surface

from bml_od.viewer import theme
from bml_od.viewer.options import Options
from bml_od.viewer.panel.overlays import draw_lesson
from bml_od.viewer.panel.widgets import WIDTH
from bml_od.viewer.pen import Pen, Point, forget_fonts, stamp
from bml_od.viewer.stage import Legend, Scene, Stage

# In the pen's units.
MARGIN = 14
_HEIGHT, _LEAST_MAP = 670, 480
_HEADLINE, _LINE, _ASIDE = 36, 22, 165
_COLUMN = WIDTH + 2 * MARGIN


class Screen:
    def __init__(self, stage: Stage, options: Options, scene: Scene | None = None) -> None:
        forget_fonts()
        self.stage, self.scene = stage, scene
        self.theme, self.has_panel = options.theme, options.panel
        self.wants_controls = True
        """Without them, a window has room for both the measures and a larger map."""
        self.area = Rect(0, 0, 1, 1)
        """Where the stage was last drawn."""

    @property
    def has_controls(self) -> bool:
        return self.has_panel and self.wants_controls

    def draw(self, surface: Surface, has_readout: bool = True, is_live: bool = False) -> Pen:
        """A live one has a column for the controls. Returns a pen at that column's corner."""
        theme.use(self.theme)
        stage, (width, height) = self.stage, surface.get_size()
        has_readout &= stage.HAS_READOUT
        columns = has_readout + (is_live and self.wants_controls)
        pen = Pen(surface, unit_for((width, height), columns))
        surface.fill(theme.BACKGROUND)
        if not self.has_panel:
            top = pen.pixels(self._draw_caption(pen)) if is_live else 0
            self.area = Rect(0, top, width, max(height - top, 1))
            stage.draw(pen, self.area)
            return pen
        left = width / pen.unit - columns * _COLUMN
        room = max(1, left - 2 * MARGIN)
        headline = stage.headline(is_live) if has_readout else stage.caption()
        pen.text(headline, MARGIN, _HEADLINE / 2, size=pen.size_to_fit(headline, room, 15))
        self._draw_map_and_words(pen, room, self.scene if is_live else None)
        if columns:
            surface.fill(theme.PANEL, Rect(pen.point(left, 0), (width, height)))
        if has_readout:
            stage.draw_readout(pen.moved(left + MARGIN, MARGIN), is_live)
        return pen.moved(left + has_readout * _COLUMN + MARGIN, MARGIN)

    def _draw_caption(self, pen: Pen) -> float:
        """What a window keeps of its panels. Returns its height."""
        headline, numbers = self.stage.headline(True), self.stage.main_numbers()
        lines = dict.fromkeys([headline, numbers])  # they are alike on a stage with no readout
        room = pen.surface.get_width() / pen.unit - 2 * MARGIN
        for index, line in enumerate(lines):
            size, y = pen.size_to_fit(line, room, 14 if index else 16), 15 + 20 * index
            pen.text(line, MARGIN + room / 2, y, theme.MUTED if index else None, size, "center")
        return 8 + 20 * len(lines)

    def _draw_map_and_words(self, pen: Pen, room: float, scene: Scene | None) -> None:
        """The legend comes last, since what the map shows can depend on its size."""
        stage, bottom = self.stage, pen.surface.get_height() / pen.unit
        top, foot = float(_HEADLINE), bottom - _LINE * len(stage.legend(pen)) - 10
        height = bottom - _HEADLINE - MARGIN / 2
        if scene and self._is_larger_beside((room - _ASIDE, height), (room, foot - top)):
            aside = pen.moved(MARGIN, top)
            y = draw_lesson(aside, scene, _ASIDE - MARGIN, theme.MUTED)
            self.area = pen.rect(MARGIN + _ASIDE, top, room - _ASIDE, height)
            stage.draw(pen, self.area)
            entries = [dict([entry]) for line in stage.legend(pen) for entry in line.items()]
            first = max(y + _LINE, height - _LINE * (len(entries) - 0.5))
            draw_legend(aside.moved(0, first), _ASIDE + 8, entries)
            return
        if scene:
            top += draw_lesson(pen.moved(MARGIN, top - 4), scene, room, theme.MUTED)
        self.area = pen.rect(MARGIN, top, room, foot - top)
        stage.draw(pen, self.area)
        draw_legend(pen.moved(MARGIN, foot + 16), room, stage.legend(pen))

    def _is_larger_beside(self, beside: Point, between: Point) -> bool:
        """Whether the map gains if the words stand at its side, as in a wide and low window."""
        if len(cameras := self.stage.cameras) != 1:
            return False
        grid = cameras[0].grid
        lesson = 2 * _LINE * bool(self.scene and self.scene.watch)  # about
        sizes = beside, (between[0], between[1] - lesson)
        at_the_side, above = (min(w / grid.width, h / grid.height) for w, h in sizes)
        return bool(at_the_side > above)

    def picture(self, size: tuple[int, int], has_readout: bool = True) -> Surface:
        areas = [camera.area for camera in self.stage.cameras]
        own = self.area
        self.draw(surface := Surface(size, depth=32), has_readout)
        for camera, area in zip(self.stage.cameras, areas, strict=True):
            camera.area = area  # the window's, for the next click
        self.area = own
        return surface

    def size_without_controls(self, size: tuple[int, int]) -> tuple[int, int]:
        column = round(_COLUMN * unit_for(size, 1 + self.stage.HAS_READOUT)) * self.has_controls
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
