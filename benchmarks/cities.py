"""The network model beside SUMO in two real cities, on SUMO's routes: python -m benchmarks.cities

This compares two simulators, and not the street. Both keep their defaults.
"""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

import pandas as pd

from benchmarks.report import Report
from bml_od import network
from bml_od.network.readers.reading import Report as ReadingReport
from bml_od.network.readers.sumo.config import config_in
from bml_od.network.readers.sumo.reader import read_config, read_trips

FOLDER = Path(__file__).parents[2] / "shared" / "data" / "networks"
CITIES = {
    "Ingolstadt": FOLDER / "sumo-ingolstadt21" / "ingolstadt21.sumocfg",
    "Monaco": FOLDER / "sumo-monaco" / "monaco.sumocfg",
}
SEEDS = range(5)


def sumo_run(config: Path, routes: Path, *options: str) -> pd.Series:
    """Each finished trip's seconds from entering to arriving. It writes all routes to `routes`."""
    import sumo

    log = routes.with_name("trips.xml")
    command = [Path(sumo.SUMO_HOME, "bin", "sumo"), "-c", config, "--tripinfo-output", log]
    command += ["--vehroute-output", routes, "--xml-validation", "never", *options]
    # With the planned departures, our vehicles queue to enter by the model's own rules.
    for option in ("write-unfinished", "intended-depart", "last-route"):
        command.append(f"--vehroute-output.{option}")
    subprocess.run(command, check=True, capture_output=True)
    trips = ElementTree.parse(log).getroot().iter("tripinfo")
    return pd.Series({trip.get("id"): float(trip.get("duration")) for trip in trips})


def on_routes(config: Path, routes: Path) -> tuple[network.Scenario, int]:
    """The city with SUMO's routes, and its steps. A vehicle that never entered there has none."""
    reading, begin = read_config(config, None), config_in(config).options.begin
    driven = {row["name"]: row for row in read_trips(routes, reading.network, ReadingReport())}
    trips = [
        {**driven[row["name"]], "depart": driven[row["name"]]["depart"] - begin}
        if row["name"] in driven
        else row
        for row in reading.settings["trips"]
    ]
    return network.Scenario(network=reading.network, trips=trips), reading.settings["steps"]


def own_runs(config: Path, routes: Path) -> list[pd.Series]:
    """As `sumo_run`, for each seed."""
    (scenario, steps), runs = on_routes(config, routes), []
    for seed in SEEDS:
        recording = network.Simulation(replace(scenario, seed=seed)).record(
            steps, trajectories=False, links=False, series=False
        )
        log = recording.trips.set_index("name")
        runs.append((log["ended"] - log["started"]).dropna())
    return runs


def compare(report: Report, config: Path) -> None:
    with TemporaryDirectory() as folder:
        routes = Path(folder, "routes.xml")
        peer = sumo_run(config, routes)
        runs = own_runs(config, routes)
        again = sumo_run(config, routes, "--seed", "1")
    for name, unit, measure, most in (
        ("Finished", "trips", len, 5),
        ("Mean trip", "s", pd.Series.mean, 15),
    ):
        own = pd.Series([measure(run) for run in runs])
        report.figure(f"{name}, SUMO", measure(peer), unit)
        report.figure("  with another seed", measure(again), unit)
        report.figure(f"{name}, bml_od", own.mean(), unit)
        report.figure("  deviation between seeds", own.std(), unit)
        difference = 100 * abs(own.mean() / measure(peer) - 1)
        report.figure("  difference from SUMO", difference, "%", under=most)
    report.figure("Correlation, trip by trip", sum(map(peer.corr, runs)) / len(runs), "")
    report.figure("  of SUMO with another seed", peer.corr(again), "")


def main() -> int:
    if not all(config.is_file() for config in CITIES.values()):
        print(f"\nSkipped the comparison with SUMO, since its cities are not in {FOLDER}")
        return 0
    report = Report()
    for city, config in CITIES.items():
        report.heading(f"{city}, with static drivers on SUMO's routes, and {len(SEEDS)} seeds")
        compare(report, config)
    return report.exit_code


if __name__ == "__main__":
    sys.exit(main())
