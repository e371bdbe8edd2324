"""Commuters who learn: `network.commute` and `bml-od commute`."""

import json
import signal
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

from bml_od import InputError, load_config
from bml_od.network import Network, Result, Scenario, Simulation, commute, grid
from bml_od.network.commuting import commuters, learning
from tests.conftest import ROOT
from tests.network.commuter_towns import braess, trips_of, two_routes
from tests.network.commuter_twin import gap_of
from tests.processes import posix_only, rows_in, start, wait_until

INGOLSTADT = ROOT.parent / "shared/data/networks/sumo-ingolstadt21/ingolstadt21.sumocfg"
TOWN = Scenario(
    network=grid(3, 3),
    demand=[
        ("x0y0", "x2y2", 1500, 0, 200, "static"),
        ("x0y1", "x2y0", 700, 0, 200, "dynamic"),
        ("x2y2", "x0y1", 500, 50, 200, "static"),
    ],
    incidents=[("x1y0-east", 400)],
    arrivals="poisson",
)
CONFIG = """
[network]
network = "columns=3 rows=3"
demand = [{ origin = "x0y0", destination = "x2y2", rate = 900, end = 200 }]
incidents = [{ link = "x0y0-east", capacity = 200 }]
detectors = ["x0y0-east", "x0y0-north"]
dynamic_share = 0.5
[run]
steps = 400
"""


def result_of(learnt, day):
    row = learnt.days.iloc[day].drop(["day", "gap", "rerouted", "stranded"])
    return Result(**{n: None if "lock" in n and pd.isna(v) else v for n, v in row.items()})


@pytest.fixture
def no_figure(monkeypatch):
    monkeypatch.setattr("bml_od.network.commuting.api.write_figure", lambda *_: None)


@pytest.mark.parametrize(
    ("days", "interval", "kinds", "settings"),
    [
        (1, 300, ["static", "dynamic"], {}),
        (3, 45, ["static", "dynamic"], {"seed": 1}),
        (2, 100, ["dynamic"], {"closed_links": ["x1y1-east"], "slowdown": 0}),
    ],
)
def test_the_gap_is_the_twins(days, interval, kinds, settings):
    learnt = commute(replace(TOWN, **settings), days, 1500, commuters=kinds, interval=interval)
    expected = gap_of(learnt.scenario, 1500, interval, kinds)
    assert expected > 0.01
    assert learnt.days["gap"].iloc[-1] == pytest.approx(expected, abs=1e-12)


def test_two_routes_with_bottlenecks_end_up_with_equal_times(notes):
    learnt = commute(two_routes(), 30, 1800)
    assert not notes()
    trips = trips_of(learnt.scenario, 3600).query("depart >= 600")
    is_far = trips["route"].str.contains("far")
    seconds = trips.groupby(is_far)["seconds"].mean()
    assert seconds[True] == pytest.approx(seconds[False], rel=0.05)
    assert is_far.mean() == pytest.approx(400 / (600 + 400), abs=0.02)  # so both delays grow alike


def test_braess_network_gets_slower_when_the_short_cut_opens():
    without = commute(braess(closed_links=["cut"]), 10, 3600).scenario
    opened = commute(replace(without, closed_links=[]), 20, 3600).scenario
    before, after = (trips_of(each, 5400).query("depart >= 1800") for each in (without, opened))
    # The queues grow until the short streets with the cut take as long as a long one. Speeds are
    # 30 / 16 - 0.15 cells of 7.5 m per second.
    speed = 1.725 * 7.5
    assert before["seconds"].mean() == pytest.approx((600 + 750 + 2400) / speed, rel=0.05)
    assert after["seconds"].mean() == pytest.approx((600 + 2 * 2400 - 150) / speed, rel=0.1)


