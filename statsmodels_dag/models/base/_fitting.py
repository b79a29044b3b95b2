"""One fit from start to end: the checks, the search, its progress and its warning."""

from collections.abc import Mapping
from typing import Any

from statsmodels.tools.sm_exceptions import ConvergenceWarning
from tqdm import tqdm

from ..._errors import warn
from ..._typing import Floats
from ._likelihood import Likelihood
from ._search import Search, Summit


def fit(
    likelihood: Likelihood,
    fixed: Mapping[str, float],
    start: Floats | None,
    method: str,
    *,
    disp: bool | None,
    warn_convergence: bool,
    **settings: Any,
) -> tuple[Summit, Search]:
    """The maximum, and the search that found it. `settings` are those of `Search`."""
    if len(fixed) < len(likelihood.parameters):
        likelihood.check_fittable(fixed)
    with tqdm(
        desc="Fitting",
        unit=" evaluations",
        disable=None if disp is None else not disp,
        delay=0 if disp else 2,
        leave=False,
    ) as bar:
        search = Search(likelihood, fixed, tick=bar.update, **settings)
        summit = likelihood.maximise(search, start, method)
    if not summit.converged and warn_convergence:
        warn(
            f"The search stopped after {summit.iterations} iterations without reaching a "
            "maximum. If no other warning gives the cause, fit again from these parameters, "
            "raise maxiter, or simplify the model.",
            ConvergenceWarning,
        )
    return summit, search
