"""The classic lattice beside the same rules in numpy: python -m benchmarks.classic"""

import sys
from statistics import median

import numpy as np

from benchmarks.kernel import ROUNDS, rate
from benchmarks.processes import cost_of
from benchmarks.report import Report
from bml_od import classic
from tests.classic.twin import Twin

CELLS = 512 * 512


def main() -> int:
    report, rng = Report(), np.random.default_rng(0)
    for turning, work, target in ((0, 1e10, 40), (0.2, 1e9, 10)):
        sim = classic.Simulation(classic.Scenario(width=512, density=0.2, turning=turning))
        # The twin draws as numpy would. The kernel's own draws would take it far longer.
        twin = Twin(
            sim.cells, lambda half, chance=turning: rng.random((512, 512), np.float32) < chance
        )
        twin.turns = twin.turns if turning else None
        sim.run(10)
        rounds = [(rate(sim.run, CELLS, work), rate(twin.run, CELLS, 6e7)) for _ in range(ROUNDS)]
        assert sim.gridlock_step is None
        report.heading(f"512 × 512, density 0.2, turning {turning}")
        report.figure("kernel", median(ours for ours, _ in rounds) / 1e6, "M cell-steps/s")
        report.figure("kernel ÷ numpy twin", median(a / b for a, b in rounds), "×", at_least=target)
    report.heading("16,384 × 16,384")
    cost = cost_of("run classic --width 16384 --warmup 0 --steps 100")
    report.figure("set-up and 100 steps", cost.seconds, "s")
    report.figure("peak memory", cost.megabytes, "MB", under=1000)
    return report.exit_code


if __name__ == "__main__":
    sys.exit(main())
