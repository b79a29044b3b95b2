"""What holidays, dates and effects share: many normal coefficients, with a few variances."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._typing import Floats, Ints
from ...blocks import Block
from ...noise import Parameter
from ._component import Coefficients, Columns, Component, Priors, Rows, Setting


class Term(NamedTuple):
    """Regressors (rows, names), whose coefficients have `shares` of the parameter `variance`."""

    names: Sequence[str]
    design: Floats
    variance: str
    shares: Any = 1.0
    mean: Any = 0.0


class Terms(NamedTuple):
    """A component on some rows.

    Attributes
    ----------
    lasting, passing
        Those whose coefficients are constant, and those drawn anew for each occurrence.
    active
        The rows that the designs are for. On the others they are zero. None stands for all.
    occurrences
        A number for that of each active row, such as its date.
    previous
        That of the row before the first.
    end
        What the next rows have to know of these.
    """

    lasting: Sequence[Term]
    passing: Sequence[Term] = ()
    active: Ints | None = None
    occurrences: Any = None
    previous: int | None = None
    end: Any = None


def crossed(term: Term, labels: Sequence[str], weights: Floats, shares: Any = 1.0) -> Term:
    """A copy of the term for each label, times that label's column of `weights`."""
    names = [f"{label}.{name}" for label in labels for name in term.names]
    design = (weights[:, :, None] * term.design[:, None]).reshape(len(weights), len(names))
    own = np.broadcast_to(term.shares, len(term.names))
    shares = np.outer(np.broadcast_to(shares, len(labels)), own).ravel()
    means = np.tile(np.broadcast_to(term.mean, len(own)), len(labels))
    return Term(names, design, term.variance, shares, means)


class RandomEffects(Component):
    """A component that writes `variance_priors` and `terms`."""

    def variance_priors(self) -> Priors:
        """Once settled, its parameters with their priors."""
        raise NotImplementedError

    def terms(self, rows: Rows) -> Terms:
        raise NotImplementedError

    def parameters(self, setting: Setting) -> list[Parameter]:
        return [
            Parameter(name, prior[0], "variance") for name, prior in self.variance_priors().items()
        ]

    def priors(self, setting: Setting) -> Priors:
        return self.variance_priors()

    def _joined(self, terms: Sequence[Term]) -> tuple[Floats, Floats, Floats]:
        """The design, the shares (names, variances) and the means."""
        variances = np.array(list(self.variance_priors()), str)
        pairs = [(term, np.ones(len(term.names))) for term in terms]
        return (
            np.hstack([term.design for term in terms]),
            np.vstack([np.outer(t.shares * one, variances == t.variance) for t, one in pairs]),
            np.concatenate([term.mean * one for term, one in pairs]),
        )

    def blocks(self, rows: Rows, at: slice) -> list[Block]:
        terms, blocks = self.terms(rows), list[Block]()
        own = slice(at.start, at.start + len(self.variance_priors()))
        active = np.arange(len(rows.sample)) if terms.active is None else terms.active
        for kind, given in (("lasting", terms.lasting), ("passing", terms.passing)):
            if not (names := [f"{self.name}.{name}" for term in given for name in term.names]):
                continue
            block = Coefficients(f"{self.name}.{kind}", Columns(*self._joined(given)), own, names)
            if terms.active is not None:
                block.design = np.vstack([np.zeros(block.size), block.design])
                block.design_rows = np.zeros(len(rows.sample), np.int32)
                block.design_rows[active] = 1 + np.arange(len(active))
            if kind == "passing":
                before = -math.inf if terms.previous is None else terms.previous
                fresh = np.diff(terms.occurrences, prepend=before) != 0
                block.moves, block.banded = active[fresh].astype(np.int32), True
            block.end = terms.end
            blocks.append(block)
        return blocks

    def columns(self, rows: Rows) -> Columns | None:
        terms, count = self.terms(rows), len(rows.sample)
        design, shares, mean = self._joined(terms.lasting)
        if terms.passing:
            own, more, _ = self._joined(terms.passing)
            used = np.flatnonzero(own.any(axis=1))
            seen, which = np.unique(terms.occurrences[used], return_inverse=True)
            width = own.shape[1]
            places = used.repeat(width), (width * which[:, None] + np.arange(width)).ravel()
            each = sparse.csr_matrix((own[used].ravel(), places), (len(own), width * len(seen)))
            design = sparse.hstack([sparse.csr_matrix(design), each], "csr")
            shares = np.vstack([shares, np.tile(more, (len(seen), 1))])
            mean = np.r_[mean, np.zeros(each.shape[1])]
        if terms.active is not None:
            spread = sparse.identity(count, format="csc")[:, terms.active]
            design = spread.tocsr() @ sparse.csr_matrix(design)
        return Columns(design, shares, mean if mean.any() else None)

    def autocovariance(self, params: Floats, lags: Floats) -> float | None:
        return 0.0


def state_loadings(terms: Terms, count: int) -> Floats:
    """The lasting terms' design of so many rows, with zeros for the states of the passing ones."""
    passing = np.zeros((count, sum(len(term.names) for term in terms.passing)))
    return np.hstack([*(term.design for term in terms.lasting), passing])
