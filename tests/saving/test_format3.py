"""Files and pickles of what came after release 0.2.0."""

import json
import pickle

import pytest

import statsmodels_dag as dag
from tests.saving.test_files import manifest_of
from tests.saving.test_pickles import assert_same, names_in
from tests.saving.third_cases import CASES, FOLDER, values_of

pytestmark = pytest.mark.filterwarnings("ignore:numpy.core.numeric is deprecated")
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


@pytest.mark.parametrize("name", CASES)
def test_kept_files_and_pickles_still_open_and_are_saved_again_as_format_3(name, tmp_path):
    pickled = (FOLDER / f"{name}.pickle").read_bytes()
    for results in (pickle.loads(pickled), dag.load(FOLDER / f"{name}.dag")):
        assert_same(values_of(results), EXPECTED[name], 1e-7)
        assert manifest_of(results, tmp_path)["format"] == 3
        assert names_in(pickle.dumps(results)) == {("statsmodels_dag.saving", "blank")}
