"""The document in a file: that of a model or of results, with a stand-in for each piece of code."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

import statsmodels_dag as dag

from ..intervals import IrregularRows, Layout, MovedRows, SplitMonthRows, offset_spec
from ..models import disaggregation
from ..models.base import Results
from ..noise import Noise
from ._documents import (
    Document,
    constructed,
    fit_document,
    model_document,
    online_document,
    part_fields,
    rebuilt_model,
    rebuilt_online,
    rebuilt_results,
)
from ._formats import MODELS, PARTS, class_name, needed
from ._grids import grid_spec, portable
from ._zones import ROWS_AHEAD


@dataclass(frozen=True)
class Code:
    """The place of the user's own code: `load`'s argument, and the key within it."""

    argument: str
    key: str | None
    was: str


def tagged(value: Any) -> tuple[str, Document]:
    """The tag and the fields of an object of the package's."""
    if isinstance(value, Code):
        return "code", asdict(value)
    if (name := class_name(value, PARTS)) is None:
        raise TypeError(
            f"The model holds {value!r}, and a file cannot store a {type(value).__name__}. Use "
            "text, numbers or times in its place, or use pickle."
        )
    fields = value.spec() if name == "Scale" else part_fields(value, type(value))
    return name, needed(name, {key: item for key, item in fields.items() if key[0] != "_"})


class Describer:
    """Describes models and results. `code` gathers the user's functions and noises."""

    def __init__(self) -> None:
        self.code: dict[Code, Any] = {}

    def __call__(self, value: Any) -> Document:
        if isinstance(value, dag.GIWResults):
            return {"model": "GIWLocalLevel", "online": _online(value), "llf": value.llf}
        if isinstance(value, disaggregation.DisaggregationResults):
            given = disaggregation.results_document(value)
            return {"model": "disaggregate", "disaggregated": given, "llf": value.llf}
        if not isinstance(value, Results):
            return self._model(value)
        if value.model.endog is None:
            raise ValueError("A saved file needs the data. Save before calling remove_data().")
        model = self._model(value.model)
        return {**model, **fit_document(value, value.covariance), "llf": value.llf}

    def _model(self, model: Any) -> Document:
        if (name := class_name(model, MODELS)) is None:
            raise TypeError(
                f"Cannot save a {type(model).__name__}. Give a model of this package or its "
                "results, and then the path. For a subclass of your own, use pickle."
            )
        if name == "GIWLocalLevel":
            return {"model": name, **_online(model)}
        document = model_document(model)
        given = needed(name, document["arguments"])
        arguments = {key: self._part(key, item) for key, item in given.items()}
        return {"model": name, **document, "arguments": arguments}

    def _part(self, key: str, value: Any) -> Any:
        """An argument of the constructor, with a `Code` in place of what cannot be stored."""
        if isinstance(value, list | tuple) and any(isinstance(s, dag.Scale) for s in value):
            return [s.replace(noise=self._noise(s.name, s.noise)) for s in value]
        if key == "noise" and isinstance(value, Mapping):
            return {name: self._noise(name, noise) for name, noise in value.items()}
        if callable(value) and not class_name(value, PARTS):
            return self._stand_in(key, None, value, getattr(value, "__name__", "function"))
        return self._noise("obs", value)

    def _noise(self, key: str, noise: Any) -> Any:
        if not isinstance(noise, Noise) or class_name(noise, PARTS):
            return noise
        return self._stand_in("noise", key, noise, f"{type(noise).__name__}(...)")

    def _stand_in(self, argument: str, key: str | None, value: Any, was: str) -> Code:
        code = Code(argument, key, was)
        self.code[code] = value
        return code


def _online(value: Any) -> Document:
    document = online_document(value)
    return {**document, "rows": portable(document["rows"])}


def grid_of(model: Any) -> Document | None:
    """The entry "grid" of a model's document."""
    return portable(grid_spec(model.sample.grid))


def forms(document: Document, model: Any) -> Iterator[Document]:
    """Ways to write the rows down, from that of the lowest format to the one that always serves."""
    freq = getattr(labels := document.get("labels"), "freq", None)
    if freq and isinstance(offset_spec(freq), dict):
        yield {**document, "labels": pd.DatetimeIndex(labels, freq=None)}
    yield document
    yield {**document, "grid": grid_of(model)}


def _labels_ahead(sample: Any) -> pd.Index:
    """The labels of the rows and of some more."""
    grid, stop = sample.grid, sample.stop_row
    if isinstance(grid, IrregularRows):
        return grid.labels(stop - 1, stop)
    try:
        return grid.labels(0, min(stop + ROWS_AHEAD, grid.limit or np.inf))
    except ValueError:  # They would pass the last date that pandas can hold.
        return grid.labels(0, stop)


def same_rows(twin: Any, model: Any) -> bool:
    """Whether two models have the same rows, in the sample and after it."""
    if getattr(model.sample.grid, "clock", None) is not None:
        specs: Any = (grid_spec(m.sample.grid) for m in (twin, model))
        if not np.array_equal(*(spec["timeline"]["dates"] for spec in specs)):
            return False
    ours, theirs = _labels_ahead(twin.sample), _labels_ahead(model.sample)
    if getattr(ours, "tz", None) and getattr(theirs, "tz", None):
        # One zone from two libraries compares as two, so compare instants and clock readings.
        return all(
            drop(ours, None).equals(drop(theirs, None))
            for drop in (pd.DatetimeIndex.tz_convert, pd.DatetimeIndex.tz_localize)
        )
    return bool(ours.equals(theirs))


def labels_suffice(document: Document, model: Any) -> bool:
    """Whether the labels show the grid. They miss, say, the trading days after `until`."""
    grid = model.sample.grid
    if document["times"] is not None or document["labels"] is None:
        return True
    # The first releases could not tell these grids from their labels.
    rows, stated = (
        grid.rows if isinstance(grid, Layout) else grid,
        getattr(document["labels"], "freq", None),
    )
    if isinstance(rows, MovedRows) or (isinstance(rows, SplitMonthRows) and not stated):
        return False
    try:
        return same_rows(constructed(document, type(model)), model)
    except ValueError:
        return False


def _check_rows(rows: Any, *counts: int) -> None:
    """A constructor would spread a number over any labels, so the rows must all be there."""
    if np.ndim(rows) != 2 or any(count != len(rows) for count in counts):
        raise ValueError("its observations and their labels differ in number")


def rebuild(document: Document) -> Any:
    """The model or the results that a `Describer` described."""
    if online := document.get("online"):
        _check_rows(online["values"], online["last"]["count"] - online["first"]["count"])
        return rebuilt_online(online)
    if given := document.get("disaggregated"):
        return disaggregation.rebuilt_results(given)
    if (name := document["model"]) not in MODELS:
        raise KeyError(name)
    if name == "GIWLocalLevel":
        return rebuilt_online(document)
    beside = [document["labels"], document["times"], *document["inputs"].values()]
    _check_rows(document["endog"], *(len(part) for part in beside if part is not None))
    model = rebuilt_model(document, getattr(dag, name))
    if "params" not in document:
        return model
    return rebuilt_results(document, model, model.results_class)
