"""The multiscale graph model."""

from ._adaptive import Adaptation
from ._anomalies import anomalies
from ._decomposition import Summand, decompose, get_adjusted, get_component, named_terms
from ._effects import Response, get_effect, grid_over
from ._events import Events, Pace, Reading, read_shocks, runs_as_outliers, weight_of, with_events
from ._model import DAGModel
from ._parts_plot import plot_parts
from ._posterior import LogPosterior, Mode, optimum_at, prior_of
from ._results import DAGResults
from ._shocks import Evidence, Limits, find_shocks
from ._simulated import simulate_trades
from ._solvers import WINDOW, Regression, ToeplitzSolver, windows_of
from ._structure import EstimatedWeights
from ._targets import Requests

__all__: list[str] = []
