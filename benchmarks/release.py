"""This code against an earlier commit, in turns: python -m benchmarks.release [COMMIT]

The targets are against the default, which is the first release. Results must be the same.
Only the runs that are held to AVX2 are against a commit of their own.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack
from io import BytesIO
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any
from zipfile import ZipFile

from llvmlite.binding import get_host_cpu_features

from benchmarks.processes import Cost, cost_of
from benchmarks.report import Report

RELEASE = "5a17a7a"
TUNED_FOR_AVX2 = "6697141"
AVX2 = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": "+avx2"}
ROOT = Path(__file__).parents[1]
DYNAMIC = {"density": 0.3, "dynamic_share": 1, "signals": "fixed"}
ENDLESS = DYNAMIC | {"od_range": 10**9}
LARGE = DYNAMIC | {"width": 1200}

Workloads = dict[str, tuple[dict[str, Any], int, float]]
"""The settings, the steps of a round, and the target."""

KERNELS: Workloads = {
    "all dynamic": (DYNAMIC, 100_000, 1.4),
    "all informed": (DYNAMIC | {"dynamic_share": 0, "informed_share": 1}, 30_000, 2),
    "max-pressure": (DYNAMIC | {"signals": "max-pressure"}, 60_000, 1.2),
    "1,200 × 1,200": (LARGE, 512, 1.2),
}
WITH_AVX512: Workloads = {
    "default trips": (DYNAMIC, 200_000, 1.05),
    "trips that never end": (ENDLESS, 400_000, 0.98),
}
WITH_AVX2: Workloads = {
    "default trips": (DYNAMIC, 200_000, 1.0),
    "trips that never end": (ENDLESS, 400_000, 1.0),
    "1,200 × 1,200": (LARGE, 512, 1.0),
}
KERNEL_ROUNDS, COMMAND_ROUNDS = 15, 3

Side = dict[str, str]
"""The environment in which Python finds one of the two copies."""


def side_at(code: Path, cache: Path) -> Side:
    return {
        "PYTHONPATH": str(code),
        "PYTHONSAFEPATH": "1",
        "PYTHONDONTWRITEBYTECODE": "",
        "NUMBA_CACHE_DIR": str(cache),
    }


def side_of(commit: str, folder: Path) -> Side:
    archive = subprocess.check_output(["git", "archive", "--format=zip", commit], cwd=ROOT)
    ZipFile(BytesIO(archive)).extractall(folder / "code")
    return side_at(folder / "code", folder / "cache")


def kernels(report: Report, sides: list[Side], workloads: Workloads) -> None:
    def timed(watch: subprocess.Popen[str], *job: Any) -> list[Any]:
        print(json.dumps(job), file=watch.stdin, flush=True)
        return json.loads(watch.stdout.readline())

    command = [sys.executable, str(Path(__file__).with_name("stopwatch.py"))]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        watches = [
            stack.enter_context(subprocess.Popen(command, env=os.environ | side, **pipes))
            for side in sides
        ]
        for name, (settings, steps, target) in workloads.items():
            rounds = [
                [timed(w, settings, steps) for w in watches] for _ in range(1 + KERNEL_ROUNDS)
            ]
            are_same = all(then[1].items() <= now[1].items() for then, now in rounds)
            assert are_same, f"{name}: the results differ"
            gain = median(then[0] / now[0] for then, now in rounds[1:])  # the first compiles
            report.figure(name, gain, "× as fast", at_least=target)


def commands(report: Report, sides: list[Side], folder: Path) -> None:
    def compare(name: str, run: Callable[[Side], Cost], faster: float | None = None) -> None:
        rounds = [[run(side) for side in sides] for _ in range(COMMAND_ROUNDS)]
        if faster:
            gain = median(then.seconds / now.seconds for then, now in rounds)
            report.figure(name, gain, "× as fast", at_least=faster)
        growth = median(now.megabytes / then.megabytes for then, now in rounds)
        report.figure(f"{name}: peak memory", growth, "×", under=1.05)

    def new() -> str:
        return mkdtemp(dir=folder)

    report.heading("Whole commands, by the wall clock")
    for side in sides:  # compiles
        cost_of("sweep --replicates 1 --boundary-runs 0 --density 0.3 --out", new(), **side)
    compare("the first run", lambda side: cost_of("run", **side | {"NUMBA_CACHE_DIR": new()}), 1.4)
    compare("the default sweep", lambda side: cost_of("sweep --out", new(), **side), 1.8)
    city = "run --width 2400 --density 0.3 --signals fixed --warmup 0 --steps 10"
    compare("2,400 × 2,400", lambda side: cost_of(city, **side))


def main(commit: str = RELEASE) -> int:
    report, features = Report(), get_host_cpu_features()
    with TemporaryDirectory() as name:
        folder = Path(name)
        now = side_at(ROOT, folder / "now")
        sides = [side_of(commit, folder / "then"), now]
        report.heading(f"Against {commit}")
        report.heading("One core: density 0.3, on 36 × 36 with fixed signals unless said")
        kernels(report, sides, KERNELS)
        if features.get("avx512f"):
            report.heading("All dynamic, with AVX-512")
            kernels(report, sides, WITH_AVX512)
        commands(report, sides, folder)
        if features.get("avx2"):
            report.heading(f"Against {TUNED_FOR_AVX2}: all dynamic, both held to AVX2")
            tuned = side_of(TUNED_FOR_AVX2, folder / "tuned")
            kernels(report, [tuned | AVX2, now | AVX2], WITH_AVX2)
    return report.exit_code


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