def test_the_first_day_is_a_plain_run_and_the_learnt_scenario_repeats_the_last():
    zones = [("west", "x0y0"), ("west", "x0y1"), ("east", "x2y1"), ("east", "x2y2")]
    given = [(5.5, "west", "east"), {"depart": 9, "route": "x0y0-north x0y1-east", "name": "bus"}]
    city = replace(TOWN, zones=zones, demand=[("west", "east", 2000)], trips=given)
    city = replace(city, dynamic_share=0.4, demand_scale=1.2, seconds_per_step=0.7, seed=3)
    learnt = commute(city, 3, 400, warmup=100)
    plain = Simulation(city).run(400, 100)
    same_sample = {"free_speed": plain.free_speed, "phase": plain.phase}  # it samples the tables
    assert replace(result_of(learnt, 0), **same_sample) == plain
    assert result_of(learnt, 2) == Simulation(learnt.scenario).run(400, 100) != plain
    assert not learnt.scenario.demand and learnt.scenario.trips[1].name == "bus"
    assert all(trip.route for trip in learnt.scenario.trips)


def test_the_same_seed_gives_the_same_days_however_the_search_is_split(monkeypatch):
    first = commute(TOWN, 3, 300)
    monkeypatch.setattr(commuters, "_FOUND_AT_ONCE", 0)
    longer, other = commute(TOWN, 4, 300), commute(replace(TOWN, seed=1), 3, 300)
    pd.testing.assert_frame_equal(first.days, longer.days[:3])
    assert not first.days["gap"].equals(other.days["gap"])
    assert first.days["rerouted"].tolist()[0] == 0 < first.days["rerouted"][1]


def test_it_starts_from_learnt_routes_also_with_a_street_closed_since():
    learnt = commute(TOWN, 4, 300)
    assert result_of(commute(learnt.scenario, 1, 300), 0) == result_of(learnt, 3)
    closed = "x0y0-north"
    assert any(trip.route.startswith(closed) for trip in learnt.scenario.trips)
    again = commute(replace(learnt.scenario, closed_links=[closed]), 3, 300)
    assert not again.days["unroutable"].any() and again.days["gap"].notna().all()
    assert all(trip.route and closed not in trip.route for trip in again.scenario.trips)


def test_only_commuters_get_a_route():
    def with_a_route(**options):
        trips = commute(TOWN, 2, 300, **options).scenario.trips
        return {id: trip.driver for id, trip in enumerate(trips) if trip.route}

    everybody, half = with_a_route(), with_a_route(commuter_share=0.5)
    assert with_a_route(commuters="dynamic") == {
        n: d for n, d in everybody.items() if d != "static"
    }
    assert with_a_route(commuter_share=0.2).keys() < half.keys()
    assert 0.35 < len(half) / len(everybody) < 0.65


def test_the_kinds_that_the_shares_give_are_those_of_the_run():
    city = replace(TOWN, demand=[("x0y0", "x2y2", 600, 0, 200)], dynamic_share=0.5)
    learnt = commute(city, 1, 600, commuters="static").scenario
    drivers = trips_of(learnt, 600).sort_values("id")["driver"]
    assert [bool(trip.route) for trip in learnt.trips] == (drivers == "static").tolist()


def test_informed_drivers_get_no_route_and_are_not_in_the_gap():
    city = replace(TOWN, demand=[("x0y0", "x2y2", 1500, 0, 200)], informed_share=0.5)
    learnt = commute(city, 2, 1500, interval=100)
    drivers = trips_of(learnt.scenario, 1500).sort_values("id")["driver"].tolist()
    rows = [replace(row, driver=d) for row, d in zip(learnt.scenario.trips, drivers, strict=True)]
    assert {(row.driver, bool(row.route)) for row in rows} == {
        ("static", True),
        ("informed", False),
    }
    expected = gap_of(replace(learnt.scenario, trips=rows), 1500, 100, ["static"])
    assert learnt.days["gap"].iloc[-1] == pytest.approx(expected, abs=1e-12)


