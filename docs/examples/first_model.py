"""
A first DAGModel
================

If you know ARIMA models, you know each part of a ``DAGModel``: it is one ARIMA process for each
time scale, added together. This page builds one a step at a time, for the sea temperature of the
eastern Pacific, where El Niño makes whole years warm or cool.

The data are monthly from 1950 to 2010. They come with statsmodels, from the US National Oceanic
and Atmospheric Administration, and are in the public domain.
"""

import matplotlib.pyplot as plt
import pandas as pd
from statsmodels.datasets import elnino

import statsmodels_dag as dag

# sphinx_gallery_thumbnail_number = 2

table = elnino.load_pandas().data.set_index("YEAR")
anomalies = (table - table.mean()).to_numpy().ravel()  # each month less its usual temperature
y = pd.Series(anomalies, pd.date_range("1950", periods=table.size, freq="MS"), name="anomaly (°C)")

# %%
# One scale
# ---------
#
# A ``Scale`` has a name and the ARIMA ``order`` of its noise. With one scale, the model is an AR(1)
# around an unknown constant, which is called the root.

month = dag.Scale("month", order=(1, 0, 0))
one = dag.DAGModel(y, [month]).fit()
print(one.params.round(3))

# %%
# A second scale
# --------------
#
# Now give each year a random level of its own, which its months inherit. A level that jumped at New
# Year would be unlike the sea. So ``pad`` widens each year by six months on both sides, and with
# ``weights="linear"`` a month leans towards the nearer of its two years.
#
# Years and months are the nodes of a graph, and its edges say who inherits from whom. That is the
# directed acyclic graph, or DAG, of the package's name. List the scales from coarse to fine.

year = dag.Scale("year", 12, pad=6, weights="linear")
model = dag.DAGModel(y, [year, month])
model.graph.plot("1996", "1999")

# %%
# Fit it, and read the summary
# ----------------------------
#
# ``fit`` maximises the exact likelihood, as in statsmodels. ``year.sigma2`` is the variance of the
# years' levels, in squared degrees. The months have less to explain than before, so their AR
# coefficient falls.

res = model.fit()
print(res.summary())

# %%
# Which scale did what?
# ---------------------
#
# The smoother splits each observation among the scales. The great El Niños of 1982–83 and 1997–98
# stand out among the years.

res.plot_scales("contribution")
print(res.get_scale("year").summary_frame().nlargest(3, "mean").round(2))

# %%
# Forecast on either scale
# ------------------------
#
# One model gives the months and the yearly averages, so the two forecasts agree. The average is
# more certain than most of its months, since part of their noise cancels.

res.plot_forecast(24, history=120)
print(res.get_forecast(12).summary_frame().iloc[[0, 5, 11]].round(2))
print(res.get_average("year", steps=1).summary_frame().tail(1).round(2))

# %%
# Was the second scale worth it?
# ------------------------------
#
# ``select`` ranks models by AIC, and ``delta`` is the distance from the best. The years improve
# much on the AR(1). But a fair rival has as many parameters, and here an AR(2) on one scale does
# better still, as the Ljung-Box test in the summary hinted. Always make this comparison: a scale is
# a hypothesis, and the data may not need it.

rivals = {"years and months": model, "AR(2)": dag.DAGModel(y, [month.replace(order=(2, 0, 0))])}
print(dag.select(rivals).table[["llf", "aic", "delta", "k"]].round(1))

# %%
# Next, :doc:`graph_to_matrices` shows what such a model compiles to, and :doc:`/dag` has all its
# options. ``dag.auto`` chooses the trend, the seasonality and the noise for you.

plt.show()
