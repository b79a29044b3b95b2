"""UnobservedComponents against statsmodels' class of that name, on simulated series.

Both build the model and fit it with their default search, and statsmodels with its exact diffuse
start. Run this file with a number to use so many series of each model.
"""

import sys

import numpy as np
from statsmodels.tsa.statespace.structural import UnobservedComponents

import statsmodels_dag as dag

from .harness import Row, quietly, side_by_side, speedup

CYCLE = {"cycle": True, "stochastic_cycle": True, "damped_cycle": True}
# Each model's options, and the parameters from which its series are drawn.
MODELS = {
    "local level": ({"level": "llevel"}, [1, 0.2]),
    "local linear trend": ({"level": "lltrend"}, [1, 0.2, 0.005]),
    "smooth trend": ({"level": "strend"}, [1, 0.01]),
    "trend, 4 seasons": ({"level": "lltrend", "seasonal": 4}, [1, 0.2, 0.005, 0.05]),
    "trend, 12 seasons": ({"level": "lltrend", "seasonal": 12}, [1, 0.2, 0.005, 0.05]),
    "level, harmonics": (
        {"level": "llevel", "freq_seasonal": [{"period": 24, "harmonics": 3}]},
        [1, 0.1, 0.005],
    ),
    "trend, cycle": (
        {"level": "strend", **CYCLE, "cycle_period_bounds": (6, 48)},
        [0.5, 0.002, 0.5, 0.35, 0.92],
    ),
    "drift, AR(2)": ({"level": "rwdrift", "autoregressive": 2}, [0.1, 1, 1.1, -0.5]),
    "level, 2 regressors": ({"level": "llevel", "exog": 2}, [1, 0.2, 2, -1]),
}


def simulated(name, rows, seed):
    """A series, and the options of its model."""
    (options, params), rng = MODELS[name], np.random.default_rng(seed)
    if "exog" in options:
        options = {**options, "exog": rng.normal(size=(rows, options["exog"]))}
    model = dag.UnobservedComponents(np.zeros(rows), **options)
    start = rng.normal(size=model.k_states)
    return 50 + model.simulate(params, rows, initial_state=start, rng=rng), options


def run(series=3):
    shortfalls = []
    for name in MODELS:
        for rows in (100, 500):
            times = np.zeros(2)
            for seed in range(series):
                (y, options), found = simulated(name, rows, seed), [0.0, 0.0]

                def ours(y=y, options=options, found=found):
                    found[0] = dag.UnobservedComponents(y, **options).fit().llf

                def theirs(y=y, options=options, found=found):
                    model = UnobservedComponents(y, **options, use_exact_diffuse=True)
                    found[1] = quietly(model.fit, disp=False).llf

                times += side_by_side(ours, theirs, rounds=2, warm=not seed)
                shortfalls.append(found[1] - found[0])
            yield speedup(f"UnobservedComponents, {name}, {rows} rows", *times / series, 5, 20)
    lower, higher = (sum(sign * gap > 1e-3 for gap in shortfalls) for sign in (1, -1))
    measured = f"higher in {higher} of {len(shortfalls)} fits, lower in {lower}"
    yield Row(
        "UnobservedComponents, maximum against statsmodels", measured, "never lower", not lower
    )


if __name__ == "__main__":
    for row in run(*map(int, sys.argv[1:])):
        print(f"{row.work}: {row.measured}")
