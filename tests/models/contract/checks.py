"""A check for each public name of MLEModel and MLEResults.

Where it can, a check compares with statsmodels' own smoother on `ssm`, or with differences.
"""

import io
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.statespace.mlemodel import MLEResults

from tests.reference.dense import differences

from .subjects import INDEX, LATER, WITH_EXOG, N

MODEL, RESULTS = {}, {}
INSIDE = np.s_[..., 5 : N - 1]  # after the diffuse phase


def check(table, *names):
    def register(function):
        table.update(dict.fromkeys(names, function))
        return function

    return register


def steps(s):
    return 1e-4 * np.maximum(np.abs(s.params), 1e-2)


def interior(s):
    """Parameters near the fitted ones, and off every boundary."""
    return 0.8 * s.params + 0.2 * s.model.start_params


@check(MODEL, "loglike", "loglikeobs", "update", "filter", "smooth")
def likelihood(s, name):
    model = s.build()
    values = [model.loglike(s.params), model.loglikeobs(s.params).sum()]
    values += [model.filter(s.params).llf, model.smooth(s.params).llf]
    assert_allclose(values, s.res.llf, rtol=1e-10)
    assert_allclose(model.update(s.params), s.params)
    if s.name != "FIEGARCH":
        assert model.ssm.loglike() == pytest.approx(s.res.llf, rel=1e-8)


@check(MODEL, "score", "score_obs", "opg_information_matrix")
def score(s, name):
    model, params = s.build(), interior(s)
    assert_allclose(model.score(params), differences(model.loglike, params, steps(s)), 1e-5, 1e-6)
    by_row = model.score_obs(params)
    assert_allclose(by_row.sum(axis=0), model.score(params), 1e-5, 1e-5)
    assert_allclose(model.opg_information_matrix(params), by_row.T @ by_row / N)


@check(MODEL, "hessian", "information", "observed_information_matrix")
def hessian(s, name):
    model, params = s.build(), interior(s)
    expected = differences(model.score, params, steps(s)) * steps(s) / steps(s)[:, None]
    assert_allclose(
        N * model.hessian(params), expected, rtol=2e-4, atol=1e-6 * np.abs(expected).max()
    )
    assert_allclose(model.information(params), -N * model.hessian(params))
    assert np.linalg.eigvalsh(model.observed_information_matrix(params))[0] > 0


@check(MODEL, "transform_params", "untransform_params", "transform_jacobian", "handle_params")
def transforms(s, name):
    model, params = s.build(), interior(s)
    free = model.untransform_params(params)
    assert_allclose(model.transform_params(free), params, atol=1e-12)
    assert_allclose(model.handle_params(free, transformed=False), params, atol=1e-12)
    numerical = differences(model.transform_params, free, 1e-4).T
    assert_allclose(model.transform_jacobian(free), numerical, atol=1e-7)
    by_free = differences(lambda x: model.loglike(x, transformed=False), free, 1e-5)
    assert_allclose(model.score(free, transformed=False), by_free, 1e-4, 1e-5)


@check(MODEL, "fit", "start_params")
@check(RESULTS, "params", "llf", "mlefit", "mle_retvals", "mle_settings")
def fit(s, name):
    assert isinstance(s.res, MLEResults) and s.res.mle_retvals["converged"]
    assert s.res.mle_settings["optimizer"] == "bfgs"
    assert s.res.llf > s.model.loglike(s.model.start_params)
    assert all(
        s.model.loglike(s.params + t * (interior(s) - s.params)) <= s.res.llf for t in (0.01, 1)
    )
    assert_allclose(s.model.transform_params(s.res.mlefit.params), s.params, atol=1e-12)


@check(MODEL, "fix_params", "fit_constrained")
@check(RESULTS, "fixed_params")
def fixing(s, name):
    model, first = s.build(), s.model.param_names[0]
    res = model.fit_constrained({first: 1.05 * s.params[0]}, s.params[1:])
    assert res.params[first] == 1.05 * s.params[0] and res.fixed_params == [first]
    assert res.llf <= s.res.llf + 1e-6 and res.df_model == s.res.df_model - 1
    with model.fix_params({first: s.params[0]}):
        assert model.loglike(s.params[1:]) == pytest.approx(s.res.llf)


