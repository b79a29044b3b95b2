"""Draws given the data, for every model on the engine."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import EstimabilityWarning, check_options, warn
from ..._typing import Bools, Floats, Ints
from ...kalman import Draws, draw_shocks, draw_smoothed
from . import _moments
from ._distribution import SPARSE, sparse_draws
from ._protocols import Fitted, Specified
from ._simulation import count_paths, generator, shaped, side_by_side

_KINDS = ("signal", "states", "observations")


def simulate_smoothed(
    self: Fitted, repetitions: int | None = None, rng: Any = None, *, kind: str = "signal"
) -> Any:
    """Draw whole paths given all the data: the simulation smoother.

    The draws have the smoother's means and variances, and also the right dependence between
    periods, so they answer questions about a path, such as when it peaked. The parameters are
    held fixed.

    Parameters
    ----------
    repetitions : int, optional
        How many paths. They are drawn together, which is much faster than one at a time.
    rng : int or numpy.random.Generator, optional
        A seed gives the same draws every time.
    kind : {"signal", "states", "observations"}
        The series without its observation noise, regression included (for `ARIMA`, the
        single periods); the states, in the order of ``state_names``; or the observations
        themselves, which fills the gaps and leaves the observed values as they are.

    Returns
    -------
    Series, DataFrame or ndarray
        Shaped as by `simulate`: an array with repetitions is (nobs, variables, repetitions).
        What the data do not determine is NaN, with a warning.

    See Also
    --------
    simulate : Draws that ignore the data after an anchor.

    References
    ----------
    Durbin, J. and Koopman, S. J. (2002). A simple and efficient simulation smoother for state space
    time series analysis. *Biometrika* 89(3).

    Examples
    --------
    >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
    >>> paths = res.simulate_smoothed(1000, rng=0)[:, 0]
    >>> int(np.bincount(paths.argmax(axis=0)).argmax())  # the likeliest position of the peak
    5
    """
    self._check_linear("The simulation smoother")
    if kind not in _KINDS:
        raise ValueError(f"kind={kind!r} is unknown. Choose from {_KINDS}.")
    model, rng = self.model, generator(rng, {})
    width = model.k_states if kind == "states" else model.k_endog
    count = count_paths(repetitions, model.nobs, width)
    if kind == "states":
        draws = _part(draw_smoothed(self.run, count, rng), slice(model.k_states))
        warn_of(draws.undetermined, model.sample.index)
        cube, sample = draws.values(), model.sample
        if repetitions is not None:
            return side_by_side(sample, cube, model.state_names)
        states = cube[..., 0]
        return pd.DataFrame(states, sample.index, model.state_names) if sample.labelled else states
    if kind == "signal" and hasattr(self, "drawn_signal"):
        run, loadings, regression = self.drawn_signal()
    else:
        run, regression = self.run, model.regression(self.param_values)

        def loadings(rows: Ints) -> Floats:
            return _moments.loadings(model, self.program, rows, kind == "signal")

    draws = draw_smoothed(run, count, rng, loadings)
    warn_of(draws.undetermined, model.sample.index)
    if model.transform.level:
        draws = draws._replace(origin=_per_row(self, model.offset)[..., 0])
    cube = draws.values() + _per_row(self, regression)
    if kind == "observations":
        cube += _white_noise(self, count, rng)
    cube = model.transform.restored(cube)
    if model.support in SPARSE:
        mean, cov = self.row_moments("smoothed", kind == "signal")
        margins = model.transform.rows(mean.T, cov[:, 0].T)
        whole = model.support == "counts" and kind == "observations"
        cube = sparse_draws(cube[:, 0].T, margins, whole, rng).T[:, None]
    if kind == "observations":
        cube = np.where(np.isnan(model.endog[..., None]), cube, model.endog[..., None])
    lacking = (np.isnan(cube[..., 0]) & ~draws.undetermined).any(axis=1)
    if lacking.any():
        warn(
            f"exog is not given for {lacking.sum()} of the drawn periods, the first at "
            f"{model.sample.index[lacking.argmax()]}. Those draws are NaN. Give exog for every "
            "period, those where endog is missing too.",
            EstimabilityWarning,
        )
    return shaped(model.sample, cube, repetitions)


def simulation_smoother(
    self: Specified,
    simulation_output: Any = None,
    method: str = "kfs",
    *,
    rng: Any = None,
    **options: Any,
) -> "SimulationSmoother":
    """statsmodels' simulation smoother: call its `simulate`, then read `simulated_state`.

    For many draws at the same parameters, the results' `simulate_smoothed` is much faster.

    Parameters
    ----------
    simulation_output, method
        Accepted as in statsmodels. Every output is available, and both of its methods draw from
        the same distribution.
    rng : int or numpy.random.Generator, optional
        The source of all draws that are not given their own. `random_state` is another name.

    Returns
    -------
    SimulationSmoother

    Examples
    --------
    >>> model = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0])
    >>> params, smoother = model.update([1.0, 1.0]), model.simulation_smoother(rng=0)
    >>> smoother.simulate()
    >>> smoother.simulated_state.shape
    (1, 6)
    """
    self.results_class._check_linear("The simulation smoother")
    rng = generator(rng, options)
    check_options("simulation_smoother", options)
    if method not in ("kfs", "cfa"):
        raise ValueError(f"method={method!r} is unknown. Leave it out, or give 'kfs' or 'cfa'.")
    return SimulationSmoother(self, rng)


def warn_of(undetermined: Bools, index: pd.Index) -> None:
    if len(rows := np.flatnonzero(undetermined.any(axis=1))):
        warn(
            f"The data do not determine what is drawn in {len(rows)} rows, the first at "
            f"{index[rows[0]]}: it depends on a diffuse starting value that no observation "
            "reaches. Those draws are NaN.",
            EstimabilityWarning,
        )


def _per_row(results: Any, by_step: Floats | float) -> Floats:
    """A value for each step, as (nobs, k_endog, 1)."""
    return np.broadcast_to(by_step, results.model.endog.size).reshape(results.nobs, -1, 1)


def _part(draws: Draws, at: slice) -> Draws:
    return Draws(draws.centred[:, at], draws.origin[:, at], draws.undetermined[:, at])


def _white_noise(results: Any, count: int, rng: Any) -> Floats:
    variance = _per_row(results, results.program.obs_var_at(np.arange(results.model.endog.size)))
    return np.sqrt(variance) * rng.standard_normal((*variance.shape[:2], count))


class _Draw:
    """One joint draw of the states and both disturbances, each worked out when it is asked for."""

    def __init__(self, results: Any, rng: Any) -> None:
        self.results, self.model = results, results.model
        m, p = self.model.k_states, self.model.k_endog
        # The engine may hold further states after the model's own.
        own = np.eye(m, results.program.plan.k_states)

        def loadings(rows: Ints) -> Floats:
            signal, whole = (
                _moments.loadings(self.model, results.program, rows, only) for only in (True, False)
            )
            return np.hstack([np.tile(own, (len(rows), 1, 1)), signal, whole - signal])

        draws = draw_smoothed(results.run, 1, rng, loadings)
        self.states, self.signal, self.coloured = (
            _part(draws, at) for at in (slice(m), slice(m, m + p), slice(m + p, None))
        )
        self.white = _white_noise(results, 1, rng)
        # A seed of its own, so that asking for the shocks changes no later draw.
        self.seed = int.from_bytes(rng.bytes(16), "little")

    @cached_property
    def measurement_disturbance(self) -> Floats:
        seen = _per_row(self.results, self.model.adjusted(self.results.param_values))
        left = np.where(self.signal.undetermined[..., None], np.nan, seen - self.signal.centred)
        return np.where(np.isnan(seen), self.coloured.values() + self.white, left)[..., 0].T

    @cached_property
    def state_disturbance(self) -> Floats:
        dynamics = self.results.dynamics
        transition, (selection, cov) = dynamics.matrices.transition, dynamics.shocks
        rng = np.random.default_rng(self.seed)
        return draw_shocks(self.states.centred[..., 0], transition, selection, cov, rng).T


class SimulationSmoother:
    """statsmodels' interface to the simulation smoother, for one draw at a time.

    Each call of `simulate` uses the model's latest parameters, as set by ``model.update``, so it
    can serve as one step of a Gibbs sampler.

    Attributes
    ----------
    simulated_state : ndarray (k_states, nobs)
    simulated_measurement_disturbance : ndarray (k_endog, nobs)
    simulated_state_disturbance : ndarray (k_posdef, nobs)
    """

    def __init__(self, model: Any, rng: Any) -> None:
        self.model, self._rng = model, rng
        self._latest: _Draw | None = None

    def simulate(self, simulation_output: Any = None, *, rng: Any = None, **options: Any) -> None:
        """Make a new draw. `rng`, or `random_state`, is a seed or a generator for this one.

        Parameters
        ----------
        simulation_output
            Has no effect.
        rng : int or numpy.random.Generator, optional

        Examples
        --------
        >>> model = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0])
        >>> params, smoother = model.update([1.0, 1.0]), model.simulation_smoother()
        >>> smoother.simulate(rng=0)
        >>> smoother.simulated_state_disturbance.shape
        (1, 6)
        """
        rng = options.pop("random_state", rng)
        if given := [name for name, value in options.items() if value is not None]:
            raise TypeError(
                f"simulate() has no option {given[0]!r}. To repeat a draw, give the same rng."
            )
        if (params := self.model.latest.params) is None:
            raise ValueError("The model has no parameters yet. Call fit() or update(params) first.")
        results = self.model.results_class(self.model, params, "none")
        self._latest = _Draw(results, self._rng if rng is None else generator(rng, {}))
        warn_of(self._latest.states.undetermined, self.model.sample.index)

    @property
    def _draw(self) -> _Draw:
        if self._latest is None:
            raise AttributeError("Nothing has been drawn yet. Call simulate() first.")
        return self._latest

    simulated_state = property(lambda self: self._draw.states.values()[..., 0].T)
    simulated_measurement_disturbance = property(lambda self: self._draw.measurement_disturbance)
    simulated_state_disturbance = property(lambda self: self._draw.state_disturbance)
