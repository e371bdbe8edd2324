"""The network model in large cities, with rules and in sweeps: python -m benchmarks.network"""

import sys
import warnings
from dataclasses import replace
from statistics import median
from tempfile import TemporaryDirectory, mkdtemp
from time import perf_counter, process_time

from benchmarks.cities import FOLDER
from benchmarks.commands import seconds_to_stop
from benchmarks.kernel import HEADLINE, ROUNDS, UNIT, rate, second_core
from benchmarks.network_peers import lane_cells
from benchmarks.plain_loop import PlainLoop
from benchmarks.processes import cost_of
from benchmarks.report import Report
from benchmarks.rules import logit, patient, wary
from bml_od import network
from bml_od.compiled.threads import carry_on
from bml_od.messages.notes import Note
from bml_od.studies.config import read_draft
from bml_od.sweeps.ledger import Ledger
from bml_od.sweeps.run import on_threads, run_plan

BALTIMORE, HELSINKI = (FOLDER / "osm" / f"{name}.osm.pbf" for name in ("baltimore", "helsinki"))
WARMUP, STEPS = 1200, 2400
"""Those of `bml-od run`."""
MILLION = 1_000_000


def rate_in(start: network.Simulation, steps: int = STEPS) -> float:
    """Of the same steps each time, since a city's traffic changes as it runs."""
    vehicles = start.census.present
    return rate(start.copy().run, vehicles, steps * vehicles)


def warmed_up(scenario: network.Scenario) -> network.Simulation:
    simulation = network.Simulation(scenario)
    simulation.run(WARMUP)
    return simulation


def baltimore(report: Report) -> network.Simulation:
    begun = process_time()
    city = network.Scenario(network=network.read(BALTIMORE), density=0.1, dynamic_share=1)
    read = process_time()
    vehicles = network.Simulation(city).census.present
    report.heading(f"Baltimore at density 0.1, with {vehicles:,} dynamic drivers")
    report.figure("reading the map", read - begun, "s")
    report.figure("set-up, with all ways", process_time() - read, "s")
    dynamic, plain = warmed_up(city), PlainLoop(HEADLINE)
    plain.step(100)
    rounds = [(rate_in(dynamic), rate(plain.step, len(plain.cars), 1e7)) for _ in range(ROUNDS)]
    report.figure("kernel", median(own for own, _ in rounds) / 1e6, UNIT)
    report.figure("the lattice's plain numba loop", median(loop for _, loop in rounds) / 1e6, UNIT)
    report.figure("kernel ÷ plain loop", median(a / b for a, b in rounds), "×", at_least=5)
    for rule, target in (patient, 0.4), (wary, None), (logit, None):
        custom = warmed_up(replace(city, dynamic_share=0, custom_share=1, driver_rule=rule))
        ratio = median(rate_in(custom) / rate_in(dynamic) for _ in range(ROUNDS))
        report.figure(f"all {rule.name} ÷ all dynamic", ratio, "×", at_least=target)
    return dynamic


def million(report: Report, smaller: network.Simulation, folder: str) -> None:
    """Its blocks and lanes give it about Baltimore's density."""
    city = network.Scenario(network=network.grid(100, 100, block=1000, lanes=2), dynamic_share=1)
    city, begun = replace(city, density=MILLION / lane_cells(city)), process_time()
    simulation = network.Simulation(city)
    report.heading(f"100 × 100 junctions at density {city.density:.3f}, with a million vehicles")
    report.figure("set-up, with all ways", process_time() - begun, "s")
    simulation.run(500)
    rounds = [(rate(simulation.run, MILLION, 5e8), rate_in(smaller)) for _ in range(5)]
    report.figure("kernel", median(own for own, _ in rounds) / 1e6, UNIT)
    report.figure("÷ Baltimore", median(a / b for a, b in rounds), "×", at_least=0.5)
    city.network.write(streets := f"{folder}/streets")
    line = f"run {streets} --density {city.density} --dynamic-share 1 --warmup 0 --steps 600"
    report.figure("peak memory of the command", cost_of(line).megabytes, "MB", under=2000)
    stops = [seconds_to_stop(delay, line.split()) for delay in (2, 5, 8, 11, 16)]
    report.figure("Ctrl-C, slowest of five moments", max(stops), "s", under=1)


def helsinki(report: Report, folder: str) -> None:
    def seconds(threads: int) -> float:
        start = perf_counter()
        run_plan(plan, Ledger(), on_threads(threads), progress=False)
        return perf_counter() - start

    def command(line: str, cache: str) -> float:
        return cost_of(line.format(mkdtemp(dir=folder)), NUMBA_CACHE_DIR=cache).seconds

    draft = read_draft(str(HELSINKI))
    draft.axes = draft.plan().points[0].usual_axes(lambda _: True, carry_on)
    plan = draft.plan()
    seconds(2)
    rounds = [(seconds(1) / seconds(2), second_core()) for _ in range(ROUNDS)]
    report.heading(f"The usual sweep of Helsinki: {plan}")
    report.figure("two threads ÷ one", median(own for own, _ in rounds), "×")
    report.figure("the machine's two cores ÷ one", median(most for _, most in rounds), "×")
    report.figure("share of that", median(a / b for a, b in rounds), "", at_least=0.9)
    cache = mkdtemp(dir=folder)
    for name in ("the command, with the first compile", "the command, later"):
        report.figure(name, command(f"sweep {HELSINKI} --out {{}}", cache), "s")

    report.heading("The first run, with its compile")
    lines = {"the lattice": "run", "old-town": "run old-town", "Helsinki": f"run {HELSINKI}"}
    rounds = [[command(line, mkdtemp(dir=folder)) for line in lines.values()] for _ in range(3)]
    for at, name in enumerate(lines):
        report.figure(name, median(each[at] for each in rounds), "s")
        if at:
            report.figure("  ÷ the lattice", median(r[at] / r[0] for r in rounds), "×", under=1)


def main() -> int:
    if not (BALTIMORE.is_file() and HELSINKI.is_file()):
        print(f"\nSkipped the network model in real cities, since they are not in {FOLDER}")
        return 0
    report = Report()
    warnings.simplefilter("ignore", Note)  # the readers' reports
    warmed_up(network.Scenario())  # so that no set-up includes compiling
    with TemporaryDirectory() as folder:
        million(report, baltimore(report), folder)
        helsinki(report, folder)
    return report.exit_code


if __name__ == "__main__":
    sys.exit(main())
