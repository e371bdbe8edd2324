"""A network in the window, driven by real pygame events and judged by its pixels."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pygame
import pytest
from PIL import Image

from bml_od import InputError, view
from bml_od.network import Network, Scenario, Simulation, grid
from bml_od.network.watching import journey
from bml_od.network.watching.lights import GREEN, RED, SOME_TURNS
from bml_od.network.watching.watch import Watch
from bml_od.viewer import theme
from bml_od.viewer.window import display
from tests.network import towns
from tests.network.twin import Twin
from tests.viewer.user import User

SMALL = (800, 500)
BUSY = Scenario(network=grid(3, 3), density=0.1, dynamic_share=0.5, seed=4)
JAMMED = Scenario(network=grid(3, 3), density=0.6)


@pytest.fixture(autouse=True)
def _display(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with display():
        yield


def street(**options):
    links = [{"link": "east", "source": "a", "target": "b", "lanes": 2}]
    links += [{"link": "west", "source": "b", "target": "a"}]
    return Network([("a", 0, 0), ("b", 150, 0)], links, **options)


def alone(network, lane=0, **settings):
    vehicles = [{"link": "east", "lane": lane, "place": 9, "destination": "b"}]
    return User(Simulation(Scenario(network=network, **settings), vehicles), size=SMALL)


def pixel_of(user, x, y):
    return user.camera.on_the_sheet(np.array([x, y])) - user.camera.corner


def click_at(user, x, y, camera=None):
    camera = camera or user.camera
    at = camera.on_the_sheet(np.array([x, y])) - camera.corner + camera.rect.topleft
    user.click(tuple(at.round().astype(int).tolist()))


def follow(user, id):
    rows, poses = user.pane.vehicles_in_sight()
    (at,) = poses.point[user.pane.watch.snapshot.id[rows] == id] + user.camera.rect.topleft
    user.click(tuple(at.round().astype(int).tolist()))


def after(scenario, steps):
    (simulation := Simulation(scenario)).step(steps)
    return simulation


def state_of(simulation):
    return simulation.time, simulation.vehicles.tolist(), simulation.first_lock_step


@pytest.mark.parametrize(("side", "south"), [("right", 1), ("left", -1)])
@pytest.mark.parametrize(("lane", "lanes_out"), [(0, 1.64), (1, 0.64)])
def test_a_vehicle_is_in_its_lane_on_its_side(side, south, lane, lanes_out):
    user = alone(street(side=side), lane)
    expected = pixel_of(user, 9.5 * 7.5, -south * lanes_out * user.camera.lane_width)
    assert user.where(theme.STATIC).mean(axis=0) == pytest.approx(expected, abs=2)
    beside = pixel_of(user, 40, south * 1.7 * user.camera.lane_width).astype(int)
    assert tuple(user.map()[*beside]) == theme.BLOCK  # the other direction has one lane


def test_a_street_follows_its_shape():
    bend = {"link": "east", "source": "a", "target": "b", "shape": [(0, 0), (100, 100), (200, 0)]}
    user = alone(Network([("a", 0, 0), ("b", 200, 0)], [bend]))
    on, off = (tuple(user.map()[*pixel_of(user, 150, y).astype(int)]) for y in (50, 10))
    assert (on, off) == (theme.ROAD, theme.BLOCK)


def test_a_closed_link_is_marked_and_the_credit_shows_without_panels():
    plain, closed = alone(street()), alone(street(), closed_links=["west"])
    middle = pixel_of(closed, 75, 0.64 * closed.camera.lane_width)
    assert closed.where(theme.RED).mean(axis=0) == pytest.approx(middle, abs=2)
    plain.wait(0)
    assert not len(plain.where(theme.RED))
    for name, credit in ("plain", ""), ("credited", "© Somebody"):
        empty = Simulation(Scenario(network=street(credit=credit), density=0))
        view(empty, steps=0, screenshot=f"{name}.png", panel=False, size=SMALL)
    changed = np.array(Image.open("plain.png")) != np.array(Image.open("credited.png"))
    assert changed[250:, 400:].any() and not changed[:, :400].any()


def test_panning_moves_the_picture_and_fitting_restores_it():
    user = User(Simulation(BUSY), size=SMALL)
    whole = user.map()
    user.press("=", "=")
    before, (x, y) = user.map(), user.camera.rect.center
    user.drag((x, y), (x + 30, y))
    assert (user.map()[30:, :-40] == before[:-30, :-40]).mean() > 0.995  # above the scale bar
    user.press("f")
    assert (user.map() == whole).all()


def test_a_torus_has_no_edge():
    ring = [("east", "a", "b"), ("on", "b", "c"), ("round", "c", "a")]
    user = alone(Network([("a", 0, 0), ("b", 150, 0), ("c", 300, 0)], ring, period=(450, 200)))
    assert len(user.where(theme.JOIN)) > 100
    row, width = int(pixel_of(user, 0, 0)[1]), user.camera.rect.width
    start = user.where(theme.STATIC)[:, 0].mean()
    assert not (user.map()[:, row] == theme.BLOCK).all(axis=1).any()
    user.camera.pan(-width / 2, 0)
    user.wait(0)
    assert not (user.map()[:, row] == theme.BLOCK).all(axis=1).any()
    assert user.where(theme.STATIC)[:, 0].mean() == pytest.approx(start + width / 2, abs=2)


@pytest.mark.parametrize(
    "scenario",
    [BUSY, JAMMED, Scenario(network=street(), demand=[("a", "b", 9000)], arrivals="poisson")],
)
def test_watching_does_not_change_the_run(scenario):
    user = User(watched := Simulation(scenario), size=SMALL, paused=False)
    user.press("c", "=", "f2", "c")
    user.stage.skip(150)
    user.wait(1, frames=5)
    (unwatched := Simulation(scenario)).step(watched.time)
    assert watched.time > 150 and state_of(watched) == state_of(unwatched)
    assert watched.run(100) == unwatched.run(100)


def test_the_readout_has_the_measures_of_the_last_minute():
    scenario = Scenario(network=street(), demand=[("a", "b", 9000)])
    stage = User(Simulation(scenario), size=SMALL).stage
    assert stage.headline(True) == "The streets are empty."
    stage.skip(200)
    shown, measured = stage.panes[0].watch.latest, Simulation(scenario).run(60, warmup=140)
    assert (shown.mean_speed_kmh, shown.waiting) == (measured.mean_speed_kmh, measured.waiting)
    assert shown.waiting > 0


def test_a_gridlock_is_told_and_marked_and_detours_open_it():
    user = User(Simulation(JAMMED), size=SMALL)
    user.stage.skip(400)
    user.wait(0)
    result = Simulation(JAMMED).run(400)
    assert user.stage.headline(True).startswith(f"Gridlock since step {result.gridlock_step}")
    assert len(user.where(theme.PHASES["global-jam"])) and not len(user.where(theme.STATIC))
    user.press("d")
    assert "Gridlock" not in user.stage.headline(True) and len(user.where(theme.DYNAMIC))
    assert user.pane.watch.first_lock == result.first_lock_step


def test_the_controls_give_the_runs_of_their_settings():
    user = User(watched := Simulation(BUSY), size=SMALL)
    for keys, settings in [
        ("6r", {"dynamic_share": 0.55}),
        ("n", {"dynamic_share": 0.55, "seed": 5}),
        ("4", {"dynamic_share": 0.55, "seed": 5, "density": 0.11}),
        ("dr", {"dynamic_share": 1, "seed": 5, "density": 0.11}),
    ]:
        user.press(*keys)
        user.stage.advance(40)
        (fresh := Simulation(replace(BUSY, **settings))).step(40)
        assert state_of(watched) == state_of(fresh)


def test_a_restart_keeps_given_vehicles_which_a_new_seed_would_lose():
    user = alone(street())
    start = state_of(user.pane.simulation)
    user.press("s", "n", "r")
    assert state_of(user.pane.simulation) == start and user.scenario.seed == 0
    assert user.window.notice().startswith("New seed: this needs")


def test_a_film_has_every_step_and_a_heat_map_is_refused():
    view(simulation := Simulation(BUSY), steps=4, record="town.gif", size=(480, 300), theme="light")
    assert (simulation.time, Image.open("town.gif").n_frames) == (4, 5)
    with pytest.raises(InputError, match="heat_map"):
        view(simulation, heat_map=True, screenshot="heat.png")


def test_a_tiny_window_still_draws():
    user = User(Simulation(BUSY), size=SMALL)
    for size in (1, 1), (40, 500), (500, 40):
        user.window.screen.draw(pygame.Surface(size, depth=32), is_live=True)


def test_vehicles_glide_along_their_lanes_and_through_junctions():
    user = User(Simulation(replace(BUSY, respawn=False)), size=SMALL)
    pane, turns = user.pane, 0
    for _ in range(40):
        old, was = pane.watch.snapshot, pane.lanes.poses(pane.watch.snapshot.places).point
        user.stage.advance(1)
        new = pane.watch.snapshot
        way = [pane.lanes.gliding(new.before, new.places, n / 10).point for n in range(11)]
        rows = [old.id.tolist().index(id) for id in new.id]
        assert way[0] == pytest.approx(was[rows], abs=0.05)
        assert way[-1] == pytest.approx(pane.lanes.poses(new.places).point, abs=0.05)
        assert np.linalg.norm(np.diff(way, axis=0), axis=2).max() < 4  # metres: nobody jumps
        turns += (new.before.link != new.places.link).sum()
    assert turns > 20


@pytest.mark.parametrize("signals", ["fixed", "max-pressure"])
@pytest.mark.parametrize("seed", range(12))
def test_a_lane_shows_green_for_the_turns_that_the_twin_admits(seed, signals):
    case = towns.case(seed)
    scenario = replace(case.scenario, signals=signals, min_green=2)
    watch, twin = Watch(Simulation(scenario, case.vehicles)), Twin(scenario, case.vehicles)
    for _ in range(40):
        coming = watch.shown(in_the_last_step=False)
        for link, lane, state in zip(watch.lights.link, watch.lights.lane, coming, strict=True):
            exits = watch.topology.exits[link]
            own = [exit for exit in exits if exit.lanes >> lane & 1] or exits
            greens = [twin.has_green(SimpleNamespace(link=link), exit.link) for exit in own]
            assert state == (GREEN if all(greens) else SOME_TURNS if any(greens) else RED)
        watch.advance(1)
        twin.step()
        assert np.array_equal(watch.shown(in_the_last_step=True), coming)


def test_the_control_is_chosen_by_a_key_and_a_right_click_switches_a_manual_signal():
    user = User(Simulation(BUSY), size=SMALL)
    for expected in ("actuated", "max-pressure", "self-organising", "manual"):
        user.press("a")
        assert user.stage.scenario.signals == expected
    user.stage.advance(5)
    simulation = user.pane.simulation
    expected = simulation.phases
    for x in (150, 75):  # the junction in the middle, and a street
        at = pixel_of(user, x, 150) + user.camera.rect.topleft
        user.right_click(tuple(at.round().astype(int).tolist()))
    user.stage.advance(5)
    expected[simulation.signalised.index("x1y1")] ^= 1
    assert simulation.phases.tolist() == expected.tolist()


def test_the_lights_are_drawn_at_the_stop_lines():
    user = User(Simulation(Scenario(network=grid(3, 3), density=0)), size=SMALL)
    user.press("=", "=", "=", "=", "=")
    middle = pixel_of(user, 150, 150)
    for steps, across in (5, theme.GREEN), (30, theme.RED):
        user.stage.advance(steps)
        user.wait(0)
        along = theme.RED if across == theme.GREEN else theme.GREEN
        for colour, axis in (across, 0), (along, 1):
            offsets = np.abs(user.where(colour) - middle)
            assert len(offsets) and (offsets[:, axis] > offsets[:, 1 - axis]).all()


def test_from_afar_a_link_has_the_colour_of_its_speed():
    links = [("jammed", "a", "b"), ("on", "b", "c"), ("free", "d", "e"), ("unused", "f", "g")]
    spots = [(0, 0), (3000, 0), (3100, 0), (0, 600), (3000, 600), (0, 1200), (3000, 1200)]
    town = Network([(name, *spot) for name, spot in zip("abcdefg", spots, strict=True)], links)
    trips = {"demand": [("a", "c", 1500), ("d", "e", 100)], "incidents": [("jammed", 0)]}
    user = User(after(Scenario(network=town, **trips), 2000), size=SMALL, colour="motion")
    user.stage.skip(100)
    user.wait(0)
    speeds = user.pane.watch.readings.link_speeds()
    assert speeds[0] == 0 and speeds[2] == pytest.approx(1 - 0.15 * 16 / 30, abs=0.04)
    assert np.isnan(speeds[[1, 3]]).all()
    for y, colour in (0, theme.speeds(True)[0]), (600, theme.speeds(True)[-1]):
        assert user.where(colour)[:, 1].mean() == pytest.approx(
            pixel_of(user, 0, y)[1], abs=user.camera.lane_pixels
        )
    user.press("h")
    assert not len(user.where(theme.speeds(True)[-1]))


@pytest.mark.parametrize("scenario", [BUSY, Scenario(network=street(), demand=[("a", "b", 9000)])])
def test_going_back_gives_the_earlier_state_with_its_settings(scenario):
    user = User(watched := Simulation(scenario), size=SMALL)
    user.stage.skip(90)
    user.press("d")
    user.stage.skip(2)
    user.press("b", "b", "b")
    assert state_of(watched) == state_of(after(scenario, 89)) and watched.scenario == scenario
    user.stage.skip(4000)
    chart = user.wait(0) or user.stage.charts[0]
    for step in 300, 2000:  # far back, and forward again
        user.click(tuple(round(at) for at in chart.at(step, 1)))
        assert watched.time == pytest.approx(step, abs=20) and user.stage.paused
        assert state_of(watched) == state_of(after(scenario, watched.time))


def test_w_outlines_the_ring_and_pauses_as_it_closes():
    scenario = replace(JAMMED, density=0.4)
    user, locked = User(Simulation(scenario), size=SMALL), after(scenario, 1500)
    user.stage.skip(1500)
    user.press("w")
    assert user.time == locked.first_lock_step - 20 and user.pane.ring_shown[1]
    assert "about to close" in user.stage.headline(True)
    user.wait(15, frames=25)
    assert user.time == locked.first_lock_step and user.stage.paused
    rings, is_to_come = user.pane.ring_shown
    vehicles = after(scenario, user.time).locked()
    names = user.pane.watch.topology.links["link"]
    for places in rings[:2]:  # everyone on a ring waits, and is waited for
        shown = {(names[link], lane, place) for link, lane, place in zip(*places, strict=True)}
        assert shown == set(vehicles[vehicles["ring"]][["link", "lane", "place"]].tolist())
    assert not is_to_come and len(user.where(theme.RING)) > 100


def test_a_followed_vehicle_drives_its_route_and_leaves_its_path(monkeypatch):
    monkeypatch.setattr(journey, "_KEPT_PASSAGES", 8)
    scenario = Scenario(network=grid(4, 4), trips=[(0, "x0y0", "x1y3")])
    user = User(Simulation(scenario), size=SMALL)
    user.stage.advance(3)
    user.wait(0)
    follow(user, 0)
    names, route, reasons = user.pane.watch.topology.links["link"], user.pane.journey.route, set()
    assert " ".join(names[n] for n in route) == Simulation(scenario).record(300).trips["route"][0]
    assert len(user.where(theme.ROUTE))
    while found := user.pane.journey:
        assert [*found.path, *found.route] == route
        reasons.add(found.waits_for)
        user.stage.advance(1)
    assert reasons == {None, "a green light"}


def test_a_waiting_vehicle_names_what_holds_it():
    watch = User(after(JAMMED, 400), size=SMALL).pane.watch
    vehicles = watch.simulation.vehicles
    spots = dict(zip(vehicles["id"].tolist(), vehicles[["link", "place"]].tolist(), strict=True))
    journeys = [watch.journey(id) for id in spots]
    assert {each.waits_for for each in journeys} >= {"the vehicle ahead", "room in its exit"}
    for each in journeys:
        (link, place), ahead = spots[each.id], watch.topology.links["link"][each.route[:2][-1]]
        expected = {"the vehicle ahead": [(link, place + 1)], "room in its exit": [(ahead, 0)]}
        if each.waits_for in expected:
            assert [spots[id] for id in each.blockers] == expected[each.waits_for]


def test_a_click_closes_a_street_and_the_run_before_stays_on_the_chart():
    user = User(watched := after(BUSY, 50), size=SMALL)
    user.stage.skip(200)
    before = user.pane.trace.of("mean_speed_kmh")
    user.press("e")
    click_at(user, 75, 75)  # in the middle of a block
    assert watched.time == 250
    click_at(user, 75, 150)
    closed = replace(BUSY, closed_links=["x0y1-east", "x1y1-west"])
    assert {*watched.scenario.closed_links} == {*closed.closed_links}
    assert user.window.notice().startswith("Closed x")
    user.stage.skip(100)
    assert state_of(watched) == state_of(after(closed, 150))
    assert user.pane.trace.earlier.of("mean_speed_kmh") == before
    click_at(user, 75, 150)
    assert state_of(watched) == state_of(after(BUSY, 50))


def test_two_towns_differ_in_their_drivers_or_in_one_street():
    user = User(Simulation(BUSY), size=SMALL)
    user.stage.skip(30)
    user.press("v", "5")
    user.stage.skip(60)
    for pane, share in zip(user.stage.panes, (0.5, 0.95), strict=True):
        assert state_of(pane.simulation) == state_of(after(replace(BUSY, dynamic_share=share), 60))

    user = User([Simulation(BUSY), Simulation(BUSY)], size=SMALL)
    user.press("e")
    click_at(user, 75, 150, user.stage.cameras[1])
    assert [title for title, _ in user.stage.titles()] == ["All streets open", "2 links closed"]


def test_the_phase_is_judged_by_the_free_speed_of_the_present_signals():
    user = User(
        Simulation(quiet := Scenario(network=grid(3, 3), density=0.03, signals="none")), size=SMALL
    )
    user.stage.skip(100)
    user.press("l")
    user.stage.skip(300)
    lit = Simulation(replace(quiet, signals="fixed")).run(10)
    assert user.pane.watch.latest.free_speed == lit.free_speed


def test_a_screenshot_has_the_legend_of_its_own_zoom():
    view(Simulation(replace(BUSY, density=0)), steps=0, screenshot="empty.png", size=SMALL)
    pixels = np.array(Image.open("empty.png"))[-60:, :300]
    assert (pixels == theme.STATIC).all(axis=2).any()


def test_two_networks_have_short_titles_and_one_may_have_no_extent():
    loop = Network([("a", 0, 0)], [{"link": "l", "source": "a", "target": "a", "length": 200}])
    towns = [Simulation(BUSY), Simulation(Scenario(network=loop, turning=0, density=0.3))]
    user = User(towns, size=SMALL, paused=False)
    user.wait(0.5, frames=7)
    assert [title for title, _ in user.stage.titles()] == ["First network", "Second network"]
