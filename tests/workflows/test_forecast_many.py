import datetime
import multiprocessing
import sys
import warnings
from concurrent.futures import Future
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from loky import BrokenProcessPool
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats

import statsmodels_dag as dag
from statsmodels_dag.workflows.many import _data, _pools
from statsmodels_dag.workflows.many._task import _comparable, _digest

automatic = partial(dag.forecast_many, workers=1)
serial = partial(automatic, model=dag.LocalLevel)
DAYS = pd.date_range("2024-01-01", periods=45, name="ds")  # It ends on a Wednesday.
ENDS = ["-lo-95", "-lo-80", "-hi-80", "-hi-95"]


def wide(index=DAYS, names="abc"):
    rng, shape = np.random.default_rng(0), (len(index), len(names))
    values = 50 + rng.normal(size=shape).cumsum(axis=0) + rng.normal(size=shape)
    return pd.DataFrame(values, index.rename("ds"), list(names))


def stacked(series):
    parts = [y.rename("y").reset_index().assign(unique_id=key) for key, y in series.items()]
    return pd.concat(parts, ignore_index=True)[["unique_id", "ds", "y"]]


def with_price(steps=12):
    data = stacked(wide(pd.date_range(DAYS[0], periods=len(DAYS) + steps)))
    data["price"] = np.random.default_rng(1).normal(size=len(data))
    data["y"] -= 3 * data["price"]
    past = data["ds"] <= DAYS[-1]
    return data[past], data[~past].drop(columns="y")


def of(table, key):
    return table[table["unique_id"] == key].drop(columns="unique_id").set_index("ds")


def numbers(estimate):
    wider, narrower = (np.asarray(estimate.conf_int(alpha)) for alpha in (0.05, 0.2))
    return np.column_stack([estimate.predicted_mean, wider[:, 0], narrower, wider[:, 1]])


def test_the_table_holds_what_auto_forecasts_for_each_series():
    data = wide(pd.date_range("2018-01-31", periods=50, freq="ME"), "ba")
    series = {"b": data.b, "a": data.a[3:-2].drop(data.index[20])}
    given = stacked(series).sample(frac=1, random_state=0)
    before = given.copy()
    table = automatic(given, 4)
    assert list(table) == ["unique_id", "ds", "auto", *("auto" + end for end in ENDS)]
    assert list(table["unique_id"]) == [*"aaaabbbb"] and table.index.equals(pd.RangeIndex(8))
    for key, y in series.items():
        expected = dag.auto(y).get_forecast(4)
        assert of(table, key).index.equals(expected.predicted_mean.index)
        assert_allclose(of(table, key), numbers(expected), rtol=1e-9)
    assert_frame_equal(given, before)


def test_models_name_their_columns_and_get_the_options():
    table = serial(stacked(wide()), 2, model=dag.ARIMA, order=(1, 1, 0), level=[99.5, 50])
    ends = ["", "-lo-99.5", "-lo-50", "-hi-50", "-hi-99.5"]
    assert list(table)[2:] == ["ARIMA" + end for end in ends]
    expected = dag.ARIMA(wide().c, order=(1, 1, 0)).fit().get_forecast(2)
    assert_allclose(of(table, "c").iloc[:, [1, 4]], expected.conf_int(0.005))
    fitted = serial(wide(), 2, model=lambda y: dag.LocalLevel(y).fit(), level=None)
    assert list(fitted) == ["unique_id", "ds", "model"]


