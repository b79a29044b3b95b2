"""The figures of docs/backtest.md: python -m tests.benchmarks.study_backtest DATA_FOLDER"""

import sys

import numpy as np
from statsmodels.regression.linear_model import OLS

import statsmodels_dag as dag

from .study_data import MODEL_6, demand_scales, ibm, victoria

ONE = "one scale"


def best_single_scale(model, orders):
    """By AIC, on a model of the rows before the first origin."""
    choice = dag.select(model, orders={model.scales[-1].name: orders})
    print(choice.table.head(3).to_string(float_format="{:.2f}".format))
    return choice.best.model.scales


def report(title, test):
    """The scores, and each model's gain in log score over one scale, with a robust error."""
    rows = test.forecasts[test.forecasts["scored"]]
    by_origin = rows.pivot_table("log_score", "origin", "model", observed=True)
    table = test.scores.drop(columns=["bias"])
    for name in by_origin.columns.drop(ONE):
        gain = (by_origin[name] - by_origin[ONE]).to_numpy()
        lags = {"maxlags": int(len(gain) ** 0.5)}
        fit = OLS(gain, np.ones(len(gain))).fit(cov_type="HAC", cov_kwds=lags)
        table.loc[name, ["gain", "se"]] = fit.params[0], fit.bse[0]
    print(f"\n{title}\n{table.to_string(float_format='{:.4g}'.format)}", flush=True)


def main(folder):
    start = "1990-12-17"
    known = ibm(folder, 1990, MODEL_6[-1:], until=f"{start} 09:30")
    single = best_single_scale(known, (range(5), 1, range(4)))
    models = {"three scales": ibm(folder, 1990), ONE: ibm(folder, 1990, single)}
    report("ibm-1990.csv, the next row", dag.backtest(models, start, refit=5 * 130))
    report("ibm-1990.csv, the day's average", dag.backtest(models, start, scale="day", refit=5))

    rows = 84 * 48
    demand = victoria(folder, known=rows)
    known = dag.DAGModel(demand[:rows], [dag.Scale("row")])
    single = best_single_scale(known, (range(1, 5), 0, range(4)))
    ramps = demand_scales((2, 0, 1), "12h", "84h", "linear")
    models = {"three scales": dag.DAGModel(demand, ramps), ONE: dag.DAGModel(demand, single)}
    report("vic_elec.csv, the next row", dag.backtest(models, rows, refit=14 * 48))
    day = dag.backtest(models, rows, steps=48, refit=14, season=48)
    report("vic_elec.csv, the next 48 rows, from midnight", day)
    average = dag.backtest(models, rows, scale="day", refit=14, season=1)
    report("vic_elec.csv, the day's average", average)


if __name__ == "__main__":
    main(sys.argv[1])
