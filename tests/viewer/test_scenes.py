"""What the command line opens, what F3 saves of it, the user's rules, and what the map shows."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pygame
import pytest

from bml_od import Scenario, Simulation, Trip, driver_rule, load_config, view
from bml_od.cli.scenes import menu, scene_names, viewing_of
from bml_od.lattice.picture.vehicles import vehicle_sprite
from bml_od.lattice.snapshot import IN_RING, LOCKED
from bml_od.viewer import theme
from bml_od.viewer.panel.parameters import parameter_pages
from bml_od.viewer.window import MENU, display
from tests.rules.samples import patient
from tests.viewer.user import MIXED, User, texts_of

SAVED = "bml-od-scenario.toml"
LUMA = (0.299, 0.587, 0.114)


@pytest.fixture(autouse=True)
def _display(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with display():
        yield


@pytest.mark.parametrize(
    ("flag", "settings"),
    [
        ("--all-red=5", {"all_red": 5}),
        ("--split=0.1", {"split": 0.1}),
        ("--demand=x=1,y=0,dx=9,dy=0,rate=900", {"demand": "x=1 y=0 dx=9 dy=0 rate=900"}),
    ],
)
def test_flags_that_do_not_fit_the_scene_apply_to_the_defaults(cli, notes, flag, settings):
    assert "default settings" in cli("view --screenshot a.png --steps 9", flag).stderr
    view(Simulation(Scenario(**settings)), screenshot="b.png", steps=9)
    assert Path("a.png").read_bytes() == Path("b.png").read_bytes()


def test_flags_that_fit_nothing_are_refused_without_that_note(refusal):
    message = refusal("view --all-red 5 --signals fixed")
    assert "no green time" in message and "Note" not in message


def test_a_scene_can_start_after_a_warm_up(refusal):
    Path("late.toml").write_text("[view]\nwarmup = 30")
    assert viewing_of("late.toml", None, {}).stage().time == 30
    assert viewing_of("late.toml", None, {"warmup": "0"}).stage().time == 0
    Path("late.toml").write_text("[view]\nwarmup = -1")
    assert "late.toml: warmup = -1 must be" in refusal("view late.toml")


def test_the_old_town_opens_in_its_peak():
    stage, demand = (
        viewing_of("old-town", None, {}).stage(),
        load_config("old-town").scenario.demand,
    )
    peak = max(demand, key=lambda row: row.rate)
    assert peak.start < stage.time < peak.end


def test_one_block_soon_locks_round_the_block_and_detours_free_it():
    scenario = load_config("one-block").scenario
    five_seconds = int(5 * viewing_of("one-block", None, {}).options.speed)
    for seed in range(20):
        (sim := Simulation(replace(scenario, seed=seed))).step(five_seconds + seed)
        assert sim.gridlock_step <= five_seconds
        sim.update(dynamic_share=1)
        sim.step(60)
        assert sim.census.arrived == sim.census.generated == 24
    user = User(scenario)
    user.stage.skip(100)
    snapshot = user.pane.watch.snapshot
    ring = snapshot.places.only(np.flatnonzero(snapshot.lock == IN_RING))
    assert set(ring.heading) == {0, 1, 2, 3} and max(*ring.x, *ring.y) == scenario.spacing


def test_f3_keeps_the_run_and_the_scene_in_a_short_file():
    user = User(viewing_of("river-town", None, {"warmup": "7"}).scene())
    user.press("e")
    user.click(user.on_screen(21, 12))
    user.press("f3")
    saved, source = load_config(SAVED), load_config("river-town")
    assert saved.scenario == user.scenario != source.scenario
    assert (saved.warmup, saved.steps) == (source.warmup, source.steps)
    assert viewing_of(SAVED, None, {}).table == viewing_of("river-town", None, {}).table
    assert len(Path(SAVED).read_text("utf-8").splitlines()) < 50


def test_f3_keeps_two_cities_as_they_now_are():
    user = User(viewing_of("rescue", None, {}).scene())
    user.press("5", "f3", "v", "f3")
    for name, shares in ((SAVED, [0, 0.95]), ("bml-od-scenario-2.toml", [0])):
        assert [each.origin.dynamic_share for each in viewing_of(name, None, {}).starts] == shares


def test_the_menus_scenes_keep_the_users_rule_where_it_applies(notes):
    flags = {
        "driver_rule": f"{patient.live.__code__.co_filename}:patient",
        "driver_rule.wait": "1,7",
    }
    scenes = dict(zip(scene_names(), menu(flags), strict=True))
    assert scenes["first-jam"].open().scenario.driver_rule == patient(wait=7)
    assert scenes["classic"].open().time == 0 and "without your rule" in notes()[-1]


def test_a_rules_parameter_has_a_slider():
    user = User(replace(MIXED, driver_rule=patient, custom_share=0.5))
    user.press("s", ".")
    assert (user.scenario.driver_rule, user.time) == (patient(wait=4), 1)
    user.click("Its value", along=0)
    assert user.scenario.driver_rule == patient(wait=0)


def test_a_parameter_keeps_its_type_on_the_slider():
    @driver_rule
    def rule(exit, driver, steps=3, weight=1.0, bias=-250, picky=True, limit=math.inf):
        return 0

    held = [Scenario(driver_rule=rule)]
    page = parameter_pages(lambda: held[-1], lambda **new: held.append(replace(held[-1], **new)))
    (chooser,), (slider,) = page["rule"]
    for key in ">>><<":
        slider.keys()[key]()
        chooser.click((0, 0))
    changed = {"steps": 4, "weight": 1.1, "bias": -200, "picky": False, "limit": 1}
    assert held[-1].driver_rule.parameters == changed
    assert not parameter_pages(Scenario, print)


def test_a_parameter_that_breaks_a_rule_does_not_close_the_window():
    @driver_rule
    def fragile(exit, driver, parts=1):
        return exit.rank + int(1 / parts)

    user = User(replace(MIXED, driver_rule=fragile, custom_share=0.5), menu=menu(), paused=False)
    user.press(",")
    user.wait(1, frames=10)
    assert user.window.overlay == MENU and "fragile" in user.window.notice()


def test_the_river_flows_under_its_bridges_and_stays_when_more_are_built():
    def is_water(x, y):
        return tuple(user.map()[tuple(user.crossing(x, y).astype(int))]) == theme.WATER

    user = User(load_config("river-town").scenario)
    assert [y for y in range(0, 31, 3) if not is_water(21, y)] == [6, 24] and not is_water(15, 3)
    user.press("e")
    for y in (0, 12):
        user.click(user.on_screen(21, y))
    assert [y for y in range(0, 31, 3) if not is_water(21, y)] == [0, 6, 12, 24]
    assert not len(User(load_config("one-way").scenario).where(theme.WATER))


def test_a_signal_shows_only_where_a_lane_comes_in():
    def marks_at(x, y):
        """On which sides of the crossing."""
        offsets = np.vstack([user.where(theme.GREEN), user.where(theme.RED)]) - user.crossing(x, y)
        return {tuple(np.sign(o)) for o in offsets[np.abs(offsets).max(axis=1) < 40]}

    closed = "x=15 y=12; y=18 heading=west"
    user = User(Scenario(density=0, signals="fixed", edges="walls", closed_streets=closed))
    places = [(6, 6), (0, 0), (30, 30), (0, 6), (12, 12), (12, 18)]
    assert [len(marks_at(*place)) for place in places] == [4, 2, 2, 3, 3, 3]
    assert (1, 1) not in marks_at(12, 18)  # where the westbound lane would be


def test_only_edges_that_meet_are_marked_as_joined():
    def marked():
        picture = (user.map() == theme.JOIN).all(axis=2)
        return [edge[9:-9].any() for edge in (picture[0], picture[-1], *picture.T[[0, -1]])]

    user = User()
    assert all(marked()) and texts_of(user.window).count("I") == 2
    user.press("=")
    assert not any(marked())
    user = User(Scenario(edges="walls"))
    assert not any(marked())


def test_in_the_light_theme_a_locked_vehicle_is_darker_than_any_other():
    def brightness(colour, **lock):
        sprite = vehicle_sprite(16, colour, **lock)
        return pygame.surfarray.array3d(sprite)[pygame.surfarray.array_alpha(sprite) > 200].mean()

    theme.use("light")
    assert brightness(theme.STATIC, lock=LOCKED) < brightness(theme.STATIC)
    others = np.dot([theme.MOVING, *theme.DRIVERS.values()], LUMA)
    assert np.dot(theme.LOCKED, LUMA) < others.min()


def test_the_panel_has_the_seed_the_trip_time_and_the_arrivals():
    scenario = Scenario(respawn=False, seed=4711, seconds_per_step=2)
    user = User(scenario, [Trip(1, 6, 13, 0), Trip(1, 12, 13, 0), Trip(1, 18, 30, 0)])
    user.stage.skip(20)
    texts = texts_of(user.window)
    assert {"Seed", "4711", "Trip time, in steps", "13", "Arrived"} <= {*texts}
    assert texts.count("2") == 2  # and a key
