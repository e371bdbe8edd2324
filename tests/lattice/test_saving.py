"""Saved states and copies go on bit for bit, and nothing else passes for one."""

import json
import random
import re
from copy import copy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bml_od import InputError, Scenario, Simulation, Trip
from tests.conftest import SAMPLES
from tests.lattice.test_twin import scenarios

SAMPLE = SAMPLES / "state-format-1.npz"


def future_of(sim, steps=150):
    return repr(sim.run(steps)), sim.time, sim.vehicles.tolist()


@given(scenarios(), st.integers(0, 200))
@settings(max_examples=80)
def test_a_saved_or_copied_state_goes_on_like_the_original(tmp_path, scenario, steps):
    sim = Simulation(scenario)
    sim.step(steps)
    twin = sim.copy()
    sim.save(tmp_path / "state.npz", overwrite=True)
    loaded = Simulation.load(tmp_path / "state.npz")
    assert loaded.scenario == scenario
    assert future_of(loaded) == future_of(twin) == future_of(sim)


def test_given_trips_and_updates_are_saved(tmp_path):
    trips = [Trip(x=5, y=6, dx=10**9, dy=-6), Trip(x=1, y=0, dx=2, dy=0)]
    sim = Simulation(Scenario(respawn=False), trips)
    sim.step(9)
    sim.update(signals="fixed", dynamic_share=1)
    sim.save(tmp_path / "no suffix")
    assert future_of(Simulation.load(tmp_path / "no suffix")) == future_of(sim)


def test_a_copy_is_independent():
    sim = Simulation(Scenario())
    before = sim.vehicles.tolist()
    twin = copy(sim)
    twin.update(dynamic_share=1)
    twin.step(20)
    assert (sim.time, sim.vehicles.tolist(), sim.scenario) == (0, before, Scenario())


def test_a_state_of_format_1_goes_on_as_if_it_had_never_stopped():
    loaded = Simulation.load(SAMPLE)
    unbroken = Simulation(Scenario(width=18, density=0.2, dynamic_share=0.5, signals="fixed"))
    unbroken.step(100)
    assert future_of(loaded) == future_of(unbroken)


def test_only_an_earlier_state_of_the_same_run_is_replaced(tmp_path):
    path, sim = tmp_path / "state.npz", Simulation(Scenario())
    sim.save(path)
    sim.step(5)
    sim.save(path)
    for other in (Simulation(Scenario()), Simulation(Scenario(seed=1))):
        with pytest.raises(InputError, match="already exists"):
            other.save(path)
    assert Simulation.load(path).time == 5


def test_a_truncated_or_mangled_file_is_refused_by_name(tmp_path):
    whole, path, rng = SAMPLE.read_bytes(), tmp_path / "bad.npz", random.Random(0)
    for length in range(0, len(whole), 97):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"bad\.npz"):
            Simulation.load(path)
    expected = future_of(Simulation.load(SAMPLE))
    for _ in range(300):
        mangled = bytearray(whole)
        mangled[rng.randrange(len(whole))] ^= 1 << rng.randrange(8)
        path.write_bytes(mangled)
        try:
            loaded = Simulation.load(path)
        except InputError as error:
            assert "bad.npz" in str(error)
        else:  # the bit was one that a zip file does not need
            assert future_of(loaded) == expected


def header_with(**changes):
    return lambda a: {"header": np.bytes_(json.dumps(json.loads(a["header"].item()) | changes))}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a: {"header": np.arange(3)}, "not a saved state"),
        (lambda a: {"x": np.array([{}], object)}, "not a saved state"),
        (header_with(format=5), "from a later release"),
        (header_with(time=-1), "its time is impossible"),
        (header_with(scenario={"width": 5}), "multiple of spacing"),
        (header_with(finished={}), "incomplete"),
        (lambda a: {"x": a["x"] + 18}, "x is impossible"),
        (lambda a: {"heading": (a["heading"] + 1) % 4}, "off the road"),
        (lambda a: {"id": a["id"] * 0}, "not in order"),
        (lambda a: {"dx": a["dx"][1:]}, "one per vehicle"),
        (lambda a: {"dx": a["dx"] * 0, "dy": a["dy"] * 0}, "destination is impossible"),
        (
            lambda a: {k: a[k][:1].repeat(len(a[k])) for k in ("x", "y", "heading", "dx", "dy")},
            "share a place",
        ),
    ],
)
def test_a_state_that_no_run_could_have_made_is_refused(tmp_path, change, message):
    with np.load(SAMPLE, allow_pickle=False) as arrays:
        np.savez(tmp_path / "odd.npz", **dict(arrays) | change(arrays))
    with pytest.raises(InputError, match=rf"odd\.npz: .*{re.escape(message)}"):
        Simulation.load(tmp_path / "odd.npz")


def test_run_saves_and_goes_on(cli, refusal):
    flags = "--density 0.3 --dynamic-share 0.8 --signals fixed"
    cli(f"run {flags} --warmup 100 --steps 150 --save a.npz")
    assert "already exists" in refusal(f"run {flags} --save a.npz")
    unbroken = cli(f"run {flags} --warmup 250 --steps 70 --json").stdout
    assert cli("run a.npz --steps 70 --json --save a.npz").stdout == unbroken
    assert "from step 320" in cli("run a.npz --steps 1").stdout
    assert json.loads(cli("run a.npz --json --dynamic-share 1").stdout)["flow_static"] == 0
    assert "width cannot change" in refusal("run a.npz --width 12")
    assert "already exists" in refusal("run a.npz --cycle 20 --save a.npz")
    cli("view a.npz --screenshot a.png --steps 1")
    Path("foreign.npz").write_text("not ours")
    assert "foreign.npz: this is not a saved state" in refusal("run foreign.npz")
