"""The automatic model of a series with cycles: which of them, which transform, which outliers."""

from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from ..._typing import Floats
from ...intervals import Profile, Scale
from ...models.base import Search
from ...models.dag import LEFT_OUT, DAGModel, DAGResults, Mode, Objective, StationaryGraph, days_in
from ._reading import ROWS, comparable

# The square root steadies the variance of counts and of most demand. Another transform has to gain
# this much log-likelihood for each row, and this much in all.
_TRANSFORM_A_ROW, _TRANSFORM = 0.005, 2.0
# The share of a swing that the rows' noise may keep over a whole cycle, and not be that cycle.
_RINGING = 0.3


class _Trial:
    """A model with these profiles and this transform, at its posterior mode."""

    def __init__(self, plain: DAGModel, scales: list[Scale], power: float | None) -> None:
        own = scales[-1].profile
        profile = replace(own if isinstance(own, Profile) else Profile(), level=True)
        scales = [*scales[:-1], scales[-1].replace(profile=profile), ROWS.replace(order=(2, 0, 0))]
        self.model: Any = plain.with_scales(scales, obs_order=(0, 0, 0), boxcox=power, priors=True)
        self.search = Search(self.model.likelihood)
        self.quick: StationaryGraph = self.model.likelihood.stationary({})
        self.mode = Objective(self.model, self.search, self.quick).mode()

    def needed_scales(self) -> list[str]:
        """Those whose profiles each gain more than the logarithm of the number of rows."""
        model, mode = self.model, self.mode
        names = [p.name for p in model.state_space.parameters]
        enough = 1 + np.log(min(model.sample.k_observed, 2_000))
        kept: list[str] = []
        dropped: dict[str, float] = {}
        for cycle, above in reversed(list(zip_longest(model.cycles, model.cycles[1:]))):
            if above and above.name in kept and days_in(above, cycle):
                # Departures need the common shape that they depart from.
                kept.append(cycle.name)
                continue
            own = [name for name in names if name.startswith(f"{cycle.name}.profile.")]
            zeros = dropped | {name: 0.0 for name in own if name.endswith("sigma2")}
            try:
                without = self._with_fixed(zeros, mode.theta, mode.loglike - enough)
            except ValueError:
                # The data have no noise, so that nothing is left to explain them.
                kept.append(cycle.name)
                continue
            persistence = -without.theta[names.index("row.ar.L2")]
            rings = persistence > _RINGING ** (2 / cycle.rows)
            if rings or mode.loglike - without.loglike > enough:
                kept.append(cycle.name)
            else:
                mode, dropped = without, zeros
        return kept

    def _with_fixed(self, fixed: dict[str, float], start: Floats, needed: float) -> Mode:
        search = Search(self.model.likelihood, fixed)
        return Objective(self.model, search, self.quick).mode(start, needed)

    def best_power(self, powers: list[float | None]) -> float | None:
        """The transform under which the fitted correlations leave the smallest errors."""
        window, gains = self.quick.windows[-1].holding(self.model.endog[:, 0]), {}
        for power in powers:
            values = comparable(window.values, power)
            run = self.quick.run(self.mode.theta, replace(window, values=values))[0]
            margin = 0 if power == 0.5 else max(_TRANSFORM, _TRANSFORM_A_ROW * run.freedom)
            gains[power] = -run.freedom / 2 * np.log(max(run.squares, 1e-300)) - margin
        return max(gains, key=gains.__getitem__)

    def results(self) -> DAGResults:
        model = self.model
        mode, outliers = model.likelihood.steadied(self.quick, self.mode, self.search)
        if outliers:
            model = model.with_scales(model.scales, outliers=outliers)
            if max(outliers.values()) >= LEFT_OUT:
                return model.fit(disp=False)
        return model.likelihood.results(mode, self.search)


def with_cycles(
    plain: DAGModel, scales: list[Scale], powers: list[float | None]
) -> DAGResults | None:
    """The fitted model with those of the scales whose profiles the data show, if there are any.

    Its transform is one of `powers`, and the first unless the data are positive.
    """
    power = powers[0]
    trial = _Trial(plain, scales, power)
    kept = trial.needed_scales()
    if not kept:
        return None
    chosen = trial.best_power(powers) if np.nanmin(plain.endog) > 0 else power
    if len(kept) < len(scales) or chosen != power:
        trial = _Trial(plain, [scale for scale in scales if scale.name in kept], chosen)
    return trial.results()
