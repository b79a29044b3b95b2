"""What the files of the jobs may ask of a model and of its results.

`Model` and `Results` take their methods from those files, which know them by these protocols
alone. So the files depend on one another one way, and a job that needs more must say so here.
"""

from collections.abc import Callable
from typing import Any, Protocol

from ..._typing import Floats, Ints
from ...kalman import Filter, Innovations, Moments, Program
from ._estimate import Estimate
from ._sample import Past, Sample


class Specified(Protocol):
    """A `Model`, where each member is described."""

    sample: Sample
    nobs: int
    k_endog: int
    k_exog: int
    k_states: int
    param_names: list[str]
    state_names: list[str]
    support: str | None
    state_space: Any
    likelihood: Any
    estimator: Any
    results_class: Any
    fixed_params: dict[str, float]
    _fixed_params_index: list[int]

    accept: Callable[..., Floats]
    handle_params: Callable[..., Any]
    fix_params: Callable[..., Any]
    fit_constrained: Callable[..., Any]
    smooth: Callable[..., Any]
    hessian: Callable[..., Floats]
    on_rows: Callable[..., "Specified"]
    blank_span: Callable[..., "Specified"]


class Fitted(Protocol):
    """A `Results`: the filter at some parameters, and its way to other rows."""

    model: Any
    param_values: Floats
    params_uncertainty: bool
    adaptation: Any
    nobs: int
    last_diffuse_row: int
    run: Filter
    program: Program
    innovations: Innovations
    dynamics: Any
    smoothed_state: Floats

    row_moments: Callable[..., Moments]
    state_moments: Callable[..., Moments]
    moments_ahead: Callable[..., Moments]
    error_dist: Callable[[], Any]
    of_model: Callable[..., "Fitted"]
    apply: Callable[..., "Fitted"]
    _past: Callable[..., Past]
    _check_linear: Callable[[str], None]

    as_estimate: Callable[..., Estimate]
    get_prediction: Callable[..., Estimate]
    get_forecast: Callable[..., Estimate]
    _outlook: Callable[..., Any]

    # For averages and totals
    periods_of: Callable[..., Any]
    smoothing_program: Callable[..., Program]
    _known_periods: Callable[..., Floats]
    smooth_on: Callable[..., Moments]
    _own_averages: Callable[[str], Moments | None]

    # For standard errors, tests and the summary
    original_fit: Any
    cov_type: str
    cov_kwds: dict[str, Any]
    covariance: Any
    cov_params_default: Any
    bse: Any
    llf: float
    df_resid: int
    use_t: bool
    param_names: list[str]
    notes: list[str]
    kept_facts: Any
    no_filter: Any
    _free_params_index: list[int]
    _fixed_params_index: list[int]
    _tested: Floats
    _tested_rows: slice | Ints

    cov_params: Callable[..., Any]
    conf_int: Callable[..., Any]
    wald_test: Callable[..., Any]
    residuals: Callable[[], Floats]
    test_normality: Callable[..., Floats]
    test_heteroskedasticity: Callable[..., Floats]
    test_serial_correlation: Callable[..., Floats]
    _summary_title: Callable[[], str]
    _summary_rows: Callable[[], list[Any]]
    _summary_opening: Callable[[], list[Any]]
    _ranges: Any
