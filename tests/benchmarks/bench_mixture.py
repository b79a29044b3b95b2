"""A forecast over an ensemble of 16 members with 3 spreads each, beside one at given parameters."""

import numpy as np
import pandas as pd

import statsmodels_dag as dag
from statsmodels_dag.models.base import Member

from .harness import Row, show, side_by_side

SPREADS = ((0.6, 0.5), (1.0, 0.3), (3.0, 0.2))
ALPHAS = (0.05, 0.1, 0.2, 0.4, 0.6, 0.8)


def results():
    """Of 100 simulated months, with members under three transforms."""
    steps = 0.05 * np.random.default_rng(0).normal(size=100)
    y = pd.Series(np.exp(3 + steps.cumsum()), pd.period_range("2010-01", periods=100, freq="M"))
    scales = [dag.Scale("year", "Y", noise=False, profile=True), dag.Scale("row", order=(0, 1, 0))]
    options = {"obs_noise": True, "support": "nonnegative"}
    models = [dag.DAGModel(y, scales, boxcox=power, **options) for power in (0, 0.5, None)]
    fits = [models[i % 3].smooth(models[i % 3].start_params * (1 + i / 20)) for i in range(16)]
    fits[0].ensemble = [Member(fit, 1, SPREADS) for fit in fits]
    return fits[0]


def run():
    fitted = results()

    def job(ask, mixed):
        def work():
            for member in fitted.ensemble:
                member.results.model._blanks.clear()  # so that each round builds its future anew
            estimate = ask(params_uncertainty=mixed)
            return [estimate.conf_int(alpha) for alpha in ALPHAS]

        return work

    for name, ask in {
        "18 months": lambda **options: fitted.get_forecast(18, **options),
        "3 yearly totals": lambda **options: fitted.get_total("Y", 2, **options),
    }.items():
        mixed, single = side_by_side(job(ask, True), job(ask, False), rounds=15)
        measured = f"{mixed / single:.1f} × ({show(mixed)} against {show(single)})"
        yield Row(f"{name} with six intervals, over the same at params", measured)
