"""Collect the warnings of one thread, while other threads may be doing the same."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_LOCK = threading.Lock()
_HEARD: dict[int, list[list[str]]] = {}
_RESTORE = ExitStack()


def _install() -> None:
    _RESTORE.enter_context(warnings.catch_warnings())
    show = warnings.showwarning

    def record(message: Warning | str, *args: Any, **kwargs: Any) -> None:
        if lists := _HEARD.get(threading.get_ident()):
            lists[-1].append(str(message))
        else:
            show(message, *args, **kwargs)

    warnings.showwarning = record
    for category in (UserWarning, RuntimeWarning):
        warnings.simplefilter("always", category)


@contextmanager
def listening() -> Iterator[list[str]]:
    """The messages of this thread's warnings, which are then not shown.

    ``warnings.catch_warnings`` is shared by all threads, and a Dask worker has several. So the
    first listener enters it, and the last one leaves it.
    """
    thread = threading.get_ident()
    heard: list[str] = []
    with _LOCK:
        if not _HEARD:
            _install()
        _HEARD.setdefault(thread, []).append(heard)
    try:
        yield heard
    finally:
        with _LOCK:
            _HEARD[thread].pop()
            if not _HEARD[thread]:
                del _HEARD[thread]
            if not _HEARD:
                _RESTORE.close()
