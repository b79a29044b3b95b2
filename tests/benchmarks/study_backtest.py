"""The figures of docs/backtest.md: python -m tests.benchmarks.study_backtest DATA_FOLDER PART

PART is "trades" or "demand". Without it, both run.
"""

import sys

import numpy as np
from statsmodels.regression.linear_model import OLS

import statsmodels_dag as dag

from .study_data import DAY, FULL, MODEL_6, STRETCH, demand_scales, ibm, less_weekly_mean, victoria

ONE = "one scale"


def best_single_scale(model, orders):
    """By AIC, on a model of the rows before the first origin."""
    choice = dag.select(model, orders={model.scales[-1].name: orders})
    print(choice.table.head(3).to_string(float_format="{:.2f}".format), flush=True)
    return choice.best


def report(title, test, base=ONE):
    """The scores, and each model's gain in log score over `base`, with a robust error."""
    rows = test.forecasts[test.forecasts["scored"]]
    by_origin = rows.pivot_table("log_score", "origin", "model", observed=True)
    table = test.scores.drop(columns=["mae", "bias"])
    for name in by_origin.columns.drop(base):
        gain = (by_origin[name] - by_origin[base]).to_numpy()
        lags = {"maxlags": int(len(gain) ** 0.5)}
        fit = OLS(gain, np.ones(len(gain))).fit(cov_type="HAC", cov_kwds=lags)
        table.loc[name, ["gain", "se"]] = fit.params[0], fit.bse[0]
    print(f"\n{title}\n{table.to_string(float_format='{:.4g}'.format)}", flush=True)


def trades(folder):
    start = "1990-12-17"
    known = ibm(folder, 1990, MODEL_6[-1:], until=f"{start} 09:30")
    single = best_single_scale(known, (range(5), 1, range(4))).model.scales
    models = {"three scales": ibm(folder, 1990), ONE: ibm(folder, 1990, single)}
    report("ibm-1990.csv, the next row", dag.backtest(models, start, refit=5 * 130))
    report("ibm-1990.csv, the day's average", dag.backtest(models, start, scale="day", refit=5))


def with_season(fitted):
    """The same model with an AR term at the lag of one day on its rows, climbed from that fit."""
    *coarse, row = fitted.model.scales
    scales = [*coarse, row.replace(seasonal_order=(1, 0, 0, DAY))]
    model = dag.DAGModel(fitted.model.data.orig_endog, scales)
    return model.fit(fitted.params.reindex(model.param_names, fill_value=0))


def demand(folder):
    """170 days from Monday 9 April 2012, in which the clocks do not change."""
    rows = 84 * DAY
    series = less_weekly_mean(victoria(folder)["2012-04-09":][:STRETCH], known=rows)
    known = dag.DAGModel(series[:rows], [dag.Scale("row")])
    single = best_single_scale(known, (range(2, 5), [0, 1], range(1, 4)))
    three = dag.DAGModel(series[:rows], demand_scales(FULL, "linear")).fit()
    fits = {"three scales": three, ONE: single}
    fits |= {f"{name}, seasonal": with_season(fit) for name, fit in fits.items()}
    for name, fit in fits.items():
        print(f"{name:24} AIC {fit.aic:.1f}", flush=True)
    models = {name: dag.DAGModel(series, fit.model.scales) for name, fit in fits.items()}
    params = {name: fit.params for name, fit in fits.items()}
    for title, options in {
        "the next row": {},
        "the next 48 rows, from midnight": {"steps": DAY, "season": DAY},
        "the day's average": {"scale": "day", "season": 1},
    }.items():
        test = dag.backtest(models, rows, params=params, **options)
        report(f"vic_elec.csv, {title}", test, f"{ONE}, seasonal")


if __name__ == "__main__":
    parts = {"trades": trades, "demand": demand}
    for part in sys.argv[2:] or parts:
        parts[part](sys.argv[1])
