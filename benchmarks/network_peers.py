"""The network model's speed beside SUMO and UXsim: python -m benchmarks.network_peers

Each gets the same trips, on one core. The peers' physics is richer, so the ratios say what the
simpler model saves. Set-up is timed apart.
"""

import sys
import warnings
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import process_time
from xml.etree import ElementTree

from benchmarks.cities import CITIES, FOLDER, on_routes, sumo_run
from benchmarks.report import Report
from benchmarks.uxsim_grid import Run, random_trips, uxsim_run
from bml_od import network
from bml_od.messages.notes import Note

SIDE, BLOCK_METRES, WARMUP, SECONDS = 11, 1000, 1200, 3600
TRIPS_PER_SECOND = 6
ROUNDS = 3
SUMO_MODES = {"SUMO": ((), 200), "SUMO, mesoscopic": (("--mesosim",), None)}
UXSIM_MODES = {"UXsim": (1, 10), "UXsim, platoons of 5": (5, None)}
"""Each with its target."""
INFORMED_TARGETS = {"Ingolstadt": 10}


def own_run(scenario: network.Scenario, warmup: int, steps: int) -> Run:
    begun = process_time()
    simulation = network.Simulation(scenario)
    set_up = process_time() - begun
    simulation.step(warmup)
    start = process_time()
    result = simulation.run(steps)
    seconds = process_time() - start
    vehicle_steps = result.flow / result.mean_speed * lane_cells(scenario) * steps
    return Run(seconds, set_up, vehicle_steps, simulation.census.arrived)


def lane_cells(scenario: network.Scenario) -> float:
    links = scenario.network.links
    return float((((links["length"] / 7.5 + 0.5) // 1).clip(lower=2) * links["lanes"]).sum())


def typical_run(scenario: network.Scenario, warmup: int, steps: int) -> Run:
    """One is too short to time."""
    return sorted(own_run(scenario, warmup, steps) for _ in range(15))[7]


def as_input(config: Path, driven: Path) -> Path:
    """The routes that SUMO wrote lack the vehicles' types, and are in order of arrival."""
    source = ElementTree.parse(config).find("input/route-files").get("value")
    routes = ElementTree.Element("routes")
    routes.extend(ElementTree.parse(config.with_name(source)).iter("vType"))
    vehicles = ElementTree.parse(driven).iter("vehicle")
    routes.extend(sorted(vehicles, key=lambda vehicle: float(vehicle.get("depart"))))
    ElementTree.ElementTree(routes).write(path := driven.with_name("input.xml"))
    return path


def sumo_seconds(config: Path, routes: Path, *options: str) -> tuple[float, float]:
    """Of the hour, and of the set-up. It loads all routes first, and writes nothing."""
    import libsumo

    lean = ["--route-steps", "0", "--no-step-log", "--no-warnings", "--xml-validation", "never"]
    begun = process_time()
    libsumo.start(["sumo", "-c", str(config), "-r", str(routes), *lean, *options])
    start = process_time()
    libsumo.simulationStep(libsumo.simulation.getEndTime())
    seconds = process_time() - start
    libsumo.close()
    return seconds, start - begun


def beside_sumo(report: Report, city: str, config: Path) -> None:
    with TemporaryDirectory() as folder:
        sumo_run(config, routes := Path(folder, "routes.xml"))
        begun = process_time()
        scenario, steps = on_routes(config, routes)
        reading, first = process_time() - begun, own_run(scenario, 0, steps)
        routes = as_input(config, routes)
        informed = typical_run(replace(scenario, informed_share=1), 0, steps).seconds
        rounds = {
            name: [
                (*sumo_seconds(config, routes, *options), typical_run(scenario, 0, steps).seconds)
                for _ in range(ROUNDS)
            ]
            for name, (options, _) in SUMO_MODES.items()
        }
    report.heading(
        f"{city}'s hour on SUMO's routes, with {first.vehicle_steps / steps:.0f} vehicles"
    )
    report.figure("bml_od", 1000 * median(own for *_, own in rounds["SUMO"]), "ms")
    report.figure("  reading the files", reading, "s")
    report.figure("  set-up", first.set_up_seconds, "s")
    report.figure("  the first run, with the free speed", 1000 * first.seconds, "ms")
    for name, (_, target) in SUMO_MODES.items():
        report.figure(name, 1000 * median(seconds for seconds, *_ in rounds[name]), "ms")
        report.figure("  reading and set-up", median(set_up for _, set_up, _ in rounds[name]), "s")
        ratio = median(peer / own for peer, _, own in rounds[name])
        report.figure("  bml_od is", ratio, "× as fast", at_least=target)
    report.figure("bml_od, all drivers informed", 1000 * informed, "ms")
    ratio = median(peer for peer, *_ in rounds["SUMO"]) / informed
    report.figure("  that is", ratio, "× as fast as SUMO", at_least=INFORMED_TARGETS.get(city))


def beside_uxsim(report: Report) -> None:
    trips = random_trips(SIDE, WARMUP + SECONDS, TRIPS_PER_SECOND)
    rows = [(depart, "x{}y{}".format(*a), "x{}y{}".format(*b)) for depart, a, b in trips]
    begun = process_time()
    streets = network.grid(SIDE, SIDE, block=BLOCK_METRES, speed=72)  # UXsim's speed
    scenario = network.Scenario(network=streets, trips=rows, dynamic_share=1)
    building, first = process_time() - begun, own_run(scenario, WARMUP, SECONDS)

    def show(name: str, seconds: float, run: Run, set_up: float) -> None:
        report.figure(name, 1000 * seconds, "ms")
        report.figure("  set-up", set_up, "s")
        report.figure("  on the streets", run.vehicle_steps / SECONDS, "vehicles")
        report.figure("  finished", 100 * run.finished / len(trips), "% of the trips")

    report.heading(f"An hour of {SIDE} × {SIDE} junctions and {BLOCK_METRES} m blocks")
    seconds = typical_run(scenario, WARMUP, SECONDS).seconds
    show("bml_od", seconds, first, building + first.set_up_seconds)
    for name, (platoon, target) in UXSIM_MODES.items():
        rounds = [
            (
                uxsim_run(SIDE, BLOCK_METRES, trips, WARMUP, SECONDS, platoon),
                typical_run(scenario, WARMUP, SECONDS),
            )
            for _ in range(2 * ROUNDS + 1)
        ]
        run = sorted(peer for peer, _ in rounds)[ROUNDS]
        show(name, run.seconds, run, run.set_up_seconds)
        ratio = median(peer.seconds / own.seconds for peer, own in rounds)
        report.figure("  bml_od is", ratio, "× as fast", at_least=target)


def main() -> int:
    report = Report()
    # So that no figure includes compiling, or loading what was compiled.
    network.Simulation(network.Scenario(trips=[(0, "x0y0", "x1y1")], informed_share=1)).run(100)
    beside_uxsim(report)
    warnings.simplefilter("ignore", Note)  # the readers' reports. UXsim sets a filter too
    for city, config in CITIES.items():
        if config.is_file():
            beside_sumo(report, city, config)
        else:
            print(f"\nSkipped {city}, since it is not in {FOLDER}")
    return report.exit_code


if __name__ == "__main__":
    sys.exit(main())
