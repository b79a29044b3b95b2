"""The engine: filter, smoother, score and simulation, on arrays alone."""

from ._filter import Filter, Innovations, SingularForecast
from ._further_series import smoothing_weights
from ._gls import Solution
from ._gls_adjoint import adjusted_score
from ._joint import Joint, joint_moments
from ._matrices import RowMatrices, first_state, moves_before, row_matrices
from ._packing import aligned, plain
from ._program import LANES, Carry, Gradient, Plan, Program
from ._regression import MANY_REGRESSORS, coefficients_of
from ._rounding import OTHER_UNIT, in_other_unit, smoothing_errors
from ._simulate import simulate_paths, square_root
from ._simulation_smoother import Draws, draw_shocks, draw_smoothed
from ._smoother import Moments, Targets, smooth_columns, smooth_targets
from ._states import (
    When,
    forward_states,
    resolved,
    smoothed_autocovariance,
    smoothing_sums,
    state_moments,
)
from ._toeplitz import Stationary
from ._tree import Degenerate, Leaves, Siblings, Sweep

__all__: list[str] = []
