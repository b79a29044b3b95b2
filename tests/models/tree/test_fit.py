"""Maximum likelihood, by the quasi-Newton search and by EM."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag


def simulated(branching, params, seed=0, **options):
    """About two observations to a leaf, at random times."""
    rng, leaves = np.random.default_rng(seed), np.prod(branching)
    options["times"] = np.sort(rng.uniform(0, leaves, 2 * leaves))
    blank = dag.TreeModel(np.zeros(2 * leaves), branching, **options)
    return blank.clone(10 + blank.simulate(params, 2 * leaves, rng=rng), times=options["times"])


@pytest.mark.parametrize("balanced", [True, False])
@pytest.mark.parametrize(
    ("params", "options"),
    [
        ([4, 1, 0.5, 0.25], {}),
        ([4, 1, 0.6, 0.5, -0.4, 0.25], {"noise": {"scale3": (1, 0, 0)}, "obs_order": (1, 0, 0)}),
    ],
)
def test_parameters_are_recovered(params, options, balanced):
    res = simulated((30, 5, 4), params, mass_balance=balanced, **options).fit()
    assert res.mle_retvals["converged"]
    assert (np.abs(res.params - params) < 3.5 * res.bse).all()
    assert (res.bse < 0.4 * np.abs(params)).all()


@pytest.mark.parametrize(
    ("params", "options"),
    [
        ([4, 1, 0.5, 0.25], {}),
        ([4, 0, 0.5, 0.25], {"mass_balance": False}),
        ([4, 1, 0.5, 0.25], {"root": (10, 1), "variances": {"scale3": np.resize([1, 2, 3], 144)}}),
        ([4, 1, 0.6, 0.5, 0.25], {"noise": {"scale3": (1, 0, 0)}}),
    ],
)
def test_em_never_falls_and_ends_at_the_same_maximum(params, options):
    model = simulated((12, 4, 3), params, **options)
    best, res = model.fit(), model.fit(method="em")
    history = res.mle_retvals["history"]
    assert len(history) > 2
    assert np.diff(history).min() > -1e-10
    assert_allclose(history[-1], best.llf, rtol=0, atol=1e-4)
    assert_allclose(res.params, best.params, rtol=1e-4, atol=1e-6)


def test_the_fit_is_the_analysis_of_variance():
    rng = np.random.default_rng(3)
    y = 3 * rng.standard_normal((8, 1, 1)) + 2 * rng.standard_normal((8, 5, 1))
    y = y + rng.standard_normal((8, 5, 4))
    within = y.var(axis=2, ddof=1).mean()
    middle, top = y.mean(axis=2).var(axis=1, ddof=1).mean(), y.mean(axis=(1, 2)).var(ddof=1)
    times = np.arange(40).repeat(4)
    free = dag.TreeModel(y.ravel(), (8, 5), times=times, mass_balance=False).fit()
    assert_allclose(free.params, [top - middle / 5, middle - within / 4, within], rtol=1e-6)
    balanced = dag.TreeModel(y.ravel(), (8, 5), times=times).fit()
    expected = [(top - within / 20) * 7 / 8, (middle - within / 4) * 4 / 5, within]
    assert_allclose(balanced.params, expected, rtol=1e-6)


@pytest.mark.parametrize("method", ["bfgs", "em"])
@pytest.mark.parametrize("order", [(0, 0, 0), (1, 0, 0)])
def test_the_units_change_nothing(method, order):
    model = simulated((6, 4, 3), [4, 1, 0.5, 0.25])
    y, options = model.endog[:, 0], {"times": model._get_init_kwds()["times"], "obs_order": order}
    base = model.clone(y, **options).fit(method=method)
    powers = np.array([2 * name.endswith("sigma2") for name in base.param_names])
    for factor, shift in [(1e-8, 0), (1e8, 0), (1, 1e9)]:
        res = model.clone(factor * y + shift, **options).fit(method=method)
        assert_allclose(res.params / factor**powers, base.params, rtol=1e-5)
        assert_allclose(res.llf + (len(y) - 1) * np.log(factor), base.llf, rtol=1e-7)
        assert_allclose(
            res.get_scale("scale2").se_mean / factor, base.get_scale("scale2").se_mean, rtol=1e-5
        )


def test_one_observation_to_a_leaf_leaves_the_observation_noise_open():
    blank = dag.TreeModel(np.zeros(120), (6, 5, 4))
    model = blank.clone(blank.simulate([4, 2, 1, 0.5], 120, rng=1))
    free, fixed = model.fit(), model.fit_constrained({"obs.sigma2": 0.5})
    assert any("obs.sigma2" in note and "not determined" in note for note in free.notes)
    assert "fit_constrained" in free.notes[-1]
    assert not fixed.notes
    for factor in (1e-8, 1e8):
        assert_allclose(
            model.clone(factor * model.endog).fit().params / factor**2, free.params, 1e-6
        )
    assert_allclose(fixed.llf, free.llf, rtol=1e-9)


def test_a_scale_of_only_children_is_named():
    (note,) = simulated((6, 1, 3), [4, 1, 1, 0.5]).fit().notes
    assert note.startswith("scale2.sigma2: not determined")


@pytest.mark.parametrize(
    ("values", "message"),
    [([np.nan] * 6, "all NaN"), ([2] * 6, "constant"), ([1, 2] + [np.nan] * 4, "Too few")],
)
def test_data_that_cannot_be_fitted(values, message):
    with pytest.raises(ValueError, match=message):
        dag.TreeModel(values, (2, 3)).fit()
