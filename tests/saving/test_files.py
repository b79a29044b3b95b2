import datetime
import functools
import io
import itertools
import json
import os
import pickle
import tracemalloc
import zipfile
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from dateutil import tz
from hypothesis import given, settings
from hypothesis import strategies as st

import statsmodels_dag as dag
from statsmodels_dag.saving import dumped, packed, restored, unpacked
from tests.saving import third_cases
from tests.saving.saved_cases import (
    CASES,
    FOLDER,
    Cycle,
    daily,
    facts,
    from_ticks,
    level_system,
    noise,
    walk,
)

every_case = pytest.mark.parametrize("name", CASES)
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
SMALL = (FOLDER / "local_level.dag").read_bytes()


@functools.cache
def built(name):
    return CASES[name].build()


def assert_same(found, expected, rtol=1e-9):
    assert found.keys() == expected.keys() and found["labels"] == expected["labels"]
    for key in expected.keys() - {"labels"}:
        np.testing.assert_allclose(found[key], expected[key], rtol=rtol, err_msg=key)


def through_a_file(value, folder, **code):
    with pytest.warns(dag.DataWarning, match="stores no code") if code else nullcontext():
        dag.save(value, folder / "saved.dag")
    return dag.load(folder / "saved.dag", **code)


def rewritten(path, change=None, members=(), source=SMALL):
    """Write a file again, with sound checksums around other content."""
    with zipfile.ZipFile(io.BytesIO(source)) as old, zipfile.ZipFile(path, "w") as new:
        content = {name: old.read(name) for name in old.namelist()}
        manifest = json.loads(content["manifest.json"])
        if change:
            change(manifest)
        content.update({"manifest.json": json.dumps(manifest), **dict(members)})
        for name, data in content.items():
            new.writestr(name, data)
    return path


@every_case
def test_files_of_format_1_still_load(name):
    results = dag.load(FOLDER / f"{name}.dag", **CASES[name].code)
    assert_same(facts(results, CASES[name].future), EXPECTED[name], rtol=1e-7)


@every_case
def test_results_load_to_the_same_forecasts_and_summary(name, tmp_path):
    results, (_, future, code) = built(name), CASES[name]
    loaded = through_a_file(results, tmp_path, **code)
    assert type(loaded) is type(results) and type(loaded.params) is type(results.params)
    assert_same(facts(loaded, future), facts(results, future))
    assert loaded.mle_retvals == results.mle_retvals
    assert str(loaded.summary()) == str(results.summary())
    twice = through_a_file(loaded, tmp_path, **code)
    assert_same(facts(twice, future), facts(results, future))


@every_case
def test_models_load(name, tmp_path):
    results, (_, future, code) = built(name), CASES[name]
    pair = results.model, through_a_file(results.model, tmp_path, **code)
    assert type(pair[0]) is type(pair[1])
    online = isinstance(results, dag.GIWResults)
    old, new = (m.fit() if online else m.smooth(results.params) for m in pair)
    assert_same(facts(new, future), facts(old, future))


@every_case
def test_models_and_results_pickle(name):
    results, future = built(name), CASES[name].future
    expected = facts(results, future)
    assert_same(facts(pickle.loads(pickle.dumps(results)), future), expected, rtol=0)
    model = pickle.loads(pickle.dumps(results.model))
    np.testing.assert_array_equal(model.endog, results.model.endog)
    if not isinstance(results, dag.GIWResults):
        old, new = (facts(m.smooth(results.params), future) for m in (results.model, model))
        assert_same(new, old, rtol=0)


def test_every_model_class_has_a_case():
    public = {getattr(dag, name) for name in dag.__all__}
    models = {cls for cls in public if isinstance(cls, type) and hasattr(cls, "fit")}
    later = [dag.load(file) for file in third_cases.FOLDER.glob("*.dag")]
    assert models <= {type(results.model) for results in [*map(built, CASES), *later]}


@pytest.mark.parametrize("name", ["ticks_extended", "volatility_extended", "ticks_appended"])
def test_a_live_feed_goes_on_after_loading(name, tmp_path):
    rows = from_ticks().data.orig_endog.iloc[62:]
    pair = built(name), through_a_file(built(name), tmp_path)
    old, new = (facts(results.extend(rows), {}) for results in pair)
    assert_same(new, old)


