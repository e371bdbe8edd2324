"""The rules of the stored samples. Those of format 2 have the first kind of digest."""

import math
from collections import namedtuple

import numba
import numpy as np

from bml_od import driver_rule, signal_rule

BETA = np.log(2)
WEIGHTS = np.array([[0.5, 1], [2, 0.25]])
TURNS = [0, 1.5, 3]
PLAN = namedtuple("Plan", "memory")(2)


@numba.njit
def crowding(vehicles):
    return math.sqrt(vehicles)


@driver_rule
def weighing(exit, driver, wait=3):
    way = BETA * exit.way + WEIGHTS[driver.id % 2, exit.heading % 2] * crowding(exit.vehicles)
    return way + TURNS[exit.turn] / (1 + min(wait, driver.waited))


@signal_rule
def longer(crossing):
    return crossing.queued_red > crossing.queued_green


@signal_rule
def forgetting(crossing):
    return crossing.on_red > PLAN.memory


@signal_rule
def counting(crossing, patience=20):
    crossing.memory[crossing.axis] += crossing.on_red
    return crossing.memory[crossing.axis] % patience > patience / 2
