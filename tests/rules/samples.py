"""Rules that between them read everything that a rule can see."""

import math

from bml_od import driver_rule, signal_rule

PREFERENCE = [0.5, 0, 2, 1]


@driver_rule
def patient(exit, driver, wait=3):
    return exit.rank if exit.rank == 0 or driver.waited >= wait else math.inf


@driver_rule
def fickle(exit, driver, noise=9.5, picky=True):
    if picky and (driver.id + driver.x + 2 * driver.y + driver.time + exit.turn) % 5 == 0:
        return [math.nan, math.inf, -math.inf][exit.rank]
    return exit.way + exit.vehicles + noise * exit.random - driver.waited % 3 * exit.rank


def leaning(heading, dx, dy):
    return PREFERENCE[heading] * (dx - 2 * dy)


@driver_rule
def wayward(exit, driver):
    return (leaning(exit.heading, driver.dx, driver.dy) + driver.trip_time * exit.free) % 4


@driver_rule
def stubborn(exit, driver, share=0.6):
    return exit.rank if driver.random > share else exit.random_once


@signal_rule
def fuller(crossing, margin=1):
    return crossing.on_red > crossing.on_green + margin


@signal_rule
def moody(crossing, chance=0.2):
    where = crossing.x + 2 * crossing.y + crossing.time + crossing.axis + crossing.age
    red = crossing.queued_red - crossing.beyond_red
    green = crossing.queued_green - crossing.beyond_green
    return red > green + where % 3 or crossing.random < chance * (crossing.age > 13)


def smoothed(averages, axis, count):
    averages[axis] += (count - averages[axis]) / 4
    return averages[axis]


@signal_rule
def mindful(crossing, margin=0.5):
    memory = crossing.memory
    green = smoothed(memory[:2], crossing.axis, crossing.on_green)
    red = smoothed(memory[:2], 1 - crossing.axis, crossing.on_red)
    memory[3:] = memory[2:-1]
    memory[2] = crossing.time
    return red > green + margin or memory[7] % 11 == 10
