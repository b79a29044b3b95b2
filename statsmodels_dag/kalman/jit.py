"""Compiling kernels with numba: cached where possible, and never in silence.

Only files of kernels import this and `simd`, since both load numba.
"""

import contextlib
import sys
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import event

from ._cache import KernelCache

if numba.config.DISABLE_JIT:
    raise RuntimeError(
        "NUMBA_DISABLE_JIT is set, and the kernels of statsmodels_dag cannot run uncompiled: they "
        "use vector instructions. Unset it, or set NUMBA_DISABLE_JIT=0."
    )

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Notice(event.Listener):
    """Say once that the pause is compilation. numba sends no event on a cache hit."""

    given = False

    def on_start(self, _: Any) -> None:
        if not _Notice.given and sys.stderr is not None:
            _Notice.given = True
            print("statsmodels_dag: compiling for this machine (first use only)", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


def _writeable(value: Any, copies: list[tuple[Any, Any]]) -> Any:
    """`value` with a copy in place of each read-only array. `copies` gathers the pairs."""
    if type(value) is tuple:
        return tuple(_writeable(part, copies) for part in value)
    if isinstance(value, np.ndarray) and not value.flags.writeable:
        copies.append((value, np.array(value)))
        return copies[-1][1]
    return value


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. It releases the GIL and divides as NumPy does.

    Each new combination of argument types compiles anew, so pass C-ordered arrays. Kernels work
    on raw pointers, which know nothing of read-only memory, so they get a copy of such an array.
    """
    compiled = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError, OSError):
        compiled._cache = KernelCache(function)
    compile_for = compiled._compile_for_args

    def unmatched(*args: Any) -> Any:
        copies: list[tuple[Any, Any]] = []
        usable = _writeable(args, copies)
        if not copies:
            with event.install_listener("numba:compile", _Notice()):
                return compile_for(*args)

        def on_copies(*_: Any) -> Any:
            result = compiled(*usable)
            if any(given.tobytes() != copy.tobytes() for given, copy in copies):
                raise ValueError(f"{function.__name__} was given a read-only array to write to.")
            return result

        return on_copies

    # numba calls this for arguments that fit no compiled version, and then calls what it returns.
    compiled._compile_for_args = unmatched
    return compiled


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper that only kernels call, to be inlined into them."""
    # Without the runtime there is no reference counting, and no way to allocate.
    return numba.njit(forceinline=True, no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function)
