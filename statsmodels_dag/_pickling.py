"""The hooks by which a class pickles as a versioned document. `saving` writes and reads those."""

import copy
from importlib import import_module
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)


def by_document(cls: Class) -> Class:
    """Pickle the class and its subclasses as documents. Copies are still made of the attributes."""
    hooks = {
        "__reduce_ex__": _reduce,
        "__setstate__": _set_state,
        "__copy__": _copy,
        "__deepcopy__": _copy,
    }
    for name in hooks.keys() - vars(cls).keys():
        setattr(cls, name, hooks[name])
    return cls


def _saving() -> Any:
    # It builds every kind of model, so it can only be imported after all of them.
    return import_module(f"{__package__}.saving")


def _has_own(value: Any, *methods: str) -> bool:
    """Whether a user's subclass has taken the matter in hand."""
    homes = (getattr(getattr(type(value), name, None), "__module__", None) for name in methods)
    return any(home and not home.startswith(f"{__package__}.") for home in homes)


def _reduce(self: Any, protocol: int) -> Any:
    if _has_own(self, "__reduce__", "__getstate__", "__setstate__"):
        return object.__reduce_ex__(self, protocol)
    return _saving().reduced(self)


def _set_state(self: Any, state: Any) -> None:
    _saving().fill(self, state)


def _copy(self: Any, memo: dict[int, Any] | None = None) -> Any:
    twin = object.__new__(type(self))
    state = self.__getstate__() if _has_own(self, "__getstate__") else vars(self).copy()
    if memo is not None:
        memo[id(self)] = twin
        state = copy.deepcopy(state, memo)
    (twin.__setstate__ if _has_own(self, "__setstate__") else vars(twin).update)(state)
    return twin
