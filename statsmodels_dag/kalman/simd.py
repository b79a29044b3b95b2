"""Vectors of eight doubles and raw pointers, for use inside kernels.

Rows of the state are a dozen numbers long, too short for the compiler's own loop vectoriser to
pay off. LLVM maps these vectors onto whatever the processor has: AVX-512, AVX2 or NEON.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from ._program import LANES

DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INDICES = ir.VectorType(ir.IntType(64), LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("statsmodels_dag.vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, DOUBLES)


_vector = _VectorType()


def emit(body: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, args: body(builder, *args)


def broadcast(builder: Any, value: Any, kind: Any = DOUBLES) -> Any:
    single = builder.insert_element(kind(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), LANES)(None))


def _address(builder: Any, base: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(base, [offset]), DOUBLES.as_pointer())


@intrinsic
def pointer(_: Any, array: Any) -> Any:
    """The first element of a C-ordered array, which the caller must keep alive."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    return types.CPointer(array.dtype)(array), build


@intrinsic
def registers(_: Any) -> Any:
    """Room for LANES vectors, which stay in registers where the indices are constants."""

    def body(builder: Any) -> Any:
        with builder.goto_entry_block():
            room = builder.alloca(DOUBLES, LANES)
        return builder.bitcast(room, ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(), emit(body)


@intrinsic
def rolled(_: Any) -> Any:
    """Keep the enclosing loop as it is written. It emits no instruction.

    LLVM would unroll and vectorise each loop of unknown length, which makes these short ones
    slower and triples the time to compile. It leaves alone a loop with a convergent call.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
        builder.call(nothing, [], attrs=("convergent", "readnone"))
        return context.get_dummy_value()

    return types.none(), build


@intrinsic
def advance(_: Any, base: Any, offset: Any) -> Any:
    return base(base, types.intp), emit(lambda builder, p, i: builder.gep(p, [i]))


@intrinsic
def load(_: Any, base: Any, offset: Any) -> Any:
    def body(builder: Any, p: Any, i: Any) -> Any:
        return builder.load(_address(builder, p, i), align=8)

    return _vector(base, types.intp), emit(body)


@intrinsic
def store(_: Any, base: Any, offset: Any, value: Any) -> Any:
    def body(builder: Any, p: Any, i: Any, v: Any) -> Any:
        builder.store(v, _address(builder, p, i), align=8)
        return v

    return _vector(base, types.intp, _vector), emit(body)


@intrinsic
def splat(_: Any, value: Any) -> Any:
    return _vector(types.float64), emit(broadcast)


@intrinsic
def add(_: Any, a: Any, b: Any) -> Any:
    return _vector(_vector, _vector), emit(lambda builder, x, y: builder.fadd(x, y))


@intrinsic
def mul(_: Any, a: Any, b: Any) -> Any:
    return _vector(_vector, _vector), emit(lambda builder, x, y: builder.fmul(x, y))


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c."""

    def body(builder: Any, *args: Any) -> Any:
        kind = ir.FunctionType(DOUBLES, [DOUBLES] * 3)
        name = f"llvm.fmuladd.v{LANES}f64"
        return builder.call(builder.module.declare_intrinsic(name, fnty=kind), args)

    return _vector(_vector, _vector, _vector), emit(body)


@intrinsic
def blend(_: Any, start: Any, stop: Any, inside: Any, outside: Any) -> Any:
    """Lanes start to stop of `inside`, and the other lanes of `outside`."""

    def body(builder: Any, low: Any, high: Any, x: Any, y: Any) -> Any:
        lanes = _INDICES(list(range(LANES)))
        above = builder.icmp_signed(">=", lanes, broadcast(builder, low, _INDICES))
        below = builder.icmp_signed("<", lanes, broadcast(builder, high, _INDICES))
        return builder.select(builder.and_(above, below), x, y)

    return _vector(types.intp, types.intp, _vector, _vector), emit(body)


@intrinsic
def flush(_: Any, value: Any) -> Any:
    """Zero the lanes so small that their products would be denormal, and so very slow."""

    def body(builder: Any, v: Any) -> Any:
        below = builder.fcmp_ordered("<", v, DOUBLES([1e-140] * LANES))
        above = builder.fcmp_ordered(">", v, DOUBLES([-1e-140] * LANES))
        # A product, since a choice between values would become a slow masked store.
        kept = builder.select(builder.and_(below, above), DOUBLES(None), DOUBLES([1.0] * LANES))
        return builder.fmul(kept, v)

    return _vector(_vector), emit(body)


@intrinsic
def nonzero(_: Any, value: Any) -> Any:
    """A bit for each lane that is not zero."""

    def body(builder: Any, v: Any) -> Any:
        lanes = builder.fcmp_unordered("!=", v, DOUBLES(None))
        return builder.zext(builder.bitcast(lanes, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(_vector), emit(body)


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set."""
    return types.int64(types.int64), emit(lambda builder, x: builder.cttz(x, ir.IntType(1)(1)))


@intrinsic
def transpose(_: Any, target: Any, source: Any, stride: Any) -> Any:
    """Write a square of LANES rows, `stride` apart, as the columns of another."""

    def body(builder: Any, to: Any, of: Any, step: Any) -> Any:
        offsets = [builder.mul(step, step.type(i)) for i in range(LANES)]
        rows = [builder.load(_address(builder, of, at), align=8) for at in offsets]
        order = ir.VectorType(ir.IntType(32), LANES)
        # Each round swaps one bit of the row's number with that bit of the lane's.
        for bit in (1, 2, 4):
            low = [j + (LANES - bit) * bool(j & bit) for j in range(LANES)]
            picks = order(low), order([j + bit for j in low])
            rows = [
                builder.shuffle_vector(rows[i & ~bit], rows[i | bit], picks[bool(i & bit)])
                for i in range(LANES)
            ]
        for at, row in zip(offsets, rows, strict=True):
            builder.store(row, _address(builder, to, at), align=8)
        return to

    return target(target, source, types.intp), emit(body)


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes, in a fixed order."""

    def body(builder: Any, v: Any) -> Any:
        order = ir.VectorType(ir.IntType(32), LANES)
        for half in (4, 2, 1):
            v = builder.fadd(v, builder.shuffle_vector(v, v, order([i ^ half for i in range(8)])))
        return builder.extract_element(v, ir.IntType(32)(0))

    return types.float64(_vector), emit(body)
