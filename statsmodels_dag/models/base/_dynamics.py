"""A model at given parameters in statsmodels' form: its matrices, its shocks and their paths."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from statsmodels.tools.sm_exceptions import PrecisionWarning
from statsmodels.tsa.statespace.simulation_smoother import SimulationSmoother

from ..._errors import warn
from ..._typing import Floats
from ...kalman import Carry, Program, RowMatrices, first_state, row_matrices, simulate_paths
from ._sample import Past

# statsmodels' selection and state_cov, as stacks (rows or 1, ...).
Shocks = tuple[Floats, Floats]


class Dynamics:
    """All of it follows from the program. A model whose user wrote the matrices has its own."""

    def __init__(self, likelihood: Any, params: Floats) -> None:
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


class StockSystem(SimulationSmoother):
    """statsmodels' own representation and filters, with a start that is diffuse in any directions.

    A stock ``Initialization`` can make only whole elements of the state diffuse.
    """

    _placeholder: Any = None
    _start: dict[str, Floats]

    def _initialize_state(self, prefix: str | None = None, complex_step: bool = False) -> None:
        super()._initialize_state(prefix=prefix, complex_step=complex_step)
        statespace = self._statespaces[prefix or self.prefix]
        if self.initialization is self._placeholder:
            for name, values in self._start.items():
                np.asarray(getattr(statespace, name))[:] = values


def stock_system(dynamics: Dynamics, system: Any = None) -> Any:
    """A `StockSystem` of these dynamics. It is `system`, filled anew, if that has the shapes."""
    matrices, (selection, state_cov), (mean, cov, diffuse) = dynamics.for_ssm()
    endog, (_, k_states, k_posdef) = dynamics.model.transformed, selection.shape
    if system is None or system.k_posdef != k_posdef:
        system = StockSystem(endog.shape[1], k_states, k_posdef, nobs=len(endog))
        system.bind(np.array(endog, order="C").T)
        # The stock test for a steady state is absolute, so it would stop small variances too soon.
        system.tolerance = 0
    named = {**matrices._asdict(), "selection": selection, "state_cov": state_cov}
    for name, stack in named.items():
        system[name] = np.array(stack).transpose(1, 2, 0)
    if np.ndim(intercept := dynamics.model.regression(dynamics.params)):
        system["obs_intercept"] = np.nan_to_num(intercept).reshape(len(endog), -1).T
    system.initialize_known(mean, cov)
    if diffuse.size:
        # It switches the exact diffuse filter on; its arrays are then overwritten.
        system.initialize_diffuse()
        system._placeholder = system.initialization
        system._start = {
            "initial_state": mean,
            "initial_state_cov": cov,
            "initial_diffuse_state_cov": diffuse @ diffuse.T,
        }
    return system


def stock_smoothed(dynamics: Dynamics, llf: float) -> Any:
    """The output of the stock smoother, with a warning unless it finds this log-likelihood."""
    stock = stock_system(dynamics).smooth()
    if not np.isclose(stock.llf, llf, rtol=1e-6, atol=1e-4):
        warn(
            f"statsmodels' filter gives a log-likelihood of {stock.llf:.4f}, and the exact one is "
            f"{llf:.4f}: its tolerances are absolute. Use the attributes of the results "
            "themselves, not filter_results.",
            PrecisionWarning,
        )
    return stock
