"""Data and parameters on which a changing variance misleads."""

import numpy as np
import pytest

import statsmodels_dag as dag

from . import plain
from .cases import series

WALK = [dag.Scale("row", order=(0, 1, 0))]


def model(endog, **options):
    return dag.DAGModel(endog, WALK, volatility=dag.FIEGARCH(**options))


def walk(seed):
    return np.random.default_rng(seed).standard_normal(1000).cumsum()


def refused(endog, match, start=None, **options):
    with pytest.warns(dag.DataWarning, match=match):
        res = model(endog, **options).fit(start, warn_convergence=False)
    assert not res.mle_retvals["converged"] and np.isnan(res.bse).all()
    assert np.isfinite(res.llf) and "did not converge" in str(res.summary())
    return res


def test_an_unstable_fit_says_so():
    res = refused(walk(3), "unstable.*does not cluster", start=[1, 0.3, 0.55, -0.08, 0])
    # Row by row, a tiny change in the errors moves the log variance by far more.
    errors = np.diff(walk(3)) / res.params[0] ** 0.5
    x, moved = (plain.log_factors(errors * k, *res.params[1:], 1000) for k in (1, 1 + 1e-10))
    assert abs(x - moved).max() > 1e3 * 1e-10


def test_a_stable_maximum_is_preferred_to_a_higher_ridge():
    res = model(walk(5)).fit()
    assert res.mle_retvals["converged"] and np.isfinite(res.bse).all()
    assert dag.DAGModel(walk(5), WALK).fit().llf < res.llf < res.mle_retvals["maxima"][0] - 1
    assert any("passed over" in note for note in res.notes)


@pytest.mark.parametrize("seed", [2, 3, 4, 7, 12, 14, 23, 25])
def test_a_plain_random_walk_ends_at_a_stable_maximum(seed):
    res = model(walk(seed)).fit()
    assert res.mle_retvals["converged"] and any("passed over" in note for note in res.notes)
    assert res.llf > dag.DAGModel(walk(seed), WALK).fit().llf - 1e-6
    errors = np.diff(walk(seed)) / res.params[0] ** 0.5
    x, moved = (plain.log_factors(errors * k, *res.params[1:], 1000) for k in (1, 1 + 1e-10))
    assert abs(x - moved).max() < 1e3 * 1e-10


def test_an_ordinary_fit_has_no_notes():
    assert model(series(1500)).fit().notes == []


@pytest.mark.parametrize("dist", ["normal", "t"])
@pytest.mark.filterwarnings("ignore::statsmodels_dag.DataWarning")
def test_an_outlier_is_named(dist):
    endog = series(1500, gaps=False)
    endog.iloc[700] += 1000
    res = model(endog, dist=dist).fit(warn_convergence=False)
    assert any(f"error at {endog.index[700]}" in note for note in res.notes)
    assert np.isfinite(res.llf) and "Notes" in str(res.summary())


def test_tails_without_a_variance():
    refused(np.random.default_rng(0).standard_cauchy(1000).cumsum(), "limit of 2", dist="t")


def test_a_stuck_sensor():
    endog = series(600, gaps=False)
    endog.iloc[-150:] = endog.iloc[-150]
    refused(endog, f"150 observations from {endog.index[-150]}")


def test_equal_rows_are_named_before_the_variance_has_collapsed():
    endog = series(600, gaps=False)
    endog.iloc[300:330] = endog.iloc[300]
    notes = model(endog).smooth([1, 0.95, 0, 0.7, 0]).notes
    assert any(f"30 observations from {endog.index[300]}" in n and "falls far" in n for n in notes)


@pytest.mark.parametrize("method", ["append", "extend"])
def test_overflow_in_new_rows_is_foretold_and_raised_at_once(method):
    endog = series(gaps=False)
    res = model(endog[:190]).smooth([1, -0.6, 0, 0.6, 0])
    # The second response of an AR(1) is phi, so the fall is 0.6 * 0.6.
    assert any("by 0.36 for each standard deviation" in note for note in res.notes)
    endog.iloc[190:] += 40
    with pytest.raises(ValueError, match=r"overflows at row 2024-01-09.*make them NaN"):
        getattr(res, method)(endog[190:])
