"""The distributions behind `GIWLocalLevel`, and the filters that it is compared with."""

from ._algebra import steady_state
from ._chart import ControlChart as ControlChart
from ._comparison import KalmanResults as KalmanResults
from ._comparison import fit_em, fit_inverse_wishart, kalman_filter
from ._distributions import (
    geninvwishart,
    genwishart,
    sandwich_invwishart,
    singular_beta,
)
from ._model import GIWLocalLevel as GIWLocalLevel
from ._model import model_document, rebuilt_model, rebuilt_results, results_document
from ._prediction import GIWPrediction as GIWPrediction
from ._results import GIWResults as GIWResults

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
