"""What the user says about a scale: its intervals, its noise and its seasonal profile."""

from __future__ import annotations

import dataclasses
import numbers
from typing import Any

import numpy as np
from scipy import sparse

from .._pickling import by_document
from ._stamps import Span, parse_margin, parse_step

RESERVED = ("obs", "vol", "root", "trend", "exog")
RULES = ("overlap", "linear", "estimate")


@by_document
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Scale:
    """One time scale: its intervals, its noise, and how the scale below draws on it.

    Parameters
    ----------
    name : str
        Prefix of the scale's parameters, as in ``"day.ar.L1"``.
    every : str, timedelta, int, array_like (N, 2) or None
        The intervals: a duration (``"3min"``), a calendar unit (``"D"``, ``"W"``, ``"M"``,
        ``"Q"``, ``"Y"``, or a multiple such as ``"2W"``), a count of observations, the start and
        end of each node, or None for one node per observation. Bounds are times, or numbers on an
        axis where observation i covers [i, i + 1) unless the finest scale has bounds of its own.
    pad : str, timedelta or float
        Widens each interval on both sides: a duration, or, with a count or bounds, a number.
    order : (p, d, q)
        ARIMA order of the noise that runs along this scale.
    seasonal_order : (P, D, Q, s), optional
        Its seasonal part, with the period `s` counted in nodes of this scale.
    weights : {"overlap", "linear", "estimate"} or matrix (children, parents)
        How the nodes of the next finer scale draw on this one. ``"overlap"`` shares each
        instant equally among the nodes that cover it; ``"linear"`` ramps across each overlap.
    noise : Noise or False, optional
        Another kind of noise, in place of `order` and `seasonal_order`. False is none at all.
    exog : array_like, optional
        Regressors, one row for each node of this scale.
    profile : bool or Profile
        Seasonality within each node, such as a day's rush hours.

    See Also
    --------
    DAGModel : The model of a list of scales.
    Profile, Clock, VectorAR

    References
    ----------
    Högn, R. and Czado, C. (2005). Multiresolution analysis of long time series with applications to
    finance. SFB 386 Discussion Paper 497, University of Munich.

    Examples
    --------
    >>> day = Scale("day", "D", pad="1h", order=(1, 0, 1))
    >>> day.replace(order=(2, 0, 0))
    Scale('day', 'D', pad='1h', order=(2, 0, 0))
    """

    name: str
    every: Any = None
    _: dataclasses.KW_ONLY
    pad: Any = 0
    order: tuple[int, int, int] = (0, 0, 0)
    seasonal_order: tuple[int, int, int, int] | None = None
    weights: Any = "overlap"
    noise: Any = None
    exog: Any = None
    profile: Any = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name or "." in self.name:
            raise ValueError(
                f"A scale's name is {self.name!r}. Expected a string without dots, as in "
                "Scale('day', 'D')."
            )
        if self.name in RESERVED:
            raise ValueError(
                f"The name {self.name!r} is reserved for other parts of the model, as are all of "
                f"{RESERVED}. Give the scale another."
            )
        of = f"of scale {self.name!r}"
        checked = {
            "every": _checked_every(self.every, f"`every` {of}"),
            "order": _checked_order(self.order, "p, d, q", f"`order` {of}"),
            "seasonal_order": _checked_season(self.seasonal_order, f"`seasonal_order` {of}"),
            "weights": _checked_weights(self.weights, f"`weights` {of}"),
            "pad": self.pad.item() if _is_number(self.pad, np.number) else self.pad,
        }
        if (
            not (profile := profile_of(self.profile, f"`profile` {of}"))
            or profile is not self.profile
        ):
            checked["profile"] = bool(profile)
        self.__dict__.update(checked)
        if not isinstance(self.margin, Span) and not 0 <= self.margin < np.inf:
            raise ValueError(f"`pad` {of} is {self.pad!r}. Expected a finite length, 0 or more.")
        if self._timed and not isinstance(self.margin, Span) and self.margin:
            raise ValueError(
                f"`pad` {of} is {self.pad!r}, which has no unit. A scale in time needs a duration, "
                f"such as '{self.pad}min'."
            )
        if self.noise is not None and (any(self.order) or self.seasonal_order):
            raise ValueError(
                f"Scale {self.name!r} has both `noise` and an order. `noise` takes the place of "
                "the ARIMA noise: give one or the other."
            )

    def replace(self, **changes: Any) -> Scale:
        """A copy with some arguments changed.

        Parameters
        ----------
        **changes
            Arguments of the constructor.

        Returns
        -------
        Scale

        Examples
        --------
        >>> dag.Scale("day", "D").replace(pad="1h")
        Scale('day', 'D', pad='1h')
        """
        return dataclasses.replace(self, **changes)

    @property
    def step(self) -> Any:
        """A `Span`, a count, bounds or None."""
        if self.every is None or isinstance(self.every, (int, np.ndarray)):
            return self.every
        return parse_step(self.every, "every")

    @property
    def margin(self) -> Any:
        """A `Span` or a number. No pad at all is the number 0."""
        if _is_number(self.pad):
            return self.pad
        span = parse_margin(self.pad, f"`pad` of scale {self.name!r}")
        return span if span.size else 0

    @property
    def _timed(self) -> bool:
        """Whether the intervals are given in time, and not in rows."""
        if isinstance(self.every, np.ndarray):
            return self.every.dtype.kind == "M"
        return not (self.every is None or isinstance(self.every, int))

    def spec(self) -> dict[str, Any]:
        """Constructor arguments as JSON values and arrays; `noise` and `exog` as they are."""
        spec = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        for key, span in (("every", self.step), ("pad", self.margin)):
            if not isinstance(spec[key], str):
                spec[key] = f"{span.size}{span.unit}" if isinstance(span, Span) else span
        if not isinstance(self.weights, str):
            parts = {key: getattr(self.weights, key) for key in ("data", "indices", "indptr")}
            spec["weights"] = {**parts, "shape": list(self.weights.shape)}
        spec["order"] = list(self.order)
        spec["seasonal_order"] = self.seasonal_order and list(self.seasonal_order)
        return spec

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scale) and _same(self.spec(), other.spec())

    def __hash__(self) -> int:
        return hash((self.name, self.order, self.seasonal_order))

    def __repr__(self) -> str:
        parts = [repr(self.name)]
        for field in dataclasses.fields(self)[1:]:
            value = getattr(self, field.name)
            if shape := getattr(value, "shape", None):
                text = f"<{' × '.join(map(str, shape))} array>"
            elif type(value) is type(field.default) and value == field.default:
                continue
            else:
                text = repr(value)
            parts.append(text if field.name == "every" else f"{field.name}={text}")
        return f"Scale({', '.join(parts)})"


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_same(a[key], b[key]) for key in a)
    return a is b or np.array_equal(a, b)


