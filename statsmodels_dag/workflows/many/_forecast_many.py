"""From a long table of many series to a long table of forecasts."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from inspect import signature
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import MAX_BYTES, check_count, check_size, collect_warnings
from ...intervals import scale_of, without_jitter
from ..automatic import auto
from ._data import (
    LongTable,
    as_mapping,
    check_model,
    check_reader,
    index_of_keys,
    is_path,
    is_polars,
    listing,
    sorting,
)
from ._forecast_table import ForecastTable
from ._forecast_task import Forecaster, History, floats, history_of, regressors_at
from ._horizon import PanelCalendar, like, reference_of, ticks_of
from ._pools import Folder, Workers
from ._task import Fitter, Outcome, unwrapped


def forecast_many(
    data: Any,
    steps: int,
    *,
    model: Callable[..., Any] = auto,
    exog: Any = None,
    level: float | Sequence[float] | None = (80, 95),
    every: Any = None,
    cutoffs: Any = None,
    id_col: str = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    read: Callable[[Any], Any] | None = None,
    folder: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    client: Any = None,
    disp: bool | None = None,
    **options: Any,
) -> Any:
    """Forecast many series, and return a long table as statsforecast lays it out.

    A series that is constant or too short for the model gets its last value and finite intervals.
    One that fails otherwise gets NaN. Either is named in a warning, and the others go on.

    Parameters
    ----------
    data : DataFrame of pandas or polars, or what `fit_many` takes
        A long table with one row per series and time, in any order. Columns beside the id, the
        time and the target are regressors.
    steps : int
        The number of periods to forecast after the end of each series.
    model : callable
        `auto`, a class of model, or a function that returns a model or its fitted results. It is
        given one series and, as ``exog``, any regressors.
    exog : DataFrame of pandas or polars, optional
        The long table of the regressors' future values.
    level : float or sequence of float, optional
        The coverage of the prediction intervals, in percent. None gives no intervals.
    every : str or int, optional
        Forecast totals over such intervals, as ``get_total`` takes them: the one in progress, if
        any, and `steps` more. Each is labelled by its start.
    cutoffs : time or sequence of times, optional
        Forecast from each of these, with a fit to the data up to and including it.
    id_col, time_col, target_col : str
        The names of the columns, in `data`, in `exog` and in the result.
    read, folder, workers, client, disp
        As in `fit_many`.
    **options
        Arguments of `model`, such as ``holidays="US"``.

    Returns
    -------
    DataFrame
        In polars if `data` is, and sorted by series, cutoff and time. The columns are the id, the
        time, with `cutoffs` also ``cutoff`` and the target, and then the mean and the intervals
        under the model's name: ``auto``, ``auto-lo-95``, ``auto-lo-80``, ``auto-hi-80`` and
        ``auto-hi-95``.

    Raises
    ------
    ValueError
        Before any fit, if a series has a time twice, if the frequencies are mixed, or if `exog`
        lacks a series, a date or a regressor.

    See Also
    --------
    fit_many : The parameters of each series' model.

    Examples
    --------
    >>> days = pd.date_range("2024-01-01", periods=60)
    >>> walks = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0), days)
    >>> sales = walks.melt(var_name="unique_id", value_name="y", ignore_index=False)
    >>> table = dag.forecast_many(sales.reset_index(names="ds"), 7, level=80, workers=1)
    >>> list(table), len(table)
    (['unique_id', 'ds', 'auto', 'auto-lo-80', 'auto-hi-80'], 14)
    """
    check_count("steps", steps)
    model, levels = _with_options(model, options), _checked_levels(level)
    columns = id_col, time_col, target_col
    names = _column_names(model, levels, columns, cutoffs is not None)
    future = None if exog is None else _Future(exog, columns)
    series = _Long(data, columns, future) if _is_long(data, columns) else _Named(data, columns)
    reference = reference_of(series.labels())
    origins = _checked_cutoffs(cutoffs, reference)
    count = len(series.keys) * len(origins)
    size = 8.0 * count * steps * len(names)
    check_size("The table of forecasts", size, 4 * MAX_BYTES, "bytes", "Ask for fewer steps.")
    pool, saving = Workers(workers, client, count), folder is not None
    fitter = Fitter(model, read, {}, {}, saving, pool.threads)
    check_reader(read, series.files)
    clock = getattr(model, "keywords", {}).get("clock")
    calendar = PanelCalendar(reference, clock, not isinstance(unwrapped(model), type))
    job = Forecaster(fitter, calendar, int(steps), every, tuple(map(float, levels)), columns)
    _check_every(job)
    _check_regressors(job, series, future, origins)

    def task(number: int) -> tuple[Any, Any, Any]:
        at, origin = divmod(number, len(origins))
        return series[at], future and future.of(series.keys[at]), origins[origin]

    def key(number: int) -> Any:
        at, origin = divmod(number, len(origins))
        return series.keys[at] if cutoffs is None else (series.keys[at], str(origins[origin]))

    def receive(number: int, outcome: Outcome) -> None:
        if outcome.found is None:  # Its process may have died.
            outcome = outcome._replace(found=job.blank(*task(number)[::2]))
        table.add(number, outcome)

    table = ForecastTable(series.keys, origins, steps + (every is not None), len(names))
    files = Folder(folder, key, count) if saving else None
    pool.run(job, task, receive, files, disp, "series" if cutoffs is None else "fits")
    frame = table.frame(series.ids, series.time_type, columns, names, steps)
    table.report()
    return frame


def _with_options(model: Any, options: dict[str, Any]) -> Any:
    """The model with its options. One that it lacks is refused now, and not by every series."""
    check_model(model)
    if not options:
        return model
    try:
        with suppress(ValueError):  # It has no signature.
            signature(model).bind_partial(None, **options)
    except TypeError as error:
        raise TypeError(
            f"{_name(model)} {error}. Options that forecast_many does not know go to the model; "
            "check the name, or leave it out."
        ) from None
    return partial(model, **options)


def _name(model: Any) -> str:
    name = getattr(function := unwrapped(model), "__name__", type(function).__name__)
    owner = getattr(function, "__self__", None)
    return owner.__name__ if isinstance(owner, type) else "model" if name == "<lambda>" else name


def _checked_levels(level: Any) -> list[Any]:
    levels = [] if level is None else list(level) if np.iterable(level) else [level]
    if not all(isinstance(value, Real) and 1 <= float(value) < 100 for value in levels):
        raise ValueError(
            f"level is {level!r}. Give percentages from 1 to below 100, as in level=[80, 95]."
        )
    return sorted(set(levels))


def _column_names(model: Any, levels: list[Any], columns: Sequence[str], cut: bool) -> list[str]:
    """Those of the forecasts."""
    name = _name(model)
    names = [name, *(f"{name}-lo-{x}" for x in levels[::-1]), *(f"{name}-hi-{x}" for x in levels)]
    taken = [*columns, *["cutoff"] * cut, *names]
    if twice := [column for column in taken if taken.count(column) > 1]:
        raise ValueError(
            f"Two columns would be named {twice[0]!r}. Give id_col, time_col, target_col and the "
            "model names of their own."
        )
    return names


def _checked_cutoffs(cutoffs: Any, reference: pd.Index | None) -> list[Any]:
    if cutoffs is None:
        return [None]
    given = list(cutoffs) if np.iterable(cutoffs) and not isinstance(cutoffs, str) else [cutoffs]
    if not given:
        raise ValueError("cutoffs is empty. Give at least one time, or leave it out.")
    if reference is None:  # The files are yet to be read.
        reference = pd.RangeIndex(1) if isinstance(given[0], Real) else pd.to_datetime(given[:1])
    return sorted({like(cutoff, reference) for cutoff in given})


def _is_long(data: Any, columns: tuple[str, str, str]) -> bool:
    """Whether a table is meant to be long. With a series in each column, it has only numbers."""
    if not isinstance(data, pd.DataFrame):
        return is_polars(data)
    if columns[0] in (*data.columns, *data.index.names) or columns[1] in data.columns:
        return True
    return data.select_dtypes(["number", "bool"]).shape[1] < data.shape[1] and not all(
        column.dtype == object and column.isna().all()
        for _, column in data.select_dtypes(exclude=["number", "bool"]).items()
    )


def _once_each(times: pd.Index, key: Any, what: str) -> pd.Index:
    """Sorted times, unless one is repeated."""
    ticks = ticks_of(times)
    if (same := ticks[1:] == ticks[:-1]).any():
        raise ValueError(
            f"{what} has duplicate rows for the series {key!r} at {times[same.argmax()]}, and a "
            "pair of id and time may not be repeated. Keep one row or add them up; if the clocks "
            "went back, give the times their zone."
        )
    return times


class _Future:
    """The regressors' future values."""

    def __init__(self, exog: Any, columns: tuple[str, str, str]) -> None:
        self._table = LongTable(exog, "exog", *columns[:2])
        self.names = [name for name in self._table.others if name != columns[2]]
        self._numbers = {key: number for number, key in enumerate(self._table.keys)}
        for key, number in self._numbers.items():
            _once_each(self._table.times(number), key, "exog")

    def of(self, key: Any) -> pd.DataFrame | None:
        if key not in self._numbers:
            return None
        times, values = self._table.columns(self._numbers[key], self.names)
        return pd.DataFrame(values, without_jitter(times, quiet=True))


