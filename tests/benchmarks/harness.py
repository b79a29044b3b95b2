"""Timing side by side, and the rows of the benchmark's table."""

import os
import subprocess
import sys
import time
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path

from tests.conftest import DATA

__all__ = ["DATA", "PEAK", "Row", "at_most", "python", "quietly", "show", "side_by_side", "speedup"]

ROOT = Path(__file__).parents[2]

# The end of a script that prints its peak memory in MB.
PEAK = """
import pathlib, resource
# On Linux, ru_maxrss starts from the peak of the parent process.
if (status := pathlib.Path("/proc/self/status")).exists():
    print(int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6)
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
"""


@dataclass
class Row:
    work: str
    measured: str
    target: str = ""
    met: bool | None = None


def cpu_time():
    """Of all threads, and of the child processes that have ended."""
    return time.process_time() + sum(os.times()[2:4])


def python(code, cwd=None, **environment):
    command, env = [sys.executable, "-c", code], {**os.environ, **environment}
    return subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, check=True)


def released(commit, folder):
    """The folder with a release's package in it, or None outside a clone that has it."""
    archive = Path(folder) / "release.zip"
    command = ["git", "archive", f"--output={archive}", commit, "statsmodels_dag"]
    try:
        subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    zipfile.ZipFile(archive).extractall(folder)
    return folder


def quietly(job, *args, **kwargs):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return job(*args, **kwargs)


def side_by_side(*jobs, rounds=5, warm=True, clock=cpu_time):
    """Best seconds of each job. The jobs take turns, so that a busy spell hits them alike."""
    if warm:
        for job in jobs:
            job()
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for i, job in enumerate(jobs):
            start = clock()
            job()
            best[i] = min(best[i], clock() - start)
    return best


def show(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def speedup(work, ours, peer, must=None, aim=None):
    """A row for a target of the form 'so many times faster than the peer'."""
    measured = f"{peer / ours:,.1f} × ({show(ours)} against {show(peer)})"
    if must is None:
        return Row(work, measured)
    target = f"{must:g} ×" + (f" (aim {aim:g} ×)" if aim else "")
    return Row(work, measured, target, peer / ours >= must)


def at_most(work, seconds, unit, most, aim=None):
    """A row for a target of the form 'at most so many times as long as that'."""
    target = f"at most {most:g} ×" + (f" (aim {aim:g} ×)" if aim else "")
    measured = f"{seconds / unit:.3g} × ({show(seconds)} against {show(unit)})"
    return Row(work, measured, target, seconds / unit <= most)
