"""A kernel's state by reference: named tuples of arrays, which compiled code sees as pointers.

numba copies a tuple of arrays into every helper, and wraps every index around. That is slow to
compile and slow to run. With `by_reference`, the same source differs from numpy in three ways:

- An index must not be negative.
- Every whole number is read as a signed one of 64 bits.
- An array has only items and `len`. `as_array` gives all the rest.

This leans on numba's internals, as `patches.py` does.
"""

import hashlib
import operator
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic
from numba.core.typeconv import Conversion
from numba.core.typing import signature
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer,
    infer_getattr,
    infer_global,
)
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
    typeof_impl,
    unbox,
)

from bml_od.compiled.memory import emit_prefetch

Class = TypeVar("Class", bound=type)


class _Reference(types.Type):  # type: ignore[misc]
    """Points to data of one of numba's own types."""

    def __init__(self, target: Any) -> None:
        self.target = target
        # A target's own name spells out all that it holds, which would slow the compiler.
        label = getattr(target, "instance_class", type(target)).__name__
        super().__init__(f"{label}_{hashlib.sha256(str(target).encode()).hexdigest()[:12]}")


class _TupleReference(_Reference):
    pass


class _ArrayReference(_Reference):
    def can_convert_to(self, context: Any, other: Any) -> Any:
        fits = isinstance(other, types.Array) and context.can_convert(self.target, other)
        return Conversion.safe if fits else None


class _RecordReference(_Reference):
    pass


for _kind in (_TupleReference, _ArrayReference, _RecordReference):
    register_model(_kind)(
        lambda manager, kind: models.PrimitiveModel(
            manager, kind, manager.lookup(kind.target).get_data_type().as_pointer()
        )
    )


def by_reference(cls: Class) -> Class:
    """For a named tuple of numbers, contiguous arrays and other named tuples."""
    typeof_impl.register(cls)(lambda value, _: _TupleReference(_stored(value)))
    return cls


def _stored(value: Any) -> Any:
    if hasattr(value, "_fields"):
        return types.NamedTuple(list(map(_stored, value)), type(value))
    kind = numba.typeof(value)
    assert getattr(kind, "layout", "C") == "C"
    return kind


@unbox(_TupleReference)  # type: ignore[untyped-decorator]
def _copy_to_the_stack(kind: Any, value: Any, c: Any) -> Any:
    def copy(kind: Any, value: Any, place: Any) -> None:
        if isinstance(kind, types.NamedTuple):
            for at, member in enumerate(kind):
                part = cgutils.gep_inbounds(c.builder, place, 0, at)
                copy(member, c.pyapi.tuple_getitem(value, at), part)
        elif isinstance(kind, types.Array):
            c.pyapi.numba_array_adaptor(value, c.builder.bitcast(place, cgutils.voidptr_t))
        else:
            c.context.pack_value(c.builder, kind, c.unbox(kind, value).value, place)

    place = cgutils.alloca_once(c.builder, c.context.get_data_type(kind.target))
    copy(kind.target, value, place)
    return NativeValue(place)


def _seen_as(kind: Any) -> Any:
    if isinstance(kind, types.NamedTuple):
        return _TupleReference(kind)
    if isinstance(kind, types.Array):
        return _ArrayReference(kind)
    if isinstance(kind, types.Record):
        return _RecordReference(kind)
    return types.int64 if isinstance(kind, types.Integer) else kind


def _read(context: Any, builder: Any, kind: Any, place: Any, owner: str | None) -> Any:
    seen = _seen_as(kind)
    if isinstance(seen, _Reference):
        return place
    stored = _load(builder, place, owner)
    return context.cast(
        builder, context.data_model_manager[kind].from_data(builder, stored), kind, seen
    )


def _write(context: Any, builder: Any, value: Any, kind: Any, place: Any, owner: str) -> None:
    if isinstance(kind, types.Record):
        cgutils.raw_memcpy(builder, place, value, cgutils.intp_t(1), kind.size)
        return
    narrow = context.cast(builder, value, _seen_as(kind), kind)
    _mark(builder.store(context.data_model_manager[kind].as_data(builder, narrow), place), owner)


def _load(builder: Any, place: Any, owner: str | None = None) -> Any:
    """With no `owner`, it is part of a tuple, and so cannot change."""
    value = builder.load(place)
    if owner:
        _mark(value, owner)
    else:
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _mark(access: Any, owner: str) -> None:
    """Tells LLVM that accesses with different owners never touch the same memory."""
    node, zero = access.module.add_metadata, ir.IntType(64)(0)
    kind = node([owner, node(["bml_od"]), zero])
    access.set_metadata("tbaa", node([kind, kind, zero]))


@infer_getattr
class _Members(AttributeTemplate):  # type: ignore[misc]
    key = _TupleReference

    def generic_resolve(self, kind: Any, name: str) -> Any:
        members = kind.target
        return _seen_as(members[members.fields.index(name)]) if name in members.fields else None


