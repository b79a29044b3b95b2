"""The results of a `JointModel`: each series, the factors, and what new data change in them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ... import plots
from ..._errors import check_options, check_switch
from ..._typing import Floats, Ints
from ...kalman import state_moments
from ..base import (
    PLOTTING,
    Covariance,
    Estimate,
    Results,
    RowData,
    autocorrelations,
    check_plot,
    covariance,
)
from ._conversions import ROW
from ._likelihood import JointPosterior, prior_note
from ._reading import merged, read_like
from ._series import estimate_series, outlook_of, position_of

_MOST_PANELS = 6


class JointResults(Results):
    """statsmodels' results, with each series on any frequency, the factors and nowcasts.

    Attributes
    ----------
    loadings : DataFrame
        Series by factors, in the units of the series.
    scale_cov : dict of DataFrame
        For each scale, the covariance of the shocks that it gives to the series.
    """

    @cached_property
    def llf(self) -> float:
        """The exact log-likelihood, in the units of the data and without any prior."""
        return self.model.likelihood.evaluate(self.param_values)[0]

    @cached_property
    def k_diffuse_states(self) -> int:
        return super().k_diffuse_states if self.model.is_diffuse else 0

    @cached_property
    def _undetermined_states(self) -> list[str]:
        return super()._undetermined_states if self.model.is_diffuse else []

    def _covariance_by(self, cov_type: str) -> Covariance:
        model = self.model
        likelihood = (
            JointPosterior(model, self.fixed_params) if model.has_priors else model.likelihood
        )
        return covariance(likelihood, self.param_values, self._fixed_params_index, cov_type)

    def _notes(self) -> list[str]:
        notes = super()._notes()
        if self.model.has_priors:
            notes.append(prior_note(self.model))
        if self.model.sample.settled.options.estimates_loadings:
            notes.append(
                "Each factor's finest shocks have the variance one. Its sign makes the sum of its "
                "loadings positive, each divided by the standard deviation of its series."
            )
        return notes

    # Series and factors

    @property
    def loadings(self) -> pd.DataFrame:
        places = self.model.sample.settled
        options, whole = places.options, places.whole(self.param_values)
        found = whole[places.loadings_at[:, : len(options.factors)]]
        return pd.DataFrame(
            1.0 * options.loads if options.vector else found, options.names, options.factors
        )

    @property
    def scale_cov(self) -> dict[str, pd.DataFrame]:
        places, found = self.model.sample.settled, dict[str, Any]()
        whole, names = places.whole(self.param_values), places.options.names
        for channel, at in zip(places.channels, places.loadings_at.T, strict=True):
            own = self.model.state_space.tracks[channel.scale].matrices(whole[channel.at])
            cov = own.variance * np.outer(whole[at], whole[at])
            found[channel.scale] = found.get(channel.scale, 0) + cov
        return {name: pd.DataFrame(found[name], names, names) for name in reversed(found)}

    def get_series(
        self,
        name: Any,
        every: str | None = None,
        steps: int = 0,
        *,
        signal_only: bool = True,
        params_uncertainty: bool = False,
    ) -> Estimate:
        """One series given all the data, through the period of the last value of any series.

        That period is the nowcast. A value that was observed without noise is the data's own.

        Parameters
        ----------
        name : str
        every : str, optional
            Another frequency than the series' own, such as "M". Its periods are made of the
            finest grid by the series' `conversion`.
        steps : int
            Periods to forecast after the nowcast.
        signal_only : bool
            If False, the series' own periods are as they were or will be observed, with any
            observation noise.
        params_uncertainty : bool
            Allow for the error of the estimated parameters, as in `get_forecast`.

        Returns
        -------
        Estimate
            With `predicted_mean`, `se_mean`, `conf_int()` and `summary_frame()`.

        Examples
        --------
        >>> months = pd.period_range("2024-01", periods=8, freq="M")
        >>> survey = pd.Series([3.0, 4, 6, 5, 7, 8, 7, 9], months, name="survey")
        >>> count = pd.Series([4.0, 6], months[2::3].asfreq("Q"), name="count")
        >>> model = dag.JointModel([survey, count], loadings=1, order=None, obs_noise="survey")
        >>> res = model.smooth([6.0, 0.5, 0.8, 1.0, 1.0])
        >>> res.get_series("count").predicted_mean.round(1).tolist()
        [4.0, 6.0, 7.3]
        >>> len(res.get_series("count", "M", steps=2).se_mean)
        10
        """
        check_switch("signal_only", signal_only)
        return estimate_series(self, name, every, steps, signal_only, params_uncertainty)

    def get_factors(self) -> Estimate:
        """The factors on the finest grid, given all the data.

        They have the mean zero, except where they are in the units of the data: one factor with
        known loadings, or a factor for each series. Those include their level.

        Returns
        -------
        Estimate
            Its `predicted_mean` and `se_mean` are DataFrames if there are several factors.

        Examples
        --------
        >>> months = pd.period_range("2024-01", periods=4, freq="M")
        >>> data = pd.DataFrame({"a": [1.0, 3.0, 2.0, 5.0], "b": [2.0, 3.0, 3.0, 6.0]}, months)
        >>> model = dag.JointModel(data)
        >>> model.smooth(model.start_params).get_factors().summary_frame().shape
        (4, 4)
        """
        space, places = self.model.state_space, self.model.sample.settled
        options, whole, steps = places.options, places.whole(self.param_values), space.all_steps
        r, shared = len(options.factors), len(places.channels)
        mixing = whole[places.loadings_at] if options.vector else np.tile(np.eye(r), shared // r)
        levels = np.eye(r, len(places.const_names)) * (options.vector or places.has_level)

        def loadings(rows: Ints) -> Floats:
            design = np.zeros((len(rows), r, self.model.k_states))
            for block, weights in zip(steps.shared, mixing.T, strict=True):
                own = block.seen_through(ROW, rows + space.aggregation.early)
                states = steps.assembly.states[block.name].start + block.seen
                design[:, :, states] = weights[:, None] * own[:, None]
            if options.has_unit_root:
                design[:, :, -levels.shape[1] :] = levels
            return design

        mean, cov = state_moments(self.run, "smoothed", loadings)
        mean += levels @ whole[places.const_at]
        found = Estimate.of_rows(mean, cov, self.model.sample.index, options.factors)
        return found.warned("factors")

    def get_average(self, *args: Any, **kwargs: Any) -> Any:
        """It does not apply: `get_series` gives a series on any frequency."""
        raise NotImplementedError(
            "Each series of a JointModel has its own conversion to longer periods. Use "
            "get_series(name, every), as in get_series('sales', 'Y')."
        )

    get_total = get_average

    # Other data

    def apply(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
        copy_initialization: bool = False,
        **kwargs: Any,
    ) -> Any:
        """Results for another vintage of the same series, at these parameters.

        Parameters
        ----------
        endog : DataFrame, list or dict
            As `data` of the constructor. It may start and end anywhere.
        exog, refit, fit_kwargs, copy_initialization, **kwargs
            As for every model.

        Returns
        -------
        JointResults

        Examples
        --------
        >>> months = pd.period_range("2024-01", periods=4, freq="M")
        >>> data = pd.DataFrame({"a": [1.0, 3.0, 2.0, 5.0], "b": [2.0, 3.0, 3.0, 6.0]}, months)
        >>> model = dag.JointModel(data[:3])
        >>> model.smooth(model.start_params).apply(data).nobs
        4
        """
        own = self.model.sample
        sample, series = read_like(endog, own.endog_names, self.model.frequencies)
        sample = sample if kwargs else replace(sample, settled=own.settled)
        return super().apply(sample, exog, refit, fit_kwargs, _frequencies=series, **kwargs)

    def append(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
        copy_initialization: bool = False,
        **inputs: Any,
    ) -> Any:
        """Results for the sample and these new releases together.

        Parameters
        ----------
        endog : Series, DataFrame, list or dict
            Values of any of the series, for later periods or for those that were missing. Revised
            values need `apply`.
        exog, refit, fit_kwargs, copy_initialization, **inputs
            As for every model.

        Returns
        -------
        JointResults

        Examples
        --------
        >>> months = pd.period_range("2024-01", periods=4, freq="M")
        >>> data = pd.DataFrame({"a": [1.0, 3.0, 2.0, 5.0], "b": [2.0, 3.0, 3.0, 6.0]}, months)
        >>> model = dag.JointModel(data[:3])
        >>> res = model.smooth(model.start_params).append(data["a"][3:]).append(data["b"][3:])
        >>> res.model.endog[-1].tolist()
        [5.0, 6.0]
        """
        self.model.sample.check_keywords(inputs)
        sample, table, _ = merged(
            endog, self.model.sample, self.model.frequencies, self.param_values
        )
        return super().apply(sample.with_rows(RowData(table)), exog, refit, fit_kwargs)

    def extend(
        self,
        endog: Any,
        exog: Any = None,
        fit_kwargs: Mapping[str, Any] | None = None,
        **inputs: Any,
    ) -> Any:
        """Results from the first time step that these new releases touch, given the earlier data.

        Nowcasts and forecasts equal those after `append`. `llf` is the log-likelihood of all values
        in those time steps, given the earlier ones.

        Parameters
        ----------
        endog : Series, DataFrame, list or dict
            As for `append`.
        exog, fit_kwargs, **inputs
            As for every model.

        Returns
        -------
        JointResults

        Examples
        --------
        >>> months = pd.period_range("2024-01", periods=4, freq="M")
        >>> data = pd.DataFrame({"a": [1.0, 3.0, 2.0, 5.0], "b": [2.0, 3.0, 3.0, 6.0]}, months)
        >>> model = dag.JointModel(data[:3])
        >>> model.smooth(model.start_params).extend(data[3:]).nobs
        1
        """
        model = self.model
        sample, table, row = merged(endog, model.sample, model.frequencies, self.param_values)
        if row == len(sample):
            return super().extend(table[row:], exog, fit_kwargs, **inputs)
        sample = sample.with_rows(RowData(table))
        if row:
            head = self.of_model(model.on_sample(sample.with_rows(sample.data[:row])))
            sample = head.extend(table[row:], **inputs).model.sample
        return super().apply(sample, exog, False, fit_kwargs)

    def news(
        self,
        comparison: Any,
        impact_date: Any = None,
        impacted_variable: Any = None,
        *args: Any,
        **kwargs: Any,
    ) -> Any:
        """How much each release and each revision moves a nowcast. The impacts add up.

        Parameters
        ----------
        comparison : results, DataFrame, list or dict
            The other vintage of the data, or results on it at these parameters.
        impact_date : label, optional
            A period, such as "2024Q4". By default, that of the nowcast in the later vintage.
        impacted_variable : str, optional
        *args, **kwargs
            As for every model, but here `revisions_details_start` is True by default.

        Returns
        -------
        statsmodels.tsa.statespace.news.NewsResults
            With `impacts`, `details_by_impact`, `revision_details_by_impact` and `summary()`. It
            dates each value by the last time step of its period.

        Examples
        --------
        >>> months = pd.period_range("2024-01", periods=4, freq="M")
        >>> data = pd.DataFrame({"a": [1.0, 3.0, 2.0, 5.0], "b": [2.0, 3.0, 3.0, None]}, months)
        >>> model = dag.JointModel(data[:3])
        >>> news = model.smooth(model.start_params).news(data, impacted_variable="b")
        >>> news.details_by_impact["observed"].tolist()
        [5.0]
        """
        other = comparison if isinstance(comparison, Results) else self.apply(comparison)
        sizes = {(own.nobs, own.model.sample.k_observed) for own in (self, other)}
        if other is not comparison and len(sizes) == 1 and len(args) < 5:
            # Data that differ only by revisions are taken for the later ones.
            kwargs.setdefault("comparison_type", "updated")
        if len(args) < 6:
            kwargs.setdefault("revisions_details_start", True)
        spanned = (*args[:3], *(kwargs.get(key) for key in ("start", "end", "periods")))
        if all(value is None for value in spanned):
            impact_date = self._impact_row(
                impact_date, impacted_variable, max(self.nobs, other.nobs)
            )
        return super().news(other, impact_date, impacted_variable, *args, **kwargs)

    def _impact_row(self, label: Any, name: Any, nobs: int) -> int:
        """The last row of the series' period, or without a series or a label, of the longest."""
        sample, (finest, series) = self.model.sample, self.model.frequencies
        own = max(series, key=lambda frequency: frequency.days) if label is None else finest
        if isinstance(name, str):
            own = series[position_of(self.model, name)]
        with suppress(KeyError):
            if not isinstance(label, int | np.integer | None):
                return int(own.last_rows(own.grid.locate(label, "last"), finest)) - sample.first_row
        row = sample.first_row + (nobs - 1 if label is None else sample.locate(label, "last"))
        return int(own.last_rows(own.numbers(row, finest), finest)) - sample.first_row

    # Diagnostics and plots

    def residuals(self) -> Floats:
        """Each series' from its first period on, so that a lag counts its own periods."""
        values, ends = super().residuals(), self.model.period_ends[self.last_diffuse_row :].T
        packed = np.full(values.shape, np.nan)
        packed[np.arange(values.shape[1]) < ends.sum(axis=1)[:, None]] = values[ends]
        return packed

    def plot_diagnostics(
        self, variable: Any = 0, lags: int = 10, fig: Any = None, figsize: Any = None, **kwargs: Any
    ) -> Any:
        check_options("plot_diagnostics", kwargs, PLOTTING)
        names, index = self.model.sample.endog_names, self.model.sample.index
        i = check_plot(variable, names, lags)
        first = self.last_diffuse_row
        index = index[first:][self.model.period_ends[first:, i]]
        values = self.residuals()[i, : len(index)]
        own, squared = (autocorrelations(x, min(lags, len(x) - 1)) for x in (values, values**2))
        return plots.plot_diagnostics(values, index, names[i], own, squared, fig, figsize)

    plot_diagnostics.__doc__ = Results.plot_diagnostics.__doc__

    def plot_forecast(  # type: ignore[override]
        self,
        steps: int | None = None,
        every: str | None = None,
        *,
        history: int | None = None,
        variable: Any = None,
        alpha: Any = (0.05, 0.2),
        ax: Any = None,
        params_uncertainty: bool = False,
    ) -> Any:
        """Draw series on their own frequencies: the recent values, the nowcast and forecasts.

        Parameters
        ----------
        steps : int, optional
            Each series' periods after its nowcast. By default 4.
        every : str, optional
            Another frequency, as in `get_series`.
        history : int, optional
            How many past periods to show.
        variable : str, int or list, optional
            By default the first six series, each in a panel.
        alpha : float or sequence of float
            Each interval covers with probability 1 - alpha.
        ax : matplotlib.axes.Axes, optional
        params_uncertainty : bool
            As in `get_series`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> months = pd.period_range("2024-01", periods=4, freq="M")
        >>> data = pd.DataFrame({"a": [1.0, 3.0, 2.0, 5.0], "b": [2.0, 3.0, 3.0, None]}, months)
        >>> model = dag.JointModel(data)
        >>> fig = model.smooth(model.start_params).plot_forecast(2, variable="b")
        """
        names = self.model.sample.endog_names
        asked = variable if isinstance(variable, list | pd.Index) else [variable]
        if variable is None:
            asked = names[: _MOST_PANELS if ax is None else 1]
        asked = [names[v] if v in range(len(names)) and str(v) not in names else v for v in asked]
        steps = 4 if steps is None else steps
        outlooks = [outlook_of(self, name, every, steps, params_uncertainty) for name in asked]
        return plots.plot_outlooks(outlooks, history, alpha, ax)

    def plot_factors(self, alpha: float = 0.05, fig: Any = None, figsize: Any = None) -> Any:
        """Draw each factor with its confidence interval.

        Parameters
        ----------
        alpha : float
            The intervals cover with probability 1 - alpha.
        fig : Figure, optional
        figsize : (float, float), optional

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> months = pd.period_range("2024-01", periods=4, freq="M")
        >>> data = pd.DataFrame({"a": [1.0, 3.0, 2.0, 5.0], "b": [2.0, 3.0, 3.0, 6.0]}, months)
        >>> model = dag.JointModel(data)
        >>> fig = model.smooth(model.start_params).plot_factors()
        """
        found = self.get_factors()
        panels = [plots.Panel(name, found.summary_frame(name, alpha)) for name in found.names]
        return plots.plot_scales(panels, self.model.sample.index, None, "", alpha, fig, figsize)

    def plot_nowcast(
        self,
        name: str,
        vintages: Mapping[Any, Any],
        period: Any = None,
        *,
        alpha: float = 0.2,
        fig: Any = None,
        figsize: Any = None,
    ) -> Any:
        """Draw one period's nowcast as releases arrive, and which series moved it.

        Parameters
        ----------
        name : str
        vintages : dict
            From a date or another label to the data as they stood then, the earliest first.
        period : label, optional
            By default, that of the last vintage's nowcast.
        alpha : float
            The interval covers with probability 1 - alpha.
        fig : Figure, optional
        figsize : (float, float), optional

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> months = pd.period_range("2024-01", periods=4, freq="M")
        >>> data = pd.DataFrame({"a": [1.0, 3.0, 2.0, 5.0], "b": [2.0, 3.0, 3.0, None]}, months)
        >>> model = dag.JointModel(data)
        >>> res = model.smooth(model.start_params)
        >>> fig = res.plot_nowcast("b", {"March": data[:3], "April": data})
        """
        if not isinstance(vintages, Mapping) or len(vintages) < 2:
            raise ValueError("vintages must be a dict of two or more, from a date to the data.")
        i, results = position_of(self.model, name), [self.apply(v) for v in vintages.values()]
        last, names = results[-1], self.model.sample.endog_names
        row = last._impact_row(period, names[i], last.nobs)
        finest, series = last.model.frequencies
        label = series[i].grid.take(np.ravel(series[i].numbers(row, finest)))[0]
        impacts = pd.DataFrame(0.0, list(vintages), [*names, "revisions"])
        for j, (before, after) in enumerate(pairwise(results), 1):
            options = {"comparison_type": "updated", "revisions_details_start": False}
            raw = before.news(after, row, return_raw=True, **options)
            if raw.updates_ix:
                released = [at for _, at in raw.updates_ix]
                impacts.iloc[j, :-1] = np.bincount(released, raw.gain[0, i] * raw.news, len(names))
            impacts.iloc[j, -1] = raw.revision_impacts[0, i] if raw.revisions_ix else 0
        frames = [res.get_series(name, None, max(row + 1 - res.nobs, 0)) for res in results]
        path = pd.DataFrame(
            [own.summary_frame(alpha=alpha).loc[label] for own in frames], impacts.index
        )
        return plots.plot_nowcast(path, impacts, f"{name}, {label}", alpha, fig, figsize)
