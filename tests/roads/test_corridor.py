"""The car-following corridor: against a plain twin, its invariants, and known answers."""

import random
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pygame
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from bml_od import InputError
from bml_od.roads import Corridor, Edie, Lane, bpr_time, co2_factor, park_and_ride, search_offsets
from bml_od.roads.config import load_model
from bml_od.roads.corridor import kernel
from bml_od.roads.corridor.curves import ROOTS_PER_ENTRY, stopping_speeds
from bml_od.roads.corridor.pictures.playback import Playback
from bml_od.roads.corridor.pictures.road import Road
from bml_od.roads.corridor.run import _advance, _Road
from bml_od.viewer import theme
from bml_od.viewer.options import Options
from bml_od.viewer.stage import Scene
from bml_od.viewer.window import display
from tests.conftest import SAMPLES
from tests.roads.twin_corridor import STOPS, Twin, start_curve
from tests.viewer.user import User

seeds = st.integers(0, 2**32)


def busy(seed):
    """Three signals close together, with turns, inflows and narrows in both directions."""
    rng = random.Random(seed)
    approaches = [
        {"signal": n, "direction": direction, "bay": rng.choice([0, 10, 55])}
        | {name: rng.choice([0, 150, 600]) for name in ("left", "right", "inflow")}
        | {"capacity": rng.choice([None, 913])}  # a headway of whole steps would make ties
        for n in (1, 2, 3)
        for direction in ("up", "down")
    ]
    return Corridor(
        length=340,
        margin=100,
        signals=[
            {"position": x, "offset": rng.randrange(60), "turn_phase": 8} for x in (20, 120, 320)
        ],
        approaches=approaches,
        demand=[(rng.choice([400, 2500]), way, seed % 3 // 2 * 40) for way in ("up", "down")],
        line_limit=seed % 5 != 0,
        cycle=60,
        critical_gap=rng.choice([None, 4.1]),
        amber=rng.choice([0, 1, 4]),
        stop_curve=rng.choice(list(STOPS)),
        speed_limit=rng.choice([30, 60]),
        stopped_spacing=rng.choice([5, 7]),
        time_step=rng.choice([0.25, 0.5]),
        warmup=0,
        duration=300,
        seed=seed,
    )


def twin_of(corridor, road):
    constants, ends = road._constants, road.links["next_side"][:-1]
    queues = [queue.tolist() for queue in np.split(constants.arrivals, ends)]
    roots = np.arange(len(constants.stopping_speeds)) * ROOTS_PER_ENTRY

    def stopping_speed(distance):
        return np.interp(distance**0.5, roots, constants.stopping_speeds, right=constants.limit)

    return Twin(corridor, queues, constants.draws, stopping_speed)


def turned_round(corridor):
    signals = [replace(s, position=corridor.length - s.position) for s in corridor.signals[::-1]]
    down = [a for a in corridor.approaches if a.direction == "down"]
    approaches = [replace(a, signal=len(signals) + 1 - a.signal, direction="up") for a in down]
    demand = [replace(row, direction="up") for row in corridor.demand if row.direction == "down"]
    return replace(corridor, signals=signals, approaches=approaches, demand=demand)


@given(seeds)
@settings(max_examples=12)
def test_the_kernel_follows_the_plain_rules(seed):
    corridor = busy(seed)
    roads = {direction: _Road(corridor, direction) for direction in ("up", "down")}
    twins = [twin_of(corridor, roads["up"]), twin_of(turned_round(corridor), roads["down"])]
    for step in range(1, 501):
        _advance(roads, step, lambda: None)
        for twin, oncoming in zip(twins, twins[::-1], strict=True):
            twin.gaps = [oncoming.comes_in(link) for link in (2, 1, 0)]
        for twin, road in zip(twins, roads.values(), strict=True):
            twin.step()
            found = dict(road.present[["id", "x"]].tolist())
            assert found == pytest.approx(twin.positions(), abs=1e-3)


@given(seeds)
@settings(max_examples=10)
def test_a_detector_notes_the_vehicles_that_pass_it(seed):
    corridor = replace(busy(seed), detectors=[(250, "down"), (50, "up"), (-20, "up")])
    result = corridor.run(corridor.time_step)
    points = result.trajectories()
    for detector, times in zip(corridor.detectors, result.passages, strict=True):
        own = points[points["direction"] == detector.direction]
        past = (own["position"] - detector.position) * (1 if detector.direction == "up" else -1)
        steps = own["time"][(past > 0) & (past.groupby(own["vehicle"]).shift() <= 0)]
        assert times == pytest.approx(steps - corridor.time_step / 2, abs=corridor.time_step / 2)


@given(seeds)
@settings(max_examples=25)
def test_no_vehicle_overlaps_another_or_enters_on_red(seed):
    corridor = busy(seed)
    dt, points = corridor.time_step, corridor.run(corridor.time_step).trajectories()
    points["along"] = points["position"] * np.where(points["direction"] == "up", 1, -1)
    ordered = points.sort_values("along").groupby(["direction", "time", "in_bay"], observed=True)
    assert ordered["along"].diff().min() >= corridor.stopped_spacing - 1e-9

    moves = points.groupby(["direction", "vehicle"], observed=True)["along"].diff()
    assert moves.min() >= 0 and moves.max() <= corridor.speed_limit / 3.6 * dt + 1e-9
    for signal in corridor.signals:
        past = points["along"] - signal.position * np.where(points["direction"] == "up", 1, -1)
        times = points["time"][(past > 0) & (past - moves <= 0)]
        assert len(times) and np.all((times - dt - signal.offset) % 60 + dt <= 30 + corridor.amber)


def test_following_is_edies_law():
    law = Edie(capacity=0.6, jam_density=1 / 7)
    for spacing in (7, 8, 19, 20, 100):
        assert kernel.following_speed(spacing, 7, 0.6) == pytest.approx(
            law.speed(1 / spacing), abs=1e-12
        )


@pytest.mark.parametrize("capacity", [1400, 1800, 2200])
def test_steady_flow_peaks_at_the_capacity(capacity):
    road = Corridor(capacity=capacity, arrivals="uniform", warmup=1800)
    for demand in (0.5 * capacity, 0.98 * capacity, 1.1 * capacity, 2 * capacity):
        flow = replace(road, demand=[(demand,)]).run().summary["up"].throughput
        assert flow == pytest.approx(min(demand, capacity), rel=0.002)


@pytest.mark.parametrize("metres", [20, 124, 400])
def test_even_a_short_link_keeps_to_its_capacity(metres):
    ends = [{"position": 500 + x, "split": 1} for x in (0, metres)]
    road = Corridor(signals=ends, approaches=[{"signal": 2, "capacity": 1000}], demand=[(2000,)])
    assert road.run().summary["up"].throughput == pytest.approx(1000, abs=1)


def test_those_that_turn_off_before_a_narrow_link_leave_its_capacity_to_the_rest():
    ends = [{"position": x, "split": 1} for x in (500, 700)]
    links = [{"signal": 1, "left": 100}, {"signal": 2, "capacity": 600}]
    up = Corridor(signals=ends, approaches=links, demand=[(2000,)]).run().summary["up"]
    assert up.left_turns > 90
    assert up.throughput + up.left_turns > 650


@pytest.mark.parametrize("curve", STOPS)
def test_a_lone_vehicle_stops_and_starts_on_the_curves(curve):
    lone = {"demand": [(3600, "up", 0, 1)], "arrivals": "uniform", "warmup": 0, "duration": 75}
    corridor = Corridor(signals=[(200, 60)], split=0.4, time_step=0.01, stop_curve=curve, **lone)
    points = corridor.run(0.01).trajectories()
    speed, (b, a) = points.set_index("time")["speed"] / 3.6, STOPS[curve]
    stops_at, lasts = speed.index[speed == 0][0], max(np.roots([a, b, 16.7]))
    for before in (0.5, 1, 1.5):
        t = lasts - before
        assert speed[round(stops_at - before, 2)] == pytest.approx(
            min(16.7 + b * t + a * t**2, 50 / 3), abs=0.4
        )
    assert points["position"][speed.to_numpy() == 0].tolist() == [200] * int((speed == 0).sum())
    assert speed[[61, 64, 69]].tolist() == pytest.approx(start_curve(np.array([1, 4, 9])), abs=0.03)
    assert speed[72] == pytest.approx(50 / 3)


@pytest.mark.parametrize(("distance", "stops"), [(25, False), (36, True)])
def test_at_amber_a_vehicle_stops_if_it_can(distance, stops):
    assert 25 < (len(stopping_speeds("blended", 50 / 3)) * ROOTS_PER_ENTRY) ** 2 < 36
    lone = {"demand": [(3600, "up", 0, 1)], "arrivals": "uniform", "warmup": 0, "duration": 100}
    signal = (-300 + 50 / 3 * 59.5 + distance,)  # where it is when green ends, and so far on
    assert (Corridor(signals=[signal], **lone).run().summary["up"].stops > 0) == stops


def test_route_23_has_its_right_turns_and_a_short_phase_does_not_pass_them():
    route = load_model(Corridor, "corridor", "corridor-route23", {})
    assert route.run().summary["up"].right_turns == pytest.approx(300, abs=10)
    brief = replace(
        route, signals=[replace(s, turn_phase=min(s.turn_phase, 4)) for s in route.signals]
    )
    jammed = brief.run().summary["up"]
    assert jammed.right_turns < 150 and jammed.throughput < 800


@pytest.mark.parametrize("direction", ["up", "down"])
def test_the_search_finds_the_green_wave_on_a_one_way_road(direction):
    positions = np.array([0, 300, 700, 950])
    road = Corridor(
        signals=positions[:, None].tolist(), demand=[(900, direction)], cycle=80, duration=1600
    )
    found = search_offsets(road, "speed")
    wave = positions / (50 / 3) * (1 if direction == "up" else -1)
    offsets = np.array([signal.offset for signal in found.after.signals])
    assert np.abs((np.diff(offsets - wave) + 40) % 80 - 40).max() <= 6
    ideal = replace(road, signals=np.c_[positions, wave].tolist()).run().summary[direction]
    assert found.after.run().summary[direction].speed > 0.98 * ideal.speed
    assert found.comparison.set_index("measure").loc["speed", "change_low"] > 10


def test_capacity_and_its_factors():
    lane = Lane(lane_width=3, side_clearance=0.5, narrow_sides=2, roadside="urban", heavy_share=0.1)
    assert lane.possible_capacity == pytest.approx(2200 * 0.94 * 0.95 * 0.875 / 1.11)
    assert lane.design_capacity == pytest.approx(0.9 * lane.possible_capacity)
    assert Lane(heavy_share=0.3, grade=5, grade_length=600).pcu_per_vehicle == pytest.approx(1.66)
    pcu_a_day, design_pcu = 12_000 * 1.11, 2200 * 0.94 * 0.95 * 0.875 * 0.9
    assert lane.degree_of_congestion(12_000, 0.1) == pytest.approx(pcu_a_day / (design_pcu / 0.1))
    assert bpr_time(100, 2200, 2200) == 196


def test_co2():
    assert 1066 * 2.231 * co2_factor(14.4).grams_per_km == pytest.approx(658_774, abs=1)
    assert co2_factor(13.5) == (pytest.approx(284), False)
    b = (268 - 253) / (1 / 15.5 - 1 / 17.6)
    assert co2_factor(70) == (pytest.approx(253 + b * (1 / 70 - 1 / 17.6)), True)
    own = (
        Corridor(demand=[(360,)], arrivals="uniform", co2=[(10, 150), (90, 150)])
        .run()
        .summary["up"]
    )
    assert (own.co2_passed, own.co2_per_vehicle, own.co2_extrapolated) == (360 * 150, 150, False)
    assert 5 * 60 < own.co2_queued < 7 * 90  # six vehicles, half way on average


def test_a_diverted_car_adds_its_drive_and_its_share_of_a_bus():
    flat = {"co2": [(1, 100), (90, 100)], "arrivals": "uniform", "bus_co2": 500}
    road = Corridor(signals=[{"position": 400, "split": 1}], demand=[(600,)], divert_at=1, **flat)
    table = park_and_ride(road, [0, 300])
    diverted = 0.4 * 100 + 4.2 * 100 + 12 * 500 / 10
    assert table["co2_per_car"].tolist() == pytest.approx([100, (100 + diverted) / 2], rel=0.02)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"time_step": 0.7}, "at most 0.601 s"),
        ({"signals": [(500,), (400,)]}, "signals, row 2: position = 400 must be 20 m past"),
        ({"signals": [(1500,)]}, "past length"),
        ({"signals": [(500,)], "split": 0.99}, "longer than its cycle"),
        ({"signals": [(500,)], "approaches": [{"signal": 1, "right": 50}]}, "need a turn_phase"),
        ({"approaches": [(1,)]}, "there is no signal 1"),
        ({"demand": [(-5,)]}, "demand, row 1: rate = -5"),
        ({"co2": [(10, 100)]}, "two or more rows"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Corridor(**settings)


def test_the_command_and_its_folder(cli, refusal):
    brief = "corridor corridor-ise --duration 300 --warmup 0"
    assert "Offsets:" in cli(f"{brief} --out out --search co2 --park-and-ride").stdout
    assert pd.read_csv("out/summary.csv")["direction"].tolist() == ["up", "down"]
    assert pd.read_csv("out/park-and-ride.csv")["diverted"].tolist() == list(range(0, 251, 50))
    assert pd.read_csv("out/trajectories.csv")["time"].max() == 300
    red = np.abs(np.array(Image.open("out/time-space.png"))[..., :3] - [213, 94, 0]).sum(2) < 9
    assert red.sum() > 1000
    cli("view out --record film.gif --steps 5")
    assert Image.open("film.gif").n_frames == 6
    assert "other work" in refusal(f"{brief} --out out")
    assert "does not apply" in refusal("view out --density 0.2")
    assert "needs divert_at" in refusal("corridor corridor-route23 --out new --park-and-ride")


def test_a_config_and_a_folder_of_format_1(cli):
    shutil.copytree(SAMPLES / "corridor-folder-format-1", "old")
    config, stored = SAMPLES / "corridor-format-1.toml", Path("old/summary.csv").read_bytes()
    assert "turning was corrected" in cli("view old --screenshot old.png --steps 60").stderr
    cli("view --screenshot new.png --steps 60", config)
    assert Path("old.png").read_bytes() == Path("new.png").read_bytes()

    assert "were corrected" in cli("corridor --out old", config).stderr
    assert Path("old/format-1/summary.csv").read_bytes() == stored
    # Nobody turns going down, so that is the run that it always was.
    assert pd.read_csv("old/summary.csv")["speed"][1] == pytest.approx(19.88340815807435, rel=1e-9)
    assert "Note" not in cli("view old --screenshot again.png --steps 1").stderr


def test_a_folder_of_format_2(cli):
    shutil.copytree(SAMPLES / "corridor-folder-format-2", "old")
    stored = pd.read_csv("old/summary.csv")
    assert "Note" not in cli("corridor --out old", SAMPLES / "corridor-format-1.toml").stderr
    pd.testing.assert_frame_equal(pd.read_csv("old/summary.csv"), stored)


def test_the_playback_window():
    def standing():
        return len(user.where(theme.PHASES["global-jam"], user.window.screen.area))

    with display():
        user = User(Scene(lambda: Playback(Road(busy(1).run(1)), Options())), size=None)
        assert pygame.display.get_window_size() < pygame.display.get_desktop_sizes()[0]
        paused, at_first = user.pixels(), standing()
        user.wait(1)
        assert np.array_equal(paused, user.pixels())
        user.click("Time")
        assert user.time == 150 and standing() > at_first + 300
        user.press("left", "f2")
        assert user.time == 140 and tuple(user.pixels()[0, 0]) == (255, 255, 255)
        user.press("f2", "r", "q", "q")
        assert (user.time, user.window.is_open) == (0, False)
