"""Dashes along the edges of a torus, which say that they are joined."""

from pygame import SRCALPHA, Rect, Surface

from bml_od.viewer import theme
from bml_od.viewer.camera import Camera
from bml_od.viewer.pen import Pen

LINE, _DASH = 2, 7  # pixels


def joined_axes(camera: Camera) -> list[int]:
    """Those along which a whole lap is in sight. Once zoomed in, the edges do not meet."""
    laps = enumerate(camera.laps)
    return [axis for axis, lap in laps if camera.rect.size[axis] >= round(lap * camera.scale)]


def draw_dashes(surface: Surface, camera: Camera, frame: Rect) -> None:
    """Just inside the frame."""
    for axis in joined_axes(camera):
        for edge in (0, frame.size[axis] - LINE):
            for along in range(0, frame.size[1 - axis], 2 * _DASH):
                dash = Rect(along, edge, _DASH, LINE) if axis else Rect(edge, along, LINE, _DASH)
                surface.fill(theme.JOIN, dash.move(frame.topleft).clip(frame))


def dash_sprite(pen: Pen, width: float = 8) -> Surface:
    sprite = Surface(pen.rect(0, 0, width, 16).size, SRCALPHA)
    for y in (0, 10):
        sprite.fill(theme.JOIN, Pen(sprite, pen.unit).rect(3, y, 2, 6))
    return sprite
