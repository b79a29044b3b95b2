import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statsmodels_dag import read_series


def column(cells, sep=";"):
    return f"year{sep}x\n" + "".join(f'{2000 + i}{sep}"{cell}"\n' for i, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "12"], [1234.5, 12]),
        (["1.234,5", "1.200"], [1234.5, 1200]),
        (["1 234,5", "1\u00a0200", "2\u202f000"], [1234.5, 1200, 2000]),
        (["1'234.5", "1’200"], [1234.5, 1200]),
        (["12,34,567.5", "1"], [1234567.5, 1]),
        (["1.234.567", "1.200"], [1234567, 1200]),
        (["0,125", "1,200"], [0.125, 1.2]),
        (["−1.5", "(2.5)", "3.5-", "+4"], [-1.5, -2.5, -3.5, 4]),
        (["$1,234.50", "-$2.00", "($3.00)"], [1234.5, -2, -3]),
        (["1,5 €", "2 €"], [1.5, 2]),
        (["1.5%", "2%"], [1.5, 2]),
        (["1.5 kg", "2 kg"], [1.5, 2]),
        (["1.5D+02", "1e-3"], [150, 0.001]),
        (["１２.５", "3"], [12.5, 3]),
        (
            ["1.5", "", "NA", "n/a", "#N/A", "nan", ".", "-", "NULL", "2"],
            [1.5] + [np.nan] * 8 + [2],
        ),
    ],
)
def test_spellings(file, cells, values):
    np.testing.assert_array_equal(read_series(file(column(cells))), values)


@pytest.mark.parametrize(
    ("cells", "sep", "point", "comma"),
    [
        (["1,200", "300"], ",", [1200, 300], [1.2, 300]),
        (["1.200", "3.400"], ";", [1.2, 3.4], [1200, 3400]),
        (["1.200", "300"], "\t", [1.2, 300], [1200, 300]),
        (["300"] * 250 + ["1.200"], ";", [300] * 250 + [1.2], [300] * 250 + [1200]),
    ],
)
def test_three_digits_after_a_mark_need_the_option(file, cells, sep, point, comma):
    path = file(column(cells, sep))
    with pytest.raises(ValueError, match=r'decimal="." or decimal=","'):
        read_series(path)
    assert read_series(path, decimal=".").tolist() == point
    assert read_series(path, decimal=",").tolist() == comma


def test_three_decimals_in_a_plain_csv_are_decimals(file):
    assert read_series(file(column(["1.200", "300"], ","))).tolist() == [1.2, 300]


@pytest.mark.parametrize(
    "cell", ["1,5", "1,23.4", "#DIV/0!", "inf", "1e999", "<0.5", "2 kg", "1_000", "10²", "1 2"]
)
def test_other_cells_are_refused_by_line(file, cell):
    with pytest.raises(ValueError, match='line 4, column "x"'):
        read_series(file(column(["1.5", "2.5", cell, "3.5"])))


@pytest.mark.parametrize("cells", [["1 kg", "2 g"], ["1.5 k", "2.5 k"]])
def test_units_that_change_the_size_are_refused(file, cells):
    with pytest.raises(ValueError, match="is not a number"):
        read_series(file(column(cells)))


@pytest.mark.parametrize(("cell", "marker"), [("-999.0", "-999"), ("Bad", "bad"), ("inf", "inf")])
def test_own_marker_of_missing_values(file, cell, marker):
    series = read_series(file(column(["1.5", cell, "2"])), missing=marker)
    np.testing.assert_array_equal(series, [1.5, np.nan, 2])


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=8),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.sampled_from(",;\t|"),
)
def test_any_convention_gives_the_same_numbers(tmp_path_factory, values, marks, sep):
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    path.write_text(
        column([f"{v:,.2f}".translate(str.maketrans(",.", marks)) for v in values], sep)
    )
    assert read_series(path, missing="none").tolist() == [round(value, 2) for value in values]
