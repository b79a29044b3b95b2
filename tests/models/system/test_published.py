"""Values from the papers, from KFAS and from stock statsmodels."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.tsa import statespace

from statsmodels_dag import EstimabilityWarning, System, SystemModel

from .cases import close, dense, quarterly, quarterly_data


def test_coloured_noise_after_a_gap():
    system = System(
        1,
        1,
        1,
        obs_cov=[[[1, 0, 1]]],
        obs_transition=[[[1, 0.5]]],
        initial_state_cov=1,
    )
    forecast = SystemModel([1.0], system).smooth().get_forecast(2)
    close([forecast.predicted_mean[1], forecast.var_pred_mean[1]], [0.75, 3.125], 1e-14)
    res = SystemModel([1, np.nan, 2], system).smooth()
    close([res.forecasts[0, 2], res.forecasts_error_cov[0, 0, 2]], [0.75, 3.125], 1e-14)


def test_alcohol_deaths_as_in_the_kfas_vignette(data_file):
    table = pd.read_csv(data_file("series/kfas_alcohol.csv"), index_col="year").loc[:2007]
    rate = table["death at age 40-49"] / table["population by age 40-49"]

    def drifting(params):
        trend = [[1, 1], [0, 1]]
        return System([1, 0], trend, params[1], selection=[1, 0], obs_cov=params[0], diffuse=True)

    res = SystemModel(rate, drifting, {"noise": 1, "level": 1}).fit()
    assert res.params.round(1).to_dict() == {"noise": 9.5, "level": 4.3}
    drift = res.smoothed_state[1, -1], np.sqrt(res.smoothed_state_cov[1, 1, -1])
    assert np.round(drift, 2).tolist() == [0.84, 0.34]
    assert list(res.forecast(2).index) == [2008, 2009]


def test_ansley_and_kohn_example_2_1():
    y, ref = quarterly_data(), dense(quarterly(), 15)
    with pytest.warns(EstimabilityWarning, match="never ends.*state.2"):
        res = SystemModel(y, System(**quarterly())).smooth()
    with pytest.warns(EstimabilityWarning, match="do not determine 4 of"):
        rows = res.get_prediction(0, 14, information_set="smoothed")
    assert np.isfinite(rows.se_mean[[1, 12]]).all()
    assert np.isnan(rows.predicted_mean[[2, 14]]).all()
    assert np.isinf(rows.se_mean[[2, 14]]).all()
    mean, cov = ref.given_rows(y, ref.row)
    close(rows.predicted_mean, mean[:, 0])
    close(rows.var_pred_mean, cov[:, 0, 0])
    with pytest.warns(EstimabilityWarning, match="smoothed states"):
        close(res.get_fixed_point(1).predicted_mean[[3, 4, -1], 0][[0, 2]], [np.nan, mean[1, 0]])


@pytest.mark.filterwarnings("ignore::statsmodels_dag.EstimabilityWarning")
@pytest.mark.parametrize("unit", [1, 7])
def test_the_constant_between_our_likelihood_and_ansley_and_kohns(unit):
    given, y = quarterly(0.3, 2.5), quarterly_data()
    given["diffuse"] = unit * given["diffuse"]
    ref, seen = dense(given, 12), ~np.isnan(y[:, 0])
    Z = np.vstack(ref.row)
    # J keeps the first value of each quarter, and differences the rest: its determinant is 1.
    J1, J2 = Z[[0, 3, 5]], Z[[4, 7, 8, 9, 11]] - Z[[0, 3, 4, 5, 7]]
    w2 = y[[4, 7, 8, 9, 11], 0] - y[[0, 3, 4, 5, 7], 0]
    assert len(J1) + len(J2) == seen.sum()
    cov, A1 = J2 @ ref.joint.cov @ J2.T, J1 @ ref.joint.diffuse
    theirs = -(np.linalg.slogdet(2 * np.pi * cov)[1] + w2 @ np.linalg.solve(cov, w2)) / 2
    constant = np.linalg.slogdet(2 * np.pi * A1 @ A1.T)[1] / 2
    close(SystemModel(y, System(**given)).loglike(), theirs - constant)


def growth():
    levels = sm.datasets.macrodata.load_pandas().data[["realgdp", "realcons"]]
    return np.diff(np.log(levels.to_numpy()[:21]), axis=0) * 400


def kfas_case(name):
    """The data and the system that statsmodels' own tests gave to KFAS."""
    ones, pair = np.ones(10), np.vstack([[10.2394, 8.2304], np.ones((9, 2))])
    if name == "local_level":
        return np.r_[10.2394, ones[1:]], System(1, 1, 8.253, obs_cov=1.993)
    if name.startswith("local_linear_trend"):
        y = np.r_[10.2394, np.nan if "missing" in name else 4.2039, 6.123123, ones[3:]]
        return y, System([1, 0], [[1, 1], [0, 1]], np.diag([8.253, 2.334]), obs_cov=1.993)
    if name == "common_level":
        design = [[1, 0], [0.1111, 1]]
        return pair, System(design, np.eye(2), 3.2324, selection=[1, 0], obs_cov=np.eye(2))
    y = growth()
    if name == "dfm":
        design, factor = [[0.5, 0], [1, 0]], [[0.9, 0.1], [1, 0]]
        noise = np.diag([1.5, 2])
        return y, System(design, factor, 1, selection=[1, 0], obs_cov=noise, diffuse=True)
    if name == "var1_missing":
        y[:5, 0] = y[8:12] = np.nan
    noise = np.diag([4, 5]) * ("error" in name)
    var = (np.eye(2), [[0.5, 0.3], [0.2, 0.4]], np.diag([2, 3]))
    return y, System(*var, obs_cov=noise, diffuse=True)


