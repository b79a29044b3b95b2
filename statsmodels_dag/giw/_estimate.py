"""Estimating W: the likelihood is maximised over Σ and Ω, and W = Σ^(-1/2) Ω Σ^(-1/2).

A penalty of ``shrinkage · Σ log cosh(½ log(w / w̄))`` draws the eigenvalues w of W towards the
best single ratio w̄. It is zero for one column, and for any W that is that multiple of I.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from .._typing import Floats
from ._algebra import power, symmetric
from ._likelihood import AnyRows, Pair, Score, WholeRows

RATIO_RANGE = (1e-8, 1e6)
# The gradient is measured in standard errors, so this is a distance from the maximum.
TOLERANCE = 2e-3
STEPS_PER_CHART = 20


class WEstimate(NamedTuple):
    """W, how the search ended, and how many parameters it in effect spent on W."""

    W: Floats
    converged: bool
    iterations: int
    effective_params: float


def single_ratio(rows: WholeRows, *, jointly: bool = True) -> float:
    """The most likely w in Ω = wΣ, for a full Σ or, if not `jointly`, a diagonal one."""

    def deviance(log_ratio: float) -> float:
        products, log_det = rows.cross_products(np.exp(log_ratio))
        spread = np.linalg.slogdet(products)[1] if jointly else np.log(products.diagonal()).sum()
        return rows.nobs * spread + len(products) * log_det

    # The profile can have a second maximum at w = 0, so a grid picks the bracket.
    grid = np.log(np.geomspace(*RATIO_RANGE, num=15))
    best = int(np.argmin([deviance(point) for point in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return float(np.exp(optimize.minimize_scalar(deviance, bounds=bounds, method="bounded").x))


class PairLikelihood:
    """The penalised log-likelihood."""

    def __init__(self, rows: WholeRows | AnyRows, phi: float, centre: float, weight: float) -> None:
        self.rows, self.centre, self.weight = rows, centre, weight
        angles = np.pi * np.arange(1, rows.nobs + 1) / (rows.nobs + 1)
        self.noise_spectrum = 1 + phi**2 - 2 * phi * np.cos(angles)

    def __call__(self, pair: Pair) -> Score:
        llf, obs, level = self.rows(pair)
        half_log = np.log(pair.level / pair.obs / self.centre) / 2
        slope = self.weight * np.tanh(half_log) / 2
        return Score(
            llf - self.weight * np.log(np.cosh(half_log)).sum(),
            obs + np.diag(slope / pair.obs),
            level - np.diag(slope / pair.level),
        )

    def information(self, pair: Pair) -> Floats:
        """Fisher information (p, p, 2, 2) of complete rows on each (Σ[i, j], Ω[i, j]), i ≠ j.

        In the basis of `pair` these blocks are all there is. For i = j, take half.
        """
        weights = 1 / (pair.level[:, None] + np.outer(pair.obs, self.noise_spectrum))
        level, mixed, obs = ((weights * self.noise_spectrum**k) @ weights.T for k in range(3))
        return np.stack([np.stack([obs, mixed], -1), np.stack([mixed, level], -1)], -1)

    def effective_params(self, pair: Pair) -> float:
        """Trace of information over penalised information, less the part that is spent on Σ."""
        p = len(pair.obs)
        information = self.information(pair)
        shares = np.stack([pair.obs, pair.level / self.centre], -1)
        shares = np.sqrt(shares / shares.sum(-1, keepdims=True))
        # In relative changes of Σ and Ω, the penalty resists the difference of the two.
        sizes = np.sqrt(np.stack([pair.obs, pair.level], -1))
        sizes, overlap = sizes[:, None] * sizes, shares[:, None] * shares
        information = information * sizes[..., None] * sizes[..., None, :]
        resisted = overlap[..., ::-1] * [1, -1]
        penalty = 2 * self.weight * resisted[..., None] * resisted[..., None, :]
        penalty += (self.weight * (1 - 2 * (overlap**2).sum(-1)).clip(0))[..., None, None] * np.eye(
            2
        )
        spent = np.einsum("...ii", np.linalg.solve(information + penalty, information))
        return float(np.triu(spent).sum() - p * (p + 1) / 2)


class Chart:
    """Coordinates about one pair in which the objective's curvature is near the identity.

    In the pair's basis Σ = LL' and Ω = KK', with L lower and K upper triangular and logarithms on
    their diagonals. The ratios rise along the diagonal, so each factor has its large pivots first.
    """

    def __init__(self, objective: PairLikelihood, origin: Pair) -> None:
        self.objective, self.origin = objective, origin
        self.score = objective(origin)
        self.i, self.j = i, j = np.tril_indices(len(origin.obs))
        self.diagonal = on = i == j
        obs, level = origin.obs, origin.level
        curvature = objective.information(origin)[i, j]
        pull = 2 * np.abs([self.score.obs.diagonal(), self.score.level.diagonal()])
        pull += objective.weight / np.array([obs, level])
        curvature[:, 0, 0] += pull[0, i] / obs[j]
        curvature[:, 1, 1] += pull[1, j] / level[i]
        slopes = np.stack([np.sqrt(obs[j]), np.sqrt(level[i])], -1)
        slopes[on] = np.sqrt(2) * np.stack([obs, level], -1)
        curvature *= slopes[:, :, None] * slopes[:, None, :]
        # Keeps a step in the logarithm of a vanishing variance short.
        curvature[on] += np.eye(2)
        self.steps = power(curvature, -0.5)

    def factors(self, point: Floats) -> tuple[Floats, Floats]:
        moves = np.einsum("kab,kb->ak", self.steps, point.reshape(-1, 2))
        roots = np.sqrt([self.origin.obs, self.origin.level])
        moves[:, self.diagonal] = roots * np.exp(moves[:, self.diagonal])
        L, K = np.zeros((2, *self.origin.unmix.shape))
        L[self.i, self.j], K[self.j, self.i] = moves
        return L, K

    def pair(self, L: Floats, K: Floats) -> tuple[Pair, Floats]:
        """The pair at these factors, and its basis within the origin's."""
        turn = Pair.of(L @ L.T, K @ K.T).unmix
        obs, level = (((turn.T @ factor) ** 2).sum(axis=1) for factor in (L, K))
        return Pair(self.origin.unmix @ turn, obs, level), turn

    def loss(self, point: Floats) -> tuple[float, Floats]:
        L, K = self.factors(point)
        if point.any():
            pair, turn = self.pair(L, K)
            llf, obs, level = self.objective(pair)
            obs, level = turn @ obs @ turn.T, turn @ level @ turn.T
        else:
            llf, obs, level = self.score
        slopes = 2 * np.array([(obs @ L)[self.i, self.j], (level @ K)[self.j, self.i]])
        slopes[:, self.diagonal] *= [L.diagonal(), K.diagonal()]
        return self.score.llf - llf, -np.einsum("kab,ak->kb", self.steps, slopes).ravel()