def test_a_short_day_does_not_hide_the_queue():
    city = two_routes(demand=[("home", "work", 1700, 0, 600)])
    short, long = (commute(city, 1, steps).days.iloc[0] for steps in (600, 3000))
    assert short["gap"] == long["gap"] > 1 and short["stranded"] == 0


def test_commuters_avoid_a_first_link_outside_which_they_wait():
    learnt = commute(two_routes(demand=[("fork", "work", 3000, 0, 300)], incidents=[]), 8, 300)
    assert learnt.days["waiting"].iloc[-1] < learnt.days["waiting"][0] / 2


def test_the_gap_is_unknown_while_commuters_never_arrive(notes):
    city = two_routes(demand=[("home", "work", 60, 0, 300)], incidents=[("near", 0)])
    blocked = commute(replace(city, closed_links=["far"]), 2, 300)
    assert blocked.days["gap"].isna().all() and blocked.days["stranded"].tolist() == [5, 5]
    assert any("up to 5 commuters never arrived" in text for text in notes())
    legend = blocked.plot().axes[1].get_legend().get_texts()
    assert "never arrived" in legend[1].get_text()
    assert commute(city, 5, 300).days["stranded"].iloc[[0, -1]].tolist() == [5, 0]
    first = replace(city, demand=[], trips=[{"depart": 0, "route": "in far far-out"}])
    assert commute(first, 2, 300).days["gap"].tolist() == [0, 0]  # the blocked link is no bargain


def test_trips_that_cannot_be_made_count_for_nothing(notes):
    trips = [(0, "home", "work"), (0, "work", "home"), (900, "home", "work")]
    learnt = commute(two_routes(demand=[], trips=trips), 1, 300)
    assert [trip.route for trip in learnt.scenario.trips] == ["in near near-out", "", ""]
    assert learnt.days.loc[0, ["gap", "unroutable", "stranded"]].tolist() == [0, 1, 0]
    assert len(notes()) == 2
    zones, demand = [("a", "x0y0"), ("b", "x1y1")], [("a", "a", 36), ("a", "b", 36)]
    plain = Simulation(city := replace(TOWN, zones=zones, demand=demand))
    within = plain.run(900).unroutable
    assert len(commute(city, 1, 900).scenario.trips) == plain.census.generated
    assert f"Left out {within} trips within a zone of one junction." in notes()


def test_a_note_says_when_the_gap_has_not_settled(notes):
    gap = commute(two_routes(), 2, 900).days["gap"].max()
    (text,) = notes()
    assert f"has not settled under 3 %: it reached {100 * gap:.1f} % on the last 2 days" in text


@pytest.mark.parametrize(
    ("scenario", "options", "complaint"),
    [
        (Scenario(), {}, "random trips"),
        ("old-town", {}, "must be a Scenario"),
        (TOWN, {"days": 0}, "days = 0"),
        (TOWN, {"steps": 10**7}, "the limit is 1,000,000"),
        (TOWN, {"steps": 10**6, "interval": 1}, "use a longer interval"),
        (TOWN, {"commuters": "informed"}, "ignore routes"),
        (TOWN, {"commuters": ["statik"]}, 'Did you mean "static"'),
        (TOWN, {"commuters": 0.5}, "use commuter_share"),
        (TOWN, {"commuters": "custom"}, "no driver is a commuter"),
        (TOWN, {"out": 3}, "must be a folder"),
        (two_routes(closed_links=["near", "far"]), {}, "no trip that has a route"),
        (two_routes(demand=[("home", "work", 10**6)]), {"steps": 7200}, "over 1,000,000 trips"),
    ],
)
def test_refusals(scenario, options, complaint):
    with pytest.raises(InputError, match=complaint):
        commute(scenario, **options)


