"""Results of the graph model: nodes, averages and each scale's part in the rows."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._errors import EstimabilityWarning, warn
from ..._typing import Floats
from ...kalman import Moments, Program
from ..base._data import RowData
from ..base._estimate import Estimate
from ..base._rounding import GuardedResults
from ._targets import Requests

if TYPE_CHECKING:
    from ._model import DAGModel


class DAGResults(GuardedResults):
    """The usual statsmodels results, and the estimates of each scale."""

    model: "DAGModel"

    @cached_property
    def _tails(self) -> dict[str, tuple["DAGModel", RowData]]:
        """After `extend`, for each scale: a model and further rows that lead up to these rows.

        They reach back to the start of the interval in progress, whose average needs them.
        """
        return {}

    @cached_property
    def _undetermined_states(self) -> list[str]:
        model, structure = self.model, self.model._structure
        if model._k_observed and structure.only_root_is_diffuse:
            # Any observation determines it, so the filter need not run to tell.
            return []
        return super()._undetermined_states

    def _smoothing_program(self, model: "DAGModel") -> Program:
        """The program to smooth with, for a model on these rows and perhaps some more."""
        return model._program(self._params)[0]

    def _requests(self, model: "DAGModel") -> Requests:
        return Requests(model._structure, self._smoothing_program(model), self._check_run)

    def _add_nodes(self, requests: Requests, model: "DAGModel", name: str) -> None:
        effects: dict[str, Floats] = {}
        at = model.k_exog
        for scale, (values, names) in model._node_regressors.items():
            effects[scale] = values @ self._params[at : at + len(names)]
            at += len(names)
        links = model._structure.links(self._params[model._k_regression :])
        requests.add_nodes(("nodes", name), name, links, effects)

    def _average_span(self, name: str, steps: int = 0) -> tuple[int, int, int, int]:
        model = self.model
        return model._grid.average_span(name, model._first_row, model._first_row + self.nobs, steps)

    def _add_average(self, requests: Requests, model: "DAGModel", name: str, steps: int) -> None:
        first, stop, first_row, _ = self._average_span(name, steps)
        own = model._grid.average_weights(name, first, stop)
        # An interval that began before any row we hold has no average.
        if cut := np.count_nonzero(own.indices[own.indptr[:-1]] < model._first_row - first_row):
            own = own[cut:]
        columns = own.indices + (first_row - model._first_row)
        weights = sparse.csr_matrix((own.data, columns, own.indptr), (own.shape[0], model.nobs))
        requests.add_means(("average", name), weights, model._regression(self._params))

    def _reaching(
        self, stop_row: int, inputs: Mapping[str, Any] | None, name: str = ""
    ) -> "DAGModel":
        """The model with missing rows up to `stop_row`, and the tail of `name` before it.

        Without `inputs`, those of the missing rows are NaN.
        """
        model = start = self.model
        data, count = model._data, stop_row - model._first_row - self.nobs
        if name in self._tails:
            start, between = self._tails[name]
            data = start._data.then(between).then(data)
        if count > 0:
            if inputs is None:
                widths = {key: values.shape[1] for key, values in data.inputs.items()}
                inputs = {
                    key: np.full((count, width), model._input_defaults.get(key, np.nan))
                    for key, width in widths.items()
                }
            data = data.then(model._blank_rows(count, inputs))
        return model if data is model._data else start._on_rows(data, _labelled=False)

    def _asking(self, wanted: list[tuple[str, str]]) -> tuple[Requests, Floats]:
        """The requests for these nodes and averages, and the data of the rows that they need."""
        averaged = [name for kind, name in wanted if kind == "average"]
        stop_row = max((self._average_span(name)[3] for name in averaged), default=0)
        model = self._reaching(stop_row, None, averaged[0] if averaged else "")
        requests = self._requests(model)
        for kind, name in wanted:
            if kind == "average":
                self._add_average(requests, model, name, 0)
            else:
                self._add_nodes(requests, model, name)
        return requests, model._adjusted(self._params)

    def _smoothed(self, kind: str, name: str) -> Moments:
        """One pass serves every scale, except after `extend`, where each has its own past."""
        model, names = self.model, self.model.graph.names
        cache = self._cache.setdefault("smoothed", {})
        wanted = [(k, n) for k in ("nodes", "average") for n in names]
        if model._first_row:
            wanted = [(kind, name)]
        elif not (
            model._data.inputs
            or model.trend == "ct"
            or model._k_regression
            or model._structure.further
        ):
            # The finest nodes are then the signal itself.
            wanted.remove(("nodes", names[-1]))
            kind = "average" if name == names[-1] else kind
        if (kind, name) not in cache:
            requests, data = self._asking(wanted)
            cache.update(requests.answers(data))
        return cache[kind, name]

    def _labelled(self, moments: Moments, index: pd.Index, name: str, what: str) -> Estimate:
        mean, variance = (part[: len(index)] for part in moments)
        return self._estimate(mean, variance, index, name)._warned(what)

    def _node_labels(self, name: str, first: int, stop: int) -> pd.Index:
        model, (low, high) = self.model, self.model.graph._nodes(name)
        if not low <= first <= stop <= high:
            return model._grid.node_labels(name, first, stop)
        held = model._index if name == model.graph.names[-1] else model.graph.labels(name)
        return held[first - low : stop - low]

    def get_scale(self, name: str) -> Estimate:
        """The smoothed nodes of a scale, or the value of "root" or the slope of "trend".

        A node is not the average over its interval: where a finer scale is integrated, that
        scale carries most of the level. For averages, see `get_average`.
        """
        model = self.model
        if name in model._structure.statics:
            requests = self._requests(model)
            requests.add_root(name, name)
            return self._labelled(
                requests.answers(self._run.data)[name], pd.Index([name]), name, "values"
            )
        labels = self._node_labels(name, *model.graph._nodes(name))
        return self._labelled(self._smoothed("nodes", name), labels, name, f"nodes of {name!r}")

    def get_average(self, name: str, steps: int = 0, **inputs: Any) -> Estimate:
        """The smoothed mean of the signal over each unpadded interval of a scale.

        The signal is a row without its observation noise. Every row counts, missing or yet to
        come, by the length that it shares with the interval, and the standard errors are exact.

        Parameters
        ----------
        name : str
        steps : int
            Intervals to forecast after the one in progress.
        **inputs
            `exog` or `loadings`, if the model has them, for the rows beyond the sample. They
            may start with the sample, and rows past those needed are ignored.
        """
        if not isinstance(steps, int | np.integer) or steps < 0:
            raise ValueError(f"steps is {steps!r}. Give a whole number of intervals, 0 or more.")
        _, stop, _, stop_row = self._average_span(name, steps)
        count = stop_row - self.model._first_row - self.nobs
        if steps or inputs:
            inputs = {key: self.model._enough_of(key, x, count) for key, x in inputs.items()}
            model = self._reaching(stop_row, inputs, name)
            model._check_regressors(slice(model.nobs - count, None))
            requests = self._requests(model)
            self._add_average(requests, model, name, steps)
            moments = requests.answers(model._adjusted(self._params))["average", name]
        else:
            moments = self._smoothed("average", name)
        labels = self._node_labels(name, stop - len(moments.mean), stop)
        if (lacking := np.isnan(moments.variance)).any():
            warn(
                f"{lacking.sum()} of the averages, the first at {labels[lacking.argmax()]}, are "
                "NaN because exog or loadings are not known for some of their rows."
                + f" Pass them to get_average for the {count} rows after the sample."
                * (count > 0),
                EstimabilityWarning,
            )
        return self._labelled(moments, labels, name, f"averages of {name!r}")

    @cached_property
    def _part_names(self) -> list[str]:
        model = self.model
        names = [*model._structure.statics, *model.graph.names, *model._structure.further]
        return names + ["exog"] * bool(model._k_regression) + ["obs"] * bool(model._obs)

    def _part(self, name: str) -> Moments:
        if name == "exog":
            return Moments(np.asarray(self.model._regression(self._params)), np.zeros(self.nobs))
        if name in self.model._structure.columns:
            requests = self._requests(self.model)
            requests.add_part(name, name)
            return requests.answers(self._run.data)[name]
        mean, variance = self._row_moments("smoothed", True)
        missing = np.isnan(self.model.endog[:, 0])
        unseen = self._smoothing_program(self.model).obs_var_at(np.arange(self.nobs))
        return Moments(
            np.where(missing, 0, self.model.endog[:, 0] - mean[:, 0]),
            np.where(missing, unseen, variance[:, 0, 0]),
        )

    def get_contribution(self, name: str) -> Estimate:
        """One column of `contributions`, with standard errors."""
        if name not in self._part_names:
            raise KeyError(f"The rows have no part {name!r}. Choose from {self._part_names}.")
        return self._labelled(
            self._part(name), self.model._index, name, f"contributions of {name!r}"
        )

    @cached_property
    def contributions(self) -> pd.DataFrame:
        """The smoothed part of each row that is due to the root, each scale's noise and the rest.

        The columns add up to the observation. All but "obs", the smoothed observation noise, add
        up to the smoothed signal.
        """
        parts = {name: self.get_contribution(name).predicted_mean for name in self._part_names}
        return pd.DataFrame(parts, self.model._index)

    def implied_correlation(self, start: Any = None, end: Any = None) -> pd.DataFrame:
        """The model's correlation matrix of rows `start` to `end`, before any data.

        Diffuse elements are held fixed, since they have no variance to speak of. By default the
        rows are the first thousand.
        """
        from ._correlation import row_covariance

        model = self.model
        first = 0 if start is None else model._locate(start)
        stop = min(first + 1000, self.nobs) if end is None else model._locate(end, "last") + 1
        if not first < stop <= self.nobs:
            raise ValueError(
                f"Rows {first} to {stop - 1} are not in the sample. Give some that are."
            )
        cov, labels = row_covariance(self._program, first, stop), model._index[first:stop]
        spread = np.sqrt(np.diag(cov))
        return pd.DataFrame(cov / np.outer(spread, spread), labels, labels)

    def plot_correlation(self, start: Any = None, end: Any = None, *, ax: Any = None) -> Any:
        """Draw `implied_correlation`, and return the figure."""
        from ...plots import plot_correlation

        return plot_correlation(self.implied_correlation(start, end), ax)

    def plot_scales(
        self,
        kind: str = "average",
        alpha: float = 0.05,
        fig: Any = None,
        figsize: tuple[float, float] | None = None,
    ) -> Any:
        """Draw a panel for each scale, with intervals, and return the figure.

        Parameters
        ----------
        kind : {"average", "node", "contribution"}
            What `get_average`, `get_scale` or `get_contribution` gives.
        alpha : float
            The intervals cover with probability 1 - alpha.
        fig : Figure, optional
        figsize : (float, float), optional
        """
        from ...plots import Panel, plot_scales

        getters = {
            "average": self.get_average,
            "node": self.get_scale,
            "contribution": self.get_contribution,
        }
        if kind not in getters:
            raise ValueError(f"kind={kind!r} is unknown. Choose from {list(getters)}.")
        model, panels = self.model, []
        for name in model.graph.names:
            frame = getters[kind](name).summary_frame(alpha=alpha)
            rows = None
            if kind != "contribution" and name != model.graph.names[-1]:
                first = (
                    model.graph._first[name]
                    if kind == "node"
                    else self._average_span(name)[1] - len(frame)
                )
                rows = model._grid.node_rows(name, first, first + len(frame)) - model._first_row
            panels.append(Panel(f"{name}: {kind}s", frame, rows))
        data = model.endog[:, 0] if kind == "average" else None
        return plot_scales(panels, model._index, data, model._endog_names[0], alpha, fig, figsize)

    def extend(
        self,
        endog: Any,
        exog: Any = None,
        fit_kwargs: Mapping[str, Any] | None = None,
        **inputs: Any,
    ) -> "DAGResults":
        """Results for these later rows alone, at a cost that does not grow with the sample.

        Forecasts, and averages from the interval in progress on, equal those after `append`.
        """
        results = super().extend(endog, exog, fit_kwargs, **inputs)
        model = self.model
        for name in model.graph.names[:-1]:
            first_row = results._average_span(name)[2]
            if first_row < model._first_row and name in self._tails:
                start, between = self._tails[name]
                results._tails[name] = start, between.then(model._data)
            elif first_row < results.model._first_row:
                results._tails[name] = model, model._data[:0]
        return results

    def append(
        self, endog: Any, exog: Any = None, refit: bool = False, *args: Any, **kwargs: Any
    ) -> "DAGResults":
        """Results for the sample and these later rows together. Rows between them are missing."""
        results = super().append(endog, exog, refit, *args, **kwargs)
        results._tails.update({} if refit else self._tails)
        return results
