"""Pickles that hold a versioned document, and name none of the package's private classes.

A pickle first makes a `blank` of the class, and then has `fill` give it its state. So a user's own
code may refer back to the object, as a method that serves as a model's function does.
"""

import json
from collections.abc import Callable
from datetime import tzinfo
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd

import statsmodels_dag as dag

from .. import __version__
from .._errors import collect_warnings
from .._old_names import public
from ..intervals import Graph, Layout, offset_from_spec, offset_spec
from ..models import disaggregation
from ..models.base import Facts, Formula, Model, RemovedModel, Results, builder_of, without_cache
from . import _migration
from ._documents import (
    Document,
    RowsNotKept,
    fit_document,
    model_document,
    online_document,
    part_fields,
    part_from,
    rebuilt_model,
    rebuilt_online,
    rebuilt_results,
)
from ._formats import PARTS
from ._grids import grid_spec, layout_from
from ._values import Decoder, Encoder
from ._zones import library, mapped, readings

# From version 2 on, a document holds pandas' objects as plain values, each a dict with this key.
VERSION, _PLAIN = 2, "$pandas"
# On a blank model: what is to be filled once the model is.
_WAITING = "_waiting_results"
# By class, the attributes that the package's constructors have been seen to set.
_OUR_NAMES: dict[type, set[str]] = {}


def blank(kind: str | type) -> Any:
    """An object without a state, of a user's class or of ours with this name."""
    cls = public(kind) if isinstance(kind, str) else kind
    if cls is None:
        raise _too_new(f"a {kind}")
    return object.__new__(cls)


# Pickles know the function by this name, wherever it lives.
blank.__module__ = __package__


def _too_new(what: str) -> ValueError:
    return ValueError(
        f"The pickle holds {what}, from a later version of statsmodels-dag than this one, "
        f"{__version__}. Upgrade the package."
    )


def _our_class(cls: type) -> Any:
    return next(own for own in cls.__mro__ if own.__module__.startswith(f"{dag.__name__}."))


def _kind(value: Any) -> "_Kind":
    return next(kind for cls, kind in _KINDS.items() if isinstance(value, cls))


def reduced(value: Any) -> tuple[Any, ...]:
    """What ``__reduce_ex__`` returns."""
    cls, kind = type(value), _kind(value)
    with collect_warnings():  # Whatever a model has to say, it said when it was first built.
        document = kind.describe(value)
        own = _attributes(value) if document is None else _own_attributes(value, kind, document)
    name = cls.__name__ if public(cls.__name__) is cls else cls
    return blank, (name,), (VERSION, mapped(document, _plain), own)


def _plain(_: Any, value: Any) -> Any:
    """pandas 2 cannot read the pickles of pandas 3, which in turn may lack pytz.

    So labels, tables and frequencies are written as in a file, wherever that loses nothing.
    """
    if isinstance(value, pd.offsets.BaseOffset):
        return {_PLAIN: "offset", "spec": spec} if (spec := offset_spec(value)) else value
    if isinstance(value, tzinfo) and library(value) == "pytz":
        return getattr(value, "zone", None) or value
    if isinstance(value, pd.Series | pd.DataFrame):
        parts = [*value.axes, *pd.DataFrame(value).dtypes]
    elif isinstance(value, pd.Index | pd.Timestamp | pd.Period):
        parts = [value]
    elif type(value) is dict:  # By label, as outliers are.
        parts = [x for key in value for x in (key if isinstance(key, tuple) else [key])]
    else:
        return value
    if not all(map(_is_storable, parts)):
        return value
    encoder, zone = Encoder(_refuse), getattr(parts[0], "tz", None)
    try:
        content = json.dumps(encoder(value))
    except (TypeError, ValueError):
        return value
    return {_PLAIN: library(zone), "content": content, "arrays": encoder.arrays}


def _refuse(value: Any) -> NoReturn:
    raise TypeError(type(value).__name__)


def _is_storable(part: Any) -> bool:
    """Whether an index, a label or a column's type comes back from a file as it is."""
    if library(getattr(part, "tz", None)) not in ("builtins", "datetime", "pytz", "zoneinfo"):
        return False
    if isinstance(part, pd.DatetimeIndex) and part.freq:
        return offset_spec(part.freq) is not None
    kind = getattr(part, "dtype", part)
    times = pd.DatetimeTZDtype | pd.PeriodDtype | pd.Timestamp | pd.Period | str
    return isinstance(kind, np.dtype | times) or str(kind) == "str"


def _from_plain(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_from_plain, value))
    if type(value) is not dict:
        return value
    if _PLAIN not in value:
        return {key: _from_plain(item) for key, item in value.items()}
    if value[_PLAIN] == "offset":
        return offset_from_spec(value["spec"])
    found = Decoder(value["arrays"], {})(json.loads(value["content"]))
    return next(readings(found, value[_PLAIN]))


def _attributes(value: Any) -> dict[str, Any]:
    """All but those that are worked out on first use."""
    if "__getstate__" in vars(_our_class(type(value))):
        return value.__getstate__()
    return vars(without_cache(value))


def _own_attributes(value: Any, kind: "_Kind", document: Document) -> dict[str, Any]:
    """Those that a user's subclass, or the user, has set."""
    cls, attributes = type(value), _attributes(value)
    if not attributes.keys() <= (ours := _OUR_NAMES.get(cls, set())):
        twin = _probe(value) if isinstance(value, Model) else kind.build(blank(cls), document)
        ours = _OUR_NAMES[cls] = ours | {*vars(twin)}
    return {name: item for name, item in attributes.items() if name not in ours}


