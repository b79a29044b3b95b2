import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag
from tests.models.disaggregation.cases import simulated

LOW, X, _ = simulated(0, "Y", "Q", last="2021")


@pytest.fixture(autouse=True)
def files(tmp_path):
    LOW[:-1].rename_axis("year").to_csv(tmp_path / "years.csv")
    X.to_frame().assign(z=X**2).rename_axis("quarter").to_csv(tmp_path / "quarters.csv")
    (tmp_path / "days.csv").write_text("day,x\n01/02/2010,1\n03/04/2010,2\n07/09/2010,3\n")


def test_two_files_give_the_estimates_as_csv(command, tmp_path):
    options = "--indicator-columns x --method denton --out out.csv --plot out.png"
    status, out, err = command(f"disaggregate years.csv quarters.csv {options}")
    assert (status, err) == (0, [])
    assert "years into quarters" in out
    expected = dag.disaggregate(LOW[:-1], X, method="denton").interpolate().summary_frame()
    written = pd.read_csv(tmp_path / "out.csv", index_col=0)
    assert list(written) == list(expected)
    assert_allclose(written, expected)
    assert (tmp_path / "out.png").stat().st_size > 10_000


def test_one_file_and_a_frequency(command, tmp_path):
    assert command("disaggregate years.csv --to M --ar-bounds=-0.5,0.5 --out m.csv").status == 0
    months = dag.read_series(tmp_path / "m.csv", columns="mean")
    assert_allclose(months.groupby(months.index.year).sum(), LOW[:-1])


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("years.csv", 2, "Give INDICATORS, or --to"),
        ("years.csv --to M --indicator-columns x", 2, "Give their file"),
        ("years.csv quarters.csv --out quarters.csv", 1, "would overwrite the data"),
        ("years.csv quarters.csv --out a.png --plot a.png", 1, "--out and --plot are both"),
        ("years.csv quarters.csv --method denton", 1, "--indicator-columns chooses"),
        ("years.csv days.csv", 1, "--indicator-time-format"),
        ("years.csv --to M --criterion additive", 1, "--method denton"),
        ("quarters.csv --to M", 1, "--columns x"),
    ],
)
def test_errors_speak_of_options(command, words, status, message):
    outcome = command(f"disaggregate {words}")
    assert outcome.status == status
    assert message in outcome.err[0]


def test_a_warning_about_the_indicators_names_their_option(command, tmp_path):
    X.to_frame().assign(z=[-9999] + [1] * (len(X) - 1)).to_csv(tmp_path / "coded.csv")
    _, _, err = command("disaggregate years.csv coded.csv")
    assert "--indicator-missing=-9999" in err[0]
