"""A function together with all that it reads, as they were at one moment.

This form can be hashed, pickled and compiled, whether or not the function has a source file.
"""

import ast
import dis
import hashlib
import inspect
import marshal
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from pathlib import Path
from textwrap import dedent
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

Chain = tuple[str, ...]
"""A name and the attributes that follow it, as in np.linalg.norm."""

_LIBRARIES = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
# Python chooses these by what else the file holds, so a notebook's cell would differ from a script.
_IMMATERIAL = {"NOP", "RESUME", "PRECALL", "PUSH_NULL", "EXTENDED_ARG", "NOT_TAKEN"}
_ATTRIBUTES = ("LOAD_ATTR", "LOAD_METHOD")


@dataclass(frozen=True)
class Module:
    """Only the part of it that is used."""

    name: str
    names: dict[str, Any]


@dataclass(frozen=True)
class Function:
    bytecode: bytes
    source: str
    """Empty if it has none."""
    defaults: tuple[Any, ...]
    names: dict[str, Any]
    """Its globals, and the variables of the functions around it."""

    @property
    def code(self) -> CodeType:
        code: CodeType = marshal.loads(self.bytecode)
        return code

    @cached_property
    def words(self) -> set[str]:
        """Every name and text in it, and in what it calls. It can read no other attribute."""
        waiting: list[Any] = [part.code for part in self.parts() if isinstance(part, Function)]
        waiting += (part for part in self.parts() if isinstance(part, str | tuple))
        words = set()
        while waiting:
            if isinstance(part := waiting.pop(), CodeType):
                waiting += (*part.co_names, *part.co_consts)
            elif isinstance(part, tuple):
                waiting += part
            elif isinstance(part, str):
                words.add(part)
        return words

    def parts(self) -> Iterator[Any]:
        """Itself, and all that it can reach."""
        waiting: list[Any] = [self]
        while waiting:
            yield (part := waiting.pop())
            waiting += part.names.values() if isinstance(part, Function | Module) else ()


def freeze(function: FunctionType, callers: tuple[FunctionType, ...] = ()) -> Function:
    """A name that is not defined is left out, and so is a function that calls itself."""
    code, defaults = positional(function)
    scope = dict(function.__globals__)
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        scope.pop(name, None)
        with suppress(ValueError):  # it has no value yet
            scope[name] = cell.cell_contents
    return Function(
        bytecode=marshal.dumps(code),
        source=source_of(function),
        defaults=defaults if callers else (),  # a rule's are its parameters
        names=_used(scope, set(_chains(code, code.co_freevars)), (*callers, function)),
    )


def positional(function: FunctionType) -> tuple[CodeType, tuple[Any, ...]]:
    """Its code and defaults, with keyword-only arguments as plain ones, which numba can call."""
    code, defaults = function.__code__, function.__defaults__ or ()
    named = function.__kwdefaults__ or {}
    keywords = code.co_varnames[code.co_argcount :][: code.co_kwonlyargcount]
    if code.co_flags & inspect.CO_VARARGS or named.keys() != {*keywords}:
        return code, defaults
    code = code.replace(co_argcount=code.co_argcount + len(keywords), co_kwonlyargcount=0)
    return code, (*defaults, *map(named.get, keywords))


def source_of(function: FunctionType) -> str:
    try:
        return dedent(inspect.getsource(function.__code__))
    except (OSError, SyntaxError):
        return ""


def instructions(code: CodeType) -> list[dis.Instruction]:
    return [each for each in dis.get_instructions(code) if each.opname not in _IMMATERIAL]


def _chains(code: CodeType, outer: tuple[str, ...]) -> Iterator[Chain]:
    chain: Chain = ()
    for each in instructions(code):
        if chain and each.opname in _ATTRIBUTES:
            chain += (each.argval,)
            continue
        if chain:
            yield chain
        is_outer = each.opname == "LOAD_DEREF" and each.argval in outer
        chain = (each.argval,) if is_outer or each.opname == "LOAD_GLOBAL" else ()
        if isinstance(each.argval, CodeType):
            yield from _chains(each.argval, outer)


def _used(
    scope: Mapping[str, Any], chains: set[Chain], callers: tuple[FunctionType, ...]
) -> dict[str, Any]:
    names: dict[str, Any] = {}
    for name in sorted({chain[0] for chain in chains} & scope.keys()):
        value = undecorated(scope[name])
        if isinstance(value, ModuleType):
            rest = {chain[1:] for chain in chains if chain[0] == name and chain[1:]}
            members = {n: getattr(value, n) for n, *_ in rest if hasattr(value, n)}
            names[name] = Module(value.__name__, _used(members, rest, callers))
        elif not isinstance(value, FunctionType) or _is_a_librarys(value):
            names[name] = _copy_of(value)
        elif value not in callers:
            names[name] = freeze(value, callers)
    return names


