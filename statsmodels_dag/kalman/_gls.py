"""The diffuse elements' estimate, their uncertainty, and what the data leave undetermined."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dtrtri

from .._typing import Bools, Floats
from ._program import Information

# A value is undetermined if its share of an unseen diffuse direction is more than rounding.
_ESTIMABLE = 1e-8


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
        d, known = self.k_diffuse, self.known
        return float(np.log(self.weight[:d][known]).sum()) + self.rank_correction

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
