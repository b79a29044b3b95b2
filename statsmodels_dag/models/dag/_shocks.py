"""One rule for outliers and level shifts: stepwise regression on the patterns that a shock leaves.

A pattern is a single observation, a short run, a whole day of shorter periods, or a step. Its
statistic is the squared error by which all other observations miss it, in standard errors (de Jong
and Penzer 1998). The pattern that exceeds its limit by most is taken out, and the rest are judged
again. The rule sees only the precision of the observations, which either solver can give.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ...kalman import Filter, Program

# What a squared limit is above twice the logarithm of the count, and what runs and steps add.
_MARGIN, _RUN, _STEP = 8.0, 12.0, 6.0
# The least and the most that the spread of the errors may change a limit by.
_SCALES = 0.6, 2.0
_SWOLLEN = 0.7  # below this, a spread is no chance: shocks have inflated the model's variances
# A day is unusual from this many robust standard deviations of the logarithms of all days' squares,
# unless a run within it explains this share of them.
_DAY, _WITHIN = 2.4, 0.3
_FEWEST_DAYS = 12
_MOST = 0.6  # of the squared errors
_SHORT = 250  # observations
_LOST = 1e-8  # the share of its precision below which a pattern is no longer seen


class Shock(NamedTuple):
    """`start` and `stop` count observations. A step has no end, and its `size` has a sign.

    `persistence` is about the share of an ordinary error that the model expects to last.
    """

    start: int
    stop: int | None
    size: float = 0.0
    z: float = 0.0
    persistence: float = 0.0


class Limits(NamedTuple):
    """The standardised error from which an observation is an outlier, and a day's mean square."""

    single: float
    day: float


@dataclass(frozen=True)
class Evidence:
    """The precision (n, n) of successive observations given all else, and that times their values.

    `days` numbers the day of each, where days are judged too. A run has at most `longest` of them.
    `noisier` takes the errors that the shocks leave, and says how many times the usual variance
    each observation has, as at a noisy time of day.
    """

    precision: Floats
    weighted: Floats
    longest: int
    days: Ints | None = None
    noisier: Callable[[Floats], Floats] | None = None

    @classmethod
    def by_filter(
        cls,
        program: Program,
        data: Floats,
        rows: Ints,
        longest: int,
        days: Ints | None,
        factors: Floats | float = 1.0,
    ) -> "Evidence":
        """For the observed `rows` of a program's data. `factors` scale the one-step variances."""
        run = Filter(program, np.column_stack([np.arange(len(data))[:, None] == rows, data]))
        run.variance *= factors
        own, solution = slice(run.k_diffuse, -1), run.solution
        factor = solution.factor[own, run.k_diffuse :]
        gram = factor.T * solution.weight[own] @ factor
        return cls(gram[:-1, :-1], gram[:-1, -1], longest, days)