@check(
    MODEL, "param_names", "state_names", "endog_names", "exog_names", "prepare_data", "initialize"
)
@check(RESULTS, "param_names", "model", "data", "nobs", "nobs_effective", "k_constant")
def names(s, name):
    model = s.build()
    model.initialize()
    assert model.param_names == list(s.res.params.index) == s.res.param_names
    assert len(set(model.state_names)) == model.k_states
    assert model.endog_names == (list(s.y) if s.y.ndim == 2 else "y")
    assert model.exog_names == (["x"] if s.name in WITH_EXOG else None)
    assert_allclose(model.prepare_data()[0], np.reshape(s.y[:N].to_numpy(), (N, -1)))
    assert (s.res.nobs, s.res.nobs_effective, s.res.k_constant) == (N, N, 0)
    assert s.res.data.row_labels.equals(INDEX[:N])


@check(MODEL, "initialization", "initial_variance", "loglikelihood_burn", "tolerance")
def read_only(s, name):
    model = s.build()
    assert getattr(model, name) == getattr(model.ssm, name)
    with pytest.raises(NotImplementedError, match="does not apply"):
        setattr(model, name, 1)


@check(MODEL, "clone")
@check(RESULTS, "apply")
def clone(s, name):
    assert s.model.clone(s.y, **s.exog(0)).loglike(s.params) == pytest.approx(
        s.whole.llf, rel=1e-10
    )
    applied = s.res.apply(s.y, **s.exog(0))
    assert applied.llf == pytest.approx(s.whole.llf, rel=1e-10)
    assert_allclose(applied.bse, s.res.bse)
    assert s.res.apply(s.y, **s.exog(0), refit=True).llf >= s.whole.llf


@check(MODEL, "from_formula")
def from_formula(s, name):
    table = pd.concat([s.y, np.exp(s.x).rename("w")], axis=1)
    model = type(s.model).from_formula("y ~ np.log(w)", table[:N], **s.model._get_init_kwds())
    res = pickle.loads(pickle.dumps(model.smooth(s.params)))
    assert model.regression_names[0].endswith("np.log(w)") and res.llf == pytest.approx(s.res.llf)
    assert_allclose(res.forecast(LATER, exog=table[N:]), s.res.forecast(LATER, **s.exog(N)))


@check(MODEL, "simulate")
@check(RESULTS, "simulate")
def simulate(s, name):
    one = s.model.simulate(s.params, N, rng=0)
    assert one.index.equals(INDEX[:N]) and one.equals(s.model.simulate(s.params, N, rng=0))
    for anchor, row in (("end", N), (INDEX[100], 100), (-5, N - 5)):
        draws = s.res.simulate(
            1, anchor=anchor, repetitions=4000, rng=0, **s.exog(N, N + 1) if row == N else {}
        )
        expected = s.whole.get_prediction(row, row).summary_frame().iloc[0]
        assert draws.index[0] == INDEX[row]
        assert abs(draws["y"].iloc[0].mean() - expected["mean"]) < 0.06 * expected["mean_se"]
        assert draws["y"].iloc[0].std() == pytest.approx(expected["mean_se"], rel=0.05)


@check(MODEL, "impulse_responses")
@check(RESULTS, "impulse_responses")
def impulse_responses(s, name):
    model = s.build()
    model.update(s.params)
    T, Z, R = (
        np.moveaxis(getattr(model.ssm, key), -1, 0) for key in ("transition", "design", "selection")
    )
    state, expected = R[10 % len(R)][:, -1], []
    for t in range(11, 15):
        expected.append(Z[t % len(Z)] @ state)
        state = T[t % len(T)] @ state
    ours = s.res.impulse_responses(3, R.shape[2] - 1, anchor=10)
    assert_allclose(np.reshape(ours.to_numpy(), (4, -1)), expected, atol=1e-10)
    assert ours.equals(model.impulse_responses(s.params, 3, R.shape[2] - 1, anchor=10))


@check(MODEL, "simulation_smoother")
def simulation_smoother(s, name):
    model = s.build()
    model.update(s.params)
    smoother, draws = model.simulation_smoother(), []
    for seed in range(40):
        smoother.simulate(rng=seed)
        draws.append(smoother.simulated_state[0, 30])
    spread = np.sqrt(s.res.smoothed_state_cov[0, 0, 30])
    assert (
        stats.kstest((np.array(draws) - s.res.smoothed_state[0, 30]) / spread, "norm").pvalue > 1e-3
    )


