import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from statsmodels_dag import Clock, Scale
from statsmodels_dag.intervals import _layout
from statsmodels_dag.intervals._layout import Layout
from statsmodels_dag.saving._grids import grid_spec, layout_from, portable

from . import brute

RULES = st.sampled_from(["overlap", "linear"])
CLOCK = Clock("09:30", "10:30")
SCALES = [
    Scale("week", "W", pad="45min"),
    Scale("day", "D", pad="20min"),
    Scale("row", "10min", pad="3min"),
]
# It starts on a Wednesday, and lacks a Friday and a whole week.
DATES = ["2021-03-03", "2021-03-04", "2021-03-15", "2021-03-16"]
LABELS = brute.open_minutes(DATES, [("09:30", "10:30")])[::10]


def lay(index, scales, clock=None):
    index, n = (None, index) if isinstance(index, int) else (index, len(index))
    return Layout.for_series(index, n, scales, clock)[0]


def check_weights(graph, name, children, parents, rule="overlap"):
    expected, found = brute.weights(children, parents, rule), graph.weights(name)
    used = np.flatnonzero(expected.any(axis=0))
    assert_allclose(found.toarray(), expected[:, used[0] : used[-1] + 1], atol=1e-13)
    assert found.has_sorted_indices and found.data.all() and found.indices.dtype == np.int32
    return parents[used[0] : used[-1] + 1]


@given(st.integers(1, 5), st.integers(1, 3), st.tuples(*[st.integers(0, 9)] * 3), RULES)
def test_counts_match_brute_force(size, factor, pads, rule):
    scales = [
        Scale("a", size * factor, pad=pads[0] / 2, weights=rule),
        Scale("b", size, pad=pads[1] / 2, weights=rule),
        Scale("row", pad=pads[2] / 2),
    ]
    graph = lay(13, scales).graph(0, 13)
    nodes = brute.padded(brute.tiles(2, 13), pads[2])
    for name, length, pad in (("b", size, pads[1]), ("a", size * factor, pads[0])):
        nodes = check_weights(
            graph, name, nodes, brute.padded(brute.tiles(2 * length, 50), pad), rule
        )


@given(st.integers(0, 10**6), RULES, st.sampled_from([1, 1e-9, 1e7]))
def test_uneven_bounds_match_brute_force(seed, rule, unit):
    rng = np.random.default_rng(seed)
    rows = np.cumsum(rng.integers(1, 4, 24)).reshape(-1, 2)
    cuts = np.r_[0, np.sort(rng.choice(np.arange(1, rows.max()), 4, False)), rows.max()]
    parents = np.column_stack([cuts[:-1], np.maximum.accumulate(cuts[1:] + rng.integers(0, 20, 5))])
    layout = lay(12, [Scale("a", parents * unit, weights=rule), Scale("row", rows * unit)])
    graph = layout.graph(0, layout.limit)
    assert_allclose(graph.weights("a").toarray(), brute.weights(rows, parents, rule), atol=1e-12)
    assert_allclose(graph.intervals("a")[["start", "end"]], parents * unit, atol=1e-12 * unit)


def test_the_papers_formula_and_a_ramp_by_hand():
    parents, row = [[0, 6], [4, 10]], [[0, 3], [3, 8], [8, 10]]
    overlap = lay(3, [Scale("a", parents), Scale("row", row)]).graph(0, 3).weights("a")
    assert_allclose(overlap.toarray()[1], [(1 + 2 / 2) / 5, (2 / 2 + 2) / 5])
    linear = lay(10, [Scale("a", 5, pad=2, weights="linear"), Scale("row")]).graph(0, 8)
    assert_allclose(linear.weights("a").toarray()[:, 1], np.array([0, 0, 0, 1, 3, 5, 7, 8]) / 8)


