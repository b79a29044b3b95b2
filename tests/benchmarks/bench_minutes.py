"""The memory of `auto` on a year of simulated minutes, with a day's forecast and daily totals."""

from .harness import PEAK, Row, python, show, side_by_side

WHOLE_JOB = """
import numpy as np, pandas as pd, statsmodels_dag as dag
t = np.arange({days} * 1440)
y = 100 + 40 * np.sin(2 * np.pi * t / 1440) - 15 * (t // 1440 % 7 > 4)
y += 3 * np.random.default_rng(0).normal(size=len(t))
res = dag.auto(pd.Series(y, pd.date_range("2023-01-02", periods=len(t), freq="min")))
res.get_forecast(1440).summary_frame(), res.get_total("D", steps=1).summary_frame()
"""


def run():
    python(WHOLE_JOB.format(days=21))  # This compiles.
    job, peaks = WHOLE_JOB.format(days=365) + PEAK, []
    (seconds,) = side_by_side(lambda: peaks.append(float(python(job).stdout)), rounds=1, warm=False)
    work, measured = "A year of minutes, in a new process", f"{peaks[0]:,.0f} MB; {show(seconds)}"
    yield Row(work, measured, "1,200 MB (aim 700)", peaks[0] <= 1200)
