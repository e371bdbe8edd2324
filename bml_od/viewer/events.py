"""The keys and clicks that are yet to be handled."""

import math
from collections import deque
from string import ascii_lowercase, digits
from time import monotonic

import pygame
from pygame.event import Event

from bml_od.viewer.panel.widgets import Position

ARROWS = {"←": (1, 0), "→": (-1, 0), "↑": (0, 1), "↓": (0, -1)}
CLICK_PIXELS = 5  # a press that strays further is a drag

_DOUBLE_CLICK_SECONDS = 1  # generous, since frames are slow while a scene loads
_REPEATING = {*ARROWS, *"1234567890jkzxuisb+-<>"}
_SYNONYMS = {"=": "+", "_": "-", "/": "?", "f1": "?", ",": "<", ".": ">"}
_SYNONYMS |= dict(zip(("left", "right", "up", "down"), ARROWS, strict=True))
_SIGNS = {"-": "MINUS", "=": "EQUALS", ",": "COMMA", ".": "PERIOD", "/": "SLASH"}
_ON_A_US_KEYBOARD = {
    getattr(pygame, f"KSCAN_{_SIGNS.get(name, name.upper())}"): name
    for name in (*ascii_lowercase, *digits, *_SIGNS)
}
_SHORTCUTS = {*_ON_A_US_KEYBOARD.values(), *"+_?<>"}


class Events:
    def __init__(self) -> None:
        pygame.key.set_repeat(350, 60)
        self.waiting: deque[Event] = deque()
        self._held_keys: set[int] = set()
        self._first_click: tuple[Position, float] = (0, 0), -math.inf

    def collect(self, is_busy: bool) -> None:
        """A held key repeats only once the last press has been handled, or they would pile up."""
        for event in pygame.event.get():
            if event.type == pygame.KEYUP:
                self._held_keys.discard(event.key)
            elif event.type != pygame.KEYDOWN:
                self.waiting.append(event)
            elif event.key not in self._held_keys or (name_of(event) in _REPEATING and not is_busy):
                self._held_keys.add(event.key)
                self.waiting.append(event)
                is_busy = True

    def expect_second_click(self, position: Position) -> None:
        """For a click that has put something else under the pointer."""
        self._first_click = position, monotonic()

    def is_second_click(self, position: Position) -> bool:
        first, then = self._first_click
        is_soon = monotonic() - then < _DOUBLE_CLICK_SECONDS
        return is_soon and math.dist(position, first) <= CLICK_PIXELS


def name_of(event: Event) -> str:
    """The character that was typed, or else the key's name.

    A key that types no shortcut, such as a Russian or Greek letter, counts by its position.
    """
    typed = getattr(event, "unicode", "")
    name = typed.lower() if typed.strip() and typed.isprintable() else pygame.key.name(event.key)
    name = name.strip("[]")  # the keypad's
    if len(name) < 2 and name not in _SHORTCUTS:
        name = _ON_A_US_KEYBOARD.get(getattr(event, "scancode", 0), name)
    return _SYNONYMS.get(name, name)
