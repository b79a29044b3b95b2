"""A value that holds for one thread inside a ``with`` block, and that Ctrl-C cannot strand."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Generic, TypeVar

T = TypeVar("T")
_GENERATOR = 0x20  # the flag of such code, as in the module inspect


def _frames() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe(1)
    while frame:
        yield frame
        frame = frame.f_back


class Scoped(Generic[T]):
    """An interrupt can skip any clean-up, so a value counts only while its block is running."""

    def __init__(self, default: T) -> None:
        self._default = default
        self._given: ContextVar[tuple[tuple[FrameType, T], ...]] = ContextVar("given", default=())

    def get(self) -> T:
        for owner, value in reversed(self._given.get()):
            if owner in _frames():
                return value
        return self._default

    @contextmanager
    def set(self, value: T) -> Iterator[T]:
        # Context managers that pass the value on do not stay on the stack.
        owner, before = sys._getframe(), self._given.get()
        while owner.f_back and (
            owner.f_code.co_flags & _GENERATOR or owner.f_globals.get("__name__") == "contextlib"
        ):
            owner = owner.f_back
        try:
            self._given.set((*before, (owner, value)))
            yield value
        finally:
            self._given.set(before)
