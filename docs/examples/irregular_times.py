"""
A cycle seen at irregular times
===============================

A buoy reports the temperature of a lake whenever its radio gets through: sometimes twice in an
hour, and once not for four days. The water sloshes to and fro, so the temperature swings. How
long is a swing, and what happened while the buoy was silent?

An AR(2) would describe such a cycle, but its coefficients belong to one fixed step, and these
data have none. The data are simulated, so we can check each answer against the truth.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import statsmodels_dag as dag

# sphinx_gallery_thumbnail_number = 3

rng = np.random.default_rng(4)
period, decay_time, noise = 3.0, 8.0, 0.3  # days, days, degrees
b0, b1 = -((2 * np.pi / period) ** 2) - decay_time**-2, -2 / decay_time

minutes = pd.date_range("2024-06-01", "2024-07-31", freq="10min", name="time")
lake = dag.ContinuousAR(pd.Series(np.nan, minutes, name="temperature"), 2)
truth = lake.simulate([14, b0, b1, 2.0], len(minutes), rng=rng)

heard = truth.sample(260, random_state=rng).sort_index()
heard = heard.drop(heard["2024-06-29":"2024-07-02"].index)
readings = heard + rng.normal(0, noise, len(heard))

gaps = readings.index.to_series().diff() / pd.Timedelta("1h")
fig, (left, right) = plt.subplots(
    1, 2, figsize=(10, 3.5), width_ratios=[3, 1], layout="constrained"
)
readings.plot(ax=left, style=".", title="The readings", ylabel="°C", xlabel="", rot=20)
gaps.plot.hist(ax=right, bins=40, title="The gaps", xlabel="hours")

# %%
# An autoregression without a step
# --------------------------------
#
# An AR(2) says that the next value depends on the last two. Its continuous version says that the
# acceleration depends on the position and the speed, as for a pendulum pushed at random:
#
# .. math:: f''(t) = b_0 f(t) + b_1 f'(t) + \text{white noise}.
#
# That equation can be solved over a gap of any length, so each reading gets an exact forecast from
# those before it, and the likelihood follows as for an ARIMA model. ``obs_noise=True`` adds the
# thermometer's error. We choose the order as usual, by an information criterion.

fits = {order: dag.ContinuousAR(readings, order, obs_noise=True).fit() for order in (1, 2, 3)}
print(pd.Series({order: fit.bic for order, fit in fits.items()}, name="BIC").round(1))
res = fits[2]
print(res.summary())

# %%
# Read the roots
# --------------
#
# A stationary AR polynomial has its roots outside the unit circle. In continuous time they
# lie in the left half plane. The real part is the rate at which a swing dies out, and the imaginary
# part is its angular frequency. With dates, time counts in days.

root = res.roots[0]
print(f"A swing takes {2 * np.pi / root.imag:.2f} days; the truth is {period}.")
print(f"It fades in {-1 / root.real:.1f} days; the truth is {decay_time}.")
res.plot_spectrum(np.linspace(0, 1, 500))

# %%
# What happened in the silence?
# -----------------------------
#
# ``interpolate`` estimates the curve at any times from all the readings, and ``plot`` draws it. For
# comparison we fit a smoothing spline, which assumes only that the curve is smooth. Where readings
# are dense the two agree. In the silence the spline can only join the two ends, while the
# autoregression knows that the lake goes on swinging, and its interval is narrower.

spline = dag.SmoothingSpline(readings).fit()
window = truth["2024-06-23":"2024-07-08"]
fig, axes = plt.subplots(2, sharex=True, sharey=True, figsize=(10, 6), layout="constrained")
for ax, fit in zip(axes, (res, spline), strict=True):
    fit.plot(window.index, ax=ax)
    ax.plot(window.index, window, "k--", linewidth=0.8)
    error = (fit.interpolate(window.index).predicted_mean - window)["2024-06-29":"2024-07-02"]
    print(f"{type(fit.model).__name__} is off by {error.abs().mean():.2f} degrees in the silence.")
axes[1].set_xlabel("The dashed line is the truth")

# %%
# Forecast to a time, and not by steps
# ------------------------------------
#
# There is no next step, so we name the times. As with a stationary AR model, the swings fade to the
# mean and the prediction interval settles at the spread of the process.

end = readings.index[-1]
print(res.get_forecast(times=end.ceil("D") + pd.to_timedelta([1, 2, 30], "D")).summary_frame())
res.plot(pd.date_range(end - pd.Timedelta("9D"), periods=24 * 24, freq="h"))

# %%
# Check the model
# ---------------
#
# Each forecast error is divided by its own standard error, which is larger after a longer gap. If
# the model is right these residuals are white noise, whatever the gaps, so the usual checks apply.

res.plot_diagnostics()
plt.show()
