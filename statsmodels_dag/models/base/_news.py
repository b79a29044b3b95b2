"""Which observations an estimate is due to: statsmodels' `news` and smoothed decomposition."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.mlemodel import MLEResults
from statsmodels.tsa.statespace.news import NewsResults

from ..._typing import Floats, Ints
from ...kalman import smoothing_weights, state_moments
from . import _moments
from ._protocols import Fitted
from ._sample import RowData, Sample


class NumberedNews(NewsResults):
    """statsmodels' table writes text over its labels, which pandas 3 refuses of numbers."""

    def summary_impacts(self, impact_date: Any = None, *args: Any, **kwargs: Any) -> Any:
        impacts = self.impacts.loc[
            (slice(None) if impact_date is None else impact_date, slice(None)), :
        ]
        width = impacts.index.levels[0].astype(str).str.len().max()
        impacts = impacts.rename(index=lambda label: str(label).rjust(width), level=0)
        twin: Any = SimpleNamespace(**vars(self), impacts=impacts)
        return NewsResults.summary_impacts(twin, None, *args, **kwargs)


def _weights(
    results: Fitted, steps: Ints, rows: range, of_states: bool, states: Any = None
) -> Floats:
    """The weights (rows, k, steps) in the smoothed states, or in the rows through `states`."""
    results._check_linear("A weight for each observation")
    m, size = results.model.k_states, results.program.plan.k_states
    used = np.isin(np.arange(size), np.arange(size) if states is None else np.arange(m)[states])

    def loadings(at: Ints) -> Floats:
        if of_states:
            return np.tile(np.eye(m, size)[used[:m]], (len(at), 1, 1))
        return _moments.loadings(results.model, results.program, at, False) * used

    return smoothing_weights(results.run, steps, rows, loadings)


def get_smoothed_decomposition(
    self: Fitted, decomposition_of: str = "smoothed_state", state_index: Any = None
) -> tuple[pd.DataFrame, ...]:
    """Split each smoothed state, or "smoothed_signal" z @ x, into what it is due to.



    Parameters
    ----------
    decomposition_of : {"smoothed_state", "smoothed_signal"}
    state_index : int or array_like, optional
        The positions of the states. By default, all.

    Returns
    -------
    tuple of DataFrame
        statsmodels' four tables: the contributions of the data, of the regression (the observation
        intercept), of the state intercept (always zero) and of the start. The start is one column,
        "prior", and is zero where the start is diffuse or has mean zero.

    Examples
    --------
    >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
    >>> data = res.get_smoothed_decomposition()[0]
    >>> np.allclose(data.sum(axis=1), res.smoothed_state[0])
    True
    """
    if decomposition_of not in ("smoothed_state", "smoothed_signal"):
        raise ValueError(
            f"decomposition_of={decomposition_of!r} is unknown. Choose 'smoothed_state' or "
            "'smoothed_signal'."
        )
    model, of_states = self.model, decomposition_of == "smoothed_state"
    states = None if state_index is None else np.sort(np.atleast_1d(state_index))
    chosen = np.arange(model.k_states)[slice(None) if states is None else states]
    y, p = model.transformed.ravel(), model.k_endog
    weights = _weights(self, np.arange(y.size), range(self.nobs), of_states, states)
    data = weights * np.nan_to_num(y)
    regression = weights * -np.nan_to_num(model.regression(self.param_values))
    if of_states:
        names, total = np.take(model.state_names, chosen), self.smoothed_state.T[:, chosen]
    else:
        used = 1.0 if states is None else np.isin(np.arange(self.program.plan.k_states), chosen)
        total = state_moments(
            self.run,
            "smoothed",
            lambda at: _moments.loadings(model, self.program, at, False) * used,
        ).mean
        names = np.array(model.sample.endog_names)

    def labels(first: Any, what: str, side: str) -> pd.MultiIndex:
        return pd.MultiIndex.from_product(
            [first, model.sample.index], names=[f"{what}_{side}", f"date_{side}"]
        )

    to = labels(names, "state" if of_states else "variable", "to")

    def table(values: Floats, what: str) -> pd.DataFrame:
        ordered = values.reshape(self.nobs, -1, self.nobs, p).transpose(1, 0, 3, 2)
        ordered[np.isnan(total.T)] = np.nan
        return pd.DataFrame(
            ordered.reshape(len(to), -1), to, labels(model.sample.endog_names, what, "from")
        )

    prior = total - data.sum(axis=2) - regression.sum(axis=2)
    return (
        table(data, "variable"),
        table(regression, "obs_intercept"),
        pd.DataFrame(0.0, to, labels(model.state_names, "state_intercept", "from")),
        pd.DataFrame(prior.T.ravel(), to, pd.Index(["prior"], name="initial_state_from")),
    )


