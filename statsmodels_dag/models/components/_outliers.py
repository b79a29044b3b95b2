"""Outliers, which have more noise than other observations, and shifts of the level."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from ..._pickling import by_document
from ..._typing import Floats, Ints
from ...blocks import Block, Matrices
from ...intervals import NoSuchRow
from ..base import Sample
from ._component import Columns, Component, Recursion, Rows, Setting

_NOTHING = np.empty((1, 0, 0))
# By grid, the rows of the labels that have been sought on it. Finding one takes a millisecond.
_LOCATED: WeakKeyDictionary[Any, dict[Any, range]] = WeakKeyDictionary()


def checked_outliers(outliers: Any) -> dict[Any, float] | None:
    """A model's `outliers` as a weight for each label or pair of labels."""
    if outliers is None:
        return None
    if hasattr(outliers, "to_dict") and np.ndim(outliers) == 1:
        outliers = outliers.to_dict()
    if isinstance(outliers, str) or not np.iterable(outliers):
        outliers = [outliers]
    for label in (labels := outliers if isinstance(outliers, Mapping) else list(outliers)):
        if isinstance(label, bool | np.bool_ | slice | list):
            raise ValueError(
                f"outliers holds {label!r}. Give a list of labels, with a tuple of the first and "
                "the last for a run. For a mask, give endog.index[mask]."
            )
    outliers = labels
    weights = outliers if isinstance(outliers, Mapping) else dict.fromkeys(outliers, 1.0)
    for label, weight in weights.items():
        if not (isinstance(weight, int | float | np.number) and 0 <= weight < np.inf):
            raise ValueError(
                f"outliers gives {label!r} the weight {weight!r}. Give a list of labels, or a dict "
                "with a finite weight of 0 or more for each."
            )
    return {label: float(weight) for label, weight in weights.items()} or None


def rows_of(grid: Any, label: Any) -> range:
    """Those of a label or of a pair of them, counted from row 0."""
    located = _LOCATED.setdefault(grid.rows, {})
    if label not in located:
        first, last = label if isinstance(label, tuple) and len(label) == 2 else (label, label)
        located[label] = range(grid.locate(first), grid.locate(last, "last") + 1)
    return located[label]


def label_of(grid: Any, rows: range) -> Any:
    """The shortest way to name these rows among `outliers`."""
    stop = min(rows.stop + 1, grid.limit or rows.stop + 1)
    around = grid.labels(max(rows.start - 1, 0), stop)
    first, last = around[int(rows.start > 0)], around[-1 - (stop > rows.stop)]
    label: Any = str(first) if len(rows) == 1 else (str(first), str(last))
    if isinstance(first, int | np.integer):
        label = int(first) if len(rows) == 1 else (int(first), int(last))
    elif isinstance(first, pd.Timestamp) and first.date() == last.date():
        whole = np.count_nonzero(around.date == first.date()) == len(rows)
        label = f"{first:%Y-%m-%d}" if whole else label
    _LOCATED.setdefault(grid.rows, {})[label] = rows
    return label


@dataclass(frozen=True, eq=False)
class Outliers(Component):
    """White noise whose variance is a row's weight times the sum of the model's variances.

    `named` holds for each label its rows, counted from row 0, and its weight.
    """

    named: Mapping[Any, tuple[range, float]] = field(default_factory=dict)
    name = "obs.outliers"

    @classmethod
    def of(cls, outliers: Mapping[Any, float] | None, sample: Sample) -> "Outliers":
        """A label that names no row has no effect."""
        named = {}
        for key, weight in (outliers or {}).items():
            try:
                named[key] = rows_of(sample.grid, key), weight
            except NoSuchRow:
                continue
            except KeyError as error:
                raise ValueError(
                    f"outliers must be labels of the observations. {error.args[0]} If they are "
                    "those of another series, as after apply or clone, give outliers=None."
                ) from None
        return cls(named)

    def weights(self, sample: Sample) -> Floats:
        weights, first = np.zeros(len(sample)), sample.first_row
        for own, weight in self.named.values():
            weights[max(own.start - first, 0) : max(own.stop - first, 0)] += weight
        return weights

    def left_out(self, values: Floats, sample: Sample) -> Floats:
        """The values with NaN for the outliers, unless nothing would be left to learn from."""
        if not self.named:
            return values
        rest = np.where(self.weights(sample) > 0, np.nan, values)
        return rest if np.fmax.reduce(rest) > np.fmin.reduce(rest) else values

    def blocks(self, rows: Rows, at: slice) -> list[Block]:
        if self.named and (weights := self.weights(rows.sample)).any():
            return [_Noise(weights, rows.variances)]
        return []

    def autocovariance(self, params: Floats, lags: Floats) -> float:
        # The estimator leaves these observations out.
        return 0.0

    def describe(self) -> list[str]:
        return []


