"""Compiling kernels with numba: once for each machine, and never in silence.

Only files of kernels import this and `simd`, since both load numba. `_compiler` makes compiling
quick by means of numba's private members. Wherever that fails, as it may with a newer numba, the
same kernels go through the public interface alone, which only takes longer.
"""

import contextlib
import functools
import gc
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from ._cache import CacheEntry, fingerprint

if numba.config.DISABLE_JIT:
    raise RuntimeError(
        "NUMBA_DISABLE_JIT is set, and the kernels of statsmodels_dag cannot run uncompiled: they "
        "use vector instructions. Unset it, or set NUMBA_DISABLE_JIT=0."
    )

Function = Callable[..., Any]
_HELPERS: list[Function] = []
_ENTRIES: list[CacheEntry] = []
_COMPILING = threading.Lock()


@functools.cache
def _announce() -> None:
    if sys.stderr is not None:
        print("statsmodels_dag: compiling for this machine (first use only)", file=sys.stderr)


@contextlib.contextmanager
def _undisturbed() -> Iterator[None]:
    """Hold back Ctrl-C and the cyclic collector, for the second or two that a kernel takes.

    An interrupt would be raised in LLVM's next call back into Python, and be lost there. The
    collector would walk numba's millions of objects again and again.
    """
    handler, collecting, held = signal.getsignal(signal.SIGINT), gc.isenabled(), []
    in_main = threading.current_thread() is threading.main_thread()
    try:
        gc.disable()
        if in_main and callable(handler):
            signal.signal(signal.SIGINT, lambda *arguments: held.append(arguments))
        yield
    finally:
        if collecting:
            gc.enable()
        if in_main and callable(handler):
            signal.signal(signal.SIGINT, handler)
            if held:
                handler(*held[0])


def _writeable(value: Any, copies: list[tuple[Any, Any]]) -> Any:
    """`value` with a copy in place of each read-only array. `copies` gathers the pairs."""
    if type(value) is tuple:
        return tuple(_writeable(part, copies) for part in value)
    if isinstance(value, np.ndarray) and not value.flags.writeable:
        copies.append((value, np.array(value)))
        return copies[-1][1]
    return value


def _kind(value: Any) -> Any:
    """What numba's type of a value depends on. It is far quicker to find than that type."""
    if isinstance(value, tuple):
        return tuple(map(_kind, value))
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.c_contiguous, value.flags.f_contiguous
    return type(value)


@functools.cache
def _with_public_helpers(function: Function) -> Function:
    """A copy of a function, which calls copies of its helpers that numba compiles its own way."""
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        if any(names.get(name) is helper for helper in _HELPERS):
            names[name] = _with_public_helpers(names[name])
    copy = FunctionType(function.__code__, names, function.__name__, function.__defaults__)
    register_jitable(forceinline=True, error_model="numpy")(copy)
    return copy


def _public_dispatcher(function: Function) -> Any:
    copy = _with_public_helpers(function)
    jit = functools.partial(numba.njit, copy, nogil=True, error_model="numpy")
    with contextlib.suppress(Exception):  # There may be no source, or no folder to write to.
        # numba's cache watches one file alone, but it is kept under the function's name.
        copy.__qualname__ = f"{function.__name__}_{fingerprint(function)}"
        return jit(cache=True)
    return jit()


class _Versions:
    """The compiled versions of one function, by the types of their arguments."""

    def __init__(self, function: Function) -> None:
        self._function, self._by_kind = function, dict[Any, Function]()
        self._by_signature = functools.cache(self._version)
        self._public: Any = None
        self.dispatcher = numba.njit(function)

    def __call__(self, *args: Any) -> Any:
        copies: list[tuple[Any, Any]] = []
        args = _writeable(args, copies)
        if (kind := _kind(args)) not in self._by_kind:
            with _COMPILING:
                self._by_kind[kind] = self._by_signature(tuple(map(numba.typeof, args)))
        result = self._by_kind[kind](*args)
        if any(given.tobytes() != copy.tobytes() for given, copy in copies):
            raise ValueError(f"{self._function.__name__} was given a read-only array to write to.")
        return result

    def _version(self, signature: tuple[Any, ...]) -> Function:
        _ENTRIES.append(entry := CacheEntry(self._function, signature))
        with entry.claimed() as code, _undisturbed():
            if code is None:
                _announce()
            with contextlib.suppress(Exception):  # A fault of the kernel's own is raised below.
                from . import _compiler

                if code:
                    return _compiler.install(self.dispatcher, _compiler.loads(code))
                compiled = _compiler.compile_kernel(self._function, signature, _HELPERS)
                entry.save(_compiler.dumps(compiled))
                return _compiler.install(self.dispatcher, compiled)
            if code is None:
                entry.save(b"")  # numba's own cache will hold it, and need not be announced.
            return self._public_version(signature)

    def _public_version(self, signature: tuple[Any, ...]) -> Function:
        self._public = self._public or _public_dispatcher(self._function)
        try:
            self._public.compile(signature)
        except Exception:  # numba's cache may be damaged, or its disk full.
            copy = _with_public_helpers(self._function)
            self._public = numba.njit(copy, nogil=True, error_model="numpy")
            self._public.compile(signature)
        return self._public


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and divides as NumPy does.

    Each new combination of argument types compiles anew, so pass C-ordered arrays. Kernels cannot
    allocate, and each of their variables keeps one type. They work on raw pointers, which know
    nothing of read-only memory, so they get a copy of such an array.
    """
    versions = _Versions(function)
    if not hasattr(versions.dispatcher, "_compile_for_args"):
        return functools.wraps(function)(lambda *args: versions(*args))
    # numba calls this for arguments that fit no installed version, and then calls what it returns.
    versions.dispatcher._compile_for_args = lambda *_: versions
    return versions.dispatcher


def cached_files() -> list[Path | None]:
    """The file of each version of a kernel that this process has used. None if it has none."""
    return [entry.path for entry in _ENTRIES]


def inlined(function: Function) -> Function:
    """Make a function callable from kernels, and from nowhere else. LLVM inlines it."""
    _HELPERS.append(function)
    return function
