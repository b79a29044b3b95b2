"""A linear Gaussian state space system, checked once and then read-only."""

from typing import Any

import numpy as np
import pandas as pd

from ..._pickling import by_document
from ..._typing import Floats
from ...noise import Infeasible, stationary_cov
from ._checks import any_covariance, covariance, square, stack
from ._continuous import read_times, settled_continuous
from ._start import read_start

# These lead from one row to the next, so that k of them serve k + 1 rows.
BETWEEN_ROWS = ("transition", "state_cov", "selection", "obs_transition")
ON_ROWS = ("design", "obs_cov")
# A computed root this near the unit circle is a unit root that rounding has moved.
_UNIT_ROOT = 1e-12


def _settled(transition: Floats, noise: Floats) -> Floats | None:
    if np.abs(np.linalg.eigvals(transition)).max() >= 1 - _UNIT_ROOT:
        return None
    return stationary_cov(transition, noise)[0]


def _selection(given: Any, m: int) -> tuple[Floats, str]:
    """The stack, and the reason for the size of the shocks' covariance."""
    why = f"the system has {m} states"
    if given is None:
        return np.eye(m)[None], f"{why} and no selection"
    selection = stack(given, "selection", (m, None), why)
    return selection, f"selection has {selection.shape[2]} columns"


def _matrix(name: str) -> Any:
    def get(self: "System") -> Floats | None:
        matrices = self._stacks.get(name)
        if matrices is None:
            return None
        view = matrices[0] if len(matrices) == 1 else matrices.transpose(1, 2, 0)
        view.flags.writeable = False
        return view[:, 0] if name == "initial_state" else view

    return property(get, doc=f"`{name}` with its default filled in, time last if it varies.")


