"""Compiling kernels with numba: cached where possible, and never in silence.

Only files of kernels import this and `simd`, since both load numba.
"""

import contextlib
import functools
import gc
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
from numba.core import codegen, compiler, event, types
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import lower_builtin

from ._cache import KernelCache

if numba.config.DISABLE_JIT:
    raise RuntimeError(
        "NUMBA_DISABLE_JIT is set, and the kernels of statsmodels_dag cannot run uncompiled: they "
        "use vector instructions. Unset it, or set NUMBA_DISABLE_JIT=0."
    )

# Without the runtime there is no reference counting, and no way to allocate.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


class _Notice(event.Listener):
    """Say once that the pause is compilation. numba sends no event on a cache hit."""

    given = False

    def on_start(self, _: Any) -> None:
        if not _Notice.given and sys.stderr is not None:
            _Notice.given = True
            print("statsmodels_dag: compiling for this machine (first use only)", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


@contextlib.contextmanager
def _uncollected() -> Iterator[None]:
    """Pause the cyclic collector, which would walk numba's millions of objects again and again."""
    enabled = gc.isenabled()
    try:
        gc.disable()
        yield
    finally:
        if enabled:
            gc.enable()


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
            with event.install_listener("numba:compile", _Notice()), _uncollected():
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


class _Unlinked(codegen.JITCodeLibrary):
    """A helper's code, left for the kernel to optimise. numba would make machine code of it."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function callable from kernels, and from nowhere else. LLVM inlines it.

    A function under `numba.njit` would be compiled anew for each constant argument, and be
    optimised on its own and again in each caller. That triples the time to compile.
    """

    @functools.cache
    def version(kinds: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.forceinline, flags.nrt, flags.error_model = True, False, "numpy"
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _Unlinked(target.codegen(), function.__name__)
        return compiler.compile_extra(typing, target, function, kinds, None, flags, {}, library)

    class Typing(templates.AbstractTemplate):
        key = function

        def generic(self, args: Any, _: Any) -> Any:
            return version(tuple(map(types.unliteral, args))).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        compiled = version(signature.args)
        context.add_linking_libs([compiled.library])
        return context.call_internal(builder, compiled.fndesc, signature, args)

    templates.infer_global(function, types.Function(Typing))
    return function
