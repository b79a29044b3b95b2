"""statsmodels' keywords `dates`, `freq` and `missing`, which say how to label a model's data."""

import functools
import inspect
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from ._find_grid import check_rows, sorted_labels
from ._matching import as_pandas, dated

_BY_ROW = ("endog", "exog", "loadings", "spans")
# Names that pandas has dropped, and that scripts for statsmodels still have.
_FORMER = {"H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "BH": "bh"}


def takes_dates(constructor: Callable[..., Any]) -> Callable[..., Any]:
    """Let a model's constructor take those keywords. It gets its data with the labels they give."""

    @functools.wraps(constructor)
    def construct(
        *args: Any, dates: Any = None, freq: Any = None, missing: str = "none", **options: Any
    ) -> Any:
        if dates is None and freq is None and missing == "none":
            return constructor(*args, **options)
        call = inspect.signature(constructor).bind(*args, **options)
        given = {name: call.arguments[name] for name in _BY_ROW if name in call.arguments}
        _check_missing(missing, given["endog"])
        if dates is not None or freq is not None:
            call.arguments.update(_labelled(given, dates, freq))
        return constructor(*call.args, **call.kwargs)

    return construct


def _check_missing(missing: str, endog: Any) -> None:
    if missing not in ("none", "drop", "raise"):
        raise ValueError(f"missing is {missing!r}. Choose 'none', 'drop' or 'raise'.")
    if missing == "raise" and np.any(np.asarray(pd.isna(as_pandas(endog)))):
        raise ValueError("endog has NaN, and missing='raise'. Leave that out to allow for them.")


def _labelled(given: dict[str, Any], dates: Any, freq: Any) -> dict[str, Any]:
    """Those of the inputs that have a value for each row of endog, on all rows of `freq`."""
    endog = given["endog"]
    own = endog.index if isinstance(endog, pd.Series | pd.DataFrame) else None
    index = dated(own if dates is None else pd.Index(dates))
    if index is None or len(index) != len(endog):
        raise ValueError(
            "`dates` and `freq` need a date for each observation of endog. Give it a "
            "DatetimeIndex, or give dates=pd.date_range(start, periods=len(endog), freq=freq)."
        )
    whole = index if freq is None else _range_over(index, freq)
    found = {}
    for name, value in given.items():
        if not np.ndim(value) or len(value) != len(index):
            continue
        labels = dated(value.index) if isinstance(value, pd.Series | pd.DataFrame) else None
        if name != "endog" and labels is not None and not labels.equals(dated(own)):
            continue  # The model matches it by its own dates.
        if not isinstance(value := as_pandas(value), pd.Series | pd.DataFrame):
            value = pd.DataFrame(np.ma.asarray(value).reshape(len(index), -1))
            alone = name == "endog" and value.shape[1] == 1
            letter = "y" if name == "endog" else "x"
            value.columns = ["y"] if alone else [f"{letter}{i + 1}" for i in value]
        found[name] = value.set_axis(index).reindex(whole).set_axis(whole)
    return found


def _offsets(freq: Any) -> list[Any]:
    """What `freq` may mean. "M" and its like leave open whether labels are first or last days."""
    names = [freq]
    if isinstance(freq, str) and (parts := re.fullmatch(r"(\d*)([A-Z]+)(-\w+)?", freq)):
        count, unit, anchor = parts.groups("")
        unit = _FORMER.get(unit, unit.replace("A", "Y"))
        ends = ("E", "S") if re.fullmatch("B?[MQY]", unit) else ("",)
        names = [f"{count}{unit}{end}{anchor}" for end in ends]
    with suppress(TypeError, ValueError):
        if isinstance(freq, str) and " " in freq:
            return [pd.offsets.CustomBusinessDay(weekmask=freq)]
        if (offsets := [to_offset(name) for name in names])[0].n > 0:
            return offsets
    raise ValueError(
        f"freq is {freq!r}. Give a frequency of pandas, such as 'h', 'D' or 'MS', or days of the "
        "week, such as 'Mon Wed Fri'."
    )


def _range_over(index: pd.Index, freq: Any) -> pd.Index:
    ordered, offsets = sorted_labels(index), _offsets(freq)
    if isinstance(ordered, pd.PeriodIndex):
        if ordered.freq not in offsets:
            raise ValueError(
                f"freq is {freq!r}, and the labels are periods of {ordered.freqstr!r}. Leave freq "
                "out, or resample the data."
            )
        return pd.period_range(ordered[0], ordered[-1], name=index.name)
    first, last = ordered[[0, -1]]
    for offset in offsets:
        if isinstance(offset, pd.offsets.Tick):
            check_rows((last - first) // pd.Timedelta(offset), ordered)
        whole = pd.date_range(first, last, freq=offset, name=index.name, unit=ordered.unit)
        if (known := ordered.isin(whole)).all():
            return whole
    raise ValueError(
        f"The label {ordered[known.argmin()]} is not on the frequency {freq!r}. Leave freq out to "
        "have it inferred, or resample the data."
    )
