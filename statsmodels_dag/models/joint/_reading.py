"""Series on their own frequencies, laid out as one table on the finest grid.

A value lies in the last row of its period.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from ..._errors import MAX_ROWS, check_size
from ..._typing import Floats, Ints
from ...intervals import PeriodRows, Scale, Span
from ..base import RowData, Sample, numbers
from ..disaggregation import time_labels
from ._frequencies import Frequency, finest_of, read_frequency


class Frequencies(NamedTuple):
    """Period 0 of `finest` is the first row of the sample."""

    finest: Frequency
    series: Sequence[Frequency]


class _Piece(NamedTuple):
    """Series that share their labels."""

    names: list[str]
    values: Floats
    labels: pd.Index

    @property
    def what(self) -> str:
        return repr(self.names[0]) + " and the series beside it" * (len(self.names) > 1)


def _piece(key: Any, table: Any, number: int) -> _Piece:
    if isinstance(table, pd.DataFrame):
        names = [str(name) for name in table.columns]
    else:
        name = getattr(table, "name", None) if key is None else key
        names = [f"y{number}" if name is None else str(name)]
    index = table.index if isinstance(table, pd.Series | pd.DataFrame) else None
    values = None if index is None else table.to_numpy()
    if values is None or values.dtype != float or np.isinf(values).any():
        values = numbers(table, f"The series {', '.join(names[:3])}")
    piece = _Piece(names, values.reshape(len(values), -1), index)
    counted = index is not None and index.dtype.kind in "iuf"
    if index is None or (counted and not 1000 <= index.min() <= index.max() <= 9999):
        raise ValueError(
            f"There are no dates for {piece.what}, so the model cannot tell which periods the "
            "values belong to. Give a Series or DataFrame with a DatetimeIndex or a PeriodIndex."
        )
    labels = time_labels(index, piece.what)
    return piece._replace(labels=index.astype(np.int64) if counted else labels)


def pieces_of(data: Any) -> list[_Piece]:
    if isinstance(data, Mapping):
        pairs = list(data.items())
    else:
        several = isinstance(data, list | tuple) and all(np.ndim(table) for table in data)
        pairs = [(None, table) for table in (data if several else [data])]
    # A table of no rows or no columns, as a filter may leave, has nothing to add.
    pairs = [(key, table) for key, table in pairs if not getattr(table, "empty", False)]
    if not pairs:
        raise ValueError("The data are empty. Give a DataFrame, or a list or dict of Series.")
    pieces = [_piece(key, table, i) for i, (key, table) in enumerate(pairs, 1)]
    names = [name for piece in pieces for name in piece.names]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"Two series are called {twice!r}. Give each a name of its own.")
    return pieces


def _periods_among(piece: _Piece, wanted: Frequency) -> tuple[Frequency, Ints] | None:
    """The piece's periods, if they are those that are `wanted`."""
    labels, known = piece.labels, None
    stamped = isinstance(labels, pd.DatetimeIndex)
    if isinstance(wanted.grid, PeriodRows) and isinstance(labels, pd.PeriodIndex):
        # The usual case of a nowcast, in a tenth of the time.
        at = labels.asi8 - wanted.grid.first
        if (
            labels.freqstr == wanted.grid.freq
            and wanted.grid.step == 1
            and at[0] >= 0
            and (np.diff(at) == 1).all()
        ):
            return wanted, at
    with suppress(ValueError, TypeError):
        known = wanted, wanted.grid.positions(labels)
    # Dates that are all some periods apart may stand for longer periods.
    sparse = known and stamped and len(labels) > 2 and np.gcd.reduce(np.diff(known[1])) > 1
    if known and stamped == bool(wanted.dated) and not sparse:
        return known
    if stamped and len(labels) == 1 and not labels.freq:
        return known
    found = read_frequency(labels, piece.what)
    return found if found[0].key == wanted.key else None


def _periods(piece: _Piece, wanted: list[Frequency], finest: Frequency) -> tuple[Frequency, Ints]:
    """Those of a piece whose series have these frequencies. It may also lie on the finest grid."""
    alike = len({frequency.key for frequency in wanted}) == 1
    for frequency in (*wanted[:1] * alike, finest):
        if found := _periods_among(piece, frequency):
            return found
    raise ValueError(
        f"The model has {piece.what} in {wanted[0]}, and the new labels, such as "
        f"{piece.labels[0]}, are not those. Give each series on the frequency that it had."
    )