class _Long:
    """The series of a long table, each made when it is asked for."""

    files = ()

    def __init__(self, data: Any, columns: tuple[str, str, str], future: _Future | None) -> None:
        self._table = table = LongTable(data, "data", *columns[:2])
        self._target, self.keys, self.ids = columns[2], table.keys, table.ids
        self.time_type = table.table[columns[1]].dtype
        table.require(self._target, "target_col")
        given = future.names if future else []
        self._regressors = [
            name
            for name in table.others
            if name != self._target and (name in given or not table.is_static(name))
        ]
        self.has_regressors = bool(self._regressors)
        kind = table.table[self._target].dtype
        if not (kind.is_numeric() if is_polars(kind) else kind.kind in "biuf"):
            for number in range(len(self.keys)):
                self[number]

    def labels(self) -> Iterator[tuple[Any, pd.Index]]:
        for number, key in enumerate(self.keys):
            yield key, _once_each(self._table.times(number), key, "data")

    def __getitem__(self, number: int) -> History:
        key = self.keys[number]
        times, values = self._table.columns(number, [self._target, *self._regressors])
        what = f"the column {self._target!r} in the series {key!r}"
        y = pd.Series(floats(values.pop(self._target), what), times, name=key, copy=False)
        return History(y, pd.DataFrame(values, times) if values else None)


