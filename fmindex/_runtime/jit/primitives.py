"""This file teaches numba our arrays, and the functions that `bits.INSTRUCTIONS` lists.

An array is an address and a length. numba's own would count references, and test the sign of
each subscript, which in the tightest loops is a third of the instructions.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types

from fmindex._runtime import bits

WORD = ir.IntType(64)
_INT = ir.IntType(32)


class ArrayType(types.Type):
    """A kernel's array has this type. Items are stored as `item`, and read as a 64-bit `value`."""

    def __init__(self, item: Any) -> None:
        self.item = item
        self.value = types.float64 if isinstance(item, types.Float) else types.int64
        super().__init__(f"fmindex.Array({item})")


@extending.register_model(ArrayType)
class _ArrayModel(extending.models.StructModel):
    def __init__(self, manager: Any, kind: ArrayType) -> None:
        super().__init__(manager, kind, [("at", types.CPointer(kind.item)), ("size", types.int64)])


def new_array(builder: Any, address: Any, size: Any) -> Any:
    """Emit the code that makes an array of an address and a length."""
    empty = ir.LiteralStructType([address.type, WORD])(ir.Undefined)
    return builder.insert_value(builder.insert_value(empty, address, 0), size, 1)


def _address(builder: Any, array: Any, index: Any) -> Any:
    return builder.gep(builder.extract_value(array, 0), [index])


@extending.type_callable(len)
def _type_len(typing: Any) -> Any:
    return lambda array: types.int64 if isinstance(array, ArrayType) else None


@extending.lower_builtin(len, ArrayType)
def _len(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)


@extending.type_callable(operator.getitem)
def _type_getitem(typing: Any) -> Any:
    def typer(array: Any, index: Any) -> Any:
        if not isinstance(array, ArrayType):
            return None
        return array if isinstance(index, types.SliceType) else array.value(array, types.int64)

    return typer


@extending.lower_builtin(operator.getitem, ArrayType, types.Integer)
def _getitem(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = signature.args[0]
    return context.cast(builder, builder.load(_address(builder, *args)), array.item, array.value)


@extending.lower_builtin(operator.getitem, ArrayType, types.SliceType)
def _slice(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    start, stop = (builder.extract_value(args[1], field) for field in (0, 1))
    return new_array(builder, _address(builder, args[0], start), builder.sub(stop, start))


@extending.type_callable(operator.setitem)
def _type_setitem(typing: Any) -> Any:
    def typer(array: Any, index: Any, value: Any) -> Any:
        return types.none(array, types.int64, value) if isinstance(array, ArrayType) else None

    return typer


@extending.lower_builtin(operator.setitem, ArrayType, types.Integer, types.Any)
def _setitem(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value = context.cast(builder, args[2], signature.args[2], signature.args[0].item)
    builder.store(value, _address(builder, *args[:2]))
    return context.get_dummy_value()


def _instruction(function: Any, takes_array: bool = False) -> Any:
    """Make a decorator for the function that emits the code for each call of `function`.

    That one takes LLVM's builder and the call's arguments, and returns the call's value.
    """

    def on_word(word: Any) -> Any:
        return types.int64(types.int64)

    def on_array(array: Any, index: Any) -> Any:
        return types.int64(array, types.int64)

    def register(generate: Callable[..., Any]) -> None:
        extending.type_callable(function)(lambda typing: on_array if takes_array else on_word)
        extending.lower_builtin(function, *[ArrayType] * takes_array, types.Integer)(
            lambda context, builder, signature, args: generate(builder, *args)
        )

    return register


@_instruction(bits.popcount)
def _popcount(builder: Any, word: Any) -> Any:
    return builder.ctpop(word)


@_instruction(bits.leading_zeros)
def _leading_zeros(builder: Any, word: Any) -> Any:
    return builder.ctlz(word, ir.IntType(1)(0))


@_instruction(bits.trailing_zeros)
def _trailing_zeros(builder: Any, word: Any) -> Any:
    return builder.cttz(word, ir.IntType(1)(0))


@_instruction(bits.eight_bytes, takes_array=True)
def _eight_bytes(builder: Any, array: Any, index: Any) -> Any:
    address = builder.bitcast(_address(builder, array, index), WORD.as_pointer())
    return builder.bswap(builder.load(address, align=1))


@_instruction(bits.prefetch, takes_array=True)
def _prefetch(builder: Any, array: Any, index: Any) -> Any:
    address = builder.bitcast(_address(builder, array, index), ir.IntType(8).as_pointer())
    kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
    to_read, keep_near, as_data = map(_INT, (0, 3, 1))
    function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
    builder.call(function, [address, to_read, keep_near, as_data])
    return WORD(0)


extending.type_callable(bits.bounded)(lambda _: lambda value, most: types.int64(*[types.int64] * 2))


@extending.lower_builtin(bits.bounded, types.Integer, types.Integer)
def _bounded(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Compare once, with no sign: a negative value then counts as greater than any `most`."""
    return builder.select(builder.icmp_unsigned("<", *args), *args)
