"""The forecasts of one series from one origin, wherever they are made."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from scipy import special

import statsmodels_dag as dag

from ..._errors import DataWarning, warn
from ..._typing import Floats
from ...intervals import as_floats, regular_rows, usable_labels, without_jitter
from ._data import is_path, listing, times_of
from ._horizon import FEWEST, Horizon, KnownRows, PanelCalendar, kind_of, like, shows_frequency
from ._task import Fitter, Outcome, described, thread_warnings, unwrapped


class History(NamedTuple):
    """A series of floats in order of time, and its regressors on the same labels."""

    y: pd.Series
    x: pd.DataFrame | None = None

    def rounded(self, quiet: bool) -> "History":
        """On the labels that a model would take, if these jitter around a regular grid."""
        y, x = self
        if (times := without_jitter(y.index, quiet=quiet)) is y.index:
            return self
        return History(y.set_axis(times), None if x is None else x.set_axis(times))


class Forecasts(NamedTuple):
    """A row for each label. `values` has the mean, the lower ends and the upper ends."""

    labels: pd.Index
    actual: Floats | None
    values: Floats | None = None
    last_value: bool = False


def history_of(source: Any, columns: tuple[str, str, str], what: str) -> History | None:
    """One series as `fit_many` takes it. None for what only the model can read, such as trades."""
    (id_col, time_col, target_col), x = columns, None
    if isinstance(source, pd.DataFrame):
        source = source.set_index(time_col) if time_col in source else source
        source = source.drop(columns=id_col, errors="ignore")
        if source.shape[1] == 1 or target_col not in source:
            source = source.squeeze(axis=1)
        else:
            source, x = source[target_col], source.drop(columns=target_col)
    if is_path(source) or np.ndim(source) != 1 or not len(source):
        return None
    index = usable_labels(source.index if isinstance(source, pd.Series) else None, len(source))
    if index is None or _only_row_numbers(index):
        index = pd.RangeIndex(len(source))
    times = times_of(index, f"The index of {what}")
    y = pd.Series(floats(source, what), times, name=getattr(source, "name", None))
    x = None if x is None else x.set_axis(times)
    if not times.is_monotonic_increasing:
        y, x = y.sort_index(), None if x is None else x.sort_index()
    return History(y, x)


def _only_row_numbers(index: pd.Index) -> bool:
    """Whether the models would ignore these labels, as left over from sorting a table."""
    shuffled = index.dtype.kind in "iu" and not index.is_monotonic_increasing
    return shuffled and regular_rows(index, len(index))[0].positional


def floats(values: Any, what: str) -> Floats:
    try:
        if getattr(getattr(values, "dtype", None), "kind", "") == "M":
            raise TypeError("they are dates")
        return as_floats(values)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"The values of {what} are not all numbers ({error}). Convert them, as with "
            "pandas.to_numeric."
        ) from None


def regressors_at(labels: pd.Index, x: pd.DataFrame, future: Any, what: str) -> pd.DataFrame:
    """The regressors at these labels, from the data or else from `exog`."""
    table = x if future is None else future
    if lacking := [name for name in x if name not in table]:
        raise ValueError(f"exog lacks the regressors {listing(lacking)} of {what}. Add them.")
    if kind_of(table.index) != kind_of(x.index):
        raise ValueError(
            f"exog has {kind_of(table.index)}, and {what} has {kind_of(x.index)}. Give both the "
            "same kind of time."
        )
    if future is not None and labels[0] <= x.index[-1]:
        new = ~future.index.isin(x.index)
        both = {name: pd.concat([x[name], future[name][new]]) for name in x if new.any()}
        table = pd.DataFrame(both) if both else x
    rows = table.index.get_indexer(labels)
    if (absent := (rows < 0) & (labels < x.index[-1])).any():
        # A gap after a cutoff has no value to score, and should not cost the other periods.
        rows[absent] = x.index.searchsorted(labels[absent]) - 1
        warn(
            f"The row at {labels[absent][0]} is absent, so it keeps the last regressors.",
            DataWarning,
        )
    if (rows < 0).any():
        fact = "has no rows for" if future is None else "lacks a date of"
        raise ValueError(
            f"exog {fact} {what}: the regressors {listing(list(x))} are needed at "
            f"{labels[rows.argmin()]}. Give exog their future values up to {labels[-1]}, or drop "
            "those columns from data."
        )
    table = table.take(rows).set_axis(labels)
    table = table if table.columns.equals(x.columns) else table[x.columns]
    for name, column in table.items():
        # Where text or categories are missing, there is no event.
        if is_numeric_dtype(x[name]) and column.hasnans:
            raise ValueError(
                f"The regressor {name!r} of {what} is missing at {labels[column.isna().argmax()]}, "
                "which is to be forecast. Fill in that value."
            )
    return table


@dataclass(frozen=True)
class Forecaster:
    """What all the series share. The fields are arguments of `forecast_many`."""

    fitter: Fitter
    calendar: PanelCalendar
    steps: int
    every: Any
    levels: tuple[float, ...]
    columns: tuple[str, str, str]

    def __call__(self, source: Any, future: Any, cutoff: Any, saved: bytes | None) -> Outcome:
        found, file, failure = None, None, ""
        with thread_warnings() as heard:
            try:
                if is_path(source):
                    source = self.fitter.data_of(source)
                if not isinstance(source, History):
                    source = history_of(source, self.columns, "the series") or source
                if isinstance(source, History):
                    source = source.rounded(quiet=False)
                found, dump = self._forecast(source, future, cutoff, saved, heard)
                try:
                    file = dump() if dump else None
                except (TypeError, ValueError) as error:
                    heard.append(f"The results were not saved: {error}")
            except Exception as error:
                found, failure = self.blank(source, cutoff), described(error)
        return Outcome(found, failure, " ".join(dict.fromkeys(heard)), file)

    def horizon(self, times: pd.Index, cutoff: Any) -> Horizon:
        """What is to be forecast, by the labels alone."""
        span = self.calendar.span(times, None if cutoff is None else like(cutoff, times))
        return Horizon(span, self.steps, self.every)

    def blank(self, source: Any, cutoff: Any) -> Forecasts | None:
        """The rows of a series that has failed, if its labels show them."""
        with suppress(Exception):
            horizon = self.horizon(source.y.index, cutoff)
            return Forecasts(horizon.labels, None if cutoff is None else horizon.actual(source.y))
        return None

    def _forecast(
        self, source: Any, future: Any, cutoff: Any, saved: bytes | None, heard: list[str]
    ) -> tuple[Forecasts, Any]:
        if isinstance(source, History):
            y, x = self._known(source, cutoff)
        elif cutoff is None:
            y, x = source, None
        else:
            raise ValueError(
                f"cutoffs need a single series, or a table with a column {self.columns[2]!r}."
            )
        used = self._varying(y, x)
        try:
            results, dump = self.fitter.results(y, used, saved, heard)
        except ValueError as error:
            if not (isinstance(source, History) and _too_plain(y, x, error)):
                raise
            heard.clear()
            horizon = self.horizon(source.y.index, cutoff)
            results, dump, values = None, None, _last_value(y, horizon, self.levels)
        else:
            # The model's own periods count, where it has them.
            sample = getattr(getattr(results, "model", None), "sample", None)
            if sample is not None and sample.labelled:
                span = KnownRows(sample.grid, 0, sample.stop_row)
            else:
                span = self.calendar.span(y.index, None)
            horizon, inputs = Horizon(span, self.steps, self.every), {}
            if x is not None:
                later = regressors_at(horizon.ahead(), source.x, future, "the series")
                _warn_of_unseen(x, used, later)
                inputs = {} if used is None else {"exog": later[used.columns]}
            values = self._values(results, horizon, inputs)
        if horizon.cut_short:
            warn(f"The total of {horizon.labels[0]} counts from the series' start.", DataWarning)
        actual = None if cutoff is None else horizon.actual(source.y)
        return Forecasts(horizon.labels, actual, values, results is None), dump

    def _known(self, history: History, cutoff: Any) -> History:
        """The data up to the cutoff, with missing periods where the model could not infer them."""
        y, x = history
        times = y.index
        if cutoff is not None:
            cutoff = like(cutoff, times)
            count = times.searchsorted(cutoff, "right")
            y, x = y.iloc[:count], None if x is None else x.iloc[:count]
        if np.isnan(y.to_numpy()).all():
            until = "" if cutoff is None else f" up to the cutoff {cutoff}"
            raise ValueError(f"The series has no values{until}.")
        own = shows_frequency(y.index)
        if own and (cutoff is None or y.index[-1] == cutoff):
            return History(y, x)
        grid, first, stop = self.calendar.span(times, cutoff)
        with suppress(ValueError):
            if self.calendar.grid(y.index)[1] == stop - first:
                return History(y, x)
        labels = grid.labels(first, stop)
        if own:
            labels = y.index.append(labels[labels > y.index[-1]])
        if x is not None:
            x = x.astype(dict.fromkeys(x.select_dtypes(bool), float)).reindex(labels)
        return History(y.reindex(labels), x)

    def _varying(self, y: Any, x: pd.DataFrame | None) -> pd.DataFrame | None:
        """For `auto`, which has a level, only the regressors that vary in this series."""
        if x is None or unwrapped(self.fitter.model) is not dag.auto:
            return x
        seen = ~np.isnan(y.to_numpy())
        names = [name for name, column in x.items() if column[seen].nunique(dropna=False) > 1]
        return x if len(names) == x.shape[1] else x[names] if names else None

    def _values(self, results: Any, horizon: Horizon, inputs: dict[str, Any]) -> Floats:
        if self.every is None:
            return self._columns(results.get_forecast(self.steps, **inputs))
        totals = results.get_total(self.every, self.steps, **inputs)
        values = self._columns(totals)[-len(horizon.labels) :]
        if horizon.cut_short:
            since_start = np.array([[0.0, horizon.cut_short]])
            values[0] = self._columns(results.get_total(since_start, **inputs))[0]
        return values

    def _columns(self, estimate: Any) -> Floats:
        mean = np.asarray(estimate.predicted_mean, float)
        if mean.size != len(mean):
            raise ValueError(
                f"The model forecasts {mean.shape[1]} variables, and the table has room for one. "
                "Use fit_many."
            )
        ends = [np.asarray(estimate.conf_int(alpha=(100 - level) / 100)) for level in self.levels]
        return np.column_stack([mean, *(e[:, 0] for e in ends[::-1]), *(e[:, 1] for e in ends)])


def _warn_of_unseen(x: pd.DataFrame, used: pd.DataFrame | None, later: pd.DataFrame) -> None:
    for name in x:
        if (used is None or name not in used) and not later[name].dropna().isin(x[name]).all():
            warn(
                f"The regressor {name!r} has never varied, so its future values have no effect.",
                DataWarning,
            )


def _too_plain(y: pd.Series, x: pd.DataFrame | None, error: ValueError) -> bool:
    """Whether a model has refused this series for being constant or too short."""
    values = y.dropna().to_numpy()
    short = len(values) < FEWEST + (0 if x is None else x.shape[1])
    refused = short or "too few" in str(error).lower() or values.min() == values.max()
    return bool(refused and np.isfinite(values).all())


def _last_value(y: pd.Series, horizon: Horizon, levels: tuple[float, ...]) -> Floats:
    """The last value with the intervals of a random walk, whose variance is estimated."""
    seen = y.dropna()
    values, rows = seen.to_numpy(), horizon.span.grid.positions(seen.index)
    shares = 0.5 + np.array(levels) / 200
    if np.ptp(values):
        changes = np.diff(values) / np.sqrt(np.diff(rows))
        widths = np.sqrt(np.mean(changes**2)) * special.stdtrit(len(changes), shares)
    else:
        # A few equal values do not show that a series is constant.
        widths = (len(values) < FEWEST) * abs(values[-1]) / len(values) * special.ndtri(shares)
    weights, known = horizon.weights(), horizon.values(y)
    mean = weights @ np.where(np.isnan(known), values[-1], known)
    # A change at some step moves every period from there on.
    spread = np.zeros(len(mean))
    for i, part in enumerate(map(slice, weights.indptr[:-1], weights.indptr[1:])):
        ahead = weights.indices[part] + horizon.first - rows[-1]
        order = np.argsort(ahead)[np.count_nonzero(ahead <= 0) :]
        moved = np.cumsum(weights.data[part][order][::-1])[::-1]
        spread[i] = np.sqrt(moved**2 @ np.diff(ahead[order], prepend=0))
    lower = mean[:, None] - spread[:, None] * widths[::-1]
    if values.min() >= 0:
        lower = np.maximum(lower, (weights @ np.nan_to_num(known))[:, None])
    return np.column_stack([mean, lower, mean[:, None] + spread[:, None] * widths])
