"""The EWMA control chart of section 4.2."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import linalg

from .._errors import DataWarning, warn
from .._pickling import by_document
from .._typing import Bools, Floats
from . import _data
from ._algebra import covariance
from ._estimate import filled
from ._likelihood import LOG_2PI, Densities
from ._limits import LONGEST_RUN, control_limits, ewma, shrunken_mean

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ._results import GIWResults

FOLDS = 10
LEAST_SCORES = 30
LEAST_RENEWALS = 10


def normal_density(values: Floats, mean: Floats, cov: Floats) -> tuple[Floats, Floats]:
    """Log densities (n,) of the observed values, and each one's z given the rest of its row."""
    density, isolated = np.full(len(values), np.nan), np.full(values.shape, np.nan)
    patterns, groups = np.unique(~np.isnan(values), axis=0, return_inverse=True)
    for group, used in enumerate(patterns):
        if used.any():
            rows = np.flatnonzero(groups.ravel() == group)
            factor = np.linalg.cholesky(cov[used][:, used])
            root = linalg.solve_triangular(factor, np.eye(len(factor)), lower=True)
            white = (values[rows] - mean)[:, used] @ root.T
            density[rows] = np.log(root.diagonal()).sum() - (white**2 + LOG_2PI).sum(axis=1) / 2
            isolated[np.ix_(rows, used)] = white @ root / np.linalg.norm(root, axis=0)
    return density, isolated


