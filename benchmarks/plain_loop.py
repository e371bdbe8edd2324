"""The yardstick: the same rules as one would first write them in numba, a loop over vehicles.

Square grids and 2D trips only. tests/test_plain_loop.py holds it to the kernel.
"""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from bml_od import Scenario, Simulation

STEP_X, STEP_Y = (1, 0, -1, 0), (0, 1, 0, -1)
X, Y, HEADING, DX, DY, DYNAMIC, STARTED, SHORTEST, PRESENT = range(9)
MOVES, STEPS, TRIPS, RELATIVE_TIME = range(4)


class PlainLoop:
    """Starts from the vehicles that `Simulation(scenario)` starts with."""

    def __init__(self, scenario: Scenario) -> None:
        start = Simulation(scenario).vehicles
        self.scenario, self.time = scenario, 0
        self.cars = np.zeros((len(start), 9), np.int64)
        for column, name in enumerate(("x", "y", "heading", "dx", "dy")):
            self.cars[:, column] = start[name]
        self.cars[:, DYNAMIC] = start["driver"] == "dynamic"
        self.cars[:, SHORTEST] = abs(start["dx"]) + abs(start["dy"])  # near enough, for one trip
        self.cars[:, PRESENT] = 1
        self.taken = np.zeros((scenario.width, scenario.width, 4), np.bool_)
        self.taken[start["x"], start["y"], start["heading"]] = True
        self.tallies = np.zeros((2, 4))
        self.rng = np.random.default_rng(scenario.seed)

    def step(self, steps: int) -> None:
        s = self.scenario
        rules = (s.width, s.spacing, s.cycle if s.signals == "fixed" else 0, s.respawn)
        _advance(self.cars, self.taken, self.tallies, self.rng, rules, self.time, steps)
        self.time += steps


@njit(error_model="numpy")
def _way(heading: int, reach: int, dx: int, dy: int) -> int:
    ahead = STEP_X[heading] * dx + STEP_Y[heading] * dy
    if 0 < ahead <= reach and ahead == abs(dx) + abs(dy):
        return ahead
    return reach + abs(dx - reach * STEP_X[heading]) + abs(dy - reach * STEP_Y[heading])


@njit(error_model="numpy", inline="always")
def _free_exit(taken: Any, width: int, x: int, y: int, heading: int, trip: Any) -> int:
    """The best candidate that is free, or -1."""
    dx, dy, dynamic = trip
    best, best_along, best_free = -1, 0, False
    for turn in (0, 1, 3):
        exit = (heading + turn) % 4
        along = STEP_X[exit] * dx + STEP_Y[exit] * dy
        free = not taken[(x + STEP_X[exit]) % width, (y + STEP_Y[exit]) % width, exit]
        if (free or not dynamic) and (best < 0 or along > best_along):
            best, best_along, best_free = exit, along, free
    return best if best_free else -1


@njit(error_model="numpy")
def _new_trip(car: Any, taken: Any, rng: Any, width: int, spacing: int, time: int) -> None:
    while True:
        x, y = int(rng.random() * width), int(rng.random() * width)
        if (x % spacing == 0) == (y % spacing == 0):
            continue
        dx = dy = 0
        while (dx == 0 and dy == 0) or ((x + dx) % spacing and (y + dy) % spacing):
            dx = int(rng.random() * (2 * width + 1)) - width
            dy = int(rng.random() * (2 * width + 1)) - width
        axis, past = int(x % spacing == 0), (x + y) % spacing
        forward = _way(axis, spacing - past, dx, dy)
        back = _way(axis + 2, past, dx, dy)
        heading = axis + 2 * (back < forward or (back == forward and rng.random() < 0.5))
        if not taken[x, y, heading]:
            taken[x, y, heading] = True
            car[X], car[Y], car[HEADING], car[DX], car[DY] = x, y, heading, dx, dy
            car[STARTED], car[SHORTEST], car[PRESENT] = time, min(forward, back), 1
            return


@njit(error_model="numpy")
def _advance(
    cars: NDArray[np.int64],
    taken: NDArray[np.bool_],
    tallies: NDArray[np.float64],
    rng: Any,
    rules: tuple[int, int, int, bool],
    start: int,
    steps: int,
) -> None:
    width, spacing, cycle, respawn = rules  # cycle 0 is no signals, and then no keep_clear
    wish = np.empty(len(cars), np.int64)
    arrived = np.empty(len(cars), np.int64)
    for time in range(start, start + steps):
        phase = time % cycle if cycle else 0
        green = (phase < cycle // 2 - 1, cycle // 2 <= phase < cycle - 1)
        for i in range(len(cars)):
            wish[i] = -1
            if not cars[i, PRESENT]:
                continue
            x, y, heading = cars[i, X], cars[i, Y], cars[i, HEADING]
            dx, dy, dynamic = cars[i, DX], cars[i, DY], cars[i, DYNAMIC]
            if x % spacing == 0 and y % spacing == 0:
                wish[i] = _free_exit(taken, width, x, y, heading, (dx, dy, dynamic))
                continue
            x, y = (x + STEP_X[heading]) % width, (y + STEP_Y[heading]) % width
            if taken[x, y, heading]:
                continue
            if x % spacing == 0 and y % spacing == 0:
                if taken[x, y, (heading + 1) % 4] or taken[x, y, (heading + 3) % 4]:
                    continue
                dx, dy = dx - STEP_X[heading], dy - STEP_Y[heading]
                if cycle and not green[heading % 2]:
                    continue
                if cycle and (dx or dy):  # noqa: SIM102
                    if _free_exit(taken, width, x, y, heading, (dx, dy, dynamic)) < 0:
                        continue
            wish[i] = heading

        # Those who may have to give way move second: right turns, and north-south entries.
        count = 0
        for second in (False, True):
            for i in range(len(cars)):
                heading, old = wish[i], cars[i, HEADING]
                if heading < 0:
                    continue
                gives_way = heading == (old + 3) % 4 or (heading == old and old % 2 == 1)
                if gives_way != second:
                    continue
                wish[i] = -1
                x = (cars[i, X] + STEP_X[heading]) % width
                y = (cars[i, Y] + STEP_Y[heading]) % width
                if taken[x, y, heading] or taken[x, y, (heading + 1) % 4]:
                    continue
                if taken[x, y, (heading + 3) % 4]:
                    continue
                taken[cars[i, X], cars[i, Y], old], taken[x, y, heading] = False, True
                cars[i, X], cars[i, Y], cars[i, HEADING] = x, y, heading
                cars[i, DX] -= STEP_X[heading]
                cars[i, DY] -= STEP_Y[heading]
                tallies[cars[i, DYNAMIC], MOVES] += 1
                if cars[i, DX] == 0 and cars[i, DY] == 0:
                    arrived[count] = i
                    count += 1

        for i in arrived[:count]:
            taken[cars[i, X], cars[i, Y], cars[i, HEADING]] = False
            cars[i, PRESENT] = 0
            kind, duration = cars[i, DYNAMIC], time + 1 - cars[i, STARTED]
            tallies[kind, TRIPS] += 1
            tallies[kind, STEPS] += duration
            tallies[kind, RELATIVE_TIME] += duration / cars[i, SHORTEST]
        for i in arrived[: count if respawn else 0]:
            _new_trip(cars[i], taken, rng, width, spacing, time + 1)
