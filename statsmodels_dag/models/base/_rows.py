"""The bottom layer of every model: its rows, their labels, and the same model on other rows."""

import copy
from collections.abc import Mapping
from functools import cache, cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from statsmodels.tsa.base.tsa_model import TimeSeriesModel

from ..._errors import MAX_ROWS, check_size
from ..._typing import Floats, Ints
from ...intervals import admitting, regular_rows
from ...kalman import Carry
from ._data import History, RowData, column_names, index_of, numbers, read_rows
from ._inputs import NewInputs
from ._refusals import Refusals

Self = TypeVar("Self", bound="RowModel")


class RowModel(NewInputs, Refusals):
    """A model on rows ``_first_row`` to ``_first_row + nobs`` of an endless grid `_grid`.

    Forecasts, simulations, `append` and `extend` all use shallow copies of the model on other
    rows of that grid. So a subclass keeps its specification in plain attributes, set before it
    calls this constructor, and derives whatever depends on the rows in `_prepare` or in a
    ``cached_property``, which a copy forgets.

    Parameters
    ----------
    endog, exog
    grid : (Rows, positions), optional
        By default the regular grid that holds the index of `endog`.
    **inputs
        Further values given row by row, such as loadings. They lie in ``self._data.inputs``.
    """

    _multivariate = False
    # After `extend`, the rows before these. Only `save` reads them.
    _history: History = ()

    def __init__(
        self, endog: Any, exog: Any = None, *, grid: tuple[Any, Ints] | None = None, **inputs: Any
    ) -> None:
        data = read_rows(endog, {"exog": exog, **inputs})
        self.k_endog = data.endog.shape[1]
        if self.k_endog > 1 and not self._multivariate:
            raise ValueError(
                f"endog has {self.k_endog} columns, and {type(self).__name__} takes one series. "
                "Select a column."
            )
        self.k_exog = data.inputs["exog"].shape[1] if exog is not None else 0
        self._endog_names = column_names(endog, self.k_endog, "y")
        self._exog_names = column_names(exog, self.k_exog, "x") if self.k_exog else []
        self._labelled = index_of(endog) is not None
        self._grid: Any
        self._grid, positions = grid or regular_rows(index_of(endog), len(data))
        self._first_row = 0
        # For rows that go on from earlier ones: what `_boundary` said there, and the filter's
        # state with the names of its elements.
        self._before: Any = None
        self._carried: tuple[Carry, list[str]] | None = None
        self._attach(data.spread(positions))

    def _prepare(self) -> None:
        """Derive what depends on the rows, and set `k_states`."""
        raise NotImplementedError

    def _boundary(self) -> Any:
        """What `_prepare` needs to know, as `_before`, in a model whose rows follow these."""
        return True

    def _attach(self, data: RowData) -> None:
        self._data, self.nobs = data, len(data)
        endog, exog = data.endog[:, 0] if self.k_endog == 1 else data.endog, data.inputs.get("exog")
        if self._labelled:
            index = self._labels(0, self.nobs)
            endog = self._frame(endog, index)
            if exog is not None:
                exog = pd.DataFrame(exog, index, self._exog_names, copy=False)
        # MLEModel's constructor would build the stock matrices, which most uses never need.
        TimeSeriesModel.__init__(self, endog, exog, hasconst=False)
        self.endog, self.exog = data.endog, data.inputs.get("exog")
        self._init_kwargs: dict[str, Any] = {}
        self._fixed_params: Any = None
        self._fixed_params_index: Any = None
        self._has_fixed_params, self._params_index, self._free_params_index = False, None, None
        self._prepare()

    def _handle_data(self, endog: Any, exog: Any, *args: Any, **kwargs: Any) -> Any:
        # statsmodels refuses NaN in exog, which is harmless where endog is missing.
        data = super()._handle_data(endog, None, *args, **kwargs)
        if exog is not None:
            data.orig_exog, data.exog, data.xnames = exog, np.asarray(exog), self._exog_names
        return data

    def _init_dates(self, dates: Any = None, freq: Any = None) -> None:
        index = self.data.row_labels
        self._index = pd.RangeIndex(self.nobs) if index is None else index
        self._index_none = self._index_generated = index is None
        self._index_dates = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
        self._index_freq = getattr(index, "freq", None)
        self._index_int64 = self._index_inferred_freq = False
        self.data.dates = index if self._index_dates else None
        self.data.freq = getattr(index, "freqstr", None)

    def _labels(self, start: int, stop: int) -> pd.Index:
        return self._grid.labels(self._first_row + start, self._first_row + stop)

    def _frame(self, values: Floats, index: pd.Index) -> Any:
        """Values of the series, (rows,) or (rows, k_endog), labelled if the input was."""
        if not self._labelled:
            return values
        if values.ndim == 1:
            return pd.Series(values, index, name=self._endog_names[0], copy=False)
        return pd.DataFrame(values, index, self._endog_names, copy=False)

    def _locate(self, key: Any, side: str = "first") -> int:
        """The row of a label. An integer is a position, from the end if it is negative."""
        if isinstance(key, int | np.integer):
            row = int(key) + self.nobs * bool(key < 0)
        else:
            row = self._grid.locate(key, side) - self._first_row
        if row < 0:
            raise KeyError(
                f"{key!r} lies before the first row, {self._index[0]}. Give a later one."
            )
        return row

    def _on_rows(
        self: Self, data: RowData, *, after: "RowModel | None" = None, **changes: Any
    ) -> Self:
        """This model on other data: from the same first row, or from the end of `after`."""
        model = copy.copy(self)
        for cls in type(self).__mro__:
            for name in cached_names(cls):
                model.__dict__.pop(name, None)
        model.__dict__.update(changes)
        if after is not None:
            model._first_row, model._before = after._first_row + after.nobs, after._boundary()
            model._carried = None
        model._attach(data)
        return model

    @cached_property
    def _k_observed(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.endog)))

    def prepare_data(self) -> tuple[Floats, Floats | None]:
        """Copies of `endog` and `exog`, with holes in the index as missing rows."""
        return self.endog.copy(), None if self.exog is None else self.exog.copy()

    def _blank_rows(self, count: int, inputs: Mapping[str, Any]) -> RowData:
        """`count` missing rows after the sample."""
        check_size("The horizon", count, MAX_ROWS, "rows", "Ask for fewer steps.")
        return RowData(np.full((count, self.k_endog), np.nan), self._inputs_for(count, inputs))

    def _regrid(self, index: pd.Index, extending: bool) -> Any:
        """The grid once rows with these labels have arrived."""
        return admitting(self._grid, index, self._first_row + self.nobs)

    def _new_rows(
        self, endog: Any, inputs: Mapping[str, Any], extending: bool
    ) -> tuple[RowData, Any]:
        """Observations that follow the sample, with any rows between missing, and their grid."""
        index = None if self._grid.positional and not _continues(endog) else index_of(endog)
        index = index if self._labelled else None
        if self.k_endog > 1 and np.ndim(endog) == 1:
            endog, index = np.asarray(endog)[None], None
        if isinstance(endog, pd.DataFrame) and {*self._endog_names} == {*map(str, endog)}:
            endog = endog.rename(columns=str)[self._endog_names]
        count = len(numbers(endog, "endog"))
        data = read_rows(endog, self._inputs_for(count, inputs, index_of(endog)))
        if data.endog.shape[1] != self.k_endog:
            raise ValueError(
                f"The new rows have {data.endog.shape[1]} columns; the model has {self.k_endog}. "
                "Give values like the sample's. Trades must first become rows, by from_ticks."
            )
        if index is None:
            return data, self._grid
        grid = self._regrid(index, extending)
        positions = grid.positions(index) - self._first_row - self.nobs
        if positions.min() < 0:
            raise ValueError(
                f"The new row {index[positions.argmin()]} is not after the last row, "
                f"{self._index[-1]}. Give later rows only, or use apply() for revised data."
            )
        return data.spread(positions), grid

    def _span(self: Self, start: int, stop: int, inputs: Mapping[str, Any]) -> Self:
        """The model on rows start to stop, all missing. Rows beyond the sample need `inputs`."""
        data = self._data[start:stop].hidden()
        if stop > self.nobs:
            data = data.then(self._blank_rows(stop - self.nobs, inputs))
        if start == 0:
            return self._on_rows(data)
        head = self if start == self.nobs else self._on_rows(self._data[:start])
        return self._on_rows(data, after=head)


def _continues(endog: Any) -> bool:
    """Whether new rows carry row numbers of their own."""
    index = index_of(endog)
    return index is not None and index.dtype.kind in "iu" and index[0] > 0


@cache
def cached_names(cls: type) -> list[str]:
    return [name for name, value in vars(cls).items() if isinstance(value, cached_property)]
