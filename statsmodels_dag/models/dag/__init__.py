"""The multiscale graph model."""

from ._climb import Mode, Objective
from ._model import DAGModel
from ._outliers import LEFT_OUT, label_of
from ._profiles import days_in
from ._results import DAGResults
from ._simulated import simulate_trades
from ._stationary import StationaryGraph
from ._targets import Requests
from ._weights import EstimatedWeights

__all__: list[str] = []
