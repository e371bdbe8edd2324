"""A function together with all that it reads, as they were at one moment.

It is made of the *parts* below, and of numbers, texts, lists and tuples. So it can be hashed,
pickled and compiled, whether or not the function has a source file. `freezing.py` makes it.
"""

import marshal
from collections import namedtuple
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from bml_od.rules.bytecode import codes_in, instructions

THAWED = "rule"
"""The `__name__` in the globals of every thawed function."""


class Part:
    """A dataclass, which may hold other parts."""


def parts_of(whole: Any) -> Iterator[Any]:
    """Itself, and all that it can reach."""
    waiting = [whole]
    while waiting:
        yield (part := waiting.pop())
        if isinstance(part, Part):
            waiting += (getattr(part, name) for name in part.__match_args__)  # type: ignore[attr-defined]
        elif isinstance(part, dict | list | tuple):
            waiting += part.values() if isinstance(part, dict) else part


class Decorator(NamedTuple):
    """One of numba's, with the types that it declares."""

    name: str
    signatures: tuple[Any, ...]
    locals: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Function(Part):
    bytecode: bytes
    source: str
    statements: str
    """The source with no comments and no layout. Both are empty if it has none."""
    defaults: tuple[Any, ...]
    names: dict[str, Any]
    """Its globals, and the variables of the functions around it."""
    decorator: Decorator | None
    is_named: bool
    """Whether it was reached by its name, and not in a tuple or as a default."""
    is_installed: bool

    @property
    def code(self) -> CodeType:
        code: CodeType = marshal.loads(self.bytecode)
        return code

    @property
    def follows_numba(self) -> bool:
        """Whether its arithmetic is numba's, since its author asked for that."""
        _, signatures, locals = self.decorator or ("", (), {})
        return bool(self.decorator and (signatures or locals or not self.is_named))

    @cached_property
    def functions(self) -> list["Function"]:
        """Itself, and all that it may call."""
        return [part for part in parts_of(self) if isinstance(part, Function)]

    @property
    def codes(self) -> list[CodeType]:
        return [code for function in self.functions for code in codes_in(function.code)]

    @cached_property
    def has_inner_powers(self) -> bool:
        """In a comprehension, a lambda, or a function inside another."""
        inner = (code for each in self.functions for code in list(codes_in(each.code))[1:])
        steps = (step.argrepr for code in inner for step in instructions(code))
        return any({"**", "**=", "pow"} & {*step.split()} for step in steps)

    @cached_property
    def layout(self) -> object:
        """Where its statements stand, which the digest leaves out."""
        return tuple((c.co_filename, c.co_firstlineno, c.co_linetable) for c in self.codes)

    @cached_property
    def words(self) -> set[str]:
        """Every name and text in it, and in what it calls. It can read no other attribute."""
        texts = [(code.co_names, code.co_consts) for code in self.codes]
        return {part for part in parts_of([self, texts]) if isinstance(part, str)}


@dataclass(frozen=True, eq=False)
class Overloaded(Part):
    """A function for which the user gave numba other code, with `@overload`."""

    function: Part
    overloads: tuple[Function, ...]
    locals: tuple[dict[str, Any], ...]
    """For each of them."""


@dataclass(frozen=True, eq=False)
class Module(Part):
    name: str
    names: dict[str, Any]
    """Only those that are used."""


@dataclass(frozen=True, eq=False)
class Library(Part):
    """A function, class or module of Python, numpy or numba. Its name says all about it."""

    package: str
    name: str
    value: Any
    """None for a module, which cannot be pickled."""


@dataclass(frozen=True, eq=False)
class Array(Part):
    data: bytes
    dtype: Any
    shape: tuple[int, ...] | None
    """None for a single record."""
    kind: type


@dataclass(frozen=True, eq=False)
class Class(Part):
    """A named tuple, an enumeration or an exception. Another process may be unable to import it."""

    name: str
    base: Any
    members: dict[str, Any]
    """A named tuple has its fields here, each with a tuple of its default, if any."""


@dataclass(frozen=True, eq=False)
class Instance(Part):
    of: Class
    content: Any
    """A named tuple's values, or the name of a member of an enumeration."""


@dataclass(frozen=True, eq=False)
class Unseen(Part):
    """Anything else. No digest could tell if it changed, so compiled code must never use it."""

    name: str
    kind: str
    is_named: bool = True
    """Otherwise the name is that of a list, a tuple or an argument that holds it."""

    def __bool__(self) -> bool:
        raise TypeError(f"{self.name} is unknown")


class Thawing:
    """Makes the parts into Python's own objects again. Subclasses make them for numba."""

    def __init__(self) -> None:
        self._classes: dict[Class, Any] = {}

    def __call__(self, part: Any) -> Any:
        match part:
            case Function():
                return self.function(part)
            case Overloaded():
                return self.overloaded(part)
            case Array():
                return self.array(part)
            case list() | tuple():
                return self.sequence(part)
            case Module():
                vars(module := ModuleType(part.name)).update(self._each(part.names))
                return module
            case Library():
                return import_module(part.name) if part.value is None else part.value
            case Class():
                return self._classes.get(part) or self._classes.setdefault(part, self._class(part))
            case Instance(of, str(name)):
                return self(of)[name]
            case Instance(of, values):
                return self(of)(*map(self, values))
        return part

    def function(self, part: Function) -> Callable[..., Any]:
        names, code = self._each(part.names), part.code
        cells = tuple(CellType(names[n]) if n in names else CellType() for n in code.co_freevars)
        defaults = tuple(map(self, part.defaults))
        return FunctionType(code, names | {"__name__": THAWED}, None, defaults, cells)

    def overloaded(self, part: Overloaded) -> Any:
        return self(part.function)

    def array(self, part: Array) -> Any:
        """It is read-only, since a change to it would be in no saved state."""
        import numpy as np

        array = np.ndarray(part.shape or (), part.dtype, part.data)
        return array[()] if part.shape is None else array.view(part.kind)

    def sequence(self, part: list[Any] | tuple[Any, ...]) -> Any:
        return type(part)(map(self, part))

    def _each(self, names: dict[str, Any]) -> dict[str, Any]:
        return {name: self(value) for name, value in names.items()}

    def _class(self, part: Class) -> Any:
        if issubclass(part.base, BaseException):
            return type(part.name, (part.base,), {})
        if part.base is tuple:
            defaults = [self(value) for default in part.members.values() for value in default]
            return namedtuple(part.name, part.members, rename=True, defaults=defaults or None)
        return part.base(part.name, self._each(part.members))
