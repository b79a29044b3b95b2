"""Fit one series or reuse its saved results, wherever that runs, and collect its warnings."""

import copy
import datetime
import hashlib
import io
import os
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from importlib import metadata
from inspect import isfunction, signature
from typing import Any, NamedTuple

import statsmodels_dag as dag

from ... import __version__
from ..._errors import collect_warnings
from ...models.base import Model
from ...models.dag import DAGModel
from ...saving import Describer, dumped, grid_of, packed, restored, unpacked

_LOCK = threading.Lock()
# By thread, the lists of the calls under way, the innermost last.
_COLLECTING: dict[int, list[list[str]]] = {}
# The years over which two calendars of holidays are compared.
_YEARS = range(1970, 2071)


class Outcome(NamedTuple):
    """What a task found, and the bytes of the results if they are new and to be saved."""

    found: Any = None
    error: str = ""
    warnings: str = ""
    file: bytes | None = None


def described(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())


def unwrapped(model: Any) -> Any:
    """The class or function inside any partials."""
    return unwrapped(model.func) if isinstance(model, partial) else model


def _own_call(model: Any) -> dict[str, Any] | None:
    """The name and arguments of one of the package's functions, such as `auto`, or of its partial.

    With the version and the data, they decide what it returns. Nothing shows that of other code.
    """
    arguments = [model.args, model.keywords] if isinstance(model, partial) else [(), {}]
    function = model.func if isinstance(model, partial) else model
    name = getattr(function, "__name__", "")
    own = isfunction(function) and name in dag.__all__ and getattr(dag, name) is function
    return {"function": name, "arguments": arguments} if own else None


def _refuse_options(fixed: Any, fit_kwargs: Any) -> None:
    if fixed or fit_kwargs:
        raise TypeError(
            "model returns results that are already fitted, so fixed and fit_kwargs would have no "
            "effect. Leave them out, or return the model without fitting it."
        )


class Fitter:
    """How every series is read and fitted. The arguments are those of `fit_many`."""

    def __init__(
        self,
        model: Any,
        read: Any,
        fixed: Mapping[str, float],
        fit_kwargs: Mapping[str, Any],
        saving: bool,
        threads: int | None,
    ) -> None:
        if not (read is None or callable(read)):
            raise TypeError(
                f"read is {read!r}. Give a function of a path, such as dag.read_series."
            )
        call = _own_call(model)
        if call is not None:
            _refuse_options(fixed, fit_kwargs)
        self.model, self.fixed, self.fit_kwargs = model, dict(fixed), dict(fit_kwargs)
        self.saving, self.threads, self.own = saving, threads, call is not None
        self.read = read or _default_reader(unwrapped(model), self.own)
        self._call = _digest(_comparable(call)) if call and saving else None

    def data_of(self, source: Any) -> Any:
        return self.read(source) if isinstance(source, str | os.PathLike) else source

    def results(
        self, endog: Any, exog: Any, saved: bytes | None, heard: list[str]
    ) -> tuple[Any, Callable[[], bytes | None] | None]:
        """The results, and what makes the bytes to save. That is None if `saved` was reused.

        `heard` collects the warnings, and gets those of the earlier fit.
        """
        key, fit = self._prepare(endog, exog)
        results, said = _reusable(saved, key)
        heard[:0] = said
        if results is not None:
            return results, None
        results = fit()
        note = {"key": key, "warnings": heard[:]}
        return results, lambda: dumped(results, many=note)[0] if self.saving else None

    def _prepare(self, endog: Any, exog: Any) -> tuple[str | None, Callable[[], Any]]:
        """The fingerprint under which a fit may be reused, and what makes the fit."""
        build = partial(self.model, endog)
        if exog is not None:
            named = isinstance(unwrapped(self.model), type) or any(
                p.name == "exog" or p.kind is p.VAR_KEYWORD
                for p in signature(self.model).parameters.values()
            )
            build = partial(build, exog=exog) if named else partial(build, exog)
        if self.own:
            return self._call and _digest({"call": self._call, "data": [endog, exog]}), build
        built = build()
        if hasattr(built, "fit"):
            return self._fingerprint(built) if self.saving else None, partial(self._fit, built)
        if not hasattr(built, "get_forecast"):
            raise TypeError(
                f"model returned a {type(built).__name__}. Return a model, or its fitted results."
            )
        _refuse_options(self.fixed, self.fit_kwargs)
        return None, lambda: built

    def _fit(self, model: Any) -> Any:
        options = dict(self.fit_kwargs)
        if isinstance(model, Model):
            options = {"threads": self.threads, "disp": False, **options}
        elif self.fixed:
            raise TypeError(f"A {type(model).__name__} has no parameters to fix. Leave fixed out.")
        return model.fit_constrained(self.fixed, **options) if self.fixed else model.fit(**options)

    def _fingerprint(self, model: Any) -> str | None:
        """A digest of all that decides the fit, or None where code has a say in it.

        It is taken of the model as built, so it sees through any reader, lambda or global.
        """
        describe = Describer()
        document = {**describe(model), "fixed": self.fixed, "fit": self.fit_kwargs}
        if isinstance(model, DAGModel):  # The labels may not show all the trading days.
            document["grid"] = grid_of(model)
        return None if describe.code else _digest(document)


