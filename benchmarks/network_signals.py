"""Signal controllers on networks, beside fixed plans: python -m benchmarks.network_signals"""

import sys
import warnings
from dataclasses import replace
from statistics import median
from time import process_time

from benchmarks.cities import CITIES
from benchmarks.kernel import ROUNDS
from benchmarks.report import Report
from benchmarks.rules import fuller
from bml_od import load_config, network
from bml_od.messages.notes import Note

HOUR = 3600

CONTROLS = {
    **{name: {"signals": name} for name in ("actuated", "max-pressure", "self-organising")},
    "a rule": {"signals": "custom", "signal_rule": fuller},
}


def seconds_of(start: network.Simulation) -> float:
    simulation, begun = start.copy(), process_time()
    simulation.step(HOUR)
    return process_time() - begun


def main() -> int:
    report = Report()
    warnings.simplefilter("ignore", Note)
    cities = {name: load_config(path).scenario for name, path in CITIES.items() if path.is_file()}
    cities["old-town"] = load_config("old-town").scenario
    cities["6 × 6 signals, 150 m apart"] = network.Scenario(dynamic_share=1)
    large = network.grid(11, 11, block=1000)
    cities["11 × 11 signals, 1 km apart"] = network.Scenario(network=large, dynamic_share=1)
    for name, scenario in cities.items():
        report.heading(f"{name}: the speed of an hour ÷ that with fixed signals")
        fixed = network.Simulation(scenario)
        for control, settings in CONTROLS.items():
            own = network.Simulation(replace(scenario, **settings))
            ratio = median(seconds_of(fixed) / seconds_of(own) for _ in range(3 * ROUNDS))
            report.figure(control, ratio, "×", at_least=0.5)
    return report.exit_code


if __name__ == "__main__":
    sys.exit(main())
