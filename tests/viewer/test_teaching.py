"""Scenes, the window's looks, two cities, going back, street plans and the classic lattice."""

from dataclasses import replace
from pathlib import Path
from threading import Event

import numpy as np
import pygame
import pytest
from PIL import Image

from bml_od import InputError, Scenario, Simulation, classic, load_config, sweep, view
from bml_od.cli.scenes import menu, scene_names, viewing_of
from bml_od.lattice.picture import stage
from bml_od.viewer import theme
from bml_od.viewer.options import Options
from bml_od.viewer.stage import Scene
from bml_od.viewer.window import MENU, Window, display
from tests.rules.samples import patient
from tests.viewer.user import MIXED, User

LOCKING = Scenario(density=0.4, signals="fixed")
WALLS = Scenario(edges="walls", density=0)


@pytest.fixture(autouse=True)
def _display(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with display():
        yield


def runs_of(name, axes, steps, count=100):
    return sweep(load_config(name).scenario, axes, count, steps=steps, warmup=0)


def test_the_scenes_make_their_points_on_nearly_any_seed():
    a_minute = 60 * int(viewing_of("first-jam", None, {}).options.speed)
    locks = runs_of("first-jam", {}, a_minute)["gridlock_step"]
    assert locks.count() >= 95 and locks.quantile(0.05) > 60
    locked = runs_of("rescue", {"dynamic_share": [0, 1]}, a_minute).groupby("dynamic_share")
    assert locked["gridlock_step"].count()[0] >= 95 and not locked["first_lock_step"].count()[1]
    lit = runs_of("signals-or-none", {"signals": ["none", "fixed"]}, 1000, 20).groupby("signals")
    assert lit["throughput"].min()["fixed"] > 1.9 * lit["throughput"].max()["none"]
    assert lit["mean_speed"].mean().std() < 0.02
    for name in ("rush-hour", "river-town"):
        runs = runs_of(name, {"steps": [150, 900, 2400]}, 1, 20).groupby("steps")
        speeds = runs["mean_speed"].mean()
        assert speeds[900] < 0.8 * speeds[150] and runs["gridlock_step"].count().max() <= 1


def test_the_classic_scene_locks_and_melts_as_it_says():
    for seed in range(4):
        jam = classic.Simulation(replace(load_config("classic").scenario, density=0.5, seed=seed))
        assert jam.run(100, warmup=9000).phase == "global-jam"
        melting = classic.Simulation(classic.Scenario(turning=0.5), cells=jam.cells)
        assert melting.run(100, warmup=9000).mean_speed > 0.3


def test_the_menu_opens_each_scene_by_a_key_or_a_click():
    user = User(menu=menu(), paused=False)
    assert len(scene_names()) == 8 and all(all(scene) for scene in menu())
    for number, scene in enumerate(menu(), 1):
        user.press("home")
        before = user.time
        user.wait(1)
        assert user.window.overlay == MENU and user.time == before
        if number % 2:
            user.press(str(number))
        else:
            user.click(user.window._cards[str(number)].center)
        user.wait(0.2)
        assert user.window.screen.scene.title == scene.title and user.time > 0


def test_a_flag_changes_only_what_it_names():
    def scenarios(name, **flags):
        return [start.origin for start in viewing_of(name, None, flags).starts]

    first = load_config("rescue").scenario
    assert scenarios("rescue", seed="5") == [
        replace(first, seed=5, dynamic_share=n) for n in (0, 1)
    ]
    assert scenarios("rescue", dynamic_share="0.5") == [replace(first, dynamic_share=0.5)]
    assert scenarios("first-jam", cycle="8,12") == [replace(first, cycle=n) for n in (8, 12)]
    with pytest.raises(InputError, match="give one value, such as --dynamic-share 1"):
        scenarios("rescue", cycle="8,12")
    assert not viewing_of("rescue", None, {"dynamic_share": "1"}).words
    assert len(scenarios("first-jam", incidents="x=3, y=6")) == 1
    assert menu({"speed": "7"})[-1].open().speed == 7 != menu()[-1].open().speed


def test_the_window_is_there_before_its_scene_and_can_be_closed():
    release, window = Event(), Window(Options(), (800, 600))
    window.open(Scene(release.wait))
    while not window.tasks.status():
        window.frame(0)
    window.frame(0)
    assert (pygame.surfarray.array3d(pygame.display.get_surface()) == theme.ROUTE).all(2).any()
    pygame.event.post(pygame.event.Event(pygame.QUIT))
    window.frame(0)
    assert not window.is_open
    release.set()


def test_the_traffic_goes_on_while_a_setting_is_compiled(monkeypatch):
    user, release, precompile = User(paused=False), Event(), stage.precompile
    monkeypatch.setattr(stage, "is_precompiled", lambda *_: False)
    monkeypatch.setattr(stage, "precompile", lambda *need: release.wait() and precompile(*need))
    pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=pygame.K_y))
    for _ in range(5):
        user.window.frame(0.1)
    assert user.time == 5 and not user.scenario.yield_to_oncoming
    release.set()
    user.wait(0)
    assert user.scenario.yield_to_oncoming


