"""A signal rule's memory. tests/lattice/test_twin_city.py also mixes it with every feature."""

import math
import pickle
from dataclasses import replace
from types import ModuleType
from typing import NamedTuple

import numba
import numpy as np
import pytest

from bml_od import InputError, Scenario, Simulation, signal_rule, sweep
from bml_od.lattice.simulation import begin
from bml_od.lattice.watch import Watch
from tests.conftest import SAMPLES
from tests.lattice.test_twin import follow
from tests.lattice.twin_city import City
from tests.rules import stored
from tests.rules.samples import fuller, mindful
from tests.rules.test_rules import places_after

CITY = Scenario(density=0.3, dynamic_share=1, signals="custom", signal_rule=mindful, seed=5)
TOTALS = np.zeros(2)


def under(rule, **settings):
    return replace(CITY, signal_rule=rule, **settings)


def memory_of(sim):
    return sim._engine.traffic.features.own_rules.memory.reshape(-1, 8).tolist()


def after(steps, scenario=CITY):
    (sim := Simulation(scenario)).step(steps)
    return sim


def test_self_organising_signals_are_a_rule():
    """With no all-red time and no minimum green, the rule is asked after every step."""

    @signal_rule
    def counting(crossing, patience=12):
        memory = crossing.memory
        memory[0] = crossing.on_red + memory[0] * (crossing.age > 1)
        return memory[0] >= patience or (crossing.on_red > 0 and crossing.on_green == 0)

    own = under(counting, all_red=0, min_green=1)
    built_in = replace(
        own, signals="self-organising", signal_rule=None, patience=12, platoon_tail=0
    )
    assert places_after(own) == places_after(built_in)
    assert places_after(own) != places_after(replace(built_in, patience=13))


@pytest.mark.parametrize(
    "settings",
    [
        {"width": 60, "density": 0.1},  # more crossings than one batch of questions holds
        {"decision_interval": 3, "min_green": 5, "all_red": 2, "max_green": 8},
        {"signalised": [(6, 0), (12, 18)], "keep_clear": True},
    ],
)
def test_the_memory_changes_only_at_decisions(settings):
    def is_the_same(sim, twin):
        assert memory_of(sim) == [memory.tolist() for memory in twin.memories.values()]

    sim = Simulation(replace(CITY, **settings))
    follow(sim, City(sim.scenario, sim.vehicles.tolist()), 40, is_the_same)
    assert np.count_nonzero(memory_of(sim)) >= 12


def test_the_first_lock_is_replayed_with_the_memory():
    for seed in range(2):
        city = replace(CITY, dynamic_share=0, density=0.3, seed=seed)
        stepped = Simulation(city)
        while not len(stepped.locked()):
            stepped.step()
        assert after(stepped.time + 100, city).first_lock_step == stepped.time > 64


def test_it_is_kept_by_copies_pickles_and_files(tmp_path):
    (sim := after(50)).save(tmp_path / "state.npz")
    loaded = Simulation.load(tmp_path / "state.npz", signal_rule=mindful)
    for other in (sim.copy(), pickle.loads(pickle.dumps(sim)), loaded, sim):
        other.step(50)
        assert memory_of(other) == memory_of(after(100))


def test_the_viewer_goes_back_with_it():
    watch = Watch(begin(CITY))
    watch.advance(90)
    watch.go_back(37)
    assert memory_of(watch.simulation) == memory_of(after(37))


def test_each_run_of_a_sweep_starts_afresh():
    runs = sweep(CITY, {"signal_rule.margin": [0, 2]}, 2, steps=100, warmup=0, workers=2)
    for margin, seed, flow in runs[["signal_rule.margin", "seed", "flow"]].itertuples(index=False):
        assert Simulation(under(mindful(margin=margin), seed=seed)).run(100).flow == flow


def test_an_update_keeps_it_only_for_the_same_rule():
    def noting(crossing):
        crossing.memory[0] = 1
        return crossing.age > 5

    kept = memory_of(sim := after(30))
    sim.update(**{"signal_rule.margin": 2}, min_green=6, dynamic_share=0.5)
    assert memory_of(sim) == kept and np.any(kept)
    for detour in ({"signal_rule": noting}, {"signal_rule": fuller}, {"signals": "actuated"}):
        sim.step(20)
        sim.update(**detour)
        assert not np.any(memory_of(sim))
        sim.update(signals="custom", signal_rule=mindful)
        assert not np.any(memory_of(sim))


