"""The fit of Model 6 to ibm-1990.csv, against that of the first release from the history."""

import tempfile

from tests.models.dag.cases import CLOCK, SCALES

from .harness import DATA, ROOT, Row, at_most, python, released

RELEASE, PATH = "a4582a4", DATA / "trades" / "ibm-1990.csv"
FITS = f"""
import time, timeit
from statsmodels_dag import *
trades, scales = read_ticks({str(PATH)!r}), {SCALES!r}
model = DAGModel.from_ticks(trades, scales, clock={CLOCK!r}, skip=("30min", "15min"))
timer = timeit.Timer(lambda: model.fit(threads=1), timer=time.process_time)
print(model.fit().llf, min(timer.repeat(3, 1)))
"""


def fitted(source):
    """The log-likelihood and the least CPU time, in a process of its own."""
    return [float(word) for word in python(FITS, source, PYTHONPATH=str(source)).stdout.split()]


def run():
    with tempfile.TemporaryDirectory() as folder:
        if not (PATH.exists() and released(RELEASE, folder)):
            yield Row("Model 6", f"needs {PATH.name} and a clone with its history")
            return
        ours, old = zip(*([fitted(ROOT), fitted(folder)] for _ in range(3)), strict=True)
    assert ours[0][0] > old[0][0] - 1e-6
    times = (min(seconds for _, seconds in runs) for runs in (ours, old))
    yield at_most(f"The fit of Model 6 to {PATH.name}, over that of {RELEASE}", *times, 1, 0.5)
