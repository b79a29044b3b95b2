"""Fixed parameters, and the caller's values for the others."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats

# The models that are inside `fix_params`, innermost last. No thread sees another's.
_FIXED: ContextVar[tuple[tuple[Any, dict[str, float]], ...]] = ContextVar("fixed", default=())


def fixed_in(model: Any) -> dict[str, float]:
    return next((dict(values) for own, values in reversed(_FIXED.get()) if own is model), {})


@contextmanager
def fixing(model: Any, params: Mapping[str, float]) -> Iterator[None]:
    values, before = {**fixed_in(model), **params}, _FIXED.get()
    check_names(values, model.param_names)
    ordered = {name: values[name] for name in model.param_names if name in values}
    try:
        _FIXED.set((*before, (model, ordered)))
        yield
    finally:
        _FIXED.set(before)


def check_names(given: Collection[str], names: list[str]) -> None:
    if unknown := set(given) - set(names):
        raise ValueError(f"Invalid parameter name {min(unknown)!r}. Choose from {names}.")


def whole_vector(params: Any, names: list[str], left_out: Collection[str]) -> Floats:
    """All parameters in order, from a sequence or by name. Those left out are zero."""
    given = [name for name in names if name not in left_out]
    if isinstance(params, Mapping) or (
        isinstance(params, pd.Series) and set(params.index) >= set(given)
    ):
        check_names(list(params.keys()), names)
        if lacking := [name for name in given if name not in params]:
            raise ValueError(f"No value is given for {', '.join(lacking)}. Give all of them.")
        params = [params[name] for name in given]
    if np.iscomplexobj(params):
        raise TypeError("The filter takes real parameters. Use score(), which is analytic.")
    values = np.array(params, float, ndmin=1)
    if values.shape != (len(given),):
        raise ValueError(
            f"Got parameters of shape {values.shape}. Give {len(given)} values, in the order "
            f"{given}."
        )
    if not left_out:
        return values
    whole = np.zeros(len(names))
    whole[[name not in left_out for name in names]] = values
    return whole
