"""The caller's options and parameter values, and the parts of statsmodels' that cannot apply."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ..._typing import Floats

START = (
    "the start is part of this model's specification, and its diffuse part is exact. Choose it in "
    "the constructor (root= for DAGModel and TreeModel, initial= for LocalLevel), or write any "
    "start as a System"
)
SWITCH = (
    "it tunes statsmodels' filter, and this model runs on an engine of its own, which is exact and "
    "keeps little in memory with no option set. Call it on `ssm` to tune code that runs there"
)
FACTORS = (
    "it needs the coding of a regression's factors, which these results do not keep. Name the "
    "contrast in t_test, as in t_test('a = b')"
)
ONE_MODEL = "results belong to one model and one set of parameters. Use model.smooth(params)"
MATRICES = "the matrices follow from the specification. To set your own, use a SystemModel"

# statsmodels' options that are accepted and have no effect.
APPROXIMATIONS = {"complex_step", "approx_complex_step", "approx_centered", "score_method"}
FILTERING = {"filter_method", "inversion_method", "stability_method", "conserve_memory"}
FILTERING |= {"filter_timing", "tolerance", "smoother_output", "smooth_method", "low_memory"}
FILTERING |= {"results_class", "results_wrapper_class"}
IDLE = APPROXIMATIONS | FILTERING
FITTING = {"optim_score", "optim_complex_step", "optim_hessian", "flags", "low_memory", "iprint"}
FITTING |= {"retall", "skip_hessian"}
EXTENDING = {"extend_model", "extend_kwargs"}
PLOTTING = {"truncate_endog_names", "auto_ylims", "bartlett_confint", "acf_kwargs"}


def refused(name: str, reason: str) -> Callable[..., NoReturn]:
    """A method that says why it cannot apply. Inherited, it would leave every result as it was."""

    def method(self: Any, *args: Any, **kwargs: Any) -> NoReturn:
        raise NotImplementedError(f"{name} does not apply to {type(self).__name__}: {reason}.")

    method.__doc__ = f"Does not apply: {reason}."
    return method


def read_only(name: str, reason: str, get: Callable[[Any], Any]) -> property:
    return property(get, refused(f"Setting {name}", reason), doc=f"Read only: {reason}.")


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
