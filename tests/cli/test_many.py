import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import statsmodels_dag as dag

AUTO = "--model auto --workers 1"


@pytest.fixture(scope="module")
def shops():
    values = 50 + np.random.default_rng(0).normal(size=(14, 2)).cumsum(axis=0)
    months = pd.date_range("2022-01-01", periods=14, freq="MS", name="date")
    return pd.DataFrame(values.round(2), months, ["north", "south"])


@pytest.fixture(scope="module")
def expected(shops):
    return dag.forecast_many(shops, 3, workers=1)


def long(shops):
    return shops.melt(var_name="shop", value_name="sales", ignore_index=False).reset_index()


def written():
    return pd.read_csv("out/forecast.csv", parse_dates=["ds"])


@pytest.mark.parametrize(
    ("layout", "options", "ids"),
    [
        (lambda t: t.pivot(index="date", columns="shop", values="sales").reset_index(), "", None),
        (lambda t: t, "", None),
        (lambda t: t.set_axis(["ds", "unique_id", "y"], axis=1).assign(price=1.5), "", None),
        (lambda t: t.assign(price=t["sales"] / 7), "--columns sales", None),
        (lambda t: t.assign(shop=1 + (t["shop"] == "south")).sort_values("date"), "", [1, 2]),
    ],
)
def test_several_series_give_the_long_table(command, shops, expected, layout, options, ids):
    layout(long(shops)).to_csv("shops.csv", index=False)
    run = command(f"shops.csv {AUTO} --steps 3 --out out {options}")
    assert (run.status, run.err) == (0, []) and "2 series" in run.out and "auto-hi-95" in run.out
    expected = expected.assign(unique_id=np.repeat(ids or list(shops), 3))
    assert_frame_equal(written(), expected, check_dtype=False)


def test_two_columns_name_a_series_and_a_symbol_keeps_some(command, shops):
    parts = [long(shops)[:-9].assign(item=item, sales=k) for k, item in enumerate(["jam", "tea"])]
    pd.concat(parts).to_csv("shops.csv", index=False)
    run = command(f"shops.csv {AUTO} --out out")
    assert run.status == 0 and "last value" in run.err[0] and len(written()) == 4 * 12
    found = written().groupby("unique_id")["auto"].first().to_dict()
    assert found == {"north/jam": 0, "north/tea": 1, "south/jam": 0, "south/tea": 1}
    assert command(f"shops.csv {AUTO} --symbol item=tea --out out").status == 0
    assert set(written()["unique_id"]) == {"north", "south"}


def test_what_does_not_suit_several_series_is_named(command, shops):
    table = long(shops)
    pd.concat([table, table[-1:]]).to_csv("twice.csv", index=False)
    assert "series 'south' at 2023-02-01" in command(f"twice.csv {AUTO}").err[-1]
    table.assign(price=table["sales"] / 7).to_csv("two.csv", index=False)
    assert "--columns sales" in command(f"two.csv {AUTO}").err[0]
    table.rename(columns={"shop": "unique_id"}).to_csv("forecast.csv", index=False)
    assert "overwrite the data" in command(f"forecast.csv {AUTO} --out .").err[0]
    assert "all of them, give --model auto" in command("forecast.csv").err[-1]
    run = command(f"forecast.csv {AUTO} --plot next.png")
    assert run.status == 2 and "--symbol" in run.err[0]
    run = command(f"forecast.csv {AUTO} --cycles 1")
    assert run.status == 1 and "2 of 2 series failed" in run.err[0]
