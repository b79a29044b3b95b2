"""Holding BLAS to one thread while a loop over small matrices runs.

NumPy and SciPy each bring a pool of threads that spin between calls. A loop that alternates
between the two libraries then runs up to ten times slower than on one thread.
"""

import threading
from contextlib import ContextDecorator
from functools import cached_property
from typing import Any


class _OneThread(ContextDecorator):
    """The limit is one for the whole process, so the last caller to leave lifts it."""

    _lock = threading.Lock()
    _inside = 0

    @cached_property
    def _libraries(self) -> Any:
        import scipy.linalg  # noqa: F401 - loads the second library, so that it is found
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController().select(user_api="blas")

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._limit = self._libraries.limit(limits=1)
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._limit.restore_original_limits()


one_thread = _OneThread()
