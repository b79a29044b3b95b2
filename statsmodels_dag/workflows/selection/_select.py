"""Fit candidate models and rank them."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..._errors import warn
from ..._pickling import by_document
from ...models.base import Search
from ...models.dag import DAGModel
from ..arguments import check_counts, checked_model, progress_bar
from ._candidates import CandidateFit, listed, variations
from ._comparable import DiffusePart, observations_differ, power, unit_effect
from ._nesting import FittedModel, improve

_COLUMNS = ["llf", "aic", "bic", "delta", "k", "scales", "converged", "note"]


@by_document
@dataclass(frozen=True, repr=False, eq=False)
class Selection:
    """What `select` returns.

    Attributes
    ----------
    table : DataFrame
        A row for each candidate, best first: `llf`, `aic`, `bic`, `delta` (the criterion less the
        best one's), `k` (free parameters and diffuse elements), the number of `scales`,
        `converged`, and a `note` of the variances that are zero or of why there is no fit. Where
        `boxcox` differs, `llf` and the criteria are rid of what they owe to the data's unit.
    results : dict
        The fitted results by name, best first. ``selection[name]`` gives one.
    """

    table: pd.DataFrame
    results: dict[Any, Any]

    @property
    def best(self) -> Any:
        """The results of the first row."""
        if not self.results:
            name = self.table.index[0]
            raise ValueError(f"No candidate has a fit. {name!r}: {self.table['note'].iloc[0]}")
        return next(iter(self.results.values()))

    def __getitem__(self, name: Any) -> Any:
        if name in self.results:
            return self.results[name]
        if name in self.table.index:
            raise KeyError(f"{name!r} has no fit. {self.table.loc[name, 'note']}")
        raise KeyError(f"There is no candidate {name!r}. Choose from {list(self.results)}.")

    def __iter__(self) -> Iterator[Any]:
        return iter(self.results)

    def __repr__(self) -> str:
        table = self.table.rename_axis(None)
        failed = table["llf"].isna()
        reasons = [f"{name}: {note}" for name, note in table["note"][failed].items()]
        shown = table.assign(note=table["note"].mask(failed, "no fit; see below"))
        lines = shown.to_string(float_format="{:.2f}".format).splitlines()
        return "\n".join([*(line.rstrip() for line in lines), *[""] * bool(reasons), *reasons])

    def _repr_html_(self) -> str:
        return self.table.to_html(float_format="{:.2f}".format)


def _check_comparable(candidates: Sequence[CandidateFit]) -> None:
    """Refuse what the caller asked for, and set aside what only dropping a scale brought in."""
    first, reference = None, None
    for candidate in sorted((c for c in candidates if not c.failure), key=lambda c: not c.asked):
        first = first or candidate
        pair = f"{first.name!r} and {candidate.name!r} cannot be ranked"
        if power(first.model) != power(candidate.model) and np.nanmin(first.model.endog) <= 0:
            raise ValueError(
                f"{pair}, because their transforms differ, and the densities of values that are "
                "not positive do not compare. Compare their forecasts with backtest."
            )
        if how := observations_differ(first.model, candidate.model):
            raise ValueError(
                f"{pair}, because their observations are not the same: {how}. Build both on the "
                "same observations, with the same finest scale, skip and missing values."
            )
        try:
            part = DiffusePart(candidate.model)
        except Exception as error:
            candidate.fail(error)
            first = None if reference is None else first
            continue
        reference = reference or part
        if (how := reference.differs(part)) and candidate.asked:
            raise ValueError(
                f"{pair}, because their diffuse parts differ: {how}. Give both the same trend, "
                "root, second differences and seasonal differences, or compare their forecasts "
                "with backtest."
            )
        if how:
            candidate.failure = (
                f"Not ranked, because its diffuse part is not that of {first.name!r}: {how}. "
                "Compare the two with backtest."
            )


def _has_priors(model: Any) -> bool:
    return isinstance(model, DAGModel) and model.priors


class _Fitter:
    """Fits in rounds. A round reads only earlier rounds, so the threads change no result."""

    def __init__(self, threads: int, maxiter: int | None, bar: Any) -> None:
        self.threads, self.maxiter, self.bar = threads, maxiter, bar
        self._interrupted = threading.Event()

    def _tick(self) -> None:
        if self._interrupted.is_set():
            raise KeyboardInterrupt

    def _round(self, job: Callable[[Any], None], candidates: Sequence[CandidateFit]) -> None:
        def attempt(candidate: CandidateFit) -> None:
            try:
                job(candidate)
            except Exception as error:
                candidate.fail(error)

        # The largest go first, so that no thread is left with a long fit at the end.
        queue = sorted(candidates, key=lambda c: -len(c.model.param_names))
        pool = ThreadPoolExecutor(self.threads)
        try:
            running = {pool.submit(attempt, c) for c in queue}
            while running:
                # With a timeout, because Ctrl-C does not end every wait that has none.
                done, running = wait(running, 0.1, FIRST_COMPLETED)
                for future in done:
                    future.result()
                    self.bar.update()
        except BaseException:
            self._interrupted.set()
            raise
        finally:
            pool.shutdown(cancel_futures=True)

    def _alone(self, candidate: CandidateFit) -> None:
        model, fixed = candidate.model, candidate.fixed
        if len(fixed) < len(model.param_names):
            model.likelihood.check_fittable(fixed)
        candidate.search = Search(
            model.likelihood, fixed, maxiter=self.maxiter, threads=1, tick=self._tick
        )
        candidate.optimum = model.estimator(model, candidate.search, None, "bfgs")

    def _from_others(self, live: Sequence[Any], news: Sequence[Any], thorough: bool) -> list[Any]:
        """Offer the fits of `news` to every candidate. Return those that gained."""
        fits, before = [FittedModel(c.model, c.optimum) for c in news], [c.optimum for c in live]

        def job(c: Any) -> None:
            others = [fit for fit in fits if fit.model is not c.model]
            c.optimum = improve(c.search, c.optimum, others, thorough)

        self._round(job, live)
        return [
            c for c, old in zip(live, before, strict=True) if c.optimum and c.optimum is not old
        ]

    def run(self, candidates: Sequence[CandidateFit]) -> None:
        self._round(self._alone, candidates)
        # A posterior mode is no maximum of the likelihood, so it neither gives nor takes a start.
        candidates = [c for c in candidates if not _has_priors(c.model)]
        news = [c for c in candidates if c.optimum]
        # A gain travels one link of a chain of nested models in each round.
        for turn in range(len(news)):
            live = [c for c in candidates if c.optimum]
            self.bar.total = self.bar.n + len(live)
            if not (news := self._from_others(live, news, thorough=turn == 0)):
                break


def _results(candidate: Any) -> Any:
    model = candidate.model
    results = model.results_class(
        model, model.accept(candidate.optimum.params), fixed=candidate.fixed
    )
    results.record(candidate.optimum, candidate.search, "bfgs")
    return results


def _row(candidate: CandidateFit, results: Any, transforms_differ: bool) -> dict[str, Any]:
    model = candidate.model
    scales = getattr(model, "scales", None) or getattr(model, "scale_names", ["rows"])
    row = {"scales": len(scales) if model else None, "converged": False}
    if results is None:
        return {**row, "note": candidate.failure}
    pairs = zip(model.likelihood.parameters, results.param_values, strict=True)
    notes = [f"{p.name} = 0" for p, value in pairs if p.kind == "variance" and value == 0]
    notes += ["posterior mode"] * _has_priors(model)
    if effect := transforms_differ and unit_effect(results):
        notes.append(f"llf {-effect:+.2f} for the unit")
    return {
        **row,
        "llf": results.llf - effect,
        **{name: getattr(results, name) + 2 * effect for name in ("aic", "bic")},
        "k": results.df_model,
        "converged": bool(results.mle_retvals["converged"]),
        "note": ", ".join(notes),
    }


def _ranked(candidates: Sequence[CandidateFit], criterion: str) -> Selection:
    results = {c.name: _results(c) for c in candidates if c.optimum}
    names = pd.Index([c.name for c in candidates], name="model", tupleize_cols=False)
    mixed = len({power(fit.model) for fit in results.values()}) > 1
    rows = [_row(c, results.get(c.name), mixed) for c in candidates]
    table = pd.DataFrame(rows, names, _COLUMNS)
    table = table.astype({"k": "Int64", "scales": "Int64"})
    table["delta"] = table[criterion] - table[criterion].min()
    table = table.sort_values(criterion, kind="stable")
    return Selection(table, {name: results[name] for name in table.index if name in results})


def select(
    model: Any,
    *,
    orders: Mapping[str, Any] | None = None,
    pads: Mapping[str, Any] | None = None,
    lengths: Mapping[str, Any] | None = None,
    weights: Mapping[str, Any] | None = None,
    drop: bool | Sequence[str] = True,
    fixed: Mapping[str, float] | None = None,
    criterion: str = "aic",
    maxiter: int | None = None,
    threads: int | None = None,
    disp: bool | None = None,
) -> Selection:
    """Fit candidate models and rank them by an information criterion.

    Each candidate is fitted as `fit` would, and then from the fits of its neighbours, so none has
    a lower log-likelihood than one nested in it. The finest scale alone is always among them. A
    candidate that fails is a row with its reason. One with `priors` stays at its posterior mode.

    Parameters
    ----------
    model : DAGModel, list or dict
        A model to vary by the options below, in every combination. Or the candidates themselves,
        perhaps by name: any of the package's state space models, or pairs ``(model, fixed)``.
    orders : dict, optional
        For some scales, a list of (p, d, q), or a grid such as ``(range(3), 1, range(3))``.
    pads, lengths, weights : dict, optional
        For some coarser scales, a list of values of their `pad`, `every` or `weights`.
    drop : bool or list of str
        The coarser scales that are also left out in turn. By default, all.
    fixed : dict, optional
        Parameters to hold at these values, in every candidate that has them.
    criterion : {"aic", "bic"}
    maxiter : int, optional
        The most iterations for each start.
    threads : int, optional
        How many candidates are fitted at once; by default one per core, unless the series is
        short. It changes no result.
    disp : bool, optional
        Show progress. By default it shows on a terminal, after two seconds.

    Returns
    -------
    Selection
        With the ranked `table`, the `results` by name, and the `best` of them.

    Raises
    ------
    ValueError
        If the candidates' observations or diffuse parts differ.

    See Also
    --------
    backtest : Compare models out of sample.
    auto : Choose the trend and the seasonality of a regular series.

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=200).cumsum()
    >>> model = dag.DAGModel(y, [dag.Scale("block", 10), dag.Scale("row")])
    >>> choice = dag.select(model, orders={"row": [(0, 0, 0), (0, 1, 0)]})
    >>> choice.table.index[0], len(choice.table)
    ('row(0,1,0)', 4)
    """
    if criterion not in ("aic", "bic"):
        raise ValueError(f"criterion is {criterion!r}. Give 'aic' or 'bic'.")
    check_counts(maxiter=maxiter, threads=threads)
    given = {"orders": orders, "lengths": lengths, "pads": pads, "weights": weights}
    options = {name: {} if value is None else value for name, value in given.items()}
    several = isinstance(model, Mapping | list | tuple)
    if not several and isinstance(checked_model(model, "select"), DAGModel):
        candidates = variations(model, options, drop, fixed)
    elif drop is not True or any(value is not None for value in given.values()):
        raise TypeError(
            "orders, pads, lengths, weights and drop vary the scales of one DAGModel, and select "
            f"was given a {type(model).__name__}. Leave them out, and list every candidate."
        )
    else:
        candidates = listed(model if several else [model], fixed)
    _check_comparable(candidates)
    if live := [candidate for candidate in candidates if not candidate.failure]:
        with progress_bar("Selecting", " fits", 2 * len(live), disp) as bar:
            _Fitter(Search(live[0].model.likelihood, threads=threads).threads, maxiter, bar).run(
                live
            )
    selection = _ranked(candidates, criterion)
    name, first = next(selection.table.iterrows())
    if not selection.results:
        warn(f"No candidate has a fit. {name!r}: {first['note']}", ConvergenceWarning)
    elif not first["converged"]:
        warn(
            f"The first candidate, {name!r}, did not reach a maximum, so the ranking may be "
            "wrong. Raise maxiter, or simplify the models.",
            ConvergenceWarning,
        )
    return selection
