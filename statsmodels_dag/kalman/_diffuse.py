"""The diffuse elements: the filter's first state, their estimate, and what the data leave open.

The wide directions of a stationary start are treated alike. An AR root near 1 makes the stationary
variance dwarf the noise, and the smoother, which subtracts from it, would lose all its digits. So
such a direction leaves the covariance and becomes one more mean column, like a diffuse one but
with a standard normal prior. That changes no true result.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg.lapack import dtrtri

from .._typing import Bools, Floats
from ._program import Carry, Information, Program

# A value is undetermined if its share of an unseen diffuse direction is more than rounding.
_ESTIMABLE = 1e-8
# A variance is wide from this many times the noise of a step.
WIDE = 1e4
_ROUNDING = 16 * np.finfo(float).eps
_SAMPLED = 32  # matrices of a stack that stand for all


def no_information(columns: int) -> Information:
    return Information(np.eye(columns), np.zeros(columns), np.zeros(columns))


@dataclass
class Solution:
    """The least squares fit of c mean columns: d diffuse ones, any regressors, then the data.

    `factor` (..., c, c) and `weight` (..., c) may carry a leading axis, for one fit per step.
    """

    factor: Floats
    weight: Floats
    k_diffuse: int

    @cached_property
    def _inverse(self) -> Floats:
        if self.factor.ndim == 2:
            return dtrtri(self.factor, unitdiag=True)[0]
        return np.linalg.inv(self.factor)

    @property
    def coefficients(self) -> Floats:
        """The mix of the columns, ending in 1, with the least error: (delta, -beta, 1)."""
        return self._inverse[..., -1]

    @cached_property
    def known(self) -> Bools:
        """The diffuse columns that add to the rank of those before them."""
        return self.weight[..., : self.k_diffuse] > 0

    @cached_property
    def spread(self) -> Floats:
        """G with var(delta) = GG', valid for every combination that the data determine."""
        d = self.k_diffuse
        weight = np.where(self.known, self.weight[..., :d], np.inf)
        return self._inverse[..., :d, :d] / np.sqrt(weight)[..., None, :]

    @cached_property
    def unseen(self) -> Floats:
        """Columns that span the directions of delta that the data say nothing about."""
        d = self.k_diffuse
        return self._inverse[..., :d, :d] * ~self.known[..., None, :]

    @property
    def log_determinant(self) -> float:
        """log |A'V⁻¹A|, as the product of its non-zero eigenvalues."""
        pivots = [weight for weight in self.weight[: self.k_diffuse].tolist() if weight > 0]
        logs = sum(map(math.log, pivots))
        return logs if len(pivots) == self.k_diffuse else logs + self.rank_correction

    @property
    def rank_correction(self) -> float:
        """What a short rank adds to the logarithms of the pivots."""
        if self.known.all():
            return 0.0
        rows = self.factor[: self.k_diffuse, : self.k_diffuse][self.known]
        return float(2 * np.log(np.linalg.svd(rows, compute_uv=False)).sum())

    @property
    def curvature(self) -> Floats:
        """K such that the likelihood changes by -trace(K d(sum ee'/F)) / 2."""
        d, spread = self.k_diffuse, self.spread
        if not self.known.all():
            basis = np.linalg.qr(self.unseen[:, ~self.known])[0]
            spread = spread - basis @ (basis.T @ spread)
        curvature = self.coefficients[:, None] * self.coefficients
        curvature[:d, :d] += spread @ spread.T
        return curvature

    def undetermined(self, diffuse: Floats, units: Floats) -> Bools:
        """The states (m,) of the start that the data leave open."""
        columns = np.zeros((len(diffuse), self.weight.shape[-1]))
        columns[:, : diffuse.shape[1]] = diffuse
        return self.resolve(columns, diffuse / units[:, None], units)[2]

    def resolve(
        self, columns: Floats, diffuse: Floats, size: Floats
    ) -> tuple[Floats, Floats, Bools]:
        """Put the estimate of delta into values that were computed given delta.

        Parameters
        ----------
        columns : (..., k, c)
            The mean columns of k values.
        diffuse : (m, d)
            The start's diffuse directions. With `size` (..., k), the sum of each value's absolute
            loadings on the state, they tell rounding from a real dependence.

        Returns
        -------
        mean : (..., k)
        spread : (..., k, d)
            Its outer product adds to the values' covariance.
        undetermined : (..., k)
        """
        response = columns[..., : self.k_diffuse]
        mean = (columns @ self.coefficients[..., None])[..., 0]
        undetermined = np.zeros(mean.shape, bool)
        if not self.known.all():
            unseen = np.abs(self.unseen)
            reach = np.abs(diffuse) @ unseen[..., : diffuse.shape[1], :]
            reach = reach.max(axis=-2, keepdims=True)
            rounding = _ESTIMABLE * (np.abs(response) @ unseen + size[..., None] * reach)
            undetermined = (np.abs(response @ self.unseen) > rounding).any(axis=-1)
        return mean, response @ self.spread, undetermined


