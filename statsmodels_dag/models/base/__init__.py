"""What all models on the engine share: a sample, a likelihood, and statsmodels' interface."""

from ._covariance import Covariance
from ._diagnostics import autocorrelations, check_plot
from ._dynamics import Dynamics, Shocks
from ._estimate import Estimate
from ._fixing import check_names
from ._formula import Formula
from ._interpolation import interpolated, reaching, rows_at
from ._likelihood import NONE, Likelihood
from ._matching import counts_from_zero, finer_note, rows_by_label, wall_times
from ._model import Model, builder_of
from ._moments import States, mean_and_cov, named_states, of_shocks, time_last
from ._news import NumberedNews
from ._optimizer import Point, descend
from ._options import PLOTTING, check_options, checked_alpha
from ._prediction import check_information_set, first_unseen, row_inputs
from ._reading import (
    check_fittable,
    column_names,
    describe_row,
    first_observed,
    index_of,
    numbers,
    typical_variance,
)
from ._results import Results
from ._sample import Past, RowData, Sample
from ._search import OUTSIDE, Search, Summit
from ._simulation import draw, generator
from ._simulation_smoother import SimulationSmoother
from ._ssm import StockSystem
from ._state_space import Pullback, Stacked, StateSpace
from ._summary import Facts, Hollow
from ._totals import Periods, Sums, intervals_of, lengthened, model_on, sums_ahead, weights_on

__all__: list[str] = []