@check(MODEL, "predict")
@check(
    RESULTS, "predict", "get_prediction", "fittedvalues", "resid", "forecasts", "forecasts_error"
)
def predict(s, name):
    res, by_date = s.res, s.res.predict("2024-02-10", "2024-02-20")
    assert by_date.index.equals(INDEX[40:51])
    assert_allclose(by_date, res.fittedvalues[40:51])
    assert_allclose(s.model.predict(s.params, 40, 50), by_date)
    assert_allclose((res.fittedvalues + res.resid)[5:], s.y[5:N])
    assert_allclose((res.forecasts + res.forecasts_error)[INSIDE], s.model.endog.T[INSIDE])
    dynamic = res.get_prediction(100, dynamic=INDEX[110]).summary_frame()
    assert_allclose(dynamic[:10], res.get_prediction(100, 109).summary_frame())
    expected = s.build(110).smooth(s.params).get_forecast(N - 110, **s.exog(110, N))
    assert_allclose(dynamic[10:], expected.summary_frame(), rtol=1e-8)
    for when in ("predicted", "filtered", "smoothed") * (s.name != "FIEGARCH"):
        ours = res.get_prediction(information_set=when)
        stock = s.stock.predict(0, N)
        key = "forecasts" if when == "predicted" else f"{when}_forecasts"
        assert_allclose(
            np.reshape(ours.predicted_mean.to_numpy(), (N, -1)).T[INSIDE],
            getattr(stock, key)[INSIDE],
            1e-7,
        )
        spread = np.sqrt(np.maximum(np.einsum("iit->it", getattr(stock, f"{key}_error_cov")), 0))
        assert_allclose(
            np.reshape(ours.se_mean.to_numpy(), (N, -1)).T[INSIDE], spread[INSIDE], 1e-6, 1e-6
        )


@check(RESULTS, "forecast", "get_forecast")
def forecast(s, name):
    ours = s.res.get_forecast(LATER, **s.exog(N))
    assert ours.predicted_mean.index.equals(INDEX[N:])
    assert_allclose(
        ours.summary_frame(), s.whole.get_prediction(N, dynamic=True).summary_frame(), 1e-8
    )
    assert_allclose(s.res.forecast(INDEX[-1], **s.exog(N)), ours.predicted_mean)
    signal = s.res.get_forecast(LATER, signal_only=True, **s.exog(N))
    assert np.all(signal.se_mean <= ours.se_mean * (1 + 1e-12))


@check(RESULTS, "append", "extend")
def carry_on(s, name):
    res = getattr(s.res, name)(s.y[N:], **s.exog(N))
    assert res.llf + s.res.llf * (name == "extend") == pytest.approx(s.whole.llf, rel=1e-9)
    assert_allclose(res.fittedvalues[-LATER:], s.whole.fittedvalues[N:], rtol=1e-9)
    assert res.fittedvalues.index[-1] == INDEX[-1] and res.bse.equals(s.res.bse)
    with pytest.raises(ValueError, match=r"after|later|follow"):
        getattr(s.res, name)(s.y[100:102], **s.exog(100, 102))


@check(RESULTS, "news")
def news(s, name):
    revised = s.y.copy()
    revised.iloc[N - 3] += 1
    updated = s.res.apply(revised, **s.exog(0))
    news = s.res.news(updated, start=N - 2, periods=6, revisions_details_start=True)
    expected = updated.predict(N - 2, N + 3, information_set="smoothed")
    assert_allclose(news.post_impacted_forecasts, np.reshape(expected.to_numpy(), (6, -1)))
    assert_allclose(
        news.update_impacts + news.revision_detailed_impacts, news.total_impacts, atol=1e-8
    )
    with warnings.catch_warnings():
        # statsmodels' own table uses options that newer pandas deprecates.
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.simplefilter("ignore", FutureWarning)
        assert "2024" in str(news.summary())


@check(RESULTS, "get_smoothed_decomposition")
def decomposition(s, name):
    data, *rest = s.res.get_smoothed_decomposition()
    total = sum(part.sum(axis=1) for part in (data, *rest)).to_numpy()
    assert_allclose(total, s.res.smoothed_state.ravel(), atol=1e-8)
    doubled = s.y[:N].copy()
    doubled.iloc[50] *= 2
    change = s.res.apply(doubled, **s.exog(0, N)).smoothed_state - s.res.smoothed_state
    assert_allclose(data.xs(INDEX[50], axis=1, level=1).sum(axis=1), change.ravel(), atol=1e-8)