@by_document
class System:
    """The matrices of a linear Gaussian state space model, for `SystemModel`.

    For periods t = 0, 1, ... of p series and m states::

        y[t]     = design[t] @ x[t] + e[t]
        x[t + 1] = transition[t] @ x[t] + selection[t] @ N(0, state_cov[t])
        e[t]     = obs_transition[t - 1] @ e[t - 1] + N(0, obs_cov[t])
        x[0]     = initial_state + diffuse @ η + N(0, initial_state_cov)

    where nothing at all is known of η. A matrix that varies has time as a third axis, as in
    statsmodels. That axis may be longer than the sample, and forecasts go as far as it does.

    Parameters
    ----------
    design : (p, m) or (p, m, periods)
    transition : (m, m) or (m, m, periods - 1)
    state_cov : (r, r) or (r, r, periods - 1)
    selection : (m, r) or (m, r, periods - 1), optional
        By default the identity.
    obs_cov : (p, p) or (p, p, periods), optional
        It may be singular or correlated. By default there is no observation noise.
    obs_transition : (p, p) or (p, p, periods - 1), optional
        By default the observation noise is white.
    initial_obs_cov : (p, p), optional
        The covariance of e[0]. By default the stationary one if neither `obs_transition` nor
        `obs_cov` has a time axis, and otherwise ``obs_cov[0]``.
    initial_state : (m,), optional
        By default zero.
    initial_state_cov : (m, m) or "stationary", optional
        "stationary" gives the states that `diffuse` leaves out their stationary covariance. By
        default it is zero if `diffuse` is given, and otherwise "stationary".
    diffuse : (m, d), (m,) of bool, or True, optional
        Φ, of any rank; or a mask of the diffuse states; or True for all of them. If none of the
        last three arguments is given and there is no stationary start, all states are diffuse.

    See Also
    --------
    SystemModel : Filters, smooths and fits a system.

    References
    ----------
    Ansley, C. F. and Kohn, R. (1985). Estimation, filtering, and smoothing in state space models
    with incompletely specified initial conditions. *Annals of Statistics* 13(4), 1286–1316.

    Högn, R. and Czado, C. (2003). Theoretical foundations of autoregressive models for time series
    on acyclic directed graphs. SFB 386 Discussion Paper 326, University of Munich.

    Examples
    --------
    A random walk seen through AR(1) noise:

    >>> system = System(1, 1, 0.1, obs_cov=0.75, obs_transition=0.5, diffuse=True)
    >>> system.initial_obs_cov
    array([[1.]])
    """

    design = _matrix("design")
    transition = _matrix("transition")
    state_cov = _matrix("state_cov")
    selection = _matrix("selection")
    obs_cov = _matrix("obs_cov")
    obs_transition = _matrix("obs_transition")
    initial_obs_cov = _matrix("initial_obs_cov")
    initial_state = _matrix("initial_state")
    initial_state_cov = _matrix("initial_state_cov")
    diffuse = _matrix("diffuse")

    def __init__(
        self,
        design: Any,
        transition: Any,
        state_cov: Any,
        *,
        selection: Any = None,
        obs_cov: Any = None,
        obs_transition: Any = None,
        initial_obs_cov: Any = None,
        initial_state: Any = None,
        initial_state_cov: Any = None,
        diffuse: Any = None,
    ) -> None:
        T = square(transition, "transition")
        m = T.shape[1]
        Z = stack(design, "design", (None, m), f"transition is for {m} states")
        R, why = _selection(selection, m)
        Q = covariance(state_cov, "state_cov", R.shape[2], why)
        self.k_endog, self.k_states = Z.shape[1], m
        self._stacks = {"design": Z, "transition": T, "state_cov": Q, "selection": R}
        # For a system in continuous time, the time of each row.
        self.times: pd.Index | None = None

        # The covariance of the noise as it enters the state.
        self._state_noise = Q
        if selection is not None:
            count = min((len(x) for x in (R, Q) if len(x) > 1), default=1)
            self._state_noise = R[:count] @ Q[:count] @ R[:count].swapaxes(1, 2)
        self._read_obs_noise(obs_cov, obs_transition, initial_obs_cov)
        start = read_start(
            initial_state, initial_state_cov, diffuse, T, self._state_noise, _settled
        )
        self._stacks.update(
            initial_state=start.mean, initial_state_cov=start.cov, diffuse=start.diffuse
        )

    def _read_obs_noise(self, cov: Any, transition: Any, initial: Any) -> None:
        p = self.k_endog
        why = f"design is for {p} series"
        H = np.zeros((1, p, p)) if cov is None else covariance(cov, "obs_cov", p, why)
        self._stacks["obs_cov"], first = H, H[:1]
        if transition is not None:
            self._stacks["obs_transition"] = stack(transition, "obs_transition", (p, p), why)
        if initial is not None:
            first = covariance(initial, "initial_obs_cov", p, why, timed=False)
        elif transition is not None and len(H) == len(self._stacks["obs_transition"]) == 1:
            settled = _settled(self._stacks["obs_transition"][0], H[0])
            if settled is None:
                raise Infeasible(
                    "obs_transition has a unit or explosive root, so the observation noise has no "
                    "stationary start. Give initial_obs_cov, or roots inside the unit circle."
                )
            first = (settled + settled.T)[None] / 2
        self._stacks["initial_obs_cov"] = first
        # Whether obs_cov alone fails to describe the observation noise.
        self._coloured = transition is not None or initial is not None

    @classmethod
    def from_continuous(
        cls,
        design: Any,
        drift: Any,
        diffusion_cov: Any,
        times: Any,
        *,
        selection: Any = None,
        obs_cov: Any = None,
        initial_state: Any = None,
        initial_state_cov: Any = None,
        diffuse: Any = None,
        unit: Any = "1D",
    ) -> "System":
        """The exact discretisation of ``dx = drift @ x dt + selection @ dW`` at given times.

        Parameters
        ----------
        design, obs_cov
            As in `System`, for the observations at `times`.
        drift : (m, m)
            Per unit of time. Zero, repeated and explosive roots are allowed.
        diffusion_cov : (r, r)
            The covariance of W after one unit of time.
        times : (periods,) numbers, timestamps or durations
            In order, with ties allowed. Add the times to forecast after those of the sample.
        selection : (m, r), optional
            By default the identity.
        initial_state, initial_state_cov, diffuse
            As in `System`, for the state at the first time.
        unit : duration
            The unit of time, if `times` are timestamps or durations.

        Returns
        -------
        System

        Examples
        --------
        Brownian motion, seen with noise:

        >>> system = System.from_continuous(1, 0, 2.0, [0, 1, 1, 4], obs_cov=0.5)
        >>> system.state_cov.ravel()
        array([2., 0., 6.])
        """
        from ...noise import discretise

        A = square(drift, "drift", timed=False)
        R, why = _selection(selection, A.shape[1])
        if len(R) > 1:
            raise ValueError("selection has a time axis. In continuous time, give one matrix.")
        C = covariance(diffusion_cov, "diffusion_cov", R.shape[2], why, timed=False)
        C = R @ C @ R.swapaxes(1, 2)
        start = read_start(initial_state, initial_state_cov, diffuse, A, C, settled_continuous)
        labels, gaps = read_times(times, unit)
        T, Q = discretise(A[0], C[0], gaps if len(gaps) else np.zeros(1))
        # What is computed here is semidefinite by construction, and costly to check.
        with any_covariance():
            system = cls(
                design,
                T.transpose(1, 2, 0),
                Q.transpose(1, 2, 0),
                initial_state=start.mean[0],
                initial_state_cov=start.cov[0],
                diffuse=start.diffuse[0],
            )
        system._read_obs_noise(obs_cov, None, None)
        system.times = labels
        return system

    def _reach(self, names: tuple[str, ...] = ON_ROWS + BETWEEN_ROWS) -> tuple[float, str]:
        """How many rows these matrices describe, and which argument sets that limit."""
        limits = [] if self.times is None else [(len(self.times), "times")]
        for name in names:
            if (length := len(self._stacks.get(name, ()))) > 1:
                limits.append((length + (name in BETWEEN_ROWS), name))
        return min(limits, key=lambda limit: limit[0]) if limits else (np.inf, "")

    def spec(self) -> dict[str, Any]:
        names = [name for name in self._stacks if self._coloured or name != "initial_obs_cov"]
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        reach = self._reach()[0]
        parts = [f"{self.k_endog} series", f"{self.k_states} state{'s' * (self.k_states > 1)}"]
        parts += [f"{self.diffuse.shape[1]} diffuse"] if self.diffuse.size else []
        parts += ["coloured observation noise"] if self.obs_transition is not None else []
        parts += [f"varying over {reach} time steps"] if reach < np.inf else []
        return f"<System: {', '.join(parts)}>"