def test_trading_days_and_weeks_match_brute_force():
    layout = lay(LABELS, SCALES, CLOCK)
    graph = layout.graph(0, 48)
    rows, days = brute.padded(brute.tiles(10, 48), 3), brute.padded(brute.tiles(60, 20), 20)
    days = check_weights(graph, "day", rows, days)
    check_weights(graph, "week", days, brute.padded([(0, 120), (120, 420), (420, 720)], 45))
    assert list(graph.labels("week").strftime("%d %H:%M")) == ["03 09:30", "15 09:30", "22 09:30"]
    assert list(graph.intervals("day").iloc[1].astype(str)) == [
        *("2021-03-04 09:30:00", "2021-03-04 10:30:00"),
        *("2021-03-03 10:10:00", "2021-03-15 09:50:00", "0 days 01:00:00"),
    ]
    assert_allclose(layout.time_of_day(5, 8), np.array([11, 1, 3]) / 12)
    assert (layout.locate("2021-03-22"), layout.locate("2021-03-22", "last")) == (42, 47)
    with pytest.raises(KeyError, match="No row"):
        layout.locate("2021-03-05")


@given(st.integers(0, 80), st.integers(1, 40), RULES)
def test_any_stretch_is_exactly_a_part_of_the_whole(start, size, rule):
    layout = lay(LABELS, [scale.replace(weights=rule, pad="77min") for scale in SCALES], CLOCK)
    whole, part = layout.graph(0, 120), layout.graph(start, start + size)
    for parent, child in (("week", "day"), ("day", "row")):
        block = whole.weights(parent)[slice(*part.nodes(child)), slice(*part.nodes(parent))]
        assert_array_equal(part.weights(parent).toarray(), block.toarray())


def test_blocks_change_nothing(monkeypatch):
    layout = lay(LABELS, SCALES, CLOCK)
    whole = layout.graph(3, 200)
    monkeypatch.setattr(_layout, "BLOCK", 16)
    for name in ("week", "day"):
        assert (layout.graph(3, 200).weights(name) != whole.weights(name)).nnz == 0


def test_a_sample_may_start_in_the_middle_of_a_day():
    layout, positions = Layout.for_series(LABELS[[4, 5, 7, 8]], 4, SCALES, CLOCK)
    assert list(positions) == [0, 1, 3, 4]
    whole = lay(LABELS, SCALES, CLOCK).graph(4, 9).weights("day")
    assert_array_equal(layout.graph(0, 5).weights("day").toarray(), whole.toarray())
    assert layout.average_span("day", 0, 5) == (0, 2, 0, 8)
    hours = lay(
        pd.date_range("2021-01-01 15:00", periods=9, freq="20min"), [Scale("h", "1h"), Scale("row")]
    )
    assert hours.graph(0, 9).first == {"h": 0, "row": 0}
    assert list(hours.graph(0, 9).labels("h").hour) == [15, 16, 17]


@pytest.mark.parametrize(
    ("index", "every", "group"),
    [
        (
            pd.date_range("2021-03-26 05:00", periods=200, freq="30min", tz="Europe/Berlin"),
            "D",
            "D",
        ),
        (pd.date_range("2021-10-20 16:00", periods=40, freq="D", tz="Europe/Berlin"), "W", "W"),
        (pd.bdate_range("2021-01-06", periods=90), "W", "W"),
        (pd.bdate_range("2021-01-06", periods=90), "M", "M"),
        (pd.date_range("2021-02-28", periods=20, freq="ME"), "Q", "Q"),
        (pd.date_range("1700-06-30", periods=1300, freq="QE"), "Y", "Y"),
        (pd.period_range("2021-02", periods=30, freq="M"), "Y", "Y"),
    ],
)
def test_calendar_units_group_as_pandas_does(index, every, group):
    periods = (
        index.asfreq(group)
        if isinstance(index, pd.PeriodIndex)
        else index.tz_localize(None).to_period(group)
    )
    layout = lay(index, [Scale("a", every), Scale("row")])
    weights = layout.graph(0, len(index)).weights("a")
    assert_array_equal(weights.indices, pd.factorize(periods)[0])
    assert layout.labels(0, len(index)).equals(index)