def _default_reader(function: Any, own: bool) -> Callable[[Any], Any]:
    if getattr(function, "__name__", "") == "from_ticks":
        return dag.read_ticks
    return dag.read_series if own or isinstance(function, type) else _no_reader


def _no_reader(path: Any) -> Any:
    raise ValueError(
        f"{path} is a file, and model is a function that could want trades or a series. Give "
        "read=dag.read_ticks, read=dag.read_series, or a reader of your own."
    )


def _comparable(value: Any) -> Any:
    """Arguments with their holidays spelled out.

    A calendar of the `holidays` package is a dict that fills itself as it is asked, so those of
    two countries may both be empty. What a country's code means depends on that package's version.
    """
    if isinstance(value, list | tuple):
        return [_comparable(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if not isinstance(value, Mapping):
        return value
    if hasattr(value, "expand") and hasattr(value, "years"):
        calendar = copy.deepcopy(value)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of years that the calendar does not cover
            for year in _YEARS:
                calendar.get(datetime.date(year, 1, 1))
        return [type(value).__name__, repr(sorted(calendar.items()))]
    items = {key: _comparable(item) for key, item in value.items()}
    if items.get("holidays") is not None:
        with suppress(metadata.PackageNotFoundError):
            items["holidays"] = [metadata.version("holidays"), items["holidays"]]
    return items


def _digest(document: dict[str, Any]) -> str | None:
    try:
        return hashlib.sha256(__version__.encode() + packed(document)).hexdigest()
    except (TypeError, ValueError):  # a callback, for one
        return None


def _reusable(saved: bytes | None, key: str | None) -> tuple[Any, list[str]]:
    """The saved results and the warnings of their fit, if they are of this very model."""
    if saved is None or key is None:
        return None, []
    try:
        document = unpacked(io.BytesIO(saved), "The saved file", lambda code: code)
        if document.get("many", {}).get("key") == key:
            with collect_warnings() as changes:
                results = restored(document, "The saved file")
            if not changes:
                return results, document["many"]["warnings"]
    except ValueError:
        pass  # A damaged file is as good as none.
    return None, []


class _Diversion:
    """Stands in for ``warnings.showwarning``, and passes on what other threads have to show."""

    def __init__(self) -> None:
        self.show = warnings.showwarning

    def __call__(self, message: Warning | str, *args: Any, **kwargs: Any) -> None:
        if lists := _COLLECTING.get(threading.get_ident()):
            lists[-1].append(str(message))
        else:
            self.show(message, *args, **kwargs)


@contextmanager
def thread_warnings() -> Iterator[list[str]]:
    """The package's warnings, and those of other code that the caller's filters would show."""
    thread = threading.get_ident()
    with collect_warnings() as messages:
        with _LOCK:
            if not isinstance(warnings.showwarning, _Diversion):
                warnings.showwarning = _Diversion()
            _COLLECTING.setdefault(thread, []).append(messages)
        try:
            yield messages
        finally:
            with _LOCK:
                _COLLECTING[thread].pop()
                if not _COLLECTING[thread]:
                    del _COLLECTING[thread]
                if not _COLLECTING and isinstance(warnings.showwarning, _Diversion):
                    warnings.showwarning = warnings.showwarning.show
