"""Commuters in Ingolstadt, their gap and the time that they take: python -m benchmarks.commute"""

import sys
import warnings
from dataclasses import replace
from time import perf_counter

from benchmarks.cities import CITIES
from benchmarks.report import Report
from bml_od import load_config, network
from bml_od.messages.notes import Note

DAYS, SEEDS = 20, range(3)


def measure(report: Report, city: network.Scenario, steps: int) -> None:
    seconds, gaps, runs = [], [], []
    for seed in SEEDS:
        start = perf_counter()
        runs.append(network.commute(replace(city, seed=seed), DAYS, steps, progress=False).days)
        seconds.append(perf_counter() - start)
        gaps.append(100 * runs[-1]["gap"].fillna(float("inf")).iloc[-1])
    mean = sum(days[["vehicle_hours", "gap"]] for days in runs) / len(runs)
    for day in (0, 1, 4, 14, DAYS - 1):
        trip = 3600 * mean["vehicle_hours"][day] / len(city.trips)
        report.figure(f"Day {day}, mean trip", trip, "s")
        report.figure("  gap", 100 * mean["gap"][day], "%")
    report.figure("Largest gap on the last day", max(gaps), "%", under=3)
    report.figure(f"Longest time for {DAYS} days", max(seconds), "s", under=10)


def main() -> int:
    if not (path := CITIES["Ingolstadt"]).is_file():
        print(f"\nSkipped the commuters, since there is no {path}")
        return 0
    warnings.simplefilter("ignore", Note)  # the reader's report
    report, config = Report(), load_config(path)
    network.commute(config.scenario, 1, config.steps, progress=False)  # compiles
    for kind, share in ("static", 0), ("dynamic", 1):
        report.heading(f"Ingolstadt's hour with {kind} commuters, and {len(SEEDS)} seeds")
        measure(report, replace(config.scenario, dynamic_share=share), config.steps)
    return report.exit_code


if __name__ == "__main__":
    sys.exit(main())
