"""The layers and seams of docs/architecture.md, and the names that programs may rely on."""

import ast
import re
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

import bml_od
import bml_od.network
import bml_od.roads
from tests.conftest import ROOT

MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "bml_od").rglob("*.py")
}


def imports_of(path):
    """Those inside functions and those for the type checker count too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


IMPORTS = {name: set(imports_of(path)) & MODULES.keys() - {name} for name, path in MODULES.items()}


def test_no_modules_import_each_other_in_a_circle():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(MODULES)


def test_a_package_imports_only_from_the_rows_below_it():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*?) \|", page, re.MULTILINE)
    depth = {name: n for n, row in enumerate(rows) for name in re.findall(r"`(\w+)", row)}
    upward = set()
    for module, imported in IMPORTS.items():
        for other in imported - {"bml_od"} if module not in ("bml_od", "bml_od.__main__") else ():
            own, its = module.split(".")[1], other.split(".")[1]
            if own != its and depth[own] >= depth[its]:
                upward.add((module, other))
    assert not upward


def test_no_shared_package_imports_a_model_or_asks_for_one_by_name():
    shared = [
        "traffic",
        "sweeps",
        "studies",
        "plots",
        "viewer",
        "replay",
        "rl",
        "rules",
        "settings",
        "files",
        "compiled",
        "messages",
    ]
    commands = ["run", "sweep", "view", "plot", "start", "scenes", "flags"]
    for name, path in MODULES.items():
        _, package, module, *_ = f"{name}..".split(".")
        if package in shared or (package == "cli" and module in commands):
            assert not [
                m for m in IMPORTS[name] if re.match(r"bml_od\.(lattice|classic|network)", m)
            ], name
            assert not re.search(
                r"\.NAME [!=]= ['\"]|model_named\(['\"]", path.read_text("utf-8")
            ), name


def outside(package):
    return {name: path for name, path in MODULES.items() if f"{name}.".split(".")[1] != package}


def test_the_kernel_and_the_engine_are_the_lattices_own():
    with_engines = ("classic", "network", "traffic.simulation", "traffic.agents.view")
    for name, path in outside("lattice").items():
        if name.removeprefix("bml_od.").startswith(with_engines):
            continue
        private = [m for m in IMPORTS[name] if re.match(r"bml_od\.lattice\.(kernel|engine)", m)]
        assert not private, name
        assert not re.search(r"\b_engine\b|\._of\(", path.read_text(encoding="utf-8")), name


def test_the_viewer_and_the_environment_know_no_vectors():
    for name in MODULES:
        if name.startswith(("bml_od.viewer", "bml_od.rl", "bml_od.lattice.picture")):
            assert not IMPORTS[name] & {"bml_od.compiled.lanes", "bml_od.compiled.memory"}, name


def test_sweeps_know_no_model():
    below = ("sweeps", "rules", "settings", "files", "compiled", "messages", "version")
    for name in MODULES.keys() - outside("sweeps"):
        assert all(other.split(".")[1] in below for other in IMPORTS[name]), name


def test_a_kind_of_driver_is_one_row(tmp_path):
    """In a copy of the package, with a row added. It imports no numba, so this is quick."""
    copy = shutil.copytree(ROOT / "bml_od", tmp_path / "bml_od", ignore=lambda *_: ["__pycache__"])
    table = copy / "traffic" / "drivers.py"
    row = '    DriverKind("learner", "is new here", (1, 2, 3), detours=False),\n)\nDRIVERS ='
    table.write_text(table.read_text("utf-8").replace(")\nDRIVERS =", row), "utf-8")
    script = """
from bml_od import Scenario, Trip
from bml_od.lattice.model import LatticeModel
from bml_od.viewer import theme
print(Scenario(learner_share=0.5).learner_share, Trip(1, 0, 1, 0, "learner").driver)
print("learner_share" in LatticeModel.SETTINGS, LatticeModel.ADDED_WITH_SETTING["flow_learner"][0])
print("flow_learner" in LatticeModel.MEASURES, theme.DRIVERS["learner"])
"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.splitlines() == ["0.5 learner", "True learner_share", "True (1, 2, 3)"]


def test_the_tests_mirror_the_packages():
    folders = {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")}
    assert folders <= {name.split(".")[1] for name in MODULES if "." in name}


@pytest.mark.parametrize(
    ("package", "names"),
    [
        (
            bml_od,
            "Config Demand Detector Incident InputError Recording Result Scenario Simulation "
            "SweepResults Transition Trip compare demand_from_zones driver_rule load_config "
            "load_sweep plot signal_rule summarise sweep transition_density view",
        ),
        (
            bml_od.network,
            "CommuteResults Network Recording Result Scenario Simulation TimingResults commute "
            "grid optimise_signals read",
        ),
        (
            bml_od.roads,
            "Corridor Edie Greenberg Greenshields Itakura Lane SegmentModel Triangular Underwood "
            "bpr_time co2_factor fit_laws park_and_ride play read_observations search_offsets",
        ),
    ],
)
def test_the_public_names(package, names):
    """One may be added. None may go."""
    assert [getattr(package, name).__name__ for name in package.__all__] == names.split()
