"""What users saved of `auto` before it had one family of models keeps its numbers."""

import json
import pickle
import tarfile
from importlib import import_module
from importlib.util import find_spec

import pytest

import statsmodels_dag as dag
from statsmodels_dag._old_names import public
from tests.saving.automatic_cases import ARCHIVE, CASES, table_values, values_of
from tests.saving.test_pickles import assert_same

with tarfile.open(ARCHIVE) as archive:
    FILES = {member.name: archive.extractfile(member).read() for member in archive}
EXPECTED = json.loads(FILES["expected.json"])


def unpickled(name):
    if not find_spec("numpy._core"):
        pytest.skip("NumPy before 1.26.1 cannot read arrays that NumPy 2 has pickled")
    return pickle.loads(FILES[name])


def loaded(name, folder):
    (folder / "x.dag").write_bytes(FILES[name])
    return dag.load(folder / "x.dag")


@pytest.mark.parametrize("suffix", ["dag", "pickle"])
@pytest.mark.parametrize("name", CASES)
def test_forecasts_and_totals_stay_also_after_further_rows(name, suffix, tmp_path):
    file = f"{name}.{suffix}"
    results = loaded(file, tmp_path) if suffix == "dag" else unpickled(file)
    for key, found in values_of(results, name).items():
        assert_same(found, EXPECTED[name][key], 1e-7)


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("forecast", lambda forecast: forecast.summary_frame()),
        ("backtest", lambda backtest: backtest.scores),
        ("selection", lambda selection: selection.table),
        ("table", lambda table: table["forecast"]),
    ],
)
def test_what_was_made_with_auto_still_opens(name, table):
    assert_same(table_values(table(unpickled(f"{name}.pickle"))), EXPECTED[name], 1e-7)


def test_the_folder_of_fit_many_keeps_its_forecasts(tmp_path):
    names = [name for name in FILES if name.startswith("many/") and name.endswith(".dag")]
    forecasts = sorted(loaded(name, tmp_path).forecast(3).tolist() for name in names)
    for found, expected in zip(forecasts, sorted(EXPECTED["table"]["numbers"]), strict=True):
        assert found == pytest.approx(expected, 1e-7)


def test_the_pickled_function_is_todays():
    assert pickle.loads(FILES["auto.pickle"]) is dag.auto


def test_every_public_function_and_class_is_found_under_its_old_module():
    for module, name in EXPECTED["names"]:
        today = public(name) or getattr(dag.giw, name)
        assert getattr(import_module(module), name) is today, (module, name)
