import errno
import io
import sys

import numpy as np
import pandas as pd
import pytest

from statsmodels_dag.cli._main import main


@pytest.fixture
def unfinished(tmp_path):
    """A table of months whose last six hold a placeholder."""
    values = 100 + np.random.default_rng(0).normal(0.2, 0.3, 36).cumsum()
    table = pd.Series(values, pd.period_range("2019-01", periods=36, freq="M"), name="index")
    table.iloc[30:] = np.nan
    table.to_csv(tmp_path / "months.csv", index_label="month", na_rep="...")
    return str(tmp_path / "months.csv")


def test_placeholder_rows_at_the_end_are_named(command, unfinished):
    status, _, err = command("months.csv --model level --steps 2")
    assert status == 0
    assert "2021-06-01" in err[0] and "Forecasts start after" in err[0]


@pytest.mark.parametrize("code", [errno.EPIPE, errno.EINVAL])
def test_files_are_written_after_the_reader_has_gone(unfinished, tmp_path, monkeypatch, code):
    class Closed(io.StringIO):
        def flush(self):
            raise OSError(code, "closed")

        def close(self):
            pass

    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", Closed())
        patch.setattr(sys, "stderr", Closed())
        assert main([unfinished, "--model", "level", "--out", str(tmp_path / "out")]) == 0
    assert list((tmp_path / "out").glob("*.csv"))
