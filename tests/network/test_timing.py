"""The search for signal plans."""

import json
import signal
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel

import bml_od
from bml_od import InputError, load_config, sweep
from bml_od.network import Network, Scenario, Simulation, grid, optimise_signals
from bml_od.network.graph.network import with_programs
from bml_od.network.readers.sumo.reader import read_network
from bml_od.network.timing.gain import on_locks, on_side_effects
from bml_od.network.timing.search import Search
from bml_od.network.timing.signals import network_with, timed_signals_of, with_phases
from bml_od.network.timing.space import Space
from bml_od.network.timing.trials import Outcome, Trials
from bml_od.traffic.run_length import RunLength
from tests.conftest import ROOT, SAMPLES
from tests.network.test_sumo import CITIES
from tests.processes import posix_only, start

AVENUE = Scenario(
    network=grid(4, 3),
    demand=[("x0y1", "x3y1", 700), ("x1y0", "x1y2", 100), ("x2y2", "x2y0", 100)],
    arrivals="poisson",
)
FROM_SUMO = Scenario(
    network=SAMPLES / "sumo-programs-format-1", demand=[("s", "n", 900), ("w", "n", 100)]
)
CONFIG = """[network]
network = { columns = 4, rows = 3 }
demand = [{ origin = "x0y1", destination = "x3y1", rate = 700 }]
[run]
steps = 600
"""


def crossings(*names, east=30, north=30, red=4):
    """Separate ones, each with a street to the east and one to the north."""
    junctions, links, turns, phases = [], [], [], []
    for row, at in enumerate(names):
        junctions += [(at, 1000 * row, 0, "signal")]
        for way, x, y, green in ("east", 300, 0, east), ("north", 0, 300, north):
            start, end, link, exit = (f"{at} {way} {part}" for part in ("a", "b", "in", "out"))
            junctions += [(start, 1000 * row - x, -y), (end, 1000 * row + x, y)]
            links += [(link, start, at), (exit, at, end)]
            turns += [(link, exit)]
            phases += [(at, way, green, link, exit), (at, f"after {way}", red, "", "")]
    return Network(junctions, links, turns, phases)


def flows(at, east, north):
    return [(f"{at} {way} a", f"{at} {way} b", r) for way, r in (("east", east), ("north", north))]


def random_plans(scenario, count, min_green=5, max_cycle=None):
    signals = timed_signals_of(scenario, min_green)
    space = Space(signals, max_cycle, scenario.seconds_per_step)
    given = space.plan_at(np.zeros(space.size), space.first_cycles()[0])
    assert max_cycle or given == tuple(each.given for each in signals)
    points = np.random.default_rng(0).normal(0, 5, (count, space.size))
    return signals, [space.plan_at(p, space.first_cycles()[n % 11]) for n, p in enumerate(points)]


@pytest.fixture(scope="module")
def found():
    return optimise_signals(AVENUE, 600, budget=300, replicates=10, workers=1)


@pytest.mark.parametrize(
    "scenario",
    [
        replace(AVENUE, all_red=0, incidents=[("x1y1-east", 400)]),
        replace(AVENUE, informed_share=0.5, dynamic_share=0.3, seconds_per_step=0.7),
        replace(FROM_SUMO, seconds_per_step=0.5),
        Scenario(network=crossings("A", red=0.3), demand=flows("A", 600, 300)),
        Scenario(network=grid(3, 3), density=0.4),
        Scenario(network=grid(3, 3, torus=True), turning=0.2),
    ],
)
def test_a_trial_is_an_ordinary_run_of_the_network_with_that_plan(scenario):
    signals, plans = random_plans(phased := with_phases(scenario), 4)
    trials = Trials(scenario, phased, signals, RunLength(warmup=100, steps=500), 2, print)
    for plan, outcome in zip([None, *plans], trials.run(product([None, *plans], [7])), strict=True):
        streets = network_with(plan, signals, phased) if plan else scenario.network
        run = Simulation(replace(scenario, network=streets, seed=7)).run(500, warmup=100)
        finished = round(500 * run.throughput)
        assert outcome[1:5] == (run.vehicle_hours, finished, run.waiting, run.first_lock_step)


def test_the_gain_is_that_of_ordinary_runs_with_a_paired_interval(found):
    seeds = found.runs["seed"].unique().tolist()
    before, after = (
        [Simulation(replace(AVENUE, network=n, seed=s)).run(600).vehicle_hours for s in seeds]
        for n in (AVENUE.network, found.network)
    )
    assert found.runs["vehicle_hours"].tolist() == before + after
    interval = np.divide(ttest_rel(before, after).confidence_interval(), np.mean(before))
    assert [found.gain_low, found.gain_high] == pytest.approx(interval)
    assert found.gain == pytest.approx(1 - sum(after) / sum(before)) and found.gain > 0.2


