"""The two sweeps that smooth a tree with white noise, a whole level at a time.

Going up, all the data beneath a node are condensed into one observation of it, m = node + N(0, v).
A group of siblings has the noise covariance diag(d) + U J U', where U has at most two columns and
J is its own inverse. So the group is a regression of its m on X = [1, U] with variances a = d + v,
whose coefficients b are the parent and the shared noise, with prior precision diag(0, J). The
algebra holds although J is not positive, and costs the same for each child however many there are.

Going down, each node gets r = -dL/dm and N with dL/dv = (r² - N) / 2, as in the Kalman smoother.
They give the smoothed nodes and the score together.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._typing import Floats, Ints
from ._filter import SingularForecast
from ._smoother import Moments

_LOG_2PI = float(np.log(2 * np.pi))
_J = (np.empty((0, 0)), -np.eye(1), -np.eye(2)[::-1])
# Below this share of a node's own noise variance, dividing by a would cost too many digits.
_CANCELLED = 1e-6


class Degenerate(ArithmeticError):
    """Some a is zero although the data have a density. The Kalman filter can take over."""


@dataclass(frozen=True)
class Siblings:
    """One level of a tree, with its noise at unit variance.

    Attributes
    ----------
    sizes : (groups,)
        Children of each parent. The parents are the first nodes of the level above.
    diagonal, columns : (nodes,), (rank, nodes)
        d and U'. Rank 0 is independent noise; ranks 1 and 2 are balanced. With rank 1, d is
        constant in a group and equals U'U.
    """

    sizes: Ints
    diagonal: Floats
    columns: Floats

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes

    @property
    def parents(self) -> slice:
        return slice(len(self.sizes))

    @property
    def coupling(self) -> Floats:
        return _J[len(self.columns)]

    @cached_property
    def variances(self) -> Floats:
        return self.diagonal + np.sum(self.columns * (self.coupling @ self.columns), axis=0)

    def total(self, values: Floats) -> Floats:
        """Sums over each group, along the last axis."""
        return np.add.reduceat(values, self.starts, axis=-1)

    def each(self, values: Floats) -> Floats:
        """A group's value for each of its children."""
        return np.repeat(values, self.sizes, axis=-1)


class Leaves(NamedTuple):
    """All that the likelihood needs of the observations."""

    counts: Floats  # in each leaf
    mean: Floats  # zero where there is none
    squares: float  # around the leaves' means

    @classmethod
    def of(cls, values: Floats, leaf: Ints, leaves: int) -> "Leaves":
        observed = ~np.isnan(values)
        values, leaf = values[observed], leaf[observed]
        count = np.bincount(leaf, minlength=leaves).astype(float)
        mean = np.bincount(leaf, values, leaves) / np.maximum(count, 1)
        return cls(count, mean, float(np.sum((values - mean[leaf]) ** 2)))


class _Group(NamedTuple):
    """What the sweep up leaves behind on one level."""

    mean: Floats  # m
    weight: Floats  # 1 / a, zero for a child without data
    own: Floats  # v / a, one for a child without data
    moments: Floats  # X' diag(weight) X at unit variance, (rank + 1, rank + 1, groups)
    coefficients: Floats  # b, given the data beneath the parent
    cov: Floats


def _inverse(H: Floats) -> tuple[Floats, Floats]:
    """Inverses and determinants of symmetric (k, k, groups), k ≤ 3, by cofactors."""
    if len(H) == 1:
        return 1 / H, H[0, 0]
    if len(H) == 2:
        cofactors = np.array([[H[1, 1], -H[0, 1]], [-H[0, 1], H[0, 0]]])
    else:
        cofactors = np.array([np.cross(H[i - 2], H[i - 1], axis=0) for i in range(3)])
    determinant = np.sum(H[0] * cofactors[0], axis=0)
    return cofactors / determinant, determinant


def _no_density(what: str) -> SingularForecast:
    return SingularForecast(
        f"At these parameters {what}, so the data have no density. Give the observation noise, or "
        "the finest scale, a positive variance."
    )


def _units(level: Siblings, variance: float) -> Floats:
    return np.r_[1, np.full(len(level.columns), np.sqrt(variance))]


