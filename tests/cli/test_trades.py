import re
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import statsmodels_dag as dag
from statsmodels_dag.cli import _jobs
from statsmodels_dag.cli._options import in_flags

SMALL = "--scale day:D:pad=1h --scale fine:15min:order=1,1,0"


def loglike(text):
    return float(re.search(r"Log Likelihood\s+(\S+)", text)[1])


def layout(text):
    return re.search(r"Layout: (.*)", text)[1]


def test_the_defaults_are_the_main_job(command, data_file):
    run = command(shlex.quote(str(data_file("trades/ibm-1990.csv"))))
    assert (run.status, run.err) == (0, [])
    assert loglike(run.out) == pytest.approx(43_505.07, abs=0.05)
    assert "Latest day averages" in run.out and "1991-02-01 09:30" in run.out


def test_without_a_file_the_trades_are_simulated(command, monkeypatch):
    monkeypatch.setattr(_jobs, "SIMULATED_DAYS", 4)
    run = command(SMALL)
    assert run.status == 0
    lines = run.out.splitlines()
    assert "simulated" in lines[0] and "simulated" in lines[-1]


def test_tables_equal_those_of_the_script(command, write_trades, tmp_path):
    trades = write_trades(days=4)
    run = command(
        f"trades.csv {SMALL} --hours 10:00-15:30 --break 12:00-13:00 --skip 15min,0 --steps 7 "
        "--obs-order 0,0,0 --fix fine.ar.L1=0.25 --until '2024-03-08 14:00' --out a/b"
    )
    assert run.status == 0
    scales = [dag.Scale("day", "D", pad="1h"), dag.Scale("fine", "15min", order=(1, 1, 0))]
    res = dag.DAGModel.from_ticks(
        trades,
        scales,
        clock=dag.Clock("10:00", "15:30", breaks=[("12:00", "13:00")]),
        skip=("15min", 0),
        until="2024-03-08 14:00",
        obs_order=(0, 0, 0),
    ).fit_constrained({"fine.ar.L1": 0.25})
    expected = {
        "averages-day": res.get_average("day", 1).summary_frame(),
        "nodes-day": res.get_scale("day").summary_frame(),
        "forecast": res.get_forecast(7).summary_frame(),
        "parameters": pd.concat([res.params, res.bse, res.conf_int()], axis=1),
    }
    for name, table in expected.items():
        written = pd.read_csv(tmp_path / "a" / "b" / f"{name}.csv", index_col=0)
        assert list(written.index) == [str(label) for label in table.index]
        np.testing.assert_allclose(written, table, rtol=1e-9)
    clock = trades.index.strftime("%H:%M:%S")
    inside = (clock >= "10:00") & (clock <= "15:30:00") & ~((clock > "12:00:00") & (clock < "13"))
    assert f"{(~inside).sum():,} of 2,400 trades lie outside" in run.out


@pytest.mark.parametrize(
    ("days", "scales"),
    [(1, []), (2, ["day:D:pad=1h"]), (6, ["week:W:pad=195min", "day:D:pad=1h:order=1,0,1"])],
)
def test_short_files_get_fewer_scales_and_the_layout_repeats_the_fit(
    command, write_trades, days, scales
):
    write_trades(days)
    run = command("trades.csv --every 10min")
    assert run.status == 0
    assert re.findall(r"--scale (\S+)", layout(run.out))[:-1] == scales
    assert loglike(command(f"trades.csv {layout(run.out)}").out) == loglike(run.out)


def test_default_hours_never_lose_many_trades(command, write_trades):
    write_trades(hours=(0, 23.99))
    refused = command("trades.csv")
    assert refused.status == 1 and len(refused.err) == 1 and "--hours none" in refused.err[0]
    whole = command(f"trades.csv --hours none {SMALL}")
    assert whole.status == 0 and "outside" not in whole.out
    chosen = command(f"trades.csv --hours 09:30-16:00 {SMALL}")
    assert chosen.status == 0 and re.match("warning: .* trades lie outside", chosen.err[0])


def test_a_thin_market_gets_longer_rows(command, data_file):
    path = shlex.quote(str(data_file("trades/bitstamp-2011.csv")))
    assert "--hours none" in command(path).err[0]
    run = command(f"{path} --hours none")
    assert run.status == 0 and "a row is D" in run.out and "fine:D" in layout(run.out)


