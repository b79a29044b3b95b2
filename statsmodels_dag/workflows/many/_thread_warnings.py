"""Collect all the warnings of one thread, while other threads go on as they were."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..._errors import collect_warnings

_LOCK = threading.Lock()
# By thread, the lists of the calls under way, the innermost last.
_COLLECTING: dict[int, list[list[str]]] = {}


class _Diversion:
    """Stands in for ``warnings.showwarning``, and passes on what other threads have to show."""

    def __init__(self) -> None:
        self.show = warnings.showwarning

    def __call__(self, message: Warning | str, *args: Any, **kwargs: Any) -> None:
        if lists := _COLLECTING.get(threading.get_ident()):
            lists[-1].append(str(message))
        else:
            self.show(message, *args, **kwargs)


@contextmanager
def thread_warnings() -> Iterator[list[str]]:
    """The package's warnings, and those of other code that the caller's filters would show."""
    thread = threading.get_ident()
    with collect_warnings() as messages:
        with _LOCK:
            if not isinstance(warnings.showwarning, _Diversion):
                warnings.showwarning = _Diversion()
            _COLLECTING.setdefault(thread, []).append(messages)
        try:
            yield messages
        finally:
            with _LOCK:
                _COLLECTING[thread].pop()
                if not _COLLECTING[thread]:
                    del _COLLECTING[thread]
                if not _COLLECTING and isinstance(warnings.showwarning, _Diversion):
                    warnings.showwarning = warnings.showwarning.show