def maximise(objective: PairLikelihood, pair: Pair, maxiter: int) -> tuple[Pair, bool, int]:
    """Maximise by L-BFGS, in coordinates that are renewed every few steps."""
    iterations = 0
    while True:
        chart = Chart(objective, pair)
        origin = np.zeros(2 * len(chart.i))
        converged = bool(np.abs(chart.loss(origin)[1]).max() <= 2 * TOLERANCE)
        if converged or iterations >= maxiter:
            return pair, converged, iterations
        steps = min(STEPS_PER_CHART, maxiter - iterations)
        options = {"maxiter": steps, "gtol": TOLERANCE, "ftol": 0.0}
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                found = optimize.minimize(
                    chart.loss, origin, jac=True, method="L-BFGS-B", options=options
                )
        except (FloatingPointError, np.linalg.LinAlgError):
            return pair, False, iterations
        if not found.fun < 0:
            return pair, False, iterations
        pair = chart.pair(*chart.factors(found.x))[0]
        iterations += max(found.nit, 1)


def filled(values: Floats) -> Floats:
    """Partly missing rows completed by interpolation, for start values."""
    complete = pd.DataFrame(values).interpolate(limit_direction="both").to_numpy()
    return np.where(np.isnan(values).all(axis=1, keepdims=True), np.nan, complete)


def signal_to_noise(pair: Pair) -> Floats:
    """W, with its eigenvalues inside `RATIO_RANGE`."""
    ratios = np.clip(pair.level / pair.obs, *RATIO_RANGE)
    root = np.linalg.inv(pair.unmix).T * np.sqrt((pair.obs + pair.level) / (1 + ratios))
    # Σ^(-1/2) · root is the orthogonal factor of the root of Σ, which needs no inverse.
    left, _, right = np.linalg.svd(root)
    axes = left @ right
    return symmetric((axes * ratios) @ axes.T)


def estimate(values: Floats, phi: float, shrinkage: float, maxiter: int) -> WEstimate:
    """Estimate W from scaled values (n, p) whose differences have full column rank."""
    complete = filled(values)
    rows = WholeRows(complete, phi)
    centre = single_ratio(rows)
    obs_cov = symmetric(rows.cross_products(centre)[0]) / rows.nobs
    pair = Pair(power(obs_cov, -0.5), np.ones(len(obs_cov)), np.full(len(obs_cov), centre))
    # Any rotation diagonalises Ω = wΣ. That of the gradient starts the search well, and leaves no
    # choice to rounding, so that a change of units gives the same path.
    pair = pair._replace(unmix=pair.unmix @ np.linalg.eigh(rows(pair).level)[1])
    objective = PairLikelihood(rows, phi, centre, shrinkage)
    pair, converged, iterations = maximise(objective, pair, maxiter)
    if np.isnan(values).sum() > np.isnan(complete).sum():
        objective = PairLikelihood(AnyRows(values, phi), phi, centre, shrinkage)
        pair, converged, iterations = maximise(objective, pair, maxiter)
    return WEstimate(signal_to_noise(pair), converged, iterations, objective.effective_params(pair))
