"""FIEGARCH with 1,000 lags against constant variance, on a simulation of the paper's size."""

import time
from functools import partial

import numpy as np

import statsmodels_dag as dag
from tests.models.volatility.cases import PAPER, paper_simulation

from .harness import Row, show, side_by_side


def run():
    constant, mean = paper_simulation(0, None), PAPER[:12]
    for label, spec, params in (
        ("normal", dag.FIEGARCH(), PAPER),
        ("Student t", dag.FIEGARCH(dist="t"), np.r_[PAPER, 8]),
    ):
        model = constant.clone(constant.data.orig_endog, volatility=spec)
        for work, method in (("likelihood", "loglike"), ("score", "score")):
            ours, peer = side_by_side(
                partial(getattr(model, method), params),
                partial(getattr(constant, method), mean),
                rounds=60,
            )
            yield Row(
                f"FIEGARCH {work}, {label}, 24,570 rows",
                f"{ours / peer:.2f} × constant variance ({show(ours)} against {show(peer)})",
                "at most 3 ×",
                ours <= 3 * peer,
            )

    model = constant.clone(constant.data.orig_endog, volatility=dag.FIEGARCH())
    start = time.perf_counter()
    results = model.fit()
    yield Row("FIEGARCH fit of 16 parameters, 24,570 rows", show(time.perf_counter() - start))
    worst = (abs(results.params - PAPER) / results.bse).iloc[6:].max(skipna=False)
    work = "Largest error of its fine.* and vol.* parameters"
    yield Row(work, f"{worst:.2f} standard errors", "at most 3", worst <= 3)
    short = results.apply(constant.data.orig_endog[:2600])
    late, early = side_by_side(
        lambda: results.extend([4.5]), lambda: short.extend([4.5]), rounds=20
    )
    yield Row(
        "FIEGARCH extend by a row", f"{show(late)} after 24,570 rows, {show(early)} after 2,600"
    )
