"""The engine: filter, smoother, score and simulation, on arrays alone."""

from ._diffuse import Solution
from ._filter import Filter, Innovations, SingularForecast
from ._joint import Joint, joint_moments
from ._lazy import LazyMatrix, Matrix, in_columns, lazy_if_long, rows_at_a_time, stack_rows
from ._least_squares import MANY_REGRESSORS, adjusted_score, coefficients_of
from ._matrices import RowMatrices, first_state, moves_before, row_matrices
from ._program import LANES, Carry, Gradient, Plan, Program, aligned, plain
from ._rerun import Rerun
from ._simulation import (
    Draws,
    draw_shocks,
    draw_smoothed,
    simulate_paths,
    smoothing_weights,
    square_root,
)
from ._smoother import (
    OTHER_UNIT,
    Moments,
    Targets,
    in_other_unit,
    smooth_columns,
    smooth_targets,
    smoothing_errors,
)
from ._states import (
    When,
    forward_states,
    resolved,
    smoothed_autocovariance,
    smoothing_sums,
    state_moments,
)
from ._toeplitz import Stationary, mostly_zero, stationary_sums
from ._tree import Degenerate, Leaves, Siblings, Sweep

__all__: list[str] = []
