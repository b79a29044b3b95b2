"""Predictions, forecasts and simulations, and the results carried on to new rows."""

from collections.abc import Mapping
from typing import Any, TypeVar, get_args

import numpy as np

from ..._typing import Floats
from ...kalman import Moments, Targets, When, first_state, smooth_targets
from ._covariance import CovarianceResults
from ._data import RowData, remembered
from ._estimate import Estimate
from ._simulation import draw, generator

Self = TypeVar("Self", bound="PredictingResults")


class PredictingResults(CovarianceResults):
    def _on(self: Self, model: Any) -> Self:
        """Results of another model at these parameters, for internal use."""
        return type(self)(model, self._params, "none")

    def _carried_into(self: Self, model: Any) -> Self:
        """Results of `model`, whose rows follow these, given these."""
        model._carried = (self._run.carry, self.model.state_names)
        return self._on(model)

    def _signal_moments(self, when: When, signal_only: bool) -> Moments:
        if when != "smoothed" or self.model.k_endog > 1:
            return super()._signal_moments(when, signal_only)
        program, steps = self._program, np.arange(self.nobs)
        seen = program.plan.seen
        kept = ~np.isin(seen, np.arange(self.model.k_states)[self.model._noise_states]) | (
            not signal_only
        )
        targets = Targets(steps, seen[kept], program.design[steps % len(program.design)][:, kept])
        mean, variance = smooth_targets(program, self._run.data, targets)
        return Moments(mean[:, None], variance[:, None, None])

    def _ahead(self, count: int, signal_only: bool, inputs: Mapping[str, Any]) -> Moments:
        """Forecasts of the next `count` rows."""
        future = self._carried_into(self.model._span(self.nobs, self.nobs + count, inputs))
        return future._row_moments("predicted", signal_only)

    def _estimate(
        self, mean: Floats, variance: Floats, index: Any, name: str | None = None
    ) -> Estimate:
        model = self.model
        names = model._endog_names if name is None else [name]
        if mean.ndim == 2 and len(names) == 1:
            mean, variance = mean[:, 0], variance[:, 0, 0]
        return Estimate(mean, variance, index if model._labelled else None, names)

    def get_prediction(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        information_set: str = "predicted",
        signal_only: bool = False,
        index: Any = None,
        exog: Any = None,
        **inputs: Any,
    ) -> Estimate:
        """Predictions of rows inside the sample or beyond it, with standard errors.

        Parameters
        ----------
        start, end : int or label, optional
            The first and last row. A partial date such as "1999-12-08" stands for all its rows.
        dynamic : bool, int or label
            Use no observation from this row on. An integer counts from `start`.
        information_set : {"predicted", "filtered", "smoothed"}
            Given the rows before, those and the row itself, or all rows.
        signal_only : bool
            If True, the interval is for the signal: the row without its observation noise,
            regression included. If False, it is for a new observation.
        index : pandas.Index, optional
            Labels for the result.
        exog : array_like, optional
            For the rows beyond the sample. Other inputs that the model has go by keyword too.
        """
        if information_set not in get_args(When):
            raise ValueError(
                f"information_set={information_set!r} is unknown. Choose from {get_args(When)}."
            )
        model, source = self.model, self
        first = 0 if start is None else model._locate(start)
        stop = max(self.nobs, first + 1) if end is None else model._locate(end, "last") + 1
        if stop <= first:
            raise ValueError(f"end={end!r} is before start={start!r}. Give a later end.")
        if dynamic is not False and dynamic is not None:
            offset = 0 if dynamic is True else dynamic
            cut = first + offset if isinstance(offset, int | np.integer) else model._locate(offset)
            source = self._on(model._on_rows(model._data.hidden(max(cut, 0))))
        parts = []
        if first < self.nobs:
            moments = source._row_moments(information_set, signal_only)  # type: ignore[arg-type]
            parts.append([part[first:stop] for part in moments])
        if stop > self.nobs:
            moments = source._ahead(stop - self.nobs, signal_only, {"exog": exog, **inputs})
            parts.append([part[max(first - self.nobs, 0) :] for part in moments])
        elif unknown := set(inputs) - set(model._data.inputs):
            raise TypeError(f"get_prediction() has no option {min(unknown)!r}.")
        mean, variance = (np.concatenate(part) for part in zip(*parts, strict=True))
        if index is None:
            estimate = self._estimate(mean, variance, model._labels(first, stop))
        elif len(index) == len(mean):
            squeezed = self._estimate(mean, variance, None)
            estimate = Estimate(
                squeezed._predicted_mean, squeezed._var_pred_mean, index, model._endog_names
            )
        else:
            raise ValueError(f"index has {len(index)} labels for {len(mean)} rows. Give one each.")
        # That the first rows cannot be predicted is the normal course of a diffuse start.
        expected = 0 if information_set == "smoothed" else self._last_diffuse_row - first
        return estimate._warned("predictions", max(expected, 0))

    def get_forecast(self, steps: Any = 1, signal_only: bool = False, **kwargs: Any) -> Estimate:
        """Forecasts with standard errors, for so many rows or up to a date.

        With ``signal_only=True`` the interval is for the signal, not for a new observation.
        """
        if isinstance(steps, int | np.integer):
            if steps < 1:
                raise ValueError(f"steps is {steps}. Give a positive number of rows, or a date.")
            steps = self.nobs + steps - 1
        return self.get_prediction(self.nobs, steps, signal_only=signal_only, **kwargs)

    def forecast(self, steps: Any = 1, signal_only: bool = False, **kwargs: Any) -> Any:
        """The means of `get_forecast`."""
        return self.get_forecast(steps, signal_only, **kwargs).predicted_mean

    def simulate(
        self,
        nsimulations: int,
        measurement_shocks: Any = None,
        state_shocks: Any = None,
        initial_state: Any = None,
        anchor: Any = None,
        repetitions: int | None = None,
        exog: Any = None,
        *,
        rng: Any = None,
        **inputs: Any,
    ) -> Any:
        """Draw new series at these parameters. The arguments are those of the model's `simulate`.

        The state at the anchor is drawn given the rows before it, so ``anchor="end"`` draws
        futures. At the start, diffuse elements such as the level take their estimated values.
        """
        model, rng, count = self.model, generator(rng, inputs), repetitions or 1
        row = model._anchor(anchor, self.nobs)
        span = model._simulated_span(row, nsimulations, {"exog": exog, **inputs})
        if row:
            head = self if row == self.nobs else self._on(model._on_rows(model._data[:row]))
            head._carried_into(span)
        if initial_state is None:
            mean, cov, diffuse = first_state(span._program(self._params)[0])
            if span._carried is None:
                mean = mean + diffuse @ self._run.diffuse_estimate
            elif diffuse.any():
                raise ValueError(
                    "The rows before the anchor do not determine the state there. Give a later "
                    "anchor, or an initial_state."
                )
            first = draw(mean, cov, count, rng)
        else:
            first = model._given_state(initial_state, span, count)
        paths = span._paths(self._params, first, rng, measurement_shocks, state_shocks)
        return span._shaped(paths, repetitions)

    def impulse_responses(self, steps: int = 1, impulse: Any = 0, *args: Any, **kwargs: Any) -> Any:
        """The model's `impulse_responses` at these parameters."""
        kwargs["includes_fixed"] = True
        return self.model.impulse_responses(self._params, steps, impulse, *args, **kwargs)

    def _applied(self, model: Any, refit: bool, fit_kwargs: Mapping[str, Any] | None) -> Any:
        options = dict(fit_kwargs or {})
        if len(model.param_names) != len(self._params):
            raise ValueError(
                f"The new data give the parameters {model.param_names}, where these results have "
                f"{self.model.param_names}. Give the same regressors."
            )
        if refit:
            if "start_params" not in options:
                options.update(start_params=self._params, includes_fixed=True)
            return model.fit_constrained(self._fixed_params, **options)
        if options.keys() & {"cov_type", "cov_kwds"}:
            raise ValueError("Standard errors are kept unless refit=True. Leave cov_type out.")
        results = model.smooth(self._params, includes_fixed=True)
        results._borrow_covariance(self)
        return results

    def append(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
        copy_initialization: bool = False,
        **inputs: Any,
    ) -> Any:
        """Results for the sample and these later rows together. Rows between them are missing."""
        model = self.model
        data, grid = model._new_rows(endog, {"exog": exog, **inputs}, extending=False)
        return self._applied(model._on_rows(model._data.then(data), _grid=grid), refit, fit_kwargs)

    def extend(
        self,
        endog: Any,
        exog: Any = None,
        fit_kwargs: Mapping[str, Any] | None = None,
        **inputs: Any,
    ) -> Any:
        """Results for these later rows alone, given the sample.

        The cost does not grow with the history. Forecasts equal those after `append`, and `llf`
        is the log-likelihood of the new rows given the old.
        """
        data, grid = self.model._new_rows(endog, {"exog": exog, **inputs}, extending=True)
        model = self.model._on_rows(data, after=self.model, _grid=grid)
        past = self.model._data
        if (codes := getattr(self.model, "_codes", None)) is not None:
            past = RowData(past.endog, {"codes": codes[:, None]})  # irregular times
        model._history = remembered(self.model._history, past, self._params)
        self._carried_into(model)
        return self._applied(model, False, fit_kwargs)

    def apply(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
        copy_initialization: bool = False,
        **kwargs: Any,
    ) -> Any:
        """Results for unrelated data, with this specification and these parameters."""
        model = self.model.clone(endog, self.model._own_columns(exog), **kwargs)
        return self._applied(model, refit, fit_kwargs)
