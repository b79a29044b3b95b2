"""The results of every model on the engine, and their summary."""

import textwrap
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ._diagnostics import DiagnosticResults
from ._hypotheses import HypothesisResults
from ._news import AttributingResults
from ._rows import cached_names
from ._search import Search, Summit
from ._simulation_smoother import simulate_smoothed


def _stamp(label: Any) -> str:
    if isinstance(label, pd.Timestamp):
        text = label.strftime("%Y-%m-%d %H:%M:%S")
        return text.removesuffix(":00").removesuffix(" 00:00")
    return f"{label:g}" if isinstance(label, float) else str(label)


class _Hollow:
    """What is left of a model after `remove_data`: its names."""

    endog = exog = _formula = None

    def __init__(self, model: Any) -> None:
        for name in (
            "param_names",
            "state_names",
            "endog_names",
            "exog_names",
            "_labelled",
            "_regression_names",
        ):
            setattr(self, name, getattr(model, name))
        names = model.param_names
        self.data = SimpleNamespace(param_names=names, cov_names=names, xnames=model.exog_names)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        raise ValueError(
            "This needs the data, which remove_data() has dropped. Build the model again and call "
            "its smooth() with these params."
        )


class EngineResults(AttributingResults, HypothesisResults, DiagnosticResults):
    """An ``MLEResults`` whose attributes are computed on first use."""

    simulate_smoothed = simulate_smoothed

    def _record(self, summit: Summit, search: Search, method: str) -> None:
        self.mle_retvals = {
            "converged": summit.converged,
            "warnflag": int(not summit.converged),
            "iterations": summit.iterations,
            "fcalls": search.evaluations,
            "fopt": -summit.loglike / self.nobs,
            "maxima": list(summit.maxima or [summit.loglike]),
        }
        if summit.history:
            self.mle_retvals["history"] = list(summit.history)
        self.mle_settings = {"optimizer": method, "maxiter": search.maxiter}

    @property
    def notes(self) -> list[str]:
        """What the summary says of convergence, boundaries and undetermined values."""
        notes = list(self._covariance[1])
        if self.mle_retvals and not self.mle_retvals["converged"]:
            notes.insert(0, "The search did not converge, so these values may not be a maximum.")
        if self._undetermined_states:
            notes.append(self._undetermined_note())
        return notes

    @property
    def mlefit(self) -> Any:
        """The optimiser's side: unconstrained `params`, `mle_retvals`, `mle_settings`."""
        unconstrained = self.model._table(self._fixed_params_index).unconstrain(self._params)
        return SimpleNamespace(
            params=unconstrained[self._free_params_index],
            mle_retvals=self.mle_retvals,
            mle_settings=self.mle_settings,
        )

    def initialize(self, *args: Any, **kwargs: Any) -> None:
        """Does not apply."""
        raise NotImplementedError(
            "Results belong to one model and one set of parameters. Use model.smooth(params)."
        )

    def remove_data(self) -> None:
        """Drop everything that has a value per row, to make a small pickle.

        The parameters, their standard errors and tests, the information criteria and the summary
        stay. The model is left as it is for its other users, and these results let go of it.
        """
        if isinstance(self.model, _Hollow):
            return
        names = (
            "params",
            "llf",
            "k_diffuse_states",
            "nobs_diffuse",
            "_covariance",
            "_undetermined_states",
        )
        kept = {name: getattr(self, name) for name in names}
        kept["_last_summary"], hollow = self.summary(), _Hollow(self.model)
        for cls in type(self).__mro__:
            for name in cached_names(cls):
                self.__dict__.pop(name, None)
        self.__dict__.update(kept, model=hollow, data=hollow.data, _cache={}, _lender=None)

    @cached_property
    def _no_filter(self) -> str | None:
        """Why the Kalman filter cannot run, in a model that has another way to its likelihood."""
        return None

    def _summary_rows(self) -> list[tuple[str, list[str]]]:
        """Further rows for the top right of the summary."""
        return []

    def summary(
        self,
        alpha: float = 0.05,
        start: int | None = None,
        title: str | None = None,
        model_name: str | list[str] | None = None,
        display_params: bool = True,
        display_diagnostics: bool = True,
        **kwargs: Any,
    ) -> Summary:
        """The usual tables, and notes on parameters that are on a boundary or not determined."""
        model, summary = self.model, Summary()
        if isinstance(model, _Hollow) and alpha == 0.05:
            return self._last_summary
        lines = [model_name] if isinstance(model_name, str) else model_name or model._title()
        left = [
            ("Dep. Variable:", [textwrap.shorten(", ".join(model._endog_names), 40)]),
            *(("" if i else "Model:", [line]) for i, line in enumerate(lines)),
            ("Sample:", [_stamp(model._index[start or 0])]),
            ("", [f"- {_stamp(model._index[-1])}"]),
            ("Covariance Type:", [self.cov_type]),
            *(kwargs.get("extra_top_left") or []),
        ]
        right = [
            ("No. Observations:", [str(self.nobs)]),
            ("Missing values:", [str(model.endog.size - model._k_observed)]),
            ("Log Likelihood", [f"{self.llf:.3f}"]),
            *(
                (name.upper(), [f"{getattr(self, name):.3f}"])
                for name in ("aic", "bic", "hqic")
                if self.nobs > 2
            ),
            *self._summary_rows(),
            *(kwargs.get("extra_top_right") or []),
        ]
        summary.add_table_2cols(self, title or f"{type(model).__name__} Results", left, right)
        if display_params and len(self._params):
            summary.add_table_params(self, xname=self.param_names, alpha=alpha, use_t=False)
            _keep_digits(
                summary.tables[-1], np.column_stack([self._params, self.bse, self.conf_int(alpha)])
            )
        notes = [self.cov_kwds["description"], *self.notes]
        if self._no_filter:
            notes.append(f"No residual tests. {self._no_filter}")
        elif display_diagnostics and (~np.isnan(self._tested)).sum(axis=1).min() >= 6:
            self._add_diagnostics(summary)
        wrapped = [
            textwrap.fill(f"[{i}] {text}", 78, subsequent_indent="    ")
            for i, text in enumerate(notes, 1)
        ]
        summary.add_extra_txt(["Notes:", *wrapped])
        return summary

    def _add_diagnostics(self, summary: Summary) -> None:
        def rows(labels: list[str], values: Any) -> list[tuple[str, list[str]]]:
            texts = [", ".join(f"{value:.2f}" for value in column) for column in values.T]
            return [(label, [text]) for label, text in zip(labels, texts, strict=True)]

        left = rows(
            ["Ljung-Box (L1) (Q):", "Prob(Q):"], self.test_serial_correlation(lags=1)[..., 0]
        )
        left += rows(
            ["Heteroskedasticity (H):", "Prob(H) (two-sided):"], self.test_heteroskedasticity()
        )
        right = rows(
            ["Jarque-Bera (JB):", "Prob(JB):", "Skew:", "Kurtosis:"], self.test_normality()
        )
        summary.add_table_2cols(self, "", left, right)


def _keep_digits(table: Any, values: Any) -> None:
    """Rewrite small numbers, which statsmodels rounds to 0.000 or to a single digit."""
    for row, numbers in zip(table[1:], values, strict=True):
        for column, value in zip((1, 2, 5, 6), numbers, strict=True):
            if 0 < abs(value) < 0.01:
                row[column].data = (
                    f"{value:.4f}" if abs(value) >= 1e-3 else f"{value:.{3 if column == 1 else 2}e}"
                )
