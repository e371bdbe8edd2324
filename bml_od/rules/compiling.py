"""A rule as machine code, which a kernel calls by its address and so need not be compiled for."""

import math
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import islice, product
from threading import Lock
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import types
from numba.core.errors import NumbaWarning

from bml_od.compiled.callbacks import address_in, ask
from bml_od.compiled.jit import compiled
from bml_od.messages.errors import InputError
from bml_od.rules import mistakes
from bml_od.rules.as_in_python import CHECKED, Powers
from bml_od.rules.frozen import THAWED, Function, Module, parts_of
from bml_od.rules.interpreting import Outcome, examples_for, needs_whole_numbers, outcomes_in_python
from bml_od.rules.jitting import Dialect, Jitting, Lists
from bml_od.rules.memory import MEMORY, MEMORY_SIZE, Decision, Memory, as_memory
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
        {keep_memory}
        question["_answer"] = rule({arguments})
"""
# A rule that fails may have written to its memory, and is then asked again in Python.
_MEMORY_BEFORE = "_memory_before"
_KEEP_MEMORY = f"for i in range({MEMORY_SIZE}): question.{_MEMORY_BEFORE}[i] = question.{MEMORY}[i]"
_STORED_AS = {int: np.int64, Memory: (np.float64, MEMORY_SIZE)}
_SEEN = ("question", 'askers[question["_asker"]]')
_LOOP_OPTIONS = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class Compiled(NamedTuple):
    address: int
    kinds: tuple[type, ...]
    """Of the parameters."""
    dialect: Dialect
    loop: Any
    """Kept, since its code goes with it."""


_COMPILED: dict[tuple[Any, ...], Compiled] = {}
_ONE_AT_A_TIME = Lock()


def records_for(role: Role) -> list[np.dtype[Any]]:
    """One for each argument. A question is of the first, and names its asker, of the last."""
    fields: list[list[tuple[str, Any]]] = [
        [(name, _STORED_AS.get(kind, kind)) for name, kind in attributes.items()]
        for attributes in role.sees.values()
    ]
    fields[0] += [("_asker", np.uint64), ("_answer", np.float64)]
    fields[0] += [(_MEMORY_BEFORE, _STORED_AS[Memory])] * role.has_memory
    return [np.dtype(each, align=True) for each in fields]


def decision_in(role: Role, *records: Any) -> Decision:
    """What a rule saw when it was last asked about these records."""

    def value(record: Any, name: str) -> Any:
        return as_memory(record[_MEMORY_BEFORE]) if name == MEMORY else record[name].item()

    return tuple(
        kind._make(value(record, name) for name in kind._fields)
        for record, kind in zip(records, role.arguments, strict=True)
    )


def call_of(rule: Rule) -> tuple[Any, ...]:
    """A CALL."""
    return _call(rule, compiled_form(rule))


def _call(rule: Rule, form: Compiled) -> tuple[Any, ...]:
    values = list(rule.parameters.values())
    return form.address, 0, False, values + [0] * (MAX_PARAMETERS - len(values))


def compiled_form(rule: Rule) -> Compiled:
    """This compiles the rule, unless one that does the same has been."""
    rule.require_code()
    assert rule.role
    exact = tuple(map(type, rule.parameters.values()))
    # With every number a float, no value needs another compile. But an index must be an int, and
    # so must a number whose last digits count.
    as_floats = tuple(bool if kind is bool else float for kind in exact)
    with _ONE_AT_A_TIME:
        choices = (exact, as_floats) if needs_whole_numbers(rule) else (as_floats, exact)
        first, either = ((rule.role, rule.digest, *choices[:n]) for n in (1, 2))
        if not (form := _COMPILED.get(first) or _COMPILED.get(either)):
            with warnings.catch_warnings(action="ignore", category=NumbaWarning):
                form = _first_that_compiles(rule, list(dict.fromkeys(choices)))
            _COMPILED[first if form.kinds == choices[0] else either] = form
        return form


def _first_that_compiles(rule: Rule, choices: list[tuple[type, ...]]) -> Compiled:
    assert rule.code
    mistakes.check_before_compiling(rule)
    errors: list[Exception] = []

    def forms_with(powers: Powers) -> Iterator[Compiled]:
        for lists, kinds in product(_lists_for(rule), choices):
            try:
                yield _compile(rule, kinds, Dialect(lists, powers))
            except InputError:
                raise
            except Exception as error:  # numba raises all kinds
                errors.append(error)

    # A power in an inner function may be a fraction, or a modulus whose last digits count.
    kinds = (Powers.ALL, Powers.OUTER) if rule.code.has_inner_powers else (Powers.ALL,)
    forms = [form for powers in kinds for form in islice(forms_with(powers), 1)]
    if not forms:
        raise mistakes.explain_compiling(rule, errors[len(choices) - 1]) from None
    return max(forms, key=partial(_agreement, rule)) if forms[1:] else forms[0]


def _lists_for(rule: Rule) -> list[Lists]:
    """Only those that could make a difference to it."""
    scopes = (part.names for part in parts_of(rule.code) if isinstance(part, Function | Module))
    has_lists = any(isinstance(value, list | tuple) for names in scopes for value in names.values())
    return list(Lists)[: None if has_lists else 1]


def _agreement(rule: Rule, form: Compiled) -> int:
    """On how many decisions it answers as Python does."""
    decisions, call = examples_for(rule, None), np.array([_call(rule, form)], CALL)
    outcomes = zip(decisions, outcomes_in_python(rule, decisions), strict=False)
    return sum(plain.is_close_to(compiled_outcome(rule, call, d), 1e-9) for d, plain in outcomes)


def _compile(rule: Rule, kinds: tuple[type, ...], dialect: Dialect) -> Compiled:
    assert rule.role
    records = list(map(numba.from_dtype, records_for(rule.role)))
    function = Jitting(dialect)(rule.code)
    arguments = (*records, *(numba.typeof(kind()) for kind in kinds))
    function.compile(arguments)
    returned = function.overloads[arguments].signature.return_type
    if not isinstance(returned, types.Integer | types.Float | types.Boolean):
        raise mistakes.explain_return(rule, str(returned))
    values = [f"{kind.__name__}(values[{at}])" for at, kind in enumerate(kinds)]
    names = {"__name__": THAWED, "rule": function, "nan": math.nan, "unsigned": np.uintp}
    passed = ", ".join([*_SEEN[: len(records)], *values])
    exec(_LOOP.format(keep_memory=_KEEP_MEMORY * rule.has_memory, arguments=passed), names)
    loop = numba.njit(error_model=CHECKED["error_model"], **_LOOP_OPTIONS)(names["answer"])
    lists = (types.Array(records[at], 1, "C") for at in (0, -1))
    address = address_in(loop, (*lists, types.int64, types.int64, numba.from_dtype(CALL)))
    return Compiled(address, kinds, dialect, loop)


@compiled
def _answer_one(call: Any, questions: Any, askers: Any) -> None:
    ask(call[0], questions, askers, 1)


def compiled_outcome(rule: Rule, call: Any, decision: Decision) -> Outcome:
    assert rule.role
    records = [np.zeros(1, kind) for kind in records_for(rule.role)]
    for record, seen in zip(records, decision, strict=True):
        record[0] = (*seen, 0, 0, 0)[: len(record.dtype)]
    _answer_one(call, records[0], records[-1])
    question = records[0][0]
    answer = None if call[0]["has_failed"] else float(question["_answer"])
    return Outcome(answer, as_memory(question[MEMORY] if rule.role.has_memory else ()))
