"""The display that a window opens on, and how much of it the window takes."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import pygame

from bml_od.messages.errors import InputError

_SHARE_OF_THE_DESKTOP, _WIDEST = 0.88, 2
_ROOMY, _FRAME = (1400, 760), (24, 80)  # pixels. The latter are for the title bar and the task bar


@contextmanager
def display() -> Iterator[None]:
    """Starts the video system alone, so no audio."""
    try:
        pygame.display.init()
        # SDL falls back on a driver that shows nothing. That is fine only if it was asked for.
        driver = pygame.display.get_driver()
        found = driver not in ("dummy", "offscreen") or driver == os.environ.get("SDL_VIDEODRIVER")
    except pygame.error:
        found = False
    try:
        if not found:
            raise InputError(
                "there is no display to open a window on. Write a file instead, with "
                "--screenshot F.png or --record F.gif (in Python: screenshot= or record=)"
            )
        yield
    finally:
        pygame.display.quit()


def size_on(desktop: tuple[int, int]) -> tuple[int, int]:
    """A small screen has nothing to spare."""
    width, height = (
        max(_SHARE_OF_THE_DESKTOP * side, min(side - frame, roomy))
        for side, frame, roomy in zip(desktop, _FRAME, _ROOMY, strict=True)
    )
    return int(min(width, _WIDEST * height)), int(min(height, width / 1.2))
