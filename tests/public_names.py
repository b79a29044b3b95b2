"""The public names and signatures of the package, as its users meet them.

``python -m tests.public_names`` records them in `public_names.json`. Run that at a release only:
the record is what programs written against the last release may rely on.
"""

import dataclasses
import inspect
import json
import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd

import statsmodels_dag as dag

RECORD = Path(__file__).with_suffix(".json")
# Attributes of objects that only the package uses. The reference's own list has the methods.
INTERNAL = {"kept", "latest", "param_values", "sample", "state_space"}


def specimens():
    """One object of each class that users make or are given, under the name of that class."""
    values = np.random.default_rng(0).normal(size=(80, 2)).cumsum(axis=0)
    table = pd.DataFrame(values, pd.date_range("2024-01-01", periods=80), ["a", "b"])
    y, scales = table["a"], [dag.Scale("week", "W"), dag.Scale("day")]
    system = dag.System(1, 1, 1, obs_cov=1, diffuse=True)
    models = {
        "DAGModel": dag.DAGModel(y, scales),
        "DAGModel with volatility": dag.DAGModel(y, scales, volatility=dag.FIEGARCH(lags=5)),
        "TreeModel": dag.TreeModel(y, (10, 8)),
        "SystemModel": dag.SystemModel(y, system),
        "ARIMA": dag.ARIMA(y, order=(1, 1, 0)),
        "ContinuousAR": dag.ContinuousAR(y, 1),
        "SmoothingSpline": dag.SmoothingSpline(y),
        "LocalLevel": dag.LocalLevel(y),
    }
    results = {f"results of {name}": m.smooth(m.start_params) for name, m in models.items()}
    level, online = results["results of LocalLevel"], dag.GIWLocalLevel(table, W=0.5).fit()
    return {
        **models,
        **results,
        "GIWLocalLevel": online.model,
        "GIWResults": online,
        "GIWPrediction": online.get_forecast(),
        "ControlChart": online.control_chart(70, kind="errors", run_length=10),
        "KalmanResults": dag.giw.kalman_filter(table, np.eye(2), np.eye(2)),
        "Estimate": level.get_forecast(),
        "DisaggregationResults": dag.disaggregate(
            y.resample("W").sum().to_period()[:-1], y.to_period()[:77]
        ),
        "Profile": dag.Profile(2),
        "States": level.states,
        "SimulationSmoother": level.model.simulation_smoother(),
        "Graph": models["DAGModel"].graph,
        "Selection": dag.select([level.model]),
        "Backtest": dag.backtest(level.model, 70, params=level.params),
        "Scale": scales[0],
        "Clock": dag.Clock("09:30", "16:00"),
        "System": system,
        "FIEGARCH": dag.FIEGARCH(),
        "VectorAR": dag.VectorAR(2),
        "Parameter": dag.Parameter("a", 1.0),
        "NoiseBlock": dag.NoiseBlock(np.eye(1), np.eye(1)),
    }


def exported():
    return {
        **{name: getattr(dag, name) for name in dag.__all__},
        **{f"giw.{name}": getattr(dag.giw, name) for name in dag.giw.__all__},
    }


def arguments(function):
    """As in a definition, such as ["steps=1", "*", "rng=None"], without the private ones."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    words = []
    for p in parameters:
        if p.name in ("self", "cls") or p.name.startswith("_"):
            continue
        if p.kind is p.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        default = re.sub(" at 0x[0-9a-f]+", "", f"={p.default!r}") * (p.default is not p.empty)
        words.append(stars + p.name + default)
    return words


def described(owner, name):
    """The arguments of a method or, under "()", of a call. None for any other attribute."""
    if name == "()":
        return arguments(owner.__init__ if inspect.isclass(owner) else owner)
    member = inspect.getattr_static(owner, name, None)
    method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
    return arguments(getattr(owner, name)) if method else None


def own_names(owner):
    """What the package defines. What statsmodels adds to it depends on statsmodels' version."""
    if inspect.isfunction(owner):
        return ["()"]
    kind, names = (owner, {"()"}) if inspect.isclass(owner) else (type(owner), {*vars(owner)})
    for cls in kind.__mro__:
        if cls.__module__.startswith(dag.__name__):
            names |= {*vars(cls)}
    if dataclasses.is_dataclass(owner) and owner is kind:
        names = {name for name in names if hasattr(owner, name)} | {"()"}
    return sorted(name for name in names if not name.startswith("_"))


def listing(owners):
    return {
        title: {name: described(owner, name) for name in own_names(owner)}
        for title, owner in owners.items()
    }


if __name__ == "__main__":
    objects = specimens()
    # An object shows all that its class does, so the class adds only its constructor.
    classes = {name: {"()": described(c, "()")} for name, c in exported().items()}
    alone = listing({name: c for name, c in exported().items() if name not in objects})
    api = runpy.run_path(str(RECORD.parents[1] / "docs/_ext/public_api.py"))
    hidden = INTERNAL | {*api["INTERNAL"]}
    record = {
        group: {
            title: {n: x for n, x in own.items() if n not in hidden} for title, own in found.items()
        }
        for group, found in {"exported": classes | alone, "objects": listing(objects)}.items()
    }
    text = json.dumps(record, indent=1, ensure_ascii=False)
    flat = re.sub(r"\[\n(.*?)\n *\]", lambda m: f"[{' '.join(m[1].split())}]", text, flags=re.S)
    RECORD.write_text(flat + "\n", encoding="utf-8")
