"""Simulated paths and impulse responses of a model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ..._typing import Floats
from ...kalman import first_state, simulate_paths, square_root
from ._likelihood import LikelihoodModel


def generator(rng: Any, options: dict[str, Any]) -> Any:
    """A source of random numbers that is never NumPy's global one.

    statsmodels calls the argument `random_state` up to version 0.14; it is taken from `options`.
    """
    rng = options.pop("random_state", rng)
    return rng if isinstance(rng, np.random.RandomState) else np.random.default_rng(rng)


def draw(mean: Floats, cov: Floats, count: int, rng: Any) -> Floats:
    return mean + rng.standard_normal((count, len(mean))) @ square_root(cov).T


class SimulatingModel(LikelihoodModel):
    def _selection(self, theta: Floats) -> Floats | None:
        """How each named shock enters the state, (k_states, shocks). By default, one per state."""
        return None

    @property
    def _shock_names(self) -> list[str]:
        return self.state_names

    def _anchor(self, anchor: Any, last: int) -> int:
        if anchor is None or (isinstance(anchor, str) and anchor in ("start", "end")):
            return last if anchor == "end" else 0
        row = self._locate(anchor)
        if row > last:
            raise ValueError(f"The anchor {anchor!r} is outside the sample. Give one inside it.")
        return row

    def simulate(
        self,
        params: Any,
        nsimulations: int,
        measurement_shocks: Any = None,
        state_shocks: Any = None,
        initial_state: Any = None,
        anchor: Any = None,
        repetitions: int | None = None,
        exog: Any = None,
        *,
        transformed: bool = True,
        includes_fixed: bool = False,
        rng: Any = None,
        **inputs: Any,
    ) -> Any:
        """Draw new series from the model.

        Parameters
        ----------
        params : array_like
        nsimulations : int
            Rows to draw.
        measurement_shocks, state_shocks : array_like, optional
            Given shocks in place of drawn ones, a row for each row, as `ssm` defines them.
        initial_state : array_like, optional
            The state at the anchor, (k_states,) or (k_states, repetitions). By default it is drawn
            from the model's start, with the diffuse elements at zero.
        anchor : {"start", "end"}, int or label, optional
            The first row drawn. After the start it needs `initial_state`, which the results'
            `simulate` draws given the data.
        repetitions : int, optional
        exog : array_like, optional
            For rows beyond the sample. Other inputs that the model has go by their keywords too.
        rng : int or numpy.random.Generator, optional
            A seed gives the same draws every time. `random_state` is another name for it.

        Returns
        -------
        Series, DataFrame or ndarray
            Shaped as in statsmodels: an array with repetitions is (rows, k_endog, repetitions).
        """
        whole, rng = self._accept(params, transformed, includes_fixed), generator(rng, inputs)
        row = self._anchor(anchor, self.nobs)
        span = self._simulated_span(row, nsimulations, {"exog": exog, **inputs})
        if initial_state is None:
            if row:
                raise ValueError("An anchor after the start needs an initial_state. Give one.")
            program = span._program(whole)[0]
            mean, cov, _ = first_state(program)
            if program.origin is not None and program.carry is None:
                mean = mean - program.origin
            first = draw(mean, cov, repetitions or 1, rng)
        else:
            first = self._given_state(initial_state, span, repetitions or 1)
        paths = span._paths(whole, first, rng, measurement_shocks, state_shocks)
        return span._shaped(paths, repetitions)

    def _simulated_span(self, row: int, count: int, inputs: Mapping[str, Any]) -> Any:
        if not isinstance(count, int | np.integer) or count < 1:
            raise ValueError(f"The number of rows to draw is {count!r}. Give a positive integer.")
        return self._span(row, row + count, inputs)

    def _given_state(self, state: Any, span: Any, count: int) -> Floats:
        """The caller's states as (count, states of `span`)."""
        given = np.array(state, float, ndmin=1)
        if given.shape not in [(self.k_states,), (self.k_states, 1), (self.k_states, count)]:
            raise ValueError(
                f"initial_state has shape {given.shape}. Give ({self.k_states},) values, in the "
                "order of state_names, or one column of them for each repetition."
            )
        frame = pd.DataFrame(given.reshape(self.k_states, -1), self.state_names)
        return np.broadcast_to(
            frame.reindex(span.state_names, fill_value=0).T, (count, span.k_states)
        )

    def _paths(
        self, params: Floats, first: Floats, rng: Any, measurement_shocks: Any, state_shocks: Any
    ) -> Floats:
        """Paths (repetitions, steps) over all this model's rows, from the states `first`."""
        program = self._program(params)[0]
        if state_shocks is None:
            paths = simulate_paths(program, first, rng)[0]
        else:
            matrices = self._row_matrices(params)
            selection = self._shocks(params, matrices)[0]
            shocks = self._given_shocks(state_shocks, selection.shape[2], "state_shocks")
            design, transition, rows = matrices.design, matrices.transition, []
            for t, shock in enumerate(shocks):
                rows.append(first @ design[t % len(design)].T)
                first = (
                    first @ transition[t % len(transition)].T
                    + selection[t % len(selection)] @ shock
                )
            paths = np.hstack(rows)
        if measurement_shocks is not None:
            paths += self._given_shocks(
                measurement_shocks, self.k_endog, "measurement_shocks"
            ).ravel()
        elif program.obs_var.any():
            spread = np.sqrt(program.obs_var_at(np.arange(paths.shape[1])))
            paths += spread * rng.standard_normal(paths.shape)
        return paths + self._regression(params)

    def _given_shocks(self, shocks: Any, width: int, what: str) -> Floats:
        values = np.asarray(shocks, float)
        if values.size != self.nobs * width or len(values) != self.nobs:
            raise ValueError(f"{what} has shape {values.shape}. Give ({self.nobs}, {width}).")
        return values.reshape(self.nobs, width)

    def _shaped(self, paths: Floats, repetitions: int | None) -> Any:
        cube = paths.reshape(len(paths), self.nobs, self.k_endog).transpose(1, 2, 0)
        if repetitions is None:
            return self._frame(cube[:, 0, 0] if self.k_endog == 1 else cube[:, :, 0], self._index)
        if not self._labelled:
            return cube
        columns = pd.MultiIndex.from_product([self._endog_names, range(repetitions)])
        return pd.DataFrame(cube.reshape(self.nobs, -1), self._index, columns)

    def impulse_responses(
        self,
        params: Any,
        steps: int = 1,
        impulse: Any = 0,
        orthogonalized: bool = False,
        cumulative: bool = False,
        anchor: Any = None,
        exog: Any = None,
        *,
        transformed: bool = True,
        includes_fixed: bool = False,
        **inputs: Any,
    ) -> Any:
        """The response of the rows to a shock, at lags 0 to `steps`.

        `impulse` is a shock's position or name, or a vector of shocks. As in statsmodels, it
        strikes between the anchor and the next row, which is lag 0. With ``orthogonalized=True``
        the impulse is multiplied by the Cholesky factor of the shocks' covariance.
        """
        whole = self._accept(params, transformed, includes_fixed)
        row = self._anchor(anchor, self.nobs - 1) + 1
        beyond = row + steps + 1 - self.nobs
        if self.k_exog and beyond > 0:
            inputs["exog"] = np.zeros((beyond, self.k_exog))
        span = self._simulated_span(row, steps + 1, inputs)
        selection, cov = span._impulses(whole)
        if isinstance(impulse, str | int | np.integer):
            names = span._shock_names
            if impulse not in (names if isinstance(impulse, str) else range(len(cov))):
                raise ValueError(
                    f"There is no shock {impulse!r}. Give a position in, or one of, {names}."
                )
            impulse = np.eye(len(cov))[
                names.index(impulse) if isinstance(impulse, str) else impulse
            ]
        if np.shape(impulse) != (len(cov),):
            raise ValueError(f"impulse has shape {np.shape(impulse)}. Give ({len(cov)},) shocks.")
        if orthogonalized:
            live = np.ix_(np.diag(cov) > 0, np.diag(cov) > 0)
            factor = np.zeros_like(cov)
            factor[live] = np.linalg.cholesky(cov[live])
            impulse = factor @ impulse
        path = simulate_paths(span._program(whole)[0], (selection @ impulse)[None], None)[0]
        path = path.reshape(steps + 1, self.k_endog)
        path = path.cumsum(axis=0) if cumulative else path
        return self._frame(path[:, 0] if self.k_endog == 1 else path, pd.RangeIndex(steps + 1))

    def _impulses(self, params: Floats) -> tuple[Floats, Floats]:
        """The selection of the shocks that lead into the first row, and their covariance."""
        program = self._program(params)[0]
        cov = block_diag(*[stack[0] for stack in program.state_covs])
        for e in range(program.plan.first_move[1]):
            b, which = program.plan.move_block[e], program.plan.move_matrix[e]
            part, stack = program.plan.slices[b], program.state_covs[b]
            cov[part, part] = stack[which % len(stack)]
        selection = self._selection(params[self._k_regression :])
        if selection is None:
            return np.eye(len(cov)), cov
        inverse = np.linalg.pinv(selection)
        return selection, inverse @ cov @ inverse.T