@lower_getattr_generic(_TupleReference)  # type: ignore[untyped-decorator]
def _get_member(context: Any, builder: Any, kind: Any, value: Any, name: str) -> Any:
    at = kind.target.fields.index(name)
    return _read(
        context, builder, kind.target[at], cgutils.gep_inbounds(builder, value, 0, at), None
    )


def _part_of(context: Any, builder: Any, kind: Any, array: Any, name: str, *within: int) -> Any:
    at = context.data_model_manager[kind.target].get_field_position(name)
    return _load(builder, cgutils.gep_inbounds(builder, array, 0, at, *within))


def _item(
    context: Any, builder: Any, called: Any, operands: Any, is_checked: bool = True
) -> tuple[Any, Any, str]:
    """Its type, its place and its owner."""
    (kind, *_), (array, index, *_) = called.args, operands
    indices = cgutils.unpack_tuple(builder, index) if kind.target.ndim > 1 else [index]
    offset = None
    for axis, at in enumerate(indices):
        length = _part_of(context, builder, kind, array, "shape", axis)
        if is_checked and context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, at, length)
        offset = builder.add(builder.mul(offset, length), at) if axis else at
    data = _part_of(context, builder, kind, array, "data")
    return kind.target.dtype, builder.gep(data, [offset]), str(kind.target.dtype)


def _field(context: Any, builder: Any, called: Any, operands: Any) -> tuple[Any, Any, str]:
    """Likewise."""
    record, (start, name, *_) = called.args[0].target, operands
    kind = record.typeof(name)
    place = cgutils.get_record_member(
        builder, start, record.offset(name), context.get_data_type(kind)
    )
    return kind, place, f"{name} of {' '.join(record.fields)}"


def _item_types(array: Any, _: Any) -> tuple[Any, Any]:
    ndim = array.target.ndim
    return types.UniTuple(types.int64, ndim) if ndim > 1 else types.int64, array.target.dtype


def _field_types(record: Any, name: Any) -> tuple[Any, Any]:
    return types.literal(name), record.target.typeof(name)


def _define_access(kind: type, get: Any, put: Any, types_in: Any, locate: Any) -> None:
    """`types_in` gives the types of the index and of what is stored. `locate` finds that."""

    class Access(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, _: Any) -> Any:
            if not isinstance(arguments[0], kind):
                return None
            index, stored = types_in(*arguments[:2])
            if len(arguments) == 2:
                return signature(_seen_as(stored), arguments[0], index)
            return types.none(arguments[0], index, _seen_as(stored))

    for key in (get, put):
        template = infer(type("Access", (Access,), {"key": key}))
        if callable(key):
            infer_global(key, types.Function(template))

    @lower_builtin(get, kind, types.Any)  # type: ignore[untyped-decorator]
    def read(context: Any, builder: Any, called: Any, operands: Any) -> Any:
        return _read(context, builder, *locate(context, builder, called, operands))

    @lower_builtin(put, kind, types.Any, types.Any)  # type: ignore[untyped-decorator]
    def write(context: Any, builder: Any, called: Any, operands: Any) -> Any:
        _write(context, builder, operands[2], *locate(context, builder, called, operands))
        return context.get_dummy_value()


_define_access(_ArrayReference, operator.getitem, operator.setitem, _item_types, _item)
_define_access(_RecordReference, "static_getitem", "static_setitem", _field_types, _field)
type_callable(len)(lambda _: lambda a: types.int64 if isinstance(a, _ArrayReference) else None)


@lower_builtin(len, _ArrayReference)  # type: ignore[untyped-decorator]
def _length(context: Any, builder: Any, called: Any, operands: Any) -> Any:
    return _part_of(context, builder, called.args[0], operands[0], "shape", 0)


@lower_cast(_ArrayReference, types.Array)  # type: ignore[untyped-decorator]
def _to_array(context: Any, builder: Any, kind: Any, _: Any, array: Any) -> Any:
    return _load(builder, array)


@intrinsic  # type: ignore[untyped-decorator]
def as_array(typing_context: Any, array: Any) -> Any:
    """`as_array(array)`: as numba's own type."""
    return signature(array.target, array), lambda _, builder, __, operands: _load(
        builder, operands[0]
    )


@intrinsic  # type: ignore[untyped-decorator]
def fetch_ahead(typing_context: Any, array: Any, index: Any) -> Any:
    """`fetch_ahead(array, index)`: start to fetch that item. Any index is harmless."""

    def emit(context: Any, builder: Any, called: Any, operands: Any) -> Any:
        emit_prefetch(builder, _item(context, builder, called, operands, is_checked=False)[1])
        return context.get_dummy_value()

    return types.none(array, _item_types(array, index)[0]), emit