def test_workers_change_nothing_and_the_gain_has_seeds_of_its_own(found, monkeypatch, notes):
    def run(trials, jobs):
        jobs = list(jobs)
        seeds.append([seed for _, seed in jobs])
        return usual(trials, jobs)

    seeds, usual = [], Trials.run
    monkeypatch.setattr(Trials, "run", run)
    again = optimise_signals(AVENUE, 600, budget=300, replicates=10, workers=3)
    assert (again.network, again.gain) == (found.network, found.gain)
    assert "12 signals that had none" in notes()[0]
    to_choose, *searched = seeds[:-3]
    steering = [seed for batch in searched if batch != to_choose for seed in batch]
    assert 300 - 16 < len(steering) <= 300 and not {*steering} & {*to_choose}
    assert not {*steering, *to_choose} & {*found.runs["seed"]}


def test_a_busy_crossing_gets_a_longer_cycle_and_its_main_street_more_green():
    demand = flows("busy", 950, 450) + flows("quiet", 250, 250)
    city = Scenario(network=crossings("busy", "quiet"), demand=demand, arrivals="poisson")
    timings = optimise_signals(city, 1800, budget=2000).timings.set_index(["signal", "phase"])
    cycles, seconds = timings["cycle_after"], timings["seconds_after"]
    assert cycles["busy", "east"] > cycles["quiet", "east"]
    assert seconds["busy", "east"] / seconds["busy", "north"] == pytest.approx(950 / 450, rel=0.2)


@pytest.mark.parametrize(("turning", "measure"), [(None, "throughput"), (0.2, "mean_speed")])
def test_vehicles_that_never_leave_get_further_in_their_hours(turning, measure):
    city = Scenario(network=grid(3, 3), density=0.1, turning=turning, cycle=100)
    found = optimise_signals(city, 600, budget=100, replicates=5)
    old, new = (
        Simulation(replace(city, network=n)).run(600) for n in (city.network, found.network)
    )
    assert found.objective == f"vehicle-hours per {'km' if turning else 'trip'}"
    assert found.gain > 0.1 and getattr(new, measure) > 1.1 * getattr(old, measure)


def test_with_no_better_plan_the_users_network_comes_back(notes):
    city = replace(AVENUE, demand=[], trips=[{"depart": 0, "route": "x0y0-east"}])
    found = optimise_signals(city, 60, budget=50)
    assert found.network is city.network and (found.gain, found.gain_high) == (0, 0)
    assert "yours is kept" in str(found) and "Your plan is kept" in notes()[-1]
    assert found.timings["seconds_after"].equals(found.timings["seconds_before"])


def test_a_plan_that_fails_on_fresh_seeds_is_not_returned(monkeypatch, notes):
    city = Scenario(network=crossings("A"), demand=flows("A", 700, 100))
    worse = (timed_signals_of(city, 5)[0].given._replace(phases=(10, 4, 50, 4)),)
    monkeypatch.setattr(Search, "run", lambda search, _: setattr(search, "best", worse))
    assert optimise_signals(city, 600).network is city.network
    assert "the best gained -" in notes()[-1]


def test_fewer_finished_trips_and_locks_are_noted():
    before = [Outcome(1, 9, 100 + n, 0, None, None) for n in range(5)]
    after = [Outcome(1, 8, 80 + 2 * n, 0, 50 if n else None, None) for n in range(5)]
    (fewer,), (locks,) = on_side_effects(before, after), on_locks(before, after)
    assert "84.0 against 102.0" in fewer and "0 of 5 runs with your plan, and in 4" in locks
    assert not [*on_side_effects(before, before), *on_locks(before, before)]


def test_runs_that_stand_still_do_not_swamp_the_hours_per_trip():
    found = optimise_signals(Scenario(network=grid(3, 3), density=0.7), 1800, budget=100)
    totals = found.runs.groupby("plan")[["vehicle_hours", "finished"]].sum()
    cost = totals["vehicle_hours"] / totals["finished"]
    assert (found.runs["finished"] == 0).any()
    assert found.gain == pytest.approx(1 - cost["after"] / cost["before"])
    assert 0 < found.gain_low < found.gain < found.gain_high <= 1


def test_a_plan_that_is_kept_gets_notes_on_its_locks_and_its_cycle(monkeypatch, notes):
    monkeypatch.setattr(Search, "run", lambda *_: None)
    optimise_signals(Scenario(network=grid(3, 3), density=0.8), 600, replicates=3, max_cycle=40)
    kept, cycle, locks = notes()
    assert "is kept" in kept and "longer than max_cycle" in cycle and "3 of 3 runs" in locks


@pytest.mark.parametrize("max_cycle", [None, 45])
def test_every_plan_keeps_amber_protected_turns_and_the_limits(max_cycle):
    (signal,), plans = random_plans(FROM_SUMO, 500, 8, max_cycle)
    assert len(signal.junctions) == 2
    phases = np.array([timing.phases for (timing,) in plans])
    cycles = phases.sum(axis=1)
    assert (phases[:, 1::2] == [4, 3, 3]).all() and cycles.max() == (max_cycle or 120)
    assert phases[:, ::2].min(axis=0).tolist() == [12, 6, 8]  # minDur, as given, and min_green
    assert (66 * phases[:, 2] >= 6 * cycles).all()


