"""Compiling kernels with numba: cached where possible, and never in silence."""

import functools
import sys
import threading
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_first_call = threading.RLock()


class _Notice(event.Listener):
    """Say once that the pause is compilation. numba sends no event on a cache hit."""

    given = False

    def on_start(self, _: Any) -> None:
        if not _Notice.given and sys.stderr is not None:
            _Notice.given = True
            print("statsmodels_dag: compiling for this machine (first use only)", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. It releases the GIL and divides as NumPy does.

    Each new combination of argument types compiles anew, so pass writeable C-ordered arrays.
    """
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        # Neither the install nor the user's cache folder is writeable.
        compiled = numba.njit(**_OPTIONS)(function)

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        if compiled.overloads:
            return compiled(*args)
        with _first_call, event.install_listener("numba:compile", _Notice()):
            return compiled(*args)

    return call


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper that only kernels call, to be inlined into them."""
    # Without the runtime there is no reference counting, and no way to allocate.
    return numba.njit(forceinline=True, no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function)
