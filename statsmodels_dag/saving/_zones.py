"""Zoned labels after 2037, on which the libraries behind pandas 2 and pandas 3 disagree.

pytz, which pandas 2 takes for a zone's name, knows no change of the clocks after that year, and
zoneinfo does. So the instants that one of them has written are other local times to the other.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ..intervals import zone_name

_LAST_KNOWN = pd.Timestamp("2037-12-31", tz="UTC")
# Forecasts this far beyond the sample must get the same labels after loading.
ROWS_AHEAD = 400


def library(tz: Any) -> str:
    return type(tz).__module__.partition(".")[0]


def mapped(value: Any, change: Callable[[Any, Any], Any], key: Any = None) -> Any:
    """A document with ``change(key, item)`` in the place of each item that holds no others."""
    if type(value) is dict and all(isinstance(name, str) for name in value):
        return {key: mapped(item, change, key) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(mapped(item, change) for item in value)
    return change(key, value)


def _zoned(value: Any) -> pd.DatetimeIndex | None:
    index = value.index if isinstance(value, pd.Series | pd.DataFrame) else value
    return index if isinstance(index, pd.DatetimeIndex) and index.tz and len(index) else None


def _late(document: Any) -> pd.DatetimeIndex | None:
    """Zoned labels of the document that come near the end of 2037, or pass it."""
    found: list[Any] = []
    mapped(document, lambda _, item: found.append(_zoned(item)))
    for index in (index for index in found if index is not None):
        first, last = index.min().timestamp(), index.max().timestamp()
        if last + ROWS_AHEAD * (last - first) / max(len(index) - 1, 1) > _LAST_KNOWN.timestamp():
            return index
    return None


def written_by(document: Any) -> dict[str, str]:
    """The entry that names the library of the document's zone, where that matters."""
    index = _late(document)
    name = None if index is None else library(index.tz)
    return {"zone_library": name} if name in ("pytz", "zoneinfo") else {}


def _in_zoneinfo(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return index.tz_convert(ZoneInfo(str(zone_name(index.tz))))


def _local_by_zoneinfo(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return _in_zoneinfo(index).tz_localize(None).tz_localize(index.tz)


def _local_by_pytz(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    wall = index.tz_convert(None) + _LAST_KNOWN.tz_convert(index.tz).utcoffset()
    return index.where(index <= _LAST_KNOWN, wall.tz_localize(index.tz, "NaT", "NaT"))


def _reread(document: Any, reading: Callable[[pd.DatetimeIndex], pd.DatetimeIndex]) -> Any:
    def change(key: Any, item: Any) -> Any:
        if key == "tz" and isinstance(item, str) and reading is _in_zoneinfo:
            return ZoneInfo(item)
        if (index := _zoned(item)) is None:
            return item
        if (labels := reading(index)).hasnans:
            raise ValueError("The local times do not all exist.")
        try:
            labels = pd.DatetimeIndex(labels, freq=index.freq or "infer", name=index.name)
        except ValueError:
            labels = labels.rename(index.name)
        return labels if item is index else item.set_axis(labels)

    return mapped(document, change)


def _untidiness(document: Any) -> tuple[int, bool]:
    index: Any = _late(document)
    hours = np.unique(index.hour)
    return len(hours), bool(hours.any())


def readings(document: Any, writer: str | None) -> Iterator[Any]:
    """The document with its labels as the `writer` may have meant them, the likeliest first.

    Files of the first releases name no library. Their labels keep fewer hours in the right one.
    """
    index = _late(document)
    if index is None or (own := library(index.tz)) == writer or own not in ("pytz", "zoneinfo"):
        yield document
        return
    others = []
    for reading in (_in_zoneinfo, _local_by_zoneinfo) if own == "pytz" else (_local_by_pytz,):
        # The error for a time that does not exist has a class of the library's own.
        with suppress(Exception):
            others.append(_reread(document, reading))
    yield from [*others, document] if writer else sorted([document, *others], key=_untidiness)
