"""Replays in a real Chromium, against the simulations that they were recorded from."""

from dataclasses import replace

import numpy as np
import pytest

from bml_od import Scenario, Simulation, Trip, load_config, network, view
from bml_od.replay.track import BLOCKED, CLOSED, FREE, NARROWED
from bml_od.viewer import theme
from bml_od.viewer.api import write_replay
from bml_od.viewer.options import Options

JAM = load_config("first-jam").scenario
TOWN = network.Scenario(network=network.grid(3, 3, lanes=2), density=0.1, dynamic_share=0.5)
AWKWARD = """</script><img src=x onerror="alert(1)"> <!-- 'Töölö' & 交通 $data \\u003c"""


@pytest.fixture(scope="module")
def jam():
    return Simulation(JAM).record(200)


def at_step(recording, step):
    rows = recording.trajectories
    return rows[rows["step"] == step].set_index("id")


def column(vehicles, name, ids=None):
    return np.array([vehicles[id][name] for id in (vehicles if ids is None else ids)])


@pytest.mark.parametrize(
    ("scenario", "every"),
    [
        (Scenario(dynamic_share=0.5), 1),
        (Scenario(width=12, height=8, spacing=2, dynamic_share=1), 7),
        (load_config("river-town").scenario, 1),
    ],
)
def test_the_lattices_vehicles_are_drawn_where_they_were_recorded(opened, scenario, every):
    recording = Simulation(scenario).record(150, every, warmup=200)
    reader = opened(recording.to_html())
    drivers = recording.trips.set_index("trip")["driver"]
    laps = np.array([scenario.width, scenario.height or scenario.width])
    for step in recording.trajectories["step"].unique()[[0, 1, 17, -1]].tolist():
        reader.go_to(step)
        shown, rows = reader.vehicles(), at_step(recording, step)
        assert reader.step == step and sorted(shown) == rows.index.tolist() != []
        places = rows[["x", "y"]].to_numpy()
        assert (column(shown, "recorded", rows.index) == places).all()
        offsets = (column(shown, "drawn", rows.index) - places + laps / 2) % laps - laps / 2
        angles = rows["heading"].to_numpy() * np.pi / 2
        ahead = offsets[:, 0] * np.cos(angles) + offsets[:, 1] * np.sin(angles)
        left = offsets[:, 1] * np.cos(angles) - offsets[:, 0] * np.sin(angles)
        assert (abs(ahead) < 0.25).all() and ((left > 0.25) & (left < 0.5)).all()
        # The windscreen may cover the middle of a vehicle, and the edge of a torus may cut it.
        colours = np.array([theme.DRIVERS[name] for name in drivers[rows["trip"]]])
        is_warm = np.diff(column(shown, "colour", rows.index)[:, ::2]) < 0
        assert (is_warm == (np.diff(colours[:, ::2]) < 0)).mean() > 0.9


@pytest.mark.parametrize(
    "scenario",
    [
        TOWN,
        load_config("old-town").scenario,
        network.Scenario(network=network.grid(3, 3, torus=True, side="left"), turning=0.3),
    ],
)
def test_a_networks_vehicles_are_drawn_where_they_were_recorded(opened, scenario):
    recording = network.Simulation(scenario).record(80, warmup=900)
    reader, period = opened(recording.to_html()), scenario.network.period or 1e9
    for step in (901, 950, 980):
        reader.go_to(step)
        shown, rows = reader.vehicles(), at_step(recording, step)
        assert sorted(shown) == rows.index.tolist() != []
        spots = rows.assign(link=rows["link"].cat.codes)[["link", "lane", "place"]]
        assert column(shown, "spot", rows.index).tolist() == spots.to_dict("records")
        for name, metres in ("recorded", 0.01), ("drawn", 60):
            offsets = column(shown, name, rows.index) - rows[["x", "y"]].to_numpy()
            assert abs(offsets - np.round(offsets / period) * period).max() < metres
        assert reader.rows(".readout")["Vehicles"] == str(len(rows))