def test_fixed_parameters_stay_fixed_in_a_refit(tmp_path):
    y = daily()
    results = dag.LocalLevel(y[:40]).fit_constrained({"sigma2.level": 0.25})
    refitted = through_a_file(results, tmp_path).append(y[40:], refit=True)
    assert refitted.fixed_params == ["sigma2.level"] and refitted.params["sigma2.level"] == 0.25


def test_a_formula_is_kept_as_text_and_never_run(tmp_path):
    y = daily()
    data = pd.DataFrame({"y": y, "x": noise(len(y)), "g": np.arange(len(y)) % 3})
    results = dag.ARIMA.from_formula("y ~ np.abs(x) + C(g)", data, order=(1, 1, 0)).fit()
    with pytest.warns(dag.DataWarning, match="will not run the formula"):
        dag.save(results, tmp_path / "x.dag")
    loaded = through_a_file(dag.load(tmp_path / "x.dag"), tmp_path)
    # The raw table has as many columns as there are regressors, so it could pass for them.
    with pytest.raises(ValueError, match=r"columns that the formula.*np\.abs\(x\)"):
        loaded.forecast(2, exog=data[:2])
    made, raw = (t[:2].reset_index(drop=True) for t in (results.model.data.orig_exog, data))
    np.testing.assert_allclose(loaded.forecast(2, exog=made), results.forecast(2, exog=raw))
    pd.testing.assert_frame_equal(loaded.wald_test_terms().table, results.wald_test_terms().table)


HOLIDAY = pd.offsets.CustomBusinessDay(holidays=["2024-01-03", "2024-01-18"])
INDEXES = {
    "holidays": pd.date_range("2024-01-01", periods=12, freq=HOLIDAY),
    "no weekend yet": pd.bdate_range("2024-01-01", periods=12)[:4],
    "clock change": pd.date_range("2024-10-26 20:00", periods=12, freq="h", tz="Europe/Berlin"),
    "offset": pd.date_range("2024-01-01T00:00+05:30", periods=12, freq="250ms"),
    "nanoseconds": pd.date_range("2024-01-01", periods=12, freq="7ns"),
    "mid-month": pd.date_range("2020-01-15", periods=48, freq=pd.DateOffset(months=1)),
    "one row": pd.date_range("2024-01-01", periods=1, freq="QS"),
    "holes": pd.DatetimeIndex(pd.date_range("2024-01-01", periods=14).delete([2, 5]), freq=None),
    "weeks": pd.period_range("2024-01-01", periods=12, freq="2W"),
    "durations": pd.timedelta_range(0, periods=12, freq="90s"),
    "years": pd.Index(np.arange(1950, 2010, 5), name="year"),
    "text": pd.Index(list("abcdefghijkl")),
    "dates": pd.Index([datetime.date(2024, 1, day) for day in range(1, 13)]),
}


@pytest.mark.parametrize("kind", INDEXES)
def test_any_index_keeps_its_labels(kind, tmp_path):
    y = pd.Series(noise(len(INDEXES[kind])), INDEXES[kind], name="=é")
    results = dag.LocalLevel(y).smooth([1.0, 1.0])
    loaded = through_a_file(results, tmp_path)
    pd.testing.assert_series_equal(loaded.forecast(30), results.forecast(30), rtol=1e-12)


@pytest.mark.parametrize("model", [dag.LocalLevel, dag.GIWLocalLevel])
def test_a_time_zone_needs_a_name(model, tmp_path):
    def fitted(zone):
        return model(walk(12, pd.date_range("2024-03-20", periods=12, tz=zone))).fit()

    named = fitted(tz.gettz("Europe/Paris"))
    assert list(through_a_file(named, tmp_path).forecast(3).index) == list(named.forecast(3).index)
    with open(tz.gettz("Europe/Paris")._filename, "rb") as stream:
        nameless = tz.tzfile(stream, "/etc/localtime")
    with pytest.raises(ValueError, match=r"time zone.*has no name.*tz_convert"):
        dag.save(fitted(nameless), tmp_path / "x.dag")


