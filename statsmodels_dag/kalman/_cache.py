"""Compiled kernels on disk, keyed on the contents of everything that they are built from.

numba's own cache watches a kernel's file alone, and fails on a damaged file or a full disk.
"""

import contextlib
import hashlib
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from numba.core import caching, serialize

_PACKAGE = __name__.partition(".")[0]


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


def fingerprint(function: Callable[..., Any]) -> str:
    """It changes with any file that the function's machine code depends on, and with no other."""
    found: dict[str, bytes] = {}
    for name in (function.__module__, f"{__package__}.jit"):
        _sources(sys.modules[name], found)
    return hashlib.sha256(repr(sorted(found.items())).encode()).hexdigest()


class _Files(caching.IndexDataCacheFile):
    """Each entry names what it was compiled for and carries a checksum.

    The index alone is not to be trusted: a crash can leave it pointing at an older entry.
    """

    def _checksum(self, key: Any, code: bytes) -> bytes:
        return hashlib.sha256(f"{self._version}{self._source_stamp}{key}".encode() + code).digest()

    def _load_index(self) -> dict[Any, str]:
        try:
            return dict(super()._load_index())
        except Exception:
            return {}

    def save(self, key: Any, data: Any) -> None:
        code = serialize.dumps(data)
        super().save(key, (self._checksum(key, code), code))

    def load(self, key: Any) -> Any:
        try:
            checksum, code = super().load(key)
        except Exception:
            return None
        return pickle.loads(code) if checksum == self._checksum(key, code) else None


class KernelCache(caching.FunctionCache):
    """Raises RuntimeError or OSError where no folder is writeable, or no source is to be had."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba's name holds a line number, and would leave old files behind at every upgrade.
        name = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
        name += f".{sys.implementation.cache_tag}"
        self._cache_file = _Files(self._cache_path, name, fingerprint(function))

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)
