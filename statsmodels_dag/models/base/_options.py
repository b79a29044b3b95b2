"""The parts of statsmodels' interface that cannot apply here, or that have nothing to do."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NoReturn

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

# statsmodels' options that are accepted and have no effect. docs/results.md lists them.
APPROXIMATIONS = {"complex_step", "approx_complex_step", "approx_centered", "score_method"}
FILTERING = {"filter_method", "inversion_method", "stability_method", "conserve_memory"}
FILTERING |= {"filter_timing", "tolerance", "smoother_output", "smooth_method", "low_memory"}
FILTERING |= {"results_class", "results_wrapper_class"}
IDLE = APPROXIMATIONS | FILTERING
FITTING = {"optim_score", "optim_complex_step", "optim_hessian", "flags", "low_memory", "iprint"}
FITTING |= {"retall", "skip_hessian"}
EXTENDING = {"extend_model", "extend_kwargs"}
PLOTTING = {"truncate_endog_names", "auto_ylims", "bartlett_confint", "acf_kwargs"}


def check_options(method: str, given: Mapping[str, Any], accepted: Collection[str] = ()) -> None:
    """Refuse a keyword that would otherwise be ignored."""
    if unknown := set(given) - set(accepted):
        raise TypeError(f"{method}() has no option {min(unknown)!r}. Leave it out.")


def checked_alpha(alpha: float) -> float:
    if not 0 < alpha < 1:
        raise ValueError(f"alpha is {alpha}. Give a value between 0 and 1, such as 0.05.")
    return alpha


def without(given: Mapping[str, Any], idle: Collection[str]) -> dict[str, Any]:
    return {name: value for name, value in given.items() if name not in idle}


def refused(name: str, reason: str) -> Callable[..., NoReturn]:
    """A method that says why it cannot apply. Inherited, it would leave every result as it was."""

    def method(self: Any, *args: Any, **kwargs: Any) -> NoReturn:
        raise NotImplementedError(f"{name} does not apply to {type(self).__name__}: {reason}.")

    method.__doc__ = f"Does not apply: {reason}."
    return method


def read_only(name: str, reason: str, get: Callable[[Any], Any]) -> property:
    return property(get, refused(f"Setting {name}", reason), doc=f"Read only: {reason}.")
