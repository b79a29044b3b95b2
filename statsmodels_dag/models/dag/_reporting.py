"""How a graph model's parameters are reported: their intervals under priors, and their units."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit, logit

from ..base import Results
from ..components import Seasonality

if TYPE_CHECKING:
    from ._model import DAGModel
    from ._results import DAGResults

POSTERIOR = (
    "The estimates are not maximum likelihood, but the posterior mode under weak priors. Intervals "
    "of variances, memories, shares and correlations are symmetric in their logarithms or logits. "
    "The likelihood and all other results are exact at these estimates."
)
_PERIODS = {"D": "days", "W": "weeks", "M": "months", "Q": "quarters", "Y": "years"}


def ranges(results: "DAGResults") -> list[list[float]] | None:
    """Under priors, the two ends of each parameter."""
    if results.kept_facts:
        return results.kept_facts.ranges
    if not results.model.priors:
        return None
    table = results.model.likelihood.table()
    kinds = [str(p.kind) for p in table.parameters]
    for run in (run for run in table.ar if run.stop == run.start + 1):
        kinds[run.start] = "correlation"
    ends = {"variance": [0.0, np.inf], "positive": [0.0, np.inf], "correlation": [-1.0, 1.0]}
    return [
        own if kind == "share" else ends.get(kind, [-np.inf, np.inf])
        for kind, own in zip(kinds, table.ends.T.tolist(), strict=True)
    ]


def conf_int(self: "DAGResults", alpha: float = 0.05, cols: Any = None) -> Any:
    """Confidence intervals of the parameters.

    They are normal. Under ``priors=True``, those of variances and other positive values are normal
    in their logarithms, and those of shares and correlations in their logits, so that they keep to
    their range.

    Parameters
    ----------
    alpha : float
        The intervals cover with probability 1 - alpha.
    cols : array_like of int, optional
        The positions of the parameters. By default, all.

    Returns
    -------
    DataFrame or ndarray
        The lower and upper ends, in two columns.

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=30).cumsum()
    >>> res = dag.DAGModel(y, [dag.Scale("row", order=(0, 1, 0))], priors=True).fit()
    >>> bool(res.conf_int(1e-9)[0, 0] > 0)
    True
    """
    table = Results.conf_int(self, alpha, cols)
    if not (ends := self._ranges):
        return table
    at: Any = slice(None) if cols is None else cols
    (low, high), values = np.array(ends)[at].T[..., None], self.param_values[at][..., None]
    with np.errstate(all="ignore"):
        away, share = np.asarray(table) - values, (values - low) / (high - low)
        by_logit = low + (high - low) * expit(logit(share) + away / (high - values) / share)
        bent = np.where(high < np.inf, by_logit, values * np.exp(away / values))
    table[:] = np.where((low < values) & (values < high) & (low > -np.inf), bent, table)
    return table


def memory_notes(model: "DAGModel") -> list[str]:
    """A profile's memory counts its scale's intervals, and any other counts observations."""
    recipe, units = model.state_space.recipe, dict[str, list[str]]()
    every = {scale.name: scale.every for scale in model.scales}
    for component, at in recipe.placed:
        unit = "observations"
        if isinstance(component, Seasonality):
            own = every[component.name]
            unit = f"intervals of the scale {component.name!r}"
            unit = _PERIODS.get(own, unit) if isinstance(own, str) else unit
            if isinstance(own, int):
                unit = f"periods of {component.parts[0].rows:g} observations"
        for name in (p.name for p in recipe.parameters[at] if p.name.endswith(".memory")):
            units.setdefault(unit, []).append(name)
    said = [f"{unit} in {', '.join(names)}" for unit, names in units.items()]
    return [f"A memory is a time. Its unit is {'; '.join(said)}."] * bool(said)