def test_all_that_fit_many_takes_gives_the_same_table(tmp_path):
    data, long = wide(), stacked(wide())
    files = {name: tmp_path / f"{name}.csv" for name in data}
    for name, path in files.items():
        data[name].to_csv(path)
    expected, panel = serial(long, 3), long.set_index(["unique_id", "ds"])
    for form in (
        data[["c", "a", "b"]],
        dict(data.items()),
        long.set_index("ds").groupby("unique_id")["y"],
        long.set_index("ds").groupby("unique_id"),
        panel["y"].groupby(level=0),
        panel,
        long.assign(ds=long["ds"].astype(str)),
        long.convert_dtypes(),
        long.assign(ds=long["ds"].dt.date, region="north"),
        files,
    ):
        assert_frame_equal(serial(form, 3), expected, check_dtype=False)
    assert list(serial({"a": data.a.to_numpy()}, 2)["ds"]) == [45, 46]
    names = {"unique_id": "shop", "ds": "day", "y": "sales"}
    renamed = serial(
        long.rename(columns=names), 3, id_col="shop", time_col="day", target_col="sales"
    )
    assert_frame_equal(renamed, expected.rename(columns=names))


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-29 20:00", periods=32, freq="h", tz="Europe/Oslo", unit="s"),
        pd.bdate_range("2024-01-03", periods=32),
        pd.date_range("2010-03-31", periods=32, freq="QE"),
        pd.period_range("2020-01", periods=32, freq="M"),
        pd.Index(np.arange(10, 170, 5, dtype=np.int32)),
    ],
)
def test_short_constant_and_failed_series_get_the_periods_of_the_others(index):
    y = wide(index[:-4]).a
    series = {1: y, 2: y[-1:], 3: y[-3:].iloc[[0, 2]], 4: 0 * y + 7, 5: y * np.nan, 6: y[-5:]}
    data = stacked(series).astype({"unique_id": "category"})
    with pytest.warns(dag.DataWarning) as heard:
        table = automatic(data, 4)
    plain, failed = (str(warning.message) for warning in heard)
    assert "4 of 6 series are constant or too short" in plain and "2, 3, 4, 6." in plain
    assert "1 of 6 series failed" in failed and "For 5: " in failed
    assert table.dtypes[:2].equals(data.dtypes[:2]) and of(table, 5).isna().all(axis=None)
    for key in series:
        assert list(of(table, key).index) == list(index[-4:])
    for key in (2, 3, 4, 6):
        assert (of(table, key)["auto"] == series[key].iloc[-1]).all()
        ordered = of(table, key).to_numpy()[:, [1, 2, 0, 3, 4]]
        assert np.isfinite(ordered).all() and (np.diff(ordered) >= 0).all() and ordered.min() >= 0


def test_a_constant_series_keeps_to_the_opening_days():
    days = pd.date_range("2024-01-01", periods=75)
    y = wide(days[days.day_of_week < 6]).a
    with pytest.warns(dag.DataWarning, match="last value"):
        table = automatic(stacked({"a": y, "b": 0 * y, "c": y[-5:]}), 3)
    assert list(table["ds"].dt.day_name()) == 3 * ["Saturday", "Monday", "Tuesday"]


def test_the_last_value_has_the_intervals_of_a_random_walk():
    y = pd.Series([-3.0, 1, 0, np.nan, 4], pd.date_range("2024-01-06", periods=5, name="ds"))
    half = stats.t.ppf(0.9, 3) * np.sqrt((16 + 1 + 16 / 2) / 3)
    with pytest.warns(dag.DataWarning, match="last value"):
        rows, weeks = (automatic({"a": y}, 2, level=80, every=every) for every in (None, "W"))
    assert_allclose(rows["auto-hi-80"], 4 + half * np.sqrt([1, 2]))
    covariance = np.minimum.outer(*2 * [np.arange(1, 19)])
    spread = [np.sqrt(covariance[at, at].sum()) for at in map(slice, (0, 4, 11), (4, 11, 18))]
    assert_allclose(weeks["auto"], [0 + 4 + 4 + 4 * 4, 28, 28])
    assert_allclose(weeks["auto"] - weeks["auto-lo-80"], half * np.array(spread))


def test_a_failure_loses_no_other_forecast(tmp_path):
    data = wide()
    stray = data.b.rename({DAYS[9]: DAYS[9] + pd.Timedelta("7h 37min 11s")})
    series = {"a": data.a, "b": stray, "c": data.c.where(DAYS[4] != DAYS, np.inf)}
    with pytest.warns(dag.DataWarning, match="3 of 4 series failed.*'b', 'c', 'd'") as heard:
        table = serial({**series, "d": tmp_path / "absent.csv"}, 2)
    assert len(heard) == 1 and "FileNotFoundError" in str(heard[0].message)
    assert_frame_equal(table[:2], serial({"a": data.a}, 2))
    assert table.iloc[2:, 2:].isna().all(axis=None) and table["ds"].nunique() == 2


@pytest.mark.parametrize("count", [45, 42])
def test_totals_are_of_the_period_in_progress_and_so_many_more(count):
    data, first = wide()[:count], "2024-02-12"
    table = of(serial(stacked(data), 2, every="W"), "b")
    assert list(table.index) == list(pd.date_range(first, periods=2 + (count == 45), freq="7D"))
    expected = numbers(dag.LocalLevel(data.b).fit().get_total("W", 2))
    assert_allclose(table, expected[-len(table) :])
    days = pd.concat([data.b, of(serial(data, 18), "b")["LocalLevel"]])
    assert_allclose(table["LocalLevel"], days[first:].resample("W").sum()[: len(table)])


