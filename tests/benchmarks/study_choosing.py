"""The figures of docs/choosing.md: python -m tests.benchmarks.study_choosing DATA_FOLDER PART

PART is "trades" or "demand". Without it, both run.
"""

import sys

import pandas as pd

import statsmodels_dag as dag

from .study_data import FULL, NARROW, STRETCH, demand_scales, ibm, less_weekly_mean, victoria


def trades(folder):
    for year in (1990, 1999):
        choice = dag.select(ibm(folder, year))
        print(f"\nibm-{year}.csv\n{choice}")
        print(*choice["week(1,1,1) + day(1,0,1) + fine(3,1,2)"].notes, sep="\n", flush=True)


def demand(folder):
    """Every whole stretch of 170 days in turn, so that none is picked for its result."""
    arrangements = {
        "narrow overlap": demand_scales(NARROW, "overlap"),
        "narrow linear": demand_scales(NARROW, "linear"),
        "full overlap": demand_scales(FULL, "overlap"),
        "full linear": demand_scales(FULL, "linear"),
        "ARMA(4,3)": [dag.Scale("row", order=(4, 0, 3))],
        "ARMA(2,1)": [dag.Scale("row", order=(2, 0, 1))],
    }
    whole, gains = victoria(folder), {}
    for first in range(0, len(whole) - STRETCH + 1, STRETCH):
        series = less_weekly_mean(whole[first : first + STRETCH])
        models = {name: dag.DAGModel(series, scales) for name, scales in arrangements.items()}
        table = dag.select(models).table
        if stuck := list(table.index[~table["converged"]]):
            print(f"From {series.index[0]:%Y-%m-%d}, not converged: {stuck}")
        llf = table["llf"][list(models)]
        gains[f"{series.index[0]:%Y-%m-%d}"] = llf.drop("ARMA(2,1)") - llf["ARMA(2,1)"]
    print("\nvic_elec.csv: gain in log-likelihood over ARMA(2,1) alone")
    print(pd.DataFrame(gains).T.to_string(float_format="{:.1f}".format))


if __name__ == "__main__":
    parts = {"trades": trades, "demand": demand}
    for part in sys.argv[2:] or parts:
        parts[part](sys.argv[1])
