"""What all models on the engine share: a sample, a likelihood, and statsmodels' interface."""

from ._diagnostics import autocorrelations, check_plot
from ._distribution import (
    CAP,
    Mixture,
    PowerNormal,
    Transform,
    checked_support,
    inverse,
    outside_support,
    warn_of_support,
)
from ._dynamics import Dynamics, Shocks, StockSystem
from ._estimate import Estimate, Member, continued_members, members_of
from ._exog import coded, event_codes, event_name, exog_table, held, is_text
from ._fitting import maximum_likelihood
from ._formula import Formula
from ._inference import Covariance, covariance
from ._likelihood import NONE, OUTSIDE, Likelihood, Pullback, Stacked, StateSpace
from ._model import Model, builder_of, without_cache
from ._moments import States, mean_and_cov, named_states, of_shocks, time_last
from ._news import NumberedNews
from ._optimizer import Point, descend
from ._options import PLOTTING, check_names
from ._prediction import (
    check_information_set,
    interpolated,
    reaching,
    row_inputs,
    rows_at,
)
from ._reading import (
    check_fittable,
    column_names,
    counts_from_zero,
    describe_row,
    finer_note,
    first_observed,
    index_of,
    numbers,
    rows_by_label,
    typical_variance,
    wall_times,
)
from ._results import Results
from ._sample import Past, RowData, Sample
from ._search import Optimum, Search
from ._simulation import draw, generator
from ._simulation_smoother import SimulationSmoother
from ._summary import Facts, RemovedModel
from ._totals import (
    PeriodLoadings,
    Summation,
    Sums,
    intervals_of,
    lengthened,
    model_on,
    sums_ahead,
    weights_on,
)

__all__: list[str] = []
