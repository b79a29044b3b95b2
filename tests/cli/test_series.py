import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import statsmodels_dag as dag


def table(path):
    return pd.read_csv(path, index_col=0)


@pytest.mark.parametrize(
    ("freq", "rows", "coarse"),
    [("6h", 120, ["week:W", "day:D"]), ("D", 100, ["month:M", "week:W"]), ("YS", 40, [])],
)
def test_a_series_gets_the_calendar_units_above_its_rows(command, freq, rows, coarse):
    values = np.random.default_rng(0).normal(size=rows)
    series = pd.Series(values, pd.date_range("1980-01-07", periods=rows, freq=freq), name="y")
    series.rename_axis("time").to_csv("y.csv")
    run = command("y.csv --model series --out .")
    assert run.status == 0
    assert " ".join(f"--scale {scale}" for scale in [*coarse, "row:order=2,0,1"]) in run.out
    if "day:D" in coarse:
        means = table("averages-day.csv")["mean"].iloc[:-1]
        np.testing.assert_allclose(means, series.resample("D").mean(), atol=1e-9)


def test_uneven_times_and_several_columns_are_refused(command):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(30, 2)), rng.uniform(size=30).cumsum(), ["a", "b"])
    frame.rename_axis("time").to_csv("y.csv")
    assert "--columns a" in command("y.csv --model series").err[0]
    assert "--time none" in command("y.csv --model series --columns a").err[0]
    assert command("y.csv --model series --columns a --time none --scale row").status == 0


def test_the_local_level_of_the_nile(command, tmp_path):
    sm.datasets.nile.load_pandas().data.astype(int).to_csv("nile.csv", index=False)
    run = command("nile.csv --model level --steps 3 --out . --plot level.svg")
    assert (run.status, run.err) == (0, [])
    np.testing.assert_allclose(table("parameters.csv")["estimate"], [15_099, 1_469.1], rtol=1e-4)
    assert list(table("forecast.csv").index) == [1971, 1972, 1973]
    assert table("level.csv").loc[1970, "mean"] == pytest.approx(798.37, abs=0.01)
    assert "<svg" in (tmp_path / "level.svg").read_text()


@pytest.mark.parametrize("phase1", ["200", "'2024-01-01 03:19'"])
def test_the_chart_learns_from_phase_one_and_names_the_fault(command, phase1):
    values = np.random.default_rng(0).normal(size=(260, 3))
    values[230:, 1] += 6
    times = pd.date_range("2024-01-01", periods=260, freq="min", name="time")
    frame = pd.DataFrame(values, times, ["a", "=b", "c"])
    frame.to_csv("plant.csv")
    run = command(
        f"plant.csv --model chart --phase1 {phase1} --kind errors --run-length 1000 --out ."
    )
    assert run.status == 0
    results = dag.GIWLocalLevel(frame[:200]).fit().append(frame[200:])
    expected = results.control_chart(200, kind="errors", run_length=1000).signals
    signals = table("signals.csv")
    assert list(signals.index) == list(map(str, expected))
    assert signals.loc[str(times[232]), "variable 1"] == "'=b"
    assert "leaves some rows" in command("plant.csv --model chart --phase1 260").err[0]


def test_a_file_of_other_data_points_to_the_other_models(command):
    values = np.random.default_rng(0).normal(size=30)
    times = pd.date_range("2024-01-01", periods=30, name="time")
    frame = pd.DataFrame({"flow": values, "fault": 1.0 * (np.arange(30) > 20)}, times)
    frame.to_csv("y.csv")
    assert "--model series, level or chart" in command("y.csv").err[0]
    assert "'fault' does not vary" in command("y.csv --model chart --phase1 15").err[0]
    pd.concat([frame, frame[-1:]]).to_csv("twice.csv")
    assert "several rows at 2024-01-30" in command("twice.csv --model level --columns flow").err[-1]


def test_a_trending_series_is_differenced(command):
    values = 100 + np.random.default_rng(0).normal(0.5, 1, 120).cumsum()
    pd.Series(values, pd.RangeIndex(1901, 2021, name="year"), name="y").to_csv("y.csv")
    run = command("y.csv --model series --steps 1 --out .")
    assert "row:order=2,1,1" in run.out
    assert table("forecast.csv").loc[2021, "mean"] == pytest.approx(values[-1], abs=3)


def test_phase_one_may_end_at_a_year(command):
    values = np.random.default_rng(0).normal(size=(120, 2))
    pd.DataFrame(values, pd.RangeIndex(1901, 2021, name="year"), ["a", "b"]).to_csv("y.csv")
    assert "in the 25 rows after" in command("y.csv --model chart --kind errors --phase1 1995").out
