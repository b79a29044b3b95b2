"""The log variance at given parameters: its path, its derivatives, its forecast and its draws."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr

from ..._typing import Floats
from ...kalman import Innovations
from ...noise import Infeasible
from ._densities import NORMAL_MEAN_SIZE, Normal, StudentT

if TYPE_CHECKING:
    from ._fiegarch import FIEGARCH


def lag_weights(phi: float, d: float, lags: int) -> Floats:
    """w[1], ..., w[lags] in (1 - phi L)(1 - L)^d = 1 - sum of w[l] L^l."""
    fractional = _fractional(d, lags)
    return phi * fractional[:-1] - fractional[1:]


def lag_slopes(phi: float, d: float, lags: int) -> Floats:
    """The derivatives (2, lags) of `lag_weights` by phi and by d."""
    fractional, by_d = _fractional(d, lags), np.zeros(lags + 1)
    # Coefficient l is the product of (j - d) / (j + 1) over j < l. The factor nearest to zero is
    # set aside, so that a whole d, as in EGARCH, divides by nothing.
    j = np.arange(lags)
    nearest = min(max(round(d), 0), lags - 1)
    others = np.where(j == nearest, 1.0, j - d)
    product, logarithmic = np.cumprod(others / (j + 1)), np.cumsum((j != nearest) / others)
    by_d[1:] = -product * np.where(j < nearest, logarithmic, 1 + (nearest - d) * logarithmic)
    return np.array([fractional[:-1], phi * by_d[:-1] - by_d[1:]])


def _fractional(d: float, lags: int) -> Floats:
    j = np.arange(lags)
    return np.append(1.0, np.cumprod((j - d) / (j + 1)))


def recursion(
    weights: Floats,
    drive: Floats,
    past: Floats | None = None,
    gain: Floats | None = None,
    *,
    exponential: bool = False,
) -> Floats:
    """Solve y[t] = drive[t] + sum of weights[l - 1] y[t - l] + gain[t - 1] f(y[t - 1]).

    f(y) is exp(-y / 2) if `exponential`, and otherwise y; the first row has no such term. `past`
    holds the values before the first row, oldest first, and earlier ones are zero.
    """
    from ._kernels import BLOCK, recur

    room, past = np.zeros(BLOCK), np.empty(0) if past is None else past
    series = np.concatenate([past, drive, room])
    # EGARCH has one weight that is not zero.
    used = weights if weights[-1] else weights[: np.flatnonzero(weights).max(initial=0) + 1]
    gain = np.zeros(len(drive)) if gain is None else np.ascontiguousarray(gain)
    recur(np.concatenate([room, [0.0], used, room]), series, len(past), gain, exponential, room)
    return series[len(past) : -BLOCK]


def lagged_products(values: Floats, series: Floats, past: Floats, lags: int) -> Floats:
    """The sums of values[t] * series[t - l] for l = 1, ..., lags, with `past` before `series`."""
    from ._kernels import BLOCK, correlate

    out = np.zeros(-(-lags // BLOCK) * BLOCK)
    padded = np.concatenate([np.zeros(lags - len(past)), past, series, np.zeros(BLOCK)])
    correlate(np.ascontiguousarray(values), padded, out)
    return out[lags - 1 :: -1]


# Beyond this log variance, a variance or a squared error no longer fits a float.
_LARGEST = 600.0
# A recursion that magnifies a disturbance by more than this has a likelihood of narrow ridges.
_UNSTABLE = 100.0
_LOG_2PI = math.log(2 * math.pi)


class Overflow(Infeasible):
    """The log variance runs away at this row, given by its number or its label."""

    def __init__(self, row: Any) -> None:
        super().__init__(row)
        self.row = row

    def __str__(self) -> str:
        return (
            f"The variance overflows at row {self.row} with these parameters. Look for an outlier "
            "or a run of equal values just before it, and make them NaN. Otherwise fit again, or "
            "give a smaller, positive vol.psi and a vol.gamma between -1 and 1."
        )


class Recent(NamedTuple):
    """All that later rows need of the earlier ones."""

    memory: Floats = np.empty(0)  # x over at most `lags` rows, oldest first
    shock: float = 0.0  # the last row's term in the next x


def checked(log_variance: Floats) -> Floats:
    if not -_LARGEST < log_variance.min() <= log_variance.max() < _LARGEST:
        raise Overflow(int(np.nonzero(~(np.abs(log_variance) < _LARGEST))[-1].min()))
    return log_variance


class VolatilityProcess:
    """The recursion of `FIEGARCH`. `waves` are always the rows' harmonics, (2 periodic, rows)."""

    def __init__(self, spec: "FIEGARCH", values: Floats) -> None:
        self.lags = spec.lags
        self.phi, self.d, self.psi, self.gamma = values[:4].tolist()
        self.density = StudentT(float(values[4])) if spec.dist == "t" else Normal()
        self.amplitudes = values[len(values) - 2 * spec.periodic :]
        self.weights = lag_weights(self.phi, self.d, self.lags)

    def shock(self, errors: Any) -> Any:
        return self.psi * (np.abs(errors) - NORMAL_MEAN_SIZE + self.gamma * errors)

    def intercept(self, sigma2: float) -> float:
        """The m of Högn and Czado, whose recursion is in the log of the finest scale's variance."""
        return float((1 - self.weights.sum()) * math.log(sigma2) - self.psi * NORMAL_MEAN_SIZE)

    @property
    def backlash(self) -> float:
        """The most that an error of one standard deviation lowers any later log variance."""
        response = recursion(self.weights, np.eye(1, min(self.lags, 50) + 1)[0])
        slopes = self.psi * (1 + self.gamma), self.psi * (1 - self.gamma)
        return max(-float(np.outer(slopes, response).min()), 0.0)

    def _unshocked(self, recent: Recent, waves: Floats) -> tuple[Floats, Floats]:
        """The log variance if no further shock came, and its response to one at lags 1, 2, ...."""
        pulse = np.zeros(waves.shape[1])
        pulse[0] = 1
        x = recursion(self.weights, recent.shock * pulse, recent.memory)
        return x + self.amplitudes @ waves, recursion(self.weights, pulse)[:-1]

    def expected(self, recent: Recent, waves: Floats) -> Floats:
        """The expected factor of the variance in the next rows.

        Under Student's t that is infinite from the second row on. The normal's formula then
        stands in, moved to the t's mean shock.
        """
        x, response = self._unshocked(recent, waves)
        size = self.psi * response
        with np.errstate(all="ignore"):
            halves = [size * (1 + sign * self.gamma) for sign in (1, -1)]
            growth = np.logaddexp(*(half**2 / 2 + log_ndtr(half) for half in halves))
            x[1:] += np.cumsum(growth + size * (self.density.mean_size - 2 * NORMAL_MEAN_SIZE))
        return np.exp(checked(x))

    def draw(self, recent: Recent, waves: Floats, count: int, rng: Any) -> Floats:
        """Errors (count, rows) of the next rows, in constant-variance standard deviations."""
        from scipy.signal import fftconvolve

        errors = self.density.draw(rng, (count, waves.shape[1]))
        x, response = self._unshocked(recent, waves)
        x = np.tile(x, (count, 1))
        if len(response):
            shocks = self.shock(errors[:, :-1])
            x[:, 1:] += fftconvolve(shocks, response[None], axes=1)[:, : len(response)]
        return errors * np.exp(checked(x) / 2)