def test_after_ctrl_c_a_caller_has_the_finished_days(monkeypatch, tmp_path):
    def run_day(*arguments):
        if next(calls) == 2:
            raise KeyboardInterrupt
        return usual(*arguments)

    expected, usual, calls = commute(TOWN, 2, 300), learning.run_day, iter(range(9))
    monkeypatch.setattr(learning, "run_day", run_day)
    with pytest.raises(KeyboardInterrupt) as caught:
        commute(TOWN, 9, 300, out=tmp_path)
    pd.testing.assert_frame_equal(caught.value.learnt.days, expected.days)
    assert caught.value.learnt.scenario == expected.scenario
    assert load_config(tmp_path / "config.toml").scenario == expected.scenario


@posix_only
def test_after_ctrl_c_the_folder_has_the_finished_days(cli):
    Path("mine.toml").write_text(CONFIG)
    with start("commute mine.toml --out out --days 10000", PYTHONPATH=str(ROOT)) as process:
        wait_until(lambda: rows_in(Path("out/days.csv")) >= 2, process)
        process.send_signal(signal.SIGINT)
        message = process.communicate(timeout=60)[1]
    days = pd.read_csv("out/days.csv", converters={"vehicle_hours": float})
    assert process.returncode == 130 and f"Kept {len(days)} finished days in out" in message
    measures = json.loads(cli("run out/config.toml --json").stdout)
    assert measures["vehicle_hours"] == days["vehicle_hours"].iloc[-1]


def test_the_command_writes_a_folder_that_other_commands_take(cli, refusal, no_figures):
    Path("mine.toml").write_text(CONFIG)
    assert "Gap (%)" in cli("commute mine.toml --out out --days 3 --seed 4").stdout
    days = pd.read_csv("out/days.csv", converters={"vehicle_hours": float})
    measures = json.loads(cli("run out/config.toml --json").stdout)
    assert measures["vehicle_hours"] == days["vehicle_hours"][2] < days["vehicle_hours"][0]
    assert days["detected"][2].split() == list(map(str, measures["detected"]))
    assert Path("out/days.png").is_file() and "format = 1" in Path("out/config.toml").read_text()
    cli("sweep out/config.toml --out swept --dynamic-share 0,1 --replicates 1 --workers 1")
    assert len(pd.read_csv("swept/runs.csv")) == 2

    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    assert "already exists" in refusal("commute mine.toml --out out")
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
    assert "need a config with [network]" in refusal("commute first-jam --out new")
    assert "give a config" in refusal("commute state.npz --out new")
    assert "ignore routes" in refusal("commute mine.toml --out new --commuters static,informed")
    assert not Path("new").exists()


def test_awkward_names_survive_the_folder(tmp_path, no_figure):
    links = [("-1 a", "=a", "007"), ('+2 "b"', "007", "#c")]
    streets = Network([("=a", 0, 0), ("007", 200, 0), ("#c", 400, 0)], links)
    city = Scenario(network=streets, trips=[{"depart": 0.5, "origin": "=a", "destination": "#c"}])
    learnt = commute(city, 1, 100, out=tmp_path / "out")
    assert load_config(tmp_path / "out" / "config.toml").scenario == learnt.scenario
    assert ",'=a," in (tmp_path / "out" / "trips.csv").read_text()


def test_the_figure_shows_the_days_on_the_users_axes():
    learnt, charts = commute(TOWN, 2, 300), Figure().subplots(2)
    assert learnt.plot(charts) is charts[0].figure
    assert list(charts[0].lines[0].get_ydata()) == learnt.days["vehicle_hours"].tolist()
    assert list(charts[1].lines[0].get_ydata()) == (100 * learnt.days["gap"]).tolist()


@pytest.mark.skipif(not INGOLSTADT.is_file(), reason="needs ../shared")
def test_ingolstadt_settles():
    config = load_config(INGOLSTADT)
    days = commute(config.scenario, 8, config.steps).days
    assert days["gap"].iloc[-1] < 0.03
    assert days["vehicle_hours"].iloc[-1] < 0.8 * days["vehicle_hours"][0]
