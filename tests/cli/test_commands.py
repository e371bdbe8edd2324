"""The commands, run in this process."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from bml_od import Scenario, Simulation, load_sweep, sweep
from tests.conftest import SAMPLES

pytestmark = pytest.mark.usefixtures("no_figures")

SMALL = "--density 0.1,0.4 --dynamic-share 0:1:0.5 --replicates 2 --boundary-runs 20"
SMALL += " --steps 100 --warmup 400"


def test_run_prints_the_librarys_measures_as_strict_json(cli):
    printed = json.loads(
        cli("run --json --density 0.1 --seed 3").stdout, parse_constant=pytest.fail
    )
    result = Simulation(Scenario(density=0.1, seed=3)).run(2000, 500)
    assert printed == {k: None if v != v else v for k, v in vars(result).items()} | {"detected": []}
    assert printed["mean_speed_dynamic"] is None


def test_run_prints_a_summary(cli):
    text = cli("run gridlock").stdout
    assert re.search(r"vehicles +206 +206 +0\n", text)
    assert re.search(r"phase +global-jam\nfirst lock step +202\ngridlock step +402\n", text)
    assert re.search(r"mean speed +- +- +-\n", cli("run --density 0").stdout)


def test_a_flag_beats_the_file(cli):
    Path("mine.toml").write_text("[scenario]\ndensity = 0.95\nod = '1d'\n[run]\nsteps = 50")
    from_flags = cli("run --json --density 0.2 --od 1d --steps 50").stdout
    assert cli("run mine.toml --json --density 0.2").stdout == from_flags


def test_the_ways_to_spell_a_switch(cli):
    def run(flags):
        return cli(f"run --json --steps 50 {flags}").stdout

    assert run("--keep-clear") == run("--keep-clear TRUE") != run("--keep-clear false")
    assert run("--no-respawn") == run("--respawn false") != run("")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --densty 0.2", "--density"),
        ("run --density high", 'density = "high" must be a number'),
        ("run --density nan", "density = nan"),
        ("run --density 0,2", 'density = "0,2"'),
        ("run --width 35", "multiple of spacing = 6"),
        ("run --width 60000", "the limit is"),
        ("run missing.toml", "missing.toml: no such file"),
        ("run phase-diagramm", 'Did you mean "phase-diagram"?'),
        ("run .", "this is a folder"),
        ("sweep --out new --replicates 100000", "the limit is 1,000,000"),
        ("sweep --out new --density 0.1:0.5", "START:STOP:STEP"),
        ("sweep --out new --workers 0", "workers = 0"),
        ("sweep --out new --spacing 2", "phase-diagram.toml: density = 0.68 needs"),
        ("sweep --out new --steps 2,500", "one number or a list"),
        ("sweep --out new --density 0,05", "one number or a list"),
        ("sweep --out new --density 0.1 --boundary-runs 9", "needs the density as an axis"),
        ("reproduce --out new --replicates 1", "from 5 to 500"),
        ("run --row 1", "needs the folder of a sweep"),
        ("plot nowhere", "no such file"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(refusal, line, message):
    assert message in refusal(line)
    assert not any(Path().iterdir())


def test_an_unwritable_folder_is_refused(refusal):
    Path("file").touch()
    assert "this is a file" in refusal("sweep --out file")
    assert "file/below: cannot write there" in refusal("sweep --out file/below").replace("\\", "/")


def test_a_sweep_writes_the_librarys_rows_whatever_the_workers(cli):
    cli(f"sweep --out one --workers 1 {SMALL}")
    cli(f"sweep --out three --workers 3 {SMALL}")
    for name in ("runs.csv", "summary.csv", "search.csv", "manifest.json"):
        assert Path("one", name).read_bytes() == Path("three", name).read_bytes()
    axes = {"density": [0.1, 0.4], "dynamic_share": [0, 0.5, 1]}
    expected = sweep(Scenario(signals="fixed"), axes, 2, steps=100, warmup=400)
    pd.testing.assert_frame_equal(pd.read_csv("one/runs.csv"), expected)
    pd.testing.assert_frame_equal(load_sweep("one").runs, expected, check_exact=True)


def test_one_value_holds_an_axis_fixed(cli):
    cli("sweep --out out --density 0.1 --replicates 1 --steps 10 --warmup 0")
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert (list(manifest["axes"]), manifest["fixed"]["density"]) == (["dynamic_share"], 0.1)
    assert len(pd.read_csv("out/runs.csv")) == 11


@pytest.fixture
def stored(cli):
    shutil.copytree(SAMPLES / "sweep-format-1", "old")
    return Path("old/runs.csv")


def test_a_folder_of_format_1_opens_and_its_runs_repeat(cli, stored):
    cli("sweep --out new", SAMPLES / "config-format-1.toml")
    old = pd.read_csv(stored)
    pd.testing.assert_frame_equal(pd.read_csv("new/runs.csv")[old.columns], old)
    cli("plot old")
    assert pd.read_csv("old/summary.csv")["flow"].equals(pd.read_csv("new/summary.csv")["flow"])


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
        lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        lambda text: ("結果,,\n\n" + text.upper() + ",,,\n").encode("shift_jis"),
        lambda text: (text + text.splitlines()[1]).encode("utf-8-sig"),
    ],
)
def test_runs_that_a_spreadsheet_saved_again_give_the_same_summary(cli, stored, save):
    cli("plot old")
    clean = Path("old/summary.csv").read_bytes()
    stored.write_bytes(save(stored.read_text()))
    cli("plot old")
    assert Path("old/summary.csv").read_bytes() == clean


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("runs.csv", ",flow,", ",flux,", 'line 1: the column "flow" is missing'),
        ("runs.csv", ",fixed,", ",green,", 'line 2: signals = "green" must be'),
        ("runs.csv", "\n12,18,3,", "\n12,", "line 2: has 64 cells"),
        ("manifest.json", '"format": 1', '"format": 99', "from a later release"),
        ("manifest.json", '"axes"', '"axis"', "not the manifest"),
        ("manifest.json", ",", "", "line 3"),
    ],
)
def test_a_damaged_folder_is_refused(refusal, stored, name, old, new, message):
    path = stored.with_name(name)
    path.write_text(path.read_text().replace(old, new, 1))
    assert message in refusal("plot old")
