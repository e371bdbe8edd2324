"""The explanations of controls, and the box that shows one."""

from pygame import Rect

from bml_od.viewer import theme
from bml_od.viewer.panel.widgets import WIDTH, Widget
from bml_od.viewer.pen import Pen

_SIZE, _PADDING = 12, 8
_OF_ANY_MODEL = {
    "Scenes": "Opens the menu of scenes. The traffic waits meanwhile.",
    "All keys": "Lists every key, and explains the symbols on the map.",
    "Pause": "Stops the traffic, or lets it go on.",
    "One step": "Pauses, and advances the traffic by one step.",
    "Restart": "Starts again with the same seed, and keeps the settings that you changed.",
    "New seed": "Starts again with other random numbers: the same settings, but another run.",
    "Step back": "Returns to the exact state of one step ago. "
    "A click on a chart over time goes to any step.",
    "Watch lock": "Goes back to just before the first ring closed, and replays that "
    "slowly, with the ring outlined.",
    "Steps": "How fast the traffic is shown. It does not change the run.",
    "Speed": "How fast the traffic is shown, compared with real time.",
    "Time": "Jumps to another moment of the run.",
    "Traffic": "Shows another page of settings. The keys of all pages always work.",
    "Density (restarts)": "The share of the road's cells that hold a vehicle.",
    "Demand (restarts)": "Multiplies the number of trips that start in each hour.",
    "Turning": "The probability that a car moves in the other direction in a step.",
    "Dynamic drivers": "The share of drivers who take a detour when their next street is full. "
    "Static drivers wait for it.",
    "All drivers dynamic": "Lets every driver take detours, or none. Detours can open a ring.",
    "Custom drivers": "The share of drivers who follow your own driver rule.",
    "Signals": "Turns the traffic signals on or off.",
    "Edit streets": "While this is on, a click on a street changes or closes it.",
    "Side by side": "Adds a second city with the same start but other drivers, or removes it.",
    "Colour": "Colours each vehicle by its kind of driver, by whether it moves, or by the time "
    "since its trip started.",
    "Fit the map": "Shows the whole map again, after you have zoomed or panned.",
    "Save PNG": "Saves an image, without the controls, in the current folder.",
    "Film GIF": "Starts or stops an animation, which is saved in the current folder.",
}
"""By label, for the controls that mean the same on every stage."""


def tip_of(widget: Widget) -> str:
    tip, lack = widget.tip or _OF_ANY_MODEL.get(widget.label, ""), widget.lacks()
    return f"{tip} It needs {lack}.".strip() if lack else tip


def draw_tip(pen: Pen, text: str, control: Rect) -> None:
    """Within the pen's column, where it hides neither the map nor the measures."""
    room = WIDTH - 2 * _PADDING
    box = pen.rect(0, 0, WIDTH, 1.4 * _SIZE * len(pen.lines_of(text, room, _SIZE)) + 2 * _PADDING)
    box.top = control.bottom
    if box.bottom > pen.surface.get_height():
        box.bottom = control.top - pen.pixels(4)
    pen.box(box, theme.BACKGROUND)
    pen.box(box, theme.ROUTE, line=pen.pixels(1))
    Pen(pen.surface, pen.unit, box.topleft).paragraph(text, _PADDING, _PADDING, room, size=_SIZE)