STOCK_ARRAYS = [
    *(
        f"{when}_state{cov}"
        for when in ("predicted", "filtered", "smoothed")
        for cov in ("", "_cov")
    ),
    *(f"smoothed_{of}_disturbance{cov}" for of in ("state", "measurement") for cov in ("", "_cov")),
    "scaled_smoothed_estimator",
    "scaled_smoothed_estimator_cov",
    "smoothed_state_autocov",
    "smoothing_error",
    "forecasts_error_cov",
    "forecasts_error_diffuse_cov",
    "predicted_diffuse_state_cov",
    "standardized_forecasts_error",
    "llf_obs",
]


@check(RESULTS, *STOCK_ARRAYS)
def stock_array(s, name):
    ours, stock = getattr(s.res, name), getattr(s.stock, name)
    if stock is None:
        assert ours is None and s.res.k_diffuse_states == 0
        return
    assert ours.shape == stock.shape
    # Stock leaves zeros at missing rows, and reorders a row that is partly missing.
    rows = [t for t in range(5, N - 1) if np.isfinite(s.model.endog[t]).all()]
    if s.name != "FIEGARCH":
        assert_allclose(ours[..., rows], stock[..., rows], rtol=1e-6, atol=1e-7)
    else:
        assert np.isfinite(ours[..., rows]).all()


@check(RESULTS, "states")
def states(s, name):
    for when in ("predicted", "filtered", "smoothed"):
        table = getattr(s.res.states, when)
        assert list(table.columns) == s.model.state_names and table.index[:N].equals(INDEX[:N])
        assert_allclose(table.T, getattr(s.res, f"{when}_state")[:, : len(table)])
        cov = getattr(s.res.states, f"{when}_cov").xs(INDEX[9], level=1)
        assert_allclose(cov, getattr(s.res, f"{when}_state_cov")[..., 9])


@check(RESULTS, "filter_results", "smoother_results", "nobs_diffuse")
def stock_results(s, name):
    assert s.res.nobs_diffuse == s.stock.nobs_diffuse
    if name != "nobs_diffuse":
        assert getattr(s.res, name).llf == pytest.approx(s.res.llf)


@check(
    RESULTS,
    "aic",
    "aicc",
    "bic",
    "hqic",
    "info_criteria",
    "df_model",
    "df_resid",
    "k_diffuse_states",
)
def criteria(s, name):
    res, diffuse = s.res, s.stock.initial_diffuse_state_cov
    k = len(s.params) + (0 if diffuse is None else np.linalg.matrix_rank(diffuse))
    assert (res.df_model, res.df_resid, res.k_diffuse_states) == (k, N - k, k - len(s.params))
    penalties = [2 * k, 2 * k * N / (N - k - 1), k * np.log(N), 2 * k * np.log(np.log(N))]
    assert_allclose([res.aic, res.aicc, res.bic, res.hqic], np.array(penalties) - 2 * res.llf)
    assert res.info_criteria("bic") == res.bic


@check(RESULTS, "mae", "mse", "sse")
def errors(s, name):
    resid = pd.DataFrame(s.res.resid).dropna(how="all")
    assert_allclose([s.res.sse, s.res.mse], np.nansum(resid**2) / np.array([1, len(resid)]))
    assert s.res.mae == pytest.approx(np.nanmean(resid.abs()))


@check(RESULTS, "loglikelihood_burn", "scale", "use_t", "normalized_cov_params")
def constants(s, name):
    assert (s.res.loglikelihood_burn, s.res.scale, s.res.use_t) == (0, 1, False)
    assert s.res.normalized_cov_params is None


@check(
    RESULTS,
    *(
        f"cov_params_{kind}"
        for kind in ("approx", "oim", "opg", "robust", "robust_approx", "robust_oim")
    ),
)
def covariance(s, name):
    kind, model = name.removeprefix("cov_params_"), s.build()
    free = np.ix_(*[np.flatnonzero(s.res.bse.notna())] * 2)
    method = "oim" if kind == "robust" else kind.removeprefix("robust_")
    expected = np.linalg.inv(-N * model.hessian(s.params, method=method)[free])
    if kind.startswith("robust"):
        expected = expected @ (N * model.opg_information_matrix(s.params)[free]) @ expected
    for ours in (getattr(s.res, name), model.smooth(s.params, cov_type=kind).cov_params()):
        assert_allclose(
            ours.to_numpy()[free], expected, rtol=1e-3, atol=1e-6 * np.abs(expected).max()
        )


