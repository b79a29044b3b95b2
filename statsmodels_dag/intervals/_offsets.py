"""pandas' frequencies: those that labels show, and their form in a saved file."""

from __future__ import annotations

import contextlib
import datetime
import re
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from ._stamps import DAY_NAMES, week_text


def inferred_offset(ordered: pd.DatetimeIndex) -> Any:
    """The frequency that pandas infers, if it gives back these very labels; otherwise None."""
    # Unlike `infer_freq`, this gives an offset, and no warning, in every version of pandas.
    offset = pd.DatetimeIndex(ordered, freq="infer", copy=True).freq
    if offset is None:
        return None
    if isinstance(offset, pd.offsets.BusinessHour):
        # pandas names business hours without looking at when they start.
        opens = min(ordered.time)
        closes = opens.replace(hour=(max(ordered.hour) + 1) % 24)
        if opens.second or opens.microsecond or opens == closes:
            return None
        offset = pd.offsets.BusinessHour(start=opens, end=closes)
    labels = pd.date_range(ordered[0], periods=len(ordered), freq=offset, unit=ordered.unit)
    return offset if labels.equals(ordered) else None


def offset_spec(offset: Any) -> str | dict[str, Any] | None:
    """The name of a frequency, or its arguments if the name leaves some out, or else None."""
    with contextlib.suppress(ValueError):
        if to_offset(offset.freqstr) == offset:
            return str(offset.freqstr)
    options = {key: value for key, value in offset.kwds.items() if key != "offset"}
    options = _without_defaults(options)
    if (calendar := options.pop("calendar", None)) is not None:
        options["weekmask"] = week_text(calendar.weekmask)
        options["holidays"] = np.datetime_as_string(calendar.holidays).tolist()
    for key, value in options.items():
        if isinstance(value, tuple) and isinstance(value[0], datetime.time):
            options[key] = [time.strftime("%H:%M") for time in value]
    options.update(n=offset.n, normalize=offset.normalize)
    spec = {"offset": type(offset).__name__, "options": options}
    plain = all(isinstance(value, int | float | str | list | None) for value in options.values())
    with contextlib.suppress(ValueError):
        if plain and _identity(offset_from_spec(spec)) == _identity(offset):
            return spec
    return None


def offset_from_spec(spec: str | dict[str, Any]) -> Any:
    """The inverse of `offset_spec`."""
    if isinstance(spec, str):
        # pandas 2 writes this name, and cannot read it.
        if last := re.fullmatch(r"(\d*)LWOM-(\w+)", spec):
            return pd.offsets.LastWeekOfMonth(
                int(last[1] or 1), weekday=DAY_NAMES.index(last[2].title())
            )
        return to_offset(spec)
    kind = getattr(pd.offsets, spec["offset"], None)
    if not (isinstance(kind, type) and issubclass(kind, pd.offsets.BaseOffset)):
        raise ValueError(f"pandas has no frequency {spec['offset']!r}.")
    try:
        return kind(**_without_defaults(spec["options"]))
    except TypeError:
        raise ValueError(
            f"pandas {pd.__version__} has no frequency {spec['offset']} with the arguments "
            f"{spec['options']}. Upgrade pandas."
        ) from None


def _without_defaults(options: dict[str, Any]) -> dict[str, Any]:
    """pandas 3 has given Easter a method, whose default is the only one that pandas 2 knows."""
    return {key: value for key, value in options.items() if (key, str(value)) != ("method", "3")}


def _identity(offset: Any) -> tuple[Any, ...]:
    """What tells frequencies apart. pandas would also compare how a week's days are spelled."""
    spelled = ("weekmask", "holidays", "calendar")
    options = {key: value for key, value in offset.kwds.items() if key not in spelled}
    return type(offset), offset.n, offset.normalize, options
