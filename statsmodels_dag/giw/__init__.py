"""The distributions behind `GIWLocalLevel`, and the filters that it is compared with."""

from statsmodels_dag.giw._algebra import steady_state
from statsmodels_dag.giw._comparison import fit_em, fit_inverse_wishart, kalman_filter
from statsmodels_dag.giw._distributions import (
    geninvwishart,
    genwishart,
    sandwich_invwishart,
    singular_beta,
)

__all__ = [
    "fit_em",
    "fit_inverse_wishart",
    "geninvwishart",
    "genwishart",
    "kalman_filter",
    "sandwich_invwishart",
    "singular_beta",
    "steady_state",
]
