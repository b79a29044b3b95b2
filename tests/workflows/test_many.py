import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import statsmodels_dag as dag
from statsmodels_dag.workflows.many._task import thread_warnings

serial = partial(dag.fit_many, workers=1)
AR = partial(dag.ARIMA, order=(1, 1, 0))


def walks(count=3, rows=80):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(rows, count)).cumsum(axis=0) + rng.normal(size=(rows, count))
    index = pd.date_range("2024-01-01", periods=rows, name="time")
    return pd.DataFrame(values, index, [f"s{i}" for i in range(count)])


def files_of(frame, folder):
    paths = {name: folder / f"{name}.csv" for name in frame}
    for name, path in paths.items():
        frame[name].to_csv(path)
    return paths


def test_each_row_is_the_fit_of_that_series():
    data = walks()
    table = serial(data, AR, steps=3, fit_kwargs={"cov_type": "opg"})
    assert list(table.index) == list(data) and (table["error"] == "").all()
    for name in data:
        res, row = AR(data[name]).fit(cov_type="opg"), table.loc[name]
        forecast = res.get_forecast(3)
        assert table["params"].loc[name].to_dict() == res.params.to_dict()
        assert table["bse"].loc[name].to_dict() == res.bse.to_dict()
        assert list(row["forecast"]) == list(forecast.predicted_mean)
        assert list(row["forecast_se"]) == list(forecast.se_mean)
        assert table["forecast_start"][name] == pd.Timestamp("2024-03-21")
        assert (table["llf"][name], table["converged"][name]) == (res.llf, True)


def test_groups_of_a_long_table_are_series():
    long = walks().melt(ignore_index=False, var_name="shop")
    assert_frame_equal(serial(long.groupby("shop")["value"], AR), serial(walks(), AR))
    with pytest.raises(ValueError, match=r"row numbers of the long table.*set_index"):
        serial(long.reset_index().groupby("shop")["value"], AR)


def test_a_panel_is_read_by_its_dates():
    holed = walks().drop(walks().index[20:30])
    panel = pd.concat({name: holed[name][::-1] for name in holed}, names=["shop"])
    assert_frame_equal(serial(panel.groupby(level="shop"), AR), serial(holed, AR))
    with pytest.raises(TypeError, match=r"groupby\(level=0\)"):
        serial(panel, AR)


def test_vector_series_have_a_column_for_each_variable_and_step():
    table = serial({"plant": walks(2)}, dag.GIWLocalLevel, steps=2)
    expected = dag.GIWLocalLevel(walks(2)).fit().forecast(2)
    assert list(table["forecast"]) == ["s0.1", "s0.2", "s1.1", "s1.2"]
    np.testing.assert_array_equal(table["forecast"].iloc[0], expected.to_numpy().T.ravel())


def test_files_of_trades_get_their_reader(tmp_path):
    trades = dag.simulate_trades(days=2, seed=1)
    trades.to_csv(path := tmp_path / "a.csv")
    scales = [dag.Scale("fine", "15min", order=(0, 1, 0))]
    model = partial(dag.DAGModel.from_ticks, scales=scales, clock=dag.Clock("09:30", "16:00"))
    assert serial([path], model)["llf"][str(path)] == pytest.approx(model(trades).fit().llf)
    with pytest.warns(dag.DataWarning, match="read=dag.read_ticks"):
        serial([path], lambda trades: model(trades))


def test_a_failure_is_a_row_and_loses_nothing_else(tmp_path):
    good = walks()
    data = {"absent": tmp_path / "no.csv", "s0": good.s0, "flat": 0 * good.s0, "s1": good.s1}
    with pytest.warns(dag.DataWarning, match="2 of 4 series failed.*'absent'"):
        table = serial(data, AR)
    assert "FileNotFoundError" in table["error"]["absent"] and "constant" in table["error"]["flat"]
    assert table["params"].loc["flat"].isna().all() and not table["converged"]["flat"]
    assert_frame_equal(table.loc[["s0", "s1"]], serial(good[["s0", "s1"]], AR))


