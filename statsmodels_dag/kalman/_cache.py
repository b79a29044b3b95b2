"""Compiled kernels on disk, named for everything that they are built from.

numba's own cache watches a kernel's file alone, fails on a damaged file or a full disk, depends on
where the package is installed, and does not read from a folder that it cannot write to.
"""

import contextlib
import functools
import hashlib
import os
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import IO, Any

import numba
from llvmlite import binding

_PACKAGE = __name__.partition(".")[0]
# Seconds to wait for another process's kernel. One that takes longer may have been suspended.
_PATIENCE = 90.0


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _sources(module: ModuleType, found: dict[str, bytes]) -> dict[str, bytes]:
    """The text and constants of a module, and of those whose compiled helpers it imports."""
    values = vars(module)
    constants = {k: v for k, v in values.items() if k.isupper() and isinstance(v, int | float)}
    found[module.__name__] = values["__loader__"].get_data(module.__file__)
    found[module.__name__] += repr(sorted(constants.items())).encode()
    for value in values.values():
        home = getattr(getattr(value, "__wrapped__", value), "__module__", None) or ""
        own = home.partition(".")[0] in (_PACKAGE, module.__name__.partition(".")[0])
        if own and home not in found:
            _sources(sys.modules[home], found)
    return found


@functools.cache
def fingerprint(function: Callable[..., Any]) -> str:
    """It changes with any file that the function's machine code depends on, and with no other."""
    compiler = __loader__.get_data(str(Path(__file__).with_name("_compiler.py")))  # type: ignore[name-defined]
    sources = _sources(sys.modules[function.__module__], {"": compiler})
    return _digest([(name, hashlib.sha256(sources[name]).digest()) for name in sorted(sources)])


@functools.cache
def _machine() -> tuple[Any, ...]:
    """What the machine code is made by and for."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    if features is None:
        with contextlib.suppress(RuntimeError):
            features = binding.get_host_cpu_features().flatten(), numba.config.ENABLE_AVX
    processor = binding.get_process_triple(), name or binding.get_host_cpu_name(), features
    return sys.implementation.cache_tag, numba.__version__, binding.llvm_version_info, processor


def _folders(source: Path) -> Iterator[Path]:
    """Where the kernels of a file may be, in order."""
    chosen = numba.config.CACHE_DIR
    yield Path(chosen, _PACKAGE) if chosen else source.parent / "__pycache__"
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    if os.path.isabs(home := home or os.path.expanduser("~/.cache")):
        yield Path(home, _PACKAGE)


def _is_taken(lock: IO[bytes]) -> bool:
    """Try to lock a file. The system frees it when it is closed, or when its holder dies."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            # Unlike one by `flock`, this lock does not live on in a forked child.
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return True
    except OSError:  # The file system has no locks.
        pass
    return False


class CacheEntry:
    """The file of one version of a kernel. No trouble with it costs more than time."""

    def __init__(self, function: Callable[..., Any], signature: tuple[Any, ...]) -> None:
        self._source = source = Path(function.__code__.co_filename)
        self._paths: list[Path] = []
        self._target: Path | None = None
        with contextlib.suppress(OSError, AttributeError):  # A frozen program has no source.
            version = _digest((str(signature), _machine()))
            self._stem = f"{source.stem}.{function.__name__}.{version}"
            name = f"{self._stem}.{fingerprint(function)}.nbc"
            self._paths = [folder / name for folder in _folders(source)]

    @staticmethod
    def _read(path: Path) -> bytes | None:
        with contextlib.suppress(OSError):
            content = path.read_bytes()
            if content[:32] == hashlib.sha256(content[32:]).digest():
                return content[32:]
        return None

    @property
    def path(self) -> Path | None:
        return next((path for path in self._paths if self._read(path) is not None), None)

    @contextlib.contextmanager
    def claimed(self) -> Iterator[bytes | None]:
        """The cached code, or else None, and then other processes wait for this one to `save`."""
        for path in self._paths:
            if (code := self._read(path)) is not None:
                yield code
                return
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                lock = path.with_suffix(".lock").open("ab")
            except OSError:
                continue
            with lock:
                deadline, self._target = time.monotonic() + _PATIENCE, path
                while _is_taken(lock) and time.monotonic() < deadline:
                    time.sleep(0.05)
                yield self._read(path)
            with contextlib.suppress(OSError):
                os.unlink(lock.name)
            return
        yield None

    def save(self, code: bytes) -> None:
        if (path := self._target) is None:
            return
        partial = path.with_suffix(f".{uuid.uuid4().hex[:8]}.tmp")
        # Other folders may serve several versions of the package.
        is_own = path.parent.parent == self._source.parent
        with contextlib.suppress(OSError):
            try:
                partial.write_bytes(hashlib.sha256(code).digest() + code)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
            for outdated in set(path.parent.glob(f"{self._stem}.*.nbc") if is_own else ()) - {path}:
                outdated.unlink()
