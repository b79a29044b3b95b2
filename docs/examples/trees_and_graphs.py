"""
Trees, graphs and their correlations
====================================

Why a graph, and not a tree? This page draws the structures of Högn and Czado (2003), in pictures
like that paper's figures, and then the correlations that each implies.
"""

import matplotlib.pyplot as plt
import numpy as np

import statsmodels_dag as dag

# sphinx_gallery_thumbnail_number = 3

COLOURS = ["#30343B", "#0072B2", "#D55E00", "#009E73"]


def edges(model):
    """For each scale from coarse to fine, which of the nodes above are parents of its nodes."""
    below = [model.graph.weights(name).toarray() > 0 for name in model.graph.names[:-1]]
    return [np.ones((below[0].shape[1], 1), bool), *below]


def grouped(links, size):
    """The graph whose nodes are vectors of `size` neighbours. The root stays alone."""

    def joined(matrix):
        return matrix.reshape(-1, min(size, len(matrix)), matrix.shape[1]).any(axis=1)

    return [joined(joined(matrix).T).T for matrix in links]


def draw(links, ax, title, marker="o"):
    """Node k of scale j is labelled j,k."""
    above = np.array([0.5])
    style = {"s": 430, "facecolor": "white", "linewidth": 1.4, "zorder": 2}
    ax.scatter(0.5, 0, edgecolor=COLOURS[0], **style)
    ax.text(0.5, 0, "root", ha="center", va="center", size=7)
    for j, matrix in enumerate(links, 1):
        x = (np.arange(len(matrix)) + 0.5) / len(matrix)
        for child, parent in zip(*matrix.nonzero(), strict=True):
            arrow = {"arrowstyle": "-|>", "color": "#8A8F98", "shrinkA": 12, "shrinkB": 12}
            ax.annotate("", (x[child], -j), (above[parent], 1 - j), arrowprops=arrow, zorder=1)
        ax.scatter(x, np.full(len(x), -j), marker=marker, edgecolor=COLOURS[j], **style)
        for k, place in enumerate(x, 1):
            ax.text(place, -j, f"{j},{k}", ha="center", va="center", size=7)
        above = x
    ax.set(xlim=(0, 1), ylim=(-len(links) - 0.3, 0.3))
    ax.set_title(title, loc="left", fontsize=11)
    ax.axis("off")


# %%
# Nested intervals make a tree
# ----------------------------
#
# Cut a period into thirds, and do so twice more. Each interval lies within one interval of the
# scale above, its parent, and its value is the parent's plus noise. Siblings can be taken together
# as one vector, which leaves a smaller tree. These are like the paper's Figures 1 and 2.

nested = [dag.Scale("one", 9), dag.Scale("two", 3), dag.Scale("three")]
tree = edges(dag.DAGModel(np.full(27, np.nan), nested))
fig, axes = plt.subplots(2, figsize=(10, 6), layout="constrained")
draw(tree, axes[0], "A tree with three children to a node")
draw(grouped(tree, 3), axes[1], "The same tree, with siblings as one vector", "s")

# %%
# Overlapping intervals make a graph
# ----------------------------------
#
# Where intervals overlap, a short one can lie under two long ones, and has both as parents. Edges
# still lead only from coarse to fine, so the graph is directed and has no cycle. This is like
# Figure 3.

overlapping = [dag.Scale("scale 1", [[0, 3], [2, 5], [4, 6]]), dag.Scale("scale 2")]
model = dag.DAGModel(np.full(6, np.nan), overlapping)
fig, axes = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
model.graph.plot(ax=axes[0])
draw(edges(model), axes[1], "Their graph")

# %%
# Weights can also be given as matrices of children by parents. These have the edges of the paper's
# Example 4, where every node below the first scale has two parents. Neighbours with the same
# parents again form a vector, as in Figures 4 and 5.


def pairs(parents):
    """Two children for each two neighbouring parents, each leaning towards the nearer one."""
    left, right = np.eye(parents - 1, parents), np.eye(parents - 1, parents, 1)
    return np.kron(left, [[0.75], [0.25]]) + np.kron(right, [[0.25], [0.75]])


example = [
    dag.Scale("one", [[0, 3], [0, 7], [3, 10], [7, 10]], weights=pairs(4)),
    dag.Scale("two", [[0, 2], [0, 4], [2, 6], [4, 8], [6, 10], [8, 10]], weights=pairs(6)),
    dag.Scale("three"),
]
graph = edges(dag.DAGModel(np.full(10, np.nan), example))
fig, axes = plt.subplots(1, 2, figsize=(10, 3.8), width_ratios=[3, 2], layout="constrained")
draw(graph, axes[0], "A graph with two parents to a node")
draw(grouped(graph, 2), axes[1], "The same graph, with pairs as vectors", "s")

# %%
# What each implies
# -----------------
#
# In a tree with white noise, the correlation of two observations depends only on their nearest
# common ancestor. The first panel, the paper's Example 5 and Figure 6, is therefore made of blocks:
# two neighbours on either side of a boundary are no more alike than two distant observations.
#
# Coloured observation noise links such neighbours, and the blocks remain. Overlapping intervals
# smooth them away. All variances here are 1.

empty = np.full(144, np.nan)
gliding = [
    dag.Scale("one", 36, pad=18, weights="linear"),
    dag.Scale("two", 6, pad=3, weights="linear"),
    dag.Scale("three"),
]
white = dag.TreeModel(empty, (4, 6, 6), root=(0, 1))
coloured = dag.TreeModel(empty, (4, 6, 6), root=(0, 1), obs_order=(1, 0, 0))
padded = dag.DAGModel(empty, gliding, root=(0, 1), obs_order=(0, 0, 0))
cases = {
    "Tree, white noise": white.smooth([1, 1, 1, 1]),
    "Tree, AR(1) observation noise": coloured.smooth([1, 1, 1, 0.8, 1 - 0.8**2]),
    "Graph, white noise": padded.smooth([1, 1, 1, 1]),
}
fig, axes = plt.subplots(1, 3, figsize=(10, 3.7), sharey=True, layout="constrained")
for ax, (title, res) in zip(axes, cases.items(), strict=True):
    correlation = np.asarray(res.implied_correlation())
    image = ax.imshow(correlation, vmin=0, vmax=0.8, cmap="Blues", interpolation="none")
    ax.set_title(title, loc="left", fontsize=11)
    ax.set(xlabel="Observation", xticks=range(0, 144, 36), yticks=range(0, 144, 36))
    within, across = correlation[70, 71], correlation[71, 72]
    print(f"{title}: neighbours have {within:.2f} before a boundary, and {across:.2f} across it")
fig.colorbar(image, label="Correlation", extend="max", shrink=0.85)
plt.show()
