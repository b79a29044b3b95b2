"""Seasonal ARIMA noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._errors import MAX_STATES, check_size
from .._typing import Floats
from ._contract import Noise, NoiseBlock, Process, Pullback, stationary_cov
from ._parameters import Parameter, Table

_ANGLES = 16


def _seasonal_product(short: Floats, seasonal: Floats, period: int) -> tuple[Floats, Floats]:
    """(1 + short(L)) (1 + seasonal(L ** period)), and its Jacobian by both, short first."""
    first, second = np.ones(len(short) + 1), np.zeros(len(seasonal) * period + 1)
    first[1:], second[0], second[period::period] = short, 1, seasonal
    product = np.convolve(first, second)
    jacobian = np.zeros((len(product), len(short) + len(seasonal)))
    for i in range(1, len(first)):
        jacobian[i : i + len(second), i - 1] = second
    for i in range(1, len(seasonal) + 1):
        jacobian[i * period : i * period + len(first), len(short) + i - 1] = first
    return product[1:], jacobian[1:]


@dataclass(frozen=True, repr=False)
class ARIMANoise(Noise, Process):
    """Noise mu whose differences nu are ARMA, with signs and parameter order as in SARIMAX.

    The state is mu and as many of its lags as differencing needs, then the r = max(p, q)
    elements of the predictor s, whose first is the forecast of the next nu. With the shock e::

        nu = s[0] + e,    s[i] <- ar[i] * nu + ma[i] * e + s[i + 1]

    Only the column of s[0] in the transition depends on parameters, which keeps the score cheap.
    s starts stationary. With d >= 1 the first mu has the variance of nu and is independent of s;
    its lags are diffuse. With seasonal differences alone, it is diffuse too.
    """

    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int, int] = (0, 0, 0, 0)

    def __post_init__(self) -> None:
        size = self.k_lags + self.k_predictor
        check_size(f"{self!r} noise", size, MAX_STATES, "states", "Lower the orders.")

    def __repr__(self) -> str:
        p, d, q = self.order
        seasonal = "x({},{},{},{})".format(*self.seasonal_order)
        return f"ARIMA({p},{d},{q})" + seasonal * any(self.seasonal_order[:3])

    @property
    def stable(self) -> bool:  # type: ignore[override]
        """Three differences blow up rounding nearly as an explosive root does."""
        return self.order[1] + self.seasonal_order[1] < 3

    @cached_property
    def k_roots(self) -> int:
        return self.order[1] + self.seasonal_order[1] * self.seasonal_order[3]

    @cached_property
    def k_lags(self) -> int:
        return max(self.k_roots, 1)

    @cached_property
    def k_predictor(self) -> int:
        (p, _, q), (P, _, Q, s) = self.order, self.seasonal_order
        return max(p + P * s, q + Q * s)

    @cached_property
    def template(self) -> Floats:
        """The transition without its AR coefficients."""
        differences, (_, D, _, s) = np.ones(1), self.seasonal_order
        for lag in [1] * self.order[1] + [s] * D:
            differences = np.convolve(differences, np.r_[1, np.zeros(lag - 1), -1])
        n, r = self.k_lags, self.k_predictor
        T = np.zeros((n + r, n + r))
        T[:n, :n], T[n:, n:] = np.eye(n, k=-1), np.eye(r, k=1)
        T[0, : self.k_roots], T[0, n : n + 1] = -differences[1:], 1
        return T

    def parameters(self, variance: float) -> list[Parameter]:
        (p, _, q), (P, _, Q, s) = self.order, self.seasonal_order
        runs = [("ar", "L", p, 1), ("ma", "L", q, 1), ("ar", "S.L", P, s), ("ma", "S.L", Q, s)]
        coefficients = [
            Parameter(f"{kind}.{mark}{i * lag}", 0.0, kind, variance="sigma2")  # type: ignore[arg-type]
            for kind, mark, count, lag in runs
            for i in range(1, count + 1)
        ]
        return [*coefficients, Parameter("sigma2", variance, "variance")]

    def block(self, params: Floats) -> NoiseBlock:
        T, Q, P, _ = self.linearised(params)
        return NoiseBlock(T, Q, P, np.eye(len(T))[:, (self.order[1] > 0) : self.k_roots])

    @property
    def moves_held(self) -> int:
        return self.k_lags

    def matrices(self, params: Floats) -> tuple[Floats, Floats, Floats]:
        return self.linearised(params)[:3]

    def selection(self, params: Floats) -> Floats:
        ar, ma, _ = self.polynomials(params)
        return np.r_[1, np.zeros(self.k_lags - 1), ar + ma]

    def varying(self, size: int) -> tuple[int, int]:
        return self.k_lags, self.k_lags + (self.order[0] + self.seasonal_order[0] > 0)

    def state_names(self, size: int) -> list[str]:
        lags = [f"L{i}" for i in range(self.k_lags)]
        return lags + [f"arma.{i}" for i in range(1, self.k_predictor + 1)]

    def shapes(self) -> list[Floats]:
        (p, _, q), (P, _, Q, _) = self.order, self.seasonal_order
        shapes: list[Floats] = []
        # Nearly cancelling roots at either end of the spectrum are where further maxima hide.
        for ar, ma in [(0.9, -0.6), (-0.8, 0.6), (0.3, 0.7), (0.3, -0.8)] if p + q + P + Q else []:
            shape = np.zeros(p + q + P + Q + 1)
            for first, count, value in ((0, p, ar), (p, q, ma), (p + q, P, ar), (p + q + P, Q, ma)):
                shape[first : first + min(count, 1)] = value
            shape[-1] = np.nan
            shapes.append(shape)
        return shapes

    def cycles(self) -> list[Floats]:
        """Roots that nearly cancel: a narrow peak or dip in the spectrum, at zero or at a cycle."""
        (p, _, q), (P, _, Q, _) = self.order, self.seasonal_order
        if p < 2 or not q:
            return []
        # A wandering level under AR(1) noise: (1 - 0.99 z)(1 - 0.5 z) over 1 - 0.9 z.
        level = np.zeros(p + q + P + Q + 1)
        level[[0, 1, p, -1]] = 1.49, -0.495, -0.9, np.nan
        if q < 2:
            return [level]
        cycles = np.zeros((2, _ANGLES, p + q + P + Q + 1))
        twice_cosine = 2 * np.cos((np.arange(_ANGLES) + 0.5) * np.pi / _ANGLES)
        for own, (ar, ma) in zip(cycles, [(0.97, 0.92), (0.92, 0.98)], strict=True):
            own[:, 0], own[:, 1] = ar * twice_cosine, -ar * ar
            own[:, p], own[:, p + 1], own[:, -1] = -ma * twice_cosine, ma * ma, np.nan
        return [*cycles.reshape(2 * _ANGLES, -1), level]

    def polynomials(self, params: Floats) -> tuple[Floats, Floats, Floats]:
        """The multiplied-out AR and MA coefficients, and their Jacobian (2 r, coefficients)."""
        (p, _, q), (P, _, Q, s), r = self.order, self.seasonal_order, self.k_predictor
        if not P + Q:
            both = self._placement @ params[:-1]
            return both[:r], both[r:], self._placement
        both, jacobian = np.zeros(2 * r), np.zeros((2 * r, len(params) - 1))
        for at, sign, a, A, first, second in ((0, -1, p, P, 0, p + q), (r, 1, q, Q, p, p + q + P)):
            if a + A:
                short, seasonal = slice(first, first + a), slice(second, second + A)
                product, slopes = _seasonal_product(
                    sign * params[short], sign * params[seasonal], s
                )
                lags = slice(at, at + len(product))
                both[lags] = sign * product
                jacobian[lags, short], jacobian[lags, seasonal] = slopes[:, :a], slopes[:, a:]
        return both[:r], both[r:], jacobian

    @cached_property
    def _placement(self) -> Floats:
        (p, _, q), r = self.order, self.k_predictor
        return np.eye(2 * r)[:, np.r_[:p, r : r + q]]

    @cached_property
    def _proper(self) -> tuple[tuple[np.ndarray, ...], Floats]:
        """Where (nu, s) lies in the state, and which of its covariances the start keeps."""
        states = np.r_[0, self.k_lags : self.k_lags + self.k_predictor]
        kept = np.ones((len(states), len(states)))
        if self.k_roots:
            kept[0, 1:] = kept[1:, 0] = 0
        return np.ix_(states, states), kept

    def linearised(
        self, params: Floats, table: Table | None = None
    ) -> tuple[Floats, Floats, Floats, Pullback]:
        n, sigma2, (proper, kept) = self.k_lags, params[-1], self._proper
        ar, ma, jacobian = self.polynomials(params)
        T = self.template.copy()
        T[n:, n : n + 1] = ar[:, None]
        shock = np.zeros(len(T))
        shock[0], shock[n:] = 1, ar + ma
        unit_Q = shock[:, None] * shock
        differenced = T[proper]
        differenced[0, 0] = 0
        stationary, through_start = stationary_cov(differenced, unit_Q[proper])
        unit_P = np.zeros(T.shape)
        unit_P[proper] = stationary * kept

        def pullback(by_T: Floats, by_Q: Floats, by_P: Floats) -> Floats:
            by_sigma2 = np.vdot(by_Q, unit_Q) + np.vdot(by_P, unit_P)
            start_T, start_Q = through_start(sigma2 * by_P[proper] * kept)
            by_ma = 2 * (sigma2 * by_Q[n:] @ shock + start_Q[1:, 0] + start_Q[1:, 1:] @ shock[n:])
            by_ar = by_ma + (by_T[n:, n : n + 1] + start_T[1:, 1:2]).ravel()
            return np.concatenate([np.concatenate([by_ar, by_ma]) @ jacobian, [by_sigma2]])

        return T, sigma2 * unit_Q, sigma2 * unit_P, pullback
