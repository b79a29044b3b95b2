"""The figures of docs/volatility.md: python -m tests.benchmarks.study_volatility PART [DATA_FOLDER]

PART is "recovery", "coverage" or "trades". Only the last needs the folder.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import statsmodels_dag as dag
from tests.models.volatility.cases import CLOCK, PAPER, PAPER_SCALES, paper_rows, paper_simulation


def trades(folder):
    rows = {}
    for year, until in ((1990, None), (1999, None), (1999, "1999-12-31 13:00")):
        ticks = dag.read_ticks(Path(folder) / f"trades/ibm-{year}.csv")
        options = {"clock": CLOCK, "skip": ("30min", "15min"), "until": until}
        constant = dag.DAGModel.from_ticks(ticks, PAPER_SCALES, **options).fit()
        for dist in ("normal", "t"):
            spec = dag.FIEGARCH(dist=dist)
            model = dag.DAGModel.from_ticks(ticks, PAPER_SCALES, volatility=spec, **options)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", dag.DataWarning)  # the table shows the outcome
                res = model.fit(warn_convergence=False)
            rows[year, until or "", dist] = {
                "constant": constant.llf,
                "gain": res.llf - constant.llf,
                **res.params.filter(like="vol."),
                "converged": res.mle_retvals["converged"],
            }
    print(pd.DataFrame.from_dict(rows, "index").round(3).to_string())


def recovery():
    """Errors of the estimates, in standard errors, on simulations of the paper's size."""
    rows = []
    for seed in range(10):
        res = paper_simulation(seed, dag.FIEGARCH()).fit()
        errors = ((res.params - PAPER) / res.bse).iloc[6:]
        rows.append({**errors, "converged": res.mle_retvals["converged"]})
    print(pd.DataFrame(rows).round(2).to_string())


def coverage():
    """The next day's 95% intervals against 20,000 simulated futures, at the paper's values."""
    rows = {}
    for dist, params in (("normal", PAPER), ("t", np.r_[PAPER, 6])):
        spec = dag.FIEGARCH(dist=dist)
        blank = dag.DAGModel(paper_rows(20), PAPER_SCALES, clock=CLOCK, volatility=spec)
        res = blank.clone(4.5 + blank.simulate(params, blank.nobs, rng=0)).smooth(params)
        draws = res.simulate(130, anchor="end", repetitions=20_000, rng=1)
        forecast = res.get_forecast(130).summary_frame()
        targets = {f"row {k}": (forecast.iloc[k - 1], draws.iloc[k - 1]) for k in (1, 10, 130)}
        targets["day average"] = res.get_average("day", 1).summary_frame().iloc[-1], draws.mean()
        for name, (given, drawn) in targets.items():
            rows[dist, name] = {
                "standard error / simulated": given["mean_se"] / drawn.std(),
                "coverage": drawn.between(given["mean_ci_lower"], given["mean_ci_upper"]).mean(),
            }
    print(pd.DataFrame.from_dict(rows, "index").round(3).to_string())


if __name__ == "__main__":
    {"trades": trades, "recovery": recovery, "coverage": coverage}[sys.argv[1]](*sys.argv[2:])