def _is_number(value: Any, kind: type = numbers.Real) -> bool:
    return isinstance(value, kind) and not isinstance(value, (bool, np.timedelta64))


def _checked_every(every: Any, what: str) -> Any:
    if every is None:
        return None
    if _is_number(every):
        if not (every >= 1 and float(every).is_integer()):
            raise ValueError(
                f"{what} is {every!r}. A count of observations must be a whole number, 1 or more; "
                "a duration needs a unit, as in '3min'."
            )
        return int(every)
    if isinstance(every, str) or not hasattr(every, "__len__"):
        parse_step(every, what)
        return every
    try:
        bounds = np.array(every)
        bounds = bounds.astype(float if bounds.dtype.kind in "iuf" else "M8[us]")
    except (TypeError, ValueError):
        bounds = np.empty(0)
    if bounds.ndim != 2 or bounds.shape[1] != 2 or not len(bounds):
        raise ValueError(
            f"{what} is not an (N, 2) array of numbers or times. Give each node's start and end, "
            "as in [[0, 5], [5, 12]]."
        )
    backwards = np.r_[False, (bounds[1:] < bounds[:-1]).any(axis=1)]
    for bad, rule in (
        (~np.isfinite(bounds).all(axis=1), "Bounds must be finite"),
        (bounds[:, 1] <= bounds[:, 0], "A node must end after it starts"),
        (backwards, "Sort the nodes: none may start or end before the one ahead of it"),
    ):
        if bad.any():
            raise ValueError(f"{what} gives node {bad.argmax()} as {bounds[bad.argmax()]}. {rule}.")
    bounds.flags.writeable = False
    return bounds