def fitted_normal(values: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance of the rows, by EM where some are partly missing."""
    values = values[~np.isnan(values).all(axis=1)]
    missing, (n, p) = np.isnan(values), values.shape
    complete, unknown = filled(values), np.zeros((p, p))
    previous = np.zeros((p, p))
    for _ in range(200):
        mean = complete.mean(axis=0)
        cov = ((complete - mean).T @ (complete - mean) + unknown) / (n - 1)
        spread = np.sqrt(cov.diagonal())
        if not missing.any() or (np.abs(cov - previous) <= 1e-6 * np.outer(spread, spread)).all():
            break
        previous, unknown, complete = cov, np.zeros((p, p)), np.where(missing, mean, values)
        precision = np.linalg.inv(cov / np.outer(spread, spread)) / np.outer(spread, spread)
        rows = np.flatnonzero(missing.any(axis=1))
        for part in np.array_split(rows, 1 + len(rows) * p**2 // 10**7):
            both = missing[part, :, None] & missing[part, None, :]
            given = np.linalg.inv(np.where(both, precision, np.eye(p))) * both
            complete[part] -= np.einsum("tij,tj->ti", given, (complete[part] - mean) @ precision)
            unknown += given.sum(axis=0)
    return mean, cov


@by_document
class ControlChart:
    """An EWMA chart with its signals, from `GIWResults.control_chart`.

    Attributes
    ----------
    signals : Index
        Labels of the observations after Phase I in which the statistic lies beyond a limit.
    scores, statistic : Series
        Each observation's score, and their EWMA, which starts afresh at the centre after Phase I.
        Both are NaN where data are missing, and at first, while the filter settles.
    center, lower, upper : Series
        The in-control mean and the limits. They move slowly as the filter learns. The chart of
        errors has no lower limit.
    contributions : DataFrame
        How far each variable, given the others, draws the statistic from the centre towards the
        side that it is on.
    phase1 : int
        The number of observations in Phase I.
    """

    def __init__(
        self,
        results: "GIWResults",
        phase1: int,
        kind: str,
        target: Any,
        smoothing: float,
        run_length: float,
    ) -> None:
        _check_options(kind, target, smoothing, run_length)
        self.phase1, self.kind = phase1, kind
        self.smoothing, self.run_length = smoothing, run_length
        index, p = results._index, len(results._columns)
        first = np.arange(len(index)) < phase1
        scored = _settled(results, phase1)
        learning = scored & first
        _check_renewals(results, phase1)
        if kind == "errors":
            scores, drift, shares = _error_scores(results)
        else:
            scores, drift, shares = _bayes_factors(results, phase1, target, learning)
        scores = np.where(scored, scores, np.nan)
        steady: Floats = (scores - drift)[learning]
        mean, keep = steady.mean(), 1.0
        if kind == "errors":
            steady, mean, keep = _in_control_errors(results, steady)
        lower, upper = control_limits(steady, smoothing, run_length, kind == "target", keep)

        shares = pd.DataFrame(shares)
        shares = (shares - shares[learning].mean()).fillna(0).to_numpy()
        statistic, center = np.full((2, len(index)), np.nan)
        pulls = np.full((len(index), p), np.nan)
        for phase in (learning, scored & ~first):
            if phase.any():
                expected = mean + drift[phase]
                center[phase] = expected[0] + ewma(expected - expected[0], smoothing)
                statistic[phase] = expected[0] + ewma(scores[phase] - expected[0], smoothing)
                pulls[phase] = ewma(shares[phase], smoothing)
        away = statistic - center
        self.scores = pd.Series(scores, index, name="score")
        self.statistic = pd.Series(statistic, index, name="statistic")
        self.center = pd.Series(center, index, name="center").ffill()
        self.lower = (self.center + lower).rename("lower")
        self.upper = (self.center + upper).rename("upper")
        self.contributions = results._frame(pulls * np.sign(away)[:, None])
        self._signalled = ((away < lower) | (away > upper)) & ~first
        self.signals = index[self._signalled]

    def __repr__(self) -> str:
        watched = self.statistic.iloc[self.phase1 :].count()
        first = f", the first at {self.signals[0]}" if len(self.signals) else ""
        count = f"{len(self.signals)} signals in {watched} observations"
        return f"<ControlChart ({self.kind}): {count}{first}>"

    def summary_frame(self) -> pd.DataFrame:
        """Each observation's score, statistic, centre, limits, and whether it is a signal.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(300, 2)).cumsum(axis=0)
        >>> y[280:, 1] += 30
        >>> chart = dag.GIWLocalLevel(y, W=5.0).fit().control_chart(270, kind="errors")
        >>> list(chart.summary_frame())
        ['score', 'statistic', 'center', 'lower', 'upper', 'signal']
        """
        frame = pd.concat(
            [self.scores, self.statistic, self.center, self.lower, self.upper], axis=1
        )
        return frame.assign(signal=self._signalled)

    def explain(self, top: int = 3) -> pd.DataFrame:
        """For each signal, the limit that it passed and the `top` variables behind it.

        Parameters
        ----------
        top : int
            How many variables to name.

        Returns
        -------
        DataFrame
            A row for each signal.

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(300, 2)).cumsum(axis=0)
        >>> y[280:, 1] += 30
        >>> chart = dag.GIWLocalLevel(y, W=5.0).fit().control_chart(270, kind="errors")
        >>> chart.explain(1).loc[280, "variable 1"]
        'y2'
        """
        if not (isinstance(top, int) and top >= 1):
            raise ValueError(f"top must be a whole number from 1 up, not {top!r}.")
        pulls = self.contributions.to_numpy()[self._signalled]
        above = (self.statistic > self.center)[self._signalled]
        table = {"limit": np.where(above, "upper", "lower")}
        for rank, order in enumerate(np.argsort(-pulls, axis=1).T[:top], 1):
            table[f"variable {rank}"] = self.contributions.columns.to_numpy()[order]
            table[f"contribution {rank}"] = pulls[np.arange(len(pulls)), order]
        return pd.DataFrame(table, self.signals)

    def plot(self, ax: "Axes | None" = None, figsize: Any = None) -> "Figure":
        """Draw the statistic, the limits and the signals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        figsize : (float, float), optional

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(300, 2)).cumsum(axis=0)
        >>> y[280:, 1] += 30
        >>> chart = dag.GIWLocalLevel(y, W=5.0).fit().control_chart(270, kind="errors")
        >>> fig = chart.plot()
        """
        from ..plots import plot_chart

        name = "log Bayes factor" if self.kind == "target" else "size of the errors"
        named = self.explain(1)["variable 1"]
        label = f"EWMA of the {name}, λ = {self.smoothing:g}"
        return plot_chart(self.summary_frame(), self.phase1, label, named, ax, figsize)


def _check_options(kind: str, target: Any, smoothing: float, run_length: float) -> None:
    if kind not in ("target", "errors"):
        raise ValueError(f"kind must be 'target' or 'errors', not {kind!r}.")
    if kind == "errors" and target is not None:
        raise ValueError("The chart of errors has no target. Leave it out, or use kind='target'.")
    if not 0 < smoothing <= 1:
        raise ValueError(f"smoothing must lie in (0, 1], such as 0.05, not {smoothing!r}.")
    if not 10 <= run_length <= LONGEST_RUN:
        raise ValueError(
            f"run_length is {run_length!r}, and limits can be simulated from 10 to {LONGEST_RUN:,} "
            "observations. For rarer false signals, average the observations over longer periods "
            "first."
        )


def _target_density(results: "GIWResults", phase1: int, target: Any) -> tuple[Floats, Floats]:
    """`normal_density` under the target. No row of Phase I meets a target fitted to itself."""
    values, columns = results._record.values, results._columns
    if target is not None:
        if hasattr(target, "cov") and not callable(target.cov):
            target = target.mean, target.cov
        if not (isinstance(target, tuple | list) and len(target) == 2):
            raise TypeError(
                "target must be a pair (mean, cov) or a scipy.stats.multivariate_normal, not a "
                f"{type(target).__name__}."
            )
        name = "The target's covariance"
        cov = covariance(_data.by_column(target[1], columns, name), name, len(columns))
        return normal_density(values, _data.vector(target[0], columns, "The target's mean"), cov)

    density, isolated = np.full(len(values), np.nan), np.full(values.shape, np.nan)
    seen = np.flatnonzero(~np.isnan(values[:phase1]).all(axis=1))
    for rows in (np.arange(phase1, len(values)), *np.array_split(seen, FOLDS)):
        sample = values[np.setdiff1d(seen, rows)]
        if len(empty := columns[np.isnan(sample).all(axis=0)]):
            raise ValueError(
                f"Column {empty.tolist()[0]!r} is missing over nine tenths of Phase I or more, "
                "so no target can be fitted. Drop it, give a target, or use kind='errors'."
            )
        complete = filled(sample)
        if dependent := _data.dependent_columns(complete - complete[0]):
            raise ValueError(
                f"{_data.describe_dependence(dependent, columns)} over nine tenths of Phase I or "
                "more, so no target can be fitted. Drop it, give a target, or use kind='errors'."
            )
        density[rows], isolated[rows] = normal_density(values[rows], *fitted_normal(sample))
    return density, isolated


def _settled(results: "GIWResults", phase1: int) -> Bools:
    """The rows that get a score. The first forecasts are too rough to resemble later ones."""
    found, p = results._densities, len(results._columns)
    df = found.steps.df
    wait = min(max(df[:phase1].max(initial=0) - p, 0) / 4, 20 * p)
    scored = (df >= p + wait) & ~np.isnan(found.df)
    if not 0 < phase1 <= results.nobs or scored[:phase1].sum() < LEAST_SCORES:
        raise ValueError(
            f"Phase I is the first {phase1} of {results.nobs} observations. It must lie within the "
            f"data and hold at least {p + 4 * LEAST_SCORES // 3 + 1} that are not missing; "
            "hundreds are better."
        )
    return scored


def _check_renewals(results: "GIWResults", phase1: int) -> None:
    renew = results._last.search.renew
    if renew and results._first.count + phase1 < LEAST_RENEWALS * renew:
        warn(
            f"W is renewed every {renew} rows, so much of Phase I ran on its first guess, and the "
            "rate of false signals may be far from the one asked for. Fit Phase I without renew, "
            f"or make it {LEAST_RENEWALS} times as long as renew.",
            DataWarning,
        )


def _optimism(results: "GIWResults") -> Floats:
    """The log density by which each row that W was fitted to looks better than a new one."""
    origin = results._origin
    fitted = np.arange(results.nobs) + results._first.count < origin.rows
    return fitted * origin.effective_params / max(origin.rows, 1)


def _in_control_errors(results: "GIWResults", scores: Floats) -> tuple[Floats, float, float]:
    """The scores of Phase I that are like later ones, their mean, and the share that Σ keeps."""
    memory = results._last.filter.settings.memory(len(results._columns))
    if memory == np.inf:
        return scores, shrunken_mean(scores), 1.0
    # Once it has settled, a discounted Σ rests on more rows than its t allows for, which puts the
    # mean below zero.
    settled = scores[int(min(3 * memory, len(scores) / 2)) :]
    return settled, float(settled.mean()), memory / (memory + 1)


def _error_scores(results: "GIWResults") -> tuple[Floats, Floats, Floats]:
    """The scores (n,), the known movement of their mean (n,), and each variable's share (n, p)."""
    found, spread = results._densities, np.sqrt(2 * len(results._columns))
    # A discounted Σ soon follows the errors, whatever W was fitted to.
    lasting = results._last.filter.settings.volatility_discount == 1
    drift = -2 * lasting * _optimism(results) / spread
    return found.surprise(), drift, found.steps.isolated**2 / spread


