"""Finding the line at which a rule's machine code first departs from plain Python.

The rule is compiled once more, and then prints each line that it comes to and each number that it
sets or returns. Python goes through the same decision under a trace. Both note the rule's memory.
"""

import io
from collections import defaultdict
from collections.abc import Iterator
from contextlib import redirect_stdout, suppress
from types import FrameType
from typing import Any, NamedTuple

from numba.core import ir, types
from numba.extending import overload

from bml_od.rules.as_in_python import assigned
from bml_od.rules.compiling import compiled_form
from bml_od.rules.frozen import Function
from bml_od.rules.interpreting import (
    Place,
    are_all_close,
    are_close,
    as_a_float,
    outcomes_in_python,
)
from bml_od.rules.jitting import Jitting
from bml_od.rules.memory import Decision, Memory, memory_in, writable
from bml_od.rules.rule import Rule

TOLERANCE = 1e-5
"""Relative. Compiled code rounds the values of a float32 table at other places than numpy does."""

_MARK, _COMES_TO, _RETURNS = "\x1e", "", "return"
_EFFECTS = ir.Return, ir.SetItem, ir.StaticSetItem
_SITES: list[tuple[Place, str]] = []
"""Where each report is made, and of which variable."""


class _Trace(NamedTuple):
    lines: set[Place]
    values: dict[Any, list[Any]]
    """By file and variable, each number that it had."""
    memories: set[Memory]


def first_difference(rule: Rule, decision: Decision) -> Place | None:
    lines, values, memories = _trace_of_python(rule, decision)
    last = None
    for place, name, text, memory in _reports_of_machine_code(rule, decision):
        is_between_lines = name in (_COMES_TO, _RETURNS)
        if is_between_lines and not any(are_all_close(memory, m, TOLERANCE) for m in memories):
            return last or place
        if name == _COMES_TO:
            if place not in lines:  # the line before took another branch
                return last or place
            last = place
        elif (known := values[place[0], name]) and not any(_is(text, each) for each in known):
            return place
    return last


def _is(text: str, value: Any) -> bool:
    if text.lstrip("-").isdecimal() and isinstance(value, int):
        return int(text) == value
    return are_close(float({"True": 1, "False": 0}.get(text, text)), value, TOLERANCE)


def _trace_of_python(rule: Rule, decision: Decision) -> _Trace:
    def watch(frame: FrameType, returned: Any, memory: Memory) -> None:
        file = frame.f_code.co_filename
        lines.add((file, frame.f_lineno))
        memories.add(memory)
        for name, value in {**frame.f_locals, _RETURNS: returned}.items():
            is_number = as_a_float(value) is not None or isinstance(value, complex)
            if is_number and value not in values[file, name][-1:]:
                values[file, name].append(value)

    lines, values, memories = trace = _Trace(set(), defaultdict(list), set())
    list(outcomes_in_python(rule, [decision], watch=watch))
    return trace


class _Reporting(Jitting):
    def function(self, part: Function) -> Any:
        """Python runs a decorated helper compiled too, so its lines are in no trace."""
        return Jitting(self._dialect)(part) if part.decorator else super().function(part)


class _Printed(io.StringIO):
    """It also keeps the memory as it was at the end of each line of text."""

    def __init__(self, decision: Decision) -> None:
        super().__init__()
        self.decision, self.memories = decision, list[Memory]()

    def write(self, text: str) -> int:
        self.memories += [memory_in(self.decision)] * text.count("\n")
        return super().write(text)


def _reports_of_machine_code(
    rule: Rule, decision: Decision
) -> Iterator[tuple[Place, str, str, Memory]]:
    form = compiled_form(rule)
    parameters = [kind(v) for kind, v in zip(form.kinds, rule.parameters.values(), strict=True)]
    with redirect_stdout(printed := _Printed(writable(decision))), suppress(Exception):
        thawing = _Reporting(form.dialect, _with_reports, for_python=True)
        Jitting.function(thawing, rule.code)(*printed.decision, *parameters)  # type: ignore[arg-type]
    for line, memory in zip(printed.getvalue().split("\n"), printed.memories, strict=False):
        if line.startswith(_MARK):
            site, text = line.removeprefix(_MARK).split()
            yield *_SITES[int(site)], text, memory


def _with_reports(block: Any) -> Iterator[Any]:
    def report(name: str, variable: Any = None) -> Iterator[Any]:
        loc = statement.loc
        _SITES.append(((loc.filename, loc.line), name))
        yield (function := assigned(block, ir.Global("report", _report, loc)))
        yield (site := assigned(block, ir.Const(len(_SITES) - 1, loc)))
        arguments = [site.target, variable or site.target]
        yield assigned(block, ir.Expr.call(function.target, arguments, (), loc))

    line = None
    for statement in block.body:
        value = getattr(statement, "value", None)
        # Python passes over some lines that only jump, and so they would look like a branch.
        does_work = isinstance(value, ir.Expr) or isinstance(statement, _EFFECTS)
        if does_work and statement.loc.line != line:
            line = statement.loc.line
            yield from report(_COMES_TO)
        if isinstance(statement, ir.Return):
            yield from report(_RETURNS, value)
        yield statement
        is_set = isinstance(statement, ir.Assign) and not isinstance(value, ir.Arg)
        if is_set and (name := statement.target.name.partition(".")[0]).isidentifier():
            yield from report(name, statement.target)


def _report(site: int, value: Any) -> None:
    print(_MARK, site, value)


@overload(_report, strict=False)  # type: ignore[untyped-decorator]
def _compiled_report(site: Any, value: Any) -> Any:
    is_number = isinstance(value, types.Integer | types.Float | types.Boolean)
    return _report if is_number else lambda site, value: None
