"""The sums of products of the filter's errors in many columns."""

from .._typing import Floats
from ._program import LANES
from .jit import kernel
from .simd import add, advance, fma, load, mul, pointer, rolled, splat, store

_STRETCH = 96  # steps whose errors stay in the fastest cache


@kernel
def cross_products(errors: Floats, weights: Floats, out: Floats) -> None:
    """out[i, j] += sum of weights * errors[:, i] * errors[:, j], at least for j >= i.

    There are LANES columns or more. `out` is (c + 3, c + LANES), and a row's last LANES sums are in
    its last LANES places, since that vector may overlap the one before.
    """
    (steps, c), width = errors.shape, out.shape[1]
    for start in range(0, steps, _STRETCH):
        for i in range(0, c, 4):
            for j in range(i & -LANES, c, LANES):
                row = advance(pointer(out), i * width + (j if j + LANES < c else c))
                s0, s1, s2, s3 = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
                at, i1, i2, i3 = (
                    min(j, c - LANES),
                    min(i + 1, c - 1),
                    min(i + 2, c - 1),
                    min(i + 3, c - 1),
                )
                for t in range(start, min(start + _STRETCH, steps)):
                    rolled()
                    e = advance(pointer(errors), t * c)
                    x = mul(splat(pointer(weights)[t]), load(e, at))
                    s0, s1 = fma(splat(e[i]), x, s0), fma(splat(e[i1]), x, s1)
                    s2, s3 = fma(splat(e[i2]), x, s2), fma(splat(e[i3]), x, s3)
                for k, sums in enumerate((s0, s1, s2, s3)):
                    store(row, k * width, add(sums, load(row, k * width)))
