"""Before a rule's first run: does its machine code give the answers that Python gives?"""

import io
import math
import warnings
from collections.abc import Hashable, Iterator, Sequence
from contextlib import redirect_stdout
from functools import lru_cache
from itertools import islice
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from bml_od.messages.errors import InputError
from bml_od.rules.compiling import CALL, call_of, compiled_outcome, decision_in
from bml_od.rules.interpreting import (
    Outcome,
    Place,
    Raised,
    are_close,
    as_a_float,
    error_in_python,
    examples_for,
    outcomes_in_python,
)
from bml_od.rules.memory import Decision, Memory, memory_in
from bml_od.rules.mistakes import about_line, mistake_in
from bml_od.rules.rule import Rule
from bml_od.rules.tracing import TOLERANCE, first_difference

_MOST_NOTES = 3
_CLOCKS = {"time", "trip_time"}


class Finding(NamedTuple):
    place: Place | None
    text: str


def findings_on(rule: Rule, extent: Hashable) -> list[Finding]:
    """From decisions that could come up in a city of this extent. At most one for each line."""
    assert rule.code
    return _findings(rule, extent, (rule.role, rule.name, rule.code.layout))


@lru_cache(maxsize=1024)
def _findings(rule: Rule, extent: Hashable, _: Hashable) -> list[Finding]:
    call = np.array([call_of(rule)], CALL)
    with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()):
        return list(islice(_compare(rule, call, examples_for(rule, extent)), _MOST_NOTES))


def _compare(rule: Rule, call: Any, decisions: Sequence[Decision]) -> Iterator[Finding]:
    assert rule.code
    outcomes = list(outcomes_in_python(rule, decisions))
    answers = (outcome.answer for outcome in outcomes)
    sizes = [abs(size) for size in map(as_a_float, answers) if size and math.isfinite(size)]
    least = TOLERANCE * median(sizes or [0]) / 10  # where nearly equal terms cancel
    places: set[Place | None] = set()
    has_differed = False
    for decision, plain in zip(decisions, outcomes, strict=False):
        if isinstance(answer := plain.answer, Raised):
            if _is_excused(rule, decision, answer):
                continue
            place = answer.place
            fault = f"in plain Python this raises {answer}, {_example(rule, decision)}. Compiled "
            fault += "code may continue instead, with NaN, infinity or a wrong value"
        elif has_differed or plain.is_close_to(
            own := compiled_outcome(rule, call, decision), TOLERANCE, least
        ):
            continue
        else:
            has_differed, place = True, first_difference(rule, decision)
            fault = (
                f"compiled, the rule {_contrast(own, plain, least)}, {_example(rule, decision)}. "
                "The two first differ here; see docs/own-rules.md"
            )
        if place not in places:
            places.add(place)
            yield Finding(place, "T" + about_line(rule, fault, place)[1:])


def _is_excused(rule: Rule, decision: Decision, raised: Raised) -> bool:
    assert rule.code
    # A table by the step need only be as long as the run, which is not known here. And the examples
    # are not one crossing's history, so they may leave an index in the memory that no run would.
    may_overrun = bool(_CLOCKS & rule.code.words) or any(memory_in(decision))
    return raised.divides_by_zero or (may_overrun and isinstance(raised.error, IndexError))


def _contrast(own: Outcome, plain: Outcome, least: float) -> str:
    if are_close(own.answer, plain.answer, TOLERANCE, least):
        ours, theirs = _spelt(own.memory), _spelt(plain.memory)
        return f"leaves the memory as {ours} where plain Python leaves {theirs}"
    does = "raises an error" if own.answer is None else f"gives {own.answer:.12g}"
    return f"{does} where plain Python gives {_spelt(plain.answer)}"


def _example(rule: Rule, decision: Decision) -> str:
    assert rule.code
    values = [
        f"{type(seen).__name__}.{name} = {_spelt(value, 6)}"
        for seen in decision
        for name, value in seen._asdict().items()
        if name in rule.code.words
    ]
    values += (f"{name} = {value}" for name, value in rule.parameters.items())
    return f"for example with {', '.join(values)}" if values else "in every decision"


def _spelt(value: Any, digits: int = 12) -> str:
    if isinstance(value, Memory):
        return f"[{', '.join(_spelt(each, digits) for each in value)}]"
    number = as_a_float(value)
    return str(value) if number is None or isinstance(value, bool) else f"{number:.{digits}g}"


def explain_failure(rule: Rule, *records: Any) -> InputError:
    """Compiled code says only that it raised. So ask again in Python, with the same values."""
    assert rule.role
    decision = decision_in(rule.role, *records)
    if raised := error_in_python(rule, decision):
        return mistake_in(rule, str(raised), raised.place)
    reason = f"this fails only when compiled, {_example(rule, decision)}"
    reason += ". A whole number may have passed 64 bits"
    return mistake_in(rule, reason, first_difference(rule, decision))
