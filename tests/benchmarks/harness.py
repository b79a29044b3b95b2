"""Timing side by side, and the rows of the benchmark's table."""

import time
from dataclasses import dataclass

from tests.conftest import DATA

__all__ = ["DATA", "Row", "side_by_side", "speedup"]


@dataclass
class Row:
    work: str
    measured: str
    target: str = ""
    met: bool | None = None


def side_by_side(*jobs, rounds=5, warm=True):
    """Best seconds of each job. The jobs take turns, so that a busy spell hits them alike."""
    if warm:
        for job in jobs:
            job()
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for i, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[i] = min(best[i], time.perf_counter() - start)
    return best


def show(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def speedup(work, ours, peer, must, aim=None):
    """A row for a target of the form 'so many times faster than the peer'."""
    target = f"{must:g} ×" + (f" (aim {aim:g} ×)" if aim else "")
    measured = f"{peer / ours:,.1f} × ({show(ours)} against {show(peer)})"
    return Row(work, measured, target, peer / ours >= must)
