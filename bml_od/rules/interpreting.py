"""A rule in plain Python, which is what says what it means."""

import builtins
import math
import re
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from traceback import walk_tb
from types import FrameType, SimpleNamespace
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.errors import NumbaError

from bml_od.rules.bytecode import instructions
from bml_od.rules.frozen import THAWED, Function, Overloaded, Thawing
from bml_od.rules.jitting import Dialect, Jitting
from bml_od.rules.memory import FRESH, Decision, Memory, memory_in, with_memory, writable
from bml_od.rules.rule import Rule

Place = tuple[str, int]
"""A file and a line."""
Watcher = Callable[[FrameType, Any, Memory], None]
"""It is told of each line and each return: the frame, the value returned, and the memory then."""

_MOST_LINES = 200_000  # for all the decisions together, since a loop may never end
_MOST_BITS, _LINES_BETWEEN_LOOKS = 2048, 8  # a number that is squared in a loop would fill memory
_LARGE = 2**31
# numpy only warns where `math` raises. Its plain arithmetic is left to give infinity or NaN.
_UNDEFINED = re.compile(r"(invalid value|divide by zero).* in (scalar )?(log|sqrt|arc|power|cast)")

_INTERPRETED: dict[object, Callable[..., Any]] = {}


class Raised(NamedTuple):
    error: Exception
    place: Place | None

    @property
    def divides_by_zero(self) -> bool:
        """The manual says what comes of that. A compiled helper reports it by stopping."""
        return isinstance(self.error, ZeroDivisionError | StopIteration)

    def __str__(self) -> str:
        return f"{type(self.error).__name__}: {self.error}".removesuffix(": ")


class Outcome(NamedTuple):
    answer: Any
    """What the rule returned. If it raised, Raised from Python and None from compiled code."""
    memory: Memory
    """As the rule left it."""

    def is_close_to(self, other: "Outcome", tolerance: float, least: float = 0) -> bool:
        is_alike = are_close(self.answer, other.answer, tolerance, least)
        return is_alike and are_all_close(self.memory, other.memory, tolerance)


class _TooLong(BaseException):
    pass


class _Silent(Thawing):
    def function(self, part: Function) -> Callable[..., Any]:
        function = super().function(part)
        function.__globals__.setdefault("print", lambda *_, **__: None)
        function.__globals__["__builtins__"] = builtins  # an array's methods import through it
        return function


class _WithCompiledHelpers(_Silent):
    """A helper under one of numba's decorators is compiled even when Python calls it."""

    def function(self, part: Function) -> Callable[..., Any]:
        plain = super().function(part)
        if not part.decorator:
            return plain
        return _if_it_compiles(lambda: Jitting(Dialect(), for_python=True)(part), plain)

    def overloaded(self, part: Overloaded) -> Any:
        def compiled() -> Any:
            function = Jitting(Dialect())(part)
            return numba.njit(lambda *arguments: function(*arguments))

        return _if_it_compiles(compiled, super().overloaded(part))


def _if_it_compiles(compile: Callable[[], Any], plain: Callable[..., Any]) -> Callable[..., Any]:
    chosen: Any = None

    def helper(*arguments: Any, **keywords: Any) -> Any:
        nonlocal chosen
        with suppress(NumbaError, TypeError, OverflowError):  # numba takes no such arguments
            chosen = chosen or compile()
            return chosen(*arguments, **keywords)
        return (chosen := plain)(*arguments, **keywords)

    return helper


def examples_for(rule: Rule, extent: Hashable) -> Sequence[Decision]:
    """The role's decisions. Each has the memory that the rule itself left in the one before.

    Arbitrary numbers would not do: the rule may keep an index there, or the time of its last call.
    """
    assert rule.role
    decisions = rule.role.decisions(extent)
    if not rule.has_memory:
        return decisions
    by_time = {getattr(each[0], "time", at): each for at, each in enumerate(decisions)}
    examples, memory = list[Decision](), FRESH

    def in_turn() -> Iterator[Decision]:
        for time in sorted(by_time):
            examples.append(with_memory(by_time[time], memory))
            yield examples[-1]

    for outcome in outcomes_in_python(rule, in_turn()):
        memory = memory if isinstance(outcome.answer, Raised) else outcome.memory
    return examples