def _vintages(
    results: Fitted, comparison: Any, kind: str | None, inputs: dict[str, Any]
) -> tuple[Any, Any]:
    """The previous results and the updated ones."""
    other: Any = comparison
    if not isinstance(comparison, MLEResults):
        given = {
            k: x[: len(comparison)] if np.ndim(x) else x for k, x in inputs.items() if x is not None
        }
        other = results.apply(comparison, **given)
    else:
        results.model.sample.check_keywords(inputs)
    if type(other) is not type(results) or not np.array_equal(
        other.param_values, results.param_values
    ):
        raise ValueError(
            "The comparison has another model or other parameters, so the change is not due to "
            "the data alone. Use append() or apply() without refit, or pass the data."
        )
    sizes = [(res.nobs, res.model.sample.k_observed) for res in (results, other)]
    if kind not in ("previous", "updated") and (kind is not None or sizes[0] == sizes[1]):
        raise ValueError(
            "Which data are the later cannot be told. Pass comparison_type='previous' or 'updated'."
        )
    later = kind == "updated" if kind else sizes[1] > sizes[0]
    previous, updated = (results, other) if later else (other, results)
    old, new = previous.model, updated.model
    if (
        not new.sample.index[: old.nobs].equals(old.sample.index)
        or (np.isnan(new.endog[: old.nobs]) & ~np.isnan(old.endog)).any()
    ):
        raise ValueError(
            "The updated data must hold every period and value of the previous data, from the same "
            "first period. Use append(), and not extend()."
        )
    return previous, updated


