"""The rows that a model stands on, as a value that never changes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._errors import MAX_ROWS, DataWarning, check_size, warn
from ..._typing import Floats, Ints
from ...intervals import Layout, admitting, dated, placed, regular_rows
from ...kalman import Carry
from ._exog import coded, held, warn_of_range
from ._reading import (
    as_table,
    column_names,
    counts_from_zero,
    describe_row,
    finer_note,
    given_names,
    index_of,
    numbers,
    on_first_rows,
    on_new_rows,
    one_row,
    own_columns,
    rows_by_label,
)

# From the labels of new rows, if they have any, and their number: the grid that holds them, and
# the place of each, counted from the first row after the sample.
Place = Callable[[pd.Index | None, int], tuple[Any, Ints]]
_LARGEST_BLOCK = 2**14


@dataclass(frozen=True)
class RowData:
    """All that a model is given row by row.

    `inputs` holds `exog` and the like by keyword, each (rows, columns), NaN where not given.
    """

    endog: Floats
    inputs: dict[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.endog)

    def __getitem__(self, rows: slice) -> "RowData":
        return RowData(self.endog[rows], {name: x[rows] for name, x in self.inputs.items()})

    def then(self, later: "RowData") -> "RowData":
        inputs = {name: np.vstack([x, later.inputs[name]]) for name, x in self.inputs.items()}
        return RowData(np.vstack([self.endog, later.endog]), inputs)

    def hidden(self, start: int = 0) -> "RowData":
        """The same, with the observations from row `start` on missing."""
        endog = self.endog.copy()
        endog[start:] = np.nan
        return RowData(endog, self.inputs)


class Past(NamedTuple):
    """What rows need to know of the rows before them.

    Attributes
    ----------
    end
        Where the earlier rows' state space stood after the last of them.
    carry, state_names
        The filter's state there, and the names of its elements. Without it, the rows are not
        given the earlier data.
    likelihood
        What a likelihood with a memory of its own carries, such as the recent volatility.
    """

    end: Any
    carry: Carry | None = None
    state_names: Sequence[str] = ()
    likelihood: Any = None


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows `first_row` to `stop_row` of an endless grid, with their labels and names.

    Attributes
    ----------
    data
    grid
        The labels of rows 0, 1, 2 ...
    endog_names, exog_names
    labelled
        Whether the caller gave labels, and so gets them back.
    defaults
        The value of an input in new rows for which the caller gives none.
    formula
        What makes the regressors of a table of variables.
    settled, settled_on
        What the model's first sample settled for all later ones, and the number of its rows; see
        `Model.settle`.
    first_row, past
        Where the rows go on from earlier ones.
    history, pasts
        After `extend`, those earlier rows in blocks, each with the parameters at which it was
        filtered, and the `past` of each block.
    effects
        The regressors that have an `Effect`, and for each whether it holds events by name.
    """

    data: RowData
    grid: Any
    endog_names: list[str]
    exog_names: list[str]
    labelled: bool
    defaults: Mapping[str, float] = field(default_factory=dict)
    formula: Any = None
    settled: Any = None
    settled_on: int = 0
    first_row: int = 0
    past: Past | None = None
    history: tuple[tuple[RowData, Floats], ...] = ()
    pasts: tuple[Past | None, ...] = ()
    effects: Mapping[str, bool] = field(default_factory=dict)

    @property
    def moves(self) -> Ints:
        """For a block that moves before each row: all of them, but the very first of a series."""
        return np.arange(0 if self.past else 1, len(self))

    @classmethod
    def read(
        cls,
        endog: Any,
        exog: Any = None,
        *,
        grid: tuple[Any, Ints] | None = None,
        defaults: Mapping[str, float] | None = None,
        **inputs: Any,
    ) -> "Sample":
        """The sample of a constructor's arguments. Inputs that are None are left out.

        `grid` is the grid with the row of each value; by default, the regular one of the index.
        """
        values, index = numbers(endog, "endog"), index_of(endog)
        rows, positions = grid or regular_rows(index, len(values))

        def labels() -> pd.Index | None:
            return None if rows.positional else rows.labels(0, int(positions.max()) + 1)

        arrays = {
            name: on_first_rows(given, name, index, positions, labels)
            for name, given in {"exog": exog, **inputs}.items()
            if given is not None
        }
        sample = cls(
            RowData(placed(values, positions), arrays),
            rows,
            column_names(endog, values.shape[1], "y"),
            [] if exog is None else column_names(exog, arrays["exog"].shape[1], "x"),
            index is not None,
            defaults or {},
            settled_on=int(positions.max()) + 1,
        )
        _check_inputs(sample.data, lambda: sample.index)
        return sample

    def __len__(self) -> int:
        return len(self.data)

    @property
    def stop_row(self) -> int:
        return self.first_row + len(self)

    @property
    def carried(self) -> bool:
        """Whether the rows are given the data of earlier ones."""
        return self.past is not None and self.past.carry is not None

    @cached_property
    def k_observed(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.data.endog)))

    # Labels

    @cached_property
    def index(self) -> pd.Index:
        return self.labels(0, len(self)) if self.labelled else pd.RangeIndex(len(self))

    def labels(self, start: int, stop: int) -> pd.Index:
        """Those of rows inside the sample or beyond it."""
        return self.grid.labels(self.first_row + start, self.first_row + stop)

    def locate(self, key: Any, side: str = "first") -> int:
        """The row of a label. An integer is a position, from the end if it is negative."""
        if isinstance(key, int | np.integer):
            row = int(key) + len(self) * bool(key < 0)
        else:
            row = self.grid.locate(key, side) - self.first_row
        if row < 0:
            raise KeyError(
                f"{key!r} lies before the first observation, {self.index[0]}. Give a later one."
            )
        return row

    def frame(self, values: Floats, index: pd.Index | None = None) -> Any:
        """Values (rows, k_endog) in the shape of endog, and labelled if that was."""
        one = values.shape[1] == 1
        if not self.labelled:
            return values[:, 0] if one else values
        index = self.index if index is None else index
        if one:
            return pd.Series(values[:, 0], index, name=self.endog_names[0], copy=False)
        return pd.DataFrame(values, index, self.endog_names, copy=False)

    # Other samples

    def with_rows(self, data: RowData, **changes: Any) -> "Sample":
        """Other rows from the same first row."""
        return replace(self, data=data, **changes)

    def next(self, data: RowData, past: Past, **changes: Any) -> "Sample":
        """Rows that follow these."""
        return replace(self, data=data, first_row=self.stop_row, past=past, **changes)

    def is_like(self, other: "Sample") -> bool:
        """Whether two blank samples of one model give the same state space and regressors."""
        ends = [sample.past and sample.past.end for sample in (self, other)]
        places = [(s.first_row, len(s), s.past is None, s.carried) for s in (self, other)]
        return (
            places[0] == places[1]
            and ends[0] is ends[1]
            and self.grid is other.grid
            and all(
                np.array_equal(x, other.data.inputs[name], equal_nan=True)
                for name, x in self.data.inputs.items()
            )
        )

    def remembered(self, params: Floats) -> dict[str, Any]:
        """`history` and `pasts` for the next rows.

        Blocks of like size merge, so that a row costs only its values.
        """
        history, data = self.history, self.data
        while history and len(history[-1][0]) <= len(data) < _LARGEST_BLOCK:
            if not np.array_equal(history[-1][1], params):
                break
            history, data = history[:-1], history[-1][0].then(data)
        pasts = (*self.pasts, self.past)[: len(history) + 1]
        return {"history": (*history, (data, params)), "pasts": pasts}

    def reaching_back(self, row: int, params: Floats) -> "Sample":
        """These rows after the blocks of `history` from that of `row`, if filtered at `params`."""
        sample = self
        if sum(len(data) for data, _ in self.history) != self.first_row:
            return sample
        while sample.first_row > row and np.array_equal(sample.history[-1][1], params):
            earlier = sample.history[-1][0]
            sample = sample.with_rows(
                earlier.then(sample.data),
                first_row=sample.first_row - len(earlier),
                past=sample.pasts[-1],
                history=sample.history[:-1],
                pasts=sample.pasts[:-1],
            )
        return sample

    # New rows

    def place(self, index: pd.Index | None, count: int, extending: bool) -> tuple[Any, Ints]:
        """Where new rows lie on a regular grid: at their labels, or else next in line."""
        grid = self.grid
        if index is not None and grid.positional:
            index = index if index.dtype.kind in "iu" and index[0] > 0 else None
        if index is None or not self.labelled:
            return grid, np.arange(count)
        if isinstance(grid, Layout):
            grid, changed = grid.continued(index, self.stop_row)
            if changed is not None and (extending or self.first_row):
                raise ValueError(
                    f"{changed:%Y-%m-%d} was not foreseen as a holiday or as a trading day, and "
                    "that changes the weights of past observations. Use append() on the whole "
                    "sample, which rebuilds the graph, or give the Clock a calendar, as in "
                    "calendar='XNYS'."
                )
        else:
            grid = admitting(grid, index, self.stop_row)
        return grid, grid.positions_after(index, self.stop_row)

    def read_later(
        self, endog: Any, inputs: Mapping[str, Any], place: Place
    ) -> tuple[RowData, Any]:
        """Observations that follow the sample, with any rows between missing, and their grid."""
        names = self.endog_names
        table = as_table(endog, names)
        if len(names) > 1 and np.ndim(table) == 1:
            table = one_row(table)
        index = index_of(table)
        if table is not endog and index is not None and isinstance(index, pd.RangeIndex):
            index = None  # A dict or a Series of one row, without a label.
        if len(given_names(table) or names) == len(names):
            table = own_columns(table, names, "endog")
        values = numbers(table, "endog")
        if values.shape[1] != len(names):
            raise ValueError(
                f"The new observations have {values.shape[1]} columns; the model has {len(names)}. "
                "Give values like the sample's. Trades must first become observations, by "
                "from_ticks."
            )
        grid, positions = place(index, len(values))
        values = placed(values, positions)

        def labels() -> pd.Index:
            if index is not None and len(index) == len(values) and not self._has_own_labels:
                return index
            return grid.labels(self.stop_row, self.stop_row + len(values))

        data = RowData(values, self._later_inputs(inputs, positions, labels))
        _check_inputs(data, labels)
        return data, grid

    def check_given(self, later: RowData) -> None:
        """Refuse a caller's NaN in the rows after the sample, for a regressor with an `Effect`."""
        for i, name in enumerate(self.exog_names if self.effects else ()):
            missing = np.isnan(later.inputs["exog"][:, i])
            if name in self.effects and missing.any():
                row = len(self) + int(missing.argmax())
                raise ValueError(
                    f"The regressor {name!r} is missing at {self.labels(row, row + 1)[0]}, which "
                    "is to be forecast. Fill in that value, or ask for fewer steps."
                )

    def blank_rows(self, count: int, inputs: Mapping[str, Any]) -> RowData:
        """`count` missing rows after the sample."""
        check_size("The horizon", count, MAX_ROWS, "time steps", "Ask for fewer steps.")
        later = self._later_inputs(
            inputs, np.arange(count), lambda: self.labels(len(self), len(self) + count)
        )
        return RowData(np.full((count, len(self.endog_names)), np.nan), later)

    def enough_of(self, name: str, value: Any, count: int) -> Any:
        """The next `count` rows of an input that may have more, and may start with the sample."""
        if name == "exog":
            value = self.regressors_in(value)
        if not np.ndim(value) or name not in self.data.inputs or count < 1:
            return value
        index, own = index_of(value), self.data.inputs[name]
        labelled = index is not None and not counts_from_zero(index)
        if labelled and rows_by_label(index, self.labels(0, 1), name) is not None:
            return value
        values = numbers(value, name)
        whole = len(values) > count and np.array_equal(values[: len(own)], own, equal_nan=True)
        return values[len(own) * (whole and len(values) >= len(own) + count) :][:count]

    def regressors_in(self, exog: Any, *, renamed: bool = False) -> Any:
        """From the caller's table of variables, the model's regressors in its order.

        With `renamed`, other names are no cause for a warning.
        """
        if exog is None or not (names := self.exog_names):
            return exog
        table = as_table(exog, names if self.formula is None else [])
        given = given_names(table)
        if self.formula is not None and given is not None and not {*names} <= {*given}:
            table = self.formula.regressors(table if np.ndim(table) == 2 else table.to_frame())
        elif renamed:
            return exog
        events = [name for name, is_text in self.effects.items() if is_text]
        return coded(own_columns(table, names, "exog"), events, names)

    def check_keywords(self, inputs: Mapping[str, Any]) -> None:
        """Refuse keywords that are not among the model's inputs. None stands for none."""
        for name, value in inputs.items():
            if name in self.data.inputs:
                continue
            if name not in ("exog", "loadings", "spans", "times"):
                hint = " Give the level to conf_int or summary_frame." * (name == "alpha")
                raise TypeError(f"There is no option {name!r}. Leave it out.{hint}")
            if value is not None:
                raise TypeError(
                    f"{name} was given for new observations, but the model was built without it. "
                    "Leave it out."
                )

    def check_unused(self, inputs: Mapping[str, Any], rows: range) -> None:
        """These rows lie inside the sample and keep its inputs, so warn of any that differ."""
        self.check_keywords(inputs)
        for name, value in inputs.items():
            if value is None:
                continue
            own = self.data.inputs[name]
            value = self.regressors_in(value) if name == "exog" else value
            values, index = numbers(value, name), index_of(value)
            wanted = own[rows.start : rows.stop]
            offers = [values, values[rows.start : rows.stop], np.resize(values, wanted.shape)]
            comparable = values.shape[1] == own.shape[1]
            if comparable and index is not None and not counts_from_zero(index):
                at = rows_by_label(index, self.index[rows.start : rows.stop], name)
                # Values of other rows say nothing against these.
                offers += [] if at is None else [np.where(at[:, None] < 0, wanted, values[at])]
            if not any(np.array_equal(x, wanted, equal_nan=True) for x in offers):
                warn(
                    f"{name} is for periods beyond the sample, and these lie inside it, where the "
                    f"sample's own {name} is used. For other values there, use apply().",
                    DataWarning,
                )

    @property
    def _has_own_labels(self) -> bool:
        return self.labelled and not self.grid.positional

    def _later_inputs(
        self, given: Mapping[str, Any], positions: Ints, labels: Callable[[], pd.Index]
    ) -> dict[str, Floats]:
        """The caller's inputs for the new rows, as the model has them."""
        self.check_keywords(given)
        inputs = {}
        for name, own in self.data.inputs.items():
            value, width = given.get(name), own.shape[1]
            if value is None and (value := self.defaults.get(name)) is None:
                raise ValueError(
                    f"The model has {name}, so it needs {name} for the {len(positions)} new rows "
                    f"too. Pass {name}= with shape ({len(positions)}, {width})."
                )
            value = self.regressors_in(value) if name == "exog" else value
            has_effects = name == "exog" and self.effects
            if has_effects and index_of(value) is not None:
                value = held(value, labels(), own)
            index = index_of(value)
            wanted = pd.RangeIndex(positions.max() + 1) if index is None else labels()
            inputs[name] = on_new_rows(value, name, width, positions, wanted, self._has_own_labels)
            if dated(index) is not None and self._has_own_labels:
                steps = self.labels(max(len(self) - 9, 0), len(self))
                if note := finer_note(index, steps, name):
                    warn(f"{note} Only those at the observations' labels are used.", DataWarning)
            for i, column in enumerate(self.exog_names if has_effects else ()):
                if self.effects.get(column) is False:
                    blocks = [self.data, *(data for data, _ in self.history)]
                    seen = (block.inputs[name][:, i] for block in blocks)
                    warn_of_range(column, inputs[name][:, i], seen, labels)
        return inputs


def _check_inputs(data: RowData, labels: Callable[[], pd.Index]) -> None:
    for name, values in data.inputs.items():
        unknown = np.isnan(values).any(axis=1) & ~np.isnan(data.endog).all(axis=1)
        if unknown.any():
            raise ValueError(
                f"{name} is NaN in {describe_row(int(unknown.argmax()), labels())}, where endog "
                "is observed. Fill that value, or make endog missing there too."
            )