def outcomes_in_python(
    rule: Rule,
    decisions: Iterable[Decision],
    parameters: Mapping[str, Any] | None = None,
    watch: Watcher | None = None,
) -> Iterator[Outcome]:
    """One for each decision, but a slow rule answers only some."""
    assert rule.code
    if (key := (rule.digest, rule.code.layout)) not in _INTERPRETED:
        _INTERPRETED[key] = _Silent.function(_WithCompiledHelpers(), rule.code)
    values = (rule.parameters if parameters is None else parameters).values()
    return _outcomes(_INTERPRETED[key], decisions, [*values], watch)


def error_in_python(rule: Rule, decision: Decision) -> Raised | None:
    """With no helper compiled, so that the line may be one of theirs."""
    outcomes = _outcomes(_Silent()(rule.code), [decision], [*rule.parameters.values()], None)
    return next((answer for answer, _ in outcomes if isinstance(answer, Raised)), None)


def _outcomes(
    function: Any, decisions: Iterable[Decision], parameters: list[Any], watch: Watcher | None
) -> Iterator[Outcome]:
    lines, usual = 0, sys.gettrace()

    def trace(frame: FrameType, event: str, value: Any) -> Any:
        nonlocal lines
        if frame.f_globals.get("__name__") != THAWED:
            return None
        if (lines := lines + 1) > _MOST_LINES:
            raise _TooLong
        if lines % _LINES_BETWEEN_LOOKS == 0 and any(map(_is_huge, frame.f_locals.values())):
            raise OverflowError("a whole number has far more than 64 bits")
        if watch:
            watch(frame, value, memory_in(decision))
        return trace

    for decision in map(writable, decisions):
        try:
            with np.errstate(all="log", call=SimpleNamespace(write=_raise_if_undefined)):
                try:
                    sys.settrace(trace)
                    answer = function(*decision, *parameters)
                finally:
                    sys.settrace(usual)
        except _TooLong:
            return
        except Exception as error:
            answer = Raised(error, _place_of(error))
        yield Outcome(answer, memory_in(decision))


def _is_huge(value: Any) -> bool:
    return type(value) is int and value.bit_length() > _MOST_BITS


def _raise_if_undefined(warning: str) -> None:
    if _UNDEFINED.search(warning):
        raise FloatingPointError(warning.removeprefix("Warning: ").strip())


def _place_of(error: Exception) -> Place | None:
    """The innermost of the user's."""
    frames = walk_tb(error.__traceback__)
    own = [(f.f_code.co_filename, n) for f, n in frames if f.f_globals.get("__name__") == THAWED]
    return own[-1] if own else None


def as_a_float(answer: Any) -> float | None:
    """None if it is no real number."""
    if not isinstance(answer, int | float | np.bool_ | np.integer | np.floating):
        return None
    try:
        return float(answer)
    except OverflowError:
        return math.inf if answer > 0 else -math.inf


def are_close(one: Any, other: Any, tolerance: float, least: float = 0) -> bool:
    """NaN is close to NaN. Any difference up to `least` is allowed."""
    one, other = as_a_float(one), as_a_float(other)
    if one is None or other is None:
        return False
    are_nan = math.isnan(one) and math.isnan(other)
    return are_nan or math.isclose(one, other, rel_tol=tolerance, abs_tol=least)


def are_all_close(one: Memory, other: Memory, tolerance: float) -> bool:
    """Rounding leaves a remainder where nearly equal terms cancel, so tiny numbers count as 0."""
    return all(are_close(*pair, tolerance, tolerance / 10) for pair in zip(one, other, strict=True))


@lru_cache(maxsize=4096)
def needs_whole_numbers(rule: Rule) -> bool:
    """Whether its whole parameters would give other answers as floats, which lose digits."""
    assert rule.code
    whole = {name: value for name, value in rule.parameters.items() if type(value) is int}
    if not whole:
        return False
    operators = {each.argrepr for code in rule.code.codes for each in instructions(code)}
    if operators & {"%", "%="} and max(map(abs, whole.values())) >= _LARGE:
        return True  # even if that shows in few decisions
    decisions = examples_for(rule, None)
    as_floats = {**rule.parameters, **{name: float(value) for name, value in whole.items()}}
    outcomes = (outcomes_in_python(rule, decisions, each) for each in (None, as_floats))
    return any(
        not exact.is_close_to(rounded, 1e-9)
        for exact, rounded in zip(*outcomes, strict=False)
        if not isinstance(exact.answer, Raised) and not isinstance(rounded.answer, Raised)
    )