def test_a_vehicle_glides_round_a_torus_and_its_card_tells_its_trip(opened):
    recording = Simulation(Scenario(respawn=False), [Trip(33, 6, 9, 2)]).record(20)
    reader = opened(recording.to_html())
    path = []
    for step in np.arange(1, 10.1, 0.5):
        reader.go_to(step)
        path.append(reader.vehicles()[0]["drawn"])
    strides = np.hypot(*((np.diff(path, axis=0) + 18) % 36 - 18).T)
    assert strides.min() > 0.3 and strides.max() < 0.8

    reader.go_to(2)
    reader.page.mouse.click(*reader.vehicles()[0]["pixel"])
    assert (reader.text("#card h2"), reader.text("#card p")) == ("Vehicle 0, static", "Moving")
    assert reader.rows("#card") == {
        **{"From": "(33, 6)", "To": "(6, 8)", "Now": "(35, 6)", "Starts": "step 0"},
        **{"Arrives": "step 11", "Takes": "11 steps, 1.0 × the shortest time"},
    }
    reader.page.keyboard.press("End")
    assert reader.text("#card p") == "Has arrived" and not reader.vehicles()
    reader.page.keyboard.press("Escape")
    assert reader.page.is_hidden("#card")


@pytest.mark.parametrize(
    ("simulation", "every"),
    [
        (lambda: Simulation(JAM), 1),
        (lambda: Simulation(Scenario(density=0.3, dynamic_share=0.1)), 4),
        (lambda: network.Simulation(network.Scenario(network=network.grid(3, 3), density=0.7)), 1),
    ],
)
def test_the_locked_vehicles_are_those_of_the_simulation(opened, simulation, every):
    recording, twin = simulation().record(301, every), simulation()
    reader, first = opened(recording.to_html()), recording.result.first_lock_step
    counts = set()
    first += -first % every
    for step in [first - every, *range(first, first + 48, 12), 300]:
        twin.step(step - twin.time)
        reader.go_to(step)
        locked = {id: each for id, each in reader.vehicles().items() if each["isLocked"]}
        assert sorted(locked) == twin.locked()["id"].tolist()
        counts.add(len(locked))
    assert len(counts) > 3
    assert column(locked, "inRing", sorted(locked)).tolist() == twin.locked()["ring"].tolist()
    reader.page.click(".lock button")
    assert reader.step == first


def by_the_queues(simulation):
    queues = simulation.queues
    return queues[..., 1::2].sum(axis=-1) > queues[..., ::2].sum(axis=-1)


@pytest.mark.parametrize(
    ("settings", "every"),
    [
        ({"signals": "fixed", "offsets": "random", "split": 0.4}, 1),
        ({"signals": "actuated", "signalised": [(6, 6), (12, 0)]}, 3),
        ({"signals": "manual"}, 1),
    ],
)
def test_the_lattices_signals_are_those_of_the_simulation(opened, settings, every):
    def started():
        simulation = Simulation(Scenario(width=18, dynamic_share=1, **settings))
        simulation.control(by_the_queues if settings["signals"] == "manual" else None)
        simulation.step(4)
        return simulation

    simulation, twin = started(), started()
    reader, seen = opened(simulation.record(30, every).to_html()), set()
    for step in range(6, 34, every):
        twin.step(step - twin.time)
        if settings["signals"] == "manual":
            twin.set_phases(by_the_queues(twin))
        phases = twin.phases.ravel().repeat(4)
        expected = {k: int(phase == k % 2) for k, phase in enumerate(phases) if phase >= 0}
        assert {each["link"]: each["state"] for each in reader.states("signals", step)} == expected
        seen.add(tuple(expected.values()))
    assert len(seen) > 2
    twin.step(34 - twin.time)
    assert (twin.vehicles == simulation.vehicles).all()


@pytest.mark.parametrize("signals", [{"cycle": 20}, {"signals": "max-pressure"}])
def test_vehicles_enter_a_networks_junction_only_where_it_shows_green(opened, signals):
    recording = network.Simulation(replace(TOWN, **signals)).record(60)
    reader, rows = opened(recording.to_html()), recording.trajectories
    before = rows.assign(link=rows["link"].cat.codes)
    before = before[before["place"] < 19].merge(
        rows.assign(step=rows["step"] - 1), on=["step", "trip"]
    )
    has_entered = (before["place_y"] == 19) | (before["place_y"] < before["place_x"])
    entries = 0
    for step, moves in before[has_entered].groupby("step"):
        greens = {each["link"]: each["state"] for each in reader.states("signals", step)}
        assert 0 in greens.values()
        assert all(
            greens[k] >> n & 1 for k, n in zip(moves["link_x"], moves["lane_x"], strict=True)
        )
        entries += len(moves)
    assert entries > 50


