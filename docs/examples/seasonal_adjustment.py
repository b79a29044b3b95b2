"""
Seasonal adjustment of monthly turnover
=======================================

The turnover of the euro area's makers of electrical equipment falls by about an eighth every
August, and recovers in September. To see whether business is getting better or worse, that pattern
has to come out. We split the series into its parts, adjust it, and look for outliers.

The data come with statsmodels. They are Eurostat's index for 1995 to 2016, in the public domain.
"""

import matplotlib.pyplot as plt
from statsmodels.datasets import elec_equip

import statsmodels_dag as dag

turnover = elec_equip.load().data.iloc[:, 0].rename("turnover")

res = dag.auto(turnover)
print(res.summary())

# %%
# The parts
# ---------
#
# The first lines of the summary say what was found. The picture shows each part in points of the
# index, with two years of forecasts. The trend has the boom of 2000 and the crisis of 2008. The
# last panel is what each month adds to the trend, or takes from it, as things stand now.

res.plot_components(24)

# %%
# The same as a table, whose columns add up to the data. ``row`` holds movements that last some
# months and then fade, and ``irregular`` those that last for one.

print(res.decompose().loc["2015-07":"2015-10"].round(1))

# %%
# The adjusted series
# -------------------
#
# It is the data less the season. The season is an estimate, so the adjusted series has an interval.

adjusted = res.get_adjusted().summary_frame()["2007":"2011"]

figure, ax = plt.subplots(figsize=(10, 4), layout="constrained")
ax.plot(turnover["2007":"2011"], color="0.6", linewidth=0.8, label="observed")
ax.plot(adjusted["mean"], label="seasonally adjusted")
ends = adjusted["mean_ci_lower"], adjusted["mean_ci_upper"]
ax.fill_between(adjusted.index, *ends, alpha=0.25, label="95% interval")
ax.set(title="Turnover through the crisis", ylabel="index")
ax.legend(frameon=False)

# %%
# From July to August 2013 the raw index fell by twelve points. The adjusted one moved by less than
# its standard error.

table = res.get_adjusted().summary_frame()[["mean", "mean_se"]].assign(observed=turnover)
print(table.loc["2013-06":"2013-09"].round(1))

# %%
# Outliers and level shifts
# -------------------------
#
# ``anomalies`` lists single outliers and lasting shifts of the level.

print(res.anomalies().round(1))

# %%
# Suppose that three more months come in, and that a strike takes 15 points from the second.

news = res.forecast(3).rename("turnover") - [0, 15, 0]
print(res.extend(news).anomalies().round(1))
plt.show()
