"""The constructor's options, checked against the names of the series."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Bools, Floats
from ...intervals import Scale, checked_scales
from ...noise import ARIMANoise, Noise
from ._blocks import AR1
from ._conversions import CONVERSIONS

_DEFAULT = (Scale("row", order=(1, 0, 0)),)


@dataclass(frozen=True)
class Options:
    """For k series and r factors.

    Attributes
    ----------
    names, factors, conversions
    scales, named_scales
        From coarse to fine, and whether the caller gave them.
    loads : (k, r)
        Which series load on which factors.
    loadings : (k, r) or None
        Those that the caller gave.
    vector
        Whether each series has its own factor, with a full covariance on each scale.
    noise
        Each series' own.
    errs : (k,)
        Which have observation noise.
    """

    names: list[str]
    factors: list[str]
    conversions: list[str]
    scales: tuple[Scale, ...]
    named_scales: bool
    loads: Bools
    loadings: Floats | None
    vector: bool
    noise: Noise | None
    errs: Bools

    @property
    def estimates_loadings(self) -> bool:
        return self.loadings is None and not self.vector

    @property
    def noises(self) -> dict[str, Noise]:
        """Of the scales that have one."""
        return {s.name: _noise_of(s) for s in self.scales if s.noise is not False}

    @property
    def has_unit_root(self) -> bool:
        return any(getattr(noise, "k_roots", 0) for noise in (self.noise, *self.noises.values()))


def _noise_of(scale: Scale) -> Noise:
    if scale.noise is None and scale.order == (1, 0, 0) and not scale.seasonal_order:
        return AR1()
    return scale.noise or ARIMANoise(scale.order, scale.seasonal_order or (0, 0, 0, 0))


def checked_graph(scales: Any) -> tuple[Scale, ...]:
    if scales is None:
        return _DEFAULT
    found = checked_scales(scales, None)
    for scale in found:
        estimated = isinstance(scale.weights, str) and scale.weights == "estimate"
        if scale.profile or scale.exog is not None or estimated:
            raise ValueError(
                f"Scale {scale.name!r} has a profile, regressors or estimated weights, which "
                "JointModel does not take. Leave them out, or adjust each series first."
            )
    if all(scale.noise is False for scale in found):
        raise ValueError("No scale has a noise, so the factors would be constant. Give one some.")
    return found


def _check_names(given: Iterable[Any], names: list[str], option: str) -> list[str]:
    found = [str(name) for name in given]
    if unknown := [name for name in found if name not in names]:
        raise ValueError(
            f"{option} names {unknown[0]!r}, and the data have no such series. Use their names: "
            f"{names}."
        )
    return found


def _by_series(given: Any, names: list[str], option: str, default: Any = None) -> list[Any]:
    found = dict(zip(_check_names(given.keys(), names, option), given.values(), strict=True))
    if default is None and (lacking := [name for name in names if name not in found]):
        raise ValueError(f"{option} has no entry for {lacking[0]!r}. Give one for every series.")
    return [found.get(name, default) for name in names]


def _conversions(given: Any, names: list[str]) -> list[str]:
    named = isinstance(given, Mapping)
    found = _by_series(given, names, "conversion", "mean") if named else [given] * len(names)
    if wrong := [own for own in found if not isinstance(own, str) or own not in CONVERSIONS]:
        raise ValueError(
            f"conversion has {wrong[0]!r}. Give one of {CONVERSIONS}, or a dict of those by series."
        )
    return found


def _factors(given: Any, names: list[str]) -> tuple[list[str], Bools]:
    if isinstance(given, Mapping):
        lists = _by_series(given, names, "factors")
    elif isinstance(given, list | tuple):
        lists = [given] * len(names)
    elif isinstance(given, Integral) and not isinstance(given, bool):
        count = min(int(given), len(names) + 1)
        lists = [[f"factor{i + 1}" if count > 1 else "factor" for i in range(count)]] * len(names)
    else:
        raise TypeError(
            f"factors is {given!r}. Give their number, or a dict from each series to the names of "
            "its factors."
        )
    lists = [[str(name) for name in np.atleast_1d(own)] for own in lists]
    factors = list(dict.fromkeys(name for own in lists for name in own))
    if not 0 < len(factors) <= len(names):
        fault = "more factors than series" if factors else "no factors"
        raise ValueError(
            f"factors={given!r} gives {fault}. For {len(names)} series, give 1 to {len(names)}."
        )
    if shared := set(factors) & set(names):
        raise ValueError(f"{min(shared)!r} names both a factor and a series. Rename one of them.")
    return factors, np.array([[factor in own for factor in factors] for own in lists])


def _loadings(given: Any, names: list[str], factors: list[str], loads: Bools) -> Floats:
    if isinstance(given, pd.DataFrame):
        given = given.rename(columns=str)
        given = given[factors] if set(given) == set(factors) else given
        given = dict(zip(given.index, given.to_numpy(), strict=True))
    if isinstance(given, Mapping | pd.Series):
        given = _by_series(dict(given), names, "loadings")
    try:
        values = np.array(given, float)
        values = np.broadcast_to(values[:, None] if values.ndim == 1 else values, loads.shape)
    except (TypeError, ValueError):
        values = np.full(loads.shape, np.nan)
    values = np.where(loads, values, 0.0)
    if not (np.isfinite(values).all() and values.any(axis=0).all()):
        raise ValueError(
            f"loadings is {given!r}. Give one number, a number for each series, or a table of "
            f"{len(names)} series by {len(factors)} factors, where no factor has only zeros."
        )
    return values


def _errs(given: Any, names: list[str]) -> Bools:
    if given is None or isinstance(given, bool | np.bool_):
        return np.full(len(names), bool(given))
    if isinstance(given, Mapping):
        return np.array(_by_series(given, names, "obs_noise", False), bool)
    if not np.iterable(given):
        raise TypeError(f"obs_noise is {given!r}. Give True, False or the names of some series.")
    listed = [given] if isinstance(given, str) else given
    return np.isin(names, _check_names(listed, names, "obs_noise"))


def checked_options(
    names: list[str],
    scales: Any,
    factors: Any,
    conversion: Any,
    order: Any,
    loadings: Any,
    obs_noise: Any,
) -> Options:
    factor_names, loads = _factors(factors, names)
    given = None if loadings is None else _loadings(loadings, names, factor_names, loads)
    vector = isinstance(factors, Integral) and factors == len(names)
    if vector := vector and (given is None or (len(names) > 1 and bool((given == 1).all()))):
        factor_names, loads, given = names, np.eye(len(names), dtype=bool), None
    noise = None if order is None else _noise_of(Scale("each series", order=order))
    errs, loads = _errs(obs_noise, names), loads if given is None else given != 0
    if noise is None and (idle := ~loads.any(axis=1) & ~errs).any():
        raise ValueError(
            f"The series {names[idle.argmax()]!r} has neither a factor nor any noise. Give it one."
        )
    conversions, graph = _conversions(conversion, names), checked_graph(scales)
    return Options(
        names,
        factor_names,
        conversions,
        graph,
        scales is not None,
        loads,
        given,
        vector,
        noise,
        errs,
    )
