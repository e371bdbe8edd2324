"""What shows only in a process of its own: imports, Ctrl-C and the compile cache."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.conftest import ROOT, SAMPLES
from tests.processes import posix_only, python, rows_in, start, wait_until


@pytest.mark.parametrize(
    "line",
    [
        "--help",
        "view --help",
        "view --size 1x1",
        "run --density 2",
        "sweep --out x --cycle 1",
        "commute --help",
        "optimise-signals --help",
    ],
)
def test_help_and_refusals_import_nothing_heavy(line):
    imports = python("-X", "importtime", "-m", "bml_od", *line.split()).stderr
    assert "bml_od.cli.app" in imports
    assert not [name for name in ("numba", "numpy", "pandas", "pygame") if name in imports]


def test_the_lattice_imports_no_drawing_library_and_prints_nothing():
    done = python(
        "-c",
        "import sys; from bml_od import Scenario, Simulation; Simulation(Scenario()).run(5);"
        "assert not {'matplotlib', 'pygame', 'pandas'} & set(sys.modules)",
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@posix_only
def test_ctrl_c_keeps_the_finished_runs(tmp_path, cli, no_figures):
    runs = tmp_path / "out" / "runs.csv"
    endless = "--density 0.1 --dynamic-share 1 --steps 10,20,10000000000"
    with start(f"sweep --out {runs.parent} {endless} --workers 1") as process:
        wait_until(lambda: rows_in(runs) == 2, process)
        process.send_signal(signal.SIGINT)
        message = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "2 of 60 runs are in" in message
    assert "Traceback" not in message
    cli("plot out")
    assert pd.read_csv("out/summary.csv")["steps"].tolist() == [10, 20]


@posix_only
def test_ctrl_c_during_the_first_compile_leaves_the_folder_free(tmp_path, cli, no_figures):
    with start(f"sweep --out {tmp_path}/out", NUMBA_CACHE_DIR=f"{tmp_path}/cache") as process:
        assert any("Compiling" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1].strip() == "Interrupted."
    assert process.returncode == 130
    cli("sweep --out out --density 0.1 --steps 1")


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
def test_with_no_display_only_the_file_flags_work(tmp_path, monkeypatch):
    for name in ("SDL_VIDEODRIVER", "DISPLAY", "WAYLAND_DISPLAY", "XDG_RUNTIME_DIR"):
        monkeypatch.delenv(name, raising=False)
    refused = python("-m", "bml_od", "view", "--steps", 1)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "--screenshot F.png or --record F.gif" in refused.stderr
    picture = tmp_path / "jam.png"
    assert python("-m", "bml_od", "view", "--screenshot", picture).stdout == f"{picture}\n"
    assert picture.stat().st_size > 10_000


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_to_stop_leaves_no_half_made_film(tmp_path, name):
    with start(f"view --record {tmp_path}/long.gif --steps 20000") as process:
        wait_until(lambda: any(tmp_path.iterdir()), process)
        process.send_signal(getattr(signal, name))
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert not any(tmp_path.iterdir())


@pytest.fixture
def package(tmp_path):
    shutil.copytree(ROOT / "bml_od", tmp_path / "bml_od", ignore=lambda *_: ["__pycache__"])
    return tmp_path / "bml_od"


def free_speed_in(package, first="pass", **environment):
    """By the kernel that is quickest to compile. Also whether it had to be."""
    done = python(
        "-c",
        f"{first};"
        "from bml_od import Scenario; from bml_od.cli.compiling import announce_compiling;"
        "from bml_od.lattice.kernel import free_speed as l, state;"
        "announce_compiling(); s = Scenario(signals='fixed');"
        "print(l.free_speed(s, state.constants_of(s), range(1)))",
        cwd=package.parent,
        **environment,
    )
    return float(done.stdout), "Compiling" in done.stderr


def test_the_cache_follows_a_change_in_a_callee(package):
    speed, compiled = free_speed_in(package)
    assert compiled
    assert free_speed_in(package) == (speed, False)
    callee = package / "lattice/kernel/features/signals.py"
    callee.write_text(callee.read_text().replace("end - constants.all_red", "start + 1"))
    assert free_speed_in(package)[0] < speed


def test_it_runs_with_nowhere_to_cache(package):
    # A file in the way stops even root, whom permissions do not.
    blocked = package / "lattice/kernel/__pycache__"
    blocked.touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert free_speed_in(package, **homes)[0] == pytest.approx(0.75, abs=0.02)
    assert not list(package.parent.rglob("*.nbi"))


@posix_only
def test_a_cache_that_is_damaged_or_cannot_be_written_stops_nothing(package):
    limit = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (5000, 5000))"
    speed, _ = free_speed_in(package, limit, PYTHONDONTWRITEBYTECODE="1")
    assert free_speed_in(package) == (speed, True)
    for ending in ("nbi", "nbc"):
        (file,) = package.rglob(f"*.{ending}")
        file.write_bytes(b"")
        assert free_speed_in(package) == (speed, True)
    assert free_speed_in(package) == (speed, False)


@pytest.mark.parametrize("line", ["run", f"run {SAMPLES / 'state-format-1.npz'}", "sweep --out"])
def test_without_the_compiler_the_lattice_is_refused(tmp_path, line):
    out = [tmp_path / "out"] if line.endswith("--out") else []
    done = python("-m", "bml_od", *line.split(), *out, NUMBA_DISABLE_JIT="1")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "NUMBA_DISABLE_JIT is set" in done.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a full device")
@pytest.mark.parametrize("line", ["run --steps 1", "--help"])
def test_output_to_a_full_disk_gives_one_line(line):
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "bml_od", *line.split()]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr == "Error: cannot write the output: No space left on device\n"


def test_figures_need_no_backend_that_a_notebook_names(tmp_path):
    (tmp_path / "d.csv").write_text("k,v\n" + "".join(f"{k},{80 - k}\n" for k in range(1, 60)))
    backend = "of_another_environment"  # matplotlib cannot even be imported with it
    done = python(
        "-m", "bml_od", "fit", tmp_path / "d.csv", "--out", tmp_path / "out", MPLBACKEND=backend
    )
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "out" / "fit.png").exists()


@pytest.mark.parametrize(
    "line",
    [
        "from bml_od.roads import play",
        "import bml_od.roads.corridor.pictures.playback",
        "from bml_od import view",
    ],
)
def test_importing_a_viewer_prints_nothing(line, monkeypatch):
    monkeypatch.delenv("PYGAME_HIDE_SUPPORT_PROMPT", raising=False)
    done = python("-c", line)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@pytest.mark.skipif(not shutil.which("make") or os.name != "posix", reason="needs make")
def test_make_names_the_python_that_it_needs_and_then_takes_a_newer_one(tmp_path):
    def make(interpreter):
        line = ["make", "-f", ROOT / "Makefile", f"PYTHON={interpreter}", ".venv/has-python"]
        return subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)

    old = tmp_path / ".venv" / "bin" / "python"
    old.parent.mkdir(parents=True)
    old.write_text('#!/bin/sh\n[ "$1" = -V ] && echo Python 3.9.18\n')
    old.chmod(0o755)
    refused = make(old)
    assert refused.returncode and "needs Python 3.11 or later" in refused.stderr
    assert "3.9.18" in refused.stderr
    assert make(sys.executable).returncode == 0
    assert (tmp_path / ".venv" / "bin" / "pip").exists()
