"""Model 6 against the same model written by hand on stock statsmodels."""

import time
import warnings

import numpy as np

import statsmodels_dag as dag
from tests.models.dag.cases import PAPER, model6
from tests.reference.stock import StockModel6

from .harness import DATA, Row, show, side_by_side, speedup

# The stock filter's tolerances are absolute, so it gets log prices in thousandths.
UNIT = 1e3
RESCALED = np.array(PAPER) * np.where(np.isin(np.arange(12), [2, 5, 11]), UNIT**2, 1)


def stock_twin(model):
    on_days = model.graph.weights("day")
    stock = StockModel6(UNIT * model.endog, on_days @ model.graph.weights("week"), on_days)
    restored = stock.loglike(RESCALED) + (np.isfinite(model.endog).sum() - 1) * np.log(UNIT)
    np.testing.assert_allclose(restored, model.loglike(PAPER), rtol=1e-10)
    assert stock.k_states == model.k_states == 11
    return stock


def smooth_all(model):
    res = model.smooth(PAPER)
    return [
        get(name).se_mean for get in (res.get_scale, res.get_average) for name in model.graph.names
    ]


def fit_row():
    path = DATA / "trades" / "ibm-1990.csv"
    name = path.name if path.exists() else "63 simulated days"
    model = model6(dag.read_ticks(path) if path.exists() else dag.simulate_trades(63))
    stock = stock_twin(model)

    def one_stock_start():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return stock.fit(maxiter=1000, disp=False).summary()

    (ours,) = side_by_side(lambda: model.fit().summary(), rounds=3, clock=time.perf_counter)
    (peer,) = side_by_side(one_stock_start, rounds=1, warm=False, clock=time.perf_counter)
    return speedup(
        f"`fit()` with all starts and `summary()`, {name}; one stock start", ours, peer, 15, 50
    )


def run():
    model = model6(dag.simulate_trades())
    stock = stock_twin(model)
    times = side_by_side(lambda: model.loglike(PAPER), lambda: stock.loglike(RESCALED), rounds=20)
    yield speedup("`loglike`, 24,570 rows", *times, 15, 40)
    times = side_by_side(lambda: model.score(PAPER), lambda: stock.score(RESCALED))
    yield speedup("`score`, the same", *times, 80, 200)
    times = side_by_side(lambda: smooth_all(model), lambda: stock.smooth(RESCALED, cov_type="none"))
    yield speedup("`smooth`, then every scale's nodes and averages; stock `smooth`", *times, 10, 30)
    yield fit_row()

    rows = model.data.orig_endog
    short, long = (model.clone(rows.iloc[:n]).smooth(PAPER) for n in (2_400, 24_500))
    times = side_by_side(
        lambda: short.extend(rows.iloc[2_400:2_401]),
        lambda: long.extend(rows.iloc[24_500:24_501]),
        lambda: long.append(rows.iloc[24_500:24_501]),
        rounds=30,
    )
    measured = f"{show(times[0])} and {show(times[1])}"
    yield Row(
        "`extend` by a row, after 2,400 and 24,500 rows",
        measured,
        "the same",
        times[1] < 1.2 * times[0],
    )
    yield Row("`append` of a row to 24,500", show(times[2]))
