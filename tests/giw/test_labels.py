"""Names and labels are honoured on every way in, and no option is ignored in silence."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import statsmodels_dag as dag

VALUES = np.random.default_rng(0).normal(size=(40, 2)).cumsum(axis=0) * [1, 10] + [0, 100]
DATA = pd.DataFrame(VALUES, pd.date_range("2024-01-01", periods=40), ["a", "b"])


def fitted(data):
    return dag.GIWLocalLevel(data, W=0.5, scales=[1, 10][: np.shape(data)[1]]).fit()


@given(
    st.sampled_from([DATA.index, DATA.index.to_period(), pd.RangeIndex(1980, 2020)]),
    st.lists(st.integers(30, 39), min_size=1, unique=True),
    st.permutations(["a", "b"]),
    st.sampled_from(["append", "extend"]),
)
def test_new_rows_land_where_their_labels_say(index, rows, columns, method):
    data = DATA.set_axis(index)
    later = data.iloc[sorted(rows)][columns]
    whole = pd.concat([data[:30], later]).reindex(index[: max(rows) + 1])
    for new in (later, dict(later.items())):
        found = getattr(fitted(data[:30]), method)(new).forecast(2)
        pd.testing.assert_frame_equal(found, fitted(whole).forecast(2), check_freq=False)


def test_polars_columns_go_by_name():
    polars = pytest.importorskip("polars")
    table, res = polars.DataFrame({"b": VALUES[:, 1], "a": VALUES[:, 0]}), fitted(DATA[:30])
    assert dag.GIWLocalLevel(table).endog_names == ["b", "a"]
    for found in (res.append(table[30:]), res.apply(table)):
        assert_allclose(found.level, fitted(DATA).level)


def test_a_series_of_another_name_is_announced():
    res = fitted(DATA[["a"]][:30])
    for method in (res.append, res.apply):
        method(DATA["a"][30:].rename(None))
        with pytest.warns(dag.DataWarning, match=r"\['c'\].*matched by position"):
            method(DATA["a"][30:].rename("c"))


def test_regions_match_values_by_their_labels():
    ahead = fitted(DATA[:30]).get_forecast(3)
    values = ahead.predicted_mean + np.array([[0, 0], [0, 0], [50, 0]])
    for form in (values, values.iloc[::-1, ::-1], pd.concat([DATA[:30], values]), values.values):
        assert ahead.contains(form).tolist() == [True, True, False]
    assert ahead.contains(values.iloc[2][::-1]).tolist() == [pd.NA, pd.NA, False]
    with pytest.warns(dag.DataWarning, match="matched by position"):
        ahead.contains(DATA[:3])
    with pytest.raises(ValueError, match=r"columns \['b', 'c'\]"):
        ahead.contains(values.set_axis(["b", "c"], axis=1))
    assert_allclose(ahead.joint("2024-02-01").shape, ahead.joint(1).shape)


def test_options_without_effect_are_announced():
    model = dag.GIWLocalLevel(DATA, discount=0.5, phi=0.9)
    assert repr(model) == "GIWLocalLevel(<40 rows, 2 columns>, phi=0.9, discount=<given>)"
    for options in ({"shrinkage": 1}, {"maxiter": 5}):
        with pytest.warns(UserWarning, match="no effect"):
            res = model.fit(**options)
    with pytest.raises(TypeError, match="Give one"):
        res.simulate(3, rng=1, random_state=2)
    with pytest.raises(ValueError, match="True or False"):
        res.forecast(3, signal_only="no")