def news(
    self: Fitted,
    comparison: Any,
    impact_date: Any = None,
    impacted_variable: Any = None,
    start: Any = None,
    end: Any = None,
    periods: int | None = None,
    exog: Any = None,
    comparison_type: str | None = None,
    revisions_details_start: Any = False,
    state_index: Any = None,
    return_raw: bool = False,
    tolerance: float = 1e-10,
    **inputs: Any,
) -> Any:
    """What new and revised observations change in the estimates of some periods.

    The arguments and the ``NewsResults`` are those of statsmodels. `exog` is for the periods of
    `comparison` if that is data, and else for impact periods beyond the updated sample.

    Parameters
    ----------
    comparison : results or array_like
        The other vintage of the data, or results on it at these parameters.
    impact_date, start, end, periods : optional
        The periods whose estimates change: one, or two of the other three. By default the last
        period of the previous data.
    comparison_type : {"previous", "updated"}, optional
        By default the longer data are the later.
    impacted_variable, revisions_details_start, state_index, return_raw, tolerance
        As in statsmodels.
    exog, **inputs

    Returns
    -------
    statsmodels.tsa.statespace.news.NewsResults

    Examples
    --------
    >>> y = pd.Series([3.0, 4.0, 2.0, 5.0], pd.period_range("2024-01", periods=4, freq="M"))
    >>> news = dag.LocalLevel(y[:3]).smooth([1.0, 1.0]).news(y, impact_date="2024-06")
    >>> news.total_impacts.to_numpy().round(2)
    array([[1.47]])
    """
    if self.model.transform:
        raise NotImplementedError(
            "news splits a change into a sum over the observations, and under boxcox the "
            "estimates are not linear in them. Use a model of the transformed data for it, as "
            "in scipy.special.boxcox(endog, power) without boxcox."
        )
    inputs = {"exog": exog, **inputs}
    previous, updated = _vintages(self, comparison, comparison_type, inputs)
    model = updated.model
    rows = _impact_rows(model.sample, previous.nobs, impact_date, start, end, periods)
    data = model.sample.data
    if rows.stop > model.nobs:
        skip = 0 if isinstance(comparison, MLEResults) else model.nobs
        later = {
            k: x[skip:][: rows.stop - model.nobs] if np.ndim(x) else x for k, x in inputs.items()
        }
        data = data.then(model.sample.blank_rows(rows.stop - model.nobs, later))
    new, old = data.endog, np.full_like(data.endog, np.nan)
    old[: previous.nobs] = previous.model.endog
    revised = np.where(np.isnan(old), np.nan, new)
    before, between, after = (
        updated.of_model(model.on_rows(RowData(y, data.inputs))) for y in (old, revised, new)
    )
    means = [res.row_moments("smoothed", False).mean for res in (before, between, after)]
    updates = np.flatnonzero(np.isnan(old) & ~np.isnan(new))
    revisions = np.flatnonzero(~np.isnan(old) & (old != revised))
    if isinstance(revisions_details_start, bool | np.bool_):
        first_detail = 0 if revisions_details_start else previous.nobs
    else:
        first_detail = previous.model.sample.locate(revisions_details_start)
    detailed = revisions[revisions >= first_detail * model.k_endog]
    gain = _weights(after, updates, rows, False, state_index)
    revision_weights = _weights(between, detailed, rows, False, state_index)

    def some(values: Floats, steps: Ints) -> Floats | None:
        return values.ravel()[steps] if len(steps) else None

    def places(steps: Ints) -> list[tuple[int, int]]:
        return [divmod(int(step), model.k_endog) for step in steps]

    surprise, change = new - means[1], revised - old
    raw = SimpleNamespace(
        prev_impacted_forecasts=means[0][rows].T,
        post_impacted_forecasts=means[2][rows].T,
        updates_ix=places(updates),
        update_forecasts=some(means[1], updates),
        update_realized=some(new, updates),
        news=some(surprise, updates),
        gain=gain if len(updates) else None,
        update_impacts=gain @ surprise.ravel()[updates] if len(updates) else None,
        revisions_ix=places(revisions),
        revisions_details=places(detailed),
        revisions_grouped=places(np.setdiff1d(revisions, detailed)),
        revisions_details_start=max([first_detail, *(revisions[:1] // model.k_endog).tolist()]),
        revisions=some(change, detailed),
        revisions_all=some(change, revisions),
        revised=some(new, detailed),
        revised_all=some(new, revisions),
        revised_prev=some(old, detailed),
        revised_prev_all=some(old, revisions),
        revision_weights=revision_weights if len(detailed) else None,
        revision_detailed_impacts=revision_weights @ change.ravel()[detailed]
        if len(detailed)
        else None,
        revision_impacts=(means[1] - means[0])[rows] if len(revisions) else None,
        revision_results=None,
        state_index=state_index,
    )
    if return_raw:
        return raw
    labels = model.sample.labels(rows.start, rows.stop)
    kind = NumberedNews if labels.dtype.kind in "iuf" else NewsResults
    return kind(raw, self, updated, previous, impacted_variable, tolerance, labels)


def _impact_rows(
    sample: Sample, nobs: int, date: Any, start: Any, end: Any, periods: int | None
) -> range:
    given = sum(value is not None for value in (start, end, periods))
    if given == 0:
        first = nobs - 1 if date is None else sample.locate(date)
        return range(first, first + 1)
    if date is not None or given != 2:
        raise ValueError("Give impact_date alone, or two of start, end and periods.")
    if end is None:
        return range(sample.locate(start), sample.locate(start) + (periods or 0))
    stop = sample.locate(end, "last") + 1
    return range(stop - (periods or 0) if start is None else sample.locate(start), stop)
