import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

import statsmodels_dag as dag
from statsmodels_dag.giw._chart import fitted_normal
from statsmodels_dag.giw._limits import control_limits
from tests.giw.simulated import local_level, run_lengths


@pytest.fixture(scope="module")
def shifted():
    """A stationary process in which column c moves by several deviations at row 450."""
    values = local_level(1, 500, 4, phi=0.7)[0]
    values[450:, 2] += 6
    data = pd.DataFrame(values, pd.date_range("2024-01-01", periods=500, freq="h"), list("abcd"))
    return data, dag.GIWLocalLevel(data[:400]).fit().append(data[400:])


def test_limits_match_the_tables_for_independent_normal_scores():
    # The usual tables of the EWMA chart: L = 2.615 at λ = 0.05 gives a run length of 500.
    scores = np.random.default_rng(0).normal(size=50_000)
    expected = 2.615 * np.sqrt(0.05 / 1.95)
    assert_allclose(control_limits(scores, 0.05, 500, True), [-expected, expected], rtol=0.03)


def test_limits_allow_for_skew_and_autocorrelation():
    rng = np.random.default_rng(1)

    def scores(*shape):
        return signal.lfilter([1], [1, -0.6], rng.exponential(size=shape) - 1)

    lower, upper = control_limits(scores(20_000), 0.05, 100, True)
    assert upper > -1.05 * lower
    statistic = signal.lfilter([0.05], [1, -0.95], scores(500, 1000))
    lengths = ((statistic < lower) | (statistic > upper)).argmax(axis=1) + 1
    assert_allclose(lengths.mean(), 100, rtol=0.15)


@pytest.mark.parametrize(("kind", "phi"), [("errors", 1.0), ("target", 0.7)])
def test_in_control_run_length(kind, phi):
    lengths = []
    for seed in range(4):
        y = local_level(seed, 3500, 2, phi)[0]
        res = dag.GIWLocalLevel(y[:1500]).fit().append(y[1500:])
        rows, signals = run_lengths(res.control_chart(1500, kind=kind, run_length=50))
        lengths.append(rows / (signals + 1))
    assert_allclose(np.mean(lengths), 50, rtol=0.25)


@pytest.mark.parametrize("kind", ["target", "errors"])
def test_a_shift_is_signalled_and_traced(shifted, kind, pyplot):
    data, res = shifted
    chart = res.control_chart(400, kind=kind)
    assert data.index[450] <= chart.signals[0] <= data.index[455]
    assert chart.explain().iloc[0][["limit", "variable 1"]].tolist() == ["upper", "c"]
    assert chart.summary_frame().query("signal").index.equals(chart.signals)
    assert chart.signals.equals(res.control_chart(data.index[399], kind=kind).signals)
    assert len(chart.plot().axes[0].lines[-1].get_xdata()) == len(chart.signals)


def test_the_statistic_is_the_ewma_of_the_log_bayes_factor(shifted):
    data, res = shifted
    target = stats.multivariate_normal(data[:400].mean(), data[:400].cov())
    expected = res.llf_obs[400:] - target.logpdf(data[400:])
    for given in (None, target, (data[:400].mean()[::-1], data[:400].cov())):
        chart = res.control_chart(400, target=given, smoothing=0.1, run_length=100)
        assert_allclose(chart.scores[400:], expected)
    smoothed = pd.Series([chart.center.iloc[400], *expected]).ewm(alpha=0.1, adjust=False).mean()
    assert_allclose(chart.statistic[400:], smoothed[1:])


def test_missing_values_do_not_stop_the_chart(shifted):
    data, res = shifted
    data = data.mask(np.random.default_rng(0).random(data.shape) < 0.1)
    data.iloc[[100, 420]] = np.nan
    chart = res.apply(data).control_chart(400)
    assert data.index[450] <= chart.signals[0] <= data.index[458]
    assert np.isnan(chart.statistic.iloc[420])


def test_the_target_of_partial_rows_has_the_closed_form_mean():
    values = np.random.default_rng(0).multivariate_normal([1, 2], [[1, 0.8], [0.8, 1]], 60)
    values[40:, 1] = np.nan
    line = stats.linregress(*values[:40].T)
    mean = values[:, 0].mean()
    assert_allclose(fitted_normal(values)[0], [mean, line.intercept + line.slope * mean], rtol=1e-4)


def test_white_noise_gets_a_faster_filter_and_is_told():
    y = np.random.default_rng(0).normal(size=(450, 3))
    y[400:, 0] += 2
    with pytest.warns(dag.DataWarning, match="gains of at least"):
        chart = dag.GIWLocalLevel(y[:400]).fit().append(y[400:]).control_chart(400)
    assert 400 <= chart.signals[0] <= 415


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"phase1": 20}, "at least 45"),
        ({"phase1": 501}, "within the data"),
        ({"phase1": np.zeros((9, 4))}, "append the other"),
        ({"kind": "t2"}, "'target' or 'errors'"),
        ({"smoothing": 0}, "smoothing"),
        ({"run_length": 1e9}, "10,000"),
        ({"target": "normal"}, "pair"),
        ({"target": (0, 1), "kind": "errors"}, "no target"),
    ],
)
def test_bad_options(shifted, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        shifted[1].control_chart(**{"phase1": 400, **options})


def test_tennessee_eastman(data_file):
    normal = dag.GIWLocalLevel(np.loadtxt(data_file("sensors/d00_te.dat"))).fit()
    for fault in ("01", "04"):
        res = normal.append(np.loadtxt(data_file(f"sensors/d{fault}_te.dat"))[:180])
        for kind in ("target", "errors"):
            chart = res.control_chart(960, kind=kind)
            rows = chart.signals - 960
            assert np.sum(rows < 160) < 0.05 * 160
            assert rows[rows >= 160][0] < 170
    # Fault 4 is a step in the temperature of the cooling water, which its valve makes up for.
    assert chart.explain().loc[1120:, "variable 1"].iloc[0] == "y51"


def test_a_phase_one_with_few_renewals_is_announced(shifted):
    res = dag.GIWLocalLevel(shifted[0]).fit(renew=200)
    with pytest.warns(dag.DataWarning, match="renewed every 200 rows"):
        res.control_chart(400, kind="errors")


def test_the_chart_of_errors_is_centred_under_a_volatility_discount():
    y = local_level(0, 3000, 5, 0.8)[0]
    res = dag.GIWLocalLevel(y[:1000], volatility_discount=0.95).fit().append(y[1000:])
    chart = res.control_chart(1000, kind="errors")
    assert chart.scores[1000:].mean() < -0.15
    assert chart.center.iloc[-1] == pytest.approx(chart.scores[1000:].mean(), abs=0.012)


def test_limits_allow_for_a_covariance_that_follows_the_errors():
    # One column's squared errors over their discounted sum, as the filter has them.
    squares, keep = np.random.default_rng(0).chisquare(1, (3000, 1500)), 0.98
    scores = np.diff(np.log(signal.lfilter([1], [1, -keep], squares)))[:, 300:]
    upper = control_limits(scores[0], 0.05, 200, False, keep)[1]
    statistic = signal.lfilter([0.05], [1, -0.95], scores - scores.mean())
    assert_allclose(((statistic > upper).argmax(axis=1) + 1).mean(), 200, rtol=0.25)
