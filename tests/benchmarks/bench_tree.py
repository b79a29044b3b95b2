"""Smoothing a white-noise tree: time against size, against width, and against dense algebra."""

import numpy as np

import statsmodels_dag as dag
from tests.reference import tree as dense

from .harness import Row, show, side_by_side, speedup

# The most that a leaf of the larger tree may cost, as a multiple of one of the smaller.
LINEAR = 2


def smoothing(branching):
    """Build the model of simulated data, and smooth every node with its standard error."""
    rng = np.random.default_rng(0)
    y = rng.standard_normal(np.prod(branching))
    y[rng.random(len(y)) < 0.1] = np.nan

    def job():
        model = dag.TreeModel(y, branching)
        res = model.smooth(np.ones(len(branching) + 1))
        return [res.get_scale(name).se_mean for name in model.scale_names]

    return job, y


def per_leaf(work, seconds, leaves, peer_seconds, peer_leaves):
    ratio = seconds / leaves / (peer_seconds / peer_leaves)
    measured = f"{ratio:.2f} × per leaf ({show(seconds)} against {show(peer_seconds)})"
    return Row(work, measured, f"at most {LINEAR} ×", ratio <= LINEAR)


def run():
    shapes = [(1, 10, 100, 10), (10, 10, 100, 10), (100, 10, 100, 10), (10**6,)]
    small, medium, large, wide = side_by_side(*(smoothing(shape)[0] for shape in shapes))
    yield per_leaf("Tree: smooth 10⁵ leaves, against 10⁴", medium, 10**5, small, 10**4)
    yield per_leaf("Tree: smooth 10⁶ leaves, against 10⁵", large, 10**6, medium, 10**5)
    yield per_leaf("Tree: smooth 10⁶ siblings, against four scales", wide, 1, large, 1)

    job, y = smoothing((10, 10, 10))
    sizes, seen = [[10], [10] * 10, [10] * 100], ~np.isnan(y)
    lengths = dense.node_lengths(sizes, np.ones(1000))
    covs = [dense.white(*level, True) for level in zip(sizes, lengths, strict=True)]

    def projection():
        """The projection formula for the leaves alone, with the root known."""
        cov = sum(np.kron(own, np.ones((1000 // len(own),) * 2)) for own in covs)
        gain = np.linalg.solve(cov[np.ix_(seen, seen)] + np.eye(seen.sum()), cov[seen])
        return y[seen] @ gain, np.diag(cov) - np.sum(gain * cov[seen], axis=0)

    yield speedup(
        "Tree: smooth 1,000 leaves, against dense algebra", *side_by_side(job, projection), 10
    )
