"""Slips of the hand, other keyboards, loading, explanations and the room for the map."""

from itertools import count
from threading import Event

import numpy as np
import pygame
import pytest

from bml_od import InputError, Simulation, classic, load_config
from bml_od.cli.scenes import viewing_of
from bml_od.viewer import events, theme
from bml_od.viewer.api import staging
from bml_od.viewer.desktop import size_on
from bml_od.viewer.options import Options
from bml_od.viewer.stage import Scene
from bml_od.viewer.window import HELP, MENU, display
from tests.viewer.user import MIXED, User, texts_of


@pytest.fixture(autouse=True)
def _display():
    with display():
        yield


def scene(title, before=lambda: None):
    def open_stage():
        before()
        return staging(Simulation(MIXED), Options())(True)

    return Scene(open_stage, title, "Watch this.", "Try that.")


def test_the_second_half_of_a_double_click_does_nothing(monkeypatch):
    monkeypatch.setattr(events, "monotonic", lambda: 0)
    user = User(menu=[scene(str(n)) for n in range(8)])
    slider = user.window.controls.by_label["Dynamic drivers"].rect.center
    user.click("Scenes")
    user.click("Scenes")
    assert user.window.overlay == MENU
    assert any(card.collidepoint(slider) for card in user.window._cards.values())
    user.click(slider)
    user.click(slider)
    assert (user.window.overlay, user.scenario) == ("", MIXED)
    monkeypatch.setattr(events, "monotonic", count(2).__next__)
    user.click("Dynamic drivers", along=1)
    assert user.scenario.dynamic_share == 1


def test_a_scene_that_loads_is_named_and_the_old_one_takes_no_keys():
    release = Event()
    user = User(menu=[scene("Slow", release.wait), scene("Quick")])
    old = user.stage

    def tap(*keys):
        for key in keys:
            for kind in (pygame.KEYDOWN, pygame.KEYUP):
                pygame.event.post(pygame.event.Event(kind, key=key))
            user.window.frame(0)

    tap(pygame.K_HOME, pygame.K_1, pygame.K_d)
    while not user.window.tasks.status():
        user.window.frame(0)
    assert any(text.startswith("Loading “Slow”") for text in texts_of(user.window))
    assert old.scenario == MIXED and not len(user.where(theme.STATIC, (0, 0, 1200, 750)))
    tap(pygame.K_HOME, pygame.K_2)
    release.set()
    user.wait(0)
    assert (user.window.screen.scene.title, user.scenario) == ("Quick", MIXED)


def test_a_scene_that_fails_leads_back_to_the_menu_which_has_the_users_own():
    def fail():
        raise InputError("no such street")

    user = User(menu=[scene("Broken", fail)])
    user.window.own_scene = scene("Mine")
    user.press("home", "1")
    assert (user.window.overlay, user.window.notice()) == (MENU, "no such street")
    user.click(user.window._cards["0"].center)
    assert user.window.screen.scene.title == "Mine" and not user.window.overlay


def test_only_two_presses_of_q_in_a_row_quit():
    user = User()
    user.press("q", "h", "q")
    assert user.window.is_open and user.stage.heat_map and "again" in user.window.notice()
    user.press("q")
    assert not user.window.is_open


def test_escape_closes_the_help_and_then_leaves_the_full_screen():
    user = User(size=(800, 600))
    user.press("f11", "f1", "escape")
    assert user.pixels().shape[:2] == pygame.display.get_desktop_sizes()[0]
    user.press("escape", "escape")
    assert user.pixels().shape[:2] == (800, 600)


@pytest.mark.parametrize(
    ("typed", "position", "name"),
    [
        ("ц", "W", "w"),
        ("Ю", "PERIOD", ">"),
        ("ς", "W", "w"),
        (";", "Q", "q"),  # Greek
        ("é", "2", "2"),  # French
        ("z", "Y", "z"),  # German: the letter on the key wins
        ("?", "7", "?"),
    ],
)
def test_shortcuts_work_on_other_keyboards(typed, position, name):
    key = {"key": ord(typed), "scancode": getattr(pygame, f"KSCAN_{position}")}
    assert events.name_of(pygame.event.Event(pygame.KEYDOWN, unicode=typed, **key)) == name


def test_a_control_is_explained_when_the_pointer_rests_on_it_and_in_the_help():
    user = User()
    tip = user.window.controls.tips()["7  8"]
    user.post(pygame.MOUSEMOTION, pos=user.window.controls.by_label["Signal cycle"].rect.center)
    assert tip not in " ".join(texts_of(user.window))
    user.wait(1)
    assert tip in " ".join(texts_of(user.window))
    user.press("f1")
    explained = set()
    for y in range(90, 700, 20):
        user.post(pygame.MOUSEMOTION, pos=(250, y))
        explained |= {*texts_of(user.window)}
    assert user.window.overlay == HELP and tip in explained


def test_every_control_of_the_lattices_has_a_tip():
    for watched in (MIXED, load_config("one-block").scenario, classic.Simulation()):
        tips = User(watched, menu=[scene("")]).window.controls.tips()
        assert len(tips) > 10 and all(
            tip and not tip.startswith("It needs") for tip in tips.values()
        )


def test_only_a_click_beside_the_map_and_the_controls_goes_to_the_readout():
    user, clicks = User(), []
    user.stage.click_readout = clicks.append
    for target in (user.camera.rect.center, "Step back", "Heat map", (800, 320)):
        user.click(target)
    user.press("tab")
    user.click((800, 5))
    assert clicks == [(800, 320)]


def test_without_panels_a_window_keeps_its_caption_and_a_file_only_the_city():
    user = User(panel=False)
    assert {user.stage.headline(True), user.stage.main_numbers()} <= {*texts_of(user.window)}
    picture = pygame.surfarray.array3d(user.window.screen.picture((600, 600)))
    assert (picture[:, 5] == theme.ROAD).all(axis=1).any()


def test_a_small_laptop_gets_a_map_nearly_as_high_as_its_window():
    size = size_on((1366, 768))
    user = User(viewing_of("first-jam", None, {}).scene(), size=size)
    assert np.less(size, (1366, 700)).all() and user.camera.rect.height > 600
    assert {"Watch", "locked"} <= {*texts_of(user.window)}


def test_two_cities_grow_without_the_controls_and_keep_their_measures():
    user = User(viewing_of("rescue", None, {}).scene(), size=size_on((1366, 768)))
    before = user.camera.scale
    user.press("f5")
    user.click("Heat map")
    texts = texts_of(user.window)
    assert user.camera.scale > 1.25 * before and not user.stage.heat_map
    assert "Arrived" in texts and "Pause" not in texts
