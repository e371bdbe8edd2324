"""Controllers on networks, as a user meets them. test_twin.py checks their rules step by step."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.rules import counting
from bml_od import InputError, load_sweep, network, signal_rule, sweep
from bml_od.network import Network, Scenario, Simulation
from tests.conftest import SAMPLES

pytestmark = pytest.mark.usefixtures("no_figures")

AHEAD, LEFT, SIDE = ("in", "out"), ("in", "up"), ("down", "out")
CITY = Scenario(network=network.grid(4, 3, block=90, lanes=2), density=0.15, dynamic_share=1)


def corner(*phases):
    junctions = [("w", 0, 0), ("c", 300, 0, "signal"), ("e", 600, 0), ("n", 300, 300)]
    links = [("in", "w", "c"), ("out", "c", "e"), ("up", "c", "n"), ("down", "n", "c")]
    rows = [
        ("c", number, 10, *turn)
        for number, turns in enumerate(phases)
        for turn in turns or [("", "")]
    ]
    return Network(junctions, links, phases=rows)


REAL_PLAN = corner([AHEAD, LEFT], [LEFT], [], [SIDE, LEFT], [], [AHEAD, LEFT])


def manual(**settings):
    return Simulation(Scenario(network=REAL_PLAN, density=0, signals="manual", **settings))


def phases_over(sim, steps):
    seen = []
    for _ in range(steps):
        seen += sim.phases.tolist()
        sim.step()
    return seen


def test_amber_protected_and_repeated_phases_are_no_choices():
    sim = Simulation(Scenario(network=REAL_PLAN, density=0))
    assert (sim.signalised, sim.choices.tolist()) == (("c",), [2])
    assert sim.green_turns == [[[AHEAD, LEFT], [LEFT, SIDE]]]
    assert sim.lanes == [[("in", 0), ("down", 0)]]
    assert phases_over(sim, 60)[::10] == [0, -1, -1, 1, -1, 0]
    sim.update(signals="none")
    assert (sim.signalised, sim.phases.shape, sim.queues.shape) == ((), (0,), (0, 0))


def test_in_a_change_only_the_turns_of_both_choices_go_on():
    trips = [{"depart": 0, "route": " ".join(turn)} for turn in (LEFT, SIDE)]
    sim = manual(trips=trips, all_red=100, detectors=["up", "out"])
    sim.set_phases([1])
    assert phases_over(sim, 100) == [-1] * 100
    assert sim.detected == (1, 0) and sim.queues.tolist() == [[0, 1]]
    assert phases_over(sim, 5) == [1] * 5 and sim.detected == (1, 1)


def test_a_signal_with_one_choice_stays_green():
    town = corner([AHEAD, LEFT, SIDE], [])
    sim = Simulation(Scenario(network=town, density=0.1, signals="actuated", max_green=5))
    assert sim.choices.tolist() == [1] and set(phases_over(sim, 100)) == {0}


def test_max_pressure_serves_a_choice_that_never_has_the_most_pressure():
    """The main road is blocked, so the pressures never change."""
    town = corner([AHEAD], [LEFT], [SIDE])
    demand, trips = [("w", "e", 1800)], [{"depart": 100, "route": "down out"}]
    scenario = Scenario(network=town, demand=demand, trips=trips, signals="max-pressure")
    sim = Simulation(replace(scenario, incidents=[("in", 0)], detectors=["out"]))
    assert sim.run(400).detected == (1,)


@pytest.mark.parametrize(
    ("phases", "message"),
    [
        ([0, 1], r"has the shape \(2,\); it must have one entry for each of the 1 signals"),
        (None, "phases is None"),
        ([[0], [0, 1]], "must have one entry"),
        *(
            ([wrong], 'a choice of the junction "c": a whole number from 0 to 1')
            for wrong in (2, -1, 0.5, np.nan, "1")
        ),
    ],
)
def test_wrong_phases_are_refused(phases, message):
    with pytest.raises(InputError, match=message):
        manual().set_phases(phases)


def test_settings_that_cannot_work_or_have_no_effect(notes):
    with pytest.raises(InputError, match='to set the phases, use "manual"'):
        Simulation(CITY).set_phases([0] * 12)
    with pytest.raises(InputError, match="must not exceed max_green"):
        replace(CITY, min_green=61)
    with pytest.raises(InputError, match="needs a signal_rule"):
        replace(CITY, signals="custom")
    Simulation(replace(CITY, signals="max-pressure", all_red=40, min_green=9))
    assert not notes()
    Simulation(replace(CITY, signals="max-pressure", cycle=30, sensor_range=3))
    assert [text.split()[0] for text in notes()] == ["cycle", "sensor_range"]
    bare = Network(CITY.network.junctions.assign(control="priority"), CITY.network.links)
    unlit = Simulation(replace(CITY, network=bare, signals="actuated"))
    assert notes() == ['signals = "actuated" has no effect, since no junction has a signal.']
    assert unlit.run(200) == Simulation(replace(CITY, network=bare)).run(200)


def test_the_free_speed_under_a_controller_is_that_with_no_red():
    speeds = {
        signals: Simulation(replace(CITY, signals=signals)).run(50).free_speed
        for signals in ("none", "fixed", "actuated", "manual")
    }
    assert speeds["fixed"] < speeds["none"] == speeds["actuated"] == speeds["manual"]


def test_a_rule_can_be_actuated_control_and_is_told_when_it_is_overruled(notes):
    @signal_rule
    def like_actuated(crossing, ever=True):
        return ever and crossing.on_red > 0 and crossing.on_green == 0

    own = replace(CITY, signals="custom", signal_rule=like_actuated, max_green=10**6)
    built_in = replace(CITY, signals="actuated", sensor_range=12, max_green=10**6)
    assert Simulation(own).run(500) == Simulation(built_in).run(500) and not notes()
    Simulation(replace(own, signal_rule=like_actuated(ever=False), max_green=20)).run(100)
    assert notes()[0].startswith("max_green ended more than a tenth")


def test_a_mistake_in_a_rule_names_its_line():
    @signal_rule
    def overflowing(crossing):
        crossing.memory[0] += 1
        return crossing.memory[int(crossing.memory[0])] > 0

    sim = Simulation(replace(CITY, signals="custom", signal_rule=overflowing))
    for _ in range(2):
        with pytest.raises(InputError, match=r"(?s)IndexError.*return crossing.memory\[int"):
            sim.step(100)


def test_memory_is_saved_and_a_state_opens_without_its_rule_under_other_signals(cli):
    sim = Simulation(replace(CITY, signals="custom", signal_rule=counting(patience=150)))
    sim.step(123)
    sim.save("state.npz")
    assert np.load("state.npz")["rule.memory"].any()
    with pytest.raises(InputError, match="give the rule counting yourself"):
        Simulation.load("state.npz")
    copies = [pickle.loads(pickle.dumps(sim)), Simulation.load("state.npz", signal_rule=counting)]
    other = sim.copy()
    assert [each.run(300) for each in copies] == [sim.run(300)] * 2
    other.update(signals="actuated")
    continued = json.loads(cli("run state.npz --steps 300 --signals actuated --json").stdout)
    assert continued["vehicle_km"] == other.run(300).vehicle_km


def sample_run():
    sim = Simulation(
        Scenario(
            network=REAL_PLAN, demand=[("w", "e", 900), ("n", "e", 500)], signals="self-organising"
        )
    )
    while sim.time < 200 or sim.phases[0] >= 0:
        sim.step()
    return sim


def test_the_sample_of_a_state_in_the_middle_of_a_change_goes_on_as_it_did():
    stored = Simulation.load(SAMPLES / "network-signals-state-format-2.npz")
    assert stored.phases.tolist() == [-1] and stored.run(1000) == sample_run().run(1000)


def test_controllers_and_a_rules_parameters_are_axes_of_a_sweep(cli):
    Path("city.toml").write_text("[network]\n")
    axes = "--signals fixed,actuated --min-green 5,20"
    cli(f"sweep city.toml --out runs {axes} --steps 200 --replicates 1")
    stored = load_sweep("runs").runs
    again = json.loads(cli("run runs --row 3 --json").stdout)
    assert again["vehicle_km"] == stored["vehicle_km"][3] != stored["vehicle_km"][2]
    own = replace(CITY, signals="custom", signal_rule=counting)
    runs = sweep(own, {"signal_rule.patience": [20, 400]}, 1, steps=200, paired=True)
    assert runs["vehicle_km"].nunique() == 2


def test_a_controller_in_python_runs_in_sweeps_and_each_copy_has_its_own(notes):
    class Toggling:
        calls = 0

        def __call__(self, sim):
            self.calls += 1
            return np.full(len(sim.choices), (self.calls - 1) % 2)

    city = replace(CITY, signals="manual")
    runs = sweep(city, {}, 2, steps=100, warmup=0, controller=Toggling(), every=15)
    assert not notes()
    sim = Simulation(replace(city, seed=int(runs["seed"][1])))
    sim.control(Toggling(), every=15)
    assert sim.copy().run(100).vehicle_km == runs["vehicle_km"][1] == sim.run(100).vehicle_km
    sweep(city, {}, 1, steps=10)
    assert '"manual" signals change only by a controller' in notes()[0]
