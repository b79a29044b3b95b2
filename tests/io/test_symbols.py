import numpy as np
import pandas as pd
import pytest

from statsmodels_dag import read_series, read_ticks


def interleaved(head, labels, levels=(100, 20), rows=40):
    rng = np.random.default_rng(0)
    which = rng.integers(len(labels), size=rows)
    prices = np.array(levels)[which] * np.exp(rng.normal(0, 1e-3, rows))
    times = pd.date_range("2024-03-01 10:00", periods=rows, freq="s")
    lines = [f"{t},{labels[i]},{p:.4f}\n" for t, i, p in zip(times, which, prices, strict=True)]
    return f"time,{head},price\n" + "".join(lines), which


@pytest.mark.parametrize(("head", "labels"), [("name", ["Acme", "Bolt"]), ("secid", [101, 205])])
def test_securities_under_an_unknown_name_are_not_mixed(file, head, labels):
    text, which = interleaved(head, labels)
    with pytest.raises(ValueError, match=f'several securities.*symbol="{head}='):
        read_ticks(file(text))
    one = read_ticks(file(text), symbol=f"{head}={labels[1]}")
    assert len(one) == which.sum()
    assert one.price.between(19, 21).all()
    assert len(read_ticks(file(text), symbol="none")) == len(which)


@pytest.mark.parametrize(
    ("head", "labels", "levels"),
    [("exchange", "NP", (100, 100.1)), ("side", ["buy", "sell"], (0.11, 0.10))],
)
def test_exchanges_and_sides_are_one_security(file, head, labels, levels):
    text, which = interleaved(head, labels, levels)
    assert len(read_ticks(file(text))) == len(which)


def test_a_symbol_is_found_in_any_column_of_text(file):
    text, which = interleaved("name", ["Acme", "Bolt"])
    assert len(read_ticks(file(text), symbol="bolt")) == which.sum()


def test_share_classes_are_separate_symbols(file):
    text, which = interleaved("SYM_ROOT,SYM_SUFFIX", ["BRK,A", "BRK,B"])
    with pytest.raises(ValueError, match=r'"BRK\.A", "BRK\.B"'):
        read_ticks(file(text))
    assert len(read_ticks(file(text), symbol="BRK.B")) == which.sum()


def test_case_tells_a_preferred_share_from_another_company(file):
    text, which = interleaved("symbol", ["BCPC", "BCpC"])
    assert len(read_ticks(file(text), symbol="BCpC")) == which.sum()
    assert len(read_ticks(file(text), symbol="BCPC")) == (1 - which).sum()
    text, which = interleaved("symbol", ["IBM", "ibm"], (100, 100))
    assert len(read_ticks(file(text), symbol="IBM")) == len(which)


def test_a_panel_with_numbered_members_is_refused(file):
    rows = [f"{year},{firm},{year % 7 + firm}.5\n" for firm in (1, 2) for year in range(2001, 2009)]
    path = file("year,firm_id,sales\n" + "".join(rows))
    with pytest.raises(ValueError, match='symbol="firm_id=1"'):
        read_series(path)
    assert read_series(path, symbol="firm_id=2").tolist()[:2] == [8.5, 2.5]


def test_a_vintage_is_chosen_by_its_date(file):
    """Under pandas 3, such a column is parsed as the file is read."""
    days, jobs = pd.date_range("2000-01-01", periods=30), np.arange(30) + 0.5
    first = pd.DataFrame({"vintage": "2016-06-29", "date": days, "jobs": jobs})
    both = pd.concat([first, first.assign(vintage="2016-07-01", jobs=jobs + 1)])
    got = read_series(file(both.to_csv(index=False)), time="date", symbol="vintage=2016-07-01")
    assert got.tolist() == list(jobs + 1)
