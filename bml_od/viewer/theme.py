"""The viewer's colours. Hues are Okabe and Ito's, and no meaning depends on hue alone.

`use` changes the names in this module, so read them when you draw.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from bml_od.traffic.drivers import KINDS

Colour = tuple[int, int, int]
_Function = TypeVar("_Function")


def blend(under: Colour, over: Colour, share: float) -> Colour:
    red, green, blue = (round(a + (b - a) * share) for a, b in zip(under, over, strict=True))
    return red, green, blue


def ramp(colours: Sequence[Colour], count: int) -> NDArray[np.uint8]:
    at = np.linspace(0, len(colours) - 1, count)
    channels = [np.interp(at, range(len(colours)), part) for part in np.transpose(colours)]
    return np.transpose(channels).round().astype(np.uint8)


NAME = "dark"
BACKGROUND = (16, 19, 24)
PANEL = (25, 29, 37)
BLOCK = (27, 32, 40)
ROAD = (60, 67, 79)
MARKING = (104, 113, 128)
WALL = (150, 132, 110)
WATER, JOIN = (24, 62, 98), (150, 140, 215)
CONTROL = (46, 53, 66)
CONTROL_HOVERED = (64, 73, 90)
TEXT = (236, 239, 244)
MUTED = (158, 167, 181)

DRIVERS = {kind.name: kind.colour for kind in KINDS}
STATIC, DYNAMIC = DRIVERS["static"], DRIVERS["dynamic"]
MOVING, WAITING = (226, 236, 245), (240, 104, 36)
AGES = ((255, 255, 235), (250, 214, 90), (240, 140, 60), (220, 75, 110), (140, 90, 235))
GREEN, RED = (40, 215, 165), (255, 84, 60)
LOCKED, RING, RING_IN_WORDS = (158, 40, 88), (255, 255, 255), "white"
PATH, ROUTE = (226, 140, 200), (240, 228, 66)
PHASES = {"free": (207, 232, 245), "local-jam": (230, 159, 0), "global-jam": (226, 120, 165)}
HEAT = ramp([BLOCK, (66, 30, 110), (165, 44, 96), (237, 105, 37), (250, 215, 90)], 40)
SPEEDS = ((255, 48, 96), (240, 104, 56), (236, 176, 64), (48, 150, 150), (36, 120, 146))
SPEED_SHADES = 32

_ON_WHITE = {"static": (213, 94, 0), "dynamic": (0, 104, 178), "informed": (0, 128, 90)}
_THEMES: dict[str, dict[str, Any]] = {
    "dark": {name: value for name, value in globals().items() if name[0] != "_" and name.isupper()},
    "light": {
        "NAME": "light",
        "BACKGROUND": (255, 255, 255),
        "PANEL": (242, 244, 247),
        "BLOCK": (251, 251, 249),
        "ROAD": (220, 224, 230),
        "MARKING": (160, 167, 178),
        "WALL": (110, 92, 70),
        "WATER": (178, 214, 240),
        "JOIN": (105, 90, 185),
        "CONTROL": (218, 223, 231),
        "CONTROL_HOVERED": (192, 200, 212),
        "TEXT": (20, 24, 32),
        "MUTED": (80, 88, 102),
        "DRIVERS": {n: _ON_WHITE.get(n, blend(c, (0, 0, 0), 0.3)) for n, c in DRIVERS.items()},
        "STATIC": _ON_WHITE["static"],
        "DYNAMIC": _ON_WHITE["dynamic"],
        "MOVING": (60, 80, 110),
        "WAITING": (230, 90, 20),
        "AGES": ((225, 175, 20), (230, 115, 30), (200, 50, 90), (120, 60, 200), (30, 30, 90)),
        "GREEN": (0, 150, 110),
        "RED": (220, 40, 30),
        "LOCKED": (150, 10, 80),
        "RING": (0, 0, 0),
        "RING_IN_WORDS": "black",
        "PATH": (175, 65, 145),
        "ROUTE": (150, 110, 0),
        "PHASES": {"free": (0, 104, 178), "local-jam": (170, 110, 0), "global-jam": (165, 45, 105)},
        "SPEEDS": ((176, 16, 64), (236, 104, 56), (246, 196, 96), (150, 208, 196), (128, 192, 208)),
        "HEAT": ramp(
            [(251, 251, 249), (252, 225, 130), (240, 140, 60), (180, 50, 100), (70, 30, 110)], 40
        ),
    },
}
_CACHES: list[Any] = []


def speeds(is_dim: bool) -> NDArray[np.uint8]:
    """A street's colours from a standstill to full speed. They are dim under vehicles."""
    return ramp([blend(ink, BLOCK, 0.25 * is_dim) for ink in SPEEDS], SPEED_SHADES)


def use(name: str) -> None:
    if name != NAME:
        globals().update(_THEMES[name])
        for cache in _CACHES:
            cache.cache_clear()


def cached(most: int) -> Callable[[_Function], _Function]:
    """For what is drawn in the theme's colours."""

    def keep(function: Any) -> Any:
        _CACHES.append(lru_cache(most)(function))
        return _CACHES[-1]

    return cast(Callable[[_Function], _Function], keep)
