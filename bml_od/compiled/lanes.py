"""The 32-bit words of one SIMD register, as a numba type: 16 with AVX-512, and otherwise 8.

LLVM's loop vectoriser gives up on the crossing rules, so the kernel spells its vectors out.
LLVM maps them to whatever the processor has. `Lanes` take `& | ^ + - * << >> ~`. A *mask* is a
`Lanes` whose words are all ones (true) or all zeros (false).
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import cgutils, codegen, config, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from bml_od.compiled.jit import inlined
from bml_od.compiled.memory import call

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
_HAS_AVX512 = "+avx512f" in _FEATURES
LANES = 16 if _HAS_AVX512 else 8
"""No result depends on it."""
TRUE = 0xFFFF_FFFF

Words: TypeAlias = NDArray[np.uint32]
Lanes: TypeAlias = Any
"""Exists in compiled code only."""

_VECTOR = ir.VectorType(ir.IntType(32), LANES)
_ZEROS = ir.Constant(_VECTOR, None)
_WORDS = types.Array(types.uint32, 1, "C", readonly=True)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
_PAIRS = types.UniTuple(_LANES, 2)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _instruction(signature: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Turn `emit(context, builder, *operands)` into a function that compiled code can call."""

    def define(emit: Callable[..., Any]) -> Any:
        typed = signature, lambda context, builder, _, operands: emit(context, builder, *operands)
        by_arity = [
            lambda _: typed,
            lambda _, a: typed,
            lambda _, a, b: typed,
            lambda _, a, b, c: typed,
        ]
        return intrinsic(by_arity[len(signature.args)])

    return define


