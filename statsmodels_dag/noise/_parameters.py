"""One table of parameters per model: names, constraints, start values and boundaries.

The coefficients of a lag polynomial leave out the leading one. Signs are as in SARIMAX: 1 - ar(L)
and 1 + ma(L).
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import groupby
from typing import Any, Literal, get_args

import numpy as np

from .._pickling import by_document
from .._typing import Floats

Kind = Literal["free", "variance", "positive", "correlation", "share", "ar", "ma"]
_KINDS = get_args(Kind)


@by_document
@dataclass(frozen=True)
class Parameter:
    """One parameter of a `Noise`.

    Parameters
    ----------
    name : str
        The model puts the scale's name before it: ``"sigma2"`` becomes ``"day.sigma2"``.
    start : float
        Where the search begins. For a variance or a positive value it also sets the unit of the
        search, so it must be above zero and should be of the right order of magnitude.
    kind : str
        ``"free"``; ``"variance"``, zero or more; ``"positive"``; ``"correlation"``, inside
        (-1, 1); ``"share"``, in [0, 1]; ``"ar"`` and ``"ma"``, the coefficients of a lag
        polynomial, in a run of names that differ only after their last dot. AR polynomials are
        kept stationary, and MA polynomials are made invertible when the search ends.
    unit : float
        For a free parameter, the size of a large change.
    variance : str, optional
        The name of the variance that drives this parameter's noise. If that is estimated as zero,
        the summary says that this parameter is not determined. An MA polynomial is made
        invertible only if it names one.

    See Also
    --------
    Noise, SystemModel

    Examples
    --------
    >>> rho = dag.Parameter("rho", 0.5, "correlation", variance="sigma2")
    >>> rho.kind
    'correlation'
    """

    name: str
    start: float
    kind: Kind = "free"
    unit: float = 1.0
    variance: str | None = None
    # About how many observations speak to it, where that is far fewer than the rows.
    _count: float | None = field(default=None, repr=False)
    # For a share, other ends than 0 and 1. They hold for the search, and not for given values.
    _ends: tuple[float, float] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.kind not in _KINDS:
            raise ValueError(
                f"Parameter {self.name!r} has the kind {self.kind!r}. Choose from {_KINDS}."
            )
        if not abs(self.start) < np.inf or (
            self.kind in ("variance", "positive") and self.start <= 0
        ):
            raise ValueError(
                f"Parameter {self.name!r} starts at {self.start}. Give a finite start, above zero "
                "for a variance or a positive value."
            )


def with_count(parameter: Parameter, count: float) -> Parameter:
    """The same, where about `count` observations speak to it, unless it has a count already.

    That sizes the search's steps.
    """
    return parameter if parameter._count else replace(parameter, _count=count)


def within(parameter: Parameter, low: float, high: float) -> Parameter:
    """The same, as a parameter that is estimated between these ends."""
    return replace(parameter, kind="share", _ends=(low, high))


class Infeasible(ValueError):
    """The parameters lie outside the model. The optimiser steps back; a caller gets the error."""


_UNIT_ROOT = 1e-5
# A slope of the log-likelihood below this, over a variance's usual size, is none.
_LEVEL = 1e-4
_RANGES = {
    "variance": (lambda v: v >= 0, "zero or more"),
    "positive": (lambda v: v > 0, "above zero"),
    "correlation": (lambda v: abs(v) < 1, "between -1 and 1"),
    "share": (lambda v: 0 <= v <= 1, "from 0 to 1"),
}


class Table:
    """The map between a model's parameters and the optimiser's unconstrained values.

    A variance is a square and a share a squared sine, so that their boundaries are ordinary
    points where the search can come to rest. An AR polynomial goes through its partial
    autocorrelations, unless some of it is `fixed`; then its coefficients run free, and the
    search steps back from those that are not stationary.
    """

    def __init__(self, parameters: Sequence[Parameter], fixed: Collection[int] = ()) -> None:
        self.parameters, self.fixed = list(parameters), frozenset(fixed)
        self.names = [p.name for p in parameters]
        if twice := {name for name in self.names if self.names.count(name) > 1}:
            raise ValueError(f"Two parameters are called {min(twice)!r}. Rename one of them.")
        self.start = np.array([p.start for p in parameters], float)
        self.units = np.array(
            [p.start if p.kind in ("variance", "positive") else p.unit for p in parameters], float
        )
        # (2, parameters). They mean something for shares alone.
        self.ends = np.reshape([p._ends or (0.0, 1.0) for p in parameters], (-1, 2)).T
        kinds = [p.kind for p in parameters]
        self._of: dict[str, Any] = {
            kind: np.array([i for i, own in enumerate(kinds) if own == kind])
            for kind in _RANGES
            if kind in kinds
        }
        self.ar, self.ma = self._runs("ar"), self._runs("ma")
        self._mapped_ar = [run for run in self.ar if self._is_free(run)]

    def _runs(self, kind: str) -> list[slice]:
        def label(i: int) -> tuple[str, str]:
            return self.parameters[i].kind, self.names[i].rpartition(".")[0]

        runs = [list(run) for key, run in groupby(range(len(self.names)), label) if key[0] == kind]
        return [slice(run[0], run[-1] + 1) for run in runs]

    def _is_free(self, run: slice) -> bool:
        return self.fixed.isdisjoint(range(run.start, run.stop))

    @property
    def mapped_ar(self) -> list[int]:
        """The places of the AR coefficients that go through their partial autocorrelations."""
        return [i for run in self._mapped_ar for i in range(run.start, run.stop)]

    def check(self, params: Floats) -> None:
        values = params.tolist()
        for parameter, value in zip(self.parameters, values, strict=True):
            kind = "free" if parameter._ends else parameter.kind
            allowed, wording = _RANGES.get(kind, (lambda v: True, "finite"))
            if not (abs(value) < np.inf and allowed(value)):
                raise Infeasible(f"{parameter.name} is {value:g}, but it must be {wording}.")
        for run in self.ar:
            if partial_autocorrelations(values[run]) is None:
                raise Infeasible(
                    f"{', '.join(self.names[run])} = {values[run]} is not stationary. Use "
                    "coefficients whose roots lie outside the unit circle, or difference once more."
                )

    def constrain(self, x: Floats) -> tuple[Floats, Floats]:
        """The parameters at `x`, and the Jacobian d params / d x."""
        values, slopes = np.array(x, float), np.ones(len(x))
        for kind, at in self._of.items():
            u = values[at]
            if kind == "variance":
                values[at], slopes[at] = u * u, 2 * u
            elif kind == "positive":
                values[at] = slopes[at] = np.exp(np.minimum(u, 700))
            elif kind == "correlation":
                values[at], slopes[at] = u / np.hypot(1, u), np.hypot(1, u) ** -3
            else:
                low, high = self.ends[:, at]
                values[at] = low + (high - low) * np.sin(u) ** 2
                slopes[at] = (high - low) * np.sin(2 * u)
        values *= self.units
        jacobian = np.diag(slopes * self.units)
        for run in self._mapped_ar:
            values[run], jacobian[run, run] = _stationary_ar(x[run])
        return values, jacobian

    def unconstrain(self, params: Floats) -> Floats:
        self.check(params)
        x = params / self.units
        for kind, at in self._of.items():
            u = x[at]
            if kind == "variance":
                x[at] = np.sqrt(u)
            elif kind == "positive":
                x[at] = np.log(u)
            elif kind == "correlation":
                x[at] = u / np.sqrt(1 - u * u)
            else:
                low, high = self.ends[:, at]
                x[at] = np.arcsin(np.sqrt(np.clip((u - low) / (high - low), 0, 1)))
        for run in self._mapped_ar:
            partial = np.array(partial_autocorrelations(params[run].tolist()))
            x[run] = partial / np.sqrt(1 - partial**2)
        return x

    def counts(self, nobs: float) -> Floats:
        """About how many observations speak to each parameter."""
        return np.array([min(p._count or nobs, nobs) for p in self.parameters], float)

    def information(self, x: Floats, nobs: float) -> Floats:
        """A rough diagonal of the information about `x`, to begin the search with."""
        counts = self.counts(nobs)
        if "variance" in self._of:
            counts[self._of["variance"]] *= 2 / np.maximum(x[self._of["variance"]] ** 2, 1e-4)
        return np.maximum(counts, 1)

    def invertible(self, params: Floats) -> Floats:
        """The same model with every free MA polynomial's roots on or outside the unit circle."""
        params = params.copy()
        for run in self.ma:
            name = self.parameters[run.start].variance
            if name and self._is_free(run) and self.names.index(name) not in self.fixed:
                params[run], factor = _invertible_ma(params[run])
                params[self.names.index(name)] *= factor
        return params

    def at_unit_root(self, params: Floats, within: float = _UNIT_ROOT) -> bool:
        """Whether a free AR polynomial has a root that counts as on the unit circle."""
        roots = (_largest_inverse_root(-params[run]) for run in self._mapped_ar)
        return any(root > 1 - within for root in roots)

    def off_unit_roots(self, params: Floats) -> Iterator[Floats]:
        """Points with the free AR roots drawn back from the unit circle, the farthest first.

        Very near it, the coefficients no longer hold the digits that fix the stationary start.
        """
        roots = [(run, _largest_inverse_root(-params[run])) for run in self._mapped_ar]
        for radius in (1 - _UNIT_ROOT, 1 - _UNIT_ROOT / 10):
            if beyond := [(run, root) for run, root in roots if root > radius]:
                changed = params.copy()
                for run, root in beyond:
                    changed[run] *= (radius / root) ** np.arange(1, run.stop - run.start + 1)
                yield changed

    def boundaries(self, params: Floats) -> Iterator[Floats]:
        """Points on the boundary that are near `params`, each changed in one respect."""
        for kind in ("variance", "share"):
            for i in self._of.get(kind, ()):
                edge = self.ends[int(kind == "share" and params[i] > self.ends[:, i].mean()), i]
                if i not in self.fixed and params[i] != edge:
                    yield np.where(np.arange(len(params)) == i, edge, params)
        for run in filter(self._is_free, self.ma):
            if abs(_largest_inverse_root(params[run]) - 1) < 0.05:
                changed = params.copy()
                changed[run] = _onto_unit_circle(params[run])
                yield changed

    def without_errors(
        self, params: Floats, score: Callable[[], Floats] | None = None
    ) -> dict[str, list[int]]:
        """Notes on free parameters whose standard error would mean nothing, with positions.

        The `score` tells a variance that the data push to zero from one that they leave open.
        """
        notes: dict[str, list[int]] = {}

        def note(wording: str, positions: Collection[int]) -> None:
            noted = self.fixed.union(*notes.values())
            if new := [i for i in positions if i not in noted]:
                notes[wording.format(", ".join(self.names[i] for i in new))] = new

        zeros = [i for i in self._of.get("variance", ()) if params[i] == 0]
        slopes = score() if score and set(zeros) - self.fixed else np.full(len(params), np.inf)
        for i in zeros:
            if abs(slopes[i]) * self.units[i] < _LEVEL:
                note(
                    "{}: not determined. It stands at zero, but the likelihood is flat there, and "
                    "averages and forecasts may depend on it.",
                    [i],
                )
            note("{} is zero, on its boundary: the data show no such noise.", [i])
            driven = [j for j, p in enumerate(self.parameters) if p.variance == self.names[i]]
            note(f"{{}}: not determined, because {self.names[i]} is zero.", driven)
        for i in self._of.get("share", ()):
            if params[i] in self.ends[:, i]:
                note(f"{{}} is {params[i]:g}, on its boundary.", [i])
        for i in self._of.get("correlation", ()):
            if abs(params[i]) > 1 - 1e-6:
                note(f"{{}} is {params[i]:.0f}, on its boundary.", [i])
        for runs, sign, letters in ((self.ma, 1, "MA"), (self.ar, -1, "AR")):
            for run in runs:
                if abs(_largest_inverse_root(sign * params[run]) - 1) < 2 * _UNIT_ROOT:
                    wording = f"{{}}: on the boundary, with an {letters} root on the unit circle."
                    note(wording, range(run.start, run.stop))
        return notes

    def directions(self, params: Floats) -> Floats:
        """Columns that are each a large but allowed change, for numerical derivatives."""
        x = self.unconstrain(params)
        directions = self.constrain(x)[1]
        for i in self._of.get("variance", ()):
            directions[i, i] = params[i] or 1e-3 * self.units[i]
        for i in self._of.get("share", ()):
            directions[i, i] = 1
        return directions


