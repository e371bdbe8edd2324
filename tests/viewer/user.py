"""Drives a window by real pygame events, and reads its pixels."""

import time
from unittest.mock import patch

import numpy as np
import pygame

from bml_od import Scenario, Simulation
from bml_od.viewer.api import staging
from bml_od.viewer.options import Options
from bml_od.viewer.pen import Pen
from bml_od.viewer.stage import Scene
from bml_od.viewer.window import Window

MIXED = Scenario(density=0.2, dynamic_share=0.5, signals="fixed", seed=2)


def texts_of(window):
    """All that its next frame writes."""
    with patch.object(Pen, "text", autospec=True, side_effect=Pen.text) as text:
        window.frame(0)
    return [call.args[1] for call in text.call_args_list]


class User:
    def __init__(self, watched=MIXED, trips=None, size=(1200, 750), paused=True, menu=(), **look):
        """`watched` is a scenario, what `view` takes, or a scene."""
        watched = Simulation(watched, trips) if isinstance(watched, Scenario) else watched
        options = Options(speed=10, **look)
        self.window = Window(options, size, menu)
        is_a_scene = isinstance(watched, Scene)
        self.window.open(watched if is_a_scene else Scene(lambda: staging(watched, options)(True)))
        self.wait(0)
        self.stage.paused = paused
        self.wait(0)

    def wait(self, seconds, frames=1):
        for _ in range(frames):
            self.window.frame(seconds / frames)
        while self.window.tasks:
            time.sleep(0.01)
            self.window.frame(0)

    def post(self, kind, **details):
        pygame.event.post(pygame.event.Event(kind, **details))
        self.wait(0)

    def press(self, *names):
        for name in names:
            self.post(pygame.KEYDOWN, key=pygame.key.key_code(name))
            self.post(pygame.KEYUP, key=pygame.key.key_code(name))

    def drag(self, start, end):
        self.post(pygame.MOUSEBUTTONDOWN, pos=start, button=1)
        self.post(pygame.MOUSEMOTION, pos=end)
        self.post(pygame.MOUSEBUTTONUP, pos=end, button=1)

    def click(self, target, along=0.5):
        if isinstance(target, str):
            rect = self.window.controls.by_label[target].rect
            target = (rect.left + int(along * (rect.width - 1)), rect.centery)
        self.drag(target, target)

    def right_click(self, position):
        self.post(pygame.MOUSEBUTTONDOWN, pos=position, button=3)

    def pixels(self, rect=None):
        """[across, down, colour]"""
        surface = pygame.display.get_surface()
        return pygame.surfarray.array3d(surface.subsurface(rect or surface.get_rect()))

    def map(self):
        return self.pixels(self.camera.rect)

    def where(self, colour, rect=None):
        pixels = self.pixels(rect or self.camera.rect).astype(int)
        return np.argwhere((np.abs(pixels - colour) <= 3).all(axis=2))

    def crossing(self, x, y):
        return np.array(self.camera.project(x, y))

    def on_screen(self, x, y):
        return tuple((self.crossing(x, y) + self.camera.rect.topleft).astype(int).tolist())

    stage = property(lambda self: self.window.stage)
    pane = property(lambda self: self.stage.panes[0])
    camera = property(lambda self: self.stage.cameras[0])
    scenario = property(lambda self: self.stage.scenario)
    time = property(lambda self: self.stage.time)
