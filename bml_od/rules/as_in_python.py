"""A compiler for rules. Where numba would silently give another answer than Python, it does not.

These are the differences that can be mended or refused. `trial.py` looks for all the others.
"""

import math
import operator
from collections.abc import Callable, Iterator
from enum import Enum
from functools import cache
from typing import Any

import numba
from numba.core import analysis, callconv, cgutils, ir, types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.dispatcher import Dispatcher
from numba.core.errors import UnsupportedError
from numba.core.imputils import impl_ret_borrowed
from numba.core.ir_utils import build_definitions
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.core.untyped_passes import InlineClosureLikes, IRProcessing, MakeFunctionToJitFunction
from numba.extending import intrinsic, overload

from bml_od.rules.memory import MEMORY

Rewrite = Callable[[Any], Iterator[Any]]
"""Given a block of numba's intermediate code, it yields the statements to have instead."""

_WHOLE_POWERS = range(4)  # these are safe, and may serve as an index
_TO_WHOLE = (int, round, math.floor, math.ceil, math.trunc)


class Powers(Enum):
    """Which are floats. Among whole numbers, numba has 2 ** -1 for 0, and lets 2 ** 64 wrap."""

    ALL, OUTER, NONE = range(3)
    """OUTER leaves out those of inner functions and comprehensions."""


class _NoTraps(callconv.NumpyErrorModel):  # type: ignore[misc]
    """No whole number is infinite. So where `//` or `%` divides one by 0, the answer stays NaN."""

    def fp_zero_division(self, builder: Any, exc_args: Any = None, loc: Any = None) -> bool:
        if is_whole := "integer" in str(exc_args):
            self.call_conv.return_stop_iteration(builder)
        return is_whole


callconv.error_models["bml_od"] = _NoTraps
CHECKED = {"error_model": "bml_od", "boundscheck": True}
"""Options for all the code of a rule."""


@cache
def compiler_with(powers: Powers, *more: Rewrite) -> Any:
    """For numba's `pipeline_class`."""

    class Compiler(CompilerBase):  # type: ignore[misc]
        def define_pipelines(self) -> list[Any]:
            self.state.powers, self.state.more_rewrites = powers, more
            pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
            pipeline.add_pass_after(_OuterFunction, IRProcessing)
            pipeline.add_pass_after(_WithInnerFunctions, InlineClosureLikes)
            pipeline.add_pass_after(_PassedFunctions, MakeFunctionToJitFunction)
            pipeline.passes = [
                (_CheckedLowering if each is NativeLowering else each, text)
                for each, text in pipeline.passes
            ]
            pipeline.finalize()
            return [pipeline]

    return Compiler


class _Pass(FunctionPass):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()

    def rewrite(self, state: Any, *rewrites: Rewrite) -> bool:
        for rewrite in rewrites:
            for block in state.func_ir.blocks.values():
                block.body = list(rewrite(block))
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


@register_pass(mutates_CFG=False, analysis_only=False)
class _OuterFunction(_Pass):
    _name = "bml_od_outer_function"

    def run_pass(self, state: Any) -> bool:
        _refuse_unset_variables(state.func_ir.blocks)
        powers = [_with_real_powers] * (state.powers is Powers.OUTER)
        return self.rewrite(state, *powers, *state.more_rewrites)


@register_pass(mutates_CFG=False, analysis_only=False)
class _WithInnerFunctions(_Pass):
    _name = "bml_od_with_inner_functions"

    def run_pass(self, state: Any) -> bool:
        powers = [_with_real_powers] * (state.powers is Powers.ALL)
        return self.rewrite(state, *powers, _with_mended_attributes)


@register_pass(mutates_CFG=False, analysis_only=False)
class _PassedFunctions(_Pass):
    """numba compiles an inner function by itself if it is passed on, and with its usual options."""

    _name = "bml_od_passed_functions"

    def run_pass(self, state: Any) -> bool:
        compiler = compiler_with(Powers.ALL if state.powers is Powers.ALL else Powers.NONE)
        for block in state.func_ir.blocks.values():
            for value in (statement.value for statement in block.find_insts(ir.Assign)):
                is_jitted = isinstance(value, ir.Global) and isinstance(value.value, Dispatcher)
                if is_jitted and not value.value.targetoptions.get("boundscheck"):
                    jit = numba.njit(pipeline_class=compiler, **CHECKED)
                    value.value = jit(value.value.py_func)
        return False


@register_pass(mutates_CFG=True, analysis_only=False)
class _CheckedLowering(NativeLowering):  # type: ignore[misc]
    _name = "bml_od_checked_lowering"

    @property
    def lowering_class(self) -> Any:
        return _CheckedLower


