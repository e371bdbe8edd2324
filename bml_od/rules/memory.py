"""A few numbers that a rule keeps between its decisions.

A model offers them by declaring `memory: Memory = FRESH` in the named tuple of a rule's first
argument. If the rule `has_memory`, the model puts the numbers into each question's record before
it asks, and keeps those that it finds there afterwards.
"""

from collections.abc import Iterable
from typing import Any

MEMORY, MEMORY_SIZE = "memory", 8


class Memory(tuple[float, ...]):
    """The numbers at one moment. The rule itself gets an array of them, which it may change."""


FRESH = Memory([0.0] * MEMORY_SIZE)

Decision = tuple[Any, ...]
"""What a rule sees when it is asked once: a named tuple for each argument."""


def as_memory(numbers: Iterable[Any]) -> Memory:
    return Memory(map(float, numbers))


def memory_in(decision: Decision) -> Memory:
    """It is empty if the role has none."""
    return as_memory(getattr(decision[0], MEMORY, ()))


def with_memory(decision: Decision, memory: Any) -> Decision:
    first, *others = decision
    return (first._replace(memory=memory), *others) if MEMORY in first._fields else decision


def writable(decision: Decision) -> Decision:
    """As a rule gets it. Each call needs its own, so that the decision stays as it was."""
    import numpy as np

    return with_memory(decision, np.array(memory_in(decision)))
