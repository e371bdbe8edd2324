"""A seed's run is a promise. These were recorded once, and every later engine must repeat them."""

import hashlib
import json

import pytest

from bml_od import Scenario, Simulation, sweep
from tests.conftest import SAMPLES

RECORD = SAMPLES / "seeded-runs.jsonl"
MEASURES = ["mean_speed", "flow", "throughput", "relative_trip_time", "free_speed", "entry_wait"]
COUNTS = ["waiting", "first_lock_step", "gridlock_step", "phase"]


def story_of(settings, folder):
    """A run, its saved state, the same traffic under other drivers, and a sweep round it."""
    sim = Simulation(scenario := Scenario(**settings))
    first = sim.run(60, warmup=15)
    sim.save(folder / "state.npz", overwrite=True)
    sim = Simulation.load(folder / "state.npz")
    sim.update(dynamic_share=0.25, informed_share=0.35)
    results = [first, sim.run(40)]
    runs = sweep(scenario, {"all_red": [0, 1]}, 2, steps=20, warmup=5, workers=1)
    parts = [
        [[getattr(result, name) for name in (*MEASURES, *COUNTS)] for result in results],
        [list(sim.census), sim.detected, sim.vehicles.tolist(), sim.phases.tolist()],
        runs[["seed", *MEASURES]].to_numpy().tolist(),
    ]
    # To ten digits, since logarithms may differ in their last bit from one system to another.
    text = json.dumps(json.loads(json.dumps(parts), parse_float=lambda n: f"{float(n):.10g}"))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@pytest.mark.parametrize("part", range(4))
def test_every_seed_keeps_its_run(part, tmp_path):
    for line in RECORD.read_text(encoding="utf-8").splitlines()[part::4]:
        digest, settings = json.loads(line)
        assert story_of(settings, tmp_path) == digest, settings