def test_a_calendar_is_kept(tmp_path):
    pytest.importorskip("exchange_calendars")
    prices = walk(index=pd.date_range("2024-07-02 10:00", periods=48, freq="5min"))
    scales = [dag.Scale("fine", "30min", order=(0, 1, 0))]
    model = dag.DAGModel.from_ticks(prices.dropna(), scales, clock=dag.Clock(calendar="XNYS"))
    labels = through_a_file(model.smooth([1e-4]), tmp_path).forecast(8).index
    assert [str(label) for label in labels[6:]] == ["2024-07-03 12:30:00", "2024-07-05 09:30:00"]


@given(st.lists(st.integers(1, 9), min_size=1, max_size=6))
def test_any_run_of_extends_loads(sizes):
    y, ends = walk(70), 10 + np.cumsum([0, *sizes])
    results = dag.LocalLevel(y[:10]).smooth([1.0, 0.5])
    for start, stop in itertools.pairwise(ends):
        results = results.extend(y[start:stop])
    loaded = restored(unpacked(io.BytesIO(dumped(results)[0]), "", None), "")
    whole = dag.LocalLevel(y[: ends[-1]]).smooth([1.0, 0.5])
    assert loaded.nobs == sizes[-1]
    np.testing.assert_allclose(loaded.forecast(2), whole.forecast(2), rtol=1e-12)


keys = st.text(max_size=2) | st.just("$") | st.integers()
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text() | st.dates(),
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(keys, inner),
    max_leaves=8,
)


@given(values)
def test_plain_values_come_back_exactly(value):
    assert repr(unpacked(io.BytesIO(packed(value)), "", None)) == repr(value)


def test_code_must_be_supplied_and_the_same():
    path = FOLDER / "system_function.dag"
    with pytest.raises(ValueError, match=r"load\(path, system=level_system\)"):
        dag.load(path)
    with pytest.raises(ValueError, match="the same system"):
        dag.load(path, system=lambda params: level_system(2 * params))
    with pytest.raises(ValueError, match=r"noise=\{'row': Cycle\(...\), 'obs'"):
        dag.load(FOLDER / "own_noise.dag", noise={"row": Cycle()})
    with pytest.raises(ValueError, match="needs no system"):
        dag.load(FOLDER / "arima.dag", system=level_system)


def test_what_cannot_be_stored_is_refused(tmp_path):
    class LocalLevel(dag.LocalLevel):
        pass

    for value in (LocalLevel(walk()), LocalLevel(walk()).smooth([1, 1]), "name.dag", walk()):
        with pytest.raises(TypeError, match="Cannot save"):
            dag.save(value, tmp_path / "x.dag")
    emptied = dag.LocalLevel(walk()).smooth([1.0, 1.0])
    emptied.remove_data()
    with pytest.raises(ValueError, match="before calling remove_data"):
        dag.save(emptied, tmp_path / "x.dag")
    changed = dag.LocalLevel(walk()).smooth([1.0, 1.0])
    assert np.isfinite(changed.llf)
    changed.model.initial = (0.0, 1.0)
    with pytest.raises(ValueError, match="not written"):
        dag.save(changed, tmp_path / "x.dag")
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "x.dag").write_bytes(SMALL)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        dag.save(built("arima"), path)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == SMALL


@settings(max_examples=300)
@given(st.integers(0, len(SMALL) - 1), st.integers(0, 255))
def test_damage_is_an_error_or_harmless(place, flip):
    # A flip of 0 stands for a file that ends there.
    data = SMALL[:place] + (bytes([SMALL[place] ^ flip]) + SMALL[place + 1 :]) * bool(flip)
    try:
        document = unpacked(io.BytesIO(data), "x.dag", None)
    except ValueError as error:
        assert str(error).startswith("x.dag") and "damaged" in str(error)
    else:
        assert packed(document) == packed(unpacked(io.BytesIO(SMALL), "", None))


def test_a_newer_file_asks_for_an_upgrade(tmp_path):
    path = rewritten(tmp_path / "x.dag", lambda m: m.update(format=99, version="9.0", content=0))
    with pytest.raises(ValueError, match=r"format 99, from version 9\.0.*Upgrade"):
        dag.load(path)


def manifest_of(value, folder):
    dag.save(value, folder / "x.dag")
    with zipfile.ZipFile(folder / "x.dag") as archive:
        return json.loads(archive.read("manifest.json"))


