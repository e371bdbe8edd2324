"""Calling compiled code by its address, so that the caller is compiled without it."""

from collections.abc import Hashable
from typing import Any

import numba
import numpy as np
from numba.core import callconv, cgutils, types
from numba.extending import intrinsic

from bml_od.compiled.jit import inlined, types_of

RETURNED, STOPPED = 0, callconv.RETCODE_STOPIT.constant
"""How a call ended. Any other status is an error."""

_ADDRESSES: dict[Any, int] = {}


def address_in(function: Any, kinds: tuple[Any, ...]) -> int:
    """Of a numba function's code for arguments of these types. `call_at` drops its result."""
    function.compile(kinds)
    compiled = function.overloads[kinds]
    assert compiled.signature.return_type in (types.none, types.boolean)
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def address_of(function: Any, state: tuple[Any, ...], numbers: int) -> int:
    """For a function of `lend(state)` and so many whole numbers."""
    if (key := (function, types_of(state))) not in _ADDRESSES:
        kinds = types.CPointer(numba.typeof(state)), *[types.int64] * numbers
        _ADDRESSES[key] = address_in(function, kinds)
    return _ADDRESSES[key]


def address_for(function: Any, variant: Hashable, *arguments: Any) -> int:
    """For a function of arguments like these. `variant` is as in `call_variant`."""
    if (key := (function, variant)) not in _ADDRESSES:
        _ADDRESSES[key] = address_in(function, tuple(map(numba.typeof, arguments)))
    return _ADDRESSES[key]


@intrinsic  # type: ignore[untyped-decorator]
def lend(typing_context: Any, state: Any) -> Any:
    """`lend(state)`: a pointer to it, until the caller returns. Copying it in each call is slow."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        place = cgutils.alloca_once(builder, context.get_data_type(state))
        context.pack_value(builder, state, operands[0], place)
        return place

    return types.CPointer(state)(state), emit


@intrinsic  # type: ignore[untyped-decorator]
def borrow(typing_context: Any, lent: Any) -> Any:
    """`borrow(lent)`: what it points to."""
    return lent.dtype(lent), lambda c, builder, _, args: c.unpack_value(
        builder, lent.dtype, args[0]
    )


@intrinsic  # type: ignore[untyped-decorator]
def call_at(typing_context: Any, address: Any, arguments: Any) -> Any:
    """`call_at(address, (a, b, …))` gives a status. Nothing checks the types of the arguments."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        convention, kinds = context.call_conv, list(arguments)
        kind = convention.get_function_type(types.none, kinds)
        values = [builder.extract_value(operands[1], at) for at in range(len(kinds))]
        callee = builder.inttoptr(operands[0], kind.as_pointer())
        status, _ = convention.call_function(builder, callee, types.none, kinds, values)
        return builder.select(status.is_ok, status.code.type(RETURNED), status.code)

    return types.int32(types.int64, arguments), emit


@inlined
def ask(call: Any, questions: Any, askers: Any, count: int) -> None:
    """Have a user's rule answer so many questions. `rules/compiling.py` is the other side."""
    first = np.int64(0)
    while True:
        status = call_at(call["address"], (questions, askers, first, np.int64(count), call))
        if status != STOPPED:
            call["has_failed"] = status != RETURNED
            return
        first = call["at"] + 1


@inlined
def ask_with_memory(call: Any, questions: Any, count: int, memory: Any) -> None:
    """Likewise, for a rule that may keep numbers. `memory` has them asker by asker, or is empty."""
    remembering = count if len(memory) else 0
    for at in range(remembering):
        own = questions[at]["memory"]
        for index in range(len(own)):
            own[index] = memory[np.int64(questions[at]["_asker"]) * len(own) + index]
    ask(call, questions, questions, count)
    for at in range(remembering):
        own = questions[at]["memory"]
        for index in range(len(own)):
            memory[np.int64(questions[at]["_asker"]) * len(own) + index] = own[index]
