"""What `auto` costs as a series grows, and on a series without cycles."""

from functools import partial

import numpy as np

import statsmodels_dag as dag

from .bench_forecast import hourly
from .harness import DATA, PEAK, Row, at_most, python, show, side_by_side

VICTORIA = DATA / "series/vic_elec.csv"
WHOLE_JOB = """
import statsmodels_dag as dag
res = dag.auto(dag.read_series({path!r}, columns="Demand").squeeze())
res.summary(), res.get_forecast(336).summary_frame(), res.get_total("D", steps=7).summary_frame()
"""


def run():
    walk = 100 + np.random.default_rng(0).normal(size=500).cumsum()
    yield Row("A random walk of 500 rows", show(*side_by_side(partial(dag.auto, walk))))
    if not VICTORIA.exists():
        return
    demand = hourly("series/vic_elec.csv", "Demand")
    jobs = (partial(dag.auto, demand.iloc[: 168 * weeks]) for weeks in (80, 8))
    yield at_most("Hours of 80 weeks, over those of 8", *side_by_side(*jobs, rounds=2), 12)
    job, peaks = WHOLE_JOB.format(path=str(VICTORIA)) + PEAK, []
    (seconds,) = side_by_side(lambda: peaks.append(float(python(job).stdout)), rounds=1)
    work = "Three years of half hours, from the file to forecasts and totals, in a new process"
    yield Row(work, f"{peaks[-1]:.0f} MB; {show(seconds)}", "1 GB", peaks[-1] <= 1000)
