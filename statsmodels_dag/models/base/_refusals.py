"""The parts of MLEModel's interface that cannot apply, each with its reason."""

from collections.abc import Callable
from typing import Any, NoReturn

from statsmodels.tsa.statespace.mlemodel import MLEModel

_START = (
    "the start is part of this model's specification, and its diffuse part is exact. Choose it in "
    "the constructor (root= for DAGModel and TreeModel, initial= for LocalLevel), or write any "
    "start as a System"
)
_SWITCH = (
    "it tunes the stock filter, and this model runs on an engine of its own, which is exact and "
    "keeps little in memory with no option set. Call it on `ssm` to tune stock code run there"
)
_MATRICES = "the matrices follow from the specification. To set your own, use a SystemModel"


def _refused(name: str, reason: str) -> Callable[..., NoReturn]:
    def method(self: Any, *args: Any, **kwargs: Any) -> NoReturn:
        raise NotImplementedError(f"{name} does not apply to {type(self).__name__}: {reason}.")

    method.__doc__ = f"Does not apply: {reason}."
    return method


def _read_only(name: str, reason: str, get: Callable[[Any], Any]) -> property:
    return property(get, _refused(f"Setting {name}", reason), doc=f"Read only: {reason}.")


class Refusals(MLEModel):
    """Inherited, these would change `ssm` alone and leave every result as it was."""

    initialize_known = _refused("initialize_known", _START)
    initialize_stationary = _refused("initialize_stationary", _START)
    initialize_approximate_diffuse = _refused("initialize_approximate_diffuse", _START)
    initialize_statespace = _refused("initialize_statespace", _MATRICES)
    __setitem__ = _refused("Setting a matrix", _MATRICES)
    set_filter_method = _refused("set_filter_method", _SWITCH)
    set_inversion_method = _refused("set_inversion_method", _SWITCH)
    set_stability_method = _refused("set_stability_method", _SWITCH)
    set_conserve_memory = _refused("set_conserve_memory", _SWITCH)
    set_smoother_output = _refused("set_smoother_output", _SWITCH)
    initialization = _read_only("initialization", _START, lambda self: self.ssm.initialization)
    initial_variance = _read_only(
        "initial_variance", _START, lambda self: self.ssm.initial_variance
    )
    loglikelihood_burn = _read_only("loglikelihood_burn", _START, lambda self: 0)
    tolerance = _read_only("tolerance", _SWITCH, lambda self: 0.0)