def _address(context: Any, builder: Any, words: Any, start: Any, count: int = 1) -> Any:
    """Of one word, or of a vector."""
    array = context.make_array(_WORDS)(context, builder, words)
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(count - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    address = builder.gep(array.data, [start])
    return builder.bitcast(address, _VECTOR.as_pointer()) if count == LANES else address


def _map(builder: Any, function: Callable[[Any], Any], lanes: Any) -> Any:
    result = _ZEROS
    for lane in map(cgutils.int32_t, range(LANES)):
        result = builder.insert_element(
            result, function(builder.extract_element(lanes, lane)), lane
        )
    return result


@_instruction(_LANES(_WORDS, types.intp))
def load(context: Any, builder: Any, words: Any, start: Any) -> Any:
    """`load(words, start)`: words[start : start + LANES]."""
    return builder.load(_address(context, builder, words, start, LANES), align=4)


@_instruction(_LANES(_WORDS, _LANES))
def gather(context: Any, builder: Any, words: Any, indices: Any) -> Any:
    """`gather(words, indices)`: words[indices], lane by lane."""

    def fetch(index: Any) -> Any:
        return builder.load(_address(context, builder, words, builder.zext(index, cgutils.intp_t)))

    return _map(builder, fetch, indices)


@_instruction(_PAIRS(_WORDS, _LANES))
def gather_pairs(context: Any, builder: Any, words: Any, indices: Any) -> Any:
    """`gather_pairs(words, indices)`: words[indices] and words[indices + 1], with one read each."""
    half = ir.VectorType(ir.IntType(64), LANES // 2)
    halves = [ir.Constant(half, None)] * 2
    for lane in range(LANES):
        index = builder.zext(
            builder.extract_element(indices, cgutils.int32_t(lane)), cgutils.intp_t
        )
        address = _address(context, builder, words, index, 2)
        pair = builder.load(builder.bitcast(address, half.element.as_pointer()), align=4)
        side, place = divmod(lane, half.count)
        halves[side] = builder.insert_element(halves[side], pair, cgutils.int32_t(place))
    pairs = [builder.bitcast(each, _VECTOR) for each in halves]
    return _regrouped(builder, pairs, np.arange(2 * LANES).reshape(LANES, 2).T)


@_instruction(_PAIRS(_LANES, _LANES))
def interleaved(context: Any, builder: Any, a: Any, b: Any) -> Any:
    """`interleaved(a, b)`: a[0], b[0], a[1], b[1] and so on, as two vectors."""
    return _regrouped(builder, [a, b], np.arange(2 * LANES).reshape(2, LANES).T)


def _regrouped(builder: Any, vectors: list[Any], order: NDArray[Any]) -> Any:
    """The words of two vectors in another order."""
    picks = (ir.Constant(_VECTOR, each) for each in order.reshape(2, LANES).tolist())
    return cgutils.pack_array(builder, [builder.shuffle_vector(*vectors, each) for each in picks])


@_instruction(_LANES(_WORDS, _LANES))
def gather_bits(context: Any, builder: Any, words: Any, indices: Any) -> Any:
    """`gather_bits(words, indices)`: at least 25 bits of a bitmap, from each of these bits on."""
    data = builder.bitcast(_address(context, builder, words, cgutils.intp_t(0)), cgutils.voidptr_t)

    def fetch(byte: Any) -> Any:
        address = builder.gep(data, [builder.zext(byte, cgutils.intp_t)])
        return builder.load(builder.bitcast(address, cgutils.int32_t.as_pointer()), align=1)

    three, seven = (ir.Constant(_VECTOR, [number] * LANES) for number in (3, 7))
    fetched = _map(builder, fetch, builder.lshr(indices, three))
    return builder.lshr(fetched, builder.and_(indices, seven))


@_instruction(types.void(_WORDS, types.intp, _LANES))
def store(context: Any, builder: Any, words: Any, start: Any, lanes: Any) -> Any:
    """`store(words, start, lanes)`: words[start : start + LANES] = lanes."""
    builder.store(lanes, _address(context, builder, words, start, LANES), align=4)
    return context.get_dummy_value()


@_instruction(_LANES(types.int64))
def splat(context: Any, builder: Any, number: Any) -> Any:
    """`splat(number)`: its low 32 bits in every lane. -1 gives a true mask."""
    word = builder.trunc(number, _VECTOR.element)
    return builder.shuffle_vector(
        builder.insert_element(_ZEROS, word, word.type(0)), _ZEROS, _ZEROS
    )


@_instruction(_LANES(_LANES))
def is_zero(context: Any, builder: Any, lanes: Any) -> Any:
    """`is_zero(lanes)`: the mask of the lanes that hold 0."""
    return builder.sext(builder.icmp_unsigned("==", lanes, _ZEROS), _VECTOR)


@_instruction(_LANES(_LANES, _LANES))
def less(context: Any, builder: Any, a: Any, b: Any) -> Any:
    """`less(a, b)`: the mask of the lanes where a < b, as signed numbers."""
    return builder.sext(builder.icmp_signed("<", a, b), _VECTOR)


@_instruction(types.int64(_LANES))
def nonzero_bits(context: Any, builder: Any, lanes: Any) -> Any:
    """`nonzero_bits(lanes)`: a number whose bit i says that lane i is not 0."""
    return builder.zext(_bits(builder, lanes), ir.IntType(64))


def _bits(builder: Any, lanes: Any) -> Any:
    return builder.bitcast(builder.icmp_unsigned("!=", lanes, _ZEROS), ir.IntType(LANES))


def _define_operator(python_operator: Any, llvm_name: str) -> None:
    """As one instruction. An overload would be a function, which takes far longer to compile."""
    if python_operator is operator.invert:
        type_callable(python_operator)(lambda _: lambda a: _LANES if a == _LANES else None)
    else:
        type_callable(python_operator)(lambda _: lambda a, b: _LANES if a == b == _LANES else None)
    lower_builtin(python_operator, types.VarArg(_LanesType))(
        lambda _, builder, __, operands: getattr(builder, llvm_name)(*operands)
    )


_define_operator(operator.and_, "and_")
_define_operator(operator.or_, "or_")
_define_operator(operator.xor, "xor")
_define_operator(operator.add, "add")
_define_operator(operator.sub, "sub")
_define_operator(operator.mul, "mul")
_define_operator(operator.lshift, "shl")
_define_operator(operator.rshift, "lshr")
_define_operator(operator.invert, "not_")


@inlined
def select(mask: Lanes, if_true: Lanes, if_false: Lanes) -> Lanes:
    return if_true & mask | if_false & ~mask


@inlined
def lowest_bit(lanes: Lanes) -> Lanes:
    return lanes & (splat(0) - lanes)


@_instruction(_LANES(_LANES))
def position_of_bit(context: Any, builder: Any, lanes: Any) -> Any:
    """`position_of_bit(lanes)`: n where a lane holds 2ⁿ. That is its exponent as a float."""
    floats = builder.sitofp(lanes, ir.VectorType(ir.FloatType(), LANES))
    mantissa, bias = (ir.Constant(_VECTOR, [number] * LANES) for number in (23, 127))
    return builder.sub(builder.lshr(builder.bitcast(floats, _VECTOR), mantissa), bias)


@_instruction(types.int64(_LANES))
def count_nonzero(context: Any, builder: Any, lanes: Any) -> Any:
    return builder.zext(builder.ctpop(_bits(builder, lanes)), ir.IntType(64))


@_instruction(_LANES(_LANES, _LANES))
def packed(context: Any, builder: Any, lanes: Any, chosen: Any) -> Any:
    """`packed(lanes, chosen)`: first the lanes where `chosen` is not 0, and then anything."""
    if _HAS_AVX512:
        mask = builder.icmp_unsigned("!=", chosen, _ZEROS)
        return call(builder, "llvm.x86.avx512.mask.compress.v16i32", _VECTOR, lanes, lanes, mask)
    is_set = np.arange(1 << LANES)[:, None] >> np.arange(LANES) & 1
    orders = np.argsort(-is_set, kind="stable").astype(np.uint32).ravel()
    table = context.make_constant_array(builder, _WORDS, orders)
    row = builder.mul(builder.zext(_bits(builder, chosen), cgutils.intp_t), cgutils.intp_t(LANES))
    return _shuffle(
        builder, lanes, builder.load(_address(context, builder, table, row, LANES), align=4)
    )


@_instruction(_LANES(_LANES, _LANES))
def look_up(context: Any, builder: Any, table: Any, indices: Any) -> Any:
    """`look_up(table, indices)`: table[indices], lane by lane."""
    return _shuffle(builder, table, indices)


def _shuffle(builder: Any, lanes: Any, order: Any) -> Any:
    if "+avx2" in _FEATURES and LANES == 8:  # where LLVM would go lane by lane
        # An empty instruction hides how the lanes were made, or LLVM would shuffle each part.
        whole = builder.asm(ir.FunctionType(_VECTOR, [_VECTOR]), "", "=x,0", [lanes], False)
        return call(builder, "llvm.x86.avx2.permd", _VECTOR, whole, order)
    return _map(builder, lambda index: builder.extract_element(lanes, index), order)


@_instruction(types.void())
def keep_rolled(context: Any, builder: Any) -> Any:
    """`keep_rolled()`: LLVM will not unroll the loop that this is in. It emits no code.

    An unrolled loop has a second one for its last rounds. If the rounds are few and their number
    depends on chance, the processor mispredicts both.
    """
    builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], True).attributes.add("convergent")
    return context.get_dummy_value()


_LANE_NUMBERS = np.arange(LANES, dtype=np.uint32)


@inlined
def counting_from(first: int) -> Lanes:
    return splat(first) + load(_LANE_NUMBERS, 0)
