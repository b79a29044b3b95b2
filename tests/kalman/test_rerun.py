"""A run that is repeated in place gives what a new filter gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag
from statsmodels_dag.kalman import Filter, Rerun

RNG = np.random.default_rng(0)
DATA = RNG.normal(size=(70, 3)).cumsum(axis=0)
DATA[[0, 30, 31], -1] = np.nan


def programs(*values, **options):
    model = dag.UnobservedComponents(DATA[:, -1], **options)
    return [model.state_space.system(np.array(theta, float))[0] for theta in values]


@pytest.mark.parametrize("columns", [1, 3])
@pytest.mark.parametrize("seasonal", [2, 4, 12])
def test_it_is_the_filter_and_changes_no_program(seasonal, columns):
    values = [1, 1, 1, 1, 0.5, 0], [0, 0.2, 0.1, 3, -0.4, 0.3], [2e4, 0, 1e3, 1e4, 0.9, -0.5]
    own = programs(*values, level="strend", seasonal=seasonal, autoregressive=2)
    rerun = Rerun(own[0], DATA[:, -columns:])
    for program in (*own, own[0]):
        (loglike, gradient), run = rerun(program), Filter(program, DATA[:, -columns:])
        assert loglike == pytest.approx(run.loglike, rel=1e-12)
        for found, expected in zip(gradient, run.score(), strict=True):
            if expected is not None:
                flat = (np.concatenate([*part], axis=None) for part in (found, expected))
                assert_allclose(*flat, 1e-9, 1e-12)
    assert own[0].obs_var[0] == 1 == own[0].state_covs[0][0, 1, 1]


def test_it_leaves_a_wide_start_a_singular_forecast_and_a_short_rank_to_the_filter():
    plain, *others = programs(
        [1, 1, 0.5], [1, 1, 1 - 1e-9], [0, 0, 0.5], level="rwalk", autoregressive=1
    )
    rerun = Rerun(plain, DATA[:, -1])
    assert [rerun(program) for program in others] == [None, None]
    assert rerun(plain)[0] == pytest.approx(Filter(plain, DATA[:, -1]).loglike)
    assert Rerun(plain, np.column_stack([np.ones(70), DATA[:, -1]]))(plain) is None