class Sweep:
    """The likelihood of a tree, and on demand its score and smoothed nodes.

    Parameters
    ----------
    levels
        Coarse to fine. Every group of the first hangs from the root.
    variances : (levels,)
    obs_var
    leaves
    root_var
        The variance of a root with mean zero. None makes it diffuse.

    Attributes
    ----------
    loglike, squares : float
        The exact diffuse log-likelihood, and r'V⁻¹r.
    """

    def __init__(
        self,
        levels: Sequence[Siblings],
        variances: Floats,
        obs_var: float,
        leaves: Leaves,
        root_var: float | None,
    ) -> None:
        self.levels, self.variances, self.obs_var, self.leaves = levels, variances, obs_var, leaves
        count = leaves.counts
        self._repeats = count.sum() - np.count_nonzero(count)
        self.squares = self._log_det = 0.0
        if self._repeats:
            if not obs_var:
                raise _no_density("the several observations of one leaf must be equal")
            self.squares = leaves.squares / obs_var
            self._log_det = self._repeats * np.log(obs_var) + np.log(count[count > 1]).sum()
        mean, noise = leaves.mean, np.where(count, obs_var / np.maximum(count, 1), np.inf)
        self._groups: list[_Group] = []
        for j in reversed(range(len(levels))):
            mean, noise = self._up(levels[j], variances[j], mean, noise)
            if j:
                above = np.zeros((2, len(levels[j - 1].diagonal)))
                above[1] = np.inf
                above[:, levels[j].parents] = mean, noise
                mean, noise = above
        if root_var is not None:
            mean, noise = np.append(mean, 0), np.append(noise, root_var)
        self._root = self._join(mean, noise)
        self.loglike = -float(count.sum() * _LOG_2PI + self._log_det + self.squares) / 2

    def _up(
        self, level: Siblings, variance: float, mean: Floats, noise: Floats
    ) -> tuple[Floats, Floats]:
        """From the children's m and v to the parents'. Where there are no data, v is infinite."""
        rank, spread = len(level.columns), variance * level.diagonal + noise
        if (lost := np.abs(spread) <= _CANCELLED * variance * level.variances).any():
            if not variance and level.total(lost.astype(int)).max() > 1:
                raise _no_density("sibling nodes must be equal")
            raise Degenerate
        weight, seen = 1 / spread, np.isfinite(noise)
        own = np.multiply(noise, weight, out=np.ones(len(noise)), where=seen)
        weighted = [weight, *(level.columns * weight)]
        moments = np.empty((rank + 1, rank + 1, len(level.sizes)))
        for i, row in enumerate(weighted):
            moments[0, i] = moments[i, 0] = level.total(row)
            if i:
                moments[i, 1:] = level.total(row * level.columns)
        units = _units(level, variance)
        H = moments * np.outer(units, units)[..., None]
        if rank == 1:
            # The same as H - 1, without the cancellation that would blur an exact parent.
            H[1, 1] = -level.total(level.columns[0] ** 2 * own) / level.diagonal[level.starts]
        else:
            H[1:, 1:] += level.coupling[..., None]
        empty = level.total(seen.astype(int)) == 0
        H[0, 0, empty] = 1
        cov, determinant = _inverse(H)
        # Around a first guess, so that a parent far from zero costs the shared noise no digits.
        guess = level.total(np.abs(weight) * mean) / np.where(empty, 1, level.total(np.abs(weight)))
        left = mean - level.each(guess)
        sums = units[:, None] * [level.total(row * left) for row in weighted]
        b = np.sum(cov * sums, axis=1)
        left -= level.each(b[0]) + np.sum(level.columns * level.each(units[1:, None] * b[1:]), 0)
        b[0] += guess
        self.squares += float(weight @ left**2 + np.vdot(b[1:], level.coupling @ b[1:]))
        self._log_det += np.log(np.abs(spread[seen])).sum() + np.log(np.abs(determinant)).sum()
        self._groups.insert(0, _Group(mean, weight, own, moments, b, cov))
        parent_noise = np.where(empty, np.inf, np.maximum(cov[0, 0], 0))
        if rank == 2:
            parent_noise[level.total(noise) == 0] = 0
        return b[0], parent_noise

    def _join(self, mean: Floats, noise: Floats) -> tuple[float, float, Floats, Floats]:
        """The root's mean and variance, and r and N of its observations. One may be exact."""
        best = int(noise.argmin())
        if noise[best] == np.inf:
            return 0.0, np.inf, np.zeros(len(mean)), np.zeros(len(mean))
        others = np.where(np.arange(len(noise)) == best, np.inf, noise)
        if not others.all():
            raise _no_density("the mean of the data is fixed")
        weight = 1 / others
        share = 1 / (1 + noise[best] * weight.sum())
        variance = noise[best] * share
        pull = weight @ (mean - mean[best])
        root = mean[best] + variance * pull
        r, N = weight * (mean - root), weight * (1 - variance * weight)
        r[best], N[best] = -share * pull, share * weight.sum()
        self.squares += float(r @ (mean - root))
        self._log_det += np.log(others[np.isfinite(others)]).sum() - np.log(share)
        return root, variance, r, N

    @cached_property
    def _down(self) -> tuple[list[Moments], Floats]:
        root, root_var, r, N = self._root
        count = len(self.levels[0].sizes)
        nodes = [Moments(np.array([root]), np.array([root_var]))]
        parent = [np.full(count, root), np.full(count, np.nan_to_num(root_var, posinf=0))]
        parent += [r[:count], N[:count]]
        score = np.zeros(len(self.levels) + 1)
        for j, (level, group) in enumerate(zip(self.levels, self._groups, strict=True)):
            mean, variance, r, N = (values[level.parents] for values in parent)
            first, U = group.cov[0], level.columns
            b, cov = group.coefficients - first * r, group.cov - first * first[:, None] * N
            b[0], cov[0, 0] = mean, variance
            units = _units(level, self.variances[j])
            b, cov = b * units[:, None], cov * np.outer(units, units)[..., None]
            fitted, doubt = level.each(b[0]), level.each(cov[0, 0])
            for i, column in enumerate(U, 1):
                fitted += column * level.each(b[i])
                doubt += column * (
                    level.each(2 * cov[0, i]) + np.sum(U * level.each(cov[i, 1:]), 0)
                )
            r = group.weight * (group.mean - fitted)
            N = group.weight * (1 - group.weight * doubt)
            d = self.variances[j] * level.diagonal
            variance = group.own * (d + group.own * doubt)
            # A value that the data fix exactly has variance zero, give or take rounding.
            parent = [fitted + d * r, np.maximum(variance, 0, out=variance), r, N]
            nodes.append(Moments(*parent[:2]))
            pulled, crossed = level.total(U * r), group.moments[1:]
            explained = np.einsum("iag,abg->ibg", crossed, cov)
            shared = pulled @ pulled.T - crossed[:, 1:].sum(axis=2)
            shared += np.einsum("ibg,kbg->ik", explained, crossed)
            score[j] = level.diagonal @ (r**2 - N) + np.vdot(level.coupling, shared)
        score[-1] = (r**2 - N) @ (1 / np.maximum(self.leaves.counts, 1))
        if self._repeats:
            score[-1] += (self.leaves.squares / self.obs_var - self._repeats) / self.obs_var
        if root_var == np.inf:
            nodes = [Moments(m * np.nan, v + np.inf) for m, v in nodes]
        return nodes, score / 2

    @property
    def nodes(self) -> list[Moments]:
        """The root, then each level, given all the data."""
        return self._down[0]

    def averages(self, level: int, lengths: Sequence[Floats]) -> Moments:
        """The mean of the leaves beneath each node of a level, where the noise is independent.

        `lengths` are those of each level's nodes. Given the data and a node, that mean is a slope
        times the node plus an independent error, and both pass up from the children.
        """
        mean = self.nodes[-1].mean
        slope, error = np.ones(len(mean)), np.zeros(len(mean))
        for j in range(len(self.levels) - 1, level, -1):
            below, own, count = self.levels[j], self._groups[j].own, len(mean)
            weights = lengths[j][:count]
            starts = below.starts[below.starts < count]
            whole = np.add.reduceat(weights, starts)
            error = error + slope**2 * (self.variances[j] * below.diagonal * own)[:count]
            error = np.add.reduceat(weights**2 * error, starts) / whole**2
            slope = np.add.reduceat(weights * slope * own[:count], starts) / whole
            mean = np.add.reduceat(weights * mean, starts) / whole
        return Moments(mean, slope**2 * self.nodes[level + 1].variance[: len(mean)] + error)

    @property
    def score(self) -> Floats:
        """The derivative of `loglike` by each level's variance, and last by `obs_var`."""
        return self._down[1]
