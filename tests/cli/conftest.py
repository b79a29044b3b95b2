import shlex
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from statsmodels_dag.cli._main import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: list


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(text):
        status = main(shlex.split(text))
        out, err = capsys.readouterr()
        return Outcome(status, out, [line for line in err.splitlines() if "compiling" not in line])

    return run


@pytest.fixture
def write_trades(tmp_path):
    """Write simulated trades to trades.csv, and return them."""

    def write(days=2, hours=(9.5, 16), per_day=600):
        rng = np.random.default_rng(1)
        dates = pd.bdate_range("2024-03-05", periods=days).repeat(per_day)
        seconds = np.sort(rng.uniform(*hours, (days, per_day)) * 3600).ravel().round()
        times = pd.DatetimeIndex(dates + pd.to_timedelta(seconds, "s"), name="time")
        price = 100 * np.exp(rng.normal(0, 3e-4, len(times)).cumsum())
        trades = pd.DataFrame({"price": price.round(4)}, times)
        trades.to_csv(tmp_path / "trades.csv")
        return trades

    return write
