"""The kernel beside a plain numba loop, UXsim and SUMO, on one core: python -m benchmarks.kernel"""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from statistics import median
from time import perf_counter, process_time

from benchmarks.plain_loop import PlainLoop
from benchmarks.report import Report
from benchmarks.sumo_grid import sumo_rate
from benchmarks.uxsim_grid import uxsim_rate
from bml_od import Scenario, Simulation

ROUNDS = 7
HEADLINE = Scenario(density=0.3, dynamic_share=1, signals="fixed")
CITY = replace(HEADLINE, width=1200)
CASES = {
    "36 × 36, density 0.3, fixed signals": HEADLINE,
    "36 × 36, density 0.4, no signals": replace(HEADLINE, density=0.4, signals="none"),
    "1,200 × 1,200, density 0.3, fixed signals": CITY,
}
PEERS = {"UXsim": (uxsim_rate, 50), "SUMO": (sumo_rate, None)}
UNIT = "M vehicle-steps/s"


def rate(
    run: Callable[[int], object],
    vehicles: int,
    vehicle_steps: float,
    clock: Callable[[], float] = process_time,
) -> float:
    steps, start = int(vehicle_steps / vehicles), clock()
    run(steps)
    return steps * vehicles / (clock() - start)


def second_core() -> float:
    """What two cores do against one on work that shares nothing. Shared machines give under 2."""
    sims = [Simulation(HEADLINE) for _ in range(2)]

    def seconds(workers: int) -> float:
        start = perf_counter()
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(lambda sim: sim.run(400_000), sims))
        return perf_counter() - start

    return seconds(1) / seconds(2)


def compare(report: Report, title: str, scenario: Scenario) -> None:
    sim, plain, headline = Simulation(scenario), PlainLoop(scenario), Simulation(HEADLINE)
    vehicles = sim.census.present
    peers = PEERS if scenario is HEADLINE else {}
    sim.run(100)
    plain.step(100)
    # In turns, so that a slow spell of the machine falls on all alike.
    ours, loops, small, others = [], [], [], []
    for _ in range(ROUNDS):
        ours.append(rate(sim.run, vehicles, 4e8))
        loops.append(rate(plain.step, vehicles, 1e7))
        others.append([measure() for measure, _ in peers.values()])
        if scenario is CITY:
            small.append(rate(headline.run, headline.census.present, 4e8))
    speed = median(ours)
    report.heading(f"{title}, {vehicles:,} vehicles, all dynamic")
    report.figure("kernel", speed / 1e6, UNIT)
    report.figure("plain numba loop", median(loops) / 1e6, UNIT)
    report.figure("kernel ÷ plain loop", speed / median(loops), "×", at_least=20)
    if small:
        report.figure("kernel ÷ kernel on 36 × 36", speed / median(small), "×", at_least=0.5)
    for (name, (_, target)), rounds in zip(peers.items(), zip(*others, strict=True), strict=True):
        peer = median(speed for speed, _ in rounds)
        report.figure(f"{name}, {rounds[0][1]:.0f} vehicles", peer / 1e6, UNIT)
        report.figure(f"kernel ÷ {name}", speed / peer, "×", at_least=target)


def main() -> int:
    report = Report()
    for title, scenario in CASES.items():
        compare(report, title, scenario)
    return report.exit_code


if __name__ == "__main__":
    sys.exit(main())
