"""`auto` out of sample on hourly series whose holidays and weather are known.

"weather" has the windows of `bench_forecast`, with the weather that came. "holiday" has up to eight
windows whose first day ahead is a holiday on a working day. The loss is the pinball loss over 48
hours after 8 weeks of history.
"""

import time

import holidays
import numpy as np
import pandas as pd

import statsmodels_dag as dag

from .bench_forecast import AHEAD, SETS, TRAIN, hourly, origins
from .forecasters import covered, pinball, quantiles_of
from .harness import DATA, PEAK, Row, python, quietly

# Each set's weather and calendar, and the losses of Chronos-2 on "holiday" and on "weather". It was
# given the same weather, and a flag for the holidays.
DRIVERS = {
    "electricity, Victoria": ("Temperature", "AU-VIC", 88.41219, 59.99232),
    "bicycle hires": ("temp_norm", "US-DC", 27.87768, 13.27985),
    "nitrogen dioxide": ("wind_speed", "GB-ENG", 6.62017, 4.56777),
    "pedestrians, market": (None, "AU-VIC", 43.19422, None),
    "pedestrians, station": (None, "AU-VIC", 77.00771, None),
    "taxi passengers": (None, "US", 976.63122, None),
}
# A country whose holidays seldom fall on theirs.
ELSEWHERE = "JP"
THREE_YEARS = f"""
import statsmodels_dag as dag
data = dag.read_series(
    {str(DATA / "series/vic_elec.csv")!r}, time="Time", columns=["Demand", "Temperature"],
    tz="Australia/Melbourne",
)
res = dag.auto(data["Demand"][:-96], data["Temperature"][:-96], holidays="AU-VIC")
res.get_forecast(96, exog=data["Temperature"][-96:]).summary_frame()
{PEAK}"""


def holiday_origins(series, place):
    country, _, region = place.partition("-")
    calendar, times = holidays.country_holidays(country, subdiv=region or None), series.index
    absent = np.r_[0, series.isna().cumsum()]
    return [
        at
        for at in np.flatnonzero((times.hour == 0) & (times.day_of_week < 5))
        if times[at] in calendar
        and TRAIN <= at <= len(series) - AHEAD
        and absent[at + AHEAD] == absent[at - 1]
        and absent[at] - absent[at - TRAIN] <= 0.03 * TRAIN
    ][-8:]


def scores(series, starts, exog=None, place=None, known=TRAIN):
    """The mean loss, coverage and CPU time."""
    rows = []
    for at in starts:
        start, future = time.process_time(), series.iloc[at : at + AHEAD].to_numpy()
        res = quietly(dag.auto, series.iloc[max(at - known, 0) : at], exog, holidays=place)
        quantiles = quantiles_of(quietly(res.get_forecast, AHEAD, exog=exog), AHEAD)
        rows.append([pinball(quantiles, future), covered(quantiles, future)])
        rows[-1].append(time.process_time() - start)
    return np.mean(rows, axis=0)


def geometric(ratios):
    return float(np.exp(np.mean(np.log(ratios))))


def run():
    found = {key: [] for key in ("holiday", "weather", "year", "noise", "elsewhere", "cpu")}
    for name, (column, place, *peer) in DRIVERS.items():
        series = hourly(*SETS[name])
        weather = column and hourly(SETS[name][0], column).interpolate(limit_direction="both")
        usual, special = origins(series), holiday_origins(series, place)
        scores(series, usual[:1])  # compiles
        plain, told = scores(series, usual), scores(series, special, weather, place)
        found["holiday"].append(told / [peer[0], 1, 1])
        found["year"].append(scores(series, special, weather, place, 52 * 168)[0] / told[0])
        if column:
            both = scores(series, usual, weather, place)
            found["weather"].append(both / [peer[1], 1, 1])
            found["year"].append(scores(series, usual, weather, place, 52 * 168)[0] / both[0])
            found["cpu"].append(both[2] / plain[2])
        noise = pd.Series(np.random.default_rng(0).normal(size=len(series)), series.index)
        found["noise"].append(scores(series, usual, noise)[0] / plain[0])
        found["elsewhere"].append(scores(series, usual, place=ELSEWHERE)[0] / plain[0])
    for key, most, aim, least in (("holiday", 0.9, 0.75, 0.9), ("weather", 1.05, 0.9, 0.92)):
        losses, coverage, _ = np.transpose(found[key])
        loss, share = geometric(losses), coverage.mean()
        yield Row(
            f"{key}: loss over Chronos-2's", f"{loss:.3f}", f"{most} (aim {aim})", loss <= most
        )
        yield Row(f"{key}: 95% intervals cover", f"{share:.1%}", f"{least:.0%}", share >= least)
    for key, work, most, aim in (
        ("year", "Loss with a year of history, over that with 8 weeks", 1, 0.85),
        ("noise", "Loss with a regressor of noise, over that with none", 1.02, 1),
        ("elsewhere", "Loss with another country's calendar, over that with none", 1.02, 1),
        ("cpu", "CPU time with weather and holidays, over that with neither", 5, 2),
    ):
        ratio = geometric(found[key])
        yield Row(work, f"{ratio:.3f}", f"{most} (aim {aim})", ratio <= most)
    peak = float(python(THREE_YEARS).stdout.split()[-1])
    yield Row("Three years of half hours with both", f"{peak:,.0f} MB", "1,000 MB", peak <= 1000)
