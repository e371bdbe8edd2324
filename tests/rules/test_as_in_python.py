"""A rule means what it means in Python. Where it cannot, a note or a refusal gives the line."""

import math
import sysconfig
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.extending import overload

from bml_od import InputError, Scenario, Simulation, Trip, sweep
from bml_od.lattice.scenario.decisions import driver_decisions
from bml_od.rules.compiling import CALL, call_of, compiled_outcome
from tests.rules.test_rules import CITY, custom, places_after

SQUARE = np.arange(9.0).reshape(3, 3)
MIXED, RAGGED = [[0, 2.5], [1, 3]], [[0], [1, 2.5]]


def compiled_answers(rule, decisions):
    rule = custom(rule).driver_rule
    call = np.array([call_of(rule)], CALL)
    return [compiled_outcome(rule, call, decision).answer for decision in decisions]


def adding(exit, driver):
    exit.rank += 10
    return exit.rank


def bump(record):
    record["waited"] = 0


def adding_in_a_helper(exit, driver):
    bump(driver)
    return exit.rank


def rounding(exit, driver):
    cost = math.inf if exit.turn == -1 else exit.way
    return round(cost)


def truncating(exit, driver):
    return int(math.inf if exit.rank else 0.0)


def flooring(exit, driver):
    return math.floor(exit.way / exit.vehicles)


def beyond(exit, driver):
    return SQUARE.flat[70]


@pytest.mark.parametrize(
    ("rule", "reason", "line"),
    [
        (adding, "cannot set rank", "exit.rank += 10"),
        (adding_in_a_helper, "cannot set", 'record["waited"] = 0'),
        (rounding, "infinity", "return round(cost)"),
        (truncating, "infinity", "return int("),
        (flooring, "ZeroDivisionError", "return math.floor("),
        (beyond, "IndexError", "return SQUARE.flat[70]"),
    ],
)
def test_what_has_no_answer_is_refused_with_its_line(rule, reason, line, notes):
    with pytest.raises(InputError, match=reason) as refusal:
        Simulation(custom(rule)).run(20)
    assert str(refusal.value).split("\n")[1].strip().startswith(line)


def root(exit, driver):
    distance = math.sqrt(driver.dx)
    return exit.rank + distance


def logarithm(exit, driver):
    crowd = math.log(exit.vehicles)
    return exit.rank + crowd


def numpys_logarithm(exit, driver):
    crowd = np.log(exit.vehicles - 1)
    return exit.rank + crowd


def inverting(exit, driver):
    full = ~exit.free
    return exit.rank + full


def wrapping(exit, driver):
    number = (driver.id + 5) * 6364136223846793005
    return exit.rank + number % 7


@pytest.mark.parametrize(
    ("rule", "text", "line"),
    [
        (root, "raises ValueError", "distance = math.sqrt"),
        (logarithm, "exit.vehicles = 0", "crowd = math.log"),
        (numpys_logarithm, "in log", "crowd = np.log"),
        (inverting, "where plain Python gives", "full = ~exit.free"),
        (wrapping, "where plain Python gives", "number = (driver.id"),
    ],
)
def test_a_difference_gets_one_note_with_its_line(rule, text, line, notes):
    for run in (lambda city: Simulation(city).run(5), lambda city: sweep(city, {}, 3, steps=5)):
        run(custom(rule))
        (found,) = (each for each in notes() if rule.__name__ in each)
        first, second = found.split("\n")
        assert text in first and "test_as_in_python.py, line" in first
        assert second.strip().startswith(line)


def test_a_signal_rule_is_tried_too(notes):
    Simulation(Scenario(signals="custom", signal_rule=lambda c: math.log(c.on_red) > 1))
    assert "crossing.on_red = 0" in notes()[0]


def test_a_table_that_is_as_large_as_the_city_gets_no_note(notes):
    by_place, by_vehicle = np.ones((36, 36)), np.ones(len(Simulation(CITY).vehicles))
    Simulation(custom(lambda exit, driver: by_place[driver.y, driver.x] * by_vehicle[driver.id]))
    assert not notes()


def test_a_table_for_only_the_crossings_with_signals_gets_no_note(notes):
    plan, city = np.array([5, 8]), replace(CITY, signalised=[(0, 0), (6, 0)], keep_clear=True)
    Simulation(replace(city, signals="custom", signal_rule=lambda c: c.age >= plan[c.x // 6]))
    assert not notes()


def hashing(exit, driver, m=6364136223846793):
    return (driver.id % 1000 * m + 1) % 2


def inner_power(exit, driver):
    def small(rank):
        return 2**-rank

    return small(7 + exit.rank) + sum([3**-n for n in range(3)])


def inner_modulus(exit, driver):
    def hashed(number, bits):
        return (number * 6364136223846793 + 1) % 2**bits

    return hashed(driver.id, 32) % 7


@numba.njit("uint32(uint32)")
def mixed(number):
    return number * np.uint32(2654435761)


@numba.njit(locals={"byte": numba.uint8})
def lowest(number):
    byte = number * 77
    return byte


def halved(number):
    return number / 2


@overload(halved)
def _halved(number):
    return lambda number: number / 4


@numba.njit
def quartered(number):
    return halved(number)


@pytest.mark.parametrize(
    ("rule", "meaning"),
    [
        (hashing, None),
        (inner_power, None),
        (inner_modulus, None),
        (lambda exit, driver: MIXED[driver.id % 2][exit.heading % 2], None),
        (lambda exit, driver: RAGGED[exit.rank % 2][-1], None),
        (lambda exit, driver: SQUARE.flat[exit.rank - 2], None),
        (lambda exit, driver: mixed(driver.id) / 2**32, None),
        (lambda exit, driver: lowest(driver.id), None),
        (lambda exit, driver: halved(exit.way), lambda exit, driver: quartered(exit.way)),
    ],
)
def test_the_answers_are_pythons_or_those_of_the_users_numba(rule, meaning, notes):
    decisions = driver_decisions(None)
    expected = [(meaning or rule)(*decision) for decision in decisions]
    assert compiled_answers(rule, decisions) == pytest.approx(expected, 1e-14)
    Simulation(custom(rule))
    assert len(set(expected)) > 1 and not notes()


def test_a_helper_in_an_installed_package():
    place = Path(sysconfig.get_path("purelib"), "their_package.py")
    exec(compile("def cost(rank): return 2 * rank", place, "exec"), names := {"__name__": "theirs"})
    cost = names["cost"]
    rule = custom(lambda exit, driver: cost(exit.rank))
    assert places_after(rule) == places_after(replace(CITY, dynamic_share=1))


@pytest.mark.parametrize(
    ("rule", "share"),
    [
        (lambda exit, driver: math.inf if exit.turn or exit.random > 0.5 else 0, 1),
        (lambda exit, driver: math.inf if exit.turn or exit.random_once > 0.5 else 0, 1 / 4),
        (lambda exit, driver: math.inf if exit.turn or driver.random > 0.5 else 0, 1 / 2),
    ],
)
def test_how_long_a_random_number_holds(rule, share, notes):
    """Each vehicle is alone, and gets through each of two crossings if its number is low."""
    trips = [Trip(x, y, 10, 0, "custom") for x in range(5, 240, 24) for y in range(0, 240, 6)]
    sim = Simulation(Scenario(width=240, respawn=False, driver_rule=rule), trips)
    sim.step(200)
    assert sim.census.arrived / len(trips) == pytest.approx(share, abs=0.075)
