"""The size of the source, and how many of its files and functions one forecast runs.

``python -m tests.benchmarks.count_forecast`` prints the counts, and with ``-v`` the files.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import statsmodels_dag as dag

ROOT = Path(dag.__file__).parent


def functions_run(job):
    """The file and the first line of each function of the package that `job` calls."""
    seen = set()

    def note(frame, event, _):
        code = frame.f_code
        if event == "call" and code.co_filename.startswith(str(ROOT)) and code.co_name[0] != "<":
            seen.add((code.co_filename, code.co_firstlineno))

    sys.setprofile(note)
    try:
        job()
    finally:
        sys.setprofile(None)
    return seen


def main():
    hours = np.arange(24 * 28)
    noise = np.random.default_rng(0).normal(size=len(hours))
    simulated = 100 + 20 * np.sin(2 * np.pi * hours / 24) + 3 * noise + 0.3 * noise.cumsum()
    y = pd.Series(simulated, pd.date_range("2024-01-01", periods=len(hours), freq="h"))
    scales = [dag.Scale("day", "D", profile=True), dag.Scale("hour", order=(1, 0, 0))]
    fits = {"auto": lambda: dag.auto(y), "DAGModel": lambda: dag.DAGModel(y, scales).fit()}
    sources = list(ROOT.rglob("*.py"))
    lines = sum(len(path.read_text("utf-8").splitlines()) for path in sources)
    print(f"source: {lines:,} lines in {len(sources)} files")
    for name, fit in fits.items():
        fit().get_forecast(48).conf_int()  # Imports and compilation are not counted.
        results = fit()
        seen = functions_run(lambda results=results: results.get_forecast(48).conf_int())
        files = Counter(str(Path(file).relative_to(ROOT)) for file, _ in seen)
        print(f"a forecast of {name}: {len(seen)} functions in {len(files)} files")
        if "-v" in sys.argv:
            print(*(f"  {count:3} {file}" for file, count in sorted(files.items())), sep="\n")


if __name__ == "__main__":
    main()
