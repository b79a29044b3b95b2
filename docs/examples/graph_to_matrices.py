"""
From a graph to state space form
================================

DAG stands for *directed acyclic graph*. Its nodes are intervals of time on several scales, and an
edge leads from each interval to the shorter ones that it overlaps. ``DAGModel`` compiles that graph
to the matrices of a linear Gaussian state space model. This page follows a graph of ten
observations, like Example 4 of Högn and Czado (2003), through every step, and checks the result
with statsmodels' own Kalman filter.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import statsmodels_dag as dag

# %%
# The graph
# ---------
#
# Observation :math:`t` covers the interval :math:`[t, t + 1)`. Above the observations lie five
# overlapping intervals, and above those two. The ten values are made up, and one is missing.

y = np.array([9.1, 10.4, 11.8, 11.2, np.nan, 12.9, 13.5, 12.1, 12.6, 14.0])
scales = [
    dag.Scale("coarse", [[0, 7], [3, 10]]),
    dag.Scale("middle", [[0, 3], [1, 5], [3, 7], [5, 9], [7, 10]], order=(1, 0, 0)),
    dag.Scale("fine"),
]
model = dag.DAGModel(y, scales)
model.graph.plot()

# %%
# Each node is a weighted mean of its parents, plus noise. With a vector :math:`Y` of nodes for each
# scale, and an unknown constant :math:`\mu` as the root,
#
# .. math::
#
#    Y_c = \mu + W_c, \qquad Y_m = A\,Y_c + W_m, \qquad y = B\,Y_m + W_f .
#
# The weights come from the overlaps: each instant of a child is shared equally among the parents
# that cover it. Here :math:`W_c` and :math:`W_f` are white noise, and :math:`W_m` is an AR(1) from
# one middle node to the next.

A, B = (model.graph.weights(name).toarray() for name in ("coarse", "middle"))
print("A =", A, "B =", B, sep="\n")

# %%
# Substitute each equation into the next. The weights of a child sum to one, so
#
# .. math::
#
#    y = \mu + BA\,W_c + B\,W_m + W_f .
#
# An observation is therefore a weighted sum of a few noises: those of its ancestors.
#
# The matrices
# ------------
#
# statsmodels writes a state space model as
#
# .. math::
#
#    y_t = Z_t \alpha_t, \qquad \alpha_{t+1} = T_t \alpha_t + R\,\eta_t, \qquad
#    \eta_t \sim N(0, Q_t).
#
# The state :math:`\alpha_t` holds the root, and of each scale only the noises that are still in
# use. ``L0`` is a scale's newest node and ``L1`` the one before it. ``middle.arma.1`` is the
# AR(1)'s prediction of its next node. Row :math:`t` of this table is :math:`Z_t`, and its entries
# are the non-zero ones in row :math:`t` of :math:`B` and of :math:`BA`.

params = {"coarse.sigma2": 4.0, "middle.ar.L1": 0.5, "middle.sigma2": 1.0, "fine.sigma2": 0.25}
model.update(params)
Z, T, R, Q = (model.ssm[name] for name in ("design", "transition", "selection", "state_cov"))
states = model.state_names
print(pd.DataFrame(Z[0].T, columns=states).to_string())

# %%
# A scale moves only when the next observation draws on a new node. From observation 2 to 3 the
# middle scale does: ``L0`` becomes ``L1``, and the prediction becomes ``L0``. From 3 to 4 it stands
# still, and its block of the transition is the identity.

for t in (2, 3):
    print(f"T at t = {t}\n{pd.DataFrame(T[..., t], states, states).to_string()}\n")

# %%
# There is one shock for each scale, and its variance is zero wherever that scale stands still.
# This is why the cost of an observation does not depend on how long the intervals are.

shocks = [scale.name for scale in scales]
print(f"R\n{pd.DataFrame(R, states, shocks)}\n")
print(f"The diagonal of Q\n{pd.DataFrame(np.diagonal(Q), columns=shocks)[:-1]}")

# %%
# A check with statsmodels' filter
# --------------------------------
#
# Those four arrays and a first state are all that statsmodels needs. The noises start from their
# stationary distributions. Nothing is known of the root, so its start is exactly diffuse.


def stock_smoother(Z, T, R, Q, first_cov):
    """statsmodels' own smoother, for a model whose last state is diffuse."""
    m = len(T)
    stock = KalmanSmoother(1, m, len(Q), nobs=len(y))
    stock.bind(y.copy())
    stock["design"], stock["transition"], stock["selection"], stock["state_cov"] = Z, T, R, Q
    stock.initialization = Initialization(m)
    stock.initialization.set((0, m - 1), "known", stationary_cov=first_cov[:-1, :-1])
    stock.initialization.set(m - 1, "diffuse")
    return stock.smooth()


res = model.smooth(params)
first_cov = res.filter_results.initial_state_cov
stock = stock_smoother(Z, T, R, Q, first_cov)
print(f"Log-likelihood: {res.llf:.10f} here, {stock.llf:.10f} by statsmodels")
assert np.isclose(res.llf, stock.llf) and np.allclose(res.smoothed_state, stock.smoothed_state)

# %%
# Coloured observation noise
# --------------------------
#
# Now let the observations have errors that linger, :math:`e_{t+1} = \rho\,e_t + u_t`. The Kalman
# filter needs white observation noise, so the error becomes one more state:
#
# .. math::
#
#    y_t = \begin{pmatrix} 1 & Z_t \end{pmatrix}
#    \begin{pmatrix} e_t \\ \alpha_t \end{pmatrix}, \qquad
#    \begin{pmatrix} e_{t+1} \\ \alpha_{t+1} \end{pmatrix} =
#    \begin{pmatrix} \rho & 0 \\ 0 & T_t \end{pmatrix}
#    \begin{pmatrix} e_t \\ \alpha_t \end{pmatrix} +
#    \begin{pmatrix} u_t \\ R\,\eta_t \end{pmatrix}.
#
# The paper filters the differences :math:`y_{t+1} - \rho\,y_t` instead, which is not exact after a
# missing value. We augment the matrices by hand, and compare with ``obs_order=(1, 0, 0)``.


def augmented(value, stack):
    """Each matrix of the stack, with `value` in a new first row and column."""
    return np.dstack([block_diag(value, matrix) for matrix in stack.transpose(2, 0, 1)])


rho, variance = 0.6, 0.3
by_hand = stock_smoother(
    np.insert(Z, 0, 1.0, axis=1),
    augmented(rho, T),
    block_diag(1.0, R),
    augmented(variance, Q),
    block_diag(variance / (1 - rho**2), first_cov),
)
coloured = dag.DAGModel(y, scales, obs_order=(1, 0, 0))
res = coloured.smooth({**params, "obs.ar.L1": rho, "obs.sigma2": variance})
print(f"Log-likelihood: {res.llf:.10f} here, {by_hand.llf:.10f} by statsmodels")
assert np.isclose(res.llf, by_hand.llf)
assert np.allclose(res.get_contribution("obs").predicted_mean, by_hand.smoothed_state[0])

# %%
# What the smoother gives
# -----------------------
#
# The smoothed noises, each times its weights, split every observation among the scales. The columns
# add up to the data, and at the missing value to its estimate.

parts = pd.DataFrame(res.contributions)
print(parts.assign(sum=parts.sum(axis=1), y=y).round(2))
res.plot_scales("contribution")
plt.show()
