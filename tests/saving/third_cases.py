"""Results with parts that release 0.2.0 lacks, and the files and pickles made from them.

``python -m tests.saving.third_cases`` adds those that are not yet in `format3`; run it with the
oldest libraries that setup.cfg allows. What is there stands for users' files, and is never written
again. All data are simulated.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import statsmodels_dag as dag
from tests.saving.later_cases import MONTHS, QUARTERS, ROW, write
from tests.saving.pickled_cases import numbers
from tests.saving.saved_cases import daily, walk

FOLDER = Path(__file__).with_name("format3")
DAYS = pd.date_range("2024-04-01", periods=100)
HEAT = pd.Series(20 + 5 * np.sin(np.arange(100) / 3), DAYS, name="heat")


def in_doubt():
    y = daily() + 50
    y.iloc[10] += 90
    return dag.auto(y[:-3]).extend(y[-3:-1]).extend(y[-1:] + 40)


def with_drivers():
    y = 100 - 20 * (DAYS.day_of_week > 4) + (HEAT - 20) ** 2 / 4 + np.resize(np.diff(walk()), 100)
    return dag.auto(y[:90], HEAT[:90], holidays="US")


def components():
    parts = [dag.Trend(damped=False), dag.Cycle((4, 20)), dag.Shift(daily().index[20]), dag.Dates()]
    model = dag.DAGModel(daily(), [ROW], components=parts)
    return model.smooth(model.start_params)


CASES = {
    "in_doubt": in_doubt,
    "drivers": with_drivers,
    "counts": lambda: dag.auto(np.random.RandomState(0).poisson(0.5, 40)),
    "components": components,
    "unobserved": lambda: dag.UnobservedComponents(MONTHS, "lltrend", seasonal=4).fit(),
    "joint": lambda: dag.JointModel([MONTHS.rename("m"), QUARTERS.rename("q")]).fit(),
    "arima_boxcox": lambda: dag.ARIMA(np.exp(walk() / 10), order=(0, 1, 1), boxcox=0).fit(),
}


def values_of(results):
    if isinstance(results.model, dag.JointModel):
        table = results.get_series("q", steps=1).summary_frame()
    else:
        exog = HEAT if results.model.k_exog else None
        table = results.get_forecast(9, exog=exog).summary_frame()
    return {"numbers": numbers(table), "labels": [str(label) for label in table.index]}


if __name__ == "__main__":
    write(FOLDER, CASES, values_of)
