"""The results of `disaggregate`."""

import copy
import math
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.iolib.smpickle import load_pickle, save_pickle
from statsmodels.iolib.summary import Summary

from ..._errors import EstimabilityWarning, check_count, checked_alpha, warn
from ..._pickling import by_document
from ..._typing import Bools, Floats, Ints
from ...plots import Outlook, plot_disaggregation, plot_forecast
from ..base import Estimate, generator
from ._regression import Method, Smoothed, TotalsRegression
from ._summary import notes, summary
from ._totals import match

_LABELS = {"sum": "totals per period", "mean": "means", "first": "first values"}


@by_document
class DisaggregationResults:
    """A series of short periods that agrees with the totals of long ones; see `disaggregate`.

    Attributes
    ----------
    params : Series
        The constant and the indicators' coefficients, ``ar.L1`` and ``sigma2``, as far as the
        method has them. ``sigma2`` is the shocks' sum of squares over `df_resid`.
    llf : float
        The log-likelihood of the totals, with the variance at its maximum.
    nobs : int
        The totals that are not missing.
    df_resid : int
        The totals less the coefficients, and less one for a free level.
    method, conversion : str
    """

    def __init__(
        self,
        low: pd.DataFrame,
        indicators: pd.DataFrame | None,
        to: Any,
        method: Method,
        ar: float | None = None,
    ) -> None:
        self._given, self._method = (low, indicators, to), method
        self._totals = match(low, indicators, to, method.conversion)
        self._regression = regression = TotalsRegression(self._totals, method)
        self._ar = regression.best_ar() if ar is None else ar
        run = regression.filter(self._ar)
        self.method, self.conversion = method.method, method.conversion
        self.nobs, self.df_resid = len(self._totals.values), regression.freedom
        self.llf = regression.loglike(run)
        self._sigma2 = 0.0 if regression.exact else run.squares / self.df_resid
        self._beta, self._unit_cov = regression.coefficients(run)
        self.param_names = [*regression.names, *["ar.L1"] * method.has_ar, "sigma2"]

    def __repr__(self) -> str:
        totals, values = self._totals, ", ".join(f"{k}={v:.4g}" for k, v in self.params.items())
        return (
            f"<DisaggregationResults: {self._method.title}; {self.nobs:,} {totals.low} into "
            f"{len(totals.index):,} {totals.high}; {values}>"
        )

    @property
    def params(self) -> pd.Series:
        values = [*self._beta, *[self._ar] * self._method.has_ar, self._sigma2]
        return pd.Series(values, self.param_names)

    @cached_property
    def _ar_variance(self) -> float:
        """From the curvature of the concentrated likelihood. NaN unless it has an inner peak."""
        regression, ar = self._regression, self._ar
        if not self._method.estimates_ar or ar in self._method.ar_bounds or regression.exact:
            return math.nan
        step = 1e-2 * (1 - abs(ar))
        sides = sum(regression.loglike(regression.filter(ar + h)) for h in (-step, step))
        return step**2 / fall if (fall := 2 * self.llf - sides) > 1e-10 else math.nan

    def cov_params(self) -> pd.DataFrame:
        """The covariance of `params`. That of the coefficients takes ``ar.L1`` as known.

        Returns
        -------
        DataFrame
            The variance of ``ar.L1`` is NaN if it is fixed or at a bound.

        Examples
        --------
        >>> years = pd.Series([40.0, 44, 52, 56], [2021, 2022, 2023, 2024])
        >>> res = dag.disaggregate(years, to="Q", ar=0.5)
        >>> list(res.cov_params())
        ['const', 'ar.L1', 'sigma2']
        """
        others = [*[self._ar_variance] * self._method.has_ar, 2 * self._sigma2**2 / self.df_resid]
        cov, k = np.diag([*self._beta, *others]), len(self._beta)
        cov[:k, :k] = self._sigma2 * self._unit_cov
        return pd.DataFrame(cov, self.param_names, self.param_names)

    @property
    def bse(self) -> pd.Series:
        """The standard errors of `params`."""
        return pd.Series(np.sqrt(np.diag(self.cov_params())), self.param_names)

    @property
    def tvalues(self) -> pd.Series:
        """`params` over their standard errors."""
        return self.params / self.bse.replace(0, np.nan)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided, from Student's t with `df_resid` degrees of freedom."""
        return pd.Series(2 * stats.t.sf(abs(self.tvalues), self.df_resid), self.param_names)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals for `params`.

        Parameters
        ----------
        alpha : float
            They cover with probability 1 - alpha.

        Returns
        -------
        DataFrame
            The lower and upper ends, in the columns 0 and 1. That of ``sigma2`` is from the
            chi-squared distribution, and the others from Student's t.

        Examples
        --------
        >>> years = pd.Series([40.0, 44, 52, 56], [2021, 2022, 2023, 2024])
        >>> res = dag.disaggregate(years, to="Q", ar=0.5)
        >>> res.conf_int().loc["const"].round(1).tolist()
        [8.8, 15.2]
        """
        half = stats.t.isf(checked_alpha(alpha) / 2, self.df_resid) * self.bse
        ends = pd.concat([self.params - half, self.params + half], axis=1)
        quantiles = stats.chi2.isf([alpha / 2, 1 - alpha / 2], self.df_resid)
        ends.loc["sigma2"] = self._sigma2 * self.df_resid / quantiles
        return ends

    @property
    def df_model(self) -> int:
        """The estimated parameters and a free level, which the information criteria count."""
        return self.nobs - self.df_resid + self._method.estimates_ar + 1

    @property
    def aic(self) -> float:
        """Akaike's criterion. Do not compare Chow–Lin's with that of a method with a free level."""
        return 2 * self.df_model - 2 * self.llf

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with the same caution."""
        return math.log(self.nobs) * self.df_model - 2 * self.llf

    @property
    def notes(self) -> list[str]:
        """What the summary says of the AR coefficient, and of how the labels were read."""
        return notes(self)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The method, the two calendars, the estimates and the notes.

        Parameters
        ----------
        alpha : float
            The intervals cover with probability 1 - alpha.

        Returns
        -------
        statsmodels.iolib.summary.Summary

        Examples
        --------
        >>> years = pd.Series([40.0, 44, 52, 56], [2021, 2022, 2023, 2024])
        >>> res = dag.disaggregate(years, to="Q", ar=0.5)
        >>> res.summary().tables[0].title
        'Temporal Disaggregation Results'
        """
        return summary(self, alpha)

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    @cached_property
    def _smoothed(self) -> Smoothed:
        return self._regression.smooth(self._ar)

    @cached_property
    def _without_late(self) -> list[tuple[Bools, "DisaggregationResults"]]:
        """The rows in which only some indicators are missing, each with the fit of the others."""
        (low, indicators, to), known = self._given, ~np.isnan(self._totals.indicators)
        partly = known[known.any(axis=1) & ~known.all(axis=1)]
        return [
            (
                (known == have).all(axis=1),
                DisaggregationResults(low, pd.DataFrame(indicators).loc[:, have], to, self._method),
            )
            for have in np.unique(partly, axis=0)
        ]

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """The mean and the variance of each row, from the indicators that it has."""
        mean, variance = self._smoothed.mean.copy(), self._sigma2 * self._smoothed.variance
        for rows, fewer in self._without_late:
            mean[rows] = fewer._smoothed.mean[rows]
            variance[rows] = fewer._sigma2 * fewer._smoothed.variance[rows]
        return mean, np.where(np.isnan(mean), np.inf, variance)

    def _paths(self, count: int, rng: Any) -> Floats:
        errors = self._regression.errors(self._ar, self._smoothed, count, rng)
        return self._smoothed.mean[:, None] + math.sqrt(self._sigma2) * errors

    @property
    def _name(self) -> str:
        return str(self._totals.values.name)

    def _places(self, times: Any) -> Ints:
        """Where these labels, or a slice of them, lie in the result's index."""
        index = self._totals.index
        places = pd.Series(np.arange(len(index)), index)
        dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
        keys = [times] if np.ndim(times) == 0 else times
        keys = [str(key) if isinstance(key, int | np.integer) and dated else key for key in keys]
        try:
            found = [np.atleast_1d(places.loc[key]) for key in keys]
        except (KeyError, TypeError):
            found = []
        if not found or not all(map(len, found)):
            raise KeyError(
                f"{times!r} is not among the periods, which run from {index[0]} to {index[-1]}. "
                "To reach further, give longer indicators, or without any, missing totals."
            )
        return np.concatenate(found)

    def _warn_if_lacking(self, places: Ints) -> None:
        totals = self._totals
        lacking = np.isnan(totals.indicators[totals.shown[places]])
        for rows, outcome in (
            (lacking.all(axis=1), "They are NaN, with an infinite standard error"),
            (~lacking.all(axis=1), "Those are estimated from the other indicators alone"),
        ):
            if (rows := rows & lacking.any(axis=1)).any():
                names = [repr(totals.names[i]) for i in np.flatnonzero(lacking[rows].any(axis=0))]
                subject = "indicators {} are" if names[1:] else "indicator {} is"
                warn(
                    f"The {subject.format(', '.join(names))} missing in {rows.sum()} of the "
                    f"periods, the first at {totals.index[places[rows.argmax()]]}. {outcome}.",
                    EstimabilityWarning,
                )

    def interpolate(self, times: Any = None) -> Estimate:
        """The value of each short period, given all the totals.

        The values reproduce the totals. Their standard errors include the coefficients' and take
        the AR coefficient as known. Intervals are from Student's t with `df_resid` degrees.

        Parameters
        ----------
        times : label or sequence of labels, optional
            By default, all periods. With dates or periods as labels, "2010" is that year's.

        Returns
        -------
        Estimate
            With `predicted_mean`, `se_mean`, `conf_int()` and `summary_frame()`.

        Examples
        --------
        >>> years = pd.Series([40.0, 44, 52, 56], [2021, 2022, 2023, 2024])
        >>> res = dag.disaggregate(years, to="Q", method="denton")
        >>> res.interpolate("2023").predicted_mean.round(2).tolist()
        [12.31, 12.84, 13.26, 13.59]
        """
        index, (mean, variance) = self._totals.index, self._moments
        places = np.arange(len(index)) if times is None else self._places(times)
        self._warn_if_lacking(places)
        rows, labels = self._totals.shown[places], index if times is None else index[places]
        return Estimate(mean[rows], variance[rows], labels, [self._name], stats.t(self.df_resid))

    def simulate_smoothed(self, repetitions: int | None = None, rng: Any = None) -> Any:
        """Draw whole paths given the totals. Each of them reproduces every total.

        The draws are normal, with the means and standard errors of `interpolate` and the right
        dependence between periods. Use them for anything that involves several, such as growth.

        Parameters
        ----------
        repetitions : int, optional
        rng : int or numpy.random.Generator, optional
            A seed gives the same draws every time.

        Returns
        -------
        Series or DataFrame
            With `repetitions`, a column for each path.

        Examples
        --------
        >>> years = pd.Series([40.0, 44, 52, 56], [2021, 2022, 2023, 2024])
        >>> paths = dag.disaggregate(years, to="Q", method="denton").simulate_smoothed(3, rng=0)
        >>> paths.loc["2023"].sum().round(6).tolist()
        [52.0, 52.0, 52.0]
        """
        count, totals = 1 if repetitions is None else repetitions, self._totals
        check_count("repetitions", count)
        self._warn_if_lacking(np.arange(len(totals.index)))
        rng = generator(rng, {})
        # Every fit takes the same shocks, so that a path goes on where an indicator ends.
        fresh, paths = copy.deepcopy(rng), self._paths(count, rng)
        for rows, fewer in self._without_late:
            paths[rows] = fewer._paths(count, copy.deepcopy(fresh))[rows]
        if repetitions is None:
            return pd.Series(paths[totals.shown, 0], totals.index, name=self._name)
        columns = pd.MultiIndex.from_product([[self._name], range(count)])
        return pd.DataFrame(paths[totals.shown], totals.index, columns)

    def save(self, fname: Any) -> None:
        """Pickle these results, as statsmodels does. `statsmodels_dag.save` runs no code.

        Parameters
        ----------
        fname : str, path or file

        Examples
        --------
        >>> years = pd.Series([40.0, 44, 52, 56], [2021, 2022, 2023, 2024])
        >>> res = dag.disaggregate(years, to="Q", ar=0.5)
        >>> res.save("quarters.pickle")
        >>> res.load("quarters.pickle").nobs
        4
        """
        save_pickle(self, fname)

    @classmethod
    def load(cls, fname: Any) -> "DisaggregationResults":
        """Read what `save` wrote. A pickle can run code, so load only files that you trust.

        Parameters
        ----------
        fname : str, path or file

        Returns
        -------
        DisaggregationResults

        Examples
        --------
        >>> years = pd.Series([40.0, 44, 52, 56], [2021, 2022, 2023, 2024])
        >>> res = dag.disaggregate(years, to="Q", ar=0.5)
        >>> res.save("quarters.pickle")
        >>> res.load("quarters.pickle").nobs
        4
        """
        return load_pickle(fname)

    def plot(
        self, start: Any = None, end: Any = None, *, alpha: float = 0.05, ax: Any = None
    ) -> Any:
        """Draw the estimate and its interval, against the totals spread over their periods.

        Parameters
        ----------
        start, end : label, optional
            The first and the last period to show.
        alpha : float
            The interval covers with probability 1 - alpha.
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> years = pd.Series([40.0, 44, 52, 56], [2021, 2022, 2023, 2024])
        >>> res = dag.disaggregate(years, to="Q", ar=0.5)
        >>> fig = res.plot("2022")
        """
        totals, places = self._totals, self._places(slice(start, end))
        frame = self.interpolate(slice(start, end)).summary_frame(alpha=alpha)
        firsts, lasts = (
            np.searchsorted(totals.shown, rows) - places[0]
            for rows in (totals.firsts, totals.lasts)
        )
        seen, levels = (lasts >= 0) & (firsts < len(frame)), totals.sums / totals.spans
        label, title = _LABELS.get(self.conversion, "last values"), self._method.title
        return plot_disaggregation(
            frame, firsts[seen], lasts[seen], levels[seen], label, title, alpha, ax
        )

    def plot_forecast(
        self,
        steps: int | None = None,
        *,
        history: int | None = None,
        alpha: Any = (0.05, 0.2),
        ax: Any = None,
    ) -> Any:
        """Draw the periods after the last total with their intervals, and some before.

        Parameters
        ----------
        steps : int, optional
            How many of those periods. By default, all that the indicators reach.
        history : int, optional
            How many earlier periods to show. By default 3.5 times as many.
        alpha : float or sequence of float
            Each interval covers with probability 1 - alpha.
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> years = pd.Series([40.0, 44, 52, 56, np.nan], [2021, 2022, 2023, 2024, 2025])
        >>> fig = dag.disaggregate(years, to="Q", method="fernandez").plot_forecast()
        """
        totals = self._totals
        now = int(np.searchsorted(totals.shown, totals.lasts.max(), "right"))
        count = len(totals.index) - now
        if (steps := count if steps is None else steps) not in range(1, count + 1):
            raise ValueError(
                f"{count} periods follow the last total, and steps is {steps!r}. To reach further, "
                "give longer indicators, or without any, missing totals."
            )
        estimate = self.interpolate(slice(None, totals.index[now + steps - 1]))
        means = estimate.predicted_mean.to_frame(self._name)
        outlook = Outlook(means[:now], means.index[now:], estimate, source="from the totals")
        return plot_forecast(outlook, history, None, alpha, ax)


def results_document(results: DisaggregationResults) -> dict[str, Any]:
    """What was given and what the search found. The keys are part of the file format."""
    given = dict(zip(("low", "indicators", "to"), results._given, strict=True))
    return {**given, "options": asdict(results._method), "ar": results._ar}


def rebuilt_results(document: dict[str, Any]) -> DisaggregationResults:
    given = (document[key] for key in ("low", "indicators", "to"))
    method = Method.checked(**document["options"])
    return DisaggregationResults(*given, method, float(document["ar"]))  # type: ignore[call-arg]
