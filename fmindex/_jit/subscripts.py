"""A numba compiler that takes every subscript as unsigned.

Python lets `array[-1]` count from the end, so numba tests the sign at each access. No kernel
needs that, and in the tightest loops the tests are a third of the instructions.
"""

from typing import Any

from numba.core import ir, types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.untyped_passes import LiteralUnroll
from numba.extending import intrinsic


@intrinsic
def _unsigned(typing: Any, subscript: Any) -> Any:
    given = types.int64 if isinstance(subscript, types.Integer) else subscript
    result = types.uint64 if given == types.int64 else given
    return result(given), lambda context, builder, signature, args: args[0]


@register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedSubscripts(FunctionPass):
    _name = "fmindex_unsigned_subscripts"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            body = []
            for statement in block.body:
                access = statement.value if isinstance(statement, ir.Assign) else statement
                if isinstance(access, ir.SetItem) or getattr(access, "op", None) == "getitem":
                    at = statement.loc
                    function, result = (block.scope.make_temp(at) for _ in range(2))
                    body.append(ir.Assign(ir.Global("_unsigned", _unsigned, at), function, at))
                    body.append(
                        ir.Assign(ir.Expr.call(function, [access.index], (), at), result, at)
                    )
                    access.index = result
                body.append(statement)
            block.body = body
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


class Compiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(_UnsignedSubscripts, LiteralUnroll)
        pipeline.finalize()
        return [pipeline]