@pytest.mark.parametrize(
    ("freq", "every"),
    [("ME", "M"), ("QS", "Q"), ("W-MON", "W"), ("W-SUN", "W"), ("D", "D"), ("h", "1h")],
)
def test_a_series_keeps_its_labels_under_a_named_finest_scale(freq, every):
    index = pd.date_range("2021-01-01", periods=9, freq=freq)
    layout, positions = Layout.for_series(index.delete(3), 8, [Scale("row", every)], None)
    assert layout.labels(0, 9).equals(index) and list(positions) == [0, 1, 2, 4, 5, 6, 7, 8]


@pytest.mark.parametrize("every", ["D", None])
def test_daily_values_on_a_clock(every):
    layout = lay(pd.DatetimeIndex(DATES), [Scale("week", "W"), Scale("day", every)], CLOCK)
    assert list(layout.graph(0, 8).weights("week").indices) == [0, 0, 1, 1, 1, 1, 1, 2]


def test_a_sunday_closes_its_week():
    graph = lay(pd.date_range("2021-01-31", periods=2, freq="W"), [Scale("m", "M"), Scale("row")])
    assert_array_equal(graph.graph(0, 2).weights("m").toarray(), np.eye(2))


def test_one_value_is_enough_under_a_named_finest_scale():
    assert lay(LABELS[:1], SCALES).labels(1, 2)[0] == LABELS[1]


def test_counts_and_bounds_mix_with_time():
    in_time = lay(LABELS, SCALES[1:], CLOCK).graph(0, 20).weights("day").toarray()
    dated = np.column_stack([LABELS[::6], LABELS[::6] + pd.Timedelta("1h")])
    for day in (
        Scale("day", 6, pad=2),
        Scale("day", brute.tiles(6, 4), pad="20min"),
        Scale("day", dated, pad="20min"),
    ):
        graph = lay(LABELS, [day, SCALES[2]], CLOCK).graph(0, 20)
        assert_array_equal(graph.weights("day").toarray(), in_time)
        assert graph.labels("day").equals(LABELS[::6])


def test_a_pad_in_days_is_in_trading_days():
    graphs = [
        lay(LABELS, [Scale("a", "2D", pad=pad), Scale("row")], CLOCK).graph(0, 24)
        for pad in ("0.5D", "30min")
    ]
    assert (graphs[0].weights("a") != graphs[1].weights("a")).nnz == 0


def test_averages_weight_rows_by_shared_length():
    index = pd.date_range("2021-01-01", periods=20, freq="7min")
    layout = lay(index, [Scale("hour", "1h", pad="30min"), Scale("row", pad="2min")])
    assert layout.average_span("hour", 9, 20, 1) == (1, 4, 8, 35)
    expected = brute.weights(brute.tiles(60, 4)[1:], brute.tiles(7, 35)[8:], "length")
    assert_allclose(layout.average_weights("hour", 1, 4).toarray(), expected)
    assert layout.average_span("row", 3, 5, 2) == (3, 7, 3, 7)
    assert_array_equal(layout.average_weights("row", 3, 7).toarray(), np.eye(4))


def test_a_matrix_and_bounds_set_a_limit():
    matrix = np.array([[0.75, 0.25, 0], [0.25, 0.75, 0], [0, 2, 0], [0, 1, 0]])
    layout = lay(3, [Scale("a", [[0, 2], [1, 3], [3, 4]], weights=matrix), Scale("row")])
    assert layout.limit == 4
    assert_array_equal(layout.graph(0, 4).weights("a").toarray(), matrix)
    assert layout.graph(2, 3).nodes("a") == (1, 2)
    with pytest.raises(ValueError, match="reach over 4 rows"):
        layout.graph(0, 5)
    with pytest.raises(ValueError, match="reach over 4 rows"):
        layout.average_span("a", 0, 3, 2)