def test_a_forecast_that_fails_keeps_the_parameters():
    with pytest.warns(dag.DataWarning, match="exog.*steps=0"):
        table = serial({"a": walks()}, lambda d: dag.LocalLevel(d.s0, d[["s1"]]))
    assert np.isfinite(table["params", "s1"]["a"])


def test_warnings_are_recorded_and_survive_a_resume(tmp_path):
    for reused in (False, True):
        with pytest.warns(dag.DataWarning, match="1 of 1 series gave warnings"):
            model = partial(dag.ARIMA, order=(2, 0, 2))
            table = serial(walks(1), model, fit_kwargs={"maxiter": 1}, folder=tmp_path)
        row = table.droplevel(1, axis=1).iloc[0]
        assert "stopped after" in row["warnings"] and not row["converged"]
        assert row["reused"] == reused


@pytest.mark.filterwarnings("always")
def test_threads_hear_only_their_own_warnings():
    barrier, found, before = threading.Barrier(2), {}, list(warnings.filters)

    def speak(word):
        with thread_warnings() as found[word]:
            barrier.wait()
            warnings.warn(word, stacklevel=1)
            barrier.wait()

    threads = [threading.Thread(target=speak, args=(word,)) for word in "ab"]
    for act in (threading.Thread.start, threading.Thread.join):
        list(map(act, threads))
    assert found == {"a": ["a"], "b": ["b"]} and warnings.filters == before


def test_another_threads_filters_hold_during_a_run():
    inside, done, before = threading.Event(), threading.Event(), list(warnings.filters)

    def model(y):
        inside.set()
        done.wait(30)
        return dag.LocalLevel(y)

    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(serial, walks(1), model)
        try:
            assert inside.wait(30) and warnings.filters == before
            with pytest.raises(UserWarning):
                warnings.warn("mine", stacklevel=1)
        finally:
            done.set()
    assert run.result()["error"].tolist() == [""]


def test_a_warning_of_the_callers_own_function_is_recorded():
    def model(y):
        warnings.warn(f"{y.name} is odd", stacklevel=1)
        return dag.LocalLevel(y)

    with pytest.warns(dag.DataWarning, match="2 of 2 series gave warnings"):
        assert serial(walks(2), model)["warnings"].tolist() == ["s0 is odd", "s1 is odd"]


def test_an_interrupted_run_resumes(tmp_path, monkeypatch):
    data = walks(4)

    def stopping(series):
        if series.name == "s2":
            raise KeyboardInterrupt
        return AR(series)

    with pytest.raises(KeyboardInterrupt):
        serial(data, stopping, folder=tmp_path)
    table = serial(data, AR, folder=tmp_path)
    assert list(table["reused"]) == [True, True, False, False]
    expected = serial(data, AR, steps=4)
    monkeypatch.setattr(dag.ARIMA, "fit", None)
    again = serial(data, AR, steps=4, folder=tmp_path)
    assert_frame_equal(again[expected.columns], expected, check_exact=True)
    assert dag.load(table["file"]["s3"]).llf == table["llf"]["s3"]


def test_nothing_stale_is_reused(tmp_path):
    data = walks(2)
    paths = files_of(data, tmp_path)
    order = [0, 1, 1]

    def reused(**options):
        options = {"read": dag.read_series, "folder": tmp_path / "fits", **options}
        return serial(paths, lambda y: dag.ARIMA(y, order=tuple(order)), **options)["reused"]

    assert not reused().any() and reused().all()
    data.iloc[5, 1] += 1e-9
    files_of(data, tmp_path)
    assert list(reused()) == [True, False]
    files_of(data.shift(freq="D"), tmp_path)
    assert not reused().any()
    order[0] = 1
    assert not reused().any()
    for options in (
        {"fixed": {"ar.L1": 0.1}},
        {"fixed": {"ar.L1": 0.2}},
        {"fit_kwargs": {"cov_type": "opg"}},
        {"read": lambda path: dag.read_series(path)[1:]},
        {},
    ):
        assert not reused(**options).any() and reused(**options).all()
    first = min((tmp_path / "fits").iterdir())
    first.write_bytes(first.read_bytes()[:-40])
    assert list(reused()) == [False, True]