class _Named:
    """The series and files that `fit_many` takes."""

    time_type = None

    def __init__(self, data: Any, columns: tuple[str, str, str]) -> None:
        self._data, self._columns = as_mapping(data), columns
        keys = list(self._data.keys())
        ids = index_of_keys(keys).to_flat_index()
        order = sorting(ids)
        self.keys, self.ids = [keys[i] for i in order], ids[order]
        self.files = [source for key in keys if is_path(source := self._data[key])]
        self.has_regressors = False

    def labels(self) -> Iterator[tuple[Any, pd.Index]]:
        for number, key in enumerate(self.keys):
            if isinstance(found := self[number], History):
                self.has_regressors |= found.x is not None
                yield key, _once_each(found.y.index, key, "data")

    def __getitem__(self, number: int) -> Any:
        source = self._data[self.keys[number]]
        # If its labels are in doubt, it is read again in its turn, and warns or fails there.
        with suppress(ValueError), collect_warnings() as doubts:
            if (found := history_of(source, self._columns, "the series")) and not doubts:
                return found
        return source


def _check_every(job: Forecaster) -> None:
    if job.every is None:
        return
    try:
        scale_of(job.every, [])
    except KeyError:
        raise ValueError(
            f"every is {job.every!r}. Give 'D', 'W', 'M', 'Q', 'Y', a duration such as '6h', or a "
            "number of periods."
        ) from None
    if (times := job.calendar.reference) is not None:
        try:
            job.calendar.grid(times)
        except ValueError:
            return  # That series fails, and others may not.
        try:
            job.horizon(times, None)
        except ValueError as error:
            raise ValueError(f"every={job.every!r} does not suit these series. {error}") from None


def _check_regressors(
    job: Forecaster, series: _Long | _Named, future: _Future | None, origins: list[Any]
) -> None:
    """Refuse regressors that lack a future value, before any time is spent on fits."""
    if not series.has_regressors:
        if future and not series.files:
            raise ValueError(
                f"exog has the regressors {listing(future.names)}, and data has none. Add their "
                "past values to data as columns, or leave exog out."
            )
        return
    times, needed = None, list[pd.Index]()
    for number, key in enumerate(series.keys):
        if not isinstance(found := series[number], History) or found.x is None:
            continue
        found = found.rounded(quiet=True)
        if times is None or not times.equals(found.y.index):
            times, needed = found.y.index, []
            for origin in origins:
                with suppress(ValueError):  # The series will fail by itself.
                    if origin is None or origin >= times[0]:
                        needed.append(job.horizon(times, origin).ahead())
        later = future and future.of(key)
        with collect_warnings():
            for labels in needed:
                regressors_at(labels, found.x, later, f"the series {key!r}")
