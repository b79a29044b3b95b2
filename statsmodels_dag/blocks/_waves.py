"""Waves whose coefficients stay, fade, drift or walk: the parts of a profile and of its level.

A part is ``sum(a[j] cos(2π j x) + b[j] sin(2π j x))`` at the place x within a node. All its
coefficients are independent, and follow one `Motion` with a step at every row. So where places
are evenly spaced, rows k apart have the covariance ``variance * motion(k) * sum(w[j] cos(2π j k /
rows))``, with the shares w of its `Spectrum`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import gammainc

from .._errors import MAX_STATES, check_size
from .._typing import Floats, Ints
from ._block import Block, Matrices

Motion = Literal["fixed", "moving", "drift", "walk"]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """How a part's variance is shared among its harmonics.

    Harmonic j gets a share in proportion to ``j ** -power``. Where a node is `inner` nodes of a
    finer profile, as a week is 7 days, that rule holds for each weekday's own shape, its level
    takes a further `share`, and the weekdays are independent apart from what they have in common.

    Attributes
    ----------
    count
        The highest harmonic. Zero stands for a level, which is one constant wave.
    """

    count: int
    inner: int = 0

    def __post_init__(self) -> None:
        # Each harmonic has a state or two, and at most half of them are left out.
        check_size("The profile", self.count, MAX_STATES, "harmonics", "Lower Profile(harmonics=).")

    @cached_property
    def harmonics(self) -> Ints:
        every = np.arange(bool(self.count), self.count + 1)
        return every[every % self.inner > 0] if self.inner else every

    @cached_property
    def _sidebands(self) -> Floats:
        """How each harmonic of one inner node, from 0 on, spreads over those of the whole."""
        inner, own = np.arange(max(-(-self.count // self.inner), 1) + 1), self.harmonics[:, None]
        spread = np.sinc(own / self.inner - inner) ** 2 + np.sinc(own / self.inner + inner) ** 2
        return spread / spread.sum(axis=0)

    def shares(self, shape: Floats) -> tuple[Floats, Floats]:
        """The shares (harmonics,) and their Jacobian, by power and share as far as there are any.

        Inner nodes that are single rows have no shape, and so neither parameter.
        """
        if not len(shape):
            return np.full(len(self.harmonics), 1 / len(self.harmonics)), np.empty((1, 0))
        logs = np.log(np.arange(1, self._sidebands.shape[1]) if self.inner else self.harmonics)
        shares = np.exp(-shape[0] * logs)
        shares /= shares.sum()
        slopes = shares * (shares @ logs - logs)
        if not self.inner:
            return shares, slopes[:, None]
        level, waves = self._sidebands[:, 0], self._sidebands[:, 1:]
        own, share = waves @ shares, shape[1]
        jacobian = np.column_stack([(1 - share) * (waves @ slopes), level - own])
        return share * level + (1 - share) * own, jacobian


@dataclass(frozen=True, eq=False)
class Part:
    """One part of a profile or of its level, as far as it does not depend on the rows.

    Attributes
    ----------
    name
        That of the contribution which it belongs to, such as "day.profile".
    scale
    motion
        "fixed" coefficients never change, "moving" ones are an AR(1), and those that "drift" have
        a slope as well (Matérn 3/2). All three start stationary. A "walk" starts at zero.
    spectrum
    rows
        In a typical node. A memory counts nodes, and a walk's variance is that of a node's steps.
    at
        Where theta has its variance, its memory if it moves or drifts, and its spectrum's shape.
    """

    name: str
    scale: str
    motion: Motion
    spectrum: Spectrum
    rows: float
    at: Ints

    @property
    def has_memory(self) -> bool:
        return self.motion in ("moving", "drift")

    def waves(self, turns: Floats) -> Floats:
        """The design: cosines, then sines."""
        angles = 2 * np.pi * np.outer(turns % 1, self.spectrum.harmonics)
        return np.hstack([np.cos(angles), np.sin(angles)] if self.spectrum.count else [angles + 1])

    def by_lag(self, params: Floats, lags: Floats) -> tuple[Floats | float, Floats | float]:
        """A coefficient's autocorrelation, and its derivative by the memory.

        A walk has none. Beside a diffuse constant, a falling line gives the same likelihood.
        """
        if self.motion == "fixed":
            return 1.0, 0.0
        if self.motion == "walk":
            return (lags[-1] - lags) / (2 * self.rows), 0.0
        u = np.minimum(lags / (params[1] * self.rows), 100.0)
        decay = np.exp(-u)
        if self.motion == "moving":
            return decay, decay * u / params[1]
        return (1 + u) * decay, decay * u * u / params[1]

    def step(self, params: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """T and Q of one coefficient of unit variance, and their derivatives by the memory."""
        one = np.ones((1, 1))
        if not self.has_memory:
            return one, one * (self.motion == "walk") / self.rows, 0 * one, 0 * one
        u = 1 / (params[1] * self.rows)
        decay, lost = np.exp(-u), -np.expm1(-2 * u)
        if self.motion == "moving":
            T, Q, slope = decay * one, lost * one, -decay * one
        else:
            # Q is I - TT', written out so that a slow drift loses no digits.
            T, cross = decay * np.array([[1 + u, u], [-u, 1 - u]]), 2 * (u * decay) ** 2
            Q = np.array([[gammainc(3, 2 * u), cross], [cross, lost + 2 * u * decay**2 - cross]])
            slope = decay * np.array([[-u, 1 - u], [u - 1, u - 2]])
        slope = slope * (-u / params[1])
        return T, Q, slope, -(slope @ T.T + T @ slope.T)


class Waves(Block):
    """A part on given rows. The state is the coefficients, each drifting one with its slope.

    Parameters
    ----------
    part
    turns : (rows,)
        Each row's place in the cycle.
    follows
        Whether these rows follow earlier ones.
    loadings : (rows, 1), optional
    """

    banded = True

    def __init__(self, part: Part, turns: Floats, follows: bool, loadings: Floats | None) -> None:
        self.part, self.name, self.at = part, f"{part.name}.{part.motion}", part.at
        if loadings is None:
            places, self.design_rows = np.unique(turns % 1, return_inverse=True)
            self.design = part.waves(places)
        else:
            self.design = part.waves(turns) * loadings
        self._count, self._depth = self.design.shape[1], 1 + (part.motion == "drift")
        self.size = self._count * self._depth
        self.seen = np.arange(0, self.size, self._depth)
        self.varying = (0, self.size * part.has_memory)
        if part.motion != "fixed":
            self.moves = np.arange(not follows, len(turns), dtype=np.int32)

    def matrices(self, params: Floats) -> Matrices:
        part, depth, copies = self.part, self._depth, 2 if self.part.spectrum.count else 1
        shares, by_shape = part.spectrum.shares(params[1 + part.has_memory :])
        T, Q, T_slope, Q_slope = part.step(params)
        start = np.eye(depth) * (part.motion != "walk")
        variances = params[0] * np.tile(shares, copies)

        def of_each(matrix: Floats) -> Floats:
            """The (depth, depth, coefficients) entries that belong to single coefficients."""
            return matrix.reshape(self._count, depth, self._count, depth).diagonal(0, 0, 2)

        def pullback(by_T: Floats, by_Q: Floats, by_P: Floats, _: Floats) -> Floats:
            by_T, by_Q, by_P = of_each(by_T), of_each(by_Q), of_each(by_P)
            by_variances = np.tensordot(Q, by_Q) + np.tensordot(start, by_P)
            by_shares = by_variances.reshape(copies, -1).sum(axis=0)
            by_memory = np.tensordot(T_slope, by_T).sum() + np.tensordot(Q_slope, by_Q) @ variances
            shape = params[0] * by_shares @ by_shape if by_shape.size else []
            return np.r_[by_shares @ shares, [by_memory] * part.has_memory, shape]

        return Matrices(
            np.kron(np.eye(self._count), T)[None],
            np.kron(np.diag(variances), Q)[None],
            np.kron(np.diag(variances), start),
            pullback,
            params[0] * Q[0, 0],
        )

    @property
    def state_names(self) -> list[str]:
        harmonics = self.part.spectrum.harmonics
        waves = [f".{kind}{j}" for kind in ("cos", "sin") for j in harmonics if j] or [""]
        return [self.name + wave + end for wave in waves for end in ("", ".slope")[: self._depth]]
