"""The figures of docs/transform.md: python -m tests.benchmarks.study_transform"""

import numpy as np
import pandas as pd

import statsmodels_dag as dag

SCALES = [dag.Scale("day", 24, order=(1, 0, 0)), dag.Scale("hour", order=(1, 0, 0))]


def against_simulation(power, spread, rows, draws=200_000):
    """The next total's moments over the simulated ones, and the shares beyond its 95% interval.

    The data lie near 1, so `spread` is roughly the rows' coefficient of variation.
    """
    params = [0.8, spread**2 * 0.36 / 2, 0.7, spread**2 * 0.51 / 2]
    blank = dag.DAGModel(np.ones(rows), SCALES, boxcox=power, trend="n")
    res = blank.smooth(params)
    totals = np.concatenate(
        [
            res.simulate(rows, anchor="end", repetitions=draws // 10, rng=seed).sum(axis=0).ravel()
            for seed in range(10)
        ]
    )
    mean, error, lower, upper = res.get_total(rows, 1).summary_frame().iloc[-1]
    return {
        "mean / simulated": mean / totals.mean(),
        "standard error / simulated": error / totals.std(),
        "% below": 100 * np.mean(totals < lower),
        "% above": 100 * np.mean(totals > upper),
    }


if __name__ == "__main__":
    table = {
        (power, spread, rows): against_simulation(power, spread, rows)
        for power in (0.5, 0)
        for spread in (0.3, 1.0)
        for rows in (24, 720)
    }
    frame = pd.DataFrame.from_dict(table, "index").rename_axis(["boxcox", "spread", "rows"])
    print(frame.round(3).to_string())
