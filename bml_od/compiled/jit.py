"""How kernel functions are compiled and cached."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from bml_od.compiled.patches import (
    NO_REFERENCE_COUNTS,
    HelperCompiler,
    QuickCompiler,
    compile_for_all_callers,
    use_checked_cache,
)
from bml_od.compiled.patches import passed_whole as passed_whole
from bml_od.messages.errors import require
from bml_od.version import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, **NO_REFERENCE_COUNTS}
_VARIANTS: dict[Hashable, Callable[..., Any]] = {}
_TOKENS: dict[Hashable, object] = {}


def inlined(function: Function) -> Function:
    """A helper that is compiled into its callers. From Python it is still a plain function."""
    register_jitable(forceinline=True, pipeline_class=HelperCompiler, **_OPTIONS)(function)
    compile_for_all_callers(function)
    return function


def compiled(function: Function, **options: Any) -> Function:
    """A way into the kernel from Python: cached on disk, and run without the GIL."""
    # numba notices a change to the function's own file only. It names cache files after the
    # function, so a digest in the name makes a change to anything it imports count too.
    function.__qualname__ += f"_{source_digest(function.__module__)}"
    dispatcher = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    use_checked_cache(dispatcher, function)
    return cast(Function, dispatcher)


def compiled_quickly(function: Function) -> Function:
    """Likewise, but LLVM neither unrolls its loops nor puts them into vectors."""
    return compiled(function, pipeline_class=QuickCompiler)


class Compiling(event.Listener):  # type: ignore[misc]
    """Tells when numba starts to compile something."""

    def __init__(self, tell: Callable[[], object]) -> None:
        self._tell = tell

    def on_start(self, _: Any) -> None:
        self._tell()

    def on_end(self, _: Any) -> None:
        pass


def on_compiling(tell: Callable[[], object]) -> Any:
    """A context."""
    return event.install_listener("numba:compile", Compiling(tell))


def require_compiler() -> None:
    require(
        not numba.config.DISABLE_JIT,
        "NUMBA_DISABLE_JIT is set, but the lattice's vector code runs only compiled; unset it",
    )


def types_of(state: tuple[Any, ...]) -> object:
    """A token that two states share only if compiled code may take the one for the other."""
    return _TOKENS.setdefault(_form_of(state), object())


def _form_of(part: Any) -> Any:
    if isinstance(part, np.ndarray):
        return part.dtype, part.ndim, part.flags.carray  # contiguous, aligned and writable
    return tuple(map(_form_of, part)) if isinstance(part, tuple) else type(part)


def call_variant(function: Any, variant: Hashable, *arguments: Any) -> Any:
    """Call a `compiled` function, whose arguments have the same types whenever `variant` does.

    numba would work the types out at every call. For named tuples that takes as long as 15 steps.
    Nothing checks them here, so `variant` should hold the `types_of` the arguments.
    """
    key = function, variant
    if key not in _VARIANTS:
        _VARIANTS[key] = function.compile(tuple(map(numba.typeof, arguments)))
    return _VARIANTS[key](*arguments)
