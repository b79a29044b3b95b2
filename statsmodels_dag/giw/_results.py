"""The results of the online filter."""

import copy
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import signal
from statsmodels.iolib.smpickle import load_pickle, save_pickle

from .._errors import MAX_BYTES, check_count, check_size
from .._pickling import by_document
from .._typing import Floats
from ._chart import ControlChart
from ._data import read_like, read_more
from ._diagnostics import Diagnostics
from ._filter import GIWFilter, Step
from ._likelihood import Densities, tail_probability
from ._prediction import GIWPrediction, stacked
from ._stream import Record, Stream

if TYPE_CHECKING:
    from ._model import GIWLocalLevel

KINDS = ("obs", "level", "forecast", "state")


class Origin(NamedTuple):
    """Where W came from: how many parameters were estimated, on how many of the first rows."""

    source: str
    df_model: int = 0
    rows: int = 0
    converged: bool = True
    iterations: int = 0
    effective_params: float = 0.0


@by_document
class GIWResults(Diagnostics):
    """The results of `GIWLocalLevel.fit`, labelled and in the caller's units.

    A result never changes: `append` and `extend` return new ones. It keeps a few vectors for each
    observation and no matrices; `get_cov` and `get_corr` work those out on request.

    Attributes
    ----------
    nobs : int
        The number of observations, missing ones included.
    df_model : int
        The number of parameters of W that were fitted to these observations. Σ is integrated out.
    mle_retvals : dict
        Whether the search for W ``"converged"``, and its ``"iterations"``.

    Examples
    --------
    >>> from statsmodels_dag import GIWLocalLevel
    >>> y = np.random.default_rng(0).normal(size=(100, 2)).cumsum(axis=0)
    >>> list(GIWLocalLevel(y).fit().get_forecast(3).conf_int())
    ['lower y1', 'lower y2', 'upper y1', 'upper y2']
    """

    _model_class: "type[GIWLocalLevel]"  # That class puts itself here.

    def __init__(self, first: Stream, last: Stream, record: Record, origin: Origin) -> None:
        self._first, self._last, self._chain, self._origin = first, last, record, origin
        self._columns = last.columns
        self.nobs = last.count - first.count
        self.df_model = origin.df_model if first.count < origin.rows else 0
        self.mle_retvals = {"converged": origin.converged, "iterations": origin.iterations}

    def __repr__(self) -> str:
        size = f"{self.nobs:,} rows, {len(self._columns)} columns"
        return f"<GIWResults: {size}, W {self._origin.source}>"

    @property
    def _record(self) -> Record:
        self._chain = self._chain.joined()
        return self._chain

    @cached_property
    def _index(self) -> pd.Index:
        return self._last.rows.labels(self._first.count, self._last.count)

    @cached_property
    def _densities(self) -> Densities:
        settings = self._last.filter.settings
        return Densities(self._record.steps, self._last.scales, settings.paper_prior)

    def _frame(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, self._index, self._columns, copy=True)

    def _matrix(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, self._columns, self._columns, copy=True)

    def _covariance(self, state: GIWFilter, kind: str) -> Floats:
        return state.covariance(kind) * np.outer(self._last.scales, self._last.scales)

    @cached_property
    def model(self) -> "GIWLocalLevel":
        """The model; after `append` or `extend`, one of these observations at the present W."""
        return self._model(self._frame(self._record.values), self._last.filter.W)

    def _model(self, endog: Any, W: Floats | None) -> "GIWLocalLevel":
        return self._model_class._like(self._last, endog, W)

    @property
    def W(self) -> pd.DataFrame:
        """The signal-to-noise matrix (p, p) of the scaled columns, as it now stands."""
        return self._matrix(self._last.filter.W)

    @property
    def scales(self) -> pd.Series:
        """The fixed scale of each column. With `W`, they reproduce this filter."""
        return pd.Series(self._last.scales, self._columns, name="scale", copy=True)

    @property
    def params(self) -> pd.Series:
        """The lower triangle of W, row by row."""
        i, j = np.tril_indices(len(self._columns))
        names = [f"W.{a}.{b}" for a, b in zip(self._columns[i], self._columns[j], strict=True)]
        return pd.Series(self._last.filter.W[i, j], names)

    @property
    def obs_cov(self) -> pd.DataFrame:
        """The latest estimate of Σ (p, p), the covariance of the observation noise."""
        return self._matrix(self._covariance(self._last.filter, "obs"))

    @property
    def level_cov(self) -> pd.DataFrame:
        """The latest estimate of Ω (p, p), the covariance of the level's steps."""
        return self._matrix(self._covariance(self._last.filter, "level"))

    @property
    def level(self) -> pd.DataFrame:
        """The filtered level (n, p): each period's, given that period and those before."""
        return self._frame(self._record.steps.level)

    @property
    def level_se(self) -> pd.DataFrame:
        """Standard errors (n, p) of `level`."""
        steps = self._record.steps
        return self._frame(np.where(np.isnan(steps.level), np.inf, steps.level_scale))

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """One-step forecasts (n, p). NaN up to a column's first value."""
        return self._frame(self._record.steps.forecast)

    @property
    def forecasts_error(self) -> pd.DataFrame:
        """One-step forecast errors (n, p)."""
        return self._frame(self._record.values - self._record.steps.forecast)

    resid = forecasts_error

    @property
    def standardized_forecasts_error(self) -> pd.DataFrame:
        """Errors (n, p) made uncorrelated from left to right, with variance one.

        NaN in the first p + 4 observations, where too little is known of their covariance.
        """
        return self._frame(self._densities.standardized)

    @property
    def forecasts_pvalue(self) -> pd.Series:
        """Each observation's joint p-value, which is below 0.05 outside its 95% region."""
        found = self._densities
        chance = tail_probability(found.distance, found.count, found.df)
        return pd.Series(chance, self._index, name="pvalue")

    @property
    def msse(self) -> pd.Series:
        """Each column's mean squared standardised error, which is near 1 in a good fit."""
        return (self.standardized_forecasts_error**2).mean().rename("msse")

    @property
    def llf_obs(self) -> pd.Series:
        """Each observation's log forecast density. Zero if missing, and for the first p."""
        density = self._densities.log_density
        return pd.Series(np.where(np.isnan(density), 0, density), self._index, name="llf")

    @property
    def nobs_effective(self) -> int:
        """The number of observations that count in `llf`."""
        return int(np.count_nonzero(~np.isnan(self._densities.log_density)))

    @property
    def llf(self) -> float:
        """The sum of the log forecast densities. NaN if no observation has one yet."""
        return float(self.llf_obs.sum()) if self.nobs_effective else np.nan

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return -2 * self.llf + 2 * self.df_model

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return float(-2 * self.llf + self.df_model * np.log(max(self.nobs_effective, 1)))

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's information criterion."""
        weight = 2 * np.log(np.log(max(self.nobs_effective, 2)))
        return float(-2 * self.llf + self.df_model * weight)

    def _replay(self, start: Stream, values: Floats, kind: str, skip: int = 0) -> Floats:
        """One kind of covariance in each row after the first `skip`, by filtering again."""
        if kind not in KINDS:
            raise ValueError(f"kind must be one of {KINDS}, not {kind!r}.")
        n, p = values.shape
        remedy = "Use extend, whose results hold only the new observations, on a part at a time."
        check_size("A matrix for each time step", 8 * (n - skip) * p**2, MAX_BYTES, "bytes", remedy)
        matrices = np.empty((n - skip, p, p))
        # A row's forecast covariance is known one step before its other ones.
        places = iter(range(-skip, n + 1))

        def keep(state: GIWFilter) -> None:
            if 0 <= (place := next(places)) < len(matrices):
                matrices[place] = self._covariance(state, kind)

        if kind == "forecast":
            keep(start.filter.copy())
        steps = start.advance(values, keep)[1]
        # Before a column's first value, the filter holds only a placeholder for it.
        unseen = np.isnan(steps.forecast if kind == "forecast" else steps.level)[skip:]
        matrices[unseen] = matrices.swapaxes(1, 2)[unseen] = np.nan
        return matrices

    def get_cov(self, kind: str = "obs") -> pd.DataFrame:
        """Covariances through time. Each call runs the filter again.

        Parameters
        ----------
        kind : {"obs", "level", "forecast", "state"}
            Σ, Ω, the covariance of the period's one-step forecast errors, or that of the errors in
            the filtered level.

        Returns
        -------
        DataFrame of shape (n · p, p)
            Indexed by time and column name, as by ``DataFrame.rolling().cov()``: ``.loc[t]`` is a
            matrix, and ``.xs("a", level=1)["b"]`` one entry through time. NaN before a
            column's first value.

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> res = dag.GIWLocalLevel(y, W=0.5).fit()
        >>> res.get_cov("level").loc[59].shape
        (2, 2)
        """
        matrices = self._replay(self._first, self._record.values, kind)
        return stacked(matrices, self._index, self._columns)

    def get_corr(self, kind: str = "obs") -> pd.DataFrame:
        """Correlations through time, as `get_cov` gives covariances.

        Parameters
        ----------
        kind : {"obs", "level", "forecast", "state"}

        Returns
        -------
        DataFrame of shape (n · p, p)

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> res = dag.GIWLocalLevel(y, W=0.5).fit()
        >>> res.get_corr().xs("y1", level=1)["y2"].shape
        (60,)
        """
        matrices = self._replay(self._first, self._record.values, kind)
        spread = np.sqrt(np.einsum("tii->ti", matrices))
        spread[spread == 0] = np.nan
        matrices /= spread[:, :, None] * spread[:, None, :]
        return stacked(matrices, self._index, self._columns)

    def _position(self, key: Any, side: str = "last") -> int:
        """The place among these rows of a whole number, which is a position, or of a label."""
        if isinstance(key, Integral):
            return int(key) + (self.nobs if int(key) < 0 else 0)
        return self._last.rows.locate(key, side) - self._first.count

    def _count(self, count: Any, name: str, copies: int = 8) -> int:
        check_count(name, count)
        size = 8 * copies * int(count) * len(self._columns)
        check_size(f"{name} = {count}", size, MAX_BYTES, "bytes", "Ask for fewer.")
        return int(count)

    def get_forecast(
        self, steps: Any = 1, *, signal_only: bool = False, params_uncertainty: bool | None = None
    ) -> GIWPrediction:
        """Forecasts with their Student t intervals.

        Parameters
        ----------
        steps : int or label
            So many periods, or up to this date.
        signal_only : bool
            If True, the intervals are for the level and leave out the observation noise.
        params_uncertainty : bool, optional
            Has no effect. The Student t always allows for the error of the estimated covariances,
            and W counts as known.

        Returns
        -------
        GIWPrediction

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> res = dag.GIWLocalLevel(y, W=0.5).fit()
        >>> res.get_forecast(3).summary_frame("y1").shape
        (3, 4)
        """
        if not isinstance(signal_only, bool | np.bool_ | Integral):
            raise ValueError(f"signal_only is {signal_only!r}. Give True or False.")
        if not isinstance(steps, int | float | np.number):
            if (position := self._position(steps)) < self.nobs:
                raise ValueError(f"{steps!r} lies within the data. Use get_prediction for it.")
            steps = position - self.nobs + 1
        blank = np.full((self._count(steps, "steps"), len(self._columns)), np.nan)
        last = self._last.frozen()
        ahead = last.advance(blank)[1]
        index = last.rows.labels(last.count, last.count + len(blank))
        kind = "state" if signal_only else "forecast"
        return GIWPrediction(
            pd.DataFrame(ahead.forecast, index, self._columns),
            ahead.level_scale if signal_only else ahead.forecast_scale,
            np.full(len(blank), last.filter.df(last.filter.dof)) if signal_only else ahead.df,
            last.filter.settings.paper_prior,
            lambda: self._replay(last, blank, kind),
        )

    def forecast(
        self, steps: Any = 1, *, signal_only: bool = False, params_uncertainty: bool | None = None
    ) -> pd.DataFrame:
        """The means of `get_forecast`.

        Parameters
        ----------
        steps, signal_only, params_uncertainty
            As for `get_forecast`.

        Returns
        -------
        DataFrame of shape (steps, p)

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> res = dag.GIWLocalLevel(y, W=0.5).fit()
        >>> res.forecast(2).index.tolist()
        [60, 61]
        """
        return self.get_forecast(steps, signal_only=signal_only).predicted_mean

    def get_prediction(
        self, start: Any = None, end: Any = None, *, params_uncertainty: bool | None = None
    ) -> GIWPrediction:
        """One-step forecasts of some periods, which may lie beyond the data.

        Parameters
        ----------
        start, end : int or label, optional
            The first and the last period. Whole numbers are positions, and anything else is a
            label.
        params_uncertainty : bool, optional
            As for `get_forecast`.

        Returns
        -------
        GIWPrediction

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> res = dag.GIWLocalLevel(y, W=0.5).fit()
        >>> res.get_prediction(58, 61).predicted_mean.index.tolist()
        [58, 59, 60, 61]
        """
        low = 0 if start is None else self._position(start, "first")
        high = self.nobs if end is None else self._position(end) + 1
        if not 0 <= low < high:
            raise ValueError(
                f"There are no observations from {start!r} to {end!r}. The data run from "
                f"{self._index[0]} to {self._index[-1]}; give an end to go beyond them."
            )
        steps, values = self._record.steps, self._record.values
        mean, scale, df = steps.forecast, steps.forecast_scale, steps.df
        ahead = self.get_forecast(high - self.nobs) if high > self.nobs else None
        if ahead:
            mean, scale = np.vstack([mean, ahead.predicted_mean]), np.vstack([scale, ahead.se_mean])
            df = np.append(df, ahead.df)

        def covariances() -> Floats:
            inside = self._replay(self._first, values[:high], "forecast", min(low, self.nobs))
            if ahead is None:
                return inside
            return np.concatenate([inside, ahead._covariances[max(low - self.nobs, 0) :]])

        index = self._last.rows.labels(self._first.count + low, self._first.count + high)
        frame = pd.DataFrame(mean[low:high], index, self._columns, copy=True)
        paper_prior = self._last.filter.settings.paper_prior
        return GIWPrediction(frame, scale[low:high], df[low:high], paper_prior, covariances)

    def predict(self, start: Any = None, end: Any = None) -> pd.DataFrame:
        """The means of `get_prediction`.

        Parameters
        ----------
        start, end
            As for `get_prediction`.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> res = dag.GIWLocalLevel(y, W=0.5).fit()
        >>> res.predict(50).shape
        (10, 2)
        """
        return self.get_prediction(start, end).predicted_mean

    def _advance(self, endog: Any) -> tuple[Stream, Floats, Step]:
        values, rows = read_more(endog, self._last.rows, self._last.count, self._columns)
        last, steps = replace(self._last, rows=rows).advance(values)
        return last, values, steps

    def append(self, endog: Any, refit: bool = False) -> "GIWResults":
        """Results for the old observations and the new. The cost does not depend on the old ones.

        Parameters
        ----------
        endog : DataFrame, Series, dict or array_like of shape (m, p) or (p,)
            New observations, or a single one. Labelled observations go to their place, and may
            leave a gap.
        refit : bool
            Estimate W again from all the observations, at the same scales, and filter them anew.

        Returns
        -------
        GIWResults

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> res = dag.GIWLocalLevel(y, W=0.5).fit()
        >>> res.append({"y1": 4.0, "y2": 5.0}).nobs
        61
        """
        last, values, steps = self._advance(endog)
        longer = GIWResults(self._first, last, Record(values, steps, self._chain), self._origin)
        return self._refitted(longer._frame(longer._record.values)) if refit else longer

    def _refitted(self, endog: pd.DataFrame) -> "GIWResults":
        search = self._last.search
        if search.renew:
            raise ValueError(
                f"W is renewed every {search.renew} rows, and refit=True would end that. Leave "
                "refit out, or fit a new GIWLocalLevel."
            )
        return self._model(endog, None).fit(shrinkage=search.shrinkage, maxiter=search.maxiter)

    def extend(self, endog: Any) -> "GIWResults":
        """As `append`, but the results hold only the new observations, so memory never grows.

        Parameters
        ----------
        endog : DataFrame, Series, dict or array_like of shape (m, p) or (p,)
            New observations, or a single one. Labelled observations go to their place, and may
            leave a gap.

        Returns
        -------
        GIWResults

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> res = dag.GIWLocalLevel(y, W=0.5).fit()
        >>> res.extend([4.0, 5.0]).level.index.tolist()
        [60]
        """
        last, values, steps = self._advance(endog)
        return GIWResults(self._last, last, Record(values, steps), self._origin)

    def apply(self, endog: Any, refit: bool = False) -> "GIWResults":
        """Filter other data with the same columns from a fresh start, at this W and scales.

        Parameters
        ----------
        endog : DataFrame or array_like of shape (n, p)
        refit : bool
            Estimate W from those data.

        Returns
        -------
        GIWResults

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> res = dag.GIWLocalLevel(y, W=0.5).fit()
        >>> res.apply(y[::2]).nobs
        30
        """
        endog = pd.DataFrame(*read_like(endog, self._columns), self._columns)
        return self._refitted(endog) if refit else self._model(endog, self._last.filter.W).fit()

    def simulate(
        self,
        nsimulations: int,
        *,
        anchor: str = "start",
        repetitions: int | None = None,
        rng: Any = None,
        random_state: Any = None,
        params_uncertainty: bool | None = None,
    ) -> pd.DataFrame:
        """Simulate the Gaussian model, with Σ and Ω held at `obs_cov` and `level_cov`.

        Parameters
        ----------
        nsimulations : int
            The number of observations.
        anchor : {"start", "end"}
            Begin at the first filtered level, or follow the data from a draw of the last level.
        repetitions : int, optional
            The number of paths. If given, the columns are (name, repetition).
        rng, random_state : int or Generator, optional
            The seed, under either name.
        params_uncertainty : bool, optional
            Draw a factor on Σ and Ω for each path, which gives the Student t of the forecasts.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> res = dag.GIWLocalLevel(y, W=0.5).fit()
        >>> res.simulate(5, anchor="end", repetitions=10, rng=0).shape
        (5, 20)
        """
        if anchor not in ("start", "end"):
            raise ValueError(f"anchor must be 'start' or 'end', not {anchor!r}.")
        if rng is not None and random_state is not None:
            raise TypeError("rng and random_state are two names of the seed. Give one.")
        paths = 1 if repetitions is None else self._count(repetitions, "repetitions")
        n = self._count(nsimulations, "nsimulations", 4 * paths)
        generator = np.random.default_rng(random_state if rng is None else rng)
        state, scales = self._last.filter, self._last.scales

        widths, df = scales, state.df(state.dof)
        if params_uncertainty:
            shares = {"obs": 1, "level": 1, "state": state.settings.phi**2}
            held = sum(share * state.covariance(kind).diagonal() for kind, share in shares.items())
            widths = self.get_forecast().se_mean.to_numpy() / np.sqrt(held)
            widths = widths * np.sqrt(df / generator.chisquare(df, (paths, 1)))

        def draw(kind: str, *shape: int) -> Floats:
            cov = state.covariance(kind)
            return widths * generator.multivariate_normal(0 * scales, cov, (*shape, paths))

        level = draw("level", n)
        if anchor == "end":
            level[0] += state.settings.phi * (scales * state.mean + draw("state"))
        else:
            level[0] = self.level.bfill().to_numpy()[0]
        values = signal.lfilter([1], [1, -state.settings.phi], level, axis=0) + draw("obs", n)
        start = (self._last if anchor == "end" else self._first).count
        columns = self._columns
        if repetitions is not None:
            columns = pd.MultiIndex.from_product([columns.to_flat_index(), range(paths)])
        index = self._last.rows.labels(start, start + n)
        return pd.DataFrame(values.transpose(0, 2, 1).reshape(n, -1), index, columns)

    def control_chart(
        self,
        phase1: Any,
        *,
        kind: str = "target",
        target: Any = None,
        smoothing: float = 0.05,
        run_length: float = 370,
    ) -> ControlChart:
        """An EWMA control chart, with limits learnt in Phase I and signals after it.

        Parameters
        ----------
        phase1 : int or label
            The number of first observations that are in control, or the label of the last of them.
            Gaps in the index count as observations, so a label is the safer choice.
        kind : {"target", "errors"}
            "target" charts the log Bayes factor of the forecast against a fixed normal target.
            "errors" charts the size of the forecast errors, and suits a process that may drift.
        target : (mean, cov) or scipy.stats.multivariate_normal, optional
            By default the normal distribution fitted to Phase I.
        smoothing : float
            λ in (0, 1], the weight of the newest observation.
        run_length : float
            The mean number of observations to a false signal while the process stays as in Phase I.

        Returns
        -------
        ControlChart

        References
        ----------
        Triantafyllopoulos, K. Real-time covariance estimation for the local level model. Preprint,
        University of Sheffield.

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(300, 2)).cumsum(axis=0)
        >>> y[280:, 1] += 30
        >>> chart = dag.GIWLocalLevel(y, W=5.0).fit().control_chart(270, kind="errors")
        >>> int(chart.signals[0])
        280
        """
        if isinstance(phase1, slice) and phase1.start in (None, 0) and phase1.step is None:
            phase1 = phase1.stop
        if not pd.api.types.is_scalar(phase1) or isinstance(phase1, bool | float | None):
            raise TypeError(
                "phase1 must be a number of observations or the label of one, not a "
                f"{type(phase1).__name__}. For separate tables, fit one, append the other, and "
                "give the first's last label."
            )
        count = self._position(phase1) + (not isinstance(phase1, Integral))
        return ControlChart(self, count, kind, target, smoothing, run_length)

    def save(self, fname: Any) -> None:
        """Pickle to a path or file, as statsmodels does. `statsmodels_dag.save` runs no code.

        Parameters
        ----------
        fname : str, path or file

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> res = dag.GIWLocalLevel(y, W=0.5).fit()
        >>> res.save("results.pickle")
        """
        save_pickle(self, fname)

    @classmethod
    def load(cls, fname: Any) -> "GIWResults":
        """Read what `save` wrote. A pickle can run code, so load only files that you trust.

        Parameters
        ----------
        fname : str, path or file

        Returns
        -------
        GIWResults

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> res = dag.GIWLocalLevel(y, W=0.5).fit()
        >>> res.save("results.pickle")
        >>> dag.GIWResults.load("results.pickle").nobs
        60
        """
        results: GIWResults = load_pickle(fname)
        return results

    def __deepcopy__(self, memo: Any) -> "GIWResults":
        # What results hold never changes, and a copy would recurse once for each append.
        return copy.copy(self)