def test_incidents_walls_and_closed_streets(opened):
    incidents = [{"x": 3, "y": 6, "heading": 0, "start": 5, "end": 9}]
    incidents += [{**incidents[0], "capacity": 600, "end": 12}]
    plan = Scenario(edges="walls", closed_streets=[(15, 12)], incidents=incidents)
    reader = opened(Simulation(plan).record(15).to_html())
    states = [reader.states("incidents", step)[0] for step in (4, 5, 8, 9, 12)]
    assert [each["state"] for each in states] == [FREE, BLOCKED, BLOCKED, NARROWED, FREE]
    assert states[0]["recorded"] == [3, 6]
    assert reader.page.evaluate("[...replay.panes[0].run.streets.status]").count(CLOSED) == 2
    assert all(word in reader.text("#legend") for word in ("closed lane", "narrowed"))

    city = replace(TOWN, closed_links=["x0y1-east"], incidents=[("x1y1-north", 0, 3)])
    reader = opened(network.Simulation(city).record(5).to_html())
    links = city.network.links["link"]
    for step, state in (2, FREE), (3, BLOCKED):
        shown = {links[each["link"]]: each["state"] for each in reader.states("incidents", step)}
        assert shown == {"x0y1-east": BLOCKED, "x1y1-north": state}


def test_playing_pausing_and_the_slider(opened, jam):
    reader = opened(jam.to_html(speed=3), autoplay=True)
    page = reader.page
    page.wait_for_selector("#slider:not([aria-valuenow='1'])")
    page.click("#play")
    paused = reader.step
    assert page.evaluate("replay.player.time") == paused - 1
    page.keyboard.press("Shift+ArrowRight")
    page.click("#back")
    assert reader.step == paused + 9

    box = page.locator("#slider").bounding_box()
    page.mouse.click(box["x"] + box["width"] * 149 / 199, box["y"] + 20)
    assert reader.step == 150
    moves, spent = (jam.series.set_index("step").loc[121:150, n] for n in ("flow", "density"))
    assert reader.rows(".readout")["Speed"] == f"{moves.sum() / spent.sum():.2f}"
    assert reader.text(".lock") == f"First lock, step {jam.result.first_lock_step}"
    assert page.locator(".curve").get_attribute("d").count("L") == 199

    page.select_option("#speed", "500")
    page.keyboard.press("Space")
    page.wait_for_selector("#slider[aria-valuenow='200']")
    assert page.get_attribute("#play", "aria-label") == "Play"


def test_a_mouse_pans_and_zooms_both_runs(opened, jam):
    other = Simulation(replace(JAM, dynamic_share=1)).record(200)
    reader = opened(jam.to_html(beside=other))
    mouse = reader.page.mouse
    names = reader.page.locator(".readout h2").all_text_contents()
    assert names == ["Static drivers", "Dynamic drivers"]
    reader.go_to(150)
    for pane, recording in enumerate((jam, other)):
        rows = at_step(recording, 150)
        assert np.array_equal(
            column(reader.vehicles(pane), "recorded", rows.index), rows[["x", "y"]]
        )

    def central(pane):
        shown = reader.vehicles(pane)
        middle = column(shown, "pixel").mean(axis=0)
        return sorted(shown, key=lambda id: np.hypot(*(shown[id]["pixel"] - middle)))[:2]

    ids = [central(0), central(1)]

    def pixels():
        return np.array([column(reader.vehicles(pane), "pixel", ids[pane]) for pane in (0, 1)])

    before = pixels()
    mouse.move(*before[0, 0])
    mouse.wheel(0, -200)
    zoomed = pixels()
    assert zoomed[0, 0] == pytest.approx(before[0, 0], abs=1)
    assert np.diff(zoomed, axis=1) == pytest.approx(np.diff(before, axis=1) * np.exp(0.5))
    mouse.down()
    mouse.move(*before[0, 0] + (40, -25), steps=3)
    mouse.up()
    assert pixels() == pytest.approx(zoomed + np.array([40, -25]), abs=1)
    assert reader.page.is_hidden("#card")
    reader.page.keyboard.press("f")
    assert pixels() == pytest.approx(before)


