"""Trees by dense Gaussian algebra. It shares no code with the package."""

import numpy as np
from scipy import linalg

from .dense import Joint


def node_lengths(sizes, lengths):
    """`sizes[j]` lists the children of each node above scale j."""
    found = [np.asarray(lengths, float)]
    for children in sizes[:0:-1]:
        found.insert(0, np.array([part.sum() for part in groups(found[0], children)]))
    return found


def groups(values, children):
    return np.split(np.asarray(values), np.cumsum(children)[:-1])


def balanced(lengths):
    k = len(lengths)
    if k == 1:
        return np.zeros((1, 1))
    return k / (k - 1) * (np.eye(k) - np.outer(lengths, lengths) / (lengths @ lengths))


def form_17(lengths, variances):
    k = len(lengths)
    if k == 1:
        return np.zeros((1, 1))
    F = (k * np.eye(k) - 1) / (k - 1)
    G = (1 - 1 / (k - 1) ** 2) * np.eye(k) + 1 / (k - 1) ** 2
    c = np.linalg.lstsq(G, lengths**2 * variances, rcond=1e-12)[0]
    return F @ np.diag(c) @ F / np.outer(lengths, lengths)


def white(children, lengths, mass_balance, variances=None):
    """The covariance of one scale's noise at unit variance."""
    if not mass_balance:
        return np.eye(len(lengths)) if variances is None else np.diag(variances)
    if variances is None:
        return linalg.block_diag(*map(balanced, groups(lengths, children)))
    return linalg.block_diag(*map(form_17, groups(lengths, children), groups(variances, children)))


def loadings(lengths, width, mass_balance):
    """A group's noise in terms of a vector of `width` elements."""
    k = len(lengths)
    if not mass_balance:
        return np.eye(k, width)
    # Gram and Schmidt's basis of the unit vectors, after the lengths, is Helmert's.
    Q, R = np.linalg.qr(np.column_stack([lengths, np.eye(k)[:, :-1]]))
    basis = (Q * np.sign(np.diag(R)))[:, 1:] * np.sqrt(k / max(k - 1, 1))
    return basis @ np.eye(k - 1, width)


def vector_ar(children, lengths, mass_balance, B, Q):
    """The covariance of noise that is a stationary vector AR(1) from group to group."""
    P, count = linalg.solve_discrete_lyapunov(B, Q), len(children)
    lagged = [np.linalg.matrix_power(B, lag) @ P for lag in range(count)]
    rows = range(count)
    cov = np.block([[lagged[i - j] if i >= j else lagged[j - i].T for j in rows] for i in rows])
    L = linalg.block_diag(*[loadings(g, len(B), mass_balance) for g in groups(lengths, children)])
    return L @ cov @ L.T


def ar1(n, phi):
    return linalg.toeplitz(phi ** np.arange(n)) / (1 - phi**2)


class DenseTree:
    """x is the root, each scale's noise and the observation noise."""

    def __init__(self, sizes, lengths, covs, leaf, obs_cov, root=None):
        cov = linalg.block_diag([[root[1] if root else 0]], *covs, obs_cov)
        eye = np.eye(len(cov))
        self.joint = Joint(eye[0] * (root[0] if root else 0), cov, eye[:, : int(root is None)])
        self.nodes, at = [eye[:1]], 1
        for children, own in zip(sizes, covs, strict=True):
            parents = np.repeat(self.nodes[-1], children if at > 1 else sum(children), axis=0)
            self.nodes.append(parents + eye[at : at + len(own)])
            at += len(own)
        self.Z = self.nodes[-1][leaf] + eye[at:]
        self.averages, weights = [self.nodes[-1]], np.asarray(lengths, float)
        for children in sizes[:0:-1]:
            parts = zip(groups(self.averages[0], children), groups(weights, children), strict=True)
            self.averages.insert(0, np.array([w @ rows / w.sum() for rows, w in parts]))
            weights = np.array([w.sum() for w in groups(weights, children)])

    def loglike(self, y):
        return self.joint.loglike(self.Z, y)

    def given(self, y, rows):
        mean, cov = self.joint.given(self.Z, y, rows)
        return mean, np.diag(cov)
