"""What each format of a file may hold. A file has the lowest format that holds its content."""

import inspect
from collections.abc import Iterator
from typing import Any

import statsmodels_dag as dag

NEWEST = 3

# The only classes that a file can ask for. To save a new one, add its name.
MODELS = (
    "DAGModel",
    "TreeModel",
    "SystemModel",
    "ARIMA",
    "ContinuousAR",
    "SmoothingSpline",
    "LocalLevel",
    "GIWLocalLevel",
    "UnobservedComponents",
    "JointModel",
)
COMPONENTS = ("Trend", "Cycle", "Shift", "Holidays", "Dates", "Effect")
PARTS = ("Scale", "Clock", "FIEGARCH", "VectorAR", "System", "Parameter", "Profile", *COMPONENTS)

# The classes of format 1 with their arguments. This is fixed for good.
_FIRST = {
    "DAGModel": "scales clock obs_order trend volatility obs_noise root loadings",
    "TreeModel": "branching mass_balance lengths root obs_order obs_noise noise variances "
    "cross_cov",
    "SystemModel": "system start_params param_names state_names",
    "ARIMA": "order seasonal_order trend",
    "ContinuousAR": "order obs_noise",
    "SmoothingSpline": "order lam",
    "LocalLevel": "initial",
    "GIWLocalLevel": "phi W volatility_discount scales prior estimator",
    "Scale": "name every pad order seasonal_order weights noise exog",
    "Clock": "open close breaks tz calendar",
    "FIEGARCH": "lags dist periodic",
    "VectorAR": "size transition cov initial_cov",
    "System": "design transition state_cov selection obs_cov obs_transition initial_obs_cov "
    "initial_state initial_state_cov diffuse times",
    "Parameter": "name start kind unit variance",
}
# What format 2 added to those, which is fixed too. All else is format 3.
_SECOND = {
    "DAGModel": "boxcox priors outliers",
    "Scale": "profile",
    "Clock": "weekmask",
    "Profile": "harmonics moving drift level period",
    "disaggregate": "",
}


def class_name(value: Any, names: tuple[str, ...]) -> str | None:
    """Which of these classes of the package it is. A user's subclass is none of them."""
    name = type(value).__name__
    return name if name in names and getattr(dag, name) is type(value) else None


def needed(name: str, arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments of a class, less those that format 1 lacks and that are at their defaults."""
    named = inspect.signature(getattr(dag, name)).parameters

    def idle(key: str, value: Any) -> bool:
        default = named[key].default if key in named else inspect.Parameter.empty
        return type(value) is type(default) and bool(value == default)

    first = _FIRST.get(name, "").split()
    return {key: value for key, value in arguments.items() if key in first or not idle(key, value)}


def _is_first(name: str, keys: Any) -> bool:
    return name in _FIRST and {*keys} <= {"$", *_FIRST[name].split()}


def _dicts_in(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from _dicts_in(item)


def _after_first(value: dict[str, Any]) -> bool:
    if value.get("$") in PARTS and not _is_first(value["$"], value):
        return True
    if value.get("$") == "Scale" and value["noise"] is False:
        return True
    # Labels that holidays have moved, and a frequency that needs more than its name.
    return value.get("kind") == "MovedRows" or value.keys() == {"offset", "options"}


def _after_second(value: dict[str, Any]) -> bool:
    if value.get("$") in PARTS and not _is_second(value["$"], value):
        return True
    # Several dates a month, and periods under a clock.
    kind = value.get("kind")
    return kind == "SplitMonthRows" or (kind == "TimedRows" and "periods" in value)


def _is_second(name: str, keys: Any) -> bool:
    known = f"$ {_FIRST.get(name, '')} {_SECOND.get(name, '')}".split()
    return name in {*_FIRST, *_SECOND} and {*keys} <= {*known}


def format_of(content: Any) -> int:
    """The lowest format for this JSON."""
    if not (isinstance(content, dict) and "model" in content):
        return 1
    arguments = content.get("arguments", {})
    if not _is_second(content["model"], arguments) or any(map(_after_second, _dicts_in(content))):
        return 3
    if content.keys() & {"params_uncertainty", "adaptation"}:
        return 3
    orders = (arguments.get(key) for key in ("order", "seasonal_order"))
    lags = any(not isinstance(n, int) for o in orders if isinstance(o, dict) for n in o["items"])
    first = _is_first(content["model"], arguments) and not lags
    first = first and not any(map(_after_first, _dicts_in(content)))
    return 1 if first else 2