def directional(
    function: Callable[[Floats], Floats], params: Floats, directions: Floats, step: float = 1e-5
) -> Floats:
    """The derivative (..., k) of `function` by the k parameters that `directions` moves.

    Differences are central, along each column of `directions` (all parameters, k), and one-sided
    of the same order where the function raises `Infeasible` on one side.
    """

    def slope(change: Floats) -> Floats:
        for sign in (0, 1, -1):
            try:
                if not sign:
                    return (function(params + change) - function(params - change)) / 2
                near, far = function(params + sign * change), function(params + 2 * sign * change)
                return sign * (2 * near - far / 2 - 1.5 * function(params))
            except Infeasible:
                if sign == -1:
                    raise
        raise AssertionError

    if not directions.size:
        return np.zeros((*np.shape(function(params)), 0))
    slopes = np.stack([slope(step * column) for column in directions.T], axis=-1) / step
    return slopes @ np.linalg.inv(directions[directions.any(axis=1)])


def _stationary_ar(x: Floats) -> tuple[Floats, Floats]:
    """Stationary AR coefficients from any real values, and the Jacobian of that map."""
    if len(x) == 1:
        size = math.hypot(1, x[0])
        return x / size, np.array([[size**-3]])
    sizes = np.hypot(1, x)
    ar, jacobian = x / sizes, np.diag(sizes**-3)
    for k in range(1, len(x)):
        jacobian[:k] = jacobian[:k] - ar[k] * jacobian[k - 1 :: -1]
        jacobian[:k, k] = -ar[k - 1 :: -1] * jacobian[k, k]
        ar[:k] = ar[:k] - ar[k] * ar[k - 1 :: -1]
    return ar, jacobian


