"""The road models, by the wall clock once compiled: python -m benchmarks.roads"""

import subprocess
import sys
from collections.abc import Callable
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

from benchmarks.report import Report
from bml_od.roads import Corridor, Itakura, SegmentModel, search_offsets
from bml_od.roads.config import load_model


def seconds(work: Callable[[], object], rounds: int = 3) -> float:
    times = []
    for _ in range(rounds):
        start = perf_counter()
        work()
        times.append(perf_counter() - start)
    return median(times)


def fit_a_million_rows() -> float:
    """The whole command: reading, six fits and the figure."""
    rng = np.random.default_rng(0)
    density = rng.uniform(1, 110, 1_000_000)
    law = Itakura(free_speed=68, critical_speed=37, jam_density=120)
    speed = np.abs(law.speed(density) + rng.normal(0, 5, density.size))
    with TemporaryDirectory() as folder:
        columns = np.c_[density * speed, speed, density]
        np.savetxt(
            f"{folder}/d.csv", columns, "%.2f", ",", header="flow,speed,density", comments=""
        )
        line = [sys.executable, "-m", "bml_od", "fit", f"{folder}/d.csv", "--out", f"{folder}/out"]
        return seconds(lambda: subprocess.run(line, check=True, capture_output=True), rounds=1)


def main() -> int:
    report = Report()
    route23 = load_model(Corridor, "corridor", "corridor-route23", {})
    report.heading("The road models")
    report.figure("Route 23: an hour, and the warm-up", seconds(route23.run, 5), "s", under=0.2)
    report.figure(
        "its search for offsets", seconds(lambda: search_offsets(route23), 1), "s", under=60
    )
    road = {"roads": [{"segments": 10_000, "density": 60}], "incidents": [{"segment": 7000}]}
    for scheme, law in ("suzuki", "greenshields"), ("godunov", "greenshields"), ("godunov", "edie"):
        model = SegmentModel(scheme=scheme, law=law, steps=10_000, time_step=30, **road)
        report.figure(f"10⁴ × 10⁴, {scheme}, {law}", seconds(model.run), "s", under=2)
    report.figure("fit: a million rows", fit_a_million_rows(), "s", under=20)
    return report.exit_code


if __name__ == "__main__":
    sys.exit(main())
