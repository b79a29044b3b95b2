"""`auto` out of sample on yearly to daily series, beside two peers.

Each series ends with its test values. The loss is the mean pinball loss at the deciles, over the
series' mean absolute seasonal difference. One peer is the mean of the quantiles of the models
AutoETS and AutoTheta of statsforecast, on the yearly to monthly sets. The other is the pretrained
model Chronos-2, whose losses on the same series are stored below.
"""

import json
import time

import numpy as np
import pandas as pd

import statsmodels_dag as dag

from .forecasters import LEVELS, by_statsforecast, covered, filled, pinball
from .harness import DATA, Row, quietly

SEASONS = {"MS": 12, "QS": 4, "D": 7}
# For each group the required ratio and the aim, then each set's stride and the loss of Chronos-2.
GROUPS = {
    "Yearly, quarterly, monthly": (
        (0.93, 0.88),
        {
            "m3_yearly": (3, 1.23397),
            "m3_quarterly": (4, 0.47593),
            "m3_monthly": (7, 0.31704),
            "m3_other": (1, 0.79685),
            "hospital": (4, 0.31843),
        },
    ),
    "Sparse counts": ((1.05, 0.97), {"carparts": (13, 0.33247)}),
    "Weekly": ((1.12, 1.00), {"m4_weekly": (3, 0.84971)}),
    "Daily": ((1.08, 0.95), {"nn5_daily": (3, 0.32441), "chicago": (1, 0.27333)}),
    "Daily, with the US calendar": ((0.90, 0.80), {"chicago": (1, 0.27333)}),
}


def cases(name, stride, first=0):
    """The past, the future, the season and the unit of each series that can be scored."""
    for line in (DATA / f"sets/{name}.jsonl").read_text().splitlines()[first::stride]:
        row = json.loads(line)
        values, season = np.array(row["values"], float), SEASONS.get(row["freq"], 1)
        past, future = values[: -row["horizon"]], values[-row["horizon"] :]
        unit = np.nanmean(np.abs(past[season:] - past[:-season]))
        if unit > 0 and np.isfinite(future).any() and np.isfinite(past).sum() >= 8:
            index = pd.date_range(row["start"], periods=len(past), freq=row["freq"])
            yield pd.Series(past, index), future, season, unit


def ours(past, steps, season, holidays=None):
    return dag.auto(past, holidays=holidays).get_forecast(steps).quantile(LEVELS).to_numpy().T


def classical(past, steps, season, holidays=None):
    values = filled(past, season)
    both = [by_statsforecast(name, [season], values, steps) for name in ("AutoETS", "AutoTheta")]
    return np.nanmean(np.sort(both, axis=1), axis=0)


def scores(forecasters, series, holidays=None):
    """For each forecaster the loss, the coverage of 80% and 95% intervals, and the CPU time."""
    rows = []
    for past, future, season, unit in series:
        for forecaster in forecasters:
            if len(rows) < len(forecasters):
                quietly(forecaster, past, len(future), season, holidays)  # imports and compiles
            start = time.process_time()
            found = quietly(forecaster, past, len(future), season, holidays)
            inside = covered(found[1:-1], future), covered(found, future)
            rows.append([pinball(found, future) / unit, *inside, time.process_time() - start])
    return np.reshape(rows, (-1, len(forecasters), 4)).mean(axis=0)


def run():
    for i, (group, ((most, aim), sets)) in enumerate(GROUPS.items()):
        forecasters, holidays = [ours, classical][: 1 + (not i)], "US" if "US" in group else None
        found = np.array([scores(forecasters, cases(n, sets[n][0]), holidays) for n in sets])
        ratios = found[:, 0, 0] / [loss for _, loss in sets.values()]
        for name, ratio, (_, in80, in95, _) in zip(sets, ratios, found[:, 0], strict=True):
            yield Row(f"{name}: loss; 80% and 95% cover", f"{ratio:.3f}; {in80:.0%}, {in95:.0%}")
        ratio = np.exp(np.log(ratios).mean())
        yield Row(f"{group}, over Chronos-2", f"{ratio:.3f}", f"{most} (aim {aim})", ratio <= most)
        if not i:
            ratio = np.exp(np.log(found[:, 0, 0] / found[:, 1, 0]).mean())
            yield Row(
                "The same over ETS with Theta", f"{ratio:.3f}", "0.98 (aim 0.92)", ratio <= 0.98
            )
            (_, in80, in95, seconds), theirs = found.mean(axis=0)
            met = 0.77 <= in80 <= 0.85 and 0.93 <= in95 <= 0.97
            yield Row("80% and 95% cover", f"{in80:.1%}, {in95:.1%}", "77–85%, 93–97%", met)
            measured = f"{seconds / theirs[3]:.2f} ({seconds * 1e3:.0f} ms)"
            yield Row("CPU time over theirs", measured, "1 (aim 0.2)", seconds <= theirs[3])
