"""A first run, which compiles, against that of a release from the history, and a later run."""

import tempfile
from functools import partial

from .harness import ROOT, Row, at_most, python, released, show, side_by_side

RELEASE = "73a9682"
DATA = """
import numpy as np, statsmodels_dag as dag
y = np.random.default_rng(0).normal(size=500).cumsum()
"""
FIT = """
res = dag.DAGModel(y, [dag.Scale("block", 20), dag.Scale("row", order=(1, 1, 0))]).fit()
res.summary()
"""
JOBS = {
    "auto on weekly CO2, with averages and a plot": """
from statsmodels.datasets import co2
res = dag.auto(co2.load_pandas().data["co2"])
res.get_average("Y", steps=2).summary_frame(), res.plot_forecast(3 * 52)
""",
    "a graph's fit, summary, averages and forecast": FIT
    + "res.get_average('block', 1), res.get_forecast(5)",
    "ARIMA's fit, summary and forecast": """
res = dag.ARIMA(y, order=(2, 1, 2)).fit()
res.summary(), res.get_forecast(5)
""",
}


def first_run(job, source):
    with tempfile.TemporaryDirectory() as cache:
        settings = {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(source), "MPLBACKEND": "Agg"}
        assert "compiling" in python(DATA + job, source, **settings).stderr


def run():
    with tempfile.TemporaryDirectory() as folder:
        sources = [ROOT, old] if (old := released(RELEASE, folder)) else [ROOT]
        for source in sources:  # An installed package has its bytecode.
            python("import compileall; compileall.compile_dir('statsmodels_dag')", source)
        for name, job in JOBS.items():
            runs = (partial(first_run, job, source) for source in sources)
            times, work = side_by_side(*runs, rounds=2, warm=False), f"First run of {name}"
            if old:
                yield at_most(f"{work}, over that of {RELEASE}", *times, 1, 0.5)
            else:
                yield Row(work, show(times[0]))
    everything = partial(
        first_run, "from statsmodels_dag.cli import main; main(['--compile'])", ROOT
    )
    yield Row("`--compile`", show(*side_by_side(everything, rounds=1, warm=False)))
    ours, peer = side_by_side(
        lambda: python(DATA + FIT),
        lambda: python("import statsmodels.tsa.statespace.mlemodel"),
        rounds=3,
    )
    work = "A later process, import to summary, less importing statsmodels' `MLEModel`"
    yield Row(work, f"{ours - peer:.2f} s", "2 s (aim 1)", ours - peer <= 2)