def test_reader_options_pass_through_and_errors_name_them(command, write_trades, tmp_path):
    trades = write_trades()
    clean = command(f"trades.csv {SMALL}")
    both = pd.concat([trades.assign(symbol="A A"), (2 * trades).assign(symbol="B")])
    both.index -= pd.Timedelta("1h")
    both.to_csv(tmp_path / "odd.csv", sep=";", decimal=",", date_format="%d/%m/%Y %H:%M:%S")
    assert "--symbol 'A A'" in command("odd.csv").err[0]
    assert "--time-format dmy" in command("odd.csv --symbol B").err[0]
    options = "--symbol 'A A' --time-format dmy --file-tz UTC --tz Europe/Berlin"
    assert loglike(command(f"odd.csv {options} {SMALL}").out) == loglike(clean.out)


def test_keywords_become_flags_but_names_stay():
    assert in_flags('Pass drop_spikes=True or tz="UTC".') == "Pass --drop-spikes or --tz UTC."
    kept = 'file_tz.csv has a column "time_format".'
    assert in_flags(kept) == kept


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        ("absent.csv", 1, "absent.csv"),
        ("trades.csv --bogus", 2, "--bogus"),
        ("trades.csv --modle level", 2, "Did you mean --model?"),
        ("trades.csv other.csv", 2, "Give one FILE"),
        ("trades.csv --until yesterday", 1, "--until is 'yesterday'"),
        ("trades.csv --model chart --phase1 9 --smoothing 3", 2, "1 at most"),
        ("trades.csv --scale day:D:order=x", 2, "day:D:pad=1h"),
        ("trades.csv --scale day:D:colour=1", 2, "--scale"),
        ("trades.csv --scale fine:3min --scale day:D", 1, "coarse to fine"),
        ("trades.csv --every 3", 1, "--every"),
        ("trades.csv --hours 9-5", 1, "HH:MM"),
        ("trades.csv --hours 17:00-18:00", 1, "1,200 of 1,200"),
        ("trades.csv --steps 0", 2, "1 or more"),
        ("trades.csv --phase1 10", 2, "--model chart"),
        ("trades.csv --dist t", 2, "--volatility"),
        ("trades.csv --fix nothing=1", 1, "fine.ar.L1"),
        ("trades.csv --model chart", 2, "--phase1"),
        ("--model level", 2, "FILE"),
        ("--symbol A", 2, "FILE"),
        ("trades.csv --plot no/such.png", 1, "Create the folder"),
        ("trades.csv --plot picture.txt", 1, ".png"),
        ("trades.csv --save trades.csv", 1, "overwrite the data"),
        ("trades.csv --out trades.csv", 1, "Give a folder"),
    ],
)
def test_an_error_is_one_line_and_comes_before_the_fit(command, write_trades, text, status, words):
    write_trades()
    run = command(text)
    assert run.status == status and "Results" not in run.out
    assert len(run.err) == 1 and run.err[0].startswith("error: ") and words in run.err[0]


def test_matplotlib_is_needed_only_for_a_plot(command, write_trades, monkeypatch):
    write_trades()
    for name in ["matplotlib", *(name for name in sys.modules if name.startswith("matplotlib."))]:
        monkeypatch.setitem(sys.modules, name, None)
    assert command(f"trades.csv {SMALL} --out tables").status == 0
    run = command("trades.csv --plot scales.png")
    assert (run.status, run.out) == (1, "") and ".[plot]" in run.err[0]


def test_the_plot_is_written(command, write_trades, tmp_path):
    write_trades()
    assert command(f"trades.csv {SMALL} --out new --plot new/scales.png").status == 0
    assert (tmp_path / "new" / "scales.png").read_bytes().startswith(b"\x89PNG")


def test_results_with_volatility_are_saved(command, write_trades):
    write_trades(days=6)
    fixed = "--fix vol.d=0 --fix vol.gamma=0 --fix vol.nu=8"
    run = command(f"trades.csv {SMALL} --volatility --dist t {fixed} --save fit.dag")
    assert run.status == 0
    results = dag.load("fit.dag")
    assert results.model.volatility == dag.FIEGARCH(dist="t")
    assert results.llf == pytest.approx(loglike(run.out), abs=1e-3)


def test_help_imports_nothing_heavy():
    arguments = [sys.executable, "-X", "importtime", "-m", "statsmodels_dag", "--help"]
    run = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "--scale" in run.stdout
    assert not re.search(r"\| +(numpy|pandas|statsmodels|numba)$", run.stderr, re.MULTILINE)