def undecorated(value: Any) -> Any:
    """The function under one of numba's decorators, or under a rule's."""
    is_numbas = type(value).__module__.startswith("numba.")
    return getattr(value, "py_func", getattr(value, "__wrapped__", value) if is_numbas else value)


def _is_a_librarys(function: FunctionType) -> bool:
    file = Path(function.__code__.co_filename)
    return file.name.startswith("<frozen") or any(map(file.is_relative_to, _LIBRARIES))


def _copy_of(value: Any) -> Any:
    if type(value) in (list, tuple):  # numba takes no list as a constant, and indexes no mixture
        return tuple(map(float if {*map(type, value)} == {int, float} else _copy_of, value))
    return value.copy() if _is_array(value) else value


def _is_array(value: Any) -> bool:
    return type(value).__name__ == "ndarray"


def thaw(part: Any, wrap: Callable[[Any], Any] = lambda function: function) -> Any:
    """It as it was. `wrap` is applied to each function."""
    if not isinstance(part, Function | Module):
        return part
    names = {name: thaw(value, wrap) for name, value in part.names.items()}
    if isinstance(part, Module):
        vars(module := ModuleType(part.name)).update(names)
        return module
    code = part.code
    cells = tuple(CellType(names[n]) if n in names else CellType() for n in code.co_freevars)
    return wrap(FunctionType(code, names | {"__name__": "rule"}, None, part.defaults, cells))


def digest_of(function: Function) -> str:
    """The Python, a hash by the bytecode, and one by the source. Comments count for nothing."""
    has_source = all(part.source for part in function.parts() if isinstance(part, Function))
    by_code = _hash(function, lambda part: _steps(part.code))
    by_source = _hash(function, lambda part: _bare(part.source)) if has_source else ""
    return "{}.{}-".format(*sys.version_info) + f"{by_code}-{by_source}"


def do_the_same(one: str, other: str) -> bool:
    """By their digests. A file can change after it was run, so its text is the second choice."""
    (python, by_code, by_source), theirs = one.split("-"), other.split("-")
    return by_code == theirs[1] if python == theirs[0] else "" != by_source == theirs[2]


def _hash(function: Function, body_of: Callable[[Function], object]) -> str:
    def described(part: Any) -> object:
        if isinstance(part, Function):
            return body_of(part), described(part.defaults), described(Module("", part.names))
        if isinstance(part, Module):
            return [(name, described(value)) for name, value in part.names.items()]
        if _is_array(part):
            return part.dtype.str, part.shape, hashlib.sha256(part.tobytes()).hexdigest()
        if isinstance(part, tuple):
            return getattr(part, "_fields", ()), list(map(described, part))
        if isinstance(part, type) and issubclass(part, Enum):
            return list(part)
        if isinstance(part, type) and hasattr(part, "_fields"):  # of named tuples
            return part._fields, described(part.__new__.__defaults__)
        return part.__name__ if hasattr(part, "__name__") else part

    return hashlib.sha256(repr(described(function)).encode()).hexdigest()[:12]


def _steps(code: CodeType) -> object:
    def operand(each: dis.Instruction) -> object:
        if each.opcode in dis.hasjrel:
            return sum(other.offset < each.argval for other in listed)
        if each.opname == "KW_NAMES":  # which Python 3.11 does not look up
            return code.co_consts[each.arg or 0]
        if isinstance(each.argval, frozenset):
            return sorted(map(repr, each.argval))
        return _steps(each.argval) if isinstance(each.argval, CodeType) else each.argval

    listed = instructions(code)
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return arguments, [(each.opname.replace("METHOD", "ATTR"), operand(each)) for each in listed]


def _bare(source: str) -> str:
    """Its arguments and statements, in Python's own spelling."""
    try:
        node = ast.parse(source).body[0]
    except SyntaxError:  # a lambda, with part of the line around it
        return source
    if not isinstance(node, ast.FunctionDef):
        return source
    body = node.body[bool(ast.get_docstring(node)) :]
    arguments = (each.arg for each in ast.walk(node.args) if isinstance(each, ast.arg))
    return repr([*arguments, *map(ast.unparse, body)])