def test_a_total_that_began_before_the_series_counts_from_its_start():
    y = wide().a["2024-02-03":]
    with pytest.warns(dag.DataWarning, match="counts from the series' start"):
        table = serial({"a": y}, 1, every="M")
    ahead = dag.LocalLevel(y).fit().forecast(15 + 31)
    assert_allclose(table["LocalLevel"], [y.sum() + ahead[:15].sum(), ahead[15:].sum()])
    assert np.isfinite(table.iloc[:, 2:]).all(axis=None)


@pytest.mark.parametrize("every", [None, "W"])
def test_regressors_are_matched_by_series_and_date(every):
    data, future = with_price()
    table = serial(data, 1, exog=future.sample(frac=1, random_state=0).assign(y=0), every=every)
    res = dag.LocalLevel(of(data, "b")["y"], of(data, "b")[["price"]]).fit()
    later = of(future, "b")
    expected = res.get_total("W", 1, exog=later) if every else res.get_forecast(1, exog=later[:1])
    assert_allclose(of(table, "b"), numbers(expected)[-2:])


def test_text_and_categories_reach_the_model_as_they_are():
    data, future = with_price()
    events = {"event": lambda t: t["price"].gt(1).map({True: "fair", False: None})}
    events["kind"] = lambda t: pd.Categorical(np.where(t["price"] > 0, "up", "down"))
    data, future, seen = data.assign(**events), future.assign(**events), []

    def model(y, x):
        seen.append(x)
        res = dag.LocalLevel(y).fit()
        forecast = staticmethod(lambda steps, exog: seen.append(exog) or res.get_forecast(steps))
        return type("Results", (), {"get_forecast": forecast})()

    serial(data, 12, model=model, exog=future)
    assert_frame_equal(seen[0], of(data, "a").drop(columns="y"))
    assert_frame_equal(seen[1], of(future, "a"), check_freq=False)


def test_auto_leaves_out_a_regressor_that_never_varied_in_a_series():
    data, future = with_price()
    data = data[data["unique_id"] < "c"].assign(
        price=lambda t: t["price"] * (t["unique_id"] == "a")
    )
    with pytest.warns(dag.DataWarning, match="'b'.*'price' has never varied"):
        table = automatic(data, 2, exog=future)
    assert_allclose(of(table, "b"), numbers(dag.auto(of(data, "b")["y"]).get_forecast(2)))


@pytest.mark.parametrize("every", [None, "W"])
def test_cutoffs_use_only_what_was_known(every):
    data, future = with_price()
    cutoffs = ["2024-02-09", datetime.date(2024, 1, 28)]
    table = serial(data, 1, exog=future, cutoffs=cutoffs, every=every)
    assert list(table)[:5] == ["unique_id", "ds", "cutoff", "y", "LocalLevel"]
    assert table.equals(table.sort_values(["unique_id", "cutoff", "ds"]))
    for cutoff in map(pd.Timestamp, cutoffs):
        known = data["ds"] <= cutoff
        expected = serial(data[known], 1, exog=pd.concat([data[~known], future]), every=every)
        found = table[table["cutoff"] == cutoff].drop(columns=["cutoff", "y"])
        assert_frame_equal(found.reset_index(drop=True), expected)
    y = of(data, "c")["y"]
    actual = y.resample("7D").sum(min_count=7) if every else y
    assert_allclose(of(table, "c")["y"], actual.reindex(of(table, "c").index))
    assert table["y"].isna().sum() == 3 * bool(every)


def test_cutoffs_in_a_gap_or_before_a_series_begins():
    y = wide().a
    data = stacked({"gap": y.drop(DAYS[18:22]), "late": y[25:]})
    with pytest.warns(dag.DataWarning, match="'late'.*no values up to the cutoff 2024-01-21"):
        table = serial(data, 6, cutoffs=DAYS[20])
    assert list(table["ds"]) == 2 * list(DAYS[21:27])
    assert_allclose(table.iloc[:6, 4:], numbers(dag.LocalLevel(y[:18]).fit().get_forecast(9))[3:])
    assert_array_equal(table["y"], np.r_[np.nan, y[22:27], [np.nan] * 4, y[25:27]])