class Path:
    """The process along the one-step errors of a constant-variance filter.

    Parameters
    ----------
    process, recent, waves
    constant : Innovations
    observed : (rows,) bool
    signs : (rows,), optional
        Take these as the errors' signs in the absolute value, which removes its corners.

    Attributes
    ----------
    log_factor : (rows,)
        The logarithm of what multiplies each row's variance.
    errors : (rows,)
        Standardised; zero at the missing and diffuse rows, which are not `used`.
    """

    def __init__(
        self,
        process: VolatilityProcess,
        recent: Recent,
        waves: Floats,
        constant: Innovations,
        observed: Any,
        signs: Floats | None = None,
    ) -> None:
        self.process, self.before, self.waves, self.constant = process, recent, waves, constant
        self.used = observed & (constant.variance < np.inf)
        self._unused = np.flatnonzero(~self.used)
        with np.errstate(all="ignore"):
            self._precision = 1 / np.sqrt(constant.variance)
            self._plain = constant.error * self._precision
        self._precision[self._unused] = self._plain[self._unused] = 0
        self.signs = np.sign(self._plain) if signs is None else signs
        self._slope = process.psi * (self.signs + process.gamma)
        gain, drive = self._slope * self._plain, np.empty(len(observed))
        drive[0] = recent.shock
        np.multiply(self.used[:-1], -process.psi * NORMAL_MEAN_SIZE, out=drive[1:])
        if len(waves):
            daily = checked(process.amplitudes @ waves)
            gain *= np.exp(-0.5 * daily)
        self._x = recursion(process.weights, drive, recent.memory, gain, exponential=True)
        self.log_factor = checked(self._x + daily if len(waves) else self._x)
        self._shrink = np.exp(-0.5 * self.log_factor)
        self.errors = self._plain * self._shrink
        self._squares = self.errors**2

    @property
    def recent(self) -> Recent:
        lags = self.process.lags
        shock = float(self.process.shock(self.errors[-1])) if self.used[-1] else 0.0
        return Recent(np.append(self.before.memory, self._x[-lags:])[-lags:], shock)

    @property
    def stable(self) -> bool:
        """Whether a disturbance of x stays about as small as it would without feedback.

        A change in x changes the next standardised error, and so the next x. With a negative psi,
        or after an outlier, that loop can grow without limit: the recursion is not invertible.
        """
        weights, ones = self.process.weights, np.ones(len(self.errors))
        with_feedback = recursion(weights, ones, gain=-0.5 * self._slope * self.errors)
        return bool(abs(with_feedback).max() < _UNSTABLE * abs(recursion(weights, ones)).max())

    @property
    def loglike(self) -> Floats:
        """Each row's share. A diffuse row keeps that of the constant-variance model."""
        with np.errstate(all="ignore"):
            shares = np.log(self.constant.variance)
            shares += self.log_factor
            shares += _LOG_2PI
            shares *= -0.5
            shares += self.process.density.log_density(self._squares)
        shares[self._unused] = self.constant.loglike[self._unused]
        return shares

    @property
    def innovations(self) -> Innovations:
        error, variance, _ = self.constant
        return Innovations(error, variance * np.exp(self.log_factor), self.loglike)

    def pullback(self) -> tuple[Floats, Floats, Floats]:
        """The derivatives of the log-likelihood's excess over the constant-variance one.

        They are by the filter's errors, by their variances, and by the process's parameters.
        """
        process, errors = self.process, self.errors
        weight, by_shape = process.density.slopes(self._squares, len(errors) - len(self._unused))
        pull = weight * errors
        direct = 0.5 * (pull * errors - self.used)
        feedback = -0.5 * self._slope * errors
        # The adjoint obeys the same recursion, backwards in time.
        gain = np.append(feedback[-2::-1], 0.0)
        by_x = recursion(process.weights, direct[::-1], gain=gain)[::-1].copy()
        by_shock = np.append(by_x[1:], 0.0)

        by_weights = lagged_products(by_x, self._x, self.before.memory, process.lags)
        # Products by einsum, because BLAS would start threads of its own.
        signed = np.einsum("t,t", by_shock, errors)
        sized = np.einsum("t,t", by_shock, self.signs * errors - NORMAL_MEAN_SIZE * self.used)
        by_waves = self.waves @ (direct + by_shock * feedback) if len(self.waves) else []
        by_own = np.concatenate(
            [
                lag_slopes(process.phi, process.d, process.lags) @ by_weights,
                [sized + process.gamma * signed, process.psi * signed, *by_shape],
                by_waves,
            ]
        )
        by_error = ((by_shock * self._slope - pull) * self._shrink + self._plain) * self._precision
        return by_error, -0.5 * by_error * self._plain * self._precision, by_own
