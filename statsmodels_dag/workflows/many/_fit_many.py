"""Fit one specification to many series."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataWarning, check_count, warn
from ..arguments import checked_fixed
from ._data import as_mapping, check_model, check_reader, holding, index_of_keys
from ._pools import Folder, Workers
from ._task import Fitter, Outcome, described, thread_warnings

# A row of the table, by the two levels of its columns.
Row = dict[tuple[str, Any], Any]

# The table's groups of columns in order, and the type and default of those with one column.
_PLAIN = {
    "error": (object, ""),
    "warnings": (object, ""),
    "converged": (bool, False),
    "nobs": (int, 0),
    "llf": (float, float("nan")),
    "aic": (float, float("nan")),
    "bic": (float, float("nan")),
}
_ORDER = (*_PLAIN, "params", "bse", "forecast_start", "forecast", "forecast_se", "reused", "file")


def fit_many(
    data: Any,
    model: Callable[[Any], Any],
    *,
    steps: int = 1,
    read: Callable[[Any], Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    fit_kwargs: Mapping[str, Any] | None = None,
    folder: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    client: Any = None,
    disp: bool | None = None,
) -> pd.DataFrame:
    """Fit one specification to many series, and return a table of parameters and forecasts.

    A series that fails gets a row with its error, and the others go on.

    Parameters
    ----------
    data : mapping, DataFrame, groupby or iterable of paths
        Series or files by name, a series in each column or in each group, or files. A file is read
        by the process that fits it.
    model : callable
        Builds the model of one series: a class such as ``dag.LocalLevel``, a
        ``functools.partial`` of a class or of ``DAGModel.from_ticks``, or any function. Or gives
        its fitted results, as `auto` does.
    steps : int
        The periods to forecast, or 0 for none.
    read : callable, optional
        Reads one file. By default `read_ticks` for ``from_ticks``, and `read_series` for a class
        or for `auto`.
    fixed : dict, optional
        Parameters to hold fixed, as in ``fit_constrained``.
    fit_kwargs : dict, optional
        Arguments of ``fit``.
    folder : str or path, optional
        Save each series' results here as soon as they are ready. A later call reuses those whose
        data, specification, options of the fit and version of the package are all unchanged.
    workers : int, optional
        The number of local processes, by default one for each core. With 1, all runs in this
        process. A script needs no ``if __name__ == "__main__"``.
    client : dask.distributed.Client, optional
        Run on its cluster, in place of local processes.
    disp : bool, optional
        Show a bar. By default it shows on a terminal.

    Returns
    -------
    DataFrame
        A row for each series, in the order of `data`. ``table["params"]`` and ``table["bse"]``
        have a column for each parameter, and ``table["forecast"]`` and ``table["forecast_se"]``
        one for each step. The single columns are ``error`` and ``warnings`` (empty if there are
        none), ``converged``, ``nobs``, ``llf``, ``aic``, ``bic``, ``forecast_start`` and, with a
        `folder`, ``reused`` and ``file``.

    See Also
    --------
    forecast_many : A long table of forecasts, with dates, intervals, totals and regressors.

    Examples
    --------
    >>> walks = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 3)).cumsum(axis=0))
    >>> dag.fit_many(walks, dag.LocalLevel, steps=2, workers=1)["forecast"].shape
    (3, 2)
    """
    check_model(model)
    data = as_mapping(data)
    keys = list(data.keys())
    check_count("steps", steps, 0)
    pool, saving = Workers(workers, client, len(keys)), folder is not None
    fitter = Fitter(model, read, checked_fixed(fixed), fit_kwargs or {}, saving, pool.threads)
    check_reader(read, (data[key] for key in keys))
    files = Folder(folder, keys.__getitem__, len(keys)) if saving else None
    rows: list[Row] = [{} for _ in keys]

    def receive(number: int, outcome: Outcome) -> None:
        row = rows[number]
        row.update({("reused", ""): False, ("file", ""): ""} if files else {})
        row.update(outcome.found or {})
        row["error", ""], row["warnings", ""] = outcome.error, outcome.warnings
        if files and (outcome.file is not None or row["reused", ""]):
            row["file", ""] = str(files.path(number))

    pool.run(
        partial(_fit_one, fitter, int(steps)), lambda n: (data[keys[n]],), receive, files, disp
    )
    table = _table(rows, keys, saving)
    _report(table)
    return table


def _fit_one(fitter: Fitter, steps: int, source: Any, saved: bytes | None) -> Outcome:
    """The row of one series. What was done before an error is kept."""
    row: Row = {}
    file, failure = None, ""
    with thread_warnings() as heard:
        try:
            results, dump = fitter.results(fitter.data_of(source), None, saved, heard)
            row["reused", ""] = dump is None
            row.update(_estimates(results))
            file = dump() if dump else None
            row.update(_forecasts(results, steps))
        except Exception as error:
            failure = described(error)
    return Outcome(row, failure, " ".join(dict.fromkeys(heard)), file)


def _estimates(results: Any) -> Row:
    row: Row = {("converged", ""): bool((results.mle_retvals or {}).get("converged", True))}
    row.update({(name, ""): getattr(results, name) for name in ("nobs", "llf", "aic", "bic")})
    params = results.params
    names = params.index if isinstance(params, pd.Series) else results.model.param_names
    for group in ("params", "bse"):
        values = np.asarray(getattr(results, group, ()))  # The GIW model has no standard errors.
        row.update({(group, name): value for name, value in zip(names, values, strict=False)})
    return row


def _forecasts(results: Any, steps: int) -> Row:
    if not steps:
        return {}
    try:
        forecast = results.get_forecast(steps)
    except ValueError as error:
        raise ValueError(
            f"The fit is done, but not the forecast: {error} To fit without forecasts, give "
            "steps=0."
        ) from error
    mean = pd.DataFrame(forecast.predicted_mean)
    labelled = isinstance(forecast.predicted_mean, pd.Series | pd.DataFrame)
    row: Row = {("forecast_start", ""): mean.index[0] if labelled else results.nobs}
    for group, values in (("forecast", mean), ("forecast_se", pd.DataFrame(forecast.se_mean))):
        for name, column in zip(mean.columns, values.to_numpy().T, strict=True):
            for step, value in enumerate(column, 1):
                row[group, step if mean.shape[1] == 1 else f"{name}.{step}"] = value
    return row


def _table(rows: list[Row], keys: list[Any], saving: bool) -> pd.DataFrame:
    found = dict.fromkeys([*((name, "") for name in _PLAIN), *(c for row in rows for c in row)])
    columns = {}
    for column in sorted(found, key=lambda column: _ORDER.index(column[0])):
        if saving or column[0] != "reused":
            kind, default = _PLAIN.get(column[0], (None, None))
            values = [row.get(column, default) for row in rows]
            columns[column] = holding(pd.Series, values, None if kind is object else kind)
    return pd.DataFrame(columns).set_axis(index_of_keys(keys))


def _report(table: pd.DataFrame) -> None:
    for column, verb in (("error", "failed"), ("warnings", "gave warnings")):
        texts = table[column][table[column] != ""]
        if len(texts):
            warn(
                f"{len(texts):,} of {len(table):,} series {verb}; see table[{column!r}]. The first "
                f"is {texts.index[0]!r}: {texts.iloc[0]}",
                DataWarning,
            )
