"""The grid of a model's rows as plain values, for the cases in which its labels do not show it."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import pandas as pd

from .. import intervals
from ..intervals import Clock, Layout, RowIndex, Scale, Span, TimedRows, TradingTime, WallTime

# The keys are part of the formats, and so are the classes' fields. They outlast any new name.
KINDS: dict[str, Any] = {
    "IntegerRows": intervals.IntegerRows,
    "PeriodRows": intervals.PeriodRows,
    "DurationRows": intervals.DurationRows,
    "ElapsedRows": intervals.ElapsedRows,
    "WallRows": intervals.WallRows,
    "BusinessRows": intervals.BusinessRows,
    "MonthRows": intervals.MonthRows,
    "SplitMonthRows": intervals.SplitMonthRows,
    "OffsetRows": intervals.OffsetRows,
    "MovedRows": intervals.MovedRows,
    "TimedRows": TimedRows,
}
_NAMES = {cls: name for name, cls in KINDS.items()}


def grid_spec(grid: Any) -> dict[str, Any] | None:
    """None for rows at given times, which are no more than their labels."""
    rows: Any = grid.rows if isinstance(grid, Layout) else grid
    if type(rows) not in _NAMES:
        return None
    spec = {field.name: getattr(rows, field.name) for field in dataclasses.fields(rows)}
    if isinstance(rows, TimedRows):
        spec.update(timeline=rows.timeline.spec(), span=list(rows.span))
        if not rows.periods:
            del spec["periods"]
    elif "grid" in spec:
        spec["grid"] = grid_spec(spec["grid"])
    return {"kind": _NAMES[type(rows)], **spec}


def portable(spec: Any) -> Any:
    """The same for a file, which knows a time zone and a frequency by their names."""
    if not isinstance(spec, dict):
        return spec
    spec = {key: portable(value) for key, value in spec.items()}
    if "tz" in spec:
        spec["tz"] = intervals.zone_name(spec["tz"])
    if isinstance(freq := spec.get("freq"), pd.offsets.BaseOffset):
        spec["freq"] = intervals.offset_spec(freq)
        if spec["freq"] is None:
            raise ValueError(
                f"The frequency of the index, {freq!r}, cannot be written to a file. Use one of "
                "pandas' own with plain arguments, or use pickle."
            )
    if not isinstance(spec.get("name"), str | int | None):
        spec["name"] = str(spec["name"])
    return spec


def grid_from(spec: dict[str, Any], clock: Clock | None = None) -> RowIndex:
    """The inverse of `grid_spec`, without the scales."""
    fields = {key: value for key, value in spec.items() if key != "kind"}
    if "timeline" in fields:
        line = fields["timeline"]
        timeline = WallTime(**line) if clock is None else TradingTime(**line, clock=clock)
        fields.update(timeline=timeline, span=Span(*fields["span"]))
    elif "grid" in fields:
        fields["grid"] = grid_from(fields["grid"])
    if isinstance(fields.get("freq"), dict) or "LWOM" in str(fields.get("freq")):
        fields["freq"] = intervals.offset_from_spec(fields["freq"])
    return KINDS[spec["kind"]](**fields)


def layout_from(spec: dict[str, Any], scales: Sequence[Scale], clock: Clock | None) -> Layout:
    return Layout(grid_from(spec, clock), intervals.checked_scales(scales, clock), clock)
