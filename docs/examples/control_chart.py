"""
A control chart for a process that wanders
==========================================

Five sensors watch a machine. Their levels drift, as an ARIMA(0, 1, 1) series does, and their
noises are correlated. Which changes are faults?

The data are simulated. For a file of your own, with a time column and one column for each sensor,
run ``python control_chart.py FILE --phase1 ROWS --columns 2:9``.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import statsmodels_dag as dag

# sphinx_gallery_thumbnail_number = 2

parser = argparse.ArgumentParser()
parser.add_argument("file", nargs="?")
parser.add_argument("--phase1", type=int, default=600, help="the observations in control")
parser.add_argument("--columns", help="the sensors' columns, as read_series takes them")
options = parser.parse_args(None if "__file__" in globals() else [])  # a notebook takes none

if options.file:
    data = pd.DataFrame(dag.read_series(options.file, columns=options.columns))
else:
    rng = np.random.default_rng(3)
    noise = rng.multivariate_normal(np.zeros(5), 0.3 * np.eye(5) + 0.7, 1000)
    level = (rng.normal(size=(1000, 5)) * [0.25, 0.2, 0.1, 0.1, 0.05]).cumsum(axis=0)
    noise[850:, 3] += rng.normal(scale=1.2, size=150)  # the fault: a loose sensor
    names = ["inlet", "outlet", "casing", "bearing", "ambient"]
    data = pd.DataFrame(
        60 + level + noise, pd.date_range("2024-03-04", periods=1000, freq="min"), names
    )

# %%
# Learn from Phase I
# ------------------
#
# Phase I is a stretch that we trust. The model learns from it how fast each level moves against the
# noise. An MSSE near 1 says that the forecasts are as uncertain as the model believes.

trusted = dag.GIWLocalLevel(data.iloc[: options.phase1]).fit()
print(trusted.summary())

# %%
# Watch Phase II
# --------------
#
# ``append`` takes new observations, one or many, and never looks at the old ones again. In the
# simulated data the bearing's sensor comes loose at 14:10, which is hard to see by eye.

res = trusted.append(data.iloc[options.phase1 :])
res.plot_level()

# %%
# Two questions, two charts
# -------------------------
#
# The first chart asks whether the process has left its *target*, the normal fitted to Phase I.
# A process that wanders leaves any fixed target sooner or later, fault or no fault.
#
# The second asks whether the process still *moves* as it did: are the forecast errors larger than
# they were? It lets drift pass. Both are set to one false signal in about 1,000
# observations.

fig, axes = plt.subplots(2, sharex=True, figsize=(10, 7), layout="constrained")
for ax, kind in zip(axes, ("target", "errors"), strict=True):
    chart = res.control_chart(trusted.nobs, kind=kind, run_length=1000)
    chart.plot(ax)
    ax.set_title(f"Chart of kind {kind!r}", loc="left", fontsize=11)
    print(chart)

# %%
# Which sensor?
# -------------
#
# For each signal, ``explain`` ranks the variables by how odd they are given all the others. In the
# simulated data the chart of errors is silent until the fault, and then names the bearing.

behind = chart.explain(top=2)
print(behind.tail().round(2).to_string())
print(behind["variable 1"].value_counts())
plt.show()
