"""What a user waits for at the command line: python -m benchmarks.commands"""

import os
import signal
import subprocess
import sys
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter, sleep

from benchmarks.processes import cost_of
from benchmarks.report import Report


def seconds(*arguments: str, cache: str) -> float:
    return cost_of(*arguments, NUMBA_CACHE_DIR=cache).seconds


def seconds_to_stop(delay: float, arguments: list[str], **environment: str) -> float:
    """From Ctrl-C, this long into a command, until the process is gone."""
    process = subprocess.Popen(
        [sys.executable, "-m", "bml_od", *arguments],
        env=os.environ | environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    sleep(delay)
    start = perf_counter()
    process.send_signal(signal.SIGINT)
    process.wait()
    return perf_counter() - start


def main() -> int:
    report = Report()
    report.heading("Whole commands, by the wall clock")
    with TemporaryDirectory() as cache, TemporaryDirectory() as out:
        report.figure("run, with the first compile", seconds("run", cache=cache), "s", under=20)
        for command, most in (("--help", None), ("run", 1.5)):
            warm = median(seconds(command, cache=cache) for _ in range(9))
            report.figure(command, warm, "s", under=most)
        sweeps = [seconds("sweep", "--out", f"{out}/{n}", cache=cache) for n in range(3)]
        report.figure("sweep: the default, with figures", median(sweeps), "s", under=30)
        report.figure(
            "verify, with its compiles",
            seconds("verify", "--out", f"{out}/verify", cache=cache),
            "s",
            under=120,
        )
        paper = seconds("reproduce", "--out", f"{out}/paper", cache=f"{out}/paper-cache")
        report.figure("reproduce, with the first compile", paper, "s", under=120)
        # An empty cache, so that the moments fall on importing and compiling as well as running.
        stops = [
            seconds_to_stop(
                delay, ["sweep", "--out", f"{out}/after-{delay}"], NUMBA_CACHE_DIR=f"{out}/cache"
            )
            for delay in (0.5, 2, 4, 6, 12)
        ]
        report.figure("Ctrl-C, slowest of five moments", max(stops), "s", under=1)
    return report.exit_code


if __name__ == "__main__":
    sys.exit(main())
