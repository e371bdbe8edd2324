"""What the features beyond the paper cost: python -m benchmarks.control"""

import sys
from dataclasses import replace
from statistics import median
from typing import Any

from benchmarks.kernel import HEADLINE, ROUNDS, rate
from benchmarks.report import Report
from bml_od import Simulation

CONTROLLERS = ("actuated", "max-pressure", "self-organising")
CASES: dict[str, dict[str, Any]] = {
    **{name: {"signals": name} for name in CONTROLLERS},
    "green wave": {"offsets": "green-wave"},
    "slowdown": {"slowdown": 0.1},
    "an incident and a detector": {"incidents": [(3, 6, 0, 0, None, 900)], "detectors": [(4, 6)]},
    "all drivers informed": {"dynamic_share": 0, "informed_share": 1},
}


def main() -> int:
    report, fixed = Report(), Simulation(HEADLINE)
    vehicles = len(fixed.vehicles)
    report.heading("Speed ÷ that of fixed signals: 36 × 36, density 0.3")
    for name, settings in CASES.items():
        sims = Simulation(replace(HEADLINE, **settings)), fixed
        for sim in sims:
            sim.run(100)
        rounds = [[rate(sim.run, vehicles, 5e7) for sim in sims] for _ in range(ROUNDS)]
        target = 0.5 if name in CONTROLLERS else None
        report.figure(name, median(ours / plain for ours, plain in rounds), "×", at_least=target)
    return report.exit_code


if __name__ == "__main__":
    sys.exit(main())
