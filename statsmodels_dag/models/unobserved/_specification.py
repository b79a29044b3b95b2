"""statsmodels' arguments of an unobserved components model, checked and in one form."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import SpecificationWarning

from ..._errors import check_options, warn
from ..components import checked_periods

_SWITCHES = ("irregular", "level", "stochastic_level", "trend", "stochastic_trend")
# Each trend's short name, and its switches in that order.
_TRENDS = {
    "irregular": ("ntrend", "10000"),
    "fixed intercept": (None, "01000"),
    "deterministic constant": ("dconstant", "11000"),
    "random walk": ("rwalk", "01100"),
    "local level": ("llevel", "11100"),
    "fixed slope": (None, "01010"),
    "deterministic trend": ("dtrend", "11010"),
    "random walk with drift": ("rwdrift", "01110"),
    "local linear deterministic trend": ("lldtrend", "11110"),
    "random trend": ("rtrend", "01011"),
    "smooth trend": ("strend", "11011"),
    "local linear trend": ("lltrend", "11111"),
}
# statsmodels' options that tune its filter, or its approximation of a diffuse start.
_IDLE = {"tolerance", "filter_univariate", "filter_method", "inversion_method", "stability_method"}
_IDLE |= {"conserve_memory", "filter_chandrasekhar", "initial_variance"}
_STARTS = {"initialization": ("diffuse", "approximate_diffuse"), "loglikelihood_burn": (0,)}


def _check_others(options: Mapping[str, Any]) -> None:
    check_options("UnobservedComponents", options, {*_IDLE, *_STARTS})
    for name, accepted in _STARTS.items():
        if options.get(name) not in (None, *accepted):
            raise ValueError(
                f"{name} is {options[name]!r}. Leave it out: the start is exactly diffuse, and "
                "needs no burn-in. For another start, use SystemModel."
            )


def _count(value: Any, name: str, least: int) -> int:
    if value is None or (isinstance(value, numbers.Real) and value == 0):
        return 0
    count = float(value) if isinstance(value, numbers.Real) else np.nan
    if not (count.is_integer() and least <= count):
        hint = " A period with a fraction goes in freq_seasonal." * (name == "seasonal")
        raise ValueError(f"{name} is {value!r}. Give a whole number from {least} on.{hint}")
    return int(count)


def _harmonic_season(given: Any) -> dict[str, Any]:
    period = given.get("period") if isinstance(given, Mapping) else None
    if not (isinstance(period, numbers.Real) and 2 <= float(period) < np.inf):
        raise ValueError(
            f"freq_seasonal holds {given!r}. Give a list such as [{{'period': 12, 'harmonics': 3}}]"
            ", with periods of at least 2."
        )
    harmonics = _count(given.get("harmonics", float(period) // 2), "harmonics", 1)
    if not 1 <= harmonics <= float(period) / 2:
        raise ValueError(
            f"freq_seasonal gives the period {period} {harmonics} harmonics. Give from 1 to half "
            "the period: higher ones repeat the lower."
        )
    return {"period": np.asarray(period).item(), "harmonics": harmonics}


def _trend_switches(given: Mapping[str, Any]) -> dict[str, bool]:
    if isinstance(name := given["level"], str):
        found = [code for long, (short, code) in _TRENDS.items() if name in (long, short)]
        if not found:
            raise ValueError(
                f"Invalid level/trend specification: {name!r}. Choose from {list(_TRENDS)}."
            )
        for key in (key for key in _SWITCHES if key != "level" and given[key]):
            warn(f"level={name!r} overrides {key}. Leave {key} out.", SpecificationWarning)
        return {key: flag == "1" for key, flag in zip(_SWITCHES, found[0], strict=True)}
    if isinstance(given["trend"], str):
        raise ValueError(f"trend is {given['trend']!r}. Give True or False, or a name as level.")
    own = {key: bool(given[key]) for key in _SWITCHES}
    if own["trend"] and not own["level"]:
        warn("A trend needs a level, so a deterministic one is added.", SpecificationWarning)
        own.update(level=True, stochastic_level=False)
    return own


def checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """The same arguments in a form that passes without a warning, and that can be saved."""
    _check_others(given["kwargs"])
    seasons = [_harmonic_season(season) for season in given["freq_seasonal"] or ()]
    moving = given["stochastic_freq_seasonal"]
    moving = [True] * len(seasons) if moving is None else [bool(flag) for flag in moving]
    if len(moving) != len(seasons):
        raise ValueError(
            f"stochastic_freq_seasonal has {len(moving)} entries, and freq_seasonal has "
            f"{len(seasons)}. Give one for each."
        )
    flags = ("stochastic_seasonal", "cycle", "stochastic_cycle", "damped_cycle", "mle_regression")
    own: dict[str, Any] = {
        **_trend_switches(given),
        "seasonal": _count(given["seasonal"], "seasonal", 2) or None,
        "freq_seasonal": seasons or None,
        "stochastic_freq_seasonal": moving or None,
        "autoregressive": _count(given["autoregressive"], "autoregressive", 1) or None,
        **{key: bool(given[key]) for key in flags},
        "cycle_period_bounds": checked_periods(given["cycle_period_bounds"], "cycle_period_bounds"),
    }
    parts = ("level", "trend", "seasonal", "cycle")
    shocks = [own[part] and own[f"stochastic_{part}"] for part in parts]
    if not any([own["irregular"], own["autoregressive"], *moving, *shocks]):
        warn(
            "The model has no stochastic element, so an irregular component is added.",
            SpecificationWarning,
        )
        own["irregular"] = True
    return own


def trend_name(options: Mapping[str, Any]) -> str | None:
    """statsmodels' name of the level and trend, if it has one."""
    flags = [options[key] and options[key.removeprefix("stochastic_")] for key in _SWITCHES]
    code = "".join(str(int(flag)) for flag in flags)
    return next((name for name, (_, own) in _TRENDS.items() if own == code), None)
