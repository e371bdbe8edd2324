"""What a recording costs: python -m benchmarks.recording"""

import sys
from statistics import median
from time import process_time

from benchmarks.kernel import CITY, HEADLINE, ROUNDS
from benchmarks.report import Report
from bml_od import Scenario, Simulation

SOME = {"trajectories": False, "series": False}
CASES: dict[str, tuple[Scenario, int, dict[str, int], float | None]] = {
    "trips and links, 36 × 36": (HEADLINE, 100_000, SOME, 3),
    "trips and links, 1,200 × 1,200": (CITY, 1000, SOME, 3),
    "all four tables, every 10 steps": (HEADLINE, 100_000, {"every": 10}, None),
    "all four tables, every step": (HEADLINE, 20_000, {}, None),
}


def times_a_run(sim: Simulation, steps: int, options: dict[str, int]) -> float:
    start = process_time()
    sim.run(steps)
    between = process_time()
    sim.record(steps, **options)
    return (process_time() - between) / (between - start)


def main() -> int:
    report = Report()
    report.heading("A recording's time ÷ a plain run's, with its DataFrames")
    for name, (scenario, steps, options, target) in CASES.items():
        times_a_run(sim := Simulation(scenario), 10, options)  # compiles
        ratio = median(times_a_run(sim, steps, options) for _ in range(ROUNDS))
        report.figure(name, ratio, "×", under=target)
    return report.exit_code


if __name__ == "__main__":
    sys.exit(main())
