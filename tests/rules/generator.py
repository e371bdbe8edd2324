"""Seeded rules, made of what users write, in which to look for silent differences from Python.

To look further than the tests do: `python -m tests.rules.generator FIRST_SEED COUNT`.
"""

import linecache
import math
import sys
import warnings
from collections import Counter
from random import Random

import numpy as np

from bml_od import InputError, Scenario
from bml_od.lattice.scenario.decisions import Extent, driver, driver_decisions, exit
from bml_od.rules.compiling import CALL, call_of, compiled_outcome
from bml_od.rules.trial import findings_on

HEAD = """import math
import numpy as np
ROW, MIXED, SQUARE = [3, 1, 4, 1], [0, 2.5, 1, -1], np.arange(16.0).reshape(4, 4) / 8
def helper(a, b=2): return a - b if a > b else a * b
def rule(exit, driver, whole=3, real=0.5, switch=True):
"""
WHOLE = [
    *("exit.rank", "exit.turn", "exit.way", "exit.vehicles", "driver.dx", "driver.waited"),
    *("driver.id", "whole", "2", "-3", "7", "ROW[exit.heading]"),
]
REAL = ["exit.random", "driver.random", "real", "0.25", "-1.5", "MIXED[exit.turn]", "math.inf"]
TRUTH = ["exit.free", "switch", "(exit.rank == 0)"]
FORMS = [
    *(f"({{}} {sign} {{}})" for sign in ("+", "-", "*", "/", "//", "%", "<", "==", "and", "or")),
    *(f"{name}({{}}, {{}})" for name in ("min", "max", "helper", "math.hypot", "math.copysign")),
    *(f"{name}({{}})" for name in ("abs", "int", "float", "bool", "round", "helper", "-", "+")),
    *(f"math.{name}({{}})" for name in ("floor", "ceil", "sqrt", "log", "exp", "tanh", "isinf")),
    *(f"np.{name}({{}})" for name in ("sign", "abs", "floor", "log1p")),
    *("(not {})", "({} if {} else {})", "({} <= {} < {})", "({} in (0, 1))", "round({}, 1)"),
    *("({}) ** 2", "({}) ** -1", "2 ** min({}, 9)", "abs({}) ** 0.5", "divmod({}, 3)[1]"),
    *("(int({}) & 5)", "(int({}) >> 1)", "(~int({}))", "(int({}) ^ exit.free)", "(1 << exit.way)"),
    *("SQUARE[exit.heading, int({}) % 4]", "SQUARE[exit.rank].sum()", "ROW[int({}) % 8 - 4]"),
    *("sum([{} for _ in range(3)])", "max([{}, {}])", "(lambda v: v * v)({})", "({}, {})[1]"),
]
STATEMENTS = [
    *("cost += {}", "cost *= {}", "cost = {}", "cost -= {}", "cost = min(cost, {})"),
    "if {}:\n        cost = {}",
    "if {}:\n        return {}",
    "for step in range(exit.rank + 1):\n        cost += step * {}",
    "cost, other = {}, cost\n    cost += other",
]


def text_of(seed):
    def filled(form, depth):
        return form.format(*(expression(depth) for _ in range(form.count("{}"))))

    def expression(depth):
        if not depth or rng.random() < 0.3:
            return rng.choice([*WHOLE, *REAL, *TRUTH])
        return filled(rng.choice(FORMS), depth - 1)

    rng = Random(seed)
    forms = ["cost = {}", *rng.choices(STATEMENTS, k=rng.randrange(3)), "return cost + {}"]
    return HEAD + "".join(f"    {filled(form, 2)}\n" for form in forms)


def other_decisions():
    """Not those on which a rule is tried: each value comes from another of them."""
    rng, known = Random(1), driver_decisions(Extent())
    return [
        tuple(
            kind._make(rng.choice(known)[at][field] for field in range(len(kind._fields)))
            for at, kind in enumerate((exit, driver))
        )
        for _ in range(500)
    ]


def verdict_on(seed):
    """ "same", "noted" or "refused"; or else a decision in which it differs with no word."""
    text, name = text_of(seed), f"<rule {seed}>"
    linecache.cache[name] = len(text), None, text.splitlines(keepends=True), name
    exec(compile(text, name, "exec"), names := {})
    rule = Scenario(custom_share=1, driver_rule=names["rule"]).driver_rule
    try:
        if findings_on(rule, Extent()):
            return "noted"
    except InputError:
        return "refused"
    for decision in other_decisions():
        try:
            with warnings.catch_warnings(action="error"):
                expected = float(names["rule"](*decision))
        except (ZeroDivisionError, RuntimeWarning):  # the manual says what comes of these
            continue
        except (ArithmeticError, ValueError, TypeError):
            expected = None
        found = compiled_outcome(rule, np.array([call_of(rule)], CALL), decision).answer
        if found is not None and not _are_alike(found, expected):  # None stops the run
            return f"{found} for {expected} with {decision}"
    return "same"


def _are_alike(found, expected):
    if expected is None or math.isnan(expected):
        return expected is not None and math.isnan(found)
    return math.isclose(found, expected, rel_tol=1e-9, abs_tol=1e-12)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    verdicts = Counter()
    for seed in range(first, first + count):
        if " " in (verdict := verdict_on(seed)):
            print(f"seed {seed}: {verdict}\n{text_of(seed).removeprefix(HEAD)}", flush=True)
        verdicts["silent" if " " in verdict else verdict] += 1
    print(dict(verdicts))
