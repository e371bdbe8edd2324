"""The window, driven by real pygame events and judged by its pixels."""

from pathlib import Path

import numpy as np
import pygame
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from bml_od import Scenario, Simulation, Trip, view
from bml_od.viewer import theme
from bml_od.viewer.stage import FLAT_OUT
from bml_od.viewer.window import display
from tests.lattice.test_locks import ring_of_four
from tests.lattice.test_twin import scenarios
from tests.viewer.user import MIXED, User


@pytest.fixture(autouse=True)
def _display(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with display():
        yield


@pytest.mark.parametrize(
    ("trip", "side"),
    [
        (Trip(9, 6, 2, 0), (0, -1)),
        (Trip(9, 6, -2, 0), (0, 1)),
        (Trip(6, 9, 0, 2), (-1, 0)),
        (Trip(6, 9, 0, -2), (1, 0)),
    ],
)
def test_traffic_keeps_left_and_points_its_way(trip, side):
    user = User(Scenario(), [trip])
    body = user.where(theme.STATIC)
    lane = body.mean(axis=0) - user.crossing(trip.x, trip.y)
    assert np.dot(lane, side) > 4
    along = body @ np.sign([trip.dx, -trip.dy])
    assert np.sum(along == along.max()) < np.sum(along == along.min())  # a pointed nose


def test_vehicles_glide_between_cells():
    user = User(Scenario(), [Trip(7, 6, 20, 0)], paused=False)
    places = []
    for _ in range(9):
        places.append(user.where(theme.STATIC).mean(axis=0)[0])
        user.wait(0.025)
    assert user.time == 3
    assert np.all((np.diff(places) > 2) & (np.diff(places) < 6))  # a cell is 16 pixels


def test_signals_show_at_each_stop_line():
    user = User(Scenario(density=0, signals="fixed"))

    def red_bars():
        offsets = user.where(theme.RED) - user.crossing(12, 12)
        near = offsets[np.abs(offsets).max(axis=1) < 30]
        return {tuple(np.sign(offset)) for offset in near}

    assert red_bars() == {(-1, 1), (1, -1)}  # before the northbound and the southbound lane
    user.stage.skip(4)
    user.wait(0)
    assert (len(red_bars()), len(user.where(theme.GREEN))) == (4, 0)
    user.stage.skip(1)
    user.wait(0)
    assert red_bars() == {(-1, -1), (1, 1)}
    user.press("l")
    assert not red_bars()


def test_pause_step_speed_restart_and_new_seed():
    user = User(paused=False)
    start = user.map()
    user.wait(1, frames=20)
    assert user.time == 10
    user.press("space")
    user.wait(1)
    user.click("One step")
    user.press("s")
    assert user.time == 12
    user.press("r")
    assert (user.time, np.array_equal(user.map(), start)) == (0, True)
    user.click("New seed")
    assert (user.scenario.seed, np.array_equal(user.map(), start)) == (3, False)
    user.press("1", "1")
    assert user.stage.speed == 4
    user.click("Steps", along=1)
    user.click("Pause")
    assert (user.stage.speed, user.time > 0) == (FLAT_OUT, True)


def test_sliders_and_switches_change_the_running_traffic():
    user = User()
    user.press("s")
    user.wait(1)
    both = len(user.where(theme.STATIC)), len(user.where(theme.DYNAMIC))
    assert min(both) > 3000
    rect = user.window.controls.by_label["Dynamic drivers"].rect
    user.drag(rect.center, (rect.right + 300, 0))
    assert (user.scenario.dynamic_share, len(user.where(theme.STATIC))) == (1, 0)
    user.press("5", "8", "t")
    user.click("Signals", along=0)
    rules = {"dynamic_share": 0.95, "cycle": 11, "od": "1d", "signals": "none"}
    assert (user.scenario, user.time) == (Scenario(density=0.2, seed=2, **rules), 1)
    user.click("Density (restarts)", along=1)
    assert (user.scenario.density, user.time, user.pane.watch.vehicle_count) == (0.9, 0, 713)


def test_colourings_and_the_heat_map():
    user = User(Scenario(density=0.4, dynamic_share=1))
    user.stage.skip(200)
    user.press("c")
    waiting, moving = (len(user.where(colour)) for colour in (theme.WAITING, theme.MOVING))
    assert moving / (moving + waiting) == pytest.approx(
        user.pane.watch.readings.latest.mean_speed, abs=0.1
    )
    user.click("Colour", along=1)
    assert all(len(user.where(colour)) for colour in theme.AGES)

    user = User(Scenario(signals="fixed", cycle=1000), [Trip(12, y, 0, 9) for y in range(13, 18)])
    user.stage.skip(50)
    user.press("h")
    warm, cold = (
        user.map()[tuple(user.crossing(*at).astype(int))] for at in ((13.2, 19.2), (27, 3))
    )
    assert tuple(cold) == pytest.approx(theme.BLOCK, abs=3)
    assert warm[2] > 2 * cold[2]


def test_zoom_keeps_the_point_under_the_pointer_and_a_drag_pans():
    user = User(Scenario(), [Trip(9, 6, 2, 0)])
    start, body = user.map(), user.where(theme.STATIC)
    user.post(
        pygame.MOUSEMOTION, pos=tuple(body.mean(axis=0).astype(int) + user.camera.rect.topleft)
    )
    corner = user.camera.rect.topleft
    user.post(pygame.MOUSEWHEEL, x=0, y=6)
    closer = user.where(theme.STATIC)
    assert len(closer) > 6 * len(body)
    centre = closer.mean(axis=0) + user.camera.rect.topleft
    assert centre == pytest.approx(body.mean(axis=0) + corner, abs=4)
    user.drag((300, 300), (340, 270))
    user.press("left")
    assert user.where(theme.STATIC).mean(axis=0) - closer.mean(axis=0) == pytest.approx(
        (80, -30), abs=1
    )
    assert user.pane.journey is None
    user.press("f", "=", "-", "-")
    assert np.array_equal(user.map(), start)


def test_a_click_shows_a_vehicles_path_route_and_goal():
    user = User(Scenario(respawn=False), [Trip(5, 6, 10, 12)])
    user.stage.skip(9)  # north from (6, 6), and east from (6, 12)
    user.wait(0)
    user.click(tuple(user.where(theme.STATIC)[0] + user.camera.rect.topleft))

    def passes(colour, x, y):
        return np.abs(user.where(colour) - user.crossing(x, y)).max(axis=1).min() < 5

    assert passes(theme.PATH, 6, 9)
    assert passes(theme.ROUTE, 12, 15)
    assert passes(theme.ROUTE, 15, 18)
    assert not passes(theme.ROUTE, 18, 18)
    user.press("escape")
    assert not len(user.where(theme.ROUTE))
    user.click(tuple(user.where(theme.STATIC)[0] + user.camera.rect.topleft))
    user.stage.skip(13)
    assert user.pane.journey is None  # it has arrived


@pytest.mark.parametrize("width", [12, 400])
def test_a_ring_is_marked_apart_and_clears_when_drivers_turn_dynamic(width):
    scenario = Scenario(width=width, spacing=2, keep_clear=True)
    user = User(scenario, [*ring_of_four(), *(Trip(width - x, 0, 20, 0) for x in (1, 3, 5))])
    assert user.camera.is_close == (width == 12)
    ring, behind = user.where(theme.RING), user.where(theme.LOCKED)
    assert np.abs(ring - user.crossing(1, 1)).max() < 2.5 * user.camera.scale
    assert len(behind)
    user.press("d")
    assert not len(user.where(theme.RING)) + len(user.where(theme.LOCKED))


def test_keys_save_a_picture_and_a_film_without_overwriting():
    user = User()
    user.press("p", "p")
    assert sorted(map(str, Path().iterdir())) == ["bml-od-step-0-2.png", "bml-od-step-0.png"]
    user.stage.speed = 10_000
    user.press("g", "space")
    user.wait(1, frames=6)
    user.press("g")
    with Image.open("bml-od-step-0.gif") as film:
        assert film.n_frames > user.time >= 6


def test_a_folder_that_cannot_be_written_does_not_close_the_window(tmp_path, monkeypatch):
    user = User()
    (tmp_path / "gone").mkdir()
    monkeypatch.chdir(tmp_path / "gone")
    (tmp_path / "gone").rmdir()
    user.press("p", "g")
    assert user.window.is_open
    assert "cannot write" in user.window.notice()


@given(scenarios(), st.sampled_from([(40, 30), (480, 300), (500, 900), (1900, 1100)]), st.data())
@settings(max_examples=25)
def test_any_keys_and_clicks_on_any_grid_at_any_size(scenario, size, data):
    user = User(scenario, size=size, paused=False)
    keys = st.sampled_from(sorted({*user.window.controls.keys, "=", "up", "tab"} - {*"?pge", "f3"}))
    spot = st.tuples(st.integers(0, size[0] // 2), st.integers(0, size[1]))
    for key, position in data.draw(st.lists(st.tuples(keys, spot), min_size=4, max_size=6)):
        user.press(key)
        user.click(position)
        user.wait(0.13)
    assert all(
        pygame.display.get_surface().get_rect().inflate(30, 200).contains(widget.rect)
        or size == (40, 30)
        for widget in user.window.controls.by_label.values()
    )


@pytest.mark.parametrize("speed", [50, 1_000_000])
def test_watching_does_not_change_a_run(speed):
    watched, plain = Simulation(MIXED), Simulation(MIXED)
    for key in "hc=":
        pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=ord(key)))
    for kind in (pygame.MOUSEBUTTONDOWN, pygame.MOUSEBUTTONUP):
        pygame.event.post(pygame.event.Event(kind, pos=(200, 200), button=1))
    steps = min(speed // 2, 3000)
    view(watched, steps=steps, speed=speed)
    plain.step(steps)
    assert np.array_equal(watched.vehicles, plain.vehicles)
    assert watched.run(100) == plain.run(100)


@pytest.mark.parametrize("kinds", [[pygame.QUIT], [pygame.KEYDOWN, pygame.KEYUP] * 2])
def test_closing_returns_and_no_audio_was_started(kinds):
    for kind in kinds:
        pygame.event.post(pygame.event.Event(kind, key=pygame.K_q))
    view(Simulation(MIXED))
    assert not pygame.display.get_init()
    assert not pygame.mixer.get_init()