class _Noise(Block):
    name = Outliers.name

    def __init__(self, weights: Floats, at: Ints) -> None:
        self._weights, self.at = weights, at

    def matrices(self, params: Floats) -> Matrices:
        def pullback(by_T: Floats, by_Q: Floats, by_P: Floats, by_obs_var: Floats) -> Floats:
            return np.full(len(params), by_obs_var @ self._weights)

        variances = params.sum() * self._weights
        return Matrices(_NOTHING, _NOTHING, _NOTHING[0], pullback, 0.0, variances)


@by_document
@dataclass(frozen=True, repr=False)
class Shift(Component):
    """A lasting change of level, for `DAGModel(components=)`. Its size is a state.

    Parameters
    ----------
    label : label
        That of the first observation on the new level.
    weight : float, optional
        The size is normal, and its variance is this weight times the sum of the model's variances,
        as for `outliers`. By default it has a flat prior, so that it is unknown until an
        observation has come.

    See Also
    --------
    Trend, DAGResults.anomalies

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load_pandas().data.astype({"year": int}).set_index("year")["volume"]
    >>> res = dag.DAGModel(flow, [dag.Scale("row")], components=[dag.Shift(1899)]).fit()
    >>> round(res.contributions["shift"].iloc[-1])
    -248
    """

    label: Any
    weight: float | None = None
    _row: int = field(default=-1, compare=False)

    def __post_init__(self) -> None:
        weight = self.weight
        if weight is not None and not (isinstance(weight, numbers.Real) and 0 < weight < np.inf):
            raise ValueError(f"weight is {weight!r}. Give a number above zero, or None.")

    def __repr__(self) -> str:
        return f"Shift({self.label!r}{f', weight={self.weight!r}' * (self.weight is not None)})"

    @property
    def name(self) -> str:
        return f"shift.{self.label}"

    @property
    def part(self) -> str:
        return "shift"

    @property
    def row(self) -> int:
        """Once settled, the first on the new level, counted from row 0."""
        return self._row

    def settle(self, setting: Setting) -> "Shift":
        return self.on(setting.sample.grid)

    def on(self, grid: Any) -> "Shift":
        try:
            return replace(self, _row=rows_of(grid, self.label).start)
        except KeyError as error:
            raise ValueError(
                f"{self!r} needs the label of an observation. {error.args[0]}"
            ) from None

    def columns(self, rows: Rows) -> Columns:
        """Diffuse whatever the weight, so that no estimate under priors depends on that."""
        return Columns((rows.numbers >= self.row)[:, None].astype(float))

    def blocks(self, rows: Rows, at: slice) -> Any:
        if (weight := self.weight) is None:
            return super().blocks(rows, at)
        # The state is zero until its one move, so that it can join a filter that is under way.
        row = self.row - rows.sample.first_row
        moves = np.array([row] * (0 <= row < len(rows.sample)), np.int32)
        return [
            Recursion(
                self.name, ["size"], lambda p: (1, weight * p.sum(), 0), rows.variances, 1, moves
            )
        ]

    def autocovariance(self, params: Floats, lags: Floats) -> float:
        return 0.0

    def describe(self) -> list[str]:
        return []
