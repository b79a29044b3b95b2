"""The arguments that `select` and `backtest` share."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from tqdm import tqdm

from .._errors import check_count
from ..models.base import Model


def checked_model(model: Any, function: str) -> Model:
    """`model`, if it is one of the package's and its rows follow no others."""
    if isinstance(getattr(model, "model", None), Model):
        raise TypeError(
            f"{function} was given results, and estimates the parameters itself. Give the model, "
            "as in results.model."
        )
    if not isinstance(model, Model):
        raise TypeError(
            f"{function} was given a {type(model).__name__}. Give a state space model of this "
            "package, such as a DAGModel, or a mapping from names to such models."
        )
    if model.sample.first_row:
        raise ValueError(
            f"{function} was given a model from extend(), which holds only the latest "
            "observations. Build the model on the whole sample."
        )
    return model


def check_counts(**counts: Any) -> None:
    """Each is None or a positive whole number."""
    for name, value in counts.items():
        check_count(name, 1 if value is None else value)


def checked_fixed(fixed: Any) -> dict[str, float]:
    values = {} if fixed is None else dict(fixed) if hasattr(fixed, "keys") else None
    if values is None or not all(isinstance(value, Real) for value in values.values()):
        raise ValueError(f"fixed is {fixed!r}. Give a dict from names of parameters to numbers.")
    return {name: float(value) for name, value in values.items()}


def held_by(model: Any, fixed: Mapping[str, float]) -> dict[str, float]:
    return {name: value for name, value in fixed.items() if name in model.param_names}


def share_fixed(fixed: Any, models: Sequence[Any]) -> list[dict[str, float]]:
    """For each model, what `fix_params` holds on it, and those of `fixed` that it has."""
    fixed = checked_fixed(fixed)
    names = list(dict.fromkeys(name for model in models if model for name in model.param_names))
    if names and (unknown := set(fixed) - set(names)):
        raise ValueError(f"fixed names {min(unknown)!r}, which no model has. Choose from {names}.")
    return [
        {**(model.fixed_params or {}), **held_by(model, fixed)} if model else {} for model in models
    ]


def progress_bar(what: str, unit: str, total: int, disp: bool | None) -> Any:
    """A bar that shows if `disp`, or by default on a terminal after two seconds."""
    disable = None if disp is None else not disp
    return tqdm(None, what, total, False, unit=unit, disable=disable, delay=0 if disp else 2)
