"""Random trees, each with its dense twin."""

import numpy as np

import statsmodels_dag as dag
from tests.reference import tree as dense

KINDS = ("white", "variances", "ar", "vector")


class Case:
    def __init__(self, seed, kinds=("white",), balanced=True, proper=False, obs="white"):
        rng = np.random.default_rng(seed)
        self.balanced, self.obs = balanced, obs
        self.root = (2.0, 1.5) if proper else None
        self.kinds = rng.choice(kinds, rng.integers(1, 4))
        self.sizes = [np.array([rng.integers(3, 5)])]
        for _ in self.kinds[1:]:
            self.sizes.append(rng.integers(1, 5, self.sizes[-1].sum()))
            self.sizes[-1][-1] = 4
        leaves = self.sizes[-1].sum()
        self.lengths = dense.node_lengths(self.sizes, rng.uniform(0.5, 2, leaves))
        counts = rng.choice(4 if obs else 2, leaves, p=[0.3, 0.3, 0.2, 0.2] if obs else [0.3, 0.7])
        counts[-2:] = 1
        self.leaf = np.repeat(np.arange(leaves), counts)
        edges = np.r_[0, np.cumsum(self.lengths[-1])]
        self.times = np.sort(rng.uniform(edges[self.leaf], edges[self.leaf + 1]))
        self.y = 3 + 2 * rng.standard_normal(len(self.leaf))
        self.y[:-2][rng.random(len(self.y) - 2) < 0.15] = np.nan
        self.names = [f"scale{j + 1}" for j in range(len(self.kinds))]
        self.noise, self.variances, self.transitions, params = {}, {}, {}, []
        for name, kind, sizes, lengths in self.levels():
            if kind == "variances":
                # Masses this close are always valid, and a pair's must be equal.
                masses = np.where(np.repeat(sizes, sizes) == 2, 1, rng.uniform(1, 2, len(lengths)))
                self.variances[name] = masses / lengths**2
            elif kind == "ar":
                self.noise[name] = (1, 0, 0)
                params.append(rng.uniform(-0.8, 0.8))
            elif kind == "vector":
                width = int(sizes.max()) - balanced
                self.transitions[name] = rng.uniform(-0.24, 0.24, (width, width))
                self.noise[name] = dag.VectorAR(width, transition=self.transitions[name])
            params.append(rng.uniform(0.3, 2))
        self.params = np.array(params + {"ar": [0.5, 0.7], "white": [0.7], None: []}[obs])

    def levels(self):
        return zip(self.names, self.kinds, self.sizes, self.lengths, strict=True)

    def model(self, rows=slice(None), **changes):
        options = {
            "mass_balance": self.balanced,
            "times": self.times[rows],
            "lengths": self.lengths[-1],
            "root": self.root,
            "obs_order": {"ar": (1, 0, 0), "white": (0, 0, 0), None: None}[self.obs],
            "noise": self.noise,
            "variances": self.variances,
        }
        return dag.TreeModel(self.y[rows], self.sizes, **{**options, **changes})

    def dense(self, params=None):
        values, covs = iter(self.params if params is None else params), []
        for name, kind, sizes, lengths in self.levels():
            if kind == "ar" and not self.balanced:
                cov = dense.ar1(len(lengths), next(values))
            elif kind in ("ar", "vector"):
                B = self.transitions[name] if kind == "vector" else next(values) * np.eye(3)
                cov = dense.vector_ar(sizes, lengths, self.balanced, B, np.eye(len(B)))
            else:
                cov = dense.white(sizes, lengths, self.balanced, self.variances.get(name))
            covs.append(next(values) * cov)
        obs = dense.ar1(len(self.y), next(values) if self.obs == "ar" else 0.0) * next(values, 0)
        return dense.DenseTree(self.sizes, self.lengths[-1], covs, self.leaf, obs, self.root)
