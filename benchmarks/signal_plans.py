"""New signal plans for Ingolstadt, here and in SUMO: python -m benchmarks.signal_plans

Both simulators keep their defaults. It takes five to ten minutes on two cores.
"""

import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, process_time
from xml.etree import ElementTree

import pandas as pd

from benchmarks.cities import CITIES, on_routes, sumo_run
from benchmarks.report import Report
from bml_od import load_config, network
from bml_od.compiled.threads import on_all_cores
from bml_od.messages.notes import Note
from bml_od.sweeps.statistics import difference_of

CONFIG, SEEDS = CITIES["Ingolstadt"], range(10, 20)


def in_sumo(*options: str | Path) -> pd.DataFrame:
    """A row for each seed. As ours, the vehicle-hours include the wait to enter."""
    import sumo

    def run(seed: int) -> dict[str, float]:
        with TemporaryDirectory() as folder:
            summary = Path(folder, "summary.xml")
            command = [Path(sumo.SUMO_HOME, "bin", "sumo"), "-c", CONFIG, "--seed", str(seed)]
            command += ["--summary-output", summary, "--xml-validation", "never", *options]
            subprocess.run(command, check=True, capture_output=True)
            steps = [step.attrib for step in ElementTree.parse(summary).getroot()]
        return {
            "vehicle_hours": sum(int(s["running"]) + int(s["waiting"]) for s in steps) / 3600,
            "finished": int(steps[-1]["arrived"]),
            "teleports": int(steps[-1]["teleports"]),
        }

    return pd.DataFrame(on_all_cores(run, SEEDS))


def twice_as_long(city: network.Scenario, steps: int) -> pd.DataFrame:
    """So that no delay can hide after the end of the run."""
    runs = (network.Simulation(replace(city, seed=seed)).run(2 * steps) for seed in SEEDS)
    return pd.DataFrame({"vehicle_hours": [run.vehicle_hours for run in runs]})


def compare(
    report: Report, name: str, before: pd.DataFrame, after: pd.DataFrame, least: float | None = None
) -> None:
    old, new = before["vehicle_hours"], after["vehicle_hours"]
    fall, margin, pairs = difference_of(old, new)
    report.figure(f"Gain {name}", 100 * fall / old.mean(), "%", at_least=least)
    report.figure(f"  95 % interval, {pairs} seeds: ±", 100 * margin / old.mean(), "%")
    report.figure("  on the worst seed", 100 * (1 - new / old).min(), "%")
    for measure in before.columns.intersection(["vehicle_hours", "finished", "teleports"]):
        report.figure(f"  {measure}, before", before[measure].mean(), "")
        report.figure(f"  {measure}, after", after[measure].mean(), "")


def optimise(report: Report, city: network.Scenario, steps: int, peer: pd.DataFrame) -> None:
    start, cpu_start = perf_counter(), process_time()
    found = network.optimise_signals(city, steps, progress=False)
    report.figure("Time of the search", perf_counter() - start, "s", under=120)
    report.figure("  CPU time", process_time() - cpu_start, "s")
    runs = found.runs.set_index(["plan", "seed"])
    compare(report, "in bml_od", runs.loc["before"], runs.loc["after"], least=13)
    cities = city, replace(city, network=found.network)
    compare(report, "over twice the steps", *(twice_as_long(each, steps) for each in cities))
    with TemporaryDirectory() as folder:
        found.network.write(plan := Path(folder, "plan.add.xml"))
        compare(report, "in SUMO", peer, in_sumo("--additional-files", plan), least=3)


def main() -> int:
    if not CONFIG.is_file():
        print(f"\nSkipped the signal plans, since there is no {CONFIG}")
        return 0
    warnings.simplefilter("ignore", Note)  # the reader's report
    report, config, peer = Report(), load_config(CONFIG), in_sumo()
    network.optimise_signals(config.scenario, 100, budget=50, progress=False)  # compiles
    report.heading("Ingolstadt's signals, optimised for the routes that are fastest when empty")
    optimise(report, config.scenario, config.steps, peer)
    report.heading("The same, optimised for the routes that SUMO chose under the old plan")
    with TemporaryDirectory() as folder:
        sumo_run(CONFIG, routes := Path(folder, "routes.xml"))
        optimise(report, *on_routes(CONFIG, routes), peer)
    return report.exit_code


if __name__ == "__main__":
    sys.exit(main())