def _check_period_ends(
    table: Floats, first: int, names: Sequence[str], frequencies: Frequencies
) -> None:
    finest = frequencies.finest
    for name, column, frequency in zip(names, table.T, frequencies.series, strict=True):
        rows = first + np.flatnonzero(~np.isnan(column))
        if len(rows) and frequency.key != finest.key:
            early = rows[frequency.last_rows(frequency.numbers(rows, finest), finest) != rows]
            if len(early):
                raise ValueError(
                    f"{name!r} is in {frequency}, and none of those ends with "
                    f"{finest.grid.take(early[:1])[0]}, where it has a value. Give it as a Series "
                    "on its own frequency."
                )


def _laid_out(
    pieces: list[_Piece],
    periods: list[tuple[Frequency, Ints]],
    names: list[str],
    frequencies: Frequencies,
) -> tuple[Floats, int]:
    """The table, and the number of its first row."""
    finest, column = frequencies.finest, {name: i for i, name in enumerate(names)}
    rows = [own.last_rows(at, finest) for own, at in periods]
    first, stop = min(int(at.min()) for at in rows), max(int(at.max()) for at in rows) + 1
    check_size("The finest grid", stop - first, MAX_ROWS, "time steps", "Check the dates.")
    table = np.full((stop - first, len(names)), np.nan)
    doubtful = False
    for piece, (own, _), at in zip(pieces, periods, rows, strict=True):
        columns = [column[name] for name in piece.names]
        table[at[:, None] - first, columns] = piece.values
        doubtful |= any(frequencies.series[i].key != own.key for i in columns)
    if doubtful:
        _check_period_ends(table, first, names, frequencies)
    return table, first


def _sample(
    pieces: list[_Piece],
    periods: list[tuple[Frequency, Ints]],
    names: list[str],
    frequencies: Frequencies,
) -> tuple[Sample, Sequence[Frequency]]:
    table, first = _laid_out(pieces, periods, names, frequencies)
    start = min(int(own.rows(at.min(), frequencies.finest)) for own, at in periods)
    table = np.vstack([np.full((first - start, len(names)), np.nan), table])
    grid = frequencies.finest.from_period(start).grid
    sample = Sample(RowData(table), grid, names, [], True, settled_on=len(table))
    return sample, frequencies.series


def _finest(series: Sequence[Frequency], scale: Scale) -> Frequency:
    """The finest scale sets the grid if it is finer than every series."""
    finest, step = finest_of(series), scale.step
    if isinstance(step, Span) and step.unit != "ns":
        own = finest.other(f"{step.size}{step.unit}")
        return finest_of([own, *series]) if own.days < 0.6 * finest.days else finest
    return finest


def read_sample(data: Any, finest_scale: Scale) -> tuple[Sample, Sequence[Frequency]]:
    pieces = pieces_of(data)
    periods = [read_frequency(piece.labels, piece.what) for piece in pieces]
    series = [own for piece, (own, _) in zip(pieces, periods, strict=True) for _ in piece.names]
    names = [name for piece in pieces for name in piece.names]
    return _sample(pieces, periods, names, Frequencies(_finest(series, finest_scale), series))


def _known_periods(
    pieces: list[_Piece], names: list[str], known: Frequencies
) -> list[tuple[Frequency, Ints]]:
    by_name = dict(zip(names, known.series, strict=True))
    return [_periods(p, [by_name[name] for name in p.names], known.finest) for p in pieces]


