"""Results of `auto` on simulated data, as the release that brought format 2 saved them.

``python -m tests.saving.automatic_cases`` wrote `automatic.tar.xz` with that release, 73a9682. The
archive stands for users' files and is never written again: `auto` chooses other models today.
"""

import io
import json
import pickle
import tarfile
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import statsmodels_dag as dag
from statsmodels_dag._old_names import RETURNED, public
from tests.saving.pickled_cases import portable_zones

ARCHIVE = Path(__file__).with_name("automatic.tar.xz")
# The last rows of each series are kept from the fit, for `extend` and `append`.
LATER = 12
CLOCK = dag.Clock("08:00", "18:00")


def noise(count, seed):
    return np.random.default_rng(seed).normal(size=count)


def opening_hours():
    days = pd.bdate_range("2024-01-01", periods=40)
    index = pd.DatetimeIndex([day + pd.Timedelta(hours=h) for day in days for h in range(8, 18)])
    shape = 1 + 0.5 * np.sin(np.pi * (index.hour.to_numpy() - 8) / 9)
    values = 100 * shape * np.exp(0.04 * noise(400, 0) + 0.03 * noise(40, 1).repeat(10))
    values[250:260] *= 0.4
    values[123] *= 30
    return pd.Series(values, index, name="visits")


def months():
    t = np.arange(96)
    values = np.exp(4 + 0.01 * t + 0.2 * np.sin(np.pi * t / 6) + 0.03 * noise(96, 2))
    return pd.Series(values, pd.period_range("2015-01", periods=96, freq="M"), name="sales")


def years():
    values = (0.5 + noise(50, 3)).cumsum() - 10
    return pd.Series(values, pd.period_range("1970", periods=50, freq="Y"), name="balance")


def temperatures():
    days = pd.date_range("2024-01-01", periods=200)
    return pd.DataFrame({"temperature": 15 + 5 * noise(200, 4)}, days)


def days():
    x = temperatures()["temperature"][:160]
    return (200 + 3 * x - 30 * (x.index.day_of_week > 4) + 4 * noise(160, 5)).rename("load")


# The series, the options of `auto`, and the intervals of the totals.
CASES = {
    "hourly": (opening_hours, {"clock": CLOCK}, "D"),
    "monthly": (months, {}, "Y"),
    "no_season": (years, {}, 5),
    "regressors": (days, {}, "W"),
    "extended": (months, {}, "Q"),
}


def inputs(name, start, stop):
    return {"exog": temperatures()[start:stop]} if name == "regressors" else {}


def fitted(name):
    make, options, _ = CASES[name]
    y = make()[:-LATER]
    if name == "extended":
        return dag.auto(y[:-7]).extend(y[-7:])
    return dag.auto(y, **inputs(name, 0, len(y)), **options)


def table_values(table):
    numbers = table.select_dtypes("float").fillna(-1).to_numpy().tolist()
    return {"numbers": numbers, "labels": [str(label) for label in table.index]}


def values_of(results, name):
    """Forecasts and totals with their intervals, now and after further rows."""
    make, _, every = CASES[name]
    y, found = make(), {}
    known, end = len(y) - LATER, len(y)
    later = {"endog": y[known:], **inputs(name, known, end)}
    stages = {
        "saved": results,
        "extend": results.extend(**later),
        "append": results.append(**later),
    }
    for stage, own in stages.items():
        first = known if stage == "saved" else end
        forecast = own.get_forecast(14, **inputs(name, first, first + 14))
        totals = own.get_total(every, 2, **inputs(name, first, first + 30))
        found[f"{stage} forecast"] = table_values(forecast.summary_frame(alpha=0.2))
        found[f"{stage} totals"] = table_values(totals.summary_frame().tail(3))
    return found


def panel():
    return {"a": months(), "b": 2 * months()[:80]}


def write():
    files, expected = {"auto.pickle": pickle.dumps(dag.auto)}, {}
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name in CASES:
            expected[name] = values_of(results := fitted(name), name)
            files[f"{name}.pickle"] = pickle.dumps(results)
            dag.save(results, folder / f"{name}.dag")
        forecast = fitted("monthly").get_forecast(3)
        backtest = dag.backtest(dag.auto, 84, steps=6, data=months())
        selection = dag.select([fitted("no_season").model])
        many = dag.fit_many(panel(), dag.auto, steps=3, folder=folder / "many", workers=1)
        many = many.drop(columns="file")
        for name, value, table in [
            ("forecast", forecast, forecast.summary_frame()),
            ("backtest", backtest, backtest.scores),
            ("selection", selection, selection.table),
            ("table", many, many["forecast"]),
        ]:
            files[f"{name}.pickle"], expected[name] = pickle.dumps(value), table_values(table)
        saved = (path for path in folder.rglob("*") if path.is_file())
        files |= {path.relative_to(folder).as_posix(): path.read_bytes() for path in saved}
    # Functions and classes are pickled under the name of their module.
    owners = [getattr(dag, n) for n in dag.__all__] + [getattr(dag.giw, n) for n in dag.giw.__all__]
    owners += [public(name) for names in RETURNED.values() for name in names.split()]
    named = (own for own in owners if hasattr(own, "__qualname__"))
    expected["names"] = sorted({(own.__module__, own.__qualname__) for own in named})
    files["expected.json"] = json.dumps(expected).encode()
    with tarfile.open(ARCHIVE, "x:xz") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    portable_zones()
    write()
