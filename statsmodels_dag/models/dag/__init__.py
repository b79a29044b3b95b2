"""The multiscale graph model."""

from ._model import DAGModel
from ._outliers import find_outliers
from ._priors import Mode
from ._profiles import days_in
from ._results import DAGResults
from ._simulated import simulate_trades
from ._targets import Requests
from ._weights import EstimatedWeights

__all__: list[str] = []
