import copy
import functools
import io
import json
import lzma
import os
import pickle
import subprocess
import sys
import tarfile
import threading
from importlib import import_module

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from dateutil import tz

import statsmodels_dag as dag
from statsmodels_dag import _old_names
from tests.saving.pickled_cases import (
    ARCHIVE,
    OBJECTS,
    RESULTS,
    Plain,
    Smoothed,
    estimates,
    saved,
    use,
)
from tests.saving.saved_cases import Cycle, daily, facts, noise, walk

pytestmark = [
    # NumPy 2 says this of the arrays in any pickle from NumPy 1.
    pytest.mark.filterwarnings("ignore:numpy.core.numeric is deprecated"),
    pytest.mark.filterwarnings("ignore:A file stores no code"),
]

with tarfile.open(os.environ.get("RELEASED_PICKLES", ARCHIVE)) as archive:
    RELEASED = {member.name: archive.extractfile(member).read() for member in archive}
EXPECTED = json.loads(RELEASED.pop("expected.json"))


@functools.cache
def built(name):
    return RESULTS[name].build()


def values_of(value, name, how):
    if how == "object":
        return OBJECTS[name][1](value)
    kept = estimates(value)
    return kept if how == "removed" else {**facts(value, RESULTS[name].future), **kept}


def assert_same(found, expected, rtol):
    assert found.keys() == expected.keys()
    for key in expected:
        if key in ("labels", "words"):
            assert found[key] == expected[key]
            continue
        pair = found[key], expected[key]
        if key == "average_se":
            # An observed average has a variance of zero, and the root of its rounding error.
            pair = [np.where(np.square(errors) < 1e-14, 0, errors) for errors in pair]
        np.testing.assert_allclose(*pair, rtol, rtol * 1e-6, err_msg=key)


def names_in(data):
    """The module and the name of everything of the package's that a pickle asks for."""
    names = set()

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            names.add((module, name))
            return super().find_class(module, name)

    Reader(io.BytesIO(data)).load()
    return {(module, name) for module, name in names if module.startswith("statsmodels_dag")}


@pytest.mark.parametrize("file", RELEASED)
def test_pickles_of_the_release_open_whole_and_pickle_again(file):
    name, how = file.split(".")
    value = pickle.loads(RELEASED[file])
    # Standard errors that were never asked for are worked out now, by numerical derivatives.
    assert_same(values_of(value, name, how), EXPECTED[file], 1e-4 if how == "fresh" else 1e-7)
    if how != "used":
        again = pickle.loads(pickle.dumps(value))
        assert_same(values_of(again, name, how), values_of(value, name, how), 1e-12)


@pytest.mark.parametrize("name", ["volatility", "ticks", "system", "local_level_appended"])
def test_old_results_without_data_keep_their_summary(name):
    whole, removed = (pickle.loads(RELEASED[f"{name}.{how}"]) for how in ("used", "removed"))
    assert removed.notes == whole.notes
    assert str(removed.summary(alpha=0.1)) == str(whole.summary(alpha=0.1))
    with pytest.raises(ValueError, match="remove_data"):
        removed.forecast()


def test_a_users_classes_and_attributes_survive():
    for data in (RELEASED["subclass.fresh"], pickle.dumps(built("subclass"))):
        results = dag.DAGResults.load(io.BytesIO(data))
        assert results.checked_by == "the night run" and type(results.model) is Smoothed
        assert results.append([50.0]).model.label() == "weir 4"


def test_an_old_pickle_of_protocol_0_with_a_volatility_that_had_no_effect():
    """Of ``Plain(walk()[:40], scales, volatility=FIEGARCH())``, extended, by release 0.1.0."""
    old = pickle.loads(lzma.decompress(ARCHIVE.with_name("release_0_1_0_text.xz").read_bytes()))
    whole = dag.DAGModel(walk(), old.model.scales).smooth(old.params)
    assert type(old.model) is Plain and old.model.volatility is None
    np.testing.assert_allclose(old.get_forecast(3).conf_int(), whole.get_forecast(3).conf_int())


def test_old_results_go_on_and_are_saved(tmp_path):
    old, new = pickle.loads(RELEASED["local_level_appended.fresh"]), built("local_level_appended")
    dag.save(old, tmp_path / "x.dag")
    a, b = (r.append([51.0], [[0.3]], refit=True) for r in (dag.load(tmp_path / "x.dag"), new))
    assert a.fixed_params == ["sigma2.level"] and a.llf == pytest.approx(b.llf)


def test_an_old_pickle_opens_before_the_package_is_imported(tmp_path):
    (tmp_path / "x.pkl").write_bytes(RELEASED["arima_extended.used"])
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).llf)"
    run = subprocess.run([sys.executable, "-c", code, tmp_path / "x.pkl"], capture_output=True)
    assert float(run.stdout) == pytest.approx(EXPECTED["arima_extended.used"]["llf"][0]), run.stderr


# The release's named tuples, and their lengths.
TUPLES = {
    "giw._filter.Settings": 4,
    "giw._filter.Step": 8,
    "giw._results.Origin": 6,
    "giw._stream.Record": 3,
    "giw._stream.Search": 4,
    "intervals._stamps.Span": 2,
    "kalman._filter.Innovations": 3,
    "kalman._matrices.RowMatrices": 4,
    "kalman._program.Carry": 3,
    "kalman._program.Information": 3,
    "kalman._simulation_smoother.Draws": 3,
    "kalman._smoother.Moments": 2,
    "kalman._tree.Leaves": 3,
    "kalman._tree._Group": 6,
    "models.dag._structure.Boundary": 2,
    "models.dag._track.Position": 2,
    "models.system._windows._Runs": 1,
    "models.tree._blocks.Block": 4,
    "models.volatility._process.Recent": 2,
}


