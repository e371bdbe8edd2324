"""Many calls of compiled functions in one, with arguments that are unpacked from Python only once.

Unpacking a kernel's state takes longer than a few steps of a small city.
"""

from collections.abc import Hashable
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from bml_od.compiled.callbacks import address_in, call_at
from bml_od.compiled.jit import call_variant, compiled_quickly

_FUNCTIONS: dict[Hashable, tuple[int, int]] = {}
"""The address of each, and the words that its state takes."""


class Calls:
    """A row of calls `function(state, number)`. The addresses are valid only in this process."""

    def __init__(self, count: int) -> None:
        self._addresses = np.zeros((count, 2), np.int64)
        self._kept_alive: list[Any] = [None] * count

    def prepare(self, at: int, function: Any, variant: Hashable, state: tuple[Any, ...]) -> None:
        """`variant` is as in `call_variant`.

        The function must `borrow` the state, unless that is of a class `by_reference`.
        """
        if (key := (function, variant)) not in _FUNCTIONS:
            kind = numba.typeof(state)
            pointer = types.CPointer(kind) if isinstance(kind, types.BaseTuple) else kind
            size = call_variant(_unpack, key, state, np.empty(0, np.int64))
            _FUNCTIONS[key] = address_in(function, (pointer, types.int64)), size
        address, size = _FUNCTIONS[key]
        call_variant(_unpack, key, state, unpacked := np.empty(size, np.int64))
        self._addresses[at] = address, unpacked.ctypes.data
        self._kept_alive[at] = state, unpacked

    def make(self, first: int, stop: int, number: int) -> None:
        """All of these must have been prepared."""
        if _call_each(self._addresses, first, stop, number):
            raise RuntimeError("compiled code has failed")


@compiled_quickly
def _call_each(addresses: NDArray[np.int64], first: int, stop: int, number: int) -> int:
    """Returns 0 unless one fails, as when bounds are checked."""
    status = 0
    for at in range(first, stop):
        status |= call_at(addresses[at, 0], (addresses[at, 1], number))
    return status


@compiled_quickly
def _unpack(state: tuple[Any, ...], words: NDArray[np.int64]) -> int:
    """Into the words, if it fits. Returns how many it takes."""
    return int(_store(state, words))


@intrinsic  # type: ignore[untyped-decorator]
def _store(typing_context: Any, state: Any, words: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        value, array = operands[0], context.make_array(words)(context, builder, operands[1])
        is_by_value = isinstance(state, types.BaseTuple)
        layout = context.get_data_type(state if is_by_value else state.target)
        size = cgutils.intp_t(-(-context.get_abi_sizeof(layout) // 8))
        with builder.if_then(builder.icmp_signed("<=", size, array.nitems)):
            place = builder.bitcast(array.data, layout.as_pointer())
            if is_by_value:
                context.pack_value(builder, state, value, place)
            else:
                cgutils.memcpy(builder, place, value, size.type(1))
        return size

    return types.intp(state, words), emit