def test_results_that_rest_on_code_are_never_reused(tmp_path):
    class White(dag.Noise):
        def parameters(self, variance):
            return [dag.Parameter("sigma2", variance, "variance")]

        def block(self, params):
            return dag.NoiseBlock([[0.0]], [params])

    model = partial(dag.DAGModel, scales=[dag.Scale("row", noise=White())])
    tables = [serial(walks(1), model, folder=tmp_path) for _ in range(2)]
    assert not tables[1]["reused"].any()
    assert dag.load(tables[1]["file"]["s0"], noise={"row": White()}).llf == tables[0]["llf"]["s0"]


def test_any_key_gets_a_file_of_its_own_inside_the_folder(tmp_path):
    keys = ["../up", "a/b", "a_b", "A_B", 1, "1", "é" * 300]
    data = walks(len(keys)).set_axis(keys, axis=1)
    table = serial(data, dag.LocalLevel, folder=tmp_path)
    assert {Path(name) for name in table["file"]} == set(tmp_path.iterdir())
    assert len({name.lower() for name in table["file"]}) == len(keys)


def test_keys_that_print_alike_get_two_files_or_are_refused(tmp_path):
    data = dict(zip([2024, pd.Period("2024", "Y")], walks(2).to_numpy().T, strict=True))
    table = serial(data, dag.LocalLevel, folder=tmp_path)
    assert [dag.load(file).llf for file in table["file"]] == list(table["llf"])
    alike = {float("nan"): walks().s0, float("nan"): walks().s1}
    with pytest.raises(ValueError, match="read alike"):
        serial(alike, dag.LocalLevel, folder=tmp_path)


@pytest.mark.parametrize("wrap", [str, lambda name: ("shop", name)])
def test_keys_from_file_names_that_are_not_utf8(tmp_path, wrap):
    names = [name.decode(errors="surrogateescape") for name in (b"caf\xe9", b"caf\xe8", b"\xe7")]
    data = dict(zip(map(wrap, names), [walks().s0, walks().s1, tmp_path / names[2]], strict=True))
    with pytest.warns(dag.DataWarning, match="1 of 3 series failed"):
        table = serial(data, dag.LocalLevel, folder=tmp_path)
    assert list(table.index) == list(data) and list(table["error"] == "") == [True, True, False]
    assert [dag.load(file).llf for file in table["file"][:2]] == list(table["llf"][:2])


def test_a_function_may_return_fitted_results(tmp_path):
    def fitted(series):
        return AR(series).fit()

    assert_frame_equal(serial(walks(), fitted, steps=2), serial(walks(), AR, steps=2))
    tables = [serial(walks(1), fitted, folder=tmp_path) for _ in range(2)]
    assert not tables[1]["reused"].any(), "No digest shows what the caller's code does."
    assert dag.load(tables[1]["file"]["s0"]).llf == tables[0]["llf"]["s0"]
    with pytest.warns(dag.DataWarning, match="fixed and fit_kwargs would have no effect"):
        serial(walks(1), fitted, fixed={"ar.L1": 0})


def test_a_reader_without_files_is_pointed_out():
    with pytest.warns(dag.DataWarning, match="read has no effect"):
        serial(walks(1), AR, read=dag.read_series)