def test_a_protected_turn_is_known_by_the_bearings_even_beside_another_turn():
    west, east, left, north = "x0y1-east", "x2y1-west", "x1y1-north", "x1y2-south"
    phases = [
        (30, [(west, "x1y1-east"), (west, left), (east, "x1y1-west")]),
        (3, [(west, left)]),
        (9, [(west, left), (north, "x1y1-west")]),
        (3, []),
        (20, [(north, "x1y1-south"), ("x1y0-north", left)]),
    ]
    rows = [("x1y1", n, s, *t) for n, (s, own) in enumerate(phases) for t in own or [("", "")]]
    turns = sorted({turn for _, own in phases for turn in own})
    city = Scenario(network=Network(grid(3, 3).junctions, grid(3, 3).links, turns, rows))
    kinds = timed_signals_of(city, 5)[0].kinds
    assert kinds == ["green", "clearance", "protected", "clearance", "green"]


@pytest.mark.skipif(not CITIES.is_dir(), reason="the real networks are absent")
def test_ingolstadts_ambers_and_protected_turns_stay_safe_even_without_its_programs():
    streets = read_network(CITIES / "sumo-ingolstadt21" / "ingolstadt21.net.xml", None).network
    known, guessed = (
        timed_signals_of(Scenario(network=n), 5) for n in (streets, with_programs(streets, ()))
    )
    assert len(known) == 21 and sum(each.kinds.count("protected") for each in known) == 21
    for one, other in zip(known, guessed, strict=True):
        assert [k == "clearance" for k in one.kinds] == ["y" in s for s in one.program.states]
        assert all(
            b != "green" for a, b in zip(one.kinds, other.kinds, strict=True) if a == "clearance"
        )


@pytest.mark.parametrize(
    ("scenario", "options", "complaint"),
    [
        (replace(AVENUE, signals="none"), {}, 'signals = "none" has no fixed plan'),
        (replace(AVENUE, signals="actuated"), {}, '"actuated" has no fixed plan'),
        (Scenario(network=grid(3, 1)), {}, "no signals to optimise"),
        (bml_od.Scenario(), {}, "must be a Scenario of the network model"),
        (AVENUE, {"budget": 10}, "budget = 10 must be"),
        (AVENUE, {"max_cycle": 15}, "max_cycle = 15.*too short.*need 16 s"),
        (AVENUE, {"out": 3}, "must be a folder"),
        (replace(AVENUE, demand_scale=0), {}, "no vehicle drives"),
    ],
)
def test_refusals(scenario, options, complaint):
    with pytest.raises(InputError, match=complaint):
        optimise_signals(scenario, 100, **options)


def test_the_command_writes_a_folder_that_runs(cli, refusal):
    Path("mine.toml").write_text(CONFIG)
    printed = cli("optimize-signals mine.toml --out out --budget 100 --min-green 20").stdout
    assert "cuts the vehicle-hours by" in printed and "Finished trips" in printed
    last = pd.read_csv("out/gain.csv", converters={"vehicle_hours": float}).iloc[-1]
    measures = json.loads(cli("run out/config.toml --json --seed", last["seed"]).stdout)
    assert measures["vehicle_hours"] == last["vehicle_hours"]
    assert pd.read_csv("out/timings.csv").query("kind == 'green'")["seconds_after"].min() >= 20
    assert not Path("out/plan.add.xml").exists()
    assert "already exists" in refusal("optimise-signals mine.toml --out out")
    assert "[network]" in refusal("optimise-signals first-jam --out other")


@pytest.mark.usefixtures("no_figures")
def test_a_start_from_a_sweep_says_that_sumos_programs_are_missing(cli):
    sweep(FROM_SUMO, {}, 1, steps=50, out="runs")
    said = cli("optimise-signals runs --row 0 --out out --budget 50 --replicates 2").stderr
    assert "does not keep SUMO's programs" in said and not Path("out/plan.add.xml").exists()


@posix_only
def test_after_ctrl_c_the_folder_has_the_best_plan_so_far(cli):
    Path("mine.toml").write_text(CONFIG)
    line = "optimise-signals mine.toml --out out --budget 50000 --cycle 120"
    with start(line, PYTHONPATH=str(ROOT)) as process:
        for text in process.stderr:  # until the first candidate has been judged
            if " runs (" in text and int(text.split()[0].replace(",", "")) > 50:
                break
        process.send_signal(signal.SIGINT)
        message = process.communicate(timeout=60)[1]
    assert process.returncode == 130 and "The best plan so far is in out" in message
    new = load_config("out/config.toml").scenario
    old = replace(new, network=grid(4, 3))
    assert Simulation(new).run(600).vehicle_hours < Simulation(old).run(600).vehicle_hours
