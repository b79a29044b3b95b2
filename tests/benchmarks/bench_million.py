"""Three scales on a million rows: the fit in units of one score, and the memory of a whole job."""

from inspect import getsource

import numpy as np

import statsmodels_dag as dag

from .harness import PEAK, Row, at_most, python, side_by_side

WHOLE_JOB = """
import numpy as np, statsmodels_dag as dag
{source}
res = three_scales({rows}).fit()
res.summary(), res.get_average("middle").summary_frame(), res.get_forecast(100).summary_frame()
"""


def three_scales(rows, seed=0):
    """On a simulated random walk with an independent step for every 100 rows."""
    rng = np.random.default_rng(seed)
    y = rng.normal(size=rows).cumsum() + np.repeat(rng.normal(0, 5, rows // 100), 100)
    scales = [
        dag.Scale("coarse", 500, pad=50, order=(0, 1, 0)),
        dag.Scale("middle", 100, pad=10, order=(1, 0, 0)),
        dag.Scale("row", order=(1, 1, 1)),
    ]
    return dag.DAGModel(y, scales)


def run():
    params = three_scales(10_000).fit().params
    model = three_scales(10**6)
    times = side_by_side(
        lambda: model.fit(threads=1), lambda: model.score(params), rounds=2, warm=False
    )
    yield at_most("Three scales, a million rows: the fit over one score", *times, 50, 25)
    # The first of these compiles.
    _, idle, peak = (
        float(python(WHOLE_JOB.format(rows=rows, source=getsource(three_scales)) + PEAK).stdout)
        for rows in (10_000, 10_000, 10**6)
    )
    work = "The same: peak memory of fit, summary, averages and forecast"
    measured = f"{peak:.0f} MB ({idle:.0f} MB with 10,000 rows)"
    yield Row(work, measured, "560 MB (aim 450)", peak <= 560)
