"""What users' own rules cost, to run and to compile: python -m benchmarks.rules"""

import math
import sys
from dataclasses import replace
from statistics import median
from time import perf_counter

from benchmarks.kernel import HEADLINE, ROUNDS, rate
from benchmarks.plain_loop import PlainLoop
from benchmarks.report import Report
from bml_od import Scenario, Simulation, driver_rule, signal_rule


@driver_rule
def patient(exit, driver, wait=3):
    return exit.rank if exit.rank == 0 or driver.waited >= wait else math.inf


@driver_rule
def wary(exit, driver):
    return exit.way + 2 * exit.vehicles


@driver_rule
def logit(exit, driver, beta=0.5):
    return beta * exit.way + math.log(-math.log(exit.random_once))


@signal_rule
def fuller(crossing, margin=1):
    return crossing.on_red > crossing.on_green + margin


@signal_rule
def unblocked(crossing):
    red = crossing.queued_red - crossing.beyond_red
    return red > crossing.queued_green - crossing.beyond_green


@signal_rule
def counting(crossing, patience=100):
    crossing.memory[0] += crossing.on_red
    if crossing.memory[0] < patience:
        return False
    crossing.memory[0] = 0
    return True


def with_drivers(rule: object) -> Scenario:
    return replace(HEADLINE, dynamic_share=0, custom_share=1, driver_rule=rule)


def with_signals(rule: object) -> Scenario:
    return replace(HEADLINE, signals="custom", signal_rule=rule)


def main() -> int:
    report = Report()
    fixed = Simulation(HEADLINE)
    plain = PlainLoop(HEADLINE)
    seconds = []
    vehicles = fixed.census.present
    for scenario in with_drivers(lambda exit, driver: 0), with_signals(lambda crossing: 0):
        Simulation(scenario).run(1)  # the engine's own part, which is compiled once and kept
    plain.step(100)
    fixed.run(100)
    for title, rules, scenario_of, (other, work), target in (
        (
            "All drivers custom ÷ the plain loop",
            (patient, wary, logit),
            with_drivers,
            (plain.step, 1e7),
            4,
        ),
        ("Custom signals ÷ fixed ones", (fuller, unblocked), with_signals, (fixed.run, 1e8), 0.5),
        ("With a memory", (counting(patience=20),), with_signals, (fixed.run, 1e8), None),
    ):
        report.heading(title)
        for rule in rules:
            start = perf_counter()
            (sim := Simulation(scenario_of(rule))).run(100)
            seconds.append(perf_counter() - start)
            rounds = (
                rate(sim.run, vehicles, 4e7) / rate(other, vehicles, work) for _ in range(ROUNDS)
            )
            report.figure(rule.name, median(rounds), "×", at_least=target)
    report.heading("Compiling")
    report.figure("the slowest of these rules", max(seconds), "s", under=2)
    return report.exit_code


if __name__ == "__main__":
    sys.exit(main())