class _Stepwise:
    """What is left of the evidence once some patterns are taken out."""

    def __init__(self, evidence: Evidence) -> None:
        self.precision, self.weighted = evidence.precision, evidence.weighted.copy()
        n = self.n = len(self.weighted)
        self.longest = min(evidence.longest, n)
        self.band = np.zeros((self.longest, n))  # the diagonals, from the main one outwards
        for k in range(self.longest):
            self.band[k, : n - k] = self.precision.diagonal(k)
        self.diagonal = self.band[0].copy()
        upper = np.array([self.precision[i, i:].sum() for i in range(n)])
        self.steps = np.cumsum((2 * upper - self.diagonal)[::-1])[::-1]
        # A step is as hard to see as one odd observation only where errors last.
        lately = max(n - 2 * self.longest, 0)
        self.persistence = float(min(self.diagonal[lately] / (2 * self.steps[lately] + 1e-300), 1))
        self.roots, self.errors = np.empty((0, n)), np.empty(0)
        self.designs, self.owners = np.empty((0, n)), np.empty(0, int)
        self.days: Ints = np.empty((0, 1), int)
        if evidence.days is not None:
            _, first, counts = np.unique(evidence.days, return_index=True, return_counts=True)
            places = np.arange(counts.max())
            self.days = np.where(places < counts[:, None], first[:, None] + places, -1)
        self.used = self.days >= 0
        self.blocks = self.precision[self.days[:, :, None], self.days[:, None]]
        self.blocks *= self.used[:, :, None] & self.used[:, None]

    def _squares(self, sums: Floats, variances: Floats, unit: Floats) -> Floats:
        seen = variances > _LOST * unit
        return np.divide(sums**2, variances, out=np.zeros(sums.shape), where=seen)

    def of_runs(self) -> Floats:
        """(longest, n) by the length less one and the first observation.

        A run that reaches the last observation is a step, and has zero here unless it is single.
        """
        n, squares, totals = self.n, np.zeros(self.band.shape), np.r_[0, self.weighted.cumsum()]
        grown = variances = self.band[0]
        squares[0], least = (
            self._squares(self.weighted, variances, self.diagonal),
            _LOST * self.diagonal,
        )
        for k in range(1, self.longest - (self.longest == n)):
            # A run has the variance of all but its first observation, and that one's row.
            grown = grown[: n - k] + 2 * self.band[k, : n - k]
            variances = variances[1:] + grown
            sums = totals[k + 1 : n] - totals[: n - k - 1]
            seen = variances[:-1] > least[: n - k - 1]
            np.divide(sums * sums, variances[:-1], out=squares[k, : n - k - 1], where=seen)
        return squares

    def of_steps(self) -> Floats:
        return self._squares(self.weighted[::-1].cumsum()[::-1], self.steps, self.diagonal)

    def of_days(self) -> Floats:
        ridge = (_LOST * self.diagonal[self.days] + 1e-300)[:, None] * np.eye(self.days.shape[1])
        weighted = (self.weighted[self.days] * self.used)[:, :, None]
        return (weighted * np.linalg.solve(self.blocks + ridge, weighted)).sum(axis=(1, 2))

    def take_out(self, shock: Shock, owner: int) -> None:
        """The observations of a run each get a coefficient of their own."""
        rows = np.arange(self.n)
        if shock.stop is None:
            design = 1.0 * (rows >= shock.start)[None]
            pulls = self.precision[shock.start :].sum(axis=0)[None]
        else:
            own = np.arange(shock.start, shock.stop)
            design, pulls = 1.0 * (own[:, None] == rows), self.precision[own]
        pulls = pulls - design @ self.roots.T @ self.roots
        gram = pulls @ design.T
        ridge = _LOST * self.diagonal[shock.start : shock.start + len(gram)] + 1e-300
        inverse = np.linalg.inv(np.linalg.cholesky((gram + gram.T) / 2 + np.diag(ridge / 10)))
        roots, errors = inverse @ pulls, inverse @ (design @ self.weighted)
        self.weighted -= errors @ roots
        for k in range(self.longest):
            self.band[k, : self.n - k] -= np.einsum(
                "ij,ij->j", roots[:, k:], roots[:, : self.n - k]
            )
        self.steps -= (roots[:, ::-1].cumsum(axis=1)[:, ::-1] ** 2).sum(axis=0)
        within = (roots[:, self.days] * self.used).swapaxes(0, 1)
        self.blocks -= within.swapaxes(1, 2) @ within
        self.roots, self.errors = np.vstack([self.roots, roots]), np.r_[self.errors, errors]
        self.designs = np.vstack([self.designs, design])
        self.owners = np.r_[self.owners, [owner] * len(design)]