def partial_autocorrelations(ar: list[float]) -> list[float] | None:
    """Those of an AR polynomial, or None if it is not stationary."""
    partial = []
    while ar:
        *rest, last = ar
        if not abs(last) < 1:
            return None
        partial.append(last)
        ar = [(a + last * b) / (1 - last * last) for a, b in zip(rest, rest[::-1], strict=True)]
    return partial[::-1]


@lru_cache(maxsize=64)
def _inverse_roots(*ma: float) -> tuple[complex, ...]:
    return (
        (complex(-ma[0]),) if len(ma) == 1 else tuple(np.roots([1, *ma]).astype(complex).tolist())
    )


def _largest_inverse_root(ma: Floats) -> float:
    return max(map(abs, _inverse_roots(*ma.tolist())))


def _invertible_ma(ma: Floats) -> tuple[Floats, float]:
    """The invertible MA polynomial with the same autocorrelations, and its variance's factor."""
    if not _largest_inverse_root(ma) > 1:
        return ma, 1.0
    roots = np.array(_inverse_roots(*ma.tolist()))
    outside = np.abs(roots) > 1
    factor = float(np.prod(np.abs(roots[outside]) ** 2))
    roots[outside] = 1 / roots[outside].conj()
    return np.poly(roots).real[1:], factor


def _onto_unit_circle(ma: Floats) -> Floats:
    """The MA polynomial with its root, or pair of roots, nearest the unit circle put on it."""
    roots = np.array(_inverse_roots(*ma.tolist()))
    nearest = np.abs(roots) >= np.abs(roots).max() - 1e-8
    roots[nearest] /= np.abs(roots[nearest])
    return np.poly(roots).real[1:]
