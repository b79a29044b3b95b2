"""The summary of results, and what is kept for it when the data are dropped."""

import textwrap
from collections.abc import Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from ..._errors import check_options
from ..._summary import TextSummary
from ._diagnostics import FEWEST, count_tested
from ._protocols import Fitted

# A label and its value, as statsmodels' tables take them.
Line = tuple[str, list[str]]
# With more series than this, each has a line of its own for its residual tests.
_SIDE_BY_SIDE = 3
_OPTIONS = {"extra_top_left", "extra_top_right", "truncate_endog_names", "display_max_endog"}


class Facts(NamedTuple):
    """All that the summary says which takes the data to work out."""

    title: str
    model: list[str]
    first: str
    last: str
    missing: int
    lines: list[Line]
    notes: list[str]
    tests: tuple[list[Line], list[Line]] | None
    opening: Sequence[Line] = ()
    ranges: Any = None


class RemovedModel:
    """What is left of a model after `remove_data`: its names."""

    endog = exog = None

    def __init__(self, model: Any) -> None:
        for name in ("param_names", "state_names", "endog_names", "exog_names", "regression_names"):
            setattr(self, name, getattr(model, name))
        names, sample = model.param_names, model.sample
        self.data = SimpleNamespace(param_names=names, cov_names=names, xnames=model.exog_names)
        self.sample = _RemovedSample(sample.labelled, sample.endog_names)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        raise ValueError(
            "This needs the data, which remove_data() has dropped. Build the model again and call "
            "its smooth() with these params."
        )


class _RemovedSample(RemovedModel):
    def __init__(self, labelled: bool, endog_names: list[str]) -> None:
        self.labelled, self.endog_names, self.formula = labelled, endog_names, None


def _stamp(label: Any) -> str:
    if isinstance(label, pd.Timestamp):
        text = label.strftime("%Y-%m-%d %H:%M:%S")
        return text.removesuffix(":00").removesuffix(" 00:00")
    return f"{label:g}" if isinstance(label, float) else str(label)


def facts(results: Fitted, tests: bool = True) -> Facts:
    model, index, notes = results.model, results.model.sample.index, results.notes
    if results.no_filter:
        notes.append(f"No residual tests. {results.no_filter}")
    tests = tests and not results.no_filter and count_tested(results._tested) >= FEWEST
    return Facts(
        results._summary_title(),
        model.title_lines(),
        _stamp(index[0]),
        _stamp(index[-1]),
        model.k_missing,
        results._summary_rows(),
        notes,
        _tests(results) if tests else None,
        results._summary_opening(),
        results._ranges,
    )


def _tests(results: Fitted) -> tuple[list[Line], list[Line]]:
    def lines(labels: list[str], values: Any) -> list[Line]:
        texts = [", ".join(f"{value:.2f}" for value in column) for column in values.T]
        return [(label, [text]) for label, text in zip(labels, texts, strict=True)]

    # Errors that are all equal, as after an exact fit, have no correlation and no skewness.
    with np.errstate(divide="ignore", invalid="ignore"):
        correlation = results.test_serial_correlation(lags=1)[..., 0]
        ratio, normality = results.test_heteroskedasticity(), results.test_normality()
    left = lines(["Ljung-Box (L1) (Q):", "Prob(Q):"], correlation)
    left += lines(["Heteroskedasticity (H):", "Prob(H) (two-sided):"], ratio)
    return left, lines(["Jarque-Bera (JB):", "Prob(JB):", "Skew:", "Kurtosis:"], normality)


def _tests_by_series(tests: tuple[list[Line], list[Line]], names: list[str]) -> SimpleTable:
    columns = [text.split(", ") for side in tests for _, (text,) in side]
    headers = ["Q (L1)", "Prob(Q)", "H", "Prob(H)", "JB", "Prob(JB)", "Skew", "Kurtosis"]
    return SimpleTable(np.transpose(columns).tolist(), headers, names, "Residual tests")


