"""Time: clocks, scales, the graph of intervals and time averages."""

from ._average import time_average
from ._clock import Clock
from ._cycles import RowDates, Season, dates_of_rows, rows_a_node, seasons_of
from ._doubts import doubt_closed_times
from ._find_grid import regular_rows, usable_labels
from ._graph import Graph
from ._grids import (
    BusinessRows,
    DurationRows,
    ElapsedRows,
    IntegerRows,
    MonthRows,
    NoSuchRow,
    OffsetRows,
    PeriodRows,
    RowIndex,
    SplitMonthRows,
    WallRows,
)
from ._irregular import IrregularRows, read_times
from ._layout import Layout, checked_scales, unit_for
from ._matching import (
    as_floats,
    as_pandas,
    dated,
    only_one_in,
    placed,
    rows_by_date,
    wall_days,
    wall_starts,
)
from ._moved import MovedRows, admitting, without_jitter
from ._offsets import inferred_offset, offset_from_spec, offset_spec
from ._scale import Profile, Scale
from ._stamps import (
    DAY,
    DAY_NAMES,
    WEEKDAYS,
    Span,
    as_times,
    first_of_month,
    in_zone,
    instants,
    month_of,
    parse_step,
    week_text,
    weekday,
    zone_name,
)
from ._stated import takes_dates
from ._sums import Intervals, scale_of
from ._ticks import rows_from_ticks
from ._timed import TimedRows
from ._timeline import TradingTime, WallTime, candidate_days, from_midnight, inside_hours

__all__: list[str] = []
