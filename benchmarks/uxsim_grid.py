"""UXsim's C++ mode on a signalised grid, set up to run as fast as it can."""

from itertools import product
from time import process_time
from typing import NamedTuple

import numpy as np

SIDE, BLOCK_METRES, WARMUP, SECONDS = 6, 200, 600, 3600
TRIPS_PER_SECOND = 2.6  # keeps about as many vehicles on the road as the default lattice has


Trip = tuple[float, tuple[int, ...], tuple[int, ...]]
"""Its second of departure, and the column and row of each end."""


def random_trips(side: int, seconds: int, per_second: float) -> list[Trip]:
    corners, rng = list(product(range(side), repeat=2)), np.random.default_rng(0)
    ends = (rng.choice(len(corners), 2, replace=False) for _ in range(int(seconds * per_second)))
    return [(n // per_second, corners[a], corners[b]) for n, (a, b) in enumerate(ends)]


class Run(NamedTuple):
    seconds: float
    """Of CPU time, for the steps after the warm-up."""
    set_up_seconds: float
    vehicle_steps: float
    finished: int


def uxsim_rate() -> tuple[float, float]:
    """On a grid like the default lattice: vehicle-steps per second, and the mean of vehicles."""
    trips = random_trips(SIDE, WARMUP + SECONDS, TRIPS_PER_SECOND)
    run = uxsim_run(SIDE, BLOCK_METRES, trips, WARMUP, SECONDS)
    return run.vehicle_steps / run.seconds, run.vehicle_steps / SECONDS


def uxsim_run(
    side: int, block: float, trips: list[Trip], warmup: int, steps: int, platoon: int = 1
) -> Run:
    """With a `platoon` of n, every nth trip stands for n vehicles, and a step lasts n seconds."""
    from uxsim import World

    end, begun = warmup + steps, process_time()
    world = World(
        cpp=True,
        deltan=platoon,
        tmax=end + 10,  # never reached, so the closing analysis does not run
        vehicle_logging_timestep_interval=-1,
        print_mode=0,
        save_mode=0,
        random_seed=0,
    )
    corners = list(product(range(side), repeat=2))
    for x, y in corners:
        world.addNode(f"{x, y}", x * block, y * block, signal=[30, 30])
    for a, b in product(corners, repeat=2):
        if abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1:
            axis = int(a[0] == b[0])
            world.addLink(f"{a}{b}", f"{a}", f"{b}", block, signal_group=[axis])
    for depart, origin, destination in trips[::platoon]:
        world.addVehicle(f"{origin}", f"{destination}", depart)
    set_up = process_time() - begun

    world.exec_simulation(until_t=warmup)
    before, start = world.analyzer.average_speed_count, process_time()
    world.exec_simulation(until_t=end)
    seconds = process_time() - start
    vehicle_steps = (world.analyzer.average_speed_count - before) * platoon**2
    ended = sum(vehicle.state == "end" for vehicle in world.VEHICLES.values())
    return Run(seconds, set_up, vehicle_steps, ended * platoon)