def test_on_a_phone(opened, tmp_path):
    simulations = [network.Simulation(replace(TOWN, seed=seed)) for seed in (1, 2)]
    write_replay(simulations, Options(steps=50), path := tmp_path / "two.html", ["A", "B", "C"])
    reader = opened(path, phone=True)
    page = reader.page
    assert (reader.text("h1"), reader.text("#caption")) == ("A", "B")
    upper, lower = (each.bounding_box() for each in page.locator(".map canvas").all())
    assert upper["y"] + upper["height"] <= lower["y"] and upper["height"] > 180
    assert page.evaluate("replay.panes[0].canvas.width") == 3 * round(upper["width"])
    for control in page.locator("footer :is(button, select), #slider").all():
        box = control.bounding_box()
        assert box["x"] + box["width"] <= 360 and box["y"] + box["height"] <= 700

    before = column(reader.vehicles(), "pixel")
    middle = np.array([upper["x"] + upper["width"] / 2, upper["y"] + upper["height"] / 2])
    reader.touch(*([middle - (n, 0), middle + np.array([n, 0])] for n in (20, 40, 60)))
    zoomed = column(reader.vehicles(), "pixel")
    assert np.ptp(zoomed, axis=0) == pytest.approx(3 * np.ptp(before, axis=0), rel=0.05)
    reader.touch(*([middle + n] for n in (0, 20, 40)))
    shown = reader.vehicles()
    assert column(shown, "pixel") == pytest.approx(zoomed + 40, abs=1)
    assert page.is_hidden("#card") and page.evaluate("visualViewport.scale") == 1

    id = min(shown, key=lambda id: np.hypot(*(shown[id]["pixel"] - middle)))
    page.touchscreen.tap(*shown[id]["pixel"])
    assert reader.text("#card h2").startswith(f"Vehicle {id}, ")
    box = page.locator("#slider").bounding_box()
    reader.touch(*([(x, box["y"] + 9)] for x in (50, 200, 359)))
    assert reader.step == 50


def test_view_keeps_its_options_and_the_reader_changes_them(opened, tmp_path):
    path = tmp_path / "run.html"
    view(Simulation(Scenario()), record=path, steps=9, theme="light", speed=2.5, colour="motion")
    reader = opened(path)
    page, background = reader.page, "getComputedStyle(document.body).backgroundColor"
    assert (page.input_value("#speed"), page.evaluate(background)) == ("2.5", "rgb(255, 255, 255)")
    assert reader.text("#legend").startswith("movingwaiting")
    page.click("#theme")
    page.select_option("#colour", "time")
    assert reader.text("#legend").startswith("under 10 steps")
    assert page.evaluate(background) == f"rgb{theme.BACKGROUND}"
    assert list(theme.AGES[0]) in column(reader.vehicles(), "colour").tolist()


def test_names_stay_text_in_a_notebook(opened, tmp_path):
    links = [{"link": 'a "b"', "source": "home", "target": "work", "name": AWKWARD}]
    road = network.Network([("home", 0, 0), ("work", 900, 0)], links, credit=f"© {AWKWARD}")
    trips = [{"depart": 0, "origin": "home", "destination": "work", "name": AWKWARD}]
    recording = network.Simulation(network.Scenario(network=road, trips=trips)).record(9)
    replay = recording.to_html(title=AWKWARD, labels=[AWKWARD])
    (path := tmp_path / "notebook.html").write_text(
        f'<meta charset="utf-8"><body style="margin: 0">{replay._repr_html_()}', "utf-8"
    )
    reader = opened(path)
    reader.go_to(5)
    reader.page.mouse.click(*reader.vehicles()[0]["pixel"])
    assert reader.text("#card h2") == f"Vehicle {AWKWARD}, static"
    assert reader.rows("#card") == {
        **dict.fromkeys(("From", "To", "Now"), AWKWARD),
        **{"Starts": "step 1", "Arrives": "not in this replay"},
    }
    assert {reader.text("h1"), reader.text(".readout h2"), reader.frame.title()} == {AWKWARD}
    assert reader.text(".credit") == f"© {AWKWARD}" and reader.frame.is_visible(".credit")
    assert not reader.frame.locator("img").count()


def test_one_step_of_empty_streets(opened):
    for empty in Simulation(Scenario(density=0)), network.Simulation(replace(TOWN, density=0)):
        reader = opened(empty.record(1).to_html(), autoplay=True)
        assert reader.rows(".readout") == {"Speed": "–", "Vehicles": "0", "Arrived": "0"}