def test_any_number_can_be_saved(tmp_path):
    def noting(crossing):
        crossing.memory[:5] = math.nan, -math.inf, -0.1, crossing.x * 1.0, crossing.y * 1.0
        return False

    (sim := after(10, under(noting))).save(path := tmp_path / "state.npz")
    assert np.load(path)["signal_memory"][1, 2, 3:5].tolist() == [12, 6]
    np.testing.assert_equal(memory_of(Simulation.load(path, signal_rule=noting)), memory_of(sim))


def test_a_stored_state_goes_on_with_its_memory():
    loaded = Simulation.load(SAMPLES / "memory-state-format-4.npz", signal_rule=stored.counting)
    assert memory_of(loaded) == memory_of(after(50, loaded.scenario))
    assert repr(loaded.run(50)) == repr(Simulation(loaded.scenario).run(50, warmup=50))


def test_an_earlier_rule_may_have_used_the_word():
    loaded = Simulation.load(SAMPLES / "memory-state-format-3.npz", signal_rule=stored.forgetting)
    assert repr(loaded.run(50)) == repr(Simulation(loaded.scenario).run(50, warmup=50))


@numba.njit("f8(f8[::1])")
def ticking(numbers):
    numbers[0] += 1
    return numbers[0]


def tail_of(numbers):
    return numbers[4:]


def with_arrays(crossing):
    part = crossing.memory if crossing.axis else tail_of(crossing.memory)
    part *= 0.5
    crossing.memory[1:3] = crossing.on_red, crossing.on_green
    return ticking(crossing.memory) > 1.5 and part.mean() > 0.4


def with_a_ring_buffer(crossing):
    at = int(crossing.memory[0])
    crossing.memory[0], crossing.memory[1 + at] = (at + 1) % 7, crossing.on_red
    return crossing.memory[1:].sum() > 14


def with_a_clock(crossing):
    since = math.log(crossing.time - crossing.memory[0])
    crossing.memory[0] = crossing.time
    return since < crossing.on_red - 1


class Tuning(NamedTuple):
    memory: int


TUNING, HELPERS = Tuning(1), ModuleType("helpers")
HELPERS.memory = tail_of


def with_other_things_of_that_name(crossing):
    return (0, 2)[TUNING.memory] < crossing.on_red + HELPERS.memory(crossing.memory)[0]


@pytest.mark.parametrize(
    "rule", [with_arrays, with_a_ring_buffer, with_a_clock, with_other_things_of_that_name]
)
def test_a_sound_rule_means_what_it_does_in_python_and_gets_no_note(rule, notes):
    sim = Simulation(under(rule, width=12))
    follow(sim, twin := City(sim.scenario, sim.vehicles.tolist()), 60, lambda *_: None)
    assert memory_of(sim) == [memory.tolist() for memory in twin.memories.values()]
    assert not notes()


def past_the_end(crossing):
    crossing.memory[8] = 1
    return False


def running_over(crossing):
    crossing.memory[0] += 1
    crossing.memory[int(crossing.memory[0])] += 0
    return False


def replacing(crossing):
    crossing.memory = 0
    return False


def in_a_global(crossing):
    TOTALS[0] += 1
    return False


@pytest.mark.parametrize(
    ("rule", "reason", "line"),
    [
        (past_the_end, "index 8 is out of bounds", "crossing.memory[8] = 1"),
        # With the memory as the failed call left it, Python would get to index 9.
        (running_over, "index 8 is out of bounds", "crossing.memory[int("),
        (replacing, r"write to crossing.memory\[:\]", "crossing.memory = 0"),
        (in_a_global, "keep the numbers in crossing.memory", "TOTALS[0] += 1"),
    ],
)
def test_a_mistake_is_refused_with_its_line(rule, reason, line, notes):
    with pytest.raises(InputError, match=reason) as refusal:
        after(30, under(rule))
    assert str(refusal.value).split("\n")[1].strip().startswith(line)


def test_a_difference_that_shows_only_in_a_used_memory_gets_a_note(notes):
    def overlapping(crossing):
        memory = crossing.memory
        memory[1:] += memory[:-1]  # numpy adds the old numbers, and numba the new ones
        memory[0] = 1
        return crossing.on_red > 2

    Simulation(under(overlapping))
    (note,) = notes()
    assert "plain Python leaves [1, 1, 0," in note and "crossing.memory = [1, 0," in note
    assert note.split("\n")[1].strip().startswith("memory[1:] +=")
