"""Numbers that carry their derivatives along, for use inside kernels.

A dual is one vector: a value, then its slopes in `SLOPES` directions. ``+ - * /`` work on two
duals, so a formula is written once, as for plain numbers, and gives its gradient too. A product
is quickest with the factor that changes least often on the left.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ._program import LANES
from .simd import DOUBLES, broadcast, emit

SLOPES = LANES - 1
_FUSED = ("contract",)


class _DualType(types.Type):
    def __init__(self) -> None:
        super().__init__("statsmodels_dag.dual")


@register_model(_DualType)
class _DualModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, DOUBLES)


_dual = _DualType()


def _value(builder: Any, x: Any) -> Any:
    return builder.shuffle_vector(x, x, ir.VectorType(ir.IntType(32), LANES)(None))


def _slopes(builder: Any, x: Any) -> Any:
    return builder.insert_element(x, ir.DoubleType()(0), ir.IntType(32)(0))


def _times(builder: Any, x: Any, y: Any) -> Any:
    first = builder.fmul(_value(builder, x), y, flags=_FUSED)
    second = builder.fmul(_slopes(builder, x), _value(builder, y), flags=_FUSED)
    return builder.fadd(first, second, flags=_FUSED)


def _over(builder: Any, x: Any, y: Any) -> Any:
    inverse = builder.fdiv(DOUBLES([1.0] * LANES), _value(builder, y))
    ratio = builder.fmul(x, inverse)
    change = builder.fmul(_value(builder, ratio), builder.fmul(_slopes(builder, y), inverse))
    return builder.fsub(ratio, change)


def _define(operators: tuple[Any, ...], body: Callable[..., Any]) -> None:
    for symbol in operators:
        type_callable(symbol)(lambda _: lambda a, b: _dual if a == b == _dual else None)
        lower_builtin(symbol, _dual, _dual)(emit(body))


_define((operator.add, operator.iadd), lambda builder, x, y: builder.fadd(x, y, flags=_FUSED))
_define((operator.sub, operator.isub), lambda builder, x, y: builder.fsub(x, y, flags=_FUSED))
_define((operator.mul, operator.imul), _times)
_define((operator.truediv,), _over)


@intrinsic
def duals(_: Any, base: Any) -> Any:
    """A pointer to doubles that start on a cache line, as one to duals."""
    return types.CPointer(_dual)(base), emit(lambda b, p: b.bitcast(p, DOUBLES.as_pointer()))


@intrinsic
def constant(_: Any, value: Any) -> Any:
    first = ir.IntType(32)(0)
    return _dual(types.float64), emit(lambda b, x: b.insert_element(DOUBLES(None), x, first))


@intrinsic
def variable(_: Any, value: Any, slope: Any, direction: Any) -> Any:
    """A value with a slope in one direction, or in none if that is not below `SLOPES`."""

    def body(builder: Any, x: Any, dx: Any, i: Any) -> Any:
        places = ir.VectorType(ir.IntType(64), LANES)
        chosen = builder.icmp_signed(
            "==", places([*range(-1, SLOPES)]), broadcast(builder, i, places)
        )
        slopes = builder.select(chosen, broadcast(builder, dx), DOUBLES(None))
        return builder.insert_element(slopes, x, ir.IntType(32)(0))

    return _dual(types.float64, types.float64, types.intp), emit(body)


@intrinsic
def part(_: Any, dual: Any, lane: Any) -> Any:
    """The value for lane 0, and the slope in direction i for lane i + 1."""
    return types.float64(_dual, types.intp), emit(
        lambda builder, x, i: builder.extract_element(x, i)
    )
