"""Seasonal ARIMA with any gaps and with totals over several periods (Ansley and Kohn 1985)."""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from ..._typing import Floats, Ints
from ...blocks import Assembly, PeriodNoise, Periods, assemble
from ...kalman import Program
from ...noise import Parameter
from ..base._data import RowData, describe_row, first_observed, typical_variance
from ..base._likelihood import _NONE, Pullback
from ..base._model import EngineModel
from ..base._search import Search
from ._input import check_layout, checked_orders, checked_spans, trend_degrees
from ._results import ARIMAResults


class ARIMA(EngineModel):
    """A regression with seasonal ARIMA errors, seen with any gaps or as totals.

    Period t has the value ``exog[t] @ beta + noise[t]``, and row i is the sum of the ``spans[i]``
    periods that end at i. Unit roots start exactly diffuse. Parameter names, signs and the
    likelihood are those of ``SARIMAX(use_exact_diffuse=True)``.

    Parameters
    ----------
    endog : Series or array_like
        A row for each period. NaN and holes in the index are missing rows. A total stands in the
        last row of its span.
    exog : array_like, optional
        Regressors for each period. They are summed over a span like the series.
    order : (p, d, q)
    seasonal_order : (P, D, Q, s)
    spans : int or array_like, optional
        How many periods each row sums; by default one. Spans may differ and overlap. Forecasts
        are single periods unless they are given ``spans=`` of their own.
    trend : {"n", "c", "t", "ct"} or sequence of 0 and 1, optional
        Powers of time 1, 2, ... as regressors, as in ``statsmodels.tsa.arima.model.ARIMA``: "c"
        is the mean, and "t" with d = 1 the drift. By default there is none, as in SARIMAX.

    Examples
    --------
    Months from quarterly totals, which stand in every third row, and a monthly indicator:

    >>> mod = dag.ARIMA(totals, indicator, (1, 0, 0), spans=3, trend="c")  # doctest: +SKIP
    >>> mod.fit().interpolate().summary_frame()  # doctest: +SKIP
    """

    _results_class = ARIMAResults
    _input_defaults = MappingProxyType({"spans": 1})

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        order: tuple[int, int, int] = (0, 0, 0),
        seasonal_order: tuple[int, int, int, int] | None = (0, 0, 0, 0),
        spans: Any = None,
        *,
        trend: Any = None,
    ) -> None:
        self.order, self.seasonal_order = checked_orders(order, seasonal_order)
        self.seasonal_periods = self.seasonal_order[3] * any(self.seasonal_order[:3])
        self.trend = trend if trend is None or isinstance(trend, str) else np.ravel(trend).tolist()
        self._degrees = trend_degrees(trend, self.order[1] + self.seasonal_order[1])
        check_layout(endog, exog, spans)
        self._lags = 1
        # What the first rows settle for good: the data's level, and the size of their changes.
        self._sizes: tuple[float, float] | None = None
        # The spans that the rows have had so far, missing rows too.
        self._seen_spans: frozenset[int] = frozenset()
        super().__init__(endog, exog, spans=1 if spans is None else spans)

    def _specification(self) -> dict[str, Any]:
        return {"order": self.order, "seasonal_order": self.seasonal_order, "trend": self.trend}

    def _prepare(self) -> None:
        given, values = self._data.inputs["spans"], self.endog[:, 0]
        self._spans: Ints = checked_spans(given, ~np.isnan(values), self._index)
        self._seen_spans |= frozenset(np.unique(given[given > 0]).astype(int).tolist())
        held = max(self._lags, self._spans.max())
        self._noise = PeriodNoise(self.order, self.seasonal_order, held)
        self._lags = int(self._noise.k_lags)
        self.k_states = self._lags + self._noise.k_predictor
        if self._sizes is None:
            level = first_observed(values / self._spans) if self._noise.k_roots else 0.0
            self._sizes = level, typical_variance(values / self._spans)
        self._origin, self._variance = self._sizes
        if self._before is not None:
            reach = self._spans - 1 - np.arange(self.nobs)
            if reach.max() > len(self._before):
                raise ValueError(
                    f"The span of new {describe_row(int(reach.argmax()), self._index)} takes in "
                    f"{reach.max()} earlier periods, and the filter has kept {len(self._before)}. "
                    "Use append() on the whole sample."
                )
        lacking = np.isnan(self._regressors).any(axis=1) & ~np.isnan(values)
        if lacking.any():
            row = int(lacking.argmax())
            raise ValueError(
                f"The total in {describe_row(row, self._index)} sums {self._spans[row]} periods, "
                "and exog is not given for all of them. Give a row for every period, with endog "
                "NaN where no total ends."
            )

    @cached_property
    def _past_exog(self) -> Floats:
        """exog from `_lags` periods before the first row to the last row, NaN where unknown."""
        past = np.full((self._lags + self.nobs, self.k_exog), np.nan)
        if self._before is not None:
            past[self._lags - len(self._before) : self._lags] = self._before
        if self.exog is not None:
            past[self._lags :] = self.exog
        return past

    def _boundary(self) -> Floats:
        """exog in each of the periods that the last state holds."""
        held = self._lags if self._before is None else len(self._before) + self.nobs
        return self._past_exog[-min(held, self._lags) :].copy()

    def _usual_spans(self, given: Any) -> Any:
        """The spans of new data: those given, or the one that all rows so far have had."""
        if given is None and len(self._seen_spans) > 1:
            raise ValueError(
                f"The model's rows have spans of {sorted(self._seen_spans)}, so the new data need "
                "theirs too. Pass spans=, which is 1 for single periods."
            )
        return max(self._seen_spans, default=1) if given is None else given

    def _new_rows(
        self, endog: Any, inputs: Mapping[str, Any], extending: bool
    ) -> tuple[RowData, Any]:
        spans = self._usual_spans(inputs.get("spans"))
        return super()._new_rows(endog, {**inputs, "spans": spans}, extending)

    def clone(self, endog: Any, exog: Any = None, **kwargs: Any) -> "ARIMA":
        """The same specification on new data. `kwargs` replace arguments of the constructor."""
        if "spans" not in kwargs:
            kwargs["spans"] = self._usual_spans(None)
        return super().clone(endog, exog, **kwargs)

    @property
    def _regression_names(self) -> list[str]:
        names = [{0: "const", 1: "drift"}.get(k, f"trend.{k}") for k in self._degrees]
        return names + self._exog_names

    def _lagged_regressors(self, lag: int) -> Floats:
        """The regressors of the single period `lag` before each row."""
        times = np.arange(self.nobs, dtype=float) + (self._first_row + 1 - lag)
        exog = self._past_exog[self._lags - lag :][: self.nobs]
        return np.column_stack([*(times**k for k in self._degrees), exog])

    @cached_property
    def _regressors(self) -> Floats:
        total = self._lagged_regressors(0)
        for lag in range(1, self._spans.max() if total.size else 0):
            total += np.where(self._spans[:, None] > lag, self._lagged_regressors(lag), 0)
        return total

    @cached_property
    def _centred(self) -> Floats:
        return self.endog[:, 0] - self._origin * self._spans

    @cached_property
    def _assembly(self) -> Assembly:
        periods = Periods(self._noise, self._spans, self._origin, self._before is not None)
        return assemble([periods], self.nobs)

    @property
    def state_names(self) -> list[str]:
        return self._noise._state_names(self.k_states)

    def _parameters(self) -> list[Parameter]:
        return self._noise.parameters(self._variance)

    def _system(self, theta: Floats) -> tuple[Program, Pullback]:
        return self._assembly.system(theta)

    @cached_property
    def _rough_beta(self) -> Floats:
        return self._filter(self.start_params, np.arange(self._k_regression))[0].beta

    def _evaluate(
        self, params: Floats, score: bool = False, concentrated: Ints = _NONE
    ) -> tuple[float, Any, Floats]:
        if len(concentrated):
            # Any values serve. With these the filter sees small numbers, so a large mean does not
            # leave rounding noise in the likelihood that is being climbed.
            params = params.copy()
            params[concentrated] = self._rough_beta[concentrated]
        return super()._evaluate(params, score, concentrated)

    def _starts(self, search: Search) -> list[Floats]:
        plain, k = self.start_params, self._k_regression
        (p, _, q), (P, _, Q, _) = self.order, self.seasonal_order
        # Further maxima come from roots that nearly cancel, from what totals and gaps hide, and
        # from short samples.
        dense = self._spans.max() == 1 and self._k_observed > max(200, 0.8 * self.nobs)
        if dense and not (p + P and q + Q):
            return [plain]
        shapes = [np.r_[plain[:k], shape] for shape in self._noise._shapes()]
        return [plain, *(np.where(np.isnan(shape), plain, shape) for shape in shapes)]

    def _selection(self, theta: Floats) -> Floats:
        return self._assembly.selection(theta)

    @property
    def _shock_names(self) -> list[str]:
        return ["shock"]

    def _title(self) -> list[str]:
        rows = np.flatnonzero(~np.isnan(self._centred))
        spans, lines = self._spans[rows], [repr(self._noise)]
        if spans.max(initial=1) > 1:
            overlap = "overlapping " * bool((spans[1:] > np.diff(rows)).any())
            lines.append(
                f"{overlap}totals of {'up to ' * bool(np.ptp(spans))}{spans.max()} periods"
            )
        return lines
