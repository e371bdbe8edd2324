"""What street plans cost, to prepare and to run: python -m benchmarks.streets"""

import resource
import sys
from dataclasses import replace
from statistics import median
from time import perf_counter

from benchmarks.kernel import HEADLINE, ROUNDS, rate
from benchmarks.plain_loop import PlainLoop
from benchmarks.report import Report
from bml_od import Simulation

WALLS = replace(HEADLINE, edges="walls")
ROWS = [{"x": 15, "y": 12}, {"y": 18, "heading": "west"}]


def main() -> int:
    report, plain = Report(), PlainLoop(HEADLINE)
    plain.step(100)
    report.heading("Speed ÷ that of the plain loop, which is on the torus: 36 × 36, density 0.3")
    for name, rows in (("walls", []), ("walls and closed streets", ROWS)):
        (sim := Simulation(replace(WALLS, closed_streets=rows))).run(100)
        ours = (sim.run, sim.census.present, 6e7)
        theirs = (plain.step, len(plain.cars), 1e7)
        report.figure(
            name, median(rate(*ours) / rate(*theirs) for _ in range(ROUNDS)), "×", at_least=10
        )
    report.heading("A plan of 2,500 crossings")
    start = perf_counter()
    Simulation(replace(WALLS, width=300, closed_streets=ROWS)).run(1)
    report.figure("ready after", perf_counter() - start, "s", under=5)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    report.figure("peak memory", peak, "MB", under=1000)
    return report.exit_code


if __name__ == "__main__":
    sys.exit(main())
