"""What the picture of a decomposition shows."""

from collections.abc import Collection, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from ..._errors import checked_alpha
from ...kalman import Filter, Moments, state_moments
from ..base import Estimate
from ._decomposition import Decomposition, rows_ahead
from ._effects import effect_names, in_data_units

_MOST_EFFECTS = 8
_HISTORY, _LEAST = 12, 400  # the past that is shown: times the steps ahead, and observations
_TITLES = {"seasonal": "Season: {}", "exog": "Effect of {}", "noise": "Noise: {}"}


def _title(term: Any) -> str:
    name = term.name.removeprefix("seasonal.")
    return _TITLES[term.kind].format(name) if term.kind in _TITLES else name.capitalize()


def _titles(parts: Decomposition) -> dict[str, str]:
    """The finest scale's noise needs no name if it is the only noise."""
    titles = {name: _title(term) for name, term in parts.terms.items()}
    noises = [name for name, term in parts.terms.items() if term.kind == "noise"]
    scales = getattr(parts.model, "scales", ())
    if scales and [parts.terms[name].name for name in noises] == [scales[-1].name]:
        p, d, q = scales[-1].order
        titles[noises[0]] = "Autoregressive noise" if p and not d and not q else "Noise"
    return titles


def _of_states(parts: Decomposition, when: Any, states: Mapping[str, int]) -> dict[str, Moments]:
    """The parts and then these states, of a model without a transform."""
    program, names, first = parts.program, [*parts.names, *states], parts.rows[0]
    design = np.zeros((len(parts.index), len(names), program.plan.k_states))
    for i, weights in enumerate(np.eye(len(parts.names))):
        design[:, i, program.plan.seen] = parts.loadings(weights[:, None])
    design[:, range(len(parts.names), len(names)), list(states.values())] = 1
    run = Filter(program, parts.model.adjusted(parts.results.param_values))
    moments = state_moments(run, when, lambda rows: design[(rows - first).clip(0)], centred=True)
    mean, cov = (values[first:] for values in moments)
    mean[:, : len(parts.names)] += parts.known.T
    return {name: Moments(mean[:, i], cov[:, i, i]) for i, name in enumerate(names)}


def plot_parts(
    results: Any,
    steps: Any,
    inputs: Mapping[str, Any],
    alpha: float,
    history: int | None,
    fig: Any,
    figsize: tuple[float, float] | None,
    hidden: Collection[str] = (),
    states: Mapping[str, int] | None = None,
    observed: bool = True,
    when: str | None = None,
) -> Any:
    """`states` get panels after the trend's. They and `when` are for untransformed models."""
    from ...plots import Panel, plot_components

    if history is not None and not (isinstance(history, Integral) and int(history) > 0):
        raise ValueError(f"history is {history!r}. Give the number of past values to show.")
    ahead, alpha = rows_ahead(results.model.sample, steps), checked_alpha(alpha)
    history = history or (max(_HISTORY * ahead, _LEAST) if ahead else results.nobs)
    parts = Decomposition(results, steps, inputs, max(results.nobs - int(history), 0))
    model = parts.model
    names = [name for name in parts.names if name not in hidden]
    estimates = dict(zip(names, parts.estimates({name: [name] for name in names}), strict=True))
    titles = _titles(parts)
    if states or when == "filtered":
        for name, moments in _of_states(parts, when or "smoothed", states or {}).items():
            if name not in parts.terms or (name in names[:-1] and when == "filtered"):
                estimates[name] = Estimate(*moments, None, [name])
        names[int("trend" in names) : int("trend" in names)] = states or ()
    panels = []
    for name in names:
        frame = estimates[name].summary_frame(alpha=alpha)
        # Where the other parts take up everything, the irregular is only rounding.
        if name != "irregular" or parts.program.obs_var.any() or parts.terms[name].columns:
            panels.append(Panel(titles.get(name, name.capitalize()), frame))
    details, level = [], parts.parts.mean[0, -ahead - 1]
    for name in (name for name in names if name.startswith("seasonal.") and name in parts.terms):
        if turn := results._turn(name.removeprefix("seasonal.")):
            shape = Estimate(*in_data_units(model.transform, level, turn[1]), turn[0], [name])
            title = f"{titles[name]}, current pattern"
            details.append(("turn", Panel(title, shape.summary_frame(alpha=alpha))))
    for name in effect_names(results)[:_MOST_EFFECTS]:
        if (response := results._response(parts.terms[name])) and len(response.labels):
            frame = results.get_effect(name).summary_frame(alpha=alpha)
            is_curve = frame.index.dtype.kind in "iuf" and len(frame) > 2
            title = f"Response to {name}" if is_curve else f"{titles[name]}, one by one"
            details.append(("curve" if is_curve else "each", Panel(title, frame)))
    data = parts.data if observed and "trend" in names else None
    index, unit = parts.index, model.sample.endog_names[0]
    return plot_components(panels, details, index, data, ahead, unit, alpha, fig, figsize)


def plot_components(
    self: Any,
    steps: Any = 0,
    *,
    alpha: float = 0.05,
    history: int | None = None,
    fig: Any = None,
    figsize: tuple[float, float] | None = None,
    **inputs: Any,
) -> Any:
    """Draw each part of `decompose` with its interval, then each season's latest turn and effects.

    Parameters
    ----------
    steps : int or label
        Go on for so many observations after the sample, or up to this date.
    alpha : float
        The intervals cover with probability 1 - alpha.
    history : int, optional
        How many past observations to show. By default all, unless they would dwarf `steps`.
    fig : Figure, optional
    figsize : (float, float), optional
    **inputs
        What a forecast needs, such as `exog`.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from statsmodels.datasets import co2
    >>> res = dag.auto(co2.load_pandas().data["co2"]["1990":].resample("MS").mean())
    >>> figure = res.plot_components(24)
    """
    return plot_parts(self, steps, inputs, alpha, history, fig, figsize)
