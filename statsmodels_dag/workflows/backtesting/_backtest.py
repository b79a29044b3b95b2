"""Rolling-origin forecasts, scored beside a naive one."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..._errors import (
    MAX_ROWS,
    EstimabilityWarning,
    check_count,
    check_size,
    check_switch,
    checked_alpha,
    warn,
)
from ..._pickling import by_document
from ..._typing import Floats, Ints
from ...intervals import Scale
from ...models.base import Estimate
from ...models.dag import DAGModel
from ...plots import plot_backtest
from ..arguments import check_counts, checked_model, progress_bar, share_fixed
from ..selection import observations_differ
from ._fits import Data, FunctionFits, ModelFits
from ._targets import BacktestTargets, naive, resolve, schedule
from ._walk import COLUMNS, Walk, blamed, scored

NAIVE = "naive"


@by_document
@dataclass(frozen=True, repr=False, eq=False)
class Backtest:
    """What `backtest` returns.

    Attributes
    ----------
    forecasts : DataFrame
        A row for each `model`, `origin` and `step` (and `variable`, if there are several), with
        the `target`'s label, its `actual` value, the forecast's `mean`, `mean_se`,
        `mean_ci_lower` and `mean_ci_upper`, and its `log_score` and `pinball` loss. `scored` is
        False where the value is missing or some model has no forecast. The naive forecast is the
        model "naive".
    params : DataFrame
        By model and origin, the parameters in use from then on, and whether their fit converged.
    alpha : float
        The intervals should cover with probability 1 - alpha.
    """

    forecasts: pd.DataFrame
    params: pd.DataFrame
    alpha: float
    # The number of the target in each of one model's forecasts.
    _positions: Ints
    _series_name: str

    def _scores(self, *keys: str) -> pd.DataFrame:
        rows = self.forecasts[self.forecasts["scored"]]
        actual, error = rows["actual"], rows["actual"] - rows["mean"]
        inside = (rows["mean_ci_lower"] <= actual) & (actual <= rows["mean_ci_upper"])
        terms = {
            "rmse": error**2,
            "mae": error.abs(),
            "bias": -error,
            "log_score": rows["log_score"],
            "coverage": inside.astype(float).where(rows["mean_se"].notna()),
            # A pickle of release 0.1.0 has no quantiles.
            "pinball": rows.get("pinball", np.nan),
        }
        by = [rows[key] for key in ("model", "variable", *keys) if key in rows]
        groups = pd.DataFrame(terms).groupby(by, observed=True)
        # A mean over fewer targets than the other models' would not compare with theirs.
        table = groups.mean().where(groups.count().eq(groups.size(), axis=0))
        table["rmse"] **= 0.5
        table.insert(0, "count", groups.size())
        return table

    @property
    def scores(self) -> pd.DataFrame:
        """By model: `count`, `rmse`, `mae`, `bias`, `log_score`, `coverage` and `pinball`.

        The bias is the mean of forecast less actual value. The log score is the mean log density
        of the actual values, so higher is better. The pinball loss is the mean over the nine
        deciles. All models are scored on the same targets.
        """
        return self._scores()

    @property
    def scores_by_step(self) -> pd.DataFrame:
        """The same by model and step."""
        return self._scores("step")

    def plot(
        self,
        step: int | None = None,
        variable: str | None = None,
        fig: Any = None,
        figsize: tuple[float, float] | None = None,
    ) -> Any:
        """Draw the forecasts, and each model's running gain in log score over the naive one.

        Parameters
        ----------
        step : int, optional
            Show the forecasts made so many steps ahead. By default, each target's latest.
        variable : str, optional
            Which of several series; by default the first.
        fig : Figure, optional
        figsize : (float, float), optional

        Returns
        -------
        Figure
        """
        rows = self.forecasts
        if variable is None and "variable" in rows:
            variable = rows["variable"].iloc[0]
        for key, value in (("step", step), ("variable", variable)):
            if value is not None:
                if key not in rows or not (rows[key] == value).any():
                    raise ValueError(f"No forecast has {key}={value!r}. See forecasts for those.")
                rows = rows[rows[key] == value]
        # Labels cannot tell the targets apart, because times may be tied.
        latest = rows.assign(at=self._positions[rows.index % len(self._positions)])
        latest = latest.drop_duplicates(["model", "at"], keep="last")
        return plot_backtest(latest, NAIVE, variable or self._series_name, self.alpha, fig, figsize)

    def __repr__(self) -> str:
        origins, steps = self.forecasts["origin"], int(self.forecasts["step"].max())
        count, first, last = origins.nunique(), origins.iloc[0], origins.iloc[-1]
        return (
            (f"{count:,} origins from {first} to {last}, " if count > 1 else f"Origin {first}, ")
            + f"{steps} step{'s' * (steps > 1)} ahead, {100 * (1 - self.alpha):g}% intervals\n"
            + self.scores.rename_axis(index={"model": None}).to_string(float_format="{:.4g}".format)
        )


def _named(model: Any, data: Any, exog: Any) -> dict[Any, Any]:
    """The models, and the functions that stand for models, by name."""
    named = dict(model) if isinstance(model, Mapping) else {"model": model}
    if not named or NAIVE in named:
        raise ValueError(f"The models are called {list(named)}. Give some, and none {NAIVE!r}.")
    functions = [name for name, entry in named.items() if callable(entry)]
    if functions and data is None:
        raise TypeError(f"{functions[0]!r} is a function, so give the series for it as data=.")
    if not functions and (data is not None or exog is not None):
        raise TypeError(
            "data and exog are for a function such as auto; a model has its own. Leave them out."
        )
    return {n: m if callable(m) else checked_model(m, "backtest") for n, m in named.items()}


def _check_same_rows(models: Mapping[Any, Any]) -> None:
    (name, first), *others = models.items()
    for other, candidate in others:
        if how := observations_differ(first, candidate):
            raise ValueError(
                f"{name!r} and {other!r} cannot share a backtest, because their observations are "
                f"not the same: {how}. Build both on the same observations."
            )


def _checked_window(window: Any) -> int | pd.Timedelta | None:
    if isinstance(window, str | timedelta | np.timedelta64):
        with suppress(ValueError):
            if not str(window).isdigit() and (length := pd.Timedelta(window)) > pd.Timedelta(0):
                return length
        raise ValueError(
            f"window is {window!r}. Give a number of observations, or a length such as '56D'."
        )
    check_counts(window=window)
    return window


def _targets(
    models: list[Any], start: Any, scale: Any, every: Any
) -> tuple[BacktestTargets, Ints, Ints]:
    """The targets, the origins before `start`, and those from it on."""
    every = every if isinstance(every, Integral) else resolve(every, models, "every")
    intervals = None if scale is None else resolve(scale, models, "scale")
    # A graph model's grid knows the clock, and the widest padding decides what is known.
    models = sorted(models, key=lambda m: (not isinstance(m, DAGModel), not m.sample.labelled))
    targets = BacktestTargets(models[0], intervals)
    for other in filter(lambda model: isinstance(model, DAGModel), models[1:]):
        targets.known = np.minimum(targets.known, BacktestTargets(other, intervals).known)
    return targets, *schedule(models[0], targets, start, every)


def _first_fit(fits: FunctionFits, window: Any, *timing: Any) -> None:
    """Let the function show its clock and its scales, on which the origins may depend."""
    try:
        targets, _, origins = _targets([fits.data.model], *timing)
    except ValueError:  # It may yet name a scale of the model to come.
        targets, _, origins = _targets([fits.data.model], timing[0], None, 1)
    rows = targets.sample_at(origins[0], window)
    with blamed(targets, origins[0], rows):
        fits.data.adopt(fits.fitted(rows).model)


def _given_params(params: Any, model: Any, names: list[Any]) -> dict[Any, Any]:
    if params is None or not isinstance(model, Mapping):
        params = dict.fromkeys(names, params)
    if not isinstance(params, Mapping) or not set(params) <= set(names):
        raise ValueError(f"With several models, give params as a dict with keys among {names}.")
    if any(hasattr(given, "model") for given in params.values()):
        raise TypeError(
            "params was given results. Give their params, if they were fitted on observations "
            "before start alone. Otherwise leave params out."
        )
    return {name: params.get(name) for name in names}


def _frame(
    targets: BacktestTargets,
    origins: Ints,
    tables: Mapping[Any, Floats],
    variables: list[str],
) -> tuple[pd.DataFrame, Ints]:
    shape = tables[NAIVE].shape[:3]
    at, step, variable = np.indices(shape).reshape(3, -1)
    kept = origins[at] + step < len(targets)
    at, step, variable = at[kept], step[kept], variable[kept]
    origin = origins[at]
    actual = targets.actual[origin + step, variable]
    tables = {name: table.reshape(-1, len(COLUMNS))[kept] for name, table in tables.items()}
    made = np.isfinite([table[:, 0] for table in tables.values()]).all(axis=0)
    if not (made & ~np.isnan(actual)).any():
        raise ValueError(
            "No forecast can be scored: each target is missing, or the observations before its "
            "origin do not determine some model's forecast, or the naive one. Give a later start, "
            "a shorter season or other origins."
        )
    if lacking := np.count_nonzero(~made & ~np.isnan(actual)):
        warn(
            f"{lacking:,} targets are scored for no model, because the observations before their "
            "origins do not determine some model's forecast, or the naive one. Give a later start.",
            EstimabilityWarning,
        )
    shared = {
        "origin": targets.labels[origin],
        "step": step + 1,
        **({"variable": np.array(variables)[variable]} if len(variables) > 1 else {}),
        "target": targets.labels[origin + step],
        "actual": actual,
    }
    frames = []
    for table in tables.values():
        *own, pinball = zip(COLUMNS, table.T, strict=True)
        columns = [*shared.items(), *own, ("scored", made & ~np.isnan(actual)), pinball]
        frames.append(pd.DataFrame(dict(columns)))
    frame = pd.concat(frames, ignore_index=True)
    codes = np.arange(len(frames)).repeat(len(actual))
    names = pd.Index(list(tables), tupleize_cols=False)
    frame.insert(0, "model", pd.Categorical.from_codes(codes, names))
    return frame, origin + step


def _estimates(walks: Mapping[Any, Walk], labels: pd.Index) -> pd.DataFrame:
    keys = [(name, labels[at]) for name, walk in walks.items() for at in walk.estimates]
    rows = [row for walk in walks.values() for row in walk.estimates.values()]
    table = pd.DataFrame(rows, pd.MultiIndex.from_tuples(keys, names=["model", "origin"]))
    table["converged"] = table.pop("converged").astype("boolean")
    if len(failed := table.index[~table["converged"].fillna(True)]):
        warn(
            f"{len(failed)} of the {len(table)} fits did not converge, the first for "
            f"{failed[0][0]!r} at {failed[0][1]}. Their forecasts are scored all the same; see "
            "params. Give a later start, or simplify the model.",
            ConvergenceWarning,
        )
    return table


def backtest(
    model: Any,
    start: Any = 0.5,
    *,
    steps: int = 1,
    scale: Any = None,
    every: int | str | timedelta | Scale | None = None,
    refit: int | None = None,
    window: Any = None,
    data: Any = None,
    exog: Any = None,
    params: Any = None,
    fixed: Mapping[str, float] | None = None,
    season: int | None = None,
    alpha: float = 0.05,
    params_uncertainty: bool | None = None,
    disp: bool | None = None,
) -> Backtest:
    """Forecast from a series of origins with only what was known at each, and score the forecasts.

    This is time series cross-validation, also called evaluation on a rolling origin.

    The targets are observations, or a scale's averages. An origin is the moment when a target's
    interval starts, and that target is step 1. An observation is known once its padded interval has
    ended. Parameters are estimated on the observations known at the first origin. Regressors, other
    inputs of the observations and the trading days count as known beforehand.

    Parameters
    ----------
    model : model, function or dict
        One of the package's state space models, on the whole sample. Or a function such as `auto`,
        which takes the `data` known at an origin and returns fitted results or a model. Or several
        of either kind, by name.
    start : float, int or label
        Where the origins begin: a share of the observations, an observation's position, or a date.
        A date on which no target starts, such as a holiday, stands for the next target.
    steps : int
        Targets to forecast from each origin.
    scale : str, int, timedelta, array_like or Scale, optional
        Forecast the average of the observed values in each of these intervals. As in
        `get_average`, they are a scale of the model, or others such as "D", "6h" or a number of
        observations.
    every : int, str, timedelta or Scale, optional
        Targets from one origin to the next, by default `steps`. Or intervals, such as "W", at the
        start of each of which is an origin.
    refit : int, optional
        Estimate the parameters again at every so many origins, on all observations known by then
        and starting from the last estimate. A function is called again, and so chooses afresh. It
        is also called again when an observation comes that its `boxcox` or its `support` cannot
        take.
    window : int or duration, optional
        Let the sample slide: each estimate and each forecast sees only so many of the latest known
        observations, or those of a length of time such as "56D".
    data : Series or array_like, optional
        The whole series, for the functions among the models.
    exog : DataFrame or array_like, optional
        Regressors for all of `data`, which a function gets as its second argument.
    params : array_like or dict, optional
        Use these in place of the first estimate. They must owe nothing to what was unknown at the
        first origin. For several models, a dict by model.
    fixed : dict, optional
        Parameters to hold at these values while the others are estimated.
    season : int, optional
        The naive forecast repeats the latest known target that lies a multiple of `season` before.
        By default it repeats the last known observation.
    alpha : float
        The intervals should cover with probability 1 - alpha.
    params_uncertainty : bool, optional
        Allow for the error of the estimates, as in `get_forecast`. By default a function's results
        decide, so `auto` does and a model does not.
    disp : bool, optional
        Show progress. By default it shows on a terminal, after two seconds.

    Returns
    -------
    Backtest
        With `scores`, `scores_by_step`, `forecasts`, `params` and `plot()`.

    See Also
    --------
    select : Compare models within the sample, by AIC or BIC.
    forecast_many : With `cutoffs`, cross-validation of many series.

    References
    ----------
    Gneiting, T. and Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and
    estimation. *Journal of the American Statistical Association* 102(477), 359–378.

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=200).cumsum()
    >>> test = dag.backtest(dag.LocalLevel(y), 150, steps=5, refit=2, window=100)
    >>> test.scores["count"].tolist()
    [50, 50]
    >>> dag.backtest(dag.auto, 150, data=y, scale=10).scores["count"].tolist()
    [5, 5]
    """
    named = _named(model, data, exog)
    given, window = _given_params(params, model, list(named)), _checked_window(window)
    check_count("steps", steps)
    check_switch("params_uncertainty", params_uncertainty)
    check_counts(refit=refit, season=season)
    if not isinstance(every, str | Scale | timedelta):
        check_counts(every=every)
        every = every or steps
    checked_alpha(alpha)
    models = {name: entry for name, entry in named.items() if not callable(entry)}
    if any(given[name] is not None for name in named.keys() - models.keys()) or (
        not models and fixed is not None and len(fixed)
    ):
        raise TypeError(
            "params and fixed are for models, and a function makes its own fit. Leave them out."
        )
    shares = dict(zip(models, share_fixed(fixed, list(models.values())), strict=True))
    fits: dict[Any, Callable[[range], Any]] = {}
    stand_ins = {}
    for name, entry in named.items():
        if name in models:
            fits[name] = ModelFits(entry, shares[name], given[name], bool(params_uncertainty))
        else:
            fits[name] = own = FunctionFits(name, entry, Data(data, exog), params_uncertainty)
            _first_fit(own, window, start, scale, every)
            stand_ins[name] = own.data.model
    _check_same_rows(models := models | stand_ins)
    targets, earlier, origins = _targets(list(models.values()), start, scale, every)
    steps = min(steps, len(targets) - int(origins[0]))
    size = (len(earlier) + len(origins) * (len(named) + 1)) * steps * targets.endog.shape[1]
    check_size("The backtest", size, MAX_ROWS / 5, "forecasts", "Raise every, or lower steps.")

    walks = {name: Walk(targets, origins, steps, window, alpha) for name in named}
    with progress_bar("Backtesting", " origins", len(origins) * len(named), disp) as bar:
        for name, walk in walks.items():
            walk.run(fits[name], refit, bar.update)
    tables = {name: walk.table for name, walk in walks.items()}
    moments = naive(targets, np.r_[earlier, origins], steps, season)
    mean, variance = (part[len(earlier) :].ravel() for part in moments)
    actual = targets.ahead(origins, steps)
    table = scored(Estimate(mean, variance, None, [NAIVE]), actual.ravel(), alpha)
    tables[NAIVE] = table.reshape(*actual.shape, -1)
    forecasts, positions = _frame(targets, origins, tables, targets.names)
    return Backtest(
        forecasts, _estimates(walks, targets.labels), alpha, positions, targets.names[0]
    )
