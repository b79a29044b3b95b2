"""The package's warning classes, and the checks of arguments that several layers make."""

import sys
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from importlib import import_module
from numbers import Integral
from types import FrameType, ModuleType
from typing import Any, Generic, TypeVar

MAX_ROWS = 50_000_000
MAX_STATES = 1_000
MAX_BYTES = 4 * 2**30
# The package, and the modules whose decorators wrap its functions.
_INNER = (__package__, "functools", "contextlib")
_GENERATOR = 0x20  # the flag of such code, as in the module inspect
T = TypeVar("T")


class DataWarning(UserWarning):
    """Something in the input was left out, merged or read in a way worth knowing about.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", dag.DataWarning)  # stop at any doubt about the data
    ...     model = dag.LocalLevel([3.0, 4.0, 2.0])
    """


class EstimabilityWarning(UserWarning):
    """The data do not determine a value, so it is NaN with an infinite standard error.

    Examples
    --------
    >>> import warnings
    >>> model = dag.ARIMA([1.0, np.nan, 2.0, np.nan], seasonal_order=(0, 1, 0, 2))
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", dag.EstimabilityWarning)
    ...     print(model.smooth([1.0]).forecast(2))
    [ 2. nan]
    """


def _frames() -> Iterator[FrameType]:
    """The caller's, and those above it."""
    frame: FrameType | None = sys._getframe(1)
    while frame:
        yield frame
        frame = frame.f_back


class Scoped(Generic[T]):
    """A setting of warnings or checks, for one thread inside a ``with`` block.

    An interrupt can skip any clean-up, so a value counts only while its block is on the stack.
    """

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
        for owner in _frames():
            is_generator = owner.f_code.co_flags & _GENERATOR
            if not is_generator and owner.f_globals.get("__name__") != "contextlib":
                break
        before = self._given.get()
        try:
            self._given.set((*before, (owner, value)))
            yield value
        finally:
            self._given.set(before)


_COLLECTED: Scoped[Any] = Scoped(None)


def collect_warnings() -> AbstractContextManager[list[str]]:
    """The messages that this thread gives to `warn`, which are then not shown.

    Python's own filters are shared by all threads, so they are left alone.
    """
    return _COLLECTED.set([])


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first frame outside the package, which is the caller's own line."""
    if (messages := _COLLECTED.get()) is not None:
        messages.append(message)
        return
    warnings.warn(message, category, stacklevel=_caller()[1])


def _caller() -> tuple[FrameType | None, int]:
    """The first frame outside the package, and how far it lies above this function's."""
    for level, frame in enumerate(_frames()):
        if not frame.f_globals.get("__name__", "").startswith(_INNER):
            return frame, level
    return None, level + 1


def is_called_from(module: str) -> bool:
    """Whether it is this module that has called the package."""
    frame = _caller()[0]
    return frame is not None and frame.f_globals.get("__name__") == module


def check_size(what: str, size: float, limit: float, unit: str, remedy: str) -> None:
    """Refuse a request that is too large to hold, before anything is allocated."""
    if size > limit:
        raise ValueError(
            f"{what} needs {size:,.0f} {unit}, and the limit is {limit:,.0f}. {remedy}"
        )


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.split('.')[0]}, which is not installed. In a clone of "
            f'statsmodels-dag, run: pip install ".[{extra}]"'
        ) from error


def check_switch(name: str, value: object) -> None:
    """Refuse text for an option that is on or off: "False" would count as on."""
    if isinstance(value, str):
        raise ValueError(f"{name} is {value!r}. Give True or False.")


def check_count(name: str, value: Any, least: int = 1, unit: str = "") -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        of = f" of {unit}" if unit else ""
        raise ValueError(f"{name} is {value!r}. Give a whole number{of}, {least} or more.")


def checked_alpha(alpha: float) -> float:
    if not (hasattr(alpha, "__float__") and 0 < alpha < 1):
        raise ValueError(f"alpha is {alpha!r}. Give a value between 0 and 1, such as 0.05.")
    return alpha


def check_options(method: str, given: Mapping[str, Any], accepted: Collection[str] = ()) -> None:
    """Refuse a keyword that would otherwise be ignored."""
    if unknown := set(given) - set(accepted):
        raise TypeError(f"{method}() has no option {min(unknown)!r}. Leave it out.")


def without(given: Mapping[str, Any], idle: Collection[str]) -> dict[str, Any]:
    return {name: value for name, value in given.items() if name not in idle}
