"""Sweeps and saved states hold their network, and give the same runs again."""

import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bml_od import InputError, compare, load_config, load_sweep, network, sweep, transition_density
from bml_od.network import Network, Scenario, Simulation
from bml_od.network.kernel import ways
from tests.conftest import SAMPLES

pytestmark = pytest.mark.usefixtures("no_figures")

GRID = network.grid(4, 3, block=60)
BUSY = Scenario(
    network=GRID,
    zones=[("West", "x0y0"), ("West", "x0y2"), ("East", "x3y1")],
    demand=[("West", "East", 2500), ("East", "West", 900)],
    trips=[{"depart": n, "route": "x1y0-north x1y1-east x2y1-north"} for n in range(0, 400, 9)],
    arrivals="poisson",
    closed_links=["x2y0-east"],
    incidents=[("x1y1-east", 400, 50, 500)],
    detectors=["x2y1-east"],
    dynamic_share=0.5,
)
CONFIG = """
[network]
network = "streets"
zones = "zones.csv"
demand = "matrix.csv"
incidents = [{ link = "Mill.Bridge", capacity = 300 }]
detectors = ["Mill.Bridge"]
[run]
steps = 300
[sweep]
replicates = 2
paired = true
closed_links = [[], ["Mill.Bridge"], ["mill.bridge", "-7#0"]]
"""


def write_config(folder):
    """With names that a table of runs could mangle."""
    names = {"x1y1-east": "Mill.Bridge", "x1y0-east": "mill.bridge", "x1y2-west": "-7#0"}
    Network(GRID.junctions, GRID.links.replace(names)).write(folder / "streets")
    (folder / "zones.csv").write_text("zone,x,y,radius\nHome,0,60,70\nWork,180,60,\n")
    (folder / "matrix.csv").write_text(",Home,Work\nHome,0,700\nWork,100,0\n")
    (folder / "town.toml").write_text(CONFIG)


def test_a_folder_resumes_replays_and_compares_without_the_original_files(cli):
    write_config(Path("given"))
    cli("sweep given/town.toml --out results")
    assert (
        "6 of 9 runs are already there"
        in cli("sweep given/town.toml --out results --replicates 3").stderr
    )
    config = load_config("given/town.toml")
    shutil.rmtree("given")

    runs = load_sweep("results").runs
    assert config.warmup == 0 and set(runs["warmup"]) == {0} and set(runs["model"]) == {"network"}
    assert runs["closed_links"].unique().tolist() == [
        "none",
        "link=Mill.Bridge",
        "link=-7#0; link=mill.bridge",
    ]
    pd.testing.assert_frame_equal(
        runs, sweep(config.scenario, config.axes, 3, steps=300, paired=True)
    )
    for row in (0, 4, 8):
        replayed = json.loads(cli(f"run results --row {row} --json").stdout)
        assert replayed["vehicle_hours"] == runs["vehicle_hours"][row]
    assert compare("results", "closed_links", "vehicle_hours")["pairs"].tolist() == [3, 3]
    assert len(list(Path("results").glob("network-*.json"))) == 1
    assert Path("results/manifest.json").stat().st_size < 3000


def test_a_list_of_networks_is_an_axis_and_each_works_its_ways_out_once(tmp_path, monkeypatch):
    rows, fill = [], ways.fill_ways
    monkeypatch.setattr(ways, "fill_ways", lambda *a: (rows.append(a[-1] - a[-2]), fill(*a)))
    towns = [network.grid(n, 3, block=61) for n in (3, 4)]
    axes = {"network": towns, "density": [0.05, 0.1], "cycle": [20, 30], "dynamic_share": [0, 1]}
    runs = sweep(Scenario(), axes, 2, steps=50, out=tmp_path, workers=2)
    assert sum(rows) == 9 + 12
    monkeypatch.setattr(ways, "_KEPT_TABLES", 2)
    closures = [[link] for link in towns[0].links["link"][:6]]
    sweep(Scenario(network=towns[0]), {"closed_links": closures}, 3, steps=5, workers=1)
    assert sum(rows) == 9 + 12 + 6 * 9
    assert runs["network"].unique().tolist() == [str(town) for town in towns]
    with pytest.raises(InputError, match=r"network lists .* twice"):
        sweep(Scenario(), {"network": [GRID, "columns=4 rows=3 block=60"]})


def test_a_folder_refuses_another_network_and_a_damaged_one(tmp_path):
    sweep(Scenario(network=GRID), {}, 1, steps=10, out=tmp_path)
    with pytest.raises(InputError, match=r"other fixed settings \(network = "):
        sweep(Scenario(), {}, 1, steps=10, out=tmp_path)
    (file,), manifest = tmp_path.glob("network-*.json"), tmp_path / "manifest.json"
    file.write_text(file.read_text().replace("60.0", "61.0"))
    with pytest.raises(InputError, match="has been changed"):
        load_sweep(tmp_path)
    manifest.write_text(manifest.read_text().replace(file.name, f"../{file.name}"))
    with pytest.raises(InputError, match="is not the name of a file of this sweep"):
        load_sweep(tmp_path)


