"""Timing side by side, and the rows of the benchmark's table."""

import os
import time
import warnings
from dataclasses import dataclass

from tests.conftest import DATA

__all__ = ["DATA", "Row", "at_most", "quietly", "show", "side_by_side", "speedup"]


@dataclass
class Row:
    work: str
    measured: str
    target: str = ""
    met: bool | None = None


def cpu_time():
    """Of all threads, and of the child processes that have ended."""
    return time.process_time() + sum(os.times()[2:4])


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
