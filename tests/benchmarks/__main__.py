"""Run the benchmarks: ``python -m tests.benchmarks [NAME ...]``.

NAME is the rest of a ``bench_NAME.py`` in this folder; each has a ``run()`` that yields rows.
"""

import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits


def main(names):
    known = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(names) - set(known):
        sys.exit(f"No benchmark is called {', '.join(unknown)}. Choose from: {', '.join(known)}.")
    packages = ("statsmodels", "numpy", "pandas", "numba")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()},")
    print(", ".join(f"{name} {version(name)}" for name in packages))
    for name in names or known:
        print(f"\n{name}\n\n| Work | Measured | Target | Met |\n|---|---|---|---|")
        rows = import_module(f"tests.benchmarks.bench_{name}").run()
        threadpool_limits(1)  # idle BLAS threads spin, which would count as CPU time
        for row in rows:
            met = "" if row.met is None else "yes" if row.met else "**no**"
            print(f"| {row.work} | {row.measured} | {row.target} | {met} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
