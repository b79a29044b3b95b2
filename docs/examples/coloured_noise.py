"""
Coloured noise taken for white
==============================

A slow random walk is measured by an instrument whose errors linger: they follow an AR(1). The
local level model, which is ARIMA(0, 1, 1), assumes white errors. Does the difference matter?

The data are simulated, so that we know the true signal.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import statsmodels_dag as dag

rng, n = np.random.default_rng(1), 1500
truth = rng.normal(0, 0.1, n).cumsum()
y = pd.Series(truth + lfilter([1], [1, -0.8], rng.normal(0, 0.6, n)), name="reading")
y[700:730] = np.nan  # the instrument was off

# %%
# Two models
# ----------
#
# They differ in one argument. ``obs_transition`` carries each error over into the next.


def white(params):
    return dag.System(1, 1, params[0], obs_cov=params[1], diffuse=True)


def coloured(params):
    return dag.System(1, 1, params[0], obs_cov=params[1], obs_transition=params[2], diffuse=True)


fits = {
    "White": dag.SystemModel(y, white, {"walk": 1, "noise": 1}).fit(),
    "Coloured": dag.SystemModel(y, coloured, {"walk": 1, "noise": 1, "rho": 0}).fit(),
}
table = {"True": pd.Series({"walk": 0.01, "noise": 0.36, "rho": 0.8})}
table |= {name: pd.Series({**res.params, "AIC": res.aic}) for name, res in fits.items()}
print(pd.DataFrame(table).loc[["walk", "noise", "rho", "AIC"]].round(3))

# %%
# The signal
# ----------
#
# In the white model only the walk can persist, so every lingering error is booked as signal. The
# walk's variance comes out many times too large, the estimate chases the data, and its narrow
# interval misses the truth most of the time.

fig, axes = plt.subplots(2, figsize=(10, 6), sharex=True, sharey=True, layout="constrained")
colours, shown = {"White": "#D55E00", "Coloured": "#0072B2"}, slice(500, 900)
for ax, (name, res) in zip(axes, fits.items(), strict=True):
    signal = res.get_signal().summary_frame()
    covered = np.mean((signal["mean_ci_lower"] < truth) & (truth < signal["mean_ci_upper"]))
    part = signal[shown]
    ax.plot(y[shown], ".", color="#8A8F98", markersize=3, label="Readings")
    ends = part["mean_ci_lower"], part["mean_ci_upper"]
    ax.fill_between(part.index, *ends, color=colours[name], alpha=0.2, linewidth=0)
    ax.plot(part["mean"], color=colours[name], linewidth=1.1, label="Smoothed signal")
    ax.plot(part.index, truth[shown], color="#30343B", linewidth=1.1, label="True signal")
    ax.set_title(
        f"{name} noise: the 95% interval holds {covered:.0%} of the true signal", loc="left"
    )
    ax.legend(frameon=False, ncols=3, loc="upper right")
    ax.spines[["top", "right"]].set_visible(False)
axes[1].set_xlabel("Time step")

# %%
# Forecasts, and how you could have known
# ---------------------------------------
#
# One step ahead the two models are nearly as good. Further ahead the white one fans out far too
# fast, and it expects the latest error to last for ever.
#
# The warning sign is in the residuals. A lingering error does fade in the end, so the white model's
# one-step errors have many small negative autocorrelations. Their running sum shows it best.

fig, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
left.plot(y[-80:], ".", color="#8A8F98", markersize=3)
lags = np.arange(1, 21)
for name, res in fits.items():
    ahead = res.get_forecast(60).summary_frame()
    ends = ahead["mean_ci_lower"], ahead["mean_ci_upper"]
    left.fill_between(ahead.index, *ends, color=colours[name], alpha=0.2, linewidth=0)
    left.plot(ahead["mean"], color=colours[name], label=name)
    errors = pd.Series(res.standardized_forecasts_error[0])
    p = res.test_serial_correlation(lags=20)[0, 1, -1]
    total = np.cumsum([errors.autocorr(lag) for lag in lags])
    right.plot(lags, total, "o-", color=colours[name], label=f"{name}: Ljung-Box p = {p:.2g}")
right.axhline(0, color="#8A8F98", linewidth=0.8)
right.set(xlabel="Lag", xticks=[1, 5, 10, 15, 20])
left.set_xlabel("Time step")
titles = "Forecasts with 95% intervals", "Summed autocorrelations of the residuals"
for ax, title in zip((left, right), titles, strict=True):
    ax.set_title(title, loc="left")
    ax.legend(frameon=False)
    ax.spines[["top", "right"]].set_visible(False)

# %%
# ``DAGModel`` has the same model ready-made, and allows any ARMA noise through ``obs_order``.

ready = dag.DAGModel(y, [dag.Scale("step", order=(0, 1, 0))], obs_order=(1, 0, 0)).fit()
print(f"Log-likelihood: {fits['Coloured'].llf:.3f} as a System, {ready.llf:.3f} as a DAGModel")

plt.show()