def test_a_large_city_is_changed_in_the_background_and_keys_wait(monkeypatch):
    user, release, restart = User(paused=False), Event(), stage.Pane.restart
    monkeypatch.setattr(stage, "_QUICKLY_CHANGED", 0)
    monkeypatch.setattr(stage.Pane, "restart", lambda *a, **k: release.wait() and restart(*a, **k))
    user.wait(0.5)
    before, time = user.map(), user.time
    for key in (*[pygame.K_4] * 5, pygame.K_h):  # the first is held down, and repeats
        pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=key))
    for _ in range(5):
        user.window.frame(0.1)
    assert user.time == time and not user.stage.heat_map
    assert np.array_equal(user.map()[:, 100:], before[:, 100:])
    release.set()
    user.wait(0)
    assert (user.time, user.scenario.density, user.stage.heat_map) == (0, 0.21, True)


def test_it_fits_the_screen_and_f11_fills_it():
    user, desktop = User(size=None), pygame.display.get_desktop_sizes()[0]
    size = pygame.display.get_window_size()
    assert 0.8 < max(np.divide(size, desktop)) < 1
    user.press("f11")
    assert user.pixels().shape[:2] == desktop
    user.press("f11")
    assert user.pixels().shape[:2] == size


def test_only_the_city_the_light_theme_and_the_help():
    user = User()
    usual = user.pixels()
    user.press("tab")
    assert user.camera.rect.height > 690 and not len(user.where(theme.PANEL, (1100, 0, 100, 750)))
    user.click("Pause")
    assert user.stage.paused
    user.press("tab", "f2")
    assert user.pixels().mean() > 200 and len(user.where(theme.STATIC)) > 3000
    user.press("f2")
    user.post(pygame.KEYDOWN, key=pygame.K_SLASH, unicode="?")
    assert not len(user.where(theme.STATIC, (0, 100, 700, 600)))
    assert {"Space", "3  4", "W"} <= user.window.controls.meanings.keys()
    user.press("escape")
    user.post(pygame.MOUSEMOTION, pos=(-1, -1))
    assert np.array_equal(user.pixels(), usual)


def test_pictures_and_films_take_the_looks(cli):
    for name, flag in (("a.png", "--screenshot"), ("a.gif", "--record")):
        cli(f"view rescue {flag} {name} --steps 2 --theme light --no-panel --size 900x480")
        with Image.open(name) as image:
            pixels = np.asarray(image.convert("RGB"))
        assert pixels.mean() > 200 and not (pixels[:, -100:] == theme.PANEL).all(2).mean() > 0.1
        for half, colour in ((pixels[:, :450], theme.STATIC), (pixels[:, 450:], theme.DYNAMIC)):
            assert (half == colour).all(2).sum() > 2000


def test_a_control_that_can_do_nothing_is_dimmed_and_says_why():
    def brightest(label):
        return user.pixels(user.window.controls.by_label[label].rect).max()

    user = User(scenario := load_config("rush-hour").scenario)
    idle = ("Trips", "Signal cycle", "Edit streets")
    assert max(map(brightest, idle)) < 120 < brightest("Dynamic drivers")
    user.click("Trips", along=0)
    user.press("8")
    assert user.scenario == scenario and "needs fixed signals" in user.window.notice()


