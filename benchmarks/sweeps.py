"""How a sweep uses cores, memory and a cluster: python -m benchmarks.sweeps"""

import sys
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.kernel import second_core
from benchmarks.processes import Cost, cost_of
from benchmarks.report import Report
from bml_od.studies.config import read_draft
from bml_od.sweeps.ledger import Ledger
from bml_od.sweeps.plan import Runner
from bml_od.sweeps.run import on_threads, run_plan, runner_for

ROUNDS = 15


def seconds(runner: Runner, replicates: int = 2, **settings: int) -> float:
    """The simulation time of the default sweep's points."""
    config = read_draft("phase-diagram")
    config.effort["replicates"] = replicates
    config.fixed |= settings
    plan, start = config.plan(), perf_counter()
    run_plan(plan, Ledger(), runner, progress=False)
    return perf_counter() - start


def whole_command(replicates: int, out: str) -> Cost:
    """So many replicates of the default sweep's 440 points."""
    return cost_of(f"sweep --boundary-runs 0 --replicates {replicates} --out", out)


def threads(report: Report) -> None:
    one, two, bare = on_threads(1), on_threads(2), {"warmup": 1, "steps": 1}
    seconds(one, **bare)  # loads the kernel
    gains, ceilings, shares = [], [], []
    for _ in range(ROUNDS):
        alone = seconds(one)
        gains.append(alone / seconds(two))
        ceilings.append(second_core())
        # Runs of two steps cost all the Python that full ones do, and placing the vehicles besides.
        shares.append(100 * seconds(one, **bare) / alone)
    report.heading("The default sweep's simulation")
    report.figure("two threads ÷ one", median(gains), "×", at_least=1.8)
    report.figure("the machine's two cores ÷ one", median(ceilings), "×")
    report.figure("set-up and Python, at most", median(shares), "% of a run")


def cluster(report: Report) -> None:
    from distributed import Client

    local = {"host": "127.0.0.1", "dashboard_address": None}
    with Client(n_workers=2, threads_per_worker=1, **local) as client:
        remote = runner_for(None, client)
        seconds(remote)  # loads the kernel there
        ratios = [seconds(on_threads(2), 20) / seconds(remote, 20) for _ in range(3)]
    report.figure("two Dask workers ÷ two threads", median(ratios), "×")


def scale(report: Report) -> None:
    with TemporaryDirectory() as out:
        (few, _), (quarter, _), (whole, megabytes) = (
            whole_command(replicates, f"{out}/{replicates}") for replicates in (1, 57, 228)
        )
        again, megabytes_again = whole_command(228, f"{out}/228")
    report.heading("100,320 runs, by the whole command")
    report.figure("time", whole, "s")
    # Less the 440-run sweep, which is nearly all imports and drawing.
    growth = (whole - few) / 227 / ((quarter - few) / 56)
    report.figure("time a run ÷ that in 25,080 runs", growth, "×", under=1.25)
    report.figure("peak memory", megabytes, "MB", under=500)
    report.figure("the same command again", again, "s")
    report.figure("its peak memory", megabytes_again, "MB", under=500)


def main() -> int:
    report = Report()
    for benchmark in (threads, cluster, scale):
        benchmark(report)
    return report.exit_code


if __name__ == "__main__":
    sys.exit(main())