def test_every_old_name_can_hold_its_old_content():
    """If this fails after a private class has changed, give that class another name or module."""
    for module, names in _old_names.RELEASED.items():
        for name in names.split():
            found = getattr(import_module(f"statsmodels_dag.{module}"), name)
            if (length := TUPLES.get(f"{module}.{name}")) is not None:
                # As protocols 2 and later make it, and as the earlier ones do.
                assert found(*range(length))[:length] == tuple.__new__(found, range(length)), name
            elif isinstance(found, type) and name != "Noise":
                assert vars(object.__new__(found)) is not None, name


def test_a_name_that_the_release_lacked_is_still_an_error():
    with pytest.raises(ImportError):
        from statsmodels_dag.models._arima import SARIMA  # noqa: F401
    with pytest.raises(ImportError):
        import statsmodels_dag.models._sarima  # noqa: F401


@pytest.mark.parametrize("name", RESULTS)
def test_new_pickles_hold_a_document_and_no_private_class(name):
    results = use(copy.copy(built(name)), RESULTS[name].future)
    data = pickle.dumps(results)
    assert names_in(data) == {("statsmodels_dag.saving", "blank")}
    assert_same(*(values_of(r, name, "used") for r in (pickle.loads(data), results)), 1e-11)
    if hasattr(results, "remove_data"):
        text, data = str(results.summary()), saved(results, remove_data=True)
        assert names_in(data) == {("statsmodels_dag.saving", "blank")} and len(data) < 8_000
        removed = pickle.loads(data)
        assert str(removed.summary()) == text
        assert_same(estimates(removed), estimates(built(name)), 0)


@pytest.mark.parametrize("name", ["scales", "clock", "parts", "system", "graph", "model_of_giw"])
def test_parts_pickle_as_documents(name):
    build, read = OBJECTS[name]
    data = pickle.dumps(value := build())
    assert names_in(data) == {("statsmodels_dag.saving", "blank")}
    assert_same(read(pickle.loads(data)), read(value), 0)


def test_pickling_works_nothing_out():
    y = daily()
    results = dag.LocalLevel(y[:40]).fit().extend(y[40:])
    again = pickle.loads(pickle.dumps(results))
    assert "covariance" not in {*vars(results), *vars(results.original_fit), *vars(again)}
    assert "run" not in vars(again)
    pd.testing.assert_series_equal(again.bse, results.bse)


def test_appended_results_keep_their_start_values():
    results = dag.ARIMA(walk()[:20], order=(0, 1, 1)).fit().append(100 * walk()[20:])
    again = pickle.loads(pickle.dumps(results.model))
    np.testing.assert_array_equal(again.start_params, results.model.start_params)


class Level(dag.SystemModel):
    """Its function is one of its own methods, and it holds results of its own."""

    def __init__(self, endog, noise):
        self._noise = noise
        super().__init__(endog, self.matrices, [1.0])
        self.first_try = self.smooth([2.0])

    def matrices(self, params):
        return dag.System(1, 1, params[0], obs_cov=self._noise, diffuse=True)


@pytest.mark.parametrize("root", [lambda model: model, lambda model: model.first_try])
def test_a_users_code_may_refer_back_to_the_model(root):
    model = Level(walk(), 0.7)
    again = pickle.loads(pickle.dumps(root(model)))
    again = getattr(again, "model", again)
    assert again.first_try.model is again and again.first_try.llf == model.first_try.llf
    assert again.loglike([3.0]) == model.loglike([3.0])


class Locked(dag.LocalLevel):
    def __init__(self, endog):
        super().__init__(endog)
        self.lock = threading.Lock()

    def __getstate__(self):
        return {**vars(self), "lock": None}


@pytest.mark.parametrize("through", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_subclass_may_choose_its_own_state(through):
    results = Locked(walk()).smooth([1.0, 1.0])
    again = through(results)
    assert again.model.lock is None and again.forecast(1) == results.forecast(1)


def test_what_a_file_cannot_hold_still_pickles():
    with open(tz.gettz("Europe/Paris")._filename, "rb") as stream:
        nameless = tz.tzfile(stream, "/etc/localtime")
    days = pd.date_range("2024-03-01", periods=48, tz=nameless, name=("a", 1))
    scales = [dag.Scale("row", noise=type("Local", (Cycle,), {})())]
    for results in (
        dag.DAGModel(walk(index=days), scales).smooth([1.0]),
        dag.GIWLocalLevel(walk(index=days)).fit(),
        dag.SystemModel(walk(), lambda p: dag.System(1, 0.5, p[0]), [1.0]).smooth([2.0]),
    ):
        found, expected = (
            pd.DataFrame(r.forecast(3)) for r in (pickle.loads(cloudpickle.dumps(results)), results)
        )
        pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize("name", ["volatility_extended", "formula", "tree", "giw_renewed"])
@pytest.mark.parametrize("through", [copy.copy, copy.deepcopy])
def test_copies_are_made_without_a_document(name, through, monkeypatch):
    results, future = built(name), RESULTS[name].future
    monkeypatch.delattr("statsmodels_dag.saving.reduced")
    monkeypatch.delattr("statsmodels_dag.saving.fill")
    twin = through(results)
    assert twin is not results
    assert_same(facts(twin, future), facts(results, future), 0)


def test_a_later_pickle_asks_for_an_upgrade():
    function, arguments, (version, *state) = dag.LocalLevel(noise(5)).__reduce_ex__(4)
    with pytest.raises(ValueError, match=r"later version.*Upgrade"):
        function(*arguments).__setstate__((version + 1, *state))
    with pytest.raises(ValueError, match=r"later version.*Upgrade"):
        function("NeuralModel")