def _checked_order(order: Any, letters: str, what: str) -> tuple[int, ...]:
    values = tuple(order) if np.iterable(order) else ()
    if len(values) != len(letters.split()) or not all(
        _is_number(value, numbers.Integral) and value >= 0 for value in values
    ):
        raise ValueError(f"{what} is {order!r}. Expected ({letters}), whole numbers, 0 or more.")
    return tuple(map(int, values))


def _checked_season(order: Any, what: str) -> tuple[int, ...] | None:
    if order is None:
        return None
    values = _checked_order(order, "P, D, Q, s", what)
    if not any(values[:3]):
        return None
    if values[3] < 2:
        raise ValueError(f"{what} is {order!r}. The period s must be 2 or more nodes.")
    return values


def _checked_weights(weights: Any, what: str) -> Any:
    if isinstance(weights, str) and weights in RULES:
        return weights
    if isinstance(weights, dict):
        parts = (weights["data"], weights["indices"], weights["indptr"])
        weights = sparse.csr_matrix(parts, shape=tuple(weights["shape"]))
    if np.ndim(weights) != 2 or 0 in np.shape(weights):
        given = repr(weights) if np.ndim(weights) == 0 else f"of shape {np.shape(weights)}"
        raise ValueError(
            f"{what} is {given}. Expected one of {RULES}, or a children × parents matrix."
        )
    matrix = sparse.csr_matrix(weights, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not (finite := np.isfinite(matrix.data)).all():
        child = np.searchsorted(matrix.indptr, finite.argmin(), "right") - 1
        raise ValueError(f"{what} has {matrix.data[finite.argmin()]} in row {child}: not finite.")
    if not (counts := np.diff(matrix.indptr)).all():
        raise ValueError(
            f"{what} is zero all along row {counts.argmin()}, which leaves that child without a "
            "parent. Give every row a weight."
        )
    return matrix


@by_document
@dataclasses.dataclass(frozen=True, repr=False)
class Profile:
    """The seasonal profile within each node of a scale: ``Scale(profile=...)``.

    The profile is a sum of harmonics of the place within the node, with Gaussian coefficients. It
    has a fixed part, a part that moves, and a part that drifts smoothly. ``profile=True`` is
    ``Profile()``.

    Parameters
    ----------
    harmonics : int, optional
        The most harmonics (Fourier terms) to a node. By default 48, or 24 above another profile,
        and never more than the observations can show. A week above a day has 7 times the day's, up
        to 84.
    moving, drift : bool
        Whether the profile has those parts. Above another profile it never drifts.
    level : bool
        Let the level that the profile stands on move with every observation too: a random walk, a
        part that fades, and a smooth trend.
    period : float, optional
        For a scale that is a count of observations: the seasonal period, if that is no whole
        number.

    See Also
    --------
    Scale, Trend
    auto : Chooses the seasonality itself.

    Examples
    --------
    >>> dag.Scale("day", "D", profile=dag.Profile(harmonics=6, drift=False))
    Scale('day', 'D', profile=Profile(harmonics=6, drift=False))
    """

    harmonics: int | None = None
    _: dataclasses.KW_ONLY
    moving: bool = True
    drift: bool = True
    level: bool = False
    period: float | None = None

    def __post_init__(self) -> None:
        count, period = self.harmonics, self.period
        whole = isinstance(count, numbers.Integral) and not isinstance(count, bool)
        if count is not None and not (whole and count >= 1):
            raise ValueError(f"harmonics is {count!r}. Give a whole number, 1 or more, or None.")
        if period is not None and not (isinstance(period, numbers.Real) and 2 <= period < np.inf):
            raise ValueError(
                f"period is {period!r}. Give a number of observations, 2 or more, or None."
            )
        for name in ("moving", "drift", "level"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise ValueError(f"{name} is {value!r}. Give True or False.")
            self.__dict__[name] = bool(value)
        self.__dict__.update(harmonics=count and int(count), period=period and float(period))

    def __repr__(self) -> str:
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        given = [f"{name}={x!r}" for name, x in values.items() if x != getattr(Profile, name)]
        return f"Profile({', '.join(given)})"


def profile_of(option: object, what: str) -> Profile | None:
    """The profile that a scale's `profile` asks for."""
    if option is None or isinstance(option, bool | np.bool_):
        return Profile() if option else None
    if not isinstance(option, Profile):
        raise TypeError(f"{what} is {option!r}. Give True, or a Profile such as Profile(6).")
    return option