@pytest.mark.filterwarnings("ignore:A file stores no code")
@every_case
def test_a_file_without_new_parts_is_as_the_release_wrote_it(name, tmp_path):
    def outline(value):
        if isinstance(value, dict) and value.get("$") == "tuple":
            return outline(value["items"])
        if isinstance(value, dict):
            return {key: outline(item) for key, item in value.items() if key != "number"}
        if value == "ns" and pd.__version__ < "3":
            return "us"  # the default unit of the pandas that made the files
        return [outline(item) for item in value] if isinstance(value, list) else value

    with zipfile.ZipFile(FOLDER / f"{name}.dag") as archive:
        old = json.loads(archive.read("manifest.json"))["content"]
    new = manifest_of(built(name), tmp_path)
    assert new["format"] == 1 and old.keys() <= new["content"].keys()
    for key in {"model", "arguments", "grid"} & old.keys():
        assert outline(new["content"][key]) == outline(old[key])


def test_a_frequency_that_the_labels_show_needs_no_later_format(tmp_path):
    results = dag.LocalLevel(walk(index=INDEXES["mid-month"])).fit()
    assert manifest_of(results, tmp_path)["format"] == 1


def test_a_changed_likelihood_is_announced(tmp_path):
    path = rewritten(tmp_path / "x.dag", lambda m: m["content"].update(llf=-1.0))
    with pytest.warns(dag.DataWarning, match="log-likelihood of -1.0"):
        dag.load(path)


def numbered(stop):
    return {"$": "range", "start": 0, "stop": stop, "step": 1, "name": None}


FIRST_ARRAY = {"$": "array", "number": 0}
VAST = {
    "a range": numbered(10**9),
    "a scalar series": {"$": "series", "values": 0.5, "index": numbered(10**7), "name": None},
    "scalar columns": {"$": "frame", "values": [0.5], "index": numbered(10**7), "columns": ["a"]},
    "many ranges": {"$": "levels", "levels": [numbered(4 * 10**7)] * 100},
    "a tuple of a range": {"$": "tuple", "items": numbered(10**7)},
    "one array twice": [FIRST_ARRAY, FIRST_ARRAY],
    "a scalar": 0.5,
}


def refused_in_little_memory(path):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="is damaged"):
            dag.load(path)
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", VAST)
def test_a_few_bytes_do_not_become_vast_values(kind, tmp_path):
    changes = {"endog": VAST[kind], "labels": numbered(10**7)}
    refused_in_little_memory(rewritten(tmp_path / "x.dag", lambda m: m["content"].update(changes)))


@pytest.mark.parametrize("shape, kind", [((10**8,), "f8"), ((10**9, 0), "f8"), ((10**7,), "S0")])
def test_an_array_is_no_larger_than_its_bytes(shape, kind, tmp_path):
    header, stream = {"shape": shape, "fortran_order": False, "descr": kind}, io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, header)
    refused_in_little_memory(
        rewritten(tmp_path / "x.dag", None, {"arrays/0.npy": stream.getvalue()})
    )


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
def test_a_member_is_not_unpacked_beyond_its_stated_size(method, tmp_path):
    with zipfile.ZipFile(tmp_path / "x.dag", "w") as archive:
        archive.writestr("manifest.json", bytes(2**24), method)
        archive.getinfo("manifest.json").file_size = 128
    refused_in_little_memory(tmp_path / "x.dag")


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


def test_loading_runs_no_pickle_and_names_no_class(tmp_path):
    trap, stream = Trap(tmp_path / "sprung"), io.BytesIO()
    (tmp_path / "x.pkl").write_bytes(pickle.dumps(trap))
    with pytest.raises(ValueError, match="looks like a pickle"):
        dag.load(tmp_path / "x.pkl")
    np.save(stream, np.array([trap]), allow_pickle=True)
    for change, members in [
        (None, {"arrays/0.npy": stream.getvalue()}),
        (lambda m: m["content"].update(model="read_series"), {}),
        (lambda m: m["content"].update(labels={"$": "os.mkdir", "path": str(trap.path)}), {}),
        (lambda m: m["content"].pop("endog"), {}),
    ]:
        with pytest.raises(ValueError, match="is damaged"):
            dag.load(rewritten(tmp_path / "x.dag", change, members))
    assert not trap.path.exists()
