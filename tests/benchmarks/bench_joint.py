"""Several series on several frequencies, beside statsmodels' DynamicFactorMQ.

Parameters are estimated once, on 1985 to 2004. US GDP growth in each quarter of 2005 to 2016 is
then nowcast late in each of its three months, from the final values cut to the ragged edges of
three real vintages. The peer takes some minutes over the simulated panel.
"""

import time
import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

import statsmodels_dag as dag

from .harness import DATA, PEAK, Row, at_most, python, quietly, side_by_side
from .nowcasts import Vintages


def peer(monthly, quarterly, factors):
    res = DynamicFactorMQ(monthly, endog_quarterly=quarterly, factors=factors).fit(disp=0)

    def nowcast(monthly, quarterly, quarter):
        last, later = quarter.asfreq("M"), res.apply(monthly, endog_quarterly=quarterly)
        found = later.get_prediction(last, last, information_set="smoothed")
        return found.predicted_mean["GDPC1"].iloc[0], found.se_mean["GDPC1"].iloc[0]

    return nowcast


def ours(monthly, quarterly, factors):
    res = dag.JointModel([monthly, quarterly], factors=factors, conversion="growth").fit()

    def nowcast(monthly, quarterly, quarter):
        found = res.apply([monthly, quarterly]).get_series("GDPC1")
        return found.predicted_mean[quarter], found.se_mean[quarter]

    return nowcast


def trial(method, layout):
    """The RMSE, the share within 95% intervals, and the seconds of the fit and of the nowcasts."""
    real = Vintages(DATA / "nowcast", layout)
    final, months = real.as_of("2017-01-27"), pd.period_range("2005-03", "2016-12", freq="M")[::3]
    edges = [real.as_of(date) for date in ("2016-10-28", "2016-11-29", "2016-12-23")]
    known = [(*real.ragged(final, month, e), month.asfreq("Q")) for month in months for e in edges]
    start = time.process_time()
    nowcast = method(*real.split(final[:"2004-12"]), real.factors)
    fitted = time.process_time()
    mean, se = np.array([nowcast(*data) for data in known]).T
    errors = mean - final["GDPC1"][months].to_numpy().repeat(3)
    seconds = fitted - start, time.process_time() - fitted
    return np.sqrt(np.mean(errors**2)), np.mean(np.abs(errors) < 1.96 * se), *seconds


def simulated(index, count, ar, seed=0):
    rng = np.random.default_rng(seed)
    factor = lfilter([1], [1, -ar], rng.normal(size=len(index))) * np.sqrt(1 - ar**2)
    own = [lfilter([1], [1, -r], rng.normal(size=len(index))) for r in rng.uniform(0, 0.6, count)]
    values = np.outer(factor, rng.uniform(0.3, 1.5, count)) + np.transpose(own)
    return pd.DataFrame(values, index).add_prefix("y")


def four_frequencies(years):
    """Three series each by day, week, month and quarter."""
    days = pd.period_range("1990-01-01", f"{1989 + years}-12-31", freq="D")
    table = simulated(days, 12, 0.98)
    means = [table.iloc[:, i::4].groupby(days.asfreq(freq)).mean() for i, freq in enumerate("DWMQ")]
    return [own[:-1] for own in means]


def run():
    for layout in ("real", "blocks") * (DATA / "nowcast").exists():
        trial(ours, layout)
        own, theirs = trial(ours, layout), quietly(trial, peer, layout)
        ratio = own[0] / theirs[0]
        measured = f"{ratio:.3f} × ({own[0]:.2f} against {theirs[0]:.2f})"
        yield Row(f"{layout}: RMSE of 144 nowcasts", measured, "at most 1.03 ×", ratio <= 1.03)
        yield Row(f"{layout}: within the 95% interval", f"{own[1]:.0%} against {theirs[1]:.0%}")
        yield at_most(f"{layout}: the fit", own[2], theirs[2], 1, 0.2)
        yield at_most(f"{layout}: the nowcasts", own[3], theirs[3], 0.2, 0.05)

    panel = simulated(pd.period_range("1960-01", periods=700, freq="M"), 100, 0.8)
    (own,) = side_by_side(lambda: dag.JointModel(panel).fit(), rounds=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        (theirs,) = side_by_side(lambda: DynamicFactorMQ(panel).fit(disp=0), rounds=1, warm=False)
    yield at_most("The fit of 100 simulated series over 700 months", own, theirs, 1, 0.1)

    models = [dag.JointModel(four_frequencies(years)) for years in (30, 10)]
    long, short = side_by_side(*(model.fit for model in models), rounds=1)
    yield at_most("12 series by day, week, month and quarter: 30 years against 10", long, short, 4)
    script = (
        "import statsmodels_dag as dag\nfrom tests.benchmarks.bench_joint import four_frequencies"
    )
    script += "\ndag.JointModel(four_frequencies(30)).fit().get_series('y3')"
    peak = float(python(script + PEAK).stdout)
    yield Row("Peak memory for those 30 years", f"{peak:.0f} MB", "at most 1,000 MB", peak <= 1000)