def read_like(
    data: Any, names: list[str], known: Frequencies
) -> tuple[Sample, Sequence[Frequency]]:
    """Other data for these series. Further columns are left out."""
    pieces = []
    for piece in pieces_of(data):
        if kept := [i for i, name in enumerate(piece.names) if name in names]:
            pieces.append(_Piece([piece.names[i] for i in kept], piece.values[:, kept], piece[2]))
    if lacking := set(names).difference(*(piece.names for piece in pieces)):
        raise ValueError(
            f"The data lack the series {sorted(lacking)}. Give all of the model's, with NaN where "
            "nothing is known."
        )
    periods, series = _known_periods(pieces, names, known), list(known.series)
    for piece, (own, _) in zip(pieces, periods, strict=True):
        for i in map(names.index, piece.names):
            series[i] = own if own.key == series[i].key else series[i]
    same = (own for own, _ in periods if own.key == known.finest.key)
    return _sample(pieces, periods, names, Frequencies(next(same, known.finest), series))


def read_further(data: Any, sample: Sample, known: Frequencies) -> tuple[Floats, int]:
    """Further values of some of a sample's series as a table, and the number of its first row."""
    names = sample.endog_names
    if isinstance(data, np.ndarray) and data.shape[1:] == (len(names),):
        _check_period_ends(table := numbers(data, "data"), sample.stop_row, names, known)
        return table, sample.stop_row
    pieces = pieces_of(data)
    if unknown := [name for piece in pieces for name in piece.names if name not in names]:
        raise ValueError(f"The model has no series {unknown[0]!r}. Give some of {names}.")
    return _laid_out(pieces, _known_periods(pieces, names, known), names, known)


def merged(
    data: Any, sample: Sample, known: Frequencies, params: Floats
) -> tuple[Sample, Floats, int]:
    """A sample's table with further values, and the first row that those change.

    After `extend`, the sample that is returned reaches back as far as the values need.
    """
    new, first = read_further(data, sample, known)
    (rows, columns), stop = np.nonzero(~np.isnan(new)), max(first + len(new), sample.stop_row)
    values, rows = new[rows, columns], rows + first
    start = int(rows.min(initial=sample.stop_row))
    sample = sample.reaching_back(max(start, 0), params)
    if start < sample.first_row:
        raise ValueError(
            f"The new values start before the sample's first period, {sample.index[0]}. Give later "
            "ones only, or give all the data to apply()."
        )
    table = np.full((stop - sample.first_row, new.shape[1]), np.nan)
    table[: len(sample)], rows = sample.data.endog, rows - sample.first_row
    if (taken := ~np.isnan(table[rows, columns])).any():
        raise ValueError(
            f"{sample.endog_names[columns[taken][0]]!r} already has a value for the period that "
            f"ends with {sample.index[rows[taken][0]]}. Give only later periods and those that "
            "were missing, or give revised data to apply()."
        )
    if not len(values) and len(table) == len(sample):
        raise ValueError("The new data have no values and no later periods. Give some.")
    table[rows, columns] = values
    return sample, table, start - sample.first_row


def check_series(sample: Sample, frequencies: Frequencies) -> None:
    """Refuse series from which no parameters can be estimated."""
    names, spans, finest = sample.endog_names, [], frequencies.finest
    for name, column, own in zip(names, sample.data.endog.T, frequencies.series, strict=True):
        rows = np.flatnonzero(~np.isnan(column))
        if len(rows) < 2:
            raise ValueError(
                f"The series {name!r} has {'one value' if len(rows) else 'no values'}, so its "
                "variance cannot be estimated. Drop it, or give more data."
            )
        if not np.ptp(column[rows]):
            raise ValueError(
                f"The series {name!r} is constant: every value equals {column[rows[0]]:g}, so its "
                "variance cannot be estimated. Drop it."
            )
        first, last = rows[[0, -1]] + sample.first_row
        spans.append((int(own.rows(own.numbers(first, finest), finest)), last))
    firsts, lasts = np.array(spans).T
    count, groups = connected_components((firsts[:, None] <= lasts) & (lasts[:, None] >= firsts))
    if count > 1:
        early = groups == groups[firsts.argmin()]
        i, j = np.where(early, lasts, -1).argmax(), np.where(early, np.inf, firsts).argmin()
        end, start = finest.grid.take(np.array([lasts[i], firsts[j]]))
        raise ValueError(
            f"The series {names[i]!r} and {names[j]!r} never overlap: one ends with {end}, the "
            f"other starts with {start}, and no third links them. So the data do not show how they "
            "move together. Check the dates, or model them apart."
        )