def test_progress_counts_the_series(capsys):
    serial(walks(), dag.LocalLevel, disp=True)
    assert "3/3" in capsys.readouterr().err
    serial(walks(), dag.LocalLevel)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ({}, {}, "empty"),
        ("a.csv", {}, "list of files"),
        (walks().s0, {}, "dict of series"),
        (walks()[["s0", "s0"]], {}, "two columns"),
        (walks().reset_index(), {}, r"set_index\('time'\)"),
        (walks(), {"read": "csv"}, "function of a path"),
        (walks(), {"steps": -1}, "steps"),
        (walks(), {"workers": 0}, "workers"),
        (walks(), {"client": "cluster"}, "Client"),
        (walks(), {"workers": 2, "fit_kwargs": {"callback": threading.Lock()}}, "workers=1"),
    ],
)
def test_bad_arguments(data, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        dag.fit_many(data, AR, **options)


SCRIPT = """
import os
import pandas as pd
import statsmodels_dag as dag

print("started")

def build(series):
    if series.name == "s1":
        os._exit(1)
    return dag.LocalLevel(series)

table = dag.fit_many(pd.read_pickle("data.pkl"), build, workers=2, folder="fits")
table.to_pickle("table.pkl")
"""


def test_a_script_needs_no_main_guard_and_outlives_a_crash(tmp_path):
    data = walks(5)
    data.to_pickle(tmp_path / "data.pkl")
    (tmp_path / "script.py").write_text(SCRIPT)
    run = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert (run.returncode, run.stdout) == (0, "started\n"), run.stderr
    table = pd.read_pickle(tmp_path / "table.pkl")
    assert "terminated" in table["error"]["s1"] and "1 of 5 series failed" in run.stderr
    expected = serial(data.drop(columns="s1"), dag.LocalLevel)
    assert_frame_equal(table.loc[expected.index, expected.columns], expected, check_exact=True)
    assert len(list((tmp_path / "fits").iterdir())) == 4


INTERRUPTED = """
import os
import time
import statsmodels_dag as dag

def build(series):
    model = dag.LocalLevel(series)
    model.fit()
    os.write(1, b"busy\\n")
    time.sleep(200)

try:
    dag.fit_many(dict.fromkeys("abc", [1.0, 3, 2, 5, 4]), build, workers=2)
except KeyboardInterrupt:
    print("stopped")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_ctrl_c_stops_all_processes_without_a_word():
    run = subprocess.Popen(
        [sys.executable, "-c", INTERRUPTED],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    with run:
        assert run.stdout.readline() == "busy\n"
        os.killpg(run.pid, signal.SIGINT)
        # The pipes close only once every worker has ended.
        out, errors = run.communicate(timeout=60)
    assert (run.returncode, out.split()[-1]) == (0, "stopped")
    assert [line for line in errors.splitlines() if "compiling" not in line] == []


# Dask's own shutdown leaves sockets to the garbage collector.
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_dask_cluster_that_loses_a_worker_gives_the_serial_table(tmp_path, local_cluster):
    distributed = pytest.importorskip("distributed")
    paths = files_of(walks(10), tmp_path)
    log, victim = tmp_path / "log", tmp_path / "victim"

    def read(path):
        with open(log, "a") as stream:
            stream.write(f"{os.getpid()} {path.stem}\n")
        if path.stem == "s5" and not victim.exists():
            victim.write_text(str(os.getpid()))
            time.sleep(0.1)
            os.kill(os.getpid(), 9)
        return dag.read_series(path)

    cluster = local_cluster(
        n_workers=2,
        threads_per_worker=1,
        local_directory=str(tmp_path / "dask"),
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        table = dag.fit_many(paths, AR, steps=3, read=read, client=client, folder=tmp_path / "fits")
        readers = [line.split() for line in log.read_text().splitlines()]
        again = dag.fit_many(paths, AR, steps=3, client=client, folder=tmp_path / "fits")
        chosen = [dag.fit_many(walks(2), dag.auto, client=client, folder=tmp_path) for _ in "ab"]
    assert chosen[1]["reused"].all() and not chosen[0]["reused"].any()
    assert_frame_equal(chosen[1]["forecast"], serial(walks(2), dag.auto)["forecast"])
    expected = serial(paths, AR, steps=3)
    for found in (table, again):
        assert_frame_equal(found[expected.columns], expected, check_exact=True)
    assert again["reused"].all() and not table["reused"].any()
    first, second = (pid for pid, name in readers if name == "s5")
    assert first == victim.read_text() != second
    assert str(os.getpid()) not in {pid for pid, _ in readers}
