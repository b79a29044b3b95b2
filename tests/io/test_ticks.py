import numpy as np
import pandas as pd
import pytest

from statsmodels_dag import DataWarning, read_ticks
from statsmodels_dag.io._ticks import find_spikes


def trades(head, *rows):
    lines = "".join(f"2024-03-01 10:00:{i:02},{row}\n" for i, row in enumerate(rows))
    return f"time,{head}\n{lines}" if head else lines


@pytest.mark.parametrize(
    ("head", "row", "expected"),
    [
        ("bid,ask,price,size", "1,2,3,4", {"price": 3, "volume": 4}),
        ("id,Last,amount", "1,2,3", {"price": 2, "volume": 3}),
        ("price,qty,amount", "1,2,3", {"price": 1, "volume": 2}),
        ("tradePrice,bid_size,ask_size", "1,2,3", {"price": 1}),
        ("ACME", "7", {"price": 7}),
        ("price,volume", "7,", {"price": 7}),
        ("", "7", {"price": 7}),
    ],
)
def test_columns_are_found_by_their_usual_names(file, head, row, expected):
    assert read_ticks(file(trades(head, row))).iloc[0].to_dict() == expected


@pytest.mark.parametrize(
    ("head", "rows", "message", "options", "expected"),
    [
        ("bid,ask", ["1,2"], '"bid", "ask".*price=', {"price": "ASK"}, [2]),
        ("price,Price", ["1,2"], "could be the price", {"price": "3"}, [2]),
        ("price,price", ["1,2"], "could be the price", {"price": 3}, [2]),
        ("price,size,volume", ["1,2,3"], "volume=", {"volume": "size"}, [1, 2]),
        ("price,size", ["1,-2"], 'volume="none"', {"volume": "none"}, [1]),
        ("", ["10,10.1", "10.1,10.2"], "could be the price", {"price": "2"}, [10]),
        ("", ["2,4,1,3,50"], 'price="close"', {"price": "close"}, [3, 50]),
        ("ticker,price", ["A,1", "NA,2"], '"A", "NA".*symbol=', {"symbol": "na"}, [2]),
        ("", ["AA,1", "BB,2"], "several symbols", {"symbol": "BB"}, [2]),
    ],
)
def test_a_choice_is_left_to_the_caller(file, head, rows, message, options, expected):
    path = file(trades(head, *rows))
    with pytest.raises(ValueError, match=message):
        read_ticks(path)
    assert read_ticks(path, **options).iloc[0].tolist() == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (trades("price", 1, 0), {}, "line 3.*not a positive price"),
        (trades("price", 1), {"price": "close"}, 'none of the columns "time", "price"'),
        (trades("price", 1), {"symbol": "A"}, "no column of symbols"),
        (trades("symbol,price", "A,1"), {"symbol": "B"}, 'Choose from "A"'),
        (trades("volume", 1), {}, "no column of prices"),
        ("price\n1\n", {}, "no column of times"),
    ],
)
def test_refusals(file, text, options, message):
    with pytest.raises(ValueError, match=message):
        read_ticks(file(text), **options)


def test_rows_without_a_price_are_counted(file):
    with pytest.warns(DataWarning, match=r"2 rows \(first at line 3\) without a price") as caught:
        assert read_ticks(file(trades("price", 1, "", 0, 4)), missing="0")["price"].tolist() == [
            1,
            4,
        ]
    assert caught[0].filename == __file__


def test_cancelled_trades_are_left_out_unless_wanted(file):
    path = file(trades("price,corr", "1,0", "2,1", "3,8", "4,10", "5,12"))
    with pytest.warns(DataWarning, match=r"3 rows.*keep_cancelled"):
        assert read_ticks(path)["price"].tolist() == [1, 2]
    assert len(read_ticks(path, keep_cancelled=True)) == 5


def test_ties_keep_their_order_in_a_file_that_runs_backwards(file):
    path = file("time,price\n2024-03-02,3\n2024-03-01,2\n2024-03-01,1\n")
    assert read_ticks(path, time="time")["price"].tolist() == [1, 2, 3]


@pytest.fixture
def walk():
    return np.round(100 * np.exp(np.random.default_rng(0).normal(0, 2e-4, 2000).cumsum()), 2)


def test_spikes_are_removed_and_counted(tmp_path, walk):
    path, planted = tmp_path / "trades.csv", [1, 500, 502, 1500]
    frame = pd.DataFrame({"price": walk}, pd.date_range("2024-03-01", periods=2000, freq="s"))
    frame.to_csv(path)
    assert read_ticks(path, drop_spikes=True).attrs["spikes_removed"] == 0
    frame.iloc[planted, 0] *= [1.02, 0.97, 0.97, 10]
    frame.to_csv(path)
    assert len(read_ticks(path)) == 2000
    with pytest.warns(DataWarning, match="removed 4 of 2,000 trades"):
        kept = read_ticks(path, drop_spikes=True)
    assert kept.attrs["spikes_removed"] == 4
    np.testing.assert_array_equal(kept["price"], np.delete(walk, planted))


def test_lasting_moves_and_bounces_are_not_spikes(walk):
    walk[700:] *= 1.05
    walk[1200:1202] *= 1.05
    for prices in (walk, np.tile([100, 100, 100.125], 50), np.ones(9), np.ones(1)):
        assert not find_spikes(prices).any()


def test_trade_numbers_that_look_like_unix_time_are_not_taken_for_it(file):
    path = file("3300000001,42.5,0.1,1709285401000\n3300000002,42.6,7.5,1709285401500\n")
    with pytest.raises(ValueError, match="could be the time"):
        read_ticks(path)
    assert read_ticks(path, time="4", price="2").index[0].year == 2024


def test_dates_without_their_time_of_day_are_announced(file):
    path = file("date,ms_of_day,price\n20240301,34200000,1\n20240301,34200001,2\n")
    with pytest.warns(DataWarning, match="no time of day"):
        read_ticks(path)
    index = read_ticks(path, time="date,ms_of_day", time_format="ms").index
    assert index[1] == pd.Timestamp("2024-03-01 09:30:00.001")
