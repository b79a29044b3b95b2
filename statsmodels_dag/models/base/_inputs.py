"""Reading regressors, loadings and the like for rows beyond a model's sample."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataWarning, warn
from ...intervals import dated, rows_by_date, wall_days
from ._data import RowData, column_names, index_of, numbers


def _by_label(value: Any, labels: pd.Index, name: str) -> Any:
    """The rows of a table that have these labels, or the table as it is if it has no such kind."""
    index = value.index
    if (own := dated(index)) is not None and (wanted := dated(labels)) is not None:
        if isinstance(wanted, pd.PeriodIndex) and isinstance(own, pd.DatetimeIndex):
            own = own.tz_localize(None).to_period(wanted.freq)
        rows = rows_by_date(own, wanted, wall_days(wanted), name)
        if (lacking := (rows < 0) | pd.Index(rows).duplicated()).any():
            fact = (
                f"{name} has no row for {labels[lacking.argmax()]}; its labels run from "
                f"{own.min()} to {own.max()}."
            )
            remedy = f"Give a row for each label from {labels[0]} to {labels[-1]}, or pass an array"
            if len(own) != len(labels):
                raise ValueError(f"{fact} {remedy} to have the rows matched by position.")
            warn(f"{fact} The rows are matched by position. {remedy} to confirm.", DataWarning)
            return value.to_numpy()
        return value.iloc[rows]
    # Numbers from zero on are those of a fresh table, and say nothing.
    numbered = index.dtype.kind in "iu" and labels.dtype.kind in "iu" and index.is_unique
    if (
        numbered
        and len(index)
        and index.min() > 0
        and (rows := index.get_indexer(labels)).min() >= 0
    ):
        return value.iloc[rows]
    return value


class NewInputs:
    """The part of a model that matches new inputs to its own: rows by label, columns by name."""

    nobs: int
    k_exog: int
    _data: RowData
    _exog_names: list[str]
    _labels: Callable[..., pd.Index]
    _formula: Any = None
    # The value of an input in new rows for which the caller gives none.
    _input_defaults: Mapping[str, float] = MappingProxyType({})

    def _inputs_for(
        self, count: int, given: Mapping[str, Any], labels: pd.Index | None = None
    ) -> dict[str, Any]:
        """The caller's inputs for `count` new rows, by default the next, as the model has them."""
        given = {name: value for name, value in given.items() if value is not None}
        if unknown := set(given) - set(self._data.inputs):
            raise TypeError(
                f"{min(unknown)} was given for new rows, but the model was built without it. "
                "Leave it out."
            )
        inputs = {}
        for name, own in self._data.inputs.items():
            value = given.get(name, self._input_defaults.get(name))
            if value is None:
                raise ValueError(
                    f"The model has {name}, so it needs {name} for the {count} new rows too. "
                    f"Pass {name}= with shape ({count}, {own.shape[1]})."
                )
            if name == "exog":
                value = self._own_columns(value)
            if index_of(value) is not None:
                wanted = self._labels(self.nobs, self.nobs + count) if labels is None else labels
                value = _by_label(value, wanted, name)
            array = numbers(np.full(count, value) if np.ndim(value) == 0 else value, name)
            if count == 1 and array.size == own.shape[1]:
                array = array.reshape(1, -1)
            if array.shape != (count, own.shape[1]):
                raise ValueError(
                    f"{name} has shape {array.shape}, and the new rows need "
                    f"({count}, {own.shape[1]}). Give one row of it for each."
                )
            inputs[name] = array
        return inputs

    def _enough_of(self, name: str, value: Any, count: int) -> Any:
        """The next `count` rows of an input that may have more, and may start with the sample."""
        if name == "exog":
            value = self._own_columns(value)
        if not np.ndim(value) or name not in self._data.inputs or count < 1:
            return value
        if index_of(value) is not None:
            value = _by_label(value, self._labels(self.nobs, self.nobs + count), name)
        values, own = numbers(value, name), self._data.inputs[name]
        whole = len(values) > count and np.array_equal(values[: self.nobs], own, equal_nan=True)
        return values[self.nobs * (whole and len(values) >= self.nobs + count) :][:count]

    def _as_table(self, exog: Any) -> Any:
        """Named regressors as a DataFrame. A Series is a column, or a row if indexed by names."""
        if isinstance(exog, Mapping):
            return pd.DataFrame(exog if any(map(np.ndim, exog.values())) else [exog])
        if not isinstance(exog, pd.Series):
            return exog
        if exog.index.inferred_type == "string" and dated(exog.index) is None:
            if self._formula is not None or {*self._exog_names} <= {*exog.index}:
                return pd.DataFrame([exog.to_dict()])
        elif self._formula is not None:
            return exog.to_frame()
        return exog

    def _formula_columns(self, exog: Any) -> Any:
        """The regressors that the model's formula, if it has one, makes of a table of variables."""
        if self._formula is None or not isinstance(exog := self._as_table(exog), pd.DataFrame):
            return exog
        if {*self._exog_names} <= {*exog}:
            return exog
        return self._formula.regressors(exog)[self._exog_names]

    def _own_columns(self, exog: Any) -> Any:
        """From a table of new regressors, the model's own in its order."""
        if not (self.k_exog and isinstance(exog := self._as_table(exog), pd.DataFrame)):
            return exog
        names, named = self._exog_names, self._formula_columns(exog).rename(columns=str)
        if {*names} <= {*named}:
            return named[names]
        both_named = exog.columns.inferred_type == "string" and names != column_names(
            None, self.k_exog, "x"
        )
        if both_named and exog.shape[1] == self.k_exog:
            warn(
                f"exog has the columns {list(named)}, and the model's regressors are {names}. They "
                "are matched by position. Rename the columns if that is right.",
                DataWarning,
            )
        return exog
