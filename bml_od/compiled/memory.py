"""What numpy and numba have no word for: aligned arrays, prefetching, the stack and atomics."""

import os
from ctypes import addressof, c_char
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic
from numpy.typing import NDArray

CACHE_LINE = 64


def aligned_zeros(count: int, dtype: Any = np.uint32) -> NDArray[Any]:
    """They start on a cache line, so that no vector and no record straddles two."""
    spare = np.zeros(count * np.dtype(dtype).itemsize + CACHE_LINE, np.uint8)
    return np.ndarray(count, dtype, spare, -addressof(c_char.from_buffer(spare.data)) % CACHE_LINE)


def own_copy(state: Any) -> Any:
    """Of an array, or of those in tuples: plain, writable and on a cache line.

    An array that was unpickled may be none of these. joblib, for one, maps large ones read-only.
    """

    def copy_of(part: Any) -> Any:
        if isinstance(part, np.ndarray):
            copy = aligned_zeros(part.size, part.dtype).reshape(part.shape)
            copy[...] = part
            return copy
        if isinstance(part, tuple) and id(part) not in copies:  # what was shared stays shared
            copies[id(part)] = getattr(part, "_make", tuple)(map(copy_of, part))
        return copies.get(id(part), part)

    copies: dict[int, Any] = {}
    return copy_of(state)


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """`prefetch(array, index)`: start to fetch that item. Any index is harmless."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        data = context.make_array(array)(context, builder, operands[0]).data
        emit_prefetch(builder, builder.gep(data, [operands[1]]))
        return context.get_dummy_value()

    return types.void(array, types.intp), emit


def emit_prefetch(builder: Any, pointer: Any) -> None:
    address = builder.bitcast(pointer, cgutils.voidptr_t)
    to_write, nearest_cache, as_data = map(cgutils.int32_t, (1, 3, 1))
    call(builder, "llvm.prefetch.p0", ir.VoidType(), address, to_write, nearest_cache, as_data)


@intrinsic  # type: ignore[untyped-decorator]
def bits_from(typing_context: Any, words: Any, bit: Any) -> Any:
    """`bits_from(words, bit)`: at least 56 bits of a bitmap, which must have two spare words."""
    kind = types.Array(types.uint32, 1, "C", readonly=True)

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        array, at = context.make_array(kind)(context, builder, operands[0]), operands[1]
        if context.enable_boundscheck:
            for word in (at, builder.add(at, at.type(64))):
                cgutils.do_boundscheck(
                    context, builder, builder.ashr(word, at.type(5)), array.nitems
                )
        data = builder.bitcast(array.data, cgutils.voidptr_t)
        byte = builder.gep(data, [builder.lshr(at, at.type(3))])
        start = builder.bitcast(byte, at.type.as_pointer())
        return builder.lshr(builder.load(start, align=1), builder.and_(at, at.type(7)))

    return types.int64(kind, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def scratch(typing_context: Any, count: Any, dtype: Any) -> Any:
    """`scratch(constant, dtype)`: an array on the stack, for the calling function's own use."""
    kind = types.Array(dtype.dtype, 1, "C")

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        data = cgutils.alloca_once(builder, context.get_data_type(kind.dtype), count.literal_value)
        data.align = CACHE_LINE
        return _array_at(context, builder, kind, data, operands[0])

    return (kind(count, dtype), emit) if isinstance(count, types.IntegerLiteral) else None


@intrinsic  # type: ignore[untyped-decorator]
def words_of(typing_context: Any, records: Any, first: Any) -> Any:
    """`words_of(records, first)`: records.view(np.uint32)[first:], which is slow to compile."""
    kind = types.Array(types.uint32, 1, "C")

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        whole = context.make_array(records)(context, builder, operands[0])
        data = builder.gep(builder.bitcast(whole.data, cgutils.int32_t.as_pointer()), operands[1:])
        count = builder.mul(
            whole.nitems,
            cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(records.dtype))),
        )
        count = builder.sub(builder.lshr(count, count.type(2)), operands[1])
        return _array_at(context, builder, kind, data, count)

    return kind(records, types.intp), emit


def _array_at(context: Any, builder: Any, kind: Any, data: Any, count: Any) -> Any:
    size = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    layout = {"shape": [count], "strides": [size], "itemsize": size, "meminfo": None}
    array = context.make_array(kind)(context, builder)
    return context.populate_array(array, data=data, **layout)._getvalue()


@intrinsic  # type: ignore[untyped-decorator]
def swap_if(typing_context: Any, array: Any, expected: Any, new: Any) -> Any:
    """`swap_if(array, expected, new)`: atomically, its first item. Returns what that was.

    A thread that sees the new value also sees all that was written before it.
    """

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        first = context.make_array(array)(context, builder, operands[0]).data
        return builder.extract_value(builder.cmpxchg(first, *operands[1:], "seq_cst"), 0)

    return types.int64(array, types.int64, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def either(typing_context: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """`either(condition, a, b)`: a if condition else b, with no branch to mispredict."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        chosen = builder.select(*operands)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    kind = typing_context.unify_types(if_true, if_false)
    return kind(types.boolean, kind, kind), emit


@intrinsic  # type: ignore[untyped-decorator]
def count_bits(typing_context: Any, number: Any) -> Any:
    """`count_bits(number)`: how many of them are 1."""
    return types.int64(types.int64), lambda _, builder, __, operands: builder.ctpop(operands[0])


@intrinsic  # type: ignore[untyped-decorator]
def give_way(typing_context: Any) -> Any:
    """`give_way()`: let another thread have this core, if one waits for it."""
    name = "SwitchToThread" if os.name == "nt" else "sched_yield"
    return types.int32(), lambda _, builder, *__: call(builder, name, cgutils.int32_t)


def call(builder: Any, name: str, returns: Any, *operands: Any) -> Any:
    """Emit a call of one of LLVM's or the system's functions."""
    kind = ir.FunctionType(returns, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)
