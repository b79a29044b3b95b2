"""The user's function from parameters to a system: its values, its slopes and its parameters.

The filter is differentiated analytically, by the engine. Only this function, which costs next to
nothing and is mostly linear or quadratic, is differenced. A complex step would be exact, but it
goes wrong in silence on `abs` and on assignment into a real array.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats, Ints
from ...noise import Infeasible, Parameter, Table
from ._checks import any_covariance, real_array
from ._compile import arrays_of
from ._system import System

# For one parameter: the entries of `flat(system)` that it moves, and their derivatives.
Slope = tuple[Ints, Floats]

_STEP = 1e-5
# A difference is kept once the curve bends by less than this share of it, since the error of a
# central difference is about the square of that share.
_BEND = 3e-5
_EPS = float(np.finfo(float).eps)


def flat(arrays: Mapping[str, Floats]) -> Floats:
    return np.concatenate([array.ravel() for array in arrays.values()])


def _shapes(system: System) -> dict[str, tuple[int, ...]]:
    return {name: array.shape[1:] + array.shape[:1] for name, array in arrays_of(system).items()}


def _read_parameters(
    start: Any, names: Sequence[str] | None
) -> list[Parameter | tuple[str, float]]:
    own: list[Any] | None = None
    if isinstance(start, Mapping) or (
        isinstance(start, pd.Series) and all(isinstance(key, str) for key in start.index)
    ):
        own = list(start.keys())
        own = list(names) if names is not None and set(names) == set(own) else own
        start = [start[key] for key in own]
    items = list(start) if np.ndim(start) else [start]
    if isinstance(names, str) or (names is not None and len(names) != len(items)):
        raise ValueError(
            f"param_names is {names!r}, and start_params has {len(items)} values. Give a list "
            "with one name for each."
        )
    labels = own if names is None else list(names)
    parameters: list[Parameter | tuple[str, float]] = []
    for i, item in enumerate(items):
        name = None if labels is None else str(labels[i])
        if isinstance(item, Parameter):
            parameters.append(replace(item, name=name or item.name))
        elif (value := real_array(item, f"start_params[{i}]")).ndim:
            raise ValueError(f"start_params[{i}] is {item!r}. Give one number for each parameter.")
        else:
            parameters.append((name or f"param.{i}", float(value)))
    return parameters


class SystemFunction:
    """A system as a function of its parameters, of which it may have none.

    Attributes
    ----------
    start : (k,)
    first : System
        The system at `start`. All others must have its shapes.
    parameters : list of Parameter
    """

    def __init__(self, system: Any, start: Any, names: Sequence[str] | None) -> None:
        self.given: System | Callable[[Floats], System] = system
        if isinstance(system, System):
            if any(given is not None and np.size(given) for given in (start, names)):
                raise ValueError(
                    "A fixed System has no parameters. Leave out start_params and param_names, or "
                    "give a function from the parameters to a System."
                )
            start = ()
        elif not callable(system):
            raise TypeError(
                f"system is a {type(system).__name__}. Give a System, or a function from the "
                "parameters to one."
            )
        elif start is None:
            raise ValueError("system is a function, so give start_params: one value per parameter.")
        entries = _read_parameters(start, names)
        self.start = np.array([e.start if isinstance(e, Parameter) else e[1] for e in entries])
        try:
            self.first = self._call(self.start)
        except (IndexError, TypeError) as error:
            raise TypeError(
                f"The function fails at start_params: {error}. It is called with one array, here "
                f"{self.start}, which has a position for each value of start_params."
            ) from error
        self._shapes = _shapes(self.first)
        self.parameters = [
            entry if isinstance(entry, Parameter) else self._inferred(i, *entry)
            for i, entry in enumerate(entries)
        ]
        Table(self.parameters).check(self.start)

    def _call(self, params: Floats) -> System:
        if isinstance(self.given, System):
            return self.given
        # Whatever overflows or is undefined gets its name when the System is built.
        with np.errstate(all="ignore"):
            system = self.given(params.copy())
        if not isinstance(system, System):
            raise TypeError(f"it returned a {type(system).__name__}, and must return a System")
        return system

    def __call__(self, params: Floats) -> System:
        """The system, or `Infeasible` where there is none."""
        try:
            system = self._call(params)
        except Infeasible:
            raise
        except (ValueError, ArithmeticError) as error:
            raise Infeasible(f"The system fails at the parameters {params}: {error}") from error
        if (shapes := _shapes(system)) != self._shapes:
            name = min({name for name, _ in shapes.items() ^ self._shapes.items()})
            hint = "Keep the shapes the same for all parameters."
            if name == "diffuse":
                hint += " If the system turns from stationary to not, say how it starts."
            raise Infeasible(
                f"At the parameters {params}, {name} has shape {shapes.get(name)}, but at "
                f"start_params it has {self._shapes.get(name)}. {hint}"
            )
        return system

    def check_start(self, fixed: Collection[str]) -> None:
        """Refuse a start on the edge where the default start turns from diffuse to stationary."""
        for i, parameter in enumerate(self.parameters):
            for step in () if parameter.name in fixed else (-1e-6, 1e-6):
                moved = self.start.copy()
                moved[i] += step * (abs(moved[i]) or 1.0)
                try:
                    beside = self._call(moved)
                except (ValueError, ArithmeticError):
                    continue
                if beside.diffuse.shape != self.first.diffuse.shape:
                    raise ValueError(
                        f"At the start, {parameter.name} = {self.start[i]:g}, the system turns "
                        "from stationary to diffuse, and the two likelihoods cannot be compared. "
                        "Start at a stationary value, or give the System diffuse=True."
                    )

    def _exists(self, i: int, value: float) -> bool:
        try:
            self(np.where(np.arange(len(self.start)) == i, value, self.start))
        except Infeasible:
            return False
        return True

    def _inferred(self, i: int, name: str, start: float) -> Parameter:
        """A parameter whose range is from zero up gets a search that can come to rest at zero."""
        size = abs(start) or 1.0
        if (
            start >= 0
            and not self._exists(i, -1e-6 * size)
            and all(self._exists(i, factor * size) for factor in (1e-6, 1e6))
        ):
            return Parameter(name, size, "variance" if self._exists(i, 0) else "positive")
        return Parameter(name, start, unit=size)

    def _beside(self, params: Floats, i: int, step: float) -> Floats | None:
        moved = params.copy()
        moved[i] += step
        try:
            with any_covariance():
                return flat(arrays_of(self(moved)))
        except Infeasible:
            return None

    def _difference(
        self, params: Floats, centre: Floats, i: int, step: float
    ) -> tuple[Floats, Floats] | None:
        """Each entry's change over one step and its second difference, one-sided at an edge."""
        ahead, behind = self._beside(params, i, step), self._beside(params, i, -step)
        if ahead is not None and behind is not None:
            return (ahead - behind) / 2, (ahead - centre) + (behind - centre)
        near, sign = (behind, -1) if ahead is None else (ahead, 1)
        far = None if near is None else self._beside(params, i, 2 * sign * step)
        if near is None or far is None:
            return None
        bend = (far - near) - (near - centre)
        return sign * (near - centre - bend / 2), bend

    def _slope(self, params: Floats, centre: Floats, i: int) -> Slope:
        # A parameter may be tiny because of its unit, or because it is near zero. So the steps
        # shrink from a size that suits the second case, and each entry takes the first that fits.
        size = abs(params[i])
        sizes = [max(size, 1.0), *([size, size / 100] if size else [1e-3, 1e-6, 1e-9, 1e-12])]
        if 0 < size < 1e-4:
            sizes.append(np.sqrt(size))
        slope, error = np.zeros(len(centre)), np.full(len(centre), np.inf)
        for nominal in sorted(set(sizes), reverse=True):
            step = (params[i] + _STEP * nominal) - params[i]
            if (found := self._difference(params, centre, i, step)) is None:
                continue
            change, bend = found[0], np.abs(found[1])
            rounding = 4 * _EPS * np.abs(centre)
            share = bend / np.maximum(np.maximum(np.abs(change), bend), 1e-300)
            estimate = (bend * share + rounding) / step
            estimate[bend <= _BEND * np.abs(change) + rounding] = 0
            better = estimate < error
            slope[better], error[better] = change[better] / step, estimate[better]
            if not error.any():
                break
        if np.isinf(error).any():
            raise Infeasible(
                f"The system does not exist on either side of {self.parameters[i].name} = "
                f"{params[i]:g}, so there is no score. Make the function smooth there."
            )
        moved = np.flatnonzero(slope)
        return moved, slope[moved]

    def slopes(self, params: Floats, system: System) -> list[Slope]:
        """The derivative by each parameter, where `system` is the value at `params`."""
        centre = flat(arrays_of(system))
        return [self._slope(params, centre, i) for i in range(len(params))]


def moved_entries(system: System, slopes: Sequence[Slope]) -> dict[str, Floats]:
    """Each of `arrays_of(system)`, with ones where some parameter moves it."""
    arrays = arrays_of(system)
    ends = np.cumsum([array.size for array in arrays.values()])
    flags = np.zeros(ends[-1])
    for at, _ in slopes:
        flags[at] = 1
    parts = zip(arrays.items(), np.split(flags, ends[:-1]), strict=True)
    return {name: part.reshape(array.shape) for (name, array), part in parts}
