"""The distributions behind `GIWLocalLevel`, and the filters that it is compared with."""

from ._algebra import steady_state
from ._comparison import fit_em, fit_inverse_wishart, kalman_filter
from ._distributions import (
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
