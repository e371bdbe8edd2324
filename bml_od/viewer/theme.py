"""The viewer's colours. Hues are Okabe and Ito's, and no meaning rests on hue alone."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bml_od.lattice.scenario.drivers import KINDS

Colour = tuple[int, int, int]

BACKGROUND = (16, 19, 24)
PANEL = (25, 29, 37)
BLOCK = (27, 32, 40)
ROAD = (60, 67, 79)
MARKING = (104, 113, 128)
CONTROL = (46, 53, 66)
CONTROL_HOVERED = (64, 73, 90)
TEXT = (236, 239, 244)
MUTED = (158, 167, 181)

DRIVERS = {kind.name: kind.colour for kind in KINDS}
STATIC, DYNAMIC, *OTHER_DRIVERS = DRIVERS.values()
MOVING, WAITING = (226, 236, 245), (240, 104, 36)
AGES = ((255, 255, 235), (250, 214, 90), (240, 140, 60), (220, 75, 110), (140, 90, 235))
GREEN, RED = (40, 215, 165), (255, 84, 60)
LOCKED, RING = (158, 40, 88), (255, 255, 255)
PATH, ROUTE = (226, 140, 200), (240, 228, 66)
PHASES = {"free": (207, 232, 245), "local-jam": (230, 159, 0), "global-jam": (226, 120, 165)}


def blend(under: Colour, over: Colour, share: float) -> Colour:
    red, green, blue = (round(a + (b - a) * share) for a, b in zip(under, over, strict=True))
    return red, green, blue


def ramp(colours: Sequence[Colour], count: int) -> NDArray[np.uint8]:
    at = np.linspace(0, len(colours) - 1, count)
    channels = [np.interp(at, range(len(colours)), part) for part in np.transpose(colours)]
    return np.transpose(channels).round().astype(np.uint8)


HEAT = ramp([BLOCK, (66, 30, 110), (165, 44, 96), (237, 105, 37), (250, 215, 90)], 40)