def test_flags_make_axes_of_networks_and_closures(cli):
    Path("c.toml").write_text("[network]\n")
    GRID.write("town")
    flags = [
        "--network",
        "town,columns=3 rows=3",
        "--closed-links",
        "none,x0y0-east,x0y0-east;x1y0-west",
    ]
    cli("sweep c.toml --out results --replicates 1 --steps 5", *flags)
    assert load_sweep("results").runs[["network", "closed_links"]].nunique().tolist() == [2, 3]


def test_the_transition_search_finds_where_half_the_runs_lock():
    found = transition_density(Scenario(network=GRID), steps=600, runs=96)
    runs = sweep(
        Scenario(network=GRID),
        {"density": [found.low - 0.04, found.high + 0.04]},
        30,
        warmup=0,
        steps=600,
    )
    below, above = runs.groupby("density")["gridlock_step"].count()
    assert below < 15 < above
    with pytest.raises(InputError, match="cannot be searched with trips"):
        transition_density(replace(BUSY, demand=[]), 100)


def test_a_cluster_gives_the_same_rows_and_gets_each_network_once():
    distributed = pytest.importorskip("distributed")
    axes = {"demand_scale": [0.5, 1], "closed_links": [[], ["x1y1-east"]]}
    options = {"processes": False, "dashboard_address": None, "set_as_default": False}
    with distributed.Client(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", protocol="tcp://", **options
    ) as client:
        submit, sent = client.submit, []
        client.submit = lambda *a, **k: (sent.append(a), submit(*a, **k))[1]
        remote = sweep(BUSY, axes, 3, steps=100, client=client)
    pd.testing.assert_frame_equal(remote, sweep(BUSY, axes, 3, steps=100))
    batches = [call[2]["batch"] for call in sent if call[0] is eval]
    assert len(sent) - len(batches) == 2  # the network, and the trips
    assert len(batches) > 2 and not any("x3y2-west" in batch for batch in batches)


def test_a_state_continues_from_the_command_line_and_by_pickle(cli):
    sim = Simulation(BUSY)
    sim.step(200)
    sim.save("state.npz")
    twin = pickle.loads(pickle.dumps(sim))
    continued = json.loads(
        cli("run state.npz --steps 4000 --cycle 40 --json --save later.npz").stdout
    )
    for each in (sim, twin):
        each.update(cycle=40)
        assert each.run(4000).vehicle_hours == continued["vehicle_hours"]
    assert Simulation.load("later.npz").vehicles.tolist() == sim.vehicles.tolist()
    with pytest.raises(InputError, match="already exists"):
        Simulation(Scenario()).save("state.npz")


@pytest.mark.parametrize(
    "scenario",
    [
        BUSY,
        replace(BUSY, informed_share=0.5, signals="max-pressure"),
        Scenario(network=GRID, density=0.3, turning=0.5),
    ],
)
def test_a_mangled_state_is_refused_or_runs_soundly(scenario, tmp_path):
    sim, rng, refused = Simulation(scenario), np.random.default_rng(0), 0
    sim.step(150)
    sim.save(tmp_path / "whole.npz")
    whole = dict(np.load(tmp_path / "whole.npz"))
    names = [name for name, array in whole.items() if name != "header" and array.size]
    for name in names * 3:
        mangled = whole[name].copy()
        mangled[rng.integers(len(mangled))] += rng.choice([-1, 1, 3, -(2**33), 2**33])
        np.savez(tmp_path / "mangled.npz", **whole | {name: mangled})
        try:
            loaded = Simulation.load(tmp_path / "mangled.npz")
        except InputError as error:
            refused += "the state is damaged" in str(error)
            continue
        loaded.step(100)
        spots = loaded.vehicles[["link", "lane", "place"]].tolist()
        assert len(set(spots)) == len(spots) and all(0 <= place < 8 for *_, place in spots)
    assert refused > len(names)


def test_the_samples_of_format_1_open_and_every_seed_keeps_its_run(tmp_path):
    sim = Simulation(BUSY)
    sim.step(200)
    assert Simulation.load(SAMPLES / "network-state-format-1.npz").run(4000) == sim.run(4000)

    stored = load_sweep(SAMPLES / "network-sweep-format-3").runs
    pd.testing.assert_frame_equal(stored, sample_sweep(tmp_path))


def sample_sweep(folder):
    axes = {"network": [GRID, network.grid(3, 3, lanes=2, torus=True)], "density": [0.1, 0.4]}
    return sweep(Scenario(dynamic_share=0.5), axes, 1, steps=500, warmup=100, out=folder)
