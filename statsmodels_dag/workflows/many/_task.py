"""The work of `fit_many` on one series, wherever it runs."""

import hashlib
import io
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from inspect import isfunction
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
import pandas as pd

import statsmodels_dag as dag

from ... import __version__
from ..._errors import collect_warnings
from ...models.base import Model
from ...models.dag import DAGModel
from ...saving import Describer, dumped, grid_of, packed, restored, unpacked
from ._thread_warnings import thread_warnings

# A row of the table, by the two levels of its columns.
Row = dict[tuple[str, Any], Any]


class Outcome(NamedTuple):
    """A row, and the bytes of the results if they are new and to be saved."""

    row: Row
    file: bytes | None = None


def failure(error: BaseException) -> Row:
    return {("error", ""): " ".join(f"{type(error).__name__}: {error}".split())}


def own_call(model: Any) -> dict[str, Any] | None:
    """The name and arguments of one of the package's functions, such as `auto`, or of its partial.

    With the version and the data, they decide what it returns. Nothing shows that of other code.
    """
    arguments = [model.args, model.keywords] if isinstance(model, partial) else [(), {}]
    function = model.func if isinstance(model, partial) else model
    name = getattr(function, "__name__", "")
    own = isfunction(function) and name in dag.__all__ and getattr(dag, name) is function
    return {"function": name, "arguments": arguments} if own else None


def refuse_options(fixed: Any, fit_kwargs: Any) -> None:
    if fixed or fit_kwargs:
        raise TypeError(
            "model returns results that are already fitted, so fixed and fit_kwargs would have no "
            "effect. Leave them out, or return the model without fitting it."
        )


@dataclass(frozen=True)
class Job:
    """What all the series share. The fields are arguments of `fit_many`."""

    model: Callable[[Any], Any]
    read: Callable[[Any], Any]
    steps: int
    fixed: dict[str, float]
    fit_kwargs: dict[str, Any]
    saving: bool
    threads: int | None

    def run(self, source: Any, saved: bytes | None) -> Outcome:
        """Fit one series, or reuse the `saved` results. What was done before an error is kept."""
        row: Row = {}
        file, said = None, list[str]()
        with thread_warnings() as heard:
            try:
                key, fit = self._prepare(source)
                results, said = _reusable(saved, key)
                row["reused", ""] = results is not None
                if results is None:
                    results = fit()
                row.update(_estimates(results))
                if self.saving and not row["reused", ""]:
                    file = dumped(results, many={"key": key, "warnings": heard[:]})[0]
                row.update(_forecasts(results, self.steps))
            except Exception as error:
                row.update(failure(error))
        row["warnings", ""] = " ".join(dict.fromkeys(said + heard))
        return Outcome(row, file)

    def _prepare(self, source: Any) -> tuple[str | None, Callable[[], Any]]:
        """The fingerprint under which a fit may be reused, and what makes the fit."""
        if isinstance(source, str | os.PathLike):
            source = self.read(source)
        if call := own_call(self.model):
            key = _digest({**call, "data": source}) if self.saving else None
            return key, partial(self.model, source)
        built = self.model(source)
        if hasattr(built, "fit"):
            return self._fingerprint(built) if self.saving else None, partial(self._fit, built)
        if not hasattr(built, "get_forecast"):
            raise TypeError(
                f"model returned a {type(built).__name__}. Return a model, or its fitted results."
            )
        refuse_options(self.fixed, self.fit_kwargs)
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


def _estimates(results: Any) -> Row:
    row: Row = {("converged", ""): bool((results.mle_retvals or {}).get("converged", True))}
    row.update({(name, ""): getattr(results, name) for name in ("nobs", "llf", "aic", "bic")})
    params = results.params
    names = params.index if isinstance(params, pd.Series) else results.model.param_names
    for group in ("params", "bse"):
        values = np.asarray(getattr(results, group, ()))  # The GIW model has no standard errors.
        row.update({(group, name): value for name, value in zip(names, values, strict=False)})
    return row


def _forecasts(results: Any, steps: int) -> Row:
    if not steps:
        return {}
    try:
        forecast = results.get_forecast(steps)
    except ValueError as error:
        raise ValueError(
            f"The fit is done, but not the forecast: {error} To fit without forecasts, give "
            "steps=0."
        ) from error
    mean = pd.DataFrame(forecast.predicted_mean)
    labelled = isinstance(forecast.predicted_mean, pd.Series | pd.DataFrame)
    row: Row = {("forecast_start", ""): mean.index[0] if labelled else results.nobs}
    for group, values in (("forecast", mean), ("forecast_se", pd.DataFrame(forecast.se_mean))):
        for name, column in zip(mean.columns, values.to_numpy().T, strict=True):
            for step, value in enumerate(column, 1):
                row[group, step if mean.shape[1] == 1 else f"{name}.{step}"] = value
    return row


def run_packed(job: bytes, task: bytes) -> Outcome:
    """`Job.run` in another process.

    The arguments come as bytes, so that Dask takes no string in them for the key of a task, and
    so that a module which the worker lacks fails one series and not the worker.
    """
    return cloudpickle.loads(job).run(*cloudpickle.loads(task))