def _bayes_factors(
    results: "GIWResults", phase1: int, target: Any, learning: Bools
) -> tuple[Floats, Floats, Floats]:
    """As `_error_scores`, for the log Bayes factor of the forecast against the target."""
    found, optimism, p = results._densities, _optimism(results), len(results._columns)
    density, isolated = _target_density(results, phase1, target)
    # The variance that the log Bayes factor gets from the errors of estimation alone.
    noise = p * (p + 3) / 2 * np.mean(1 / found.steps.df[learning])
    if (found.log_density - density)[learning].var() < 2 * noise:
        gain = round(float(np.clip(8 * noise / p, 0.1, 0.5)), 2)
        warn(
            "In Phase I the forecasts are all but the target itself, so that their Bayes factor "
            f"would chart noise. The chart's filter has gains of at least {gain:g} instead. To "
            f"choose for yourself, give the model discount={1 - gain:g} or less, or use "
            "kind='errors'.",
            DataWarning,
        )
        start, state = results._first.frozen(), results._last.filter
        W = (state.axes * np.maximum(state.ratios, gain**2 / (1 - gain))) @ state.axes.T
        steps = replace(start, filter=start.filter.with_W(W)).advance(results._record.values)[1]
        found, optimism = Densities(steps, found.scales, found.paper_prior), 0 * optimism
    shares = (isolated**2 - found.steps.isolated**2) / 2
    return found.log_density - density, optimism - found.cost_of_learning(), shares
