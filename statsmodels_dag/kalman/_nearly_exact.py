"""The update where one state is seen almost exactly, as after a long gap or without noise.

The usual update leaves that state's variance as the difference of two nearly equal numbers. If the
next gap is much shorter than the last, the rounding of that difference swamps what follows. Here
the state's row comes from products alone. Letters are those of `_kernels`; z is the state's
loading and s its place.
"""

from typing import Any

from .jit import inlined
from .simd import rolled

# The share of the forecast variance that is observation noise, below which a step is sharp.
SHARP = 1e-3


@inlined
def sharpen(S: Any, m: int, W: int, g: Any, s: int, z: float, share: float) -> None:
    """Write row and column s of the filtered P. `share` is h / F."""
    for j in range(m):
        rolled()
        S[s * W + j] = S[j * W + s] = g[j] * share / z


@inlined
def row_before(
    out: Any, M: Any, rows: int, W: int, g: Any, s: int, gain: float, share: float
) -> None:
    """out = row s of L'ML, for L = I - gz'/F. `gain` is z / F, and L[s, s] is `share`."""
    corner = 0.0
    for j in range(W):
        total = 0.0
        for i in range(rows):
            rolled()
            total += (share if i == s else -gain * g[i]) * M[i * W + j]
        out[j] = total
        if j < rows:
            corner += (share if j == s else -gain * g[j]) * total
    out[s] = corner


@inlined
def put_row(M: Any, rows: int, W: int, s: int, row: Any, weight: float, more: Any, at: int) -> None:
    """Write row and column s of M: `row`, plus `weight` times `more` from column `at` on."""
    for j in range(W):
        rolled()
        M[s * W + j] = value = row[j] + (weight * more[j] if j >= at else 0.0)
        if j < rows:
            M[j * W + s] = value
