"""Frames a second, with the engine running: python -m benchmarks.viewer

It draws into a real window if SDL_VIDEODRIVER names one (x11, say), and otherwise into memory.
"""

import os
import sys
from dataclasses import replace
from time import perf_counter, process_time

from benchmarks.kernel import CITY, HEADLINE, rate
from benchmarks.network import BALTIMORE
from benchmarks.report import Report
from bml_od import Scenario, Simulation, classic, network
from bml_od.models import model_for
from bml_od.viewer.api import staging
from bml_od.viewer.options import WIDE_SIZE, Options
from bml_od.viewer.stage import FLAT_OUT, Scene
from bml_od.viewer.window import Window, display

SECONDS = 4
LOCKING_CITY = replace(CITY, dynamic_share=0)


def watch(scenario: Scenario, speed: float, **options: object) -> tuple[float, float]:
    """Frames a second, and vehicle-steps per CPU second, with no wait between frames."""
    is_classic = isinstance(scenario, classic.Scenario)
    simulation = model_for(scenario).start(scenario)
    simulation.step(100)
    others = [simulation.copy()] if options.pop("twice", False) else []
    zoom = options.pop("zoom", 1)
    stage = staging([simulation, *others] if others else simulation, Options(**options))(True)
    stage.speed, window = speed, Window(Options(), WIDE_SIZE)
    window.open(Scene(lambda: stage))
    while not window.stage:
        window.frame(0)
    window.frame(0)
    for camera in stage.cameras:
        camera.zoom_by(zoom)
    frames, start, cpu = 0, perf_counter(), process_time()
    while perf_counter() - start < SECONDS:
        window.frame(1 / 60)
        frames += 1
    vehicle_steps = (simulation.time - 100) * (0 if is_classic else simulation.census.present)
    return frames / (perf_counter() - start), vehicle_steps / (process_time() - cpu)


def main() -> int:
    os.environ.setdefault("SDL_VIDEODRIVER", "dummy")
    report = Report()
    with display():
        report.heading("The viewer at 1200 × 750 pixels")
        for title, scenario, speed, options, target in (
            ("36 × 36", HEADLINE, 15, {}, 60),
            ("36 × 36, heat map", HEADLINE, 15, {"heat_map": True}, 60),
            ("36 × 36, two side by side", HEADLINE, 15, {"twice": True}, None),
            ("classic, 512 × 512", classic.Scenario(width=512, density=0.32), 3000, {}, 60),
            ("1,200 × 1,200, a step a frame", CITY, 60, {}, 30),
            ("the same, coloured by time", CITY, 60, {"colour": "time"}, 30),
            ("the same, heat map", CITY, 60, {"heat_map": True}, 30),
            ("the same, static drivers locking", LOCKING_CITY, 60, {}, 30),
        ):
            report.figure(title, watch(scenario, speed, **options)[0], "frames/s", at_least=target)
        if BALTIMORE.is_file():
            city = network.Scenario(network=network.read(BALTIMORE), density=0.1, dynamic_share=1)
            for title, scenario, speed, zoom in (
                ("Baltimore, a step a frame", city, 60, 1),
                ("the same, zoomed in 4 ×", city, 15, 4),
                ("the same, zoomed in 12 ×", city, 15, 12),
                ("the same, static drivers locking", replace(city, dynamic_share=0), 60, 1),
            ):
                report.figure(title, watch(scenario, speed, zoom=zoom)[0], "frames/s", at_least=30)
        alone = rate(Simulation(HEADLINE).step, 238, 5e8)
        report.figure("flat out ÷ the engine alone", watch(HEADLINE, FLAT_OUT)[1] / alone, "×")
    return report.exit_code


if __name__ == "__main__":
    sys.exit(main())