def _noise_of_a_step(program: Program) -> float:
    """About the variance that enters from one step to the next, in the states' units."""
    plan, total = program.plan, 0.0
    squares = None if program.state_units is None else program.state_units**2
    for Q, part, share in zip(program.state_covs, plan.slices, plan.moves_a_step, strict=True):
        if share:
            diagonal = Q[:: len(Q) // _SAMPLED + 1].diagonal(0, 1, 2)
            total += share * (diagonal if squares is None else diagonal / squares[part]).max()
    return total + (program.obs_var[0] if squares is None else 0.0)


def _is_stationary(T: Floats, Q: Floats, P: Floats, among: Bools) -> bool:
    """Whether one of these states has a large variance that its noise and its decay keep level."""
    variance, noise = P.diagonal()[among], Q.diagonal()[among]
    growth = np.einsum("ij,ij->i", T[among] @ P, T[among]) + noise - variance
    rounding = _ROUNDING * np.square(np.abs(T[among]) @ np.sqrt(np.abs(P.diagonal())))
    level = np.abs(growth) <= noise / 2 + rounding
    return bool((level & (noise > 0) & (variance > 100 * noise)).any())


def _take_wide(P: Floats, narrow: Floats) -> list[Floats]:
    """Take columns of a Cholesky factor out of P until no variance is far above `narrow`."""
    before, columns = P.diagonal().copy(), []
    while (ratio := P.diagonal() / narrow).max() > 100:
        i = ratio.argmax()
        columns.append(P[i] / np.sqrt(P[i, i]))
        P -= np.outer(columns[-1], columns[-1])
        lost = P.diagonal() <= _ROUNDING * before
        P[lost], P[:, lost] = 0, 0
    for column in columns:
        # A little stays, so that every forecast variance is still positive.
        share = 1 / (column**2 / narrow).max()
        P += share * np.outer(column, column)
        column *= np.sqrt(1 - share)
    return columns


def split_start(program: Program) -> tuple[Floats, Floats]:
    """P and W (m, w) with ``initial_cov = P + WW'``. As a rule w is zero."""
    plan, cov = program.plan, program.initial_cov
    # The first state's noise is no more than that of a step, and as a rule it settles the matter.
    least = plan.moves_a_step[0] * program.state_covs[0][0, 0, 0]
    if program.state_units is None and cov.diagonal().max() <= WIDE * least:
        return cov, cov[:, :0]
    narrow: Any = _noise_of_a_step(program)
    if program.state_units is not None:
        narrow = narrow * program.state_units**2
    wide = cov.diagonal() > WIDE * narrow
    if not (wide.any() and np.all(narrow > 0) and np.isfinite(cov).all()):
        return cov, cov[:, :0]
    floor = np.full(len(cov), np.inf)
    for T, Q, part in zip(program.transitions, program.state_covs, plan.slices, strict=True):
        i = min(len(T), len(Q)) // 2
        if wide[part].any() and _is_stationary(T[i], Q[i], cov[part, part], wide[part]):
            floor[part] = np.broadcast_to(narrow, len(cov))[part]
    cov = (cov + cov.T) / 2
    return cov, np.reshape(_take_wide(cov, floor), (-1, len(cov))).T


def first_carry(program: Program) -> Carry:
    """What the filter starts from. Its columns are the diffuse ones, the wide ones, the mean."""
    if program.carry is not None:
        return program.carry
    (m, d), (cov, wide) = program.diffuse.shape, split_start(program)
    means = np.zeros((m, d + wide.shape[1] + 1))
    means[:, :d], means[:, d:-1] = program.diffuse, wide
    if program.initial_mean is not None:
        means[:, -1] = program.initial_mean
    information = no_information(means.shape[1])
    information.weight[d:-1] = 1
    if d:
        scaled = program.diffuse * program.diffuse_scale
        cov = cov + scaled @ scaled.T
    return Carry((cov + cov.T) / 2, means, information)