@check(RESULTS, "cov_params", "cov_params_default", "cov_type", "cov_kwds", "bse", "conf_int")
@check(RESULTS, "zvalues", "tvalues", "pvalues")
def standard_errors(s, name):
    res = s.res
    assert res.cov_params().equals(res.cov_params_default) and res.cov_kwds["description"]
    assert_allclose(res.cov_params(), getattr(res, f"cov_params_{res.cov_type}"))
    assert_allclose(res.bse**2, np.diag(res.cov_params()))
    assert_allclose([res.zvalues, res.tvalues], [s.params / res.bse] * 2)
    assert_allclose(res.pvalues, 2 * stats.norm.sf(np.abs(res.zvalues)))
    assert_allclose(res.conf_int(0.1).T, stats.norm.interval(0.9, s.params, res.bse))


@check(RESULTS, "t_test", "wald_test", "f_test")
def hypotheses(s, name):
    at = int(s.res.bse.notna().argmax())
    restriction, z = np.eye(len(s.params))[[at]], s.res.zvalues.iloc[at]
    assert s.res.t_test(restriction).tvalue.item() == pytest.approx(z)
    assert s.res.t_test(f"{s.model.param_names[at]} = 0").pvalue == pytest.approx(
        s.res.pvalues.iloc[at]
    )
    assert [
        s.res.wald_test(restriction).statistic,
        s.res.f_test(restriction).fvalue,
    ] == pytest.approx([z**2] * 2)


@check(RESULTS, "wald_test_terms")
def terms(s, name):
    if s.model.regression_names:
        assert s.res.wald_test_terms().table["statistic"].iloc[0] == pytest.approx(
            s.res.zvalues[s.model.regression_names[0]] ** 2
        )
    else:
        with pytest.raises(ValueError, match="no regressors"):
            s.res.wald_test_terms()


@check(RESULTS, "test_normality", "test_heteroskedasticity", "test_serial_correlation")
def residual_tests(s, name):
    e = pd.Series(s.res.standardized_forecasts_error[0, s.res.nobs_diffuse :])
    seen, h = e.dropna(), round(e.count() / 3)
    assert s.res.test_normality(None)[0, 0] == pytest.approx(stats.jarque_bera(seen).statistic)
    ratio = (seen[-h:] ** 2).sum() / (seen[:h] ** 2).sum()
    assert s.res.test_heteroskedasticity(None)[0, 0] == pytest.approx(ratio)
    pairs = (e - e.mean()) * (e - e.mean()).shift()
    statistic = (
        len(seen)
        * (len(seen) + 2)
        * (pairs.sum() / (len(seen) * seen.var(ddof=0))) ** 2
        / pairs.count()
    )
    assert s.res.test_serial_correlation("ljungbox", lags=1)[0, 0, 0] == pytest.approx(statistic)


@check(RESULTS, "plot_diagnostics")
def plot_diagnostics(s, name):
    import matplotlib.pyplot as plt

    fig = s.res.plot_diagnostics(fig=plt.figure())
    plt.close(fig)
    assert_allclose(
        fig.axes[0].lines[0].get_ydata(),
        s.res.standardized_forecasts_error[0, s.res.nobs_diffuse :],
    )


@check(RESULTS, "summary")
def summary(s, name):
    tables = s.res.summary()
    for text in (tables.as_text(), tables.as_latex(), tables.as_html(), tables.as_csv()):
        assert f"{s.res.llf:.3f}" in text
    assert all(name in tables.as_text() for name in s.model.param_names)


@check(RESULTS, "save", "load")
def pickling(s, name):
    file = io.BytesIO()
    s.res.save(file)
    file.seek(0)
    loaded = type(s.res).load(file)
    assert loaded.forecast(LATER, **s.exog(N)).equals(s.res.forecast(LATER, **s.exog(N)))
    assert pickle.loads(pickle.dumps(s.model)).loglike(s.params) == pytest.approx(s.res.llf)


@check(RESULTS, "remove_data")
def remove_data(s, name):
    res = s.build().smooth(s.params)
    res.remove_data()
    res = pickle.loads(packed := pickle.dumps(res))
    assert s.model.endog[50, 0].tobytes() not in packed and res.model.endog is None
    assert res.bic == pytest.approx(s.res.bic) and str(res.summary()) == str(s.res.summary())
    assert_allclose(res.conf_int(), s.res.conf_int())
    with pytest.raises(ValueError, match="remove_data"):
        res.forecast()
