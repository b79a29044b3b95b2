"""
The Nile, a step at a time
==========================

The yearly flow of the Nile at Aswan, 1871 to 1970, is the running example of chapter 2 of Durbin
and Koopman's *Time Series Analysis by State Space Methods*. This page draws that chapter's eight
figures. The model is a level that wanders as a random walk and is seen through noise. You know it
as ARIMA(0, 1, 1), but in this form the level is something to estimate.
"""

import matplotlib.pyplot as plt
import statsmodels.api as sm

import statsmodels_dag as dag

# sphinx_gallery_thumbnail_number = 2

data = sm.datasets.nile.load_pandas().data
nile = data.set_index(data["year"].astype(int))["volume"]
res = dag.LocalLevel(nile).fit()
print(res.summary())
print(res.iterations.round(4))

# %%
# The fit searches over one number, q, the variance of the level's steps over that of the noise.
# It is about 0.1: most of a year's surprise is noise.
#
# Filtering
# ---------
#
# Each year the filter moves its estimate of the level by a share K of the forecast error. Within a
# few years its variances settle, and K with them, at 0.27.

print(res.table(symbols=True)[["y", "a", "P", "v", "F", "K"]].head().round(2))
print(res.steady_state)
res.plot_filter().suptitle("Figure 2.1: the Kalman filter")

# %%
# Smoothing
# ---------
#
# The smoother uses the later years too. Its level does not lag behind the data, and is least
# certain at the two ends. What it leaves over are estimates of the two disturbances.

res.plot_smoother().suptitle("Figure 2.2: the smoothed level")
res.plot_disturbances().suptitle("Figure 2.3: the smoothed disturbances")

# %%
# Simulating
# ----------
#
# A path drawn from the model alone has nothing to do with the Nile. A path drawn *given* the data
# stays near the smoothed level, but is as rough as the true level must have been.


def four_panels(title, *names):
    fig, axes = plt.subplots(2, 2, figsize=(10, 6.8), layout="constrained")
    fig.suptitle(title)
    for ax, name in zip(axes.flat, names, strict=True):
        ax.set_title(name, loc="left", fontsize=11)
        ax.spines[["top", "right"]].set_visible(False)
    return axes.ravel()


table = res.table()
start = [table["smoothed_level"].iloc[0]]
free = res.simulate(100, measurement_shocks=[0] * 100, initial_state=start, rng=2)
smoother = res.model.simulation_smoother()
smoother.simulate(rng=0)
panels = {
    "A level drawn from the model alone": ("smoothed_level", free),
    "A level drawn given the data": ("smoothed_level", smoother.simulated_state[0]),
    "Its irregular": ("irregular", smoother.simulated_measurement_disturbance[0]),
    "Its changes of level": ("level_change", smoother.simulated_state_disturbance[0]),
}
axes = four_panels("Figure 2.4: simulation", *panels)
for ax, (column, drawn) in zip(axes, panels.values(), strict=True):
    ax.plot(table[column], label="smoothed")
    ax.plot(nile.index, drawn, ".", label="drawn")
axes[1].legend(frameon=False)

# %%
# Missing observations
# --------------------
#
# Hide two stretches of twenty years. In a gap the filter learns nothing: its level stands still and
# its variance grows. The smoother knows the far side too, and joins the two ends with a line.

gappy = nile.drop([*range(1891, 1911), *range(1931, 1951)])
table = res.apply(gappy).table()
panels = {
    "Predicted level $a_t$": "predicted_level",
    "Its variance $P_t$": "predicted_level_var",
    r"Smoothed level $\hat\alpha_t$": "smoothed_level",
    "Its variance $V_t$": "smoothed_level_var",
}
axes = four_panels("Figure 2.5: missing observations", *panels)
for ax, column in zip(axes, panels.values(), strict=True):
    ax.plot(table[column])
for ax in axes[::2]:
    ax.plot(gappy, ".", color="grey")

# %%
# Forecasting
# -----------
#
# The future is one more gap. The forecast is flat, and a new observation is less certain than the
# level by the variance of the noise.

level = res.get_prediction(1, 129, signal_only=True).summary_frame(alpha=0.5)
flow = res.get_prediction(1, 129).summary_frame()
axes = four_panels(
    "Figure 2.6: forecasting",
    "Level $a_t$, with a 50% interval for the forecasts",
    "Its variance $P_t$",
    "Forecast of the flow",
    "Its variance $F_t$",
)
ahead = level.loc[1971:]
axes[0].plot(nile, ".", color="grey")
axes[0].fill_between(ahead.index, ahead["mean_ci_lower"], ahead["mean_ci_upper"], alpha=0.2)
curves = level["mean"], level["mean_se"] ** 2, flow["mean"], flow["mean_se"] ** 2
for ax, curve in zip(axes, curves, strict=True):
    ax.plot(curve)

# %%
# Checking the model
# ------------------
#
# If the model is right, the standardised forecast errors are independent and standard normal. They
# pass, though their variance is somewhat lower in the last third than in the first.

print(res.diagnostics().round(2))
res.plot_diagnostics().suptitle("Figure 2.7: the standardised forecast errors")

# %%
# A large forecast error does not say whether one year was odd or the level moved. The smoothed
# disturbances do: 1913 was a single dry year, and from 1899 on the level itself is lower.

print(res.outliers(), res.breaks(), sep="\n")
res.plot_auxiliary_residuals().suptitle("Figure 2.8: the auxiliary residuals")
plt.show()