@pytest.mark.parametrize(
    "name",
    [
        "local_level",
        "local_linear_trend",
        "local_linear_trend_missing",
        "common_level",
        "dfm",
        "var1",
        "var1_measurement_error",
        "var1_missing",
    ],
)
def test_kfas_output_stored_in_statsmodels(name):
    path = Path(statespace.__file__).parent / f"tests/results/results_exact_initial_{name}_R.csv"
    if not path.exists():
        pytest.skip("this statsmodels was installed without its test results")
    y, system = kfas_case(name)
    table, res = pd.read_csv(path), SystemModel(y, system).smooth()
    if name == "dfm":
        # The second state is the first one's lag. The stored -3.22 here contradicts that column.
        table.loc[1, "alphahat_1"] = table.loc[2, "alphahat_2"]

    def stored(prefix):
        return table.filter(regex=f"^{prefix}(_[0-9])?$").to_numpy().T

    def check(prefix, ours, start=0):
        ours = ours[..., start:]
        theirs = stored(prefix)
        if not len(theirs):
            theirs, ours = stored(f"sum{prefix}"), ours.sum(axis=(0, 1))
        count = ours.shape[-1]
        close(ours.reshape(-1, count), theirs[:, start : start + count])

    check("alphahat", res.smoothed_state)
    check("V", res.smoothed_state_cov)
    check("etahat", res.smoothed_state_disturbance)
    check("Veta", res.smoothed_state_disturbance_cov)
    check("epshat", res.smoothed_measurement_disturbance)
    check("Veps", np.einsum("iit->it", res.smoothed_measurement_disturbance_cov))
    check("a", res.predicted_state, res.nobs_diffuse)
    check("P", res.predicted_state_cov, res.nobs_diffuse)
    check("att", res.filtered_state, res.nobs_diffuse)
    # KFAS leaves out log(2 pi) / 2 for each observation that a diffuse element uses up.
    close(res.llf + res.k_diffuse_states * np.log(2 * np.pi) / 2, table["llf"][0])


def test_a_stock_varmax_with_measurement_error():
    y = growth()
    y[3, 0] = y[7] = np.nan
    stock = sm.tsa.VARMAX(y, order=(1, 0), trend="n", measurement_error=True)
    params = np.array([0.5, 0.3, 0.2, 0.4, 1.5, 0.4, 1.7, 4, 5])

    def var(params):
        root = np.array([[params[4], 0], params[5:7]])
        noise = np.diag(params[7:])
        return System(np.eye(2), params[:4].reshape(2, 2), root @ root.T, obs_cov=noise)

    stock.ssm.tolerance = 0
    model = SystemModel(y, var, params)
    ours, theirs = model.smooth(params), stock.smooth(params)
    close(ours.llf_obs, theirs.llf_obs)
    close(model.score(params), stock.score(params))
    for name in ("predicted_state", "filtered_state", "smoothed_state_disturbance"):
        close(getattr(ours, name), getattr(theirs, name))
        close(getattr(ours, f"{name}_cov"), getattr(theirs, f"{name}_cov"))
    close(ours.smoothed_state_autocov, theirs.smoothed_state_autocov)
    close(ours.get_forecast(3).conf_int(), theirs.get_forecast(3).conf_int())
    for options in ({}, {"orthogonalized": True, "cumulative": True}):
        close(ours.impulse_responses(4, 1, **options), theirs.impulse_responses(4, 1, **options))
    shocks = np.random.default_rng(0).normal(size=(2, 5, 2))
    close(ours.simulate(5, *shocks, [1, 2]), theirs.simulate(5, *shocks, [1, 2]))