class _CheckedLower(Lower):  # type: ignore[misc]
    """The types are known here, so no other name and no helper can hide what a thing is."""

    def lower_inst(self, inst: Any) -> Any:
        is_a_write = isinstance(inst, ir.SetAttr | ir.SetItem | ir.StaticSetItem)
        if is_a_write and isinstance(self.typeof(inst.target.name), types.Record):
            raise UnsupportedError(f"Sets '{getattr(inst, 'attr', 'a field')}'", inst.loc)
        return super().lower_inst(inst)

    def lower_call(self, result: Any, call: Any) -> Any:
        """Python has no whole number for infinity or NaN. The processor gives the lowest."""
        callee, given = self.typeof(call.func.name), [self.typeof(a.name) for a in call.args]
        converts = isinstance(callee, types.NumberClass) or (
            isinstance(callee, types.Function) and callee.typing_key in _TO_WHOLE
        )
        if converts and isinstance(result, types.Integer) and given[0] in types.real_domain:
            number, limit = self.loadvar(call.args[0].name), 2.0 ** (64 - result.signed)
            is_above = self.builder.fcmp_unordered(">=", number, number.type(limit))
            is_below = self.builder.fcmp_unordered("<", number, number.type(-limit))
            with cgutils.if_unlikely(self.builder, self.builder.or_(is_above, is_below)):
                self.return_exception(OverflowError, loc=self.loc)
        return super().lower_call(result, call)


def _refuse_unset_variables(blocks: dict[int, Any]) -> None:
    """numba would take one for 0."""
    uses = analysis.compute_use_defs(blocks)
    for label, are_set in sorted(_set_on_every_path(blocks, uses.defmap).items()):
        unset = uses.usemap[label] - are_set
        for statement in blocks[label].body:
            for name in (each.name for each in statement.list_vars()):
                if name in unset and name.isidentifier():  # numba's own start with $
                    raise UnsupportedError(f"Unset variable '{name}'", statement.loc)


def _set_on_every_path(blocks: dict[int, Any], set_in: dict[int, set[str]]) -> dict[int, set[str]]:
    """The variables that have a value at the start of each block."""
    known: dict[int, set[str]] = {}
    waiting = [(min(blocks), set[str]())]
    while waiting:
        label, are_set = waiting.pop()
        if label not in known or not known[label] <= are_set:
            known[label] = known.get(label, are_set) & are_set
            onward = blocks[label].terminator.get_targets()
            waiting += ((target, known[label] | set_in[label]) for target in onward)
    return known


def assigned(block: Any, value: Any) -> Any:
    """A statement that gives it to a new variable, its `target`."""
    return ir.Assign(value, block.scope.make_temp(value.loc), value.loc)


def _with_real_powers(block: Any) -> Iterator[Any]:
    constants = {}
    for statement in block.body:
        value: Any = getattr(statement, "value", None)
        if isinstance(value, ir.Const):
            constants[statement.target.name] = value.value
        elif isinstance(value, ir.Global) and value.value is pow:
            value.value = math.pow
        elif _is_a_power(value) and constants.get(value.rhs.name) not in _WHOLE_POWERS:
            one = assigned(block, ir.Const(1.0, value.loc))
            base = assigned(block, ir.Expr.binop(operator.mul, value.lhs, one.target, value.loc))
            value.lhs = base.target
            yield from (one, base)
        yield statement


def _is_a_power(value: Any) -> bool:
    is_arithmetic = isinstance(value, ir.Expr) and value.op in ("binop", "inplace_binop")
    return is_arithmetic and value.fn in (operator.pow, operator.ipow)


def _with_mended_attributes(block: Any) -> Iterator[Any]:
    for statement in block.body:
        value: Any = getattr(statement, "value", None)
        if isinstance(value, ir.Expr) and value.op == "getattr" and value.attr in _MENDED:
            mended = ir.Global(value.attr, _MENDED[value.attr], value.loc)
            yield (function := assigned(block, mended))
            statement.value = ir.Expr.call(function.target, [value.value], (), value.loc)
        yield statement


def _flat(owner: Any) -> Any:
    return owner.flat


@overload(_flat, strict=False)  # type: ignore[untyped-decorator]
def _compiled_flat(owner: Any) -> Any:
    """numba checks no index into an array's `flat`."""
    return (lambda owner: owner.ravel()) if isinstance(owner, types.Array) else _flat


def _memory(owner: Any) -> Any:
    return owner.memory


@overload(_memory, strict=False)  # type: ignore[untyped-decorator]
def _compiled_memory(owner: Any) -> Any:
    """An array inside a record has a type of its own, which much of numba cannot handle."""
    return lambda owner: _unnested(owner.memory)


@intrinsic  # type: ignore[untyped-decorator]
def _unnested(typing_context: Any, kind: Any) -> Any:
    plain = types.Array(kind.dtype, kind.ndim, "C") if isinstance(kind, types.NestedArray) else kind
    return plain(kind), lambda c, builder, _, args: impl_ret_borrowed(c, builder, plain, args[0])


_MENDED = {"flat": _flat, MEMORY: _memory}
