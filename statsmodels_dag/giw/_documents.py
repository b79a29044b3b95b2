"""The online model and its results as plain values, for `saving`. `rows` is left as the grid."""

from typing import Any

import pandas as pd

from ._filter import Step
from ._model import GIWLocalLevel
from ._results import GIWResults, Origin
from ._stream import Record, Stream


def model_document(model: GIWLocalLevel) -> dict[str, Any]:
    phi, delta, paper_prior, paper_estimator = model._settings
    arguments = {
        "phi": phi,
        "W": model._W,
        "volatility_discount": delta,
        "scales": model._scales,
        "prior": "paper" if paper_prior else "diffuse",
        "estimator": "paper" if paper_estimator else "mode",
    }
    endog = pd.DataFrame(model.endog, model._rows.labels(0, model.nobs), model._columns)
    source = model._source
    return {"arguments": arguments, "endog": endog, "source_of_W": source, "rows": model._rows}


def rebuilt_model(document: dict[str, Any]) -> GIWLocalLevel:
    """Without `rows`, the grid is that of the labels."""
    endog, rows = document["endog"], document.get("rows")
    model = GIWLocalLevel(endog.reset_index(drop=True) if rows else endog, **document["arguments"])
    model._source, model._rows = document["source_of_W"], rows or model._rows
    return model


def results_document(results: GIWResults) -> dict[str, Any]:
    return {
        "first": results._first.saved(),
        "last": results._last.saved(),
        "columns": results._columns,
        "rows": results._last.rows,
        "values": results._record.values,
        "steps": results._record.steps._asdict(),
        "origin": results._origin._asdict(),
    }


def rebuilt_results(document: dict[str, Any]) -> GIWResults:
    labels = pd.Index(document["columns"]), document["rows"]
    first, last = (Stream.restored(document[end], *labels) for end in ("first", "last"))
    record = Record(document["values"], Step(**document["steps"]))
    return GIWResults(first, last, record, Origin(**document["origin"]))
