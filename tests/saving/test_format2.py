"""Files and pickles of what came after release 0.1.0."""

import copy
import json
import pickle
from functools import reduce
from operator import getitem

import pandas as pd
import pytest

import statsmodels_dag as dag
from tests.saving.later_cases import CASES, FOLDER, TABLES, values_of
from tests.saving.pickled_cases import saved
from tests.saving.saved_cases import FOLDER as FIRST
from tests.saving.test_files import manifest_of, refused_in_little_memory, rewritten
from tests.saving.test_pickles import assert_same, names_in
from tests.workflows.test_with_profiles import demand

pytestmark = [
    pytest.mark.filterwarnings("ignore:numpy.core.numeric is deprecated"),
    pytest.mark.filterwarnings("ignore::statsmodels_dag.DataWarning"),
]
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


@pytest.mark.parametrize("name", CASES | TABLES)
def test_kept_files_and_pickles_still_open(name):
    kept = [pickle.loads((FOLDER / f"{name}.pickle").read_bytes())]
    kept += [dag.load(FOLDER / f"{name}.dag")] if name in CASES else []
    for value in kept:
        assert_same(values_of(value), EXPECTED[name], 1e-7)


def test_a_kept_pickle_without_data_still_opens():
    removed = pickle.loads((FOLDER / "removed.pickle").read_bytes())
    whole = dag.load(FOLDER / "profiles.dag")
    assert removed.aic == pytest.approx(whole.aic) and "week.profile" in str(removed.summary())
    pd.testing.assert_series_equal(removed.bse, whole.bse, check_index_type=False)


@pytest.mark.parametrize("name", CASES | TABLES)
def test_new_parts_make_format_2_and_pickle_without_private_names(name, tmp_path):
    value = (CASES | TABLES)[name]()
    expected, data = values_of(value), pickle.dumps(value)
    assert names_in(data) == {("statsmodels_dag.saving", "blank")}
    twins = [pickle.loads(data), copy.deepcopy(value)]
    if name in CASES:
        assert manifest_of(value, tmp_path)["format"] == 2
        twins.append(dag.load(tmp_path / "x.dag"))
    for twin in twins:
        assert_same(values_of(twin), expected, 1e-11)


@pytest.mark.parametrize("how", ["extend", "append"])
def test_the_automatic_model_goes_on_after_loading(how, tmp_path):
    y = demand()
    results = getattr(dag.auto(y[:170]), how)(y[170:180])
    assert results.model.cycles
    dag.save(results, tmp_path / "x.dag")
    text = str(results.summary())
    for twin in (dag.load(tmp_path / "x.dag"), pickle.loads(pickle.dumps(results))):
        assert str(twin.summary()) == text and repr(twin.model) == repr(results.model)
        for ask in (
            lambda r: r.get_total("D", 2),
            lambda r: r.get_profile("day"),
            lambda r: r.extend(y[180:]).get_forecast(8),
            lambda r: r.append(y[180:], refit=how == "append").get_forecast(8),
        ):
            assert_same(values_of(ask(twin)), values_of(ask(results)), 1e-8)
    assert str(pickle.loads(saved(results, remove_data=True)).summary()) == text


WAVES = {"$": "Profile", "harmonics": 10**6, "period": 1e7}


@pytest.mark.parametrize(
    ("file", "place", "value"),
    [
        (FOLDER / "profile.dag", ("scales", 0, "profile"), WAVES),
        (FOLDER / "lags.dag", ("order", "items", 0), [1, 10**9]),
        (FIRST / "arima.dag", ("order", "items", 0), 10**9),
        (FIRST / "regressors.dag", ("scales", 1, "noise", "size"), [10**9]),
    ],
)
def test_a_few_bytes_do_not_become_a_vast_model(file, place, value, tmp_path):
    def change(manifest):
        reduce(getitem, place[:-1], manifest["content"]["arguments"])[place[-1]] = value

    dag.load(file)
    refused_in_little_memory(rewritten(tmp_path / "x.dag", change, source=file.read_bytes()))
