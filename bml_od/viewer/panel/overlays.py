"""What is drawn over everything else: the menu of scenes, the help, and notices."""

from collections.abc import Mapping, Sequence

from pygame import Rect, Surface

from bml_od.viewer import theme
from bml_od.viewer.panel.widgets import Position, draw_key
from bml_od.viewer.pen import Pen, stamp
from bml_od.viewer.stage import Scene, Stage

_WIDTH, _HEIGHT, _MARGIN = 930, 650, 20
_ROOM = 552  # between a sheet's title and its foot
_GAP, _ROW, _LESSON = 10, 21, 12.5


def _sheet(surface: Surface, title: str) -> Pen:
    """A pen at the corner of a page in the middle of the window."""
    width, height = surface.get_size()
    unit = max(0.3, min(width / (_WIDTH + 30), height / (_HEIGHT + 20)))
    pen = Pen(surface, unit, ((width - _WIDTH * unit) / 2, (height - _HEIGHT * unit) / 2))
    pen.veil(surface.get_rect(), theme.BACKGROUND, 0.85)
    surface.fill(theme.PANEL, pen.rect(0, 0, _WIDTH, _HEIGHT))
    pen.text(title, _MARGIN, 32, size=20, bold=True)
    return pen.moved(_MARGIN, 60)


def _draw_foot(pen: Pen, text: str) -> None:
    pen.text(text, 0, _ROOM + 20, size=pen.size_to_fit(text, _WIDTH - 2 * _MARGIN, 13))


def draw_menu(
    surface: Surface, scenes: Sequence[Scene], has_own: bool, pointer: Position
) -> dict[str, Rect]:
    """Returns where each card lies, by its key. The user's own start, if any, has the key 0."""
    foot = "Click a scene, or press its number. Home brings this menu back, and ? shows all keys."
    pen, cards = _sheet(surface, "What would you like to see?"), {}
    _draw_foot(pen, foot)
    width = (_WIDTH - 2 * _MARGIN - _GAP) / 2
    height = (_ROOM + _GAP) / max(-(-len(scenes) // 2), 3) - _GAP

    def card(own: Pen, key: str, title: str, high: float) -> None:
        rect = cards[key] = own.rect(0, 0, width, high)
        own.box(rect, theme.CONTROL_HOVERED if rect.collidepoint(pointer) else theme.CONTROL, 6)
        draw_key(own, key, 30, 19)
        own.text(title, 40, 19, size=15, bold=True)

    if has_own:
        card(pen.moved(width + _GAP, -48), "0", "Start your own run again", 38)
    for index, scene in enumerate(scenes):
        own = pen.moved(index % 2 * (width + _GAP), index // 2 * (height + _GAP))
        card(own, str(index + 1), scene.title, height)
        draw_lesson(own.moved(13, 36), scene, width - 22, theme.TEXT)
    return cards


def draw_lesson(pen: Pen, scene: Scene, width: float, colour: theme.Colour) -> float:
    """What to watch and what to try. In a narrow column the labels stand above. Returns its end."""
    y, indent = 0.0, 52 * (width > 300)
    for label, text in (("Watch", scene.watch), ("Try", scene.then_try)):
        if text:
            pen.text(label, 0, y + 0.7 * _LESSON, theme.MUTED, _LESSON, bold=True)
            y += 0 if indent else 1.4 * _LESSON
            y = pen.paragraph(text, indent, y, width - indent, colour, _LESSON) + 2
    return y


def draw_loading(pen: Pen, scene: Scene, status: str) -> None:
    """In place of a scene that is not ready."""
    width, height = (side / pen.unit for side in pen.surface.get_size())
    own = pen.moved(width / 2 - 260, height / 2 - 100)
    own.text(scene.title, 0, 0, size=22, bold=True)
    y = draw_lesson(own.moved(0, 26), scene, 520, theme.TEXT) + 56
    own.text(status, 0, y, theme.ROUTE, own.size_to_fit(status, 520, 15))
    if status.startswith("Compiling"):
        hint = "To do this for all scenes before a class, run: bml-od compile"
        own.text(hint, 0, y + 26, theme.MUTED)


def draw_help(
    surface: Surface, keys: Mapping[str, str], tips: Mapping[str, str], stage: Stage, at: Position
) -> None:
    pen = _sheet(surface, "Keys and legend")
    foot = "Point at a line to see what it does. Press any key to close this."
    rows = -(-len(keys) // 2)
    pitch = min(_ROW + 4, _ROOM / rows)
    for index, (names, meaning) in enumerate(keys.items()):
        own = pen.moved(index // rows * 285, 8 + index % rows * pitch)
        line = own.rect(0, -pitch / 2, 280, pitch)
        if line.collidepoint(at) and tips.get(names):
            own.box(line, theme.CONTROL)
            foot = tips[names]
        right = 84.0
        for name in reversed(names.split("  ")):
            right = draw_key(own, name, right, 0) - 3
        own.text(meaning, 92, 0, size=own.size_to_fit(meaning, 186, 12))
    _draw_foot(pen, foot)
    own, y = pen.moved(590, 0), 0.0
    for label, sprite in (entry for line in stage.legend(pen) for entry in line.items()):
        stamp(surface, sprite, own.point(12, y + 8))
        words = f"{label}: {stage.GLOSSARY[label]}" if label in stage.GLOSSARY else label
        y = own.paragraph(words, 42, y, 260, size=12) + 8


def draw_notice(pen: Pen, area: Rect, text: str, at_the_top: bool = False) -> None:
    room = max(area.width / pen.unit - 40, 60)
    lines = pen.lines_of(text, room, 14)
    width = max(pen.width_of(line, 14) for line in lines) + 24
    height = 19.6 * len(lines) + 16
    top = area.top + 8 * pen.unit if at_the_top else area.bottom - (height + 8) * pen.unit
    own = Pen(pen.surface, pen.unit, (area.centerx - width * pen.unit / 2, top))
    pen.surface.fill(theme.ROUTE, own.rect(-2, -2, width + 4, height + 4))
    pen.surface.fill(theme.BACKGROUND, own.rect(0, 0, width, height))
    own.paragraph(text, 12, 8, room, size=14)
