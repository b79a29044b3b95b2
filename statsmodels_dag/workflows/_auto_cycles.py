"""The automatic model of a series with cycles: which of them, which transform, which outliers."""

from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from ..intervals import Profile, Scale
from ..models.dag import DAGModel, DAGResults, Mode, days_in, find_outliers
from ._auto_reading import ROWS, comparable

# The square root steadies the variance of counts and of most demand. Another transform has to gain
# this much log-likelihood for each row, and this much in all.
_TRANSFORM_A_ROW, _TRANSFORM = 0.02, 2.0


def with_cycles(plain: DAGModel, scales: list[Scale]) -> DAGResults | None:
    """The fitted model with those of the scales whose profiles the data show, if there are any."""
    power = 0.5 if np.nanmin(plain.endog) >= 0 else None
    model = _model(plain, scales, power)
    mode = model.likelihood.mode({})
    kept = _needed(model, mode)
    if not kept:
        return None
    chosen = _best_power(model, mode) if np.nanmin(plain.endog) > 0 else power
    if len(kept) < len(scales) or chosen != power:
        model = _model(plain, [scale for scale in scales if scale.name in kept], chosen)
        mode = model.likelihood.mode({})
    if outliers := find_outliers(model, mode.theta):
        model = model.with_scales(model.scales, outliers=outliers)
    return model.likelihood.results(mode)


def _model(plain: DAGModel, scales: list[Scale], power: float | None) -> Any:
    own = scales[-1].profile
    finest = scales[-1].replace(profile=replace(Profile() if own is True else own, level=True))
    scales = [*scales[:-1], finest, ROWS.replace(order=(2, 0, 0))]
    return plain.with_scales(scales, obs_order=(0, 0, 0), boxcox=power, priors=True)


def _needed(model: Any, mode: Mode) -> list[str]:
    """The scales whose profiles each gain more than the logarithm of the number of rows."""
    posterior, names = model.likelihood, [p.name for p in model.state_space.parameters]
    enough = 1 + np.log(min(model.sample.k_observed, 2_000))
    kept: list[str] = []
    dropped: dict[str, float] = {}
    for cycle, above in reversed(list(zip_longest(model.cycles, model.cycles[1:]))):
        if above and above.name in kept and days_in(above, cycle):
            # Departures need the common shape that they depart from.
            kept.append(cycle.name)
            continue
        own = [name for name in names if name.startswith(f"{cycle.name}.profile.")]
        zeros = {name: 0.0 for name in own if name.endswith("sigma2")}
        theta = np.where(np.isin(names, list(zeros)), 0, mode.theta)
        loss = mode.loglike - posterior.stationary.evaluate(theta, model.centred)[0]
        without = mode._replace(theta=theta, loglike=mode.loglike - loss)
        if loss > enough:
            without = posterior.mode({**dropped, **zeros}, mode.theta, enough=mode.loglike - enough)
        if mode.loglike - without.loglike > enough:
            kept.append(cycle.name)
        else:
            mode, dropped = without, {**dropped, **zeros}
    return kept


def _best_power(model: Any, mode: Mode) -> float | None:
    """The transform under which the fitted correlations leave the smallest errors."""
    stationary, gains = model.likelihood.stationary, {}
    window = stationary.windows[-1]
    values = np.full(model.nobs, np.nan)
    values[window.rows[window.seen]] = model.endog[window.rows[window.seen], 0]
    count = window.seen.sum()
    for power in (0.5, 0.0, None):
        squares = stationary.run(mode.theta, window, comparable(values, power)).squares
        margin = 0 if power == 0.5 else max(_TRANSFORM, _TRANSFORM_A_ROW * count)
        gains[power] = -count / 2 * np.log(max(squares, 1e-300)) - margin
    return max(gains, key=gains.__getitem__)