def test_a_gap_after_a_cutoff_keeps_the_last_regressors():
    data = with_price()[0]
    with pytest.warns(dag.DataWarning, match="'a'.*2024-02-02 00:00:00 is absent"):
        table = serial(data.drop(32), 3, cutoffs=DAYS[30])
    whole = serial(data, 3, cutoffs=DAYS[30])
    assert_frame_equal(table.drop(1), whole.drop(1))
    assert np.isnan(table["y"][1])
    assert table["LocalLevel"][1] == pytest.approx(table["LocalLevel"][0])


def test_labels_that_jitter_are_matched_to_their_periods():
    data = with_price()[0]
    late = data.assign(ds=data["ds"] + pd.to_timedelta(data.index % 3, "s"))
    with pytest.warns(dag.DataWarning, match="jitter"):
        table = serial(late, 3, cutoffs=DAYS[31])
    assert_frame_equal(table, serial(data, 3, cutoffs=DAYS[31]))


def test_labels_that_are_no_times_leave_the_values_in_their_order():
    y = wide().a.to_numpy()
    series = {"a": pd.Series(y, np.arange(45)[::-1]), "b": pd.Series(y, ["x"] * 45)}
    with pytest.warns(dag.DataWarning, match="1 of 2 series gave warnings.*out of order"):
        assert_frame_equal(serial(series, 2), serial({"a": y, "b": y}, 2))


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_polars_in_gives_polars_out(zone):
    pl = pytest.importorskip("polars")
    pytest.importorskip("pyarrow")
    data, future = (t.assign(ds=t["ds"].dt.tz_localize(zone)) for t in with_price())
    kinds = {"unique_id": pl.Categorical} if zone else {"ds": pl.Date}
    given = [pl.from_pandas(t.sample(frac=1, random_state=0)).cast(kinds) for t in (data, future)]
    options = {"cutoffs": ["2024-02-01", "2024-02-13"]}
    table = serial(given[0].lazy(), 2, exog=given[1], **options)
    assert table.dtypes[:3] == [*given[0].dtypes[:2], given[0]["ds"].dtype]
    assert table["y"].null_count() == 3
    found = table.cast({"unique_id": pl.String}).to_pandas()
    assert_frame_equal(found, serial(data, 2, exog=future, **options), check_dtype=False)