def test_unforeseen_days():
    layout = lay(LABELS, SCALES, CLOCK)
    same, changed = layout.continued(layout.labels(24, 50), 24)
    assert same is layout and changed is None
    # Thursday was seen in an earlier step, so only Friday is missing.
    for label, day in (("2021-03-22 09:30", "2021-03-19"), ("2021-03-20 09:40", "2021-03-19")):
        new, changed = layout.continued(pd.DatetimeIndex([label]), 33)
        assert changed == pd.Timestamp(day)
        full = LABELS.append(layout.labels(24, 33)).append(pd.DatetimeIndex([label]))
        assert new.labels(0, 60).equals(lay(full, SCALES, CLOCK).labels(0, 60))
    saturday = pd.DatetimeIndex(["2021-03-20 09:30"])
    assert layout.continued(saturday, 42)[1] == pd.Timestamp("2021-03-20")


@pytest.mark.parametrize("clock", [None, CLOCK])
def test_layout_survives_pickle_spec_and_other_scales(clock):
    layout = lay(LABELS.tz_localize("Asia/Tokyo"), SCALES, clock)
    spec = portable(grid_spec(layout))
    json.dumps(spec, default=np.ndarray.tolist)
    again = layout.with_scales([Scale("row")]).with_scales(SCALES)
    for copy in (pickle.loads(pickle.dumps(layout)), layout_from(spec, SCALES, clock), again):
        assert copy.graph(5, 60).intervals("week").equals(layout.graph(5, 60).intervals("week"))
    with pytest.raises(ValueError, match="other intervals"):
        layout.with_scales([Scale("row", "5min")])


YEAR = pd.DatetimeIndex(["2021-01-01", "2022-01-01"])


@pytest.mark.parametrize(
    ("index", "scales", "clock", "message"),
    [
        (LABELS, SCALES[::-1], CLOCK, "wrong order"),
        (LABELS, [Scale("a", "D"), Scale("b", "2h"), Scale("row")], CLOCK, "wrong order"),
        (LABELS, [Scale("a", "1min"), Scale("row")], CLOCK, "wrong order"),
        (20, [Scale("row"), Scale("a", 5)], None, "wrong order"),
        (20, [Scale("a", 5), Scale("a")], None, "duplicate"),
        (20, [Scale("a", [[0, 9], [11, 20]]), Scale("row")], None, "Node 9 .* without a parent"),
        (20, [Scale("a", [[2, 20]]), Scale("row")], None, "Node 0 .* without a parent"),
        (20, [Scale("a", [[0, 15]]), Scale("row")], None, "Row 15 .* without a parent"),
        (4, [Scale("a", 2, weights=np.ones((4, 3))), Scale("row")], None, "4 × 3.*4 × 2"),
        (20, [Scale("a", "D"), Scale("row")], None, "need dated rows"),
        (20, [Scale("row")], CLOCK, "needs dates"),
        (LABELS, [Scale("row", "30min")], CLOCK, "finer.*time_average"),
        (LABELS, [Scale("row", "D")], CLOCK, "finer.*time_average"),
        (LABELS, [Scale("row", "D")], None, "finer.*time_average"),
        (LABELS + pd.Timedelta("10min"), SCALES, CLOCK, "10:30:00 is outside the hours"),
        (YEAR, [Scale("row", "1ns")], None, "limit is 50,000,000"),
        (20, [Scale("a", 2, pad=10**6), Scale("row")], None, "parents, and the limit"),
        (20, [Scale("a", 2, pad=1e30), Scale("row")], None, "limit"),
    ],
)
def test_bad_layout(index, scales, clock, message):
    with pytest.raises(ValueError, match=message):
        lay(index, scales, clock)


def test_plot_draws_every_node_and_edge(pyplot):
    graph = lay(LABELS, SCALES, CLOCK).graph(0, 24)
    (ax,) = graph.plot().axes
    lines = [c for c in ax.collections if hasattr(c, "get_segments")]
    assert [len(c.get_segments()) for c in lines] == [graph.weights(n).nnz for n in ("week", "day")]
    ax.figure.canvas.draw()
    assert ax.get_xticklabels()[0].get_text() == "09:30\n2021-03-03"
    assert graph.plot("2021-03-04", "2021-03-04", ax=ax) is ax.figure
    assert "rows 6 to 11" in ax.get_title("left")
