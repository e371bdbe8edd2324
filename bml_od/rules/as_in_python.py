"""A compiler for rules. Where numba would silently give another answer than Python, it does not."""

import math
import operator
from collections.abc import Iterator
from typing import Any

from numba.core import analysis, ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.errors import UnsupportedError
from numba.core.untyped_passes import IRProcessing

_WHOLE_POWERS = range(4)  # these are safe, and may serve as an index


class Compiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_AsInPython, IRProcessing)
        passes.finalize()
        return [passes]


@register_pass(mutates_CFG=False, analysis_only=False)
class _AsInPython(FunctionPass):  # type: ignore[misc]
    _name = "bml_od_as_in_python"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        _refuse_unset_variables(blocks)
        for block in blocks.values():
            block.body = list(_with_real_powers(block))
        return True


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


def _with_real_powers(block: Any) -> Iterator[Any]:
    """Its statements. Among whole numbers, numba has 2 ** -1 for 0, and lets 2 ** 64 wrap round."""

    def assign(value: Any) -> Any:
        return ir.Assign(value, block.scope.make_temp(value.loc), value.loc)

    constants = {}
    for statement in block.body:
        value: Any = getattr(statement, "value", None)
        if isinstance(value, ir.Const):
            constants[statement.target.name] = value.value
        elif isinstance(value, ir.Global) and value.value is pow:
            value.value = math.pow
        elif _is_a_power(value) and constants.get(value.rhs.name) not in _WHOLE_POWERS:
            one = assign(ir.Const(1.0, value.loc))
            base = assign(ir.Expr.binop(operator.mul, value.lhs, one.target, value.loc))
            value.lhs = base.target
            yield from (one, base)
        yield statement


def _is_a_power(value: Any) -> bool:
    is_arithmetic = isinstance(value, ir.Expr) and value.op in ("binop", "inplace_binop")
    return is_arithmetic and value.fn in (operator.pow, operator.ipow)