def test_a_restart_goes_back_to_where_watching_began():
    (sim := Simulation(MIXED)).step(50)
    expected, user = sim.copy(), User(sim)
    user.stage.skip(40)
    user.press("8", "r")
    expected.update(cycle=11)
    assert user.time == 50 and sim.run(50) == expected.run(50)


def test_the_chart_keeps_the_collapse_and_marks_the_first_lock():
    user = User(LOCKING)
    for _ in range(1500):
        user.stage.advance(2)
    user.wait(0)
    speeds = user.pane.trace.of("mean_speed")
    assert len(speeds) <= 400 and speeds[0][0] < 5 and speeds[-1] == (3000, 0)
    assert user.pane.watch.first_lock == user.pane.simulation.first_lock_step
    assert len(user.where(theme.PHASES["global-jam"], (700, 280, 230, 120))) > 100


@pytest.mark.parametrize("leap", [1, 5000])
def test_after_a_lock_one_can_go_back_and_watch_it_form(leap):
    def as_at(step):
        (plain := Simulation(LOCKING)).step(step)
        return plain.vehicles.tolist()

    user = User(LOCKING)
    user.press("w", "b")
    assert user.time == 0
    while user.time < 2500:
        user.stage.advance(leap if user.time < 400 else 25)
    lock = user.pane.simulation.first_lock_step
    user.press("w")
    assert user.time == lock - 20 and not user.pane.watch.locked_count and user.stage.speed == 2
    assert user.pane.simulation.vehicles.tolist() == as_at(lock - 20)
    user.stage.skip(20)
    user.wait(0)
    assert user.pane.watch.locked_count and len(user.where(theme.RING))
    user.press("b")
    assert user.pane.simulation.vehicles.tolist() == as_at(lock - 1)
    assert not user.pane.watch.locked_count


def test_a_step_back_shows_the_measures_that_were_shown_then():
    user, shown = User(LOCKING), []
    for _ in range(60):
        shown.append(repr((user.pane.watch.readings.latest, user.pane.trace.of("flow"))))
        user.stage.advance(1)
    while shown:
        user.stage.step_back()
        assert repr((user.pane.watch.readings.latest, user.pane.trace.of("flow"))) == shown.pop()


def test_a_lock_in_one_of_two_cities_stays_within_reach():
    user = User(viewing_of("rescue", None, {}).scene())
    user.stage.skip(4000)
    lock = user.pane.watch.first_lock
    assert user.stage.headline(True).startswith("Static drivers. Gridlock")
    user.press("w")
    assert [pane.simulation.time for pane in user.stage.panes] == [lock - 20] * 2


def test_a_lock_from_before_watching_began_is_not_offered():
    (sim := Simulation(LOCKING)).step(1000)
    (user := User(sim)).stage.skip(50)
    user.press("w")
    assert user.time == 1050 and "Press D" in user.stage.headline(True)
    assert not len(user.where(theme.PHASES["global-jam"], (700, 280, 230, 120)))


def test_going_back_follows_the_changes_that_were_made():
    user, plain = User(), Simulation(MIXED)
    user.stage.skip(10)
    user.press("d")
    user.stage.skip(10)
    user.press("b")
    plain.step(10)
    plain.update(dynamic_share=1)
    plain.step(9)
    assert np.array_equal(user.pane.simulation.vehicles, plain.vehicles)


def test_two_cities_side_by_side():
    user = User(LOCKING)
    user.press("v")
    left, right = user.stage.panes
    starts = [pane.simulation.vehicles[["x", "y", "dx", "dy"]].tolist() for pane in (left, right)]
    assert starts[0] == starts[1]
    user.stage.skip(600)
    user.wait(0)
    assert len(user.where(theme.RING)) and not len(user.where(theme.RING, right.camera.rect))
    chart = (700, 280, 230, 120)
    assert len(user.where(theme.STATIC, chart)) > 50 < len(user.where(theme.DYNAMIC, chart))
    user.press("5", "8")
    shares = [(pane.scenario.dynamic_share, pane.scenario.cycle) for pane in (left, right)]
    assert shares == [(0, 11), (0.95, 11)]
    user.press("v")
    assert user.stage.panes == [left]


