"""The online GIW filter against maximum likelihood on stock statsmodels."""

import time

import numpy as np
from statsmodels.tsa.statespace.mlemodel import MLEModel

import statsmodels_dag as dag
from tests.benchmarks.harness import Row, show, side_by_side, speedup
from tests.giw.simulated import local_level


class StockLocalLevel(MLEModel):
    """Full Σ and Ω by their Cholesky factors, started from the moments of the differences."""

    def __init__(self, endog):
        p = endog.shape[1]
        super().__init__(endog, p, initialization="approximate_diffuse", loglikelihood_burn=1)
        self["design"] = self["transition"] = self["selection"] = np.eye(p)
        self.lower = np.tril_indices(p)

    @property
    def start_params(self):
        return np.tile(np.linalg.cholesky(np.cov(np.diff(self.endog.T)) / 3)[self.lower], 2)

    def update(self, params, **kwargs):
        params = super().update(params, **kwargs)
        for name, part in zip(("obs_cov", "state_cov"), np.split(params, 2), strict=True):
            factor = np.zeros((self.k_endog, self.k_endog), dtype=params.dtype)
            factor[self.lower] = part
            self[name] = factor @ factor.T


def run():
    y = local_level(0, 1000, 10)[0]
    (ours,) = side_by_side(lambda: dag.GIWLocalLevel(y).fit())
    start = time.perf_counter()
    StockLocalLevel(y).fit(maxiter=1000, maxfun=10**6, disp=False, return_params=True)
    stock = time.perf_counter() - start
    yield speedup("Fit, p = 10, N = 1,000, against stock maximum likelihood", ours, stock, 50)

    wide = local_level(0, 1000, 100)[0]
    (seconds,) = side_by_side(lambda: dag.GIWLocalLevel(wide).fit(), rounds=2, warm=False)
    yield Row("Fit, p = 100, N = 1,000", show(seconds), "under 10 s", seconds < 10)

    short = dag.GIWLocalLevel(y).fit()
    long = short.append(np.tile(y, (20, 1)))
    early, late = side_by_side(lambda: short.append(y[0]), lambda: long.append(y[0]), rounds=200)
    measured = f"{late / early:.2f} × ({show(late)} against {show(early)})"
    work = "Append one row, p = 10, after 21,000 rows against after 1,000"
    yield Row(work, measured, "under 1.2 ×", late < 1.2 * early)
