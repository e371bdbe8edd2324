"""SUMO, through libsumo, on the same grid and demand as uxsim_grid.py."""

import subprocess
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np

from benchmarks.uxsim_grid import BLOCK_METRES, SECONDS, SIDE, WARMUP

TRIPS_PER_SECOND = 1.7  # its vehicles take longer, so fewer keep as many on the road


def sumo_rate() -> tuple[float, float]:
    """Vehicle-steps per CPU second, and the mean number of vehicles. Set-up is not timed."""
    import libsumo
    import sumo

    with TemporaryDirectory() as folder:
        network, trips = Path(folder, "grid.net.xml"), Path(folder, "trips.xml")
        grid = f"--grid --grid.number {SIDE} --grid.length {BLOCK_METRES} --no-turnarounds"
        signals = "--default-junction-type traffic_light --tls.cycle.time 60"
        command = [Path(sumo.SUMO_HOME, "bin", "netgenerate"), *f"{grid} {signals}".split()]
        subprocess.run([*command, "-o", network], check=True, capture_output=True)
        trips.write_text(f"<routes>{''.join(_trips())}</routes>")
        lean = "--junction-taz --no-step-log --no-warnings --xml-validation never"
        libsumo.start(["sumo", "-n", str(network), "-r", str(trips), *lean.split()])
        libsumo.simulationStep(WARMUP)
        vehicle_steps, start = 0, process_time()
        for _ in range(SECONDS):
            libsumo.simulationStep()
            vehicle_steps += libsumo.vehicle.getIDCount()
        seconds = process_time() - start
        libsumo.close()
    return vehicle_steps / seconds, vehicle_steps / SECONDS


def _trips() -> list[str]:
    corners = [f"{chr(ord('A') + x)}{y}" for x, y in product(range(SIDE), repeat=2)]
    rng = np.random.default_rng(0)
    count = int((WARMUP + SECONDS) * TRIPS_PER_SECOND)
    return [
        '<trip id="{}" depart="{}" fromJunction="{}" toJunction="{}"/>'.format(
            trip, trip // TRIPS_PER_SECOND, *rng.choice(corners, 2, replace=False)
        )
        for trip in range(count)
    ]
