"""A rule as machine code, which a kernel calls by its address and so need not be compiled for."""

import math
import warnings
from threading import Lock
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import callconv, types
from numba.core.errors import NumbaWarning

from bml_od.compiled.callbacks import address_in
from bml_od.messages.errors import InputError
from bml_od.rules import mistakes
from bml_od.rules.as_in_python import Compiler
from bml_od.rules.frozen import thaw
from bml_od.rules.rule import MAX_PARAMETERS, Role, Rule

CALL = np.dtype(
    [
        *((name, np.int64) for name in ("address", "at", "has_failed")),
        ("parameters", np.float64, MAX_PARAMETERS),
    ],
    align=True,
)
"""All that a kernel knows of a rule. `at` is the question that it was last asked."""

# One call answers many questions, so that LLVM can put the rule inside the loop.
_LOOP = """
def answer(questions, askers, first, count, call):
    values = call["parameters"]
    for at in range(first, count):
        call["at"], question = at, questions[unsigned(at)]
        question["_answer"] = nan
        question["_answer"] = rule({})
"""
_SEEN = ("question", 'askers[question["_asker"]]')


class _NoTraps(callconv.NumpyErrorModel):  # type: ignore[misc]
    """No whole number is infinite. So where `//` or `%` divides one by 0, the answer stays NaN."""

    def fp_zero_division(self, builder: Any, exc_args: Any = None, loc: Any = None) -> bool:
        if is_whole := "integer" in str(exc_args):
            self.call_conv.return_stop_iteration(builder)
        return is_whole


callconv.error_models["bml_od"] = _NoTraps
_OPTIONS = {"error_model": "bml_od", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class _Compiled(NamedTuple):
    address: int
    loop: Any
    """Kept, since its code goes with it."""


_COMPILED: dict[tuple[Any, ...], _Compiled | None] = {}
_ONE_AT_A_TIME = Lock()


def records_for(role: Role) -> list[np.dtype[Any]]:
    """One for each argument. A question is of the first, and names its asker, of the last."""
    fields: list[list[tuple[str, Any]]] = [
        [(name, np.int64 if kind is int else kind) for name, kind in attributes.items()]
        for attributes in role.sees.values()
    ]
    fields[0] += [("_asker", np.uint64), ("_answer", np.float64)]
    return [np.dtype(each, align=True) for each in fields]


def call_of(rule: Rule) -> tuple[Any, ...]:
    """A CALL. This compiles the rule, unless one that does the same has been."""
    rule.require_code()
    values = list(rule.parameters.values())
    # With every number a float, no value needs another compile. But an index must be an int.
    as_floats = tuple(bool if isinstance(value, bool) else float for value in values)
    with _ONE_AT_A_TIME:
        compiled = _once(rule, as_floats, may_fail=True) or _once(rule, tuple(map(type, values)))
    assert compiled
    return compiled.address, 0, False, values + [0] * (MAX_PARAMETERS - len(values))


def _once(rule: Rule, kinds: tuple[type, ...], may_fail: bool = False) -> _Compiled | None:
    assert rule.role
    key = rule.role.setting, rule.digest, kinds
    if key not in _COMPILED or not (may_fail or _COMPILED[key]):
        mistakes.check_before_compiling(rule)
        try:
            with warnings.catch_warnings(action="ignore", category=NumbaWarning):
                _COMPILED[key] = _compile(rule, kinds)
        except InputError:
            raise
        except Exception as error:  # numba raises all kinds
            if not may_fail:
                raise mistakes.explain_compiling(rule, error) from None
            _COMPILED[key] = None
    return _COMPILED[key]


def _compile(rule: Rule, kinds: tuple[type, ...]) -> _Compiled:
    assert rule.role
    records = list(map(numba.from_dtype, records_for(rule.role)))
    jit = numba.njit(pipeline_class=Compiler, boundscheck=True, forceinline=True, **_OPTIONS)
    function = thaw(rule.code, jit)
    arguments = (*records, *(numba.typeof(kind()) for kind in kinds))
    function.compile(arguments)
    returned = function.overloads[arguments].signature.return_type
    if not isinstance(returned, types.Integer | types.Float | types.Boolean):
        raise mistakes.explain_return(rule, str(returned))
    values = [f"{kind.__name__}(values[{at}])" for at, kind in enumerate(kinds)]
    names = {"__name__": "rule", "rule": function, "nan": math.nan, "unsigned": np.uintp}
    exec(_LOOP.format(", ".join([*_SEEN[: len(records)], *values])), names)
    loop = numba.njit(_nrt=False, **_OPTIONS)(names["answer"])
    lists = (types.Array(records[at], 1, "C") for at in (0, -1))
    return _Compiled(
        address_in(loop, (*lists, types.int64, types.int64, numba.from_dtype(CALL))), loop
    )