@settings(max_examples=40)
@given(st.lists(st.tuples(st.sampled_from("abcde"), st.integers(0, 20)), min_size=1, unique=True))
def test_a_long_table_is_split_as_pandas_groups_it(pairs):
    frame = pd.DataFrame(pairs, columns=["id", "t"]).assign(y=np.arange(len(pairs)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_data, "_PIECE", 3)
        table = _data.LongTable(frame, "data", "id", "t")
    groups = list(frame.sort_values("t").groupby("id"))
    assert table.keys == [key for key, _ in groups]
    for number, (_, group) in enumerate(groups):
        times, values = table.columns(number, ["y"])
        assert (list(times), list(values["y"])) == (list(group["t"]), list(group["y"]))


def bad_inputs():
    data, (priced, future) = stacked(wide()), with_price()
    weekly = stacked(wide(pd.date_range("2024-01-01", periods=20, freq="W"), "w"))
    yield pd.concat([data, data[50:51]]), {}, "duplicate rows for the series 'b' at 2024-01-06"
    yield pd.concat([data, weekly]), {}, "mixed frequencies: 'a' steps by 1 days, and 'w' by 7 days"
    yield {"a": wide().a, "b": np.arange(9.0)}, {}, "'b' has whole numbers"
    yield data.rename(columns={"unique_id": "shop"}), {}, "no column 'unique_id'.*id_col="
    yield data.set_axis(["shop", "day", "sales"], axis=1), {}, "id_col="
    yield data.rename(columns={"y": "sales"}), {}, "no column 'y'.*target_col="
    yield data[:0], {}, "empty"
    yield data.assign(ds=data["ds"].dt.strftime("%d/%m/%Y")), {}, "to_datetime"
    yield data.assign(ds=data["ds"].mask(data.index == 3)), {}, "'ds' of data is missing"
    yield (
        data.assign(unique_id=data["unique_id"].mask(data.index == 3)),
        {},
        "missing at position 3",
    )
    yield data.assign(y="many"), {}, "'y' in the series 'a' are not all numbers"
    yield priced, {}, "no rows for the series 'a'.*'price'"
    yield priced, {"exog": future[future["unique_id"] != "c"]}, "no rows for the series 'c'"
    yield priced, {"exog": future.drop(future.index[13])}, "date of the series 'b'.*2024-02-16"
    yield priced, {"exog": future, "every": "W"}, "date of the series 'a'.*2024-02-27"
    yield priced, {"exog": future.drop(columns="price")}, "lacks the regressors 'price'"
    yield priced, {"exog": future.assign(price=np.nan)}, "'price' of the series 'a' is missing"
    yield priced, {"exog": pd.concat([future, future[-1:]])}, "exog has duplicate rows.*'c'"
    yield priced, {"exog": future.assign(ds=future["ds"].dt.tz_localize("UTC"))}, "with a zone"
    yield priced, {"exog": np.ones(9)}, "DataFrame"
    yield data, {"exog": future}, "data has none"
    yield data, {"level": 0.95}, "percentages"
    yield data, {"every": "h"}, "shorter than"
    yield data, {"every": "weekly"}, "every is 'weekly'"
    yield data, {"cutoffs": 3}, "cutoffs has 3"
    yield data, {"cutoffs": []}, "empty"
    yield data, {"freq": "D"}, "freq"
    yield data, {"time_col": "y"}, "Two columns"


@pytest.mark.parametrize(("data", "options", "words"), list(bad_inputs()))
def test_bad_input_is_named_before_any_fit(data, options, words):
    def model(y, exog=None):
        pytest.fail("A model was built.")

    with pytest.raises((TypeError, ValueError), match=words):
        serial(data, 3, model=model, **options)


def test_weeks_that_end_on_other_days_and_sparse_days_are_not_mixed_frequencies():
    weeks = {d: wide(pd.date_range("2024", periods=20, freq=f"W-{d}")).a for d in ("FRI", "SUN")}
    assert list(serial(stacked(weeks), 1)["ds"].dt.day_of_week) == [4, 6]
    y = wide().a
    sparse = y.iloc[[0, 2, 6, 8, 14, 18, 20, 26, 30, 32, 38, 44]]
    assert serial(stacked({"a": y, "b": sparse}), 2)["ds"].nunique() == 2


def test_a_run_resumes_and_reuses_nothing_stale(tmp_path, monkeypatch, capsys):
    data, future = with_price()
    run = partial(serial, exog=future, cutoffs=DAYS[[30, 44]])
    expected, fits, fit = run(data, 3), [], dag.LocalLevel.fit
    run(data, 1, folder=tmp_path, disp=True)
    assert "6/6" in capsys.readouterr().err and len(list(tmp_path.iterdir())) == 6
    monkeypatch.setattr(dag.LocalLevel, "fit", lambda *a, **k: fits.append(1) or fit(*a, **k))
    assert_frame_equal(run(data, 3, folder=tmp_path), expected)
    assert not fits
    run(data.assign(price=data["price"] + (data.index == 40)), 3, folder=tmp_path)
    assert len(fits) == 1


def test_auto_is_resumed_unless_its_options_change(tmp_path):
    def written(**options):
        table = automatic(wide(names="a"), 2, folder=tmp_path, **options)
        return table, next(tmp_path.iterdir()).stat().st_ino

    (first, file), (again, same) = written(), written()
    assert_frame_equal(first, again)
    assert file == same != written(periods=5)[1]


def test_calendars_of_holidays_are_told_apart_before_they_fill_themselves():
    holidays = pytest.importorskip("holidays")
    used, own = holidays.US(), holidays.US()
    assert "2024-07-04" in used
    own["2024-03-05"] = "Our day"
    values = [holidays.US(), used, own, holidays.DE(), "US", ["US", {DAYS[3]: "fair"}], {*DAYS}]
    first, *others = (_digest(_comparable({"holidays": value})) for value in values)
    assert first == others[0] and len({*others} - {None}) == len(others)


def quick(y):
    """Forecasts the series' own name, and ends the process at series 150."""
    if y.name == 150:
        sys.exit(1)
    forecast = type("Forecast", (), {"predicted_mean": np.array([y.name])})
    return type("Results", (), {"get_forecast": lambda self, steps: forecast})()


def test_a_process_that_dies_in_a_batch_loses_one_series(monkeypatch):
    sizes = []

    class Pool:
        """Stands in for a process, of which each would take seconds to start."""

        def submit(self, function, *arguments):
            future = Future()
            try:
                future.set_result(function(*arguments))
                sizes.append(len(future.result()[0]))
            except SystemExit:
                future.set_exception(BrokenProcessPool("It was terminated."))
            return future

        def shutdown(self, **options):
            pass

    monkeypatch.setattr(_pools, "_pool", Pool)
    data = stacked(wide(DAYS[:9], range(300)))
    with pytest.warns(dag.DataWarning, match="1 of 300 series failed.*150.*terminated"):
        table = dag.forecast_many(data, 1, model=quick, level=None, workers=2)
    assert_array_equal(table["quick"], table["unique_id"].mask(table["unique_id"] == 150))
    assert (table["ds"] == DAYS[9]).all() and max(sizes) > 1 and sum(sizes) == 299


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_dask_gives_the_serial_table(tmp_path, local_cluster):
    distributed = pytest.importorskip("distributed")
    data, future = with_price()
    options = {"model": dag.LocalLevel, "exog": future, "cutoffs": DAYS[20::2], "every": "W"}
    cluster = local_cluster(
        n_workers=1,
        threads_per_worker=2,
        local_directory=str(tmp_path),
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        table = dag.forecast_many(data, 1, client=client, **options)
    assert_frame_equal(table, serial(data, 1, **options), check_exact=True)


def in_a_daemon(_):
    fits = dag.fit_many(wide(), dag.LocalLevel, workers=2)
    return list(fits["error"]), dag.forecast_many(wide(), 1, model=dag.LocalLevel)


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning", "ignore:.*fork:RuntimeWarning")
def test_a_daemon_process_runs_the_series_in_turn():
    expected = serial(wide(), 1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        errors, table = pool.apply_async(in_a_daemon, [0]).get(120)
    assert errors == ["", "", ""]
    assert_frame_equal(table, expected)


@pytest.fixture
def nixtla():
    """Imports a module of utilsforecast or hierarchicalforecast, whose warnings are not ours."""
    with warnings.catch_warnings():
        for kind in (DeprecationWarning, FutureWarning):
            warnings.filterwarnings("ignore", category=kind, module="(?!statsmodels_dag)")
        yield pytest.importorskip


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_utilsforecast_scores_and_plots_the_tables(nixtla, pyplot, library):
    losses, plotting = nixtla("utilsforecast.losses"), nixtla("utilsforecast.plotting")
    data = stacked(wide())
    data = data if library == "pandas" else nixtla("polars").from_pandas(data)
    table = serial(data, 4, cutoffs=DAYS[[30, 40]])
    metrics = [losses.mae, losses.coverage, partial(losses.mase, seasonality=1)]
    scores = nixtla("utilsforecast.evaluation").evaluate(table, metrics, train_df=data, level=[80])
    y, mean, low, high = (
        table[name].to_numpy()
        for name in ("y", "LocalLevel", "LocalLevel-lo-80", "LocalLevel-hi-80")
    )
    metric, found = scores["metric"].to_numpy(), scores["LocalLevel"].to_numpy()
    assert found[metric == "mae"].mean() == pytest.approx(np.abs(y - mean).mean())
    covered = np.mean((low <= y) & (y <= high))
    assert found[metric == "coverage_level80"].mean() == pytest.approx(covered)
    ahead = serial(data, 4)
    axes = plotting.plot_series(data, ahead, ids=["a"], level=[80, 95]).axes[0]
    assert_array_equal(axes.lines[-1].get_ydata()[-4:], ahead["LocalLevel"].to_numpy()[:4])
    assert len(axes.collections) == 2


@pytest.mark.parametrize("every", [None, "W"])
@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_hierarchicalforecast_reconciles_the_table(nixtla, library, every):
    core, methods, utils = (
        nixtla(f"hierarchicalforecast.{name}") for name in ("core", "methods", "utils")
    )
    shops = stacked(wide().assign(c=0.0)).rename(columns={"unique_id": "shop"}).assign(firm="all")
    shops = shops if library == "pandas" else nixtla("polars").from_pandas(shops)
    data, summing, tags = utils.aggregate(shops, [["firm"], ["firm", "shop"]])
    with pytest.warns(dag.DataWarning, match="last value: 'all/c'"):
        table = serial(data, 3, every=every)
    reconciler = core.HierarchicalReconciliation([methods.MinTrace("ols")])
    found = reconciler.reconcile(Y_hat_df=table, S_df=summing, tags=tags, level=[80])
    name, S = "LocalLevel/MinTrace_method-ols", np.r_[np.ones((1, 3)), np.eye(3)]
    expected = S @ np.linalg.pinv(S) @ table["LocalLevel"].to_numpy().reshape(4, -1)
    assert_allclose(found[name].to_numpy(), expected.ravel(), atol=1e-6)
    assert (found[f"{name}-lo-80"] < found[f"{name}-hi-80"]).all()
