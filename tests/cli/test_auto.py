import io
import re

import numpy as np
import pandas as pd
import pytest

import statsmodels_dag as dag
from statsmodels_dag.cli._defaults import is_regular

FALLBACK, HINT = "so it gets --model auto", "try --model auto"


def write(index, level=50.0, name="load"):
    rng = np.random.default_rng(0)
    values = level + 5 * np.sin(np.arange(len(index)) * np.pi / 12) + rng.normal(size=len(index))
    series = pd.Series(values, index.rename("time"), name=name)
    series.to_csv("meter.csv")
    return series


def hours(count=130):
    return pd.date_range("2024-01-01", periods=count, freq="h")


def test_the_first_run_finds_its_true_values_and_says_what_to_try(command):
    run = command("--out tables")
    assert (run.status, run.err) == (0, [])
    lines = run.out.splitlines()
    assert "simulated" in lines[0] and "nan" not in run.out.lower()
    assert "--model auto" in lines[-3] and "--help" in lines[-1]
    shown = re.search(r"true values:\n(.*?)\n\n", run.out, re.DOTALL)[1]
    table = pd.read_csv(io.StringIO(shown), sep=r"\s+")
    assert list(table.index) == list(pd.read_csv("tables/parameters.csv")["parameter"])
    error = (table["estimate"] - table["true"]).abs()
    assert (error < 3 * table["se"]).all() and (error < 0.15 * table["true"]).all()


def test_auto_reports_the_next_day_and_week_as_a_script_would(command, tmp_path):
    load = write(hours())
    run = command("meter.csv --model auto --steps 3 --out . --plot next.png --save fit.dag")
    assert run.status == 0 and FALLBACK not in run.out
    assert re.search("Latest days.*2024-01-07.*Latest weeks.*2024-01-08", run.out, re.DOTALL)
    res = dag.auto(load)
    expected = {
        "averages-day": res.get_average("D", 1, signal_only=False),
        "totals-week": res.get_total("W", 1),
        "forecast": res.get_forecast(3),
    }
    for name, estimate in expected.items():
        written = pd.read_csv(f"{name}.csv", index_col=0)
        np.testing.assert_allclose(written, estimate.summary_frame(), rtol=1e-5, atol=1e-5)
    parts = pd.read_csv("parts.csv", index_col=0)
    assert list(parts)[:2] == ["trend", "seasonal.day"]
    np.testing.assert_allclose(parts, res.decompose(3), rtol=1e-5, atol=1e-4)
    totals = pd.read_csv("totals-day.csv")["mean"]
    np.testing.assert_allclose(totals[:5], load.resample("D").sum()[:5])
    assert dag.load("fit.dag").llf == pytest.approx(res.llf)
    assert (tmp_path / "next.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("index", "level", "titles"),
    [
        (hours(60), 50, ["days", "weeks"]),  # outside the trading hours
        (hours(60), -50, ["days", "weeks"]),  # no prices
        (hours(60).tz_localize("Europe/Oslo").delete([7, 8, 30]), 50, ["days", "weeks"]),
        (pd.date_range("2024-01-01", periods=12), 50, ["weeks", "months"]),
        (pd.date_range("2020-01-31", periods=20, freq="ME"), 50, ["quarters", "years"]),
        (pd.RangeIndex(1990, 2020), 50, ["rows"]),
    ],
)
def test_a_regular_series_that_is_refused_as_trades_gets_auto(command, index, level, titles):
    write(index, level)
    run = command("meter.csv --plot next.svg")
    assert (run.status, run.err) == (0, []) and FALLBACK in run.out
    assert "trades from" not in run.out
    assert re.findall(r"(?:Latest|the next) (\w+)[,:]", run.out) == titles


def test_a_chosen_column_means_a_series(command):
    write(hours(60)).to_frame().assign(other=lambda f: f["load"] + 1).to_csv("meter.csv")
    assert "--model auto with one column, as in --columns load" in command("meter.csv").err[0]
    run = command("meter.csv --columns other")
    assert run.status == 0 and FALLBACK in run.out and "rows of other" in run.out


@pytest.mark.parametrize("options", ["--model trades", "--every 1h", "--skip none", "--price load"])
def test_an_option_for_trades_keeps_the_refusal(command, options):
    write(hours())
    run = command(f"meter.csv {options}")
    assert run.status == 1 and "outside the hours" in run.err[0] and "--model auto" in run.err[0]


def test_a_series_that_passes_for_trades_is_still_fitted_so(command, write_trades):
    write(pd.date_range("2024-01-02 09:30", "2024-01-02 15:59", freq="min"), name="price")
    run = command("meter.csv")
    assert run.status == 0 and "Read 390 trades" in run.out and HINT in run.out
    write_trades(days=1)
    assert "auto" not in command("trades.csv").out


def test_cycles_and_the_clock_reach_the_model(command):
    write(pd.RangeIndex(1, 131))
    assert "cycle24" in command("meter.csv --model auto --time none --columns load --cycles 24").out
    times = hours(24 * 4)
    write(times[(times.hour >= 9) & (times.hour < 12)])
    assert command("meter.csv --model auto --hours 09:00-12:00 --save fit.dag").status == 0
    assert dag.load("fit.dag").model.clock == dag.Clock("09:00", "12:00")


def test_auto_refuses_what_it_cannot_use(command, write_trades):
    write(hours(5))
    assert "Too few rows" in command("meter.csv").err[0]
    assert command("meter.csv --model auto --scale day:D").status == 2
    write_trades(days=1)
    assert "--model trades" in command("trades.csv --model auto").err[-1]


def test_random_times_are_not_regular():
    seconds = np.random.default_rng(0).exponential(20, 500).cumsum()
    assert not is_regular(pd.to_datetime(seconds.round(), unit="s"))
    assert is_regular(pd.bdate_range("2024-01-01", periods=30))


def test_holidays_reach_the_forecast_and_an_unknown_code_is_named(command):
    days = pd.date_range("2024-03-01", "2024-06-18", name="date")
    off = (days.day_of_week > 4) | (days == "2024-05-27")
    sales = pd.Series(np.where(off, 40, 100) + np.sin(np.arange(len(days)) ** 2), days, name="y")
    sales.to_csv("shop.csv")
    run = command("shop.csv --holidays US --steps 2 --out out")
    assert (run.status, run.err) == (0, [])
    assert np.allclose(pd.read_csv("out/forecast.csv")["mean"], [40, 100], atol=8)
    run = command("shop.csv --holidays USS")
    assert run.status and "The nearest codes are US" in " ".join(run.err)