def _limits(singles: Floats, days: Floats, sizes: Ints) -> Limits:
    """They rise where the errors have heavy tails, so that skewed data keep their large values."""
    n, errors = len(singles), np.sqrt(np.sort(singles))
    middle, high = errors[n // 2] / 0.674, errors[int(0.9 * (n - 1))] / 1.645
    scale = float(np.clip(high * max(high / (middle or np.inf), 1), *_SCALES))
    scale = scale if min(middle, high) < max(_SWOLLEN, 1 - 3 / np.sqrt(n)) else max(scale, 1)
    single = np.sqrt(2 * np.log(n) + _MARGIN) * (1 + 3 / n)
    if len(days) < _FEWEST_DAYS:
        return Limits(single * scale, np.inf)
    logs, third = np.log(days / sizes + 1e-12), 2 / (9 * np.median(sizes))
    unusual = np.exp(np.median(logs) + _DAY * 1.48 * np.median(np.abs(logs - np.median(logs))))
    # As rare under the model as a single outlier, by Wilson and Hilferty's cube root.
    rare = (1 - third + (single - 1) * np.sqrt(third)) ** 3
    return Limits(single * scale, float(np.clip(unusual, rare * min(scale, 1) ** 2, 4 * rare)))


def find_shocks(
    evidence: Evidence,
    limits: Limits | None = None,
    step_limit: float | None = None,
    squares: float = np.inf,
) -> tuple[list[Shock], Limits]:
    """The shocks in order, and the limits, which by default follow the errors.

    A shift inflates the variances that it is judged by, so `step_limit` can admit one on trial.
    Any shock is then admitted that explains most of `squares`, the sum of the squared errors.
    """
    left, found, needed = _Stepwise(evidence), list[Shock](), list[float]()
    n, sizes = left.n, left.used.sum(axis=1)
    lengths = np.arange(1, left.longest + 1)
    while True:
        runs, steps, days = left.of_runs(), left.of_steps(), left.of_days()
        now = limits or _limits(runs[0], days, sizes)
        by_length = now.single**2 + _RUN * (lengths > 1)
        by_step = np.where(np.arange(n) < n - 1, now.single**2 + _STEP, now.single**2)
        if limits is None and n < _SHORT:
            # A short sample has few places for a step that many observations have confirmed.
            by_step[left.longest : -4 * left.longest] -= _STEP + 4
        if step_limit and not found:
            by_step[left.longest : -left.longest] = step_limit**2
            by_step, by_length = (np.minimum(x, _MOST * squares) for x in (by_step, by_length))
        best, singles = runs.max(axis=1), runs[0, :-1]
        best[0] = singles.max(initial=0)
        last = int((best - by_length).argmax())
        start = int(runs[last, : max(n - 1, 1)].argmax())
        step = int((steps - by_step).argmax())
        offers = [
            (best[last] - by_length[last], by_length[last], Shock(start, start + last + 1)),
            (steps[step] - by_step[step], by_step[step], Shock(step, None)),
        ]
        for i in np.flatnonzero(days > now.day * sizes):
            own = slice(left.days[i, 0], left.days[i, 0] + sizes[i])
            if max(runs[0, own].max(), steps[own].max()) < _WITHIN * days[i]:
                shock = Shock(int(own.start), int(own.stop))
                offers.append((days[i] - now.day * sizes[i], now.day * sizes[i], shock))
        gain, limit, shock = max(offers, key=lambda offer: offer[0])
        if not gain > 0 or len(left.errors) > n / 3 or shock in found:
            if evidence.noisier and found:
                noisier = evidence.noisier(left.weighted)
                for j, (start, stop, *_) in enumerate(found):
                    needed[j] *= max(noisier[start:stop].mean(), 1) if stop else 1
            return sorted(_confirmed(left, found, needed), key=lambda s: s.start), now
        left.take_out(shock, len(found))
        found.append(shock)
        needed.append(limit)


def _confirmed(left: _Stepwise, found: list[Shock], needed: list[float]) -> list[Shock]:
    """Those that still exceed their limits beside the others, with their sizes."""
    if not found:
        return []
    factor = left.designs @ left.roots.T
    gram, moments = factor @ factor.T, factor @ left.errors
    gram += np.diag(_LOST * (gram.diagonal() + left.diagonal.min()) + 1e-300)
    kept = dict(enumerate(found))
    while kept:
        used = np.isin(left.owners, list(kept))
        cov = np.linalg.inv(gram[np.ix_(used, used)])
        sizes, shares = cov @ moments[used], {}
        for i, shock in kept.items():
            own = left.owners[used] == i
            square = float(sizes[own] @ np.linalg.solve(cov[np.ix_(own, own)], sizes[own]))
            size = np.copysign(np.sqrt(np.mean(sizes[own] ** 2)), sizes[own].sum())
            z = np.copysign(np.sqrt(abs(square)), size)
            kept[i], shares[i] = (
                Shock(*shock[:2], float(size), float(z), left.persistence),
                square / needed[i],
            )
        if min(shares.values()) > 0.8:
            break
        del kept[min(shares, key=shares.__getitem__)]
    return list(kept.values())