def summary(
    self: Fitted,
    alpha: float = 0.05,
    start: int | None = None,
    title: str | None = None,
    model_name: str | list[str] | None = None,
    display_params: bool = True,
    display_diagnostics: bool = True,
    **kwargs: Any,
) -> Summary:
    """The usual tables, and notes on parameters that are on a boundary or not determined.

    Parameters
    ----------
    alpha : float
        The intervals cover with probability 1 - alpha.
    start : int, optional
        The observation to show as the start of the sample.
    title, model_name : str, optional
    display_params, display_diagnostics : bool
        Whether to show those tables.
    **kwargs
        statsmodels' `extra_top_left` and `extra_top_right`.

    Returns
    -------
    statsmodels.iolib.summary.Summary

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=50)
    >>> res = dag.ARIMA(y, order=(1, 0, 0)).fit()
    >>> res.summary().tables[0].title
    'ARIMA Results'
    """
    check_options("summary", kwargs, _OPTIONS)
    sample, found = self.model.sample, self.kept_facts or facts(self, display_diagnostics)
    names = [model_name] if isinstance(model_name, str) else model_name or found.model
    left = [
        ("Dep. Variable:", [textwrap.shorten(", ".join(sample.endog_names), 40)]),
        *(("" if i else "Model:", [line]) for i, line in enumerate(names)),
        ("Sample:", [_stamp(sample.index[start]) if start else found.first]),
        ("", [f"- {found.last}"]),
        ("Covariance Type:", [self.cov_type]),
        *(kwargs.get("extra_top_left") or []),
    ]
    criteria = ("aic", "bic", "hqic") if self.nobs > 2 else ()
    right = [
        ("No. Observations:", [str(self.nobs)]),
        ("Missing values:", [str(found.missing)]),
        ("Log Likelihood", [f"{self.llf:.3f}"]),
        *((name.upper(), [f"{getattr(self, name):.3f}"]) for name in criteria),
        *found.lines,
        *(kwargs.get("extra_top_right") or []),
    ]
    tables = TextSummary()
    tables.opening = found.opening
    tables.add_table_2cols(self, title or found.title, left, right)
    if display_params and len(params := self.param_values):
        tables.add_table_params(self, xname=self.param_names, alpha=alpha, use_t=False)
        values = np.column_stack([params, self.bse, self.conf_int(alpha)])
        _keep_digits(tables.tables[-1], values)
    if display_diagnostics and found.tests and len(sample.endog_names) > _SIDE_BY_SIDE:
        tables.tables.append(_tests_by_series(found.tests, sample.endog_names))
    elif display_diagnostics and found.tests:
        tables.add_table_2cols(self, "", *map(list, found.tests))
    notes = enumerate([self.cov_kwds["description"], *found.notes], 1)
    wrapped = [textwrap.fill(f"[{i}] {text}", 78, subsequent_indent="    ") for i, text in notes]
    tables.add_extra_txt(["Notes:", *wrapped])
    return tables


def remove_data(self: Fitted) -> None:
    """Drop everything that has a value per observation, to make a small pickle.

    The parameters, their standard errors and tests, the information criteria and the summary
    stay. The model is left as it is for its other users, and these results let go of it.

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=50)
    >>> res = dag.ARIMA(y, order=(1, 0, 0)).fit()
    >>> res.remove_data()
    >>> res.params.round(2)
    array([0.33, 0.76])
    """
    if self.kept_facts:
        return
    found, removed_model = facts(self), RemovedModel(self.model)
    names = ("params", "llf", "k_diffuse_states", "nobs_diffuse", "covariance")
    kept = {name: getattr(self, name) for name in names}
    for name, value in vars(self).items():
        cached = isinstance(getattr(type(self), name, None), cached_property)
        if not cached or isinstance(value, float):
            kept[name] = value
    kept.update(model=removed_model, data=removed_model.data, kept_facts=found)
    # In one step, so that an interrupt leaves the results whole.
    self.__dict__ = {**kept, "_cache": {}, "original_fit": None, "_likelihood": None}


def _keep_digits(table: Any, values: Any) -> None:
    """Rewrite small numbers, which statsmodels rounds to 0.000 or to a single digit."""
    for row, numbers in zip(table[1:], values, strict=True):
        for column, value in zip((1, 2, 5, 6), numbers, strict=True):
            if 0 < abs(value) < 0.01:
                row[column].data = (
                    f"{value:.4f}" if abs(value) >= 1e-3 else f"{value:.{3 if column == 1 else 2}e}"
                )