def fill(value: Any, state: Any) -> None:
    """What ``__setstate__`` does. A state that is a dict is from release 0.1.0."""
    if isinstance(state, dict):
        state = VERSION, *_migration.migrated(value, state)
    version, document, own = state
    if version > VERSION:
        raise _too_new(f"a document of version {version}")
    document = _from_plain(document)
    model = document.get("model") if document and isinstance(value, Results) else None
    if isinstance(model, Model) and "sample" not in vars(model):
        model.__dict__.setdefault(_WAITING, []).append((value, state))
        return
    waiting = vars(value).pop(_WAITING, [])
    vars(value).update(own)
    if document is not None:
        with collect_warnings():
            vars(value).update(vars(_kind(value).build(value, document)))
    for results, their_state in waiting:
        fill(results, their_state)


def _twin(value: Any, _: Any = None) -> Any:
    """A blank of the same class with the attributes so far, which a user's methods may need."""
    twin = object.__new__(type(value))
    vars(twin).update(vars(value))
    return twin


def _probe(model: Any) -> Any:
    """An object with the attributes that the package's constructor sets, and no others."""
    cls, options = type(model), model.specification()
    if _our_class(cls) is not cls:
        # A user's methods may need the user's attributes, so those are lent, and not set.
        cls = type("Probe", (cls,), {"__getattr__": lambda _, name: getattr(model, name)})
    (builder := builder_of(type(model))).__init__(probe := blank(cls), model.sample, **options)
    vars(probe).update(options if public(builder.__name__) else {})
    return probe


def _model_document(model: Any) -> Document | None:
    sample, builder = model.sample, builder_of(type(model))
    grid = grid_spec(sample.grid)
    if public(builder.__name__) is not builder and (not grid or isinstance(sample.grid, Layout)):
        return None
    try:
        document = {**model_document(model), "grid": grid, "current": model.latest.params}
    except RowsNotKept:
        return None
    if isinstance(sample.formula, Formula):
        document["formula"]["data"] = sample.formula.data
    return document


def _model_from(model: Any, document: Document) -> Any:
    built = rebuilt_model(document, builder_of(type(model)), partial(_twin, model))
    if document["current"] is not None:
        built.latest.params = document["current"]
    return built


def _results_document(results: Any) -> Document:
    # Standard errors may cost more than the fit, so those not yet asked for stay undone.
    covariance = vars(results).get(
        "covariance", vars(results.original_fit or results).get("covariance")
    )
    document, model = fit_document(results, covariance), results.model
    if not isinstance(model, RemovedModel):
        return {**document, "model": model, "lender": None if covariance else results.original_fit}
    names = ("param_names", "state_names", "endog_names", "exog_names", "regression_names")
    cached = {n: v for n, v in vars(results).items() if isinstance(v, float | int)}
    removed = {
        "names": {name: getattr(model, name) for name in names},
        "columns": model.sample.endog_names,
        "labelled": model.sample.labelled,
        "nobs": results.nobs,
        "values": {n: v for n, v in cached.items() if n[0] != "_" and hasattr(type(results), n)},
        "summary": results.kept_facts._asdict(),
    }
    return {**document, "removed": removed}


def _results_from(results: Any, document: Document) -> Any:
    kind = _our_class(type(results))
    if (removed := document.get("removed")) is None:
        built = rebuilt_results(document, document["model"], kind)
    else:
        sample = SimpleNamespace(labelled=removed["labelled"], endog_names=removed["columns"])
        removed_model = RemovedModel(SimpleNamespace(**removed["names"], sample=sample))
        stub = SimpleNamespace(
            **vars(removed_model), nobs=removed["nobs"], likelihood=None, _cov_descriptions={}
        )
        built = rebuilt_results(document, stub, kind)
        vars(built).update(
            removed["values"], model=removed_model, kept_facts=Facts(**removed["summary"])
        )
    built.original_fit = document.get("lender")
    return built


def _graph_document(graph: Any) -> Document:
    layout, rows = graph.layout, graph.nodes(graph.names[-1])
    return {"grid": grid_spec(layout), "scales": layout.scales, "clock": layout.clock, "rows": rows}


def _graph_from(_: Any, document: Document) -> Any:
    layout = layout_from(document["grid"], document["scales"], document["clock"])
    return layout.graph(*document["rows"])


def _part_document(part: Any) -> Document | None:
    """Scales, clocks and the like are their arguments. Tables keep their attributes."""
    ours = _our_class(type(part))
    return part_fields(part, ours) if ours.__name__ in PARTS else None


class _Kind(NamedTuple):
    """How an object is described, and how one with its attributes is built for a blank.

    Without a document, all attributes are pickled as they are.
    """

    describe: Callable[[Any], Document | None]
    build: Callable[[Any, Document], Any]


_KINDS = {
    Model: _Kind(_model_document, _model_from),
    Results: _Kind(_results_document, _results_from),
    dag.GIWLocalLevel: _Kind(online_document, lambda _, document: rebuilt_online(document)),
    dag.GIWResults: _Kind(online_document, lambda _, document: rebuilt_online(document)),
    disaggregation.DisaggregationResults: _Kind(
        disaggregation.results_document,
        lambda _, document: disaggregation.rebuilt_results(document),
    ),
    Graph: _Kind(_graph_document, _graph_from),
    object: _Kind(_part_document, lambda part, given: part_from(_our_class(type(part)), **given)),
}
