"""Lets one compiled loop work on a vector, or on sixteen vectors at once for little more than the cost of one.

The sixteen lie side by side, as an array of (entry, lane). `row_of` reads one entry of all of them into a value that
the processor adds and multiplies in one instruction. For a plain vector it reads one number, so a loop that uses
`row_of`, `set_row` and `zero_for` serves both. numba does not find this form by itself.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from mechrel.arrays import Array

LANES = 16
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def blank(shape: tuple[int, ...]) -> Array:
    """Zeros that start on a cache line, so that no row of lanes straddles more of those than it must."""
    size = math.prod(shape)
    room = np.zeros(size + 8)
    return room[(start := -room.ctypes.data % 64 // 8) : start + size].reshape(shape)


def side_by_side(vectors: Array) -> Array:
    """Up to sixteen `vectors`, as (vector, ...), in lanes. Spare lanes hold zeros."""
    packed = blank((vectors[0].size, LANES))
    packed[:, : len(vectors)] = vectors.reshape(len(vectors), -1).T
    return packed


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="lanes")


_LANES_TYPE = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _kind_for(array: Any) -> Any:
    assert array.dtype == types.float64 and array.layout == "C"
    return _LANES_TYPE if array.ndim == 2 else types.float64


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(
        builder.bitcast(data, context.get_value_type(_kind_for(signature.args[0])).as_pointer()), [index]
    )


@intrinsic
def row_of(_: Any, array: Any, index: Any) -> Any:
    """In a compiled loop, `row_of(array, index)` is that entry of each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _kind_for(array)(array, index), generate


@intrinsic
def set_row(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`set_row(array, index, value)` is the inverse of `row_of`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, index, _kind_for(array)), generate


@intrinsic
def zero_for(_: Any, array: Any) -> Any:
    """`zero_for(array)` is a zero of the kind that `row_of` gives for this array."""
    return _kind_for(array)(array), lambda context, *_: context.get_constant_null(_kind_for(array))


def _in_every_lane(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES_TYPE:
        return value
    number, position = context.cast(builder, value, kind, types.float64), ir.IntType(32)
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), number, position(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(position, LANES), None))


def _define(instruction: str, *operators: Callable[..., Any]) -> None:
    """Between two such values, or between one and a number."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(signature.args, arguments, strict=True)
            sides = [_in_every_lane(context, builder, kind, value) for kind, value in pairs]
            return getattr(builder, instruction)(*sides, flags=["contract"])

        return _LANES_TYPE(left, right), generate

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares the signatures, annotations and all
        return (lambda left, right: apply(left, right)) if _LANES_TYPE in (left, right) else None

    for each in operators:
        overload(each)(choose)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul)
