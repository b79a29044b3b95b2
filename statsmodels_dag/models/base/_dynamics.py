"""A model at given parameters in statsmodels' form: its matrices, its shocks and their paths."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.linalg import block_diag

from ..._typing import Floats
from ...kalman import Carry, Program, RowMatrices, first_state, row_matrices, simulate_paths
from ._sample import Past

if TYPE_CHECKING:
    from ._likelihood import Likelihood

# statsmodels' selection and state_cov, as stacks (rows or 1, ...).
Shocks = tuple[Floats, Floats]


class Dynamics:
    """All of it follows from the program. A model whose user wrote the matrices has its own."""

    def __init__(self, likelihood: "Likelihood", params: Floats) -> None:
        self.likelihood, self.model, self.params = likelihood, likelihood.model, params

    @cached_property
    def program(self) -> Program:
        return self.likelihood.program(self.params)[0]

    def next_row(self, carry: Carry | None = None) -> "Dynamics | None":
        """Those of the row after the sample, where there can be one. No input moves its state."""
        sample, space = self.model.sample, self.model.state_space
        if sample.grid.limit is not None and sample.stop_row >= sample.grid.limit:
            return None
        row = sample.next(sample.data[-1:].hidden(), Past(space.end, carry, space.state_names))
        return self.likelihood.on_sample(row).dynamics(self.params)

    @cached_property
    def matrices(self) -> RowMatrices:
        following = self.next_row()
        return row_matrices(self.program, following.program if following else None)

    @cached_property
    def _named_shocks(self) -> tuple[Floats | None, list[str]]:
        return self.model.state_space.shocks(self.params[self.model.k_regression :])

    @cached_property
    def shocks(self) -> Shocks:
        """R and Q with R Q R' the rows' state covariance. R is the model's own if that can be."""
        selection, whole = self._named_shocks[0], self.matrices.state_cov
        if selection is not None:
            inverse = np.linalg.pinv(selection)
            cov = inverse @ whole @ inverse.T
            if np.allclose(
                selection @ cov @ selection.T, whole, 1e-12, 1e-13 * np.abs(whole).max()
            ):
                return selection[None], cov
        return np.eye(whole.shape[1])[None], whole

    def impulses(self) -> tuple[Floats, Floats, list[str]]:
        """The selection of the shocks that lead into the first row, their covariance and names."""
        program, (selection, names) = self.program, self._named_shocks
        cov = block_diag(*[stack[0] for stack in program.state_covs])
        for e in range(program.plan.first_move[1]):
            b, which = program.plan.move_block[e], program.plan.move_matrix[e]
            part, stack = program.plan.slices[b], program.state_covs[b]
            cov[part, part] = stack[which % len(stack)]
        if selection is None:
            return np.eye(len(cov)), cov, names
        inverse = np.linalg.pinv(selection)
        return selection, inverse @ cov @ inverse.T, names

    def for_ssm(self) -> tuple[RowMatrices, Shocks, tuple[Floats, Floats, Floats]]:
        """The matrices, the shocks and the first state of statsmodels' own system."""
        return self.matrices, self.shocks, first_state(self.program)

    def paths(
        self, first: Floats, given: bool, rng: Any, measurement_shocks: Any, state_shocks: Any
    ) -> Floats:
        """Paths (repetitions, steps) over all rows, from states that were `given` or drawn."""
        program, model = self.program, self.model
        if state_shocks is None:
            paths = simulate_paths(program, first, rng)[0]
        else:
            selection = self.shocks[0]
            shocks = self.read_shocks(state_shocks, selection.shape[2], "state_shocks")
            design, transition, rows = self.matrices.design, self.matrices.transition, []
            for t, shock in enumerate(shocks):
                rows.append(first @ design[t % len(design)].T)
                push = selection[t % len(selection)] @ shock
                first = first @ transition[t % len(transition)].T + push
            paths = np.hstack(rows)
        if measurement_shocks is not None:
            noise = self.read_shocks(measurement_shocks, model.k_endog, "measurement_shocks")
            paths += noise.ravel()
        elif program.obs_var.any():
            spread = np.sqrt(program.obs_var_at(np.arange(paths.shape[1])))
            paths += spread * rng.standard_normal(paths.shape)
        paths += model.regression(self.params)
        return paths

    def read_shocks(self, shocks: Any, width: int, what: str) -> Floats:
        values, rows = np.asarray(shocks, float), self.model.nobs
        if values.size != rows * width or len(values) != rows:
            raise ValueError(f"{what} has shape {values.shape}. Give ({rows}, {width}).")
        return values.reshape(rows, width)
