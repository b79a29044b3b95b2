"""Rows at any times: numbers, dates or durations, in order, with ties allowed."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Floats, Ints
from ._doubts import doubt_written_dates
from ._grids import RowIndex
from ._offsets import inferred_offset, offset_spec
from ._stamps import DAY, as_times, in_zone, instants, stamps, tick_unit


def read_times(times: Any, what: str = "times") -> pd.Index:
    """One time or several as an index of finite numbers, timestamps or durations."""
    if isinstance(times, pd.MultiIndex):
        times = as_times(times)
    if np.ndim(times) == 2 and np.shape(times)[1] == 1:
        times = times.iloc[:, 0] if isinstance(times, pd.DataFrame) else np.ravel(times)
    if np.ndim(times) > 1 or not np.size(times):
        raise ValueError(f"{what} has shape {np.shape(times)}. Give one time or a vector of them.")
    index = as_times(pd.Index(times if np.ndim(times) else np.reshape(times, 1)).infer_objects())
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    kind = index.dtype.kind
    if kind not in "iufmM":
        raise ValueError(
            f"{what} holds {index[0]!r}, where numbers, dates or durations are expected. Pass "
            "those as times=; pandas.to_datetime reads dates from text."
        )
    bad = index.isna() if kind != "f" else ~np.isfinite(index.to_numpy(float, na_value=np.nan))
    if bad.any():
        raise ValueError(
            f"{what} is {index[bad.argmax()]} at position {bad.argmax()}. Correct that time, or "
            "drop its row."
        )
    return index if kind in "mM" else index.astype(float if kind == "f" else np.int64)


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class IrregularRows(RowIndex):
    """Rows `first`, ``first + 1`` ... at the sorted `codes`.

    Attributes
    ----------
    codes
        The times themselves if they are numbers; otherwise ticks of `unit`.
    step
        If the times are evenly spaced, the difference of the codes or a calendar frequency. The
        rows then go on without end; otherwise they stop.
    """

    codes: Any
    first: int = 0
    step: float | str | None = None
    unit: str | None = None
    shown: str | None = None
    dated: bool = False
    tz: Any = None
    positional: bool = False
    name: Any = None
    regular = False

    @classmethod
    def at(cls, times: pd.Index, positional: bool = False) -> IrregularRows:
        """The rows at these sorted times, which `read_times` has read."""
        kind: dict[str, Any] = {"name": times.name, "positional": positional}
        if times.dtype.kind in "mM":
            kind.update(unit=tick_unit(times), shown=times.unit, tz=getattr(times, "tz", None))
        elif times.dtype.kind == "i":
            doubt_written_dates(times)
        rows = cls(codes=None, dated=times.dtype.kind == "M", **kind)
        codes = np.array(rows.encode(times))
        step = 1 if positional else _calendar_step(times) or _even_step(codes)
        return dataclasses.replace(rows, codes=codes, step=step)

    @property
    def limit(self) -> int | None:  # type: ignore[override]
        return self.first + len(self.codes) if self.step is None else None

    def encode(self, times: pd.Index) -> Any:
        """The codes of times that `read_times` has read."""
        given, own = times.dtype.kind, "M" if self.dated else "m" if self.unit else "iuf"
        if given not in own:
            words = {"M": "dates", "m": "durations"}
            raise ValueError(
                f"The model's times are {words.get(own, 'numbers')}, and {times[0]!r} is not. "
                "Give times of the same kind."
            )
        if self.unit is None:
            return times.to_numpy()
        return instants(in_zone(times, self.tz) if self.dated else times, self.unit)

    def decode(self, codes: Any) -> pd.Index:
        if self.unit is None:
            return pd.Index(codes, name=self.name)
        if self.dated:
            return stamps(codes, self.unit, self.tz, self.shown).rename(self.name)
        return pd.TimedeltaIndex(codes.view(f"m8[{self.unit}]"), name=self.name)

    def length(self, differences: Any) -> Floats:
        """Differences of codes in the unit of time, which for dates and durations is a day."""
        return differences / (1.0 if self.unit is None else float(DAY[self.unit]))

    def between(self, start: int, stop: int) -> Any:
        """The codes of rows `start` to `stop`."""
        codes, more = self.codes, stop - self.first - len(self.codes)
        if more > 0:
            if self.step is None:
                raise ValueError(
                    "The times are not evenly spaced, so those of later observations are not "
                    "known. Pass them as times=."
                )
            if isinstance(self.step, str):
                dates = pd.date_range(self.decode(codes[-1:])[0], periods=more + 1, freq=self.step)
                later = self.encode(dates[1:])
            else:
                later = codes[-1] + self.step * np.arange(1, more + 1, dtype=np.int64)
            codes = np.concatenate([codes, later])
        return codes[start - self.first : stop - self.first]

    def labels(self, start: int, stop: int) -> pd.Index:
        return self.decode(self.between(start, stop))

    def take(self, rows: Ints) -> pd.Index:
        return self.labels(self.first, int(rows.max()) + 1)[rows - self.first]

    def locate(self, key: Any, side: str = "first") -> int:
        """The first or last row at a time, or within a period such as ``"1999-12"``."""
        if np.ndim(key):
            raise TypeError("start and end are one time each. For a list, use interpolate(times).")
        try:
            time = float(key) if isinstance(key, str) and self.unit is None else key
            ends = self.encode(self._extent(key) if self.dated else read_times([time, time]))
        except (TypeError, ValueError) as error:
            example = self.decode(self.codes[:1])[0]
            raise KeyError(f"{key!r} is not a time like {example}. {error}") from None
        codes = self.codes
        while self.step is not None and codes[-1] < ends[1] and len(codes) < 10**7:
            codes = self.between(self.first, self.first + 2 * len(codes))
        low, high = np.searchsorted(codes, ends[0]), np.searchsorted(codes, ends[1], "right")
        if low == high:
            raise KeyError(
                f"No observation lies at {key!r}. For any other time, use interpolate(times) or "
                "get_forecast(times=...)."
            )
        return self.first + int(low if side == "first" else high - 1)

    def continued(self, start: int, stop: int, codes: Any) -> IrregularRows:
        """Rows `start` to `stop` of these, followed by rows at the sorted `codes`."""
        kept, step = self.between(start, stop), self.step
        if step is not None:
            expected = self.between(stop, stop + len(codes))
            slack = 1e-6 * float(step) if expected.dtype.kind == "f" else 0
            step = step if np.abs(expected - codes).max() <= slack else None
        return dataclasses.replace(self, codes=np.append(kept, codes), first=start, step=step)


def _calendar_step(times: pd.Index) -> str | None:
    if not isinstance(times, pd.DatetimeIndex):
        return None
    offset = times.freq or inferred_offset(times)
    # A name does not hold a custom calendar's holidays.
    name = offset and offset_spec(offset)
    return name if isinstance(name, str) else None


def _even_step(codes: Any) -> float | None:
    gaps = np.diff(codes)
    if not len(gaps) or not gaps.min() > 0:
        return None
    if codes.dtype.kind != "f":
        return int(gaps[0]) if gaps.min() == gaps.max() else None
    return float(gaps.mean()) if np.ptp(gaps) <= 1e-6 * gaps.min() else None
