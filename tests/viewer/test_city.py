"""The viewer with the features beyond the paper."""

from dataclasses import replace

import numpy as np
import pygame
import pytest
from hypothesis import given, settings

from bml_od import Incident, Scenario, Simulation, Trip, view
from bml_od.lattice.engine import Engine
from bml_od.lattice.journey import journey_of
from bml_od.lattice.kernel.logs.trails import empty_trails
from bml_od.lattice.picture.stage import Cities
from bml_od.lattice.snapshot import Places
from bml_od.viewer import theme
from bml_od.viewer.options import Options
from bml_od.viewer.pen import Pen
from bml_od.viewer.screen import Screen
from bml_od.viewer.window import display
from tests.conftest import SAMPLES
from tests.lattice.test_twin_city import city, seeds
from tests.lattice.twin_city import City
from tests.viewer.user import MIXED, User

EMPTY = Scenario(density=0)


@pytest.fixture(autouse=True)
def _display():
    with display():
        yield


def on_screen(user, x, y, heading):
    on_the_map = user.camera.project_places(Places(*np.array([x, y, heading])))
    return tuple(np.rint(np.add(on_the_map, user.camera.rect.topleft)).astype(int))


@pytest.mark.parametrize("place", [(3, 6, 0), (35, 0, 2), (12, 20, 1), (0, 5, 3)])
def test_only_a_right_click_blocks_a_place_and_another_or_a_restart_frees_it(place):
    user = User(EMPTY)
    user.click(at := on_screen(user, *place))
    assert user.scenario == EMPTY
    user.right_click(at)
    user.click(at)
    assert user.scenario.incidents == (Incident(*place),)
    assert np.abs(user.where(theme.RED).mean(0) + user.camera.rect.topleft - at).max() < 2
    user.right_click(at)
    assert not user.scenario.incidents and not len(user.where(theme.RED))
    user.right_click(at)
    user.press("6", "r")
    assert user.scenario == replace(EMPTY, dynamic_share=0.05)


def test_a_right_click_blocks_even_beside_a_vehicle():
    user = User(replace(EMPTY, respawn=False), [Trip(2, 6, 9, 0)])
    user.post(pygame.MOUSEBUTTONDOWN, pos=on_screen(user, 3, 6, 0), button=3)
    user.press(*"sssss")
    user.wait(1)
    user.click(on_screen(user, 2, 6, 0))
    assert user.pane.journey.waits_for == "an incident to clear"


def test_each_crossing_shows_its_own_signal():
    user = User(replace(EMPTY, signals="manual", all_red=0, signalised=[(6, 12), (24, 30)]))

    def greens_near(x, y):
        offsets = np.abs(user.where(theme.GREEN) - user.crossing(x, y))
        return offsets[offsets.max(axis=1) < 2.5 * user.camera.scale]

    before = greens_near(6, 12), greens_near(24, 30)
    assert len(before[0]) + len(before[1]) == len(user.where(theme.GREEN)) > 0
    user.click(user.on_screen(6, 12))
    assert user.pane.simulation.phases[2, 1] == 0
    user.right_click(user.on_screen(6, 12))
    assert user.pane.simulation.phases[2, 1] == 1
    assert not np.array_equal(greens_near(6, 12), before[0])
    assert np.array_equal(greens_near(24, 30), before[1])


def test_the_second_page_changes_the_running_traffic():
    user = User()
    user.click("Traffic", along=0.9)
    user.click("Informed drivers", along=1)
    user.press("o")
    user.click("Control")
    user.press("k", "x", "y")
    changed = {"informed_share": 1, "dynamic_share": 0, "signals": "actuated", "slowdown": 0.05}
    changed |= {"offsets": "green-wave", "info_interval": 2, "yield_to_oncoming": True}
    assert user.scenario == replace(MIXED, **changed)
    assert len(user.where(theme.DRIVERS["informed"])) > 1000
    user.press("l", "l", "d")
    assert (user.scenario.signals, user.scenario.informed_share) == ("actuated", 0)


@given(seeds)
@settings(max_examples=25)
def test_watching_a_city_does_not_change_it(tmp_path, seed):
    watched, unwatched = Simulation(city(seed)), Simulation(city(seed))
    view(watched, screenshot=tmp_path / f"{seed}.png", steps=60, heat_map=True)
    (tmp_path / f"{seed}.png").unlink()
    unwatched.step(60)
    assert repr(watched.run(30)) == repr(unwatched.run(30))


@given(seeds)
@settings(max_examples=25)
def test_a_vehicle_has_a_reason_to_wait_just_when_it_will_not_move(seed):
    engine = Engine(city(seed))
    twin = City(engine.scenario, engine.vehicle_table(engine.taken()).tolist())
    twin.step_now, trails = 0, empty_trails(len(engine.traffic.vehicles))
    moving = twin.decide()
    for cell in engine.taken()[:40]:
        journey = journey_of(engine, trails, cell)
        assert (journey.waits_for is None) == (journey.id in moving)


def test_a_loaded_state_shows_who_waits_before_its_first_step(monkeypatch):
    sim, texts, draw = Simulation.load(SAMPLES / "corrected-state-format-1.npz"), [], Pen.text
    monkeypatch.setattr(
        Pen, "text", lambda pen, text, *a, **k: texts.append(text) or draw(pen, text, *a, **k)
    )
    Screen(Cities([sim], Options()), Options()).picture((1200, 750))
    assert {"Waiting outside", "30"} <= {*texts}
