"""Vector AR(1) noise over groups of sibling nodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import MAX_STATES, check_size
from .._pickling import by_document
from .._typing import Floats, Ints
from ._contract import Noise, NoiseBlock, Process, checked_cov
from ._parameters import Parameter

_FORMS = ("full", "diagonal", "scalar")
_MAX_PARAMETERS = 500


class _Groups(Process):
    noise: "VectorAR"

    @property
    def width(self) -> int:
        return self.noise._width

    def groups(self, nodes: Ints) -> tuple[Ints, Ints]:
        sizes = self.noise._sizes
        starts = np.cumsum(sizes) - sizes
        listed = np.searchsorted(starts, nodes, "right") - 1
        more, place = np.divmod(nodes - starts[listed], sizes[listed])
        return listed + more, place

    def state_names(self, size: int) -> list[str]:
        return [f"L0.{i + 1}" for i in range(size)]


@by_document
class VectorAR(Noise):
    """Noise that comes a group of nodes at a time: ``W[k + 1] = B @ W[k] + N(0, cov)``.

    Parameters
    ----------
    size : int or sequence of int
        The nodes in a group, or in each group in turn, where the last size repeats. A group that
        is smaller than the largest takes the first elements of W.
    transition : {"full", "diagonal", "scalar"} or array_like
        Which entries of B are estimated, or B itself. They are named ``ar.1.2``, ``ar.1``, ``ar``.
    cov : {"scalar", "diagonal", "full"} or array_like
        The form of the innovations' covariance, or that matrix up to the factor ``sigma2``. A full
        one is ``L diag(sigma2) L'``, with the entries of the unit triangle L named ``chol.2.1``.
    initial_cov : array_like, optional
        The covariance of the first group, in the data's units. By default the stationary one,
        which keeps B's eigenvalues inside the unit circle.

    See Also
    --------
    Scale, Noise

    References
    ----------
    Högn, R. and Czado, C. (2003). Theoretical foundations of autoregressive models for time series
    on acyclic directed graphs. SFB 386 Discussion Paper 326, University of Munich.

    Examples
    --------
    >>> shifts = dag.Scale("shift", noise=dag.VectorAR(2, transition="diagonal"))
    >>> dag.DAGModel(np.arange(12.0), [shifts]).param_names
    ['shift.ar.1', 'shift.ar.2', 'shift.sigma2']
    """

    _Process = _Groups

    def __init__(
        self,
        size: int | Sequence[int],
        *,
        transition: str | ArrayLike = "full",
        cov: str | ArrayLike = "scalar",
        initial_cov: ArrayLike | None = None,
    ) -> None:
        self._sizes = np.array(size, ndmin=1)
        if self._sizes.dtype.kind not in "iu" or self._sizes.ndim > 1 or self._sizes.min() < 1:
            raise ValueError(
                f"size is {size!r}. Give a positive number of nodes, or one per group."
            )
        g = self._width
        check_size("A group of this size", g, MAX_STATES, "states", "Use smaller groups.")
        for name, form in (("transition", transition), ("cov", cov)):
            if form not in _FORMS if isinstance(form, str) else np.shape(form) != (g, g):
                raise ValueError(
                    f"{name} is {form!r}. Give one of {_FORMS}, or a {g} × {g} matrix."
                )
            if isinstance(form, str) and form == "full":
                remedy = f"Use {name}='diagonal' or 'scalar', or give the matrix."
                check_size(f"A full {name}", g * g, _MAX_PARAMETERS, "parameters", remedy)
        self._transition: Any = (
            transition if isinstance(transition, str) else np.array(transition, float)
        )
        self._cov: Any = cov if isinstance(cov, str) else checked_cov(cov, g, "cov")
        self._initial_cov = (
            None if initial_cov is None else checked_cov(initial_cov, g, "initial_cov")
        )

    def __repr__(self) -> str:
        return f"VectorAR({self._width})"

    def spec(self) -> dict[str, Any]:
        """The constructor's arguments, as JSON values and arrays."""
        names = ("transition", "cov", "initial_cov")
        return {"size": self._sizes.tolist(), **{name: getattr(self, f"_{name}") for name in names}}

    @property
    def _width(self) -> int:
        return int(self._sizes.max())

    def _labels(self, form: Any) -> list[str]:
        places = range(1, self._width + 1)
        return {
            "scalar": [""],
            "diagonal": [f".{i}" for i in places],
            "full": [f".{i}.{j}" for i in places for j in places],
        }[form]

    def parameters(self, variance: float) -> list[Parameter]:
        form = self._cov if isinstance(self._cov, str) else "scalar"
        unit = 1.0 if isinstance(self._cov, str) else float(np.diag(self._cov).mean()) or 1.0
        driver = "sigma2" if form == "scalar" else None
        ar = self._labels(self._transition) if isinstance(self._transition, str) else []
        below = zip(*np.tril_indices(self._width * (form == "full"), -1), strict=True)
        return [
            *(Parameter(f"ar{label}", 0.0, variance=driver) for label in ar),
            *(
                Parameter(f"chol.{i + 1}.{j + 1}", 0.0, variance=f"sigma2.{j + 1}")
                for i, j in below
            ),
            *(
                Parameter(f"sigma2{label}", variance / unit, "variance")
                for label in self._labels("scalar" if form == "scalar" else "diagonal")
            ),
        ]

    def block(self, params: Floats) -> NoiseBlock:
        g, B, cov = self._width, self._transition, self._cov
        if isinstance(B, str):
            ar, params = np.split(params, [len(self._labels(B))])
            B = ar.reshape(g, g) if B == "full" else ar * np.eye(g)
        if not isinstance(cov, str):
            return NoiseBlock(B, params[0] * cov, self._initial_cov)
        triangle = np.eye(g)
        if cov == "full":
            triangle[np.tril_indices(g, -1)], params = params[:-g], params[-g:]
        return NoiseBlock(B, triangle * params @ triangle.T, self._initial_cov)