def test_walls_closed_streets_and_arrows_are_drawn_and_nothing_wraps():
    def colour_at(x, y):
        return tuple(user.map()[tuple(user.crossing(x, y).astype(int))])

    user = User(replace(WALLS, closed_streets="x=15 y=12; y=18 heading=west"))
    assert colour_at(9, 12.4) == theme.ROAD != colour_at(15, 12.4)
    assert colour_at(32.5, 12.4) == theme.BLOCK and colour_at(-1.25, 9) == theme.WALL
    arrow = user.where(theme.MUTED) - user.crossing(9, 18)
    arrow = arrow[np.abs(arrow).max(axis=1) < 30]
    assert np.median(arrow[:, 0]) > 0 < arrow[:, 1].min()  # it points east, on the closed lane
    before = user.map()
    user.press("left", "up")
    assert np.array_equal(user.map(), before)
    user.press("=", "=", *["left"] * 30)
    assert len(user.where(theme.WALL)) and user.crossing(0, 0)[0] > 0


def test_editing_the_streets_and_saving_them():
    def closed():
        return [(row.x, row.y, row.heading) for row in user.scenario.closed_streets]

    user = User(replace(MIXED, driver_rule=patient(wait=2), custom_share=0.2))
    user.press("s", "e")
    for expected in ([(9, 6, 2)], [(9, 6, 0)], [(9, 6, None)], []):
        user.click(user.on_screen(9, 6))
        assert (closed(), user.time, user.scenario.edges) == (expected, 0, "walls")
    for _ in range(3):
        user.click(user.on_screen(3, 0))
    assert closed() == [(3, 0, 2)] and 'closed too: "x=0 y=3"' in user.stage.complaint()
    assert np.abs(user.where(theme.ROUTE) - user.crossing(0, 3)).max() < 3 * user.camera.scale
    for _ in range(3):
        user.click(user.on_screen(0, 3))
    assert sorted(closed()) == [(0, 3, None), (3, 0, None)]
    assert not user.stage.complaint() and not len(user.where(theme.ROUTE))
    for spot in ((27, 30), (27, 30), (15, 18)):  # a draft is given up by a click elsewhere
        user.click(user.on_screen(*spot))
    assert (15, 18, 2) in closed() and not user.stage.complaint()
    user.press("f3", "f3")
    assert load_config("bml-od-scenario-2.toml", driver_rule=patient).scenario == user.scenario


@pytest.mark.parametrize("name", ["rush-hour", "river-town", "one-way"])
def test_any_scenario_is_saved_whole(name):
    (user := User(load_config(name).scenario)).press("f3")
    assert load_config("bml-od-scenario.toml").scenario == user.scenario


def test_the_classic_lattice_shows_its_cells_and_has_its_sliders():
    cells = np.zeros((6, 8), int)
    cells[0, 1], cells[4, 6] = 1, 2
    user = User(sim := classic.Simulation(cells=cells))
    for colour, cell in ((theme.STATIC, (1, 0)), (theme.DYNAMIC, (6, 4))):
        assert user.where(colour).mean(axis=0) == pytest.approx(user.crossing(*cell), abs=1.5)
    user.press("s", "r")
    assert np.array_equal(sim.cells, cells)
    user.click("Turning", along=1)
    user.click("Density (restarts)", along=1)
    user.press("s")
    assert (sim.scenario.turning, sim.gridlock_step, sim.cells.all()) == (0.5, 0, True)


def test_a_film_of_the_classic_lattice_keeps_to_its_speed(cli):
    sim, plain = (classic.Simulation(classic.Scenario(width=700, height=90)) for _ in range(2))
    view(sim, record="a.gif", steps=500, speed=5000)
    plain.step(500)
    with Image.open("a.gif") as film:
        assert film.n_frames == 6 and np.array_equal(sim.cells, plain.cells)
    assert sim._repr_png_() and sim.animate(2).data
    cli("view classic --screenshot a.png --steps 3")
    assert Path("a.png").exists()
