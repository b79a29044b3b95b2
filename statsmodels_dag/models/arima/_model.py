"""Seasonal ARIMA with any gaps and with totals over several periods (Ansley and Kohn 1985)."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._errors import DataWarning, warn
from ..._typing import Floats, Ints
from ...intervals import takes_dates
from ..base import Model, RowData, Sample, Search, describe_row, first_observed, typical_variance
from ..transform import BoxCox, checked_power
from ._input import (
    check_gaps,
    check_layout,
    check_sarimax_options,
    checked_orders,
    checked_spans,
    misdated,
    overlap,
    trend_degrees,
)
from ._results import ARIMAResults
from ._state_space import ARIMAStates, Settled, TotalsLikelihood

# From so many periods on, a total is long.
_LONG = 20


def _filled(plain: Floats, shapes: list[Floats]) -> list[Floats]:
    """Starts that end in these values of theta, and are `plain` where those are NaN."""
    starts = np.tile(plain, (len(shapes), 1))
    if shapes:
        np.copyto(starts[:, -len(shapes[0]) :], shapes, where=~np.isnan(shapes))
    return list(starts)


class ARIMA(Model):
    """A regression with seasonal ARIMA errors, seen with any gaps or as totals.

    Period t has the value ``exog[t] @ beta + noise[t]``, and observation i is the sum of the
    ``spans[i]`` periods that end at i. Unit roots start exactly diffuse. Parameter names, signs and
    the likelihood are those of ``SARIMAX(use_exact_diffuse=True)``.

    Parameters
    ----------
    endog : Series or array_like
        One row per period. NaN and gaps in the index are missing values. A total stands in the
        last row of its span.
    exog : array_like, optional
        Regressors for each period. They are summed over a span like the series.
    order : (p, d, q)
        As in SARIMAX, p or q may be a list of the lags that are not zero, such as ``[1, 3]``.
    seasonal_order : (P, D, Q, s)
        Likewise.
    spans : int or array_like, optional
        How many periods each observation sums; by default one. Spans may differ and overlap.
        Forecasts are single periods unless they are given ``spans=`` of their own.
    trend : {"n", "c", "t", "ct"} or sequence of 0 and 1, optional
        Powers of time 1, 2, ... as regressors, as in ``statsmodels.tsa.arima.model.ARIMA``: "c"
        is the mean, and "t" with d = 1 the drift. By default there is none, as in SARIMAX.
    boxcox : float, optional
        Model ``(endog**boxcox - 1) / boxcox``: 0 is the logarithm, and 0.5 takes zeros too.
        Forecasts, fitted and interpolated values, simulations and totals are in the units of
        `endog`. Parameters and states are on the transformed scale. Every span must be one.
    **options
        `dates`, `freq` and `missing`, as in statsmodels. Other options of SARIMAX, such as
        ``use_exact_diffuse=True``, are accepted where they ask for what this model does anyway.
        Otherwise the error says what to do instead.

    See Also
    --------
    disaggregate, DAGModel, statsmodels.tsa.statespace.sarimax.SARIMAX

    References
    ----------
    Ansley, C. F. and Kohn, R. (1985). Estimation, filtering, and smoothing in state space models
    with incompletely specified initial conditions. *Annals of Statistics* 13(4), 1286–1316.

    Jones, R. H. (1980). Maximum likelihood fitting of ARMA models to time series with missing
    observations. *Technometrics* 22, 389–395.

    Examples
    --------
    Months from quarterly totals, which stand in every third month, and the next quarter's total:

    >>> totals = [np.nan, np.nan, 30.0, np.nan, np.nan, 36.0, np.nan, np.nan, 33.0]
    >>> res = dag.ARIMA(totals, order=(0, 1, 0), spans=3).fit()
    >>> res.interpolate().predicted_mean[3:6].round(1)
    array([11.7, 12.2, 12.1])
    >>> res.forecast(3, spans=3)[-1:].round(1)
    array([32.1])
    """

    results_class = ARIMAResults
    likelihood_class = TotalsLikelihood
    state_space: ARIMAStates

    @takes_dates
    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        order: tuple[Any, int, Any] = (0, 0, 0),
        seasonal_order: tuple[Any, int, Any, int] | None = (0, 0, 0, 0),
        spans: Any = None,
        *,
        trend: Any = None,
        boxcox: float | None = None,
        **options: Any,
    ) -> None:
        self.order, self.seasonal_order = checked_orders(order, seasonal_order)
        self.boxcox = checked_power(boxcox)
        self.seasonal_periods = self.seasonal_order[3] * any(self.seasonal_order[:3])
        self.trend = trend if trend is None or isinstance(trend, str) else np.ravel(trend).tolist()
        check_sarimax_options(options, differences := self.order[1] + self.seasonal_order[1])
        self._degrees = trend_degrees(trend, differences)
        if not isinstance(sample := endog, Sample):
            check_layout(endog, exog, spans)
            given = 1 if spans is None else spans
            sample = Sample.read(endog, exog, defaults={"spans": 1}, spans=given)
            check_gaps(sample.data, lambda: sample.index)
        given, observed = sample.data.inputs["spans"], ~np.isnan(sample.data.endog[:, 0])
        self._spans: Ints = checked_spans(given, observed, lambda: sample.index)
        if sample is not endog and (slip := misdated(sample, sample.data, 0, np.ndim(spans) > 0)):
            warn(slip, DataWarning)
        if sample.settled is not None:
            sample = replace(sample, settled=sample.settled.after(given))
        if self.boxcox is not None:
            self.transform = self._transform(sample, self.boxcox, bool(differences))
        super().__init__(sample)
        if (lacking := np.isnan(self.regressors).any(axis=1) & observed).any():
            row = int(lacking.argmax())
            raise ValueError(
                f"The total in {describe_row(row, self.sample.index)} sums {self._spans[row]} "
                "periods, and exog is not given for all of them. Give a row for every period, "
                "with endog NaN where no total ends."
            )

    def _transform(self, sample: Sample, power: float, free_level: bool) -> BoxCox:
        if self._spans.max() > 1:
            raise ValueError(
                "boxcox cannot go with spans above 1: the transform of a total is not the total of "
                "the transforms. Leave one out. Totals of forecasts come from get_total."
            )
        (transform := BoxCox(power)).check(sample)
        if sample.settled is not None:
            return replace(transform, anchor=sample.settled.anchor)
        return transform.anchored(sample.data.endog) if free_level else transform

    def specification(self) -> dict[str, Any]:
        names = ["order", "seasonal_order", "trend"] + ["boxcox"] * (self.boxcox is not None)
        return {name: getattr(self, name) for name in names}

    def settle(self) -> Settled:
        periods, anchor = self.relative[:, 0] / self._spans, getattr(self.transform, "anchor", 1.0)
        level = first_observed(periods) if self.order[1] or self.seasonal_order[1] else 0.0
        level = level if anchor == 1 else self.transform.level
        data, rows = self.sample.data, np.flatnonzero(~np.isnan(periods))
        tidy = not (overlap(rows, self._spans) or misdated(self.sample, data, 0, False))
        return Settled(level, typical_variance(periods), tidy, anchor).after(data.inputs["spans"])

    def build_state_space(self) -> ARIMAStates:
        return ARIMAStates(self.order, self.seasonal_order, self.sample, self._spans)

    def _usual_spans(self, given: Any) -> Any:
        """The spans of new data: those given, or the one that all rows so far have had."""
        seen = self.sample.settled.spans
        if given is None and len(seen) > 1:
            raise ValueError(
                f"The model's observations have spans of {sorted(seen)}, so the new data need "
                "theirs too. Pass spans=, which is 1 for single periods."
            )
        return max(seen, default=1) if given is None else given

    def new_rows(
        self, endog: Any, inputs: Mapping[str, Any], extending: bool
    ) -> tuple[RowData, Any]:
        spans = self._usual_spans(inputs.get("spans"))
        data, grid = super().new_rows(endog, {**inputs, "spans": spans}, extending)
        check_gaps(
            data, lambda: grid.labels(self.sample.stop_row, self.sample.stop_row + len(data))
        )
        sample = replace(self.sample, grid=grid)
        if sample.settled.tidy and (slip := misdated(sample, data, self.nobs, np.ndim(spans) > 0)):
            warn(slip, DataWarning)
        return data, grid

    def clone(self, endog: Any, exog: Any = None, **kwargs: Any) -> "ARIMA":
        """The same specification on new data. `kwargs` replace arguments of the constructor.

        Parameters
        ----------
        endog, exog
            As for the constructor.
        **kwargs
            `spans` is needed unless all observations so far have had the same.

        Returns
        -------
        ARIMA

        Examples
        --------
        >>> dag.ARIMA([np.nan, 3.0, np.nan, 2.0], spans=2).clone([np.nan, 5.0])
        ARIMA(<2 rows of y>, spans=2)
        """
        if "spans" not in kwargs:
            kwargs["spans"] = self._usual_spans(None)
        return super().clone(endog, exog, **kwargs)

    @property
    def regression_names(self) -> list[str]:
        names = [{0: "const", 1: "drift"}.get(k, f"trend.{k}") for k in self._degrees]
        return names + self.sample.exog_names

    def _by_period(self, early: int = 0) -> Floats:
        """The regressors of the single periods, from so many before the first row."""
        times = np.arange(-early, self.nobs, dtype=float) + (self.sample.first_row + 1)
        exog = self.state_space.exog[-len(times) :]
        return np.column_stack([*(times**k for k in self._degrees), exog])

    @cached_property
    def regressors(self) -> Floats:
        """Sums over each span, put together from sums of 1, 2, 4 ... periods."""
        early = int(self._spans.max()) - 1
        sums, ends, width = self._by_period(early), np.arange(early, early + self.nobs), 1
        total = np.zeros((self.nobs, sums.shape[1]))
        while width <= early + 1 and total.size:
            rows = np.flatnonzero(self._spans & width)
            total[rows] += sums[ends[rows]]
            ends[rows] -= width
            sums[width:] = sums[width:] + sums[:-width]
            width *= 2
        return total

    def search_starts(self, search: Search) -> list[Floats]:
        plain, k = self.start_params, self.k_regression
        (p, _, q), (P, _, Q, _) = self.order, self.seasonal_order
        # Further maxima come from roots that nearly cancel, from what totals and gaps hide, and
        # from short samples.
        dense = self._spans.max() == 1 and self.sample.k_observed > max(200, 0.8 * self.nobs)
        if dense and not ((p or P) and (q or Q)):
            return [plain]
        space = self.state_space
        shapes, cycles = (_filled(plain, own) for own in (space.shapes(), space.cycles()))
        if trending := space.near_unit_roots(self.centred, bool(k)):
            # They take the place of two starts that lead nowhere else on such data.
            starts = [*_filled(plain, trending), *shapes[:2], *shapes[3:]]
        else:
            starts = [plain, *shapes]
        starts += search.promising(cycles)
        spans = self._spans[~np.isnan(self.centred)]
        if "ar.L1" not in self.param_names[k:] or (span := np.median(spans)) < _LONG:
            return starts
        # Long totals see white noise at all those starts, and the optimiser crawls from there.
        slow = [kept ** (1 / span) for kept in (1e-4, 0.03, 0.3, 0.7, 0.95)]
        tried = [np.r_[plain[:k], ar, plain[k + 1 :]] for ar in (0, *slow, -slow[1], -slow[3])]
        best = self.likelihood.best_sized(search, tried)
        return [best] if len(plain) == k + 2 else [best, *starts]

    def title_lines(self) -> list[str]:
        rows = np.flatnonzero(~np.isnan(self.centred))
        spans, lines = self._spans[rows], [self.state_space.title]
        if spans.max(initial=1) > 1:
            kind = "overlapping " * overlap(rows, self._spans)
            lines.append(f"{kind}totals of {'up to ' * bool(np.ptp(spans))}{spans.max()} periods")
        return lines + ([self.transform.title_line()] if self.transform else [])
