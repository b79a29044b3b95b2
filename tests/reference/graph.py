"""The graph model by dense algebra, from its definition. It shares no code with the package."""

import numpy as np
from scipy import linalg, signal

from .dense import Joint, independent, proper, states


def overlap_weights(children, parents):
    """Share each instant of a child equally among the parents that cover it."""
    cuts = np.unique(np.r_[children.ravel(), parents.ravel()])
    middle, length = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)
    in_child, in_parent = ((b[:, :1] < middle) & (middle < b[:, 1:]) for b in (children, parents))
    shared = (in_child * length) @ (in_parent / np.maximum(in_parent.sum(axis=0), 1)).T
    return shared / shared.sum(axis=1, keepdims=True)


def average_weights(targets, rows):
    ends, starts = np.minimum(targets[:, 1:], rows[:, 1]), np.maximum(targets[:, :1], rows[:, 0])
    shared = np.maximum(ends - starts, 0)
    return shared / shared.sum(axis=1, keepdims=True)


def _lag_polynomial(short, seasonal, period, sign):
    long = np.zeros(len(seasonal) * period + 1)
    long[:: period or 1] = np.r_[1, sign * np.asarray(seasonal)]
    return np.convolve(np.r_[1, sign * np.asarray(short)], long)


def arima(count, order, params, seasonal=(0, 0, 0, 0)):
    """`count` nodes of ARIMA noise, from a long moving average of its shocks."""
    (p, d, q), (P, D, _, s) = order, seasonal
    ar, ma, seasonal_ar, seasonal_ma = np.split(np.asarray(params[:-1]), np.cumsum([p, q, P]))
    impulse = np.r_[1, np.zeros(3000 + count)]
    psi = signal.lfilter(
        _lag_polynomial(ma, seasonal_ma, s, 1), _lag_polynomial(ar, seasonal_ar, s, -1), impulse
    )
    cov = params[-1] * linalg.toeplitz([psi[k:] @ psi[: len(psi) - k] for k in range(count)])
    if not d + D:
        return proper(cov)
    differences = np.ones(1)
    for lag in [1] * d + [s] * D:
        differences = np.convolve(differences, np.r_[1, np.zeros(lag - 1), -1])
    # Each node in terms of the first node, the later increments, and the nodes before the first.
    roots = len(differences) - 1
    nodes = [*np.eye(count + roots - 1)[: count - 1 : -1], np.eye(count + roots - 1)[0]]
    for k in range(1, count):
        nodes.append(np.eye(count + roots - 1)[k] - differences[:0:-1] @ np.array(nodes[-roots:]))
    effect = np.array(nodes[roots - 1 :])
    cov[0, 1:] = cov[1:, 0] = 0
    diffuse = effect[:, count:] if d else np.column_stack([effect[:, 0], effect[:, count:]])
    return Joint(np.zeros(count), effect[:, :count] @ cov @ effect[:, :count].T, diffuse)


def vector_ar(count, B, cov, initial_cov=None):
    """Nodes that come in groups of len(B)."""
    start = linalg.solve_discrete_lyapunov(B, cov) if initial_cov is None else initial_cov
    moves = -(-count // len(B)) - 1
    return proper(states([B] * moves, [cov] * moves, start).cov[:count, :count])


class DenseGraph:
    """`nodes[j]`, `parts[j]`, `signal` and `rows` are matrices that act on `joint`'s vector."""

    def __init__(self, weights, noises, obs=None, loadings=1.0, trend="c", root=None):
        n = len(noises[-1].mean)
        flat = Joint(np.zeros(1), np.zeros((1, 1)), np.ones((1, 1)))
        fixed = proper(0.0)
        top = fixed if trend == "n" else flat if root is None else proper(root[1], root[0])
        pieces = [top, flat if trend == "ct" else fixed, *noises, obs or proper(np.zeros((n, n)))]
        self.joint = independent(*pieces)
        ends = np.cumsum([len(piece.mean) for piece in pieces])
        self.root, slope, *own, self.noise = np.split(np.eye(ends[-1]), ends[:-1])
        self.nodes = [self.root + own[0]]
        for W, noise in zip(weights, own[1:], strict=True):
            self.nodes.append(W @ self.nodes[-1] + noise)
        scaled = np.reshape(loadings, (-1, 1)) * self.nodes[-1]
        self.parts = [scaled * noise.any(axis=0) for noise in own]
        self.signal = scaled + np.arange(n)[:, None] * slope
        self.rows = self.signal + self.noise
        kept = []
        for j in range(self.joint.diffuse.shape[1]):
            if np.linalg.matrix_rank(self.rows @ self.joint.diffuse[:, [*kept, j]]) > len(kept):
                kept.append(j)
        self.joint.diffuse = self.joint.diffuse[:, kept]

    def _padded(self, y):
        return np.r_[y, np.full(len(self.rows) - len(y), np.nan)]

    def loglike(self, y):
        return self.joint.loglike(self.rows, self._padded(y))

    def given(self, y, C):
        mean, cov = self.joint.given(self.rows, self._padded(y), C)
        return mean, np.diag(cov)
