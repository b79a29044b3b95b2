"""Results of the graph model: nodes, averages and each scale's part in the rows."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._typing import Floats
from ...kalman import Moments, When
from ..base import Estimate, Results, Sample, intervals_of, lengthened, model_on, weights_on
from ..components import Shift
from . import (
    _adaptive,
    _anomalies,
    _decomposition,
    _effects,
    _opening,
    _parts_plot,
    _reporting,
    _shapes,
    _terms,
)
from ._events import Pace
from ._targets import Requests

if TYPE_CHECKING:
    from ._model import DAGModel

_LONG = 500_000  # rows


class DAGResults(Results):
    """What `DAGModel.fit` and `auto` return: the usual results, and the estimates of each scale.

    Examples
    --------
    >>> scales = [dag.Scale("pair", 2), dag.Scale("row")]
    >>> res = dag.DAGModel(pd.Series([1.0, 3.0, 6.0, 10.0]), scales).smooth([1.0, 2.0])
    >>> res.get_average("pair", steps=1).predicted_mean.round(6).tolist()
    [2.0, 8.0, 5.0]
    """

    model: "DAGModel"

    @cached_property
    def _undetermined_states(self) -> list[str]:
        model, structure = self.model, self.model.state_space
        if model.sample.k_observed and structure.only_root_is_diffuse:
            # Any observation determines it, so the filter need not run to tell.
            return []
        return super()._undetermined_states

    @cached_property
    def recent_sample(self) -> Sample:
        return _adaptive.recent_sample(self)

    def row_moments(self, when: When, signal_only: bool) -> Moments:
        """Under a transform, the vast variance of an outlier or a shift would spoil its mean.

        So with components under priors, such a row has the one-step variance of the row before.
        """
        moments, model = super().row_moments(when, signal_only), self.model
        if when != "predicted" or model.is_gaussian or not (model.priors and model.components):
            return moments
        recipe, sample = model.state_space.recipe, model.sample
        shifts = [
            shift.row - sample.first_row for shift, _ in recipe.of_kind(Shift) if shift.weight
        ]
        if not ((shifts or model.outliers) and sample.k_observed):
            return moments
        odd = np.isin(np.arange(self.nobs), shifts) | (recipe.outliers.weights(sample) > 0)
        if not sample.carried:
            # Nothing is known of the level before the first ordinary observation.
            odd[: np.argmax(~odd & ~np.isnan(model.centred)) + 1] = True
        own = moments.variance[:, 0, 0]
        others = pd.Series(own).mask(odd | np.isinf(own)).ffill().bfill().to_numpy()
        odd &= ~np.isnan(model.endog[:, 0] + others) & np.isfinite(own)
        return Moments(moments.mean, np.where(odd, others, own)[:, None, None])

    def _requests(self, model: "DAGModel") -> Requests:
        return Requests(model.state_space, self.smoothing_program(model), self.check_run)

    def _add_nodes(self, requests: Requests, model: "DAGModel", name: str) -> None:
        effects: dict[str, Floats] = {}
        at = model.k_exog
        for scale, (values, names) in model._node_regressors.items():
            effects[scale] = values @ self.param_values[at : at + len(names)]
            at += len(names)
        links = model.state_space.links(self.param_values[model.k_regression :])
        requests.add_nodes(("nodes", name), name, links, effects)

    def _asking(self, wanted: list[tuple[str, str]]) -> tuple[Requests, Floats]:
        """The requests for these nodes and averages, and the data of the rows that they need."""
        averaged = {name: intervals_of(self, name, 0) for kind, name in wanted if kind == "average"}
        stop_row = max((intervals.stop_row for intervals in averaged.values()), default=0)
        model = model_on(self, lengthened(self, self.model.sample.first_row, stop_row, None))
        requests = self._requests(model)
        for kind, name in wanted:
            if kind == "average":
                weights = weights_on(model.sample, averaged[name], total=False)[0]
                requests.add_means((kind, name), weights, model.regression(self.param_values))
            else:
                self._add_nodes(requests, model, name)
        return requests, model.adjusted(self.param_values)

    def _own_averages(self, name: str) -> Moments | None:
        return None if self.model.sample.first_row else self._smoothed("average", name)

    @property
    def _finest_is_signal(self) -> bool:
        """Whether the finest nodes are the rows' signal, and so the averages over themselves."""
        model, every = self.model, self.model.scales[-1].every
        # Bounds that overlap make each average a mean of several nodes.
        overlap = isinstance(every, np.ndarray) and (every[1:, 0] < every[:-1, 1]).any()
        added = model.sample.data.inputs or model.k_regression or model.state_space.further
        return not (overlap or added or model.trend == "ct")

    def _smoothed(self, kind: str, name: str) -> Moments:
        """One pass serves every scale, except after `extend`, where each has its own past.

        The averages of a very long series go alone, in half the memory.
        """
        model, names = self.model, self.model.graph.names
        cache = self._cache.setdefault("smoothed", {})
        wanted = [(k, n) for k in ("nodes", "average") for n in names]
        if model.sample.first_row or (kind == "average" and model.nobs > _LONG):
            wanted = [(kind, name)]
        elif self._finest_is_signal:
            wanted.remove(("nodes", names[-1]))
            kind = "average" if name == names[-1] else kind
        if (kind, name) not in cache:
            requests, data = self._asking(wanted)
            cache.update(requests.answers(data))
        return cache[kind, name]

    def _reported(self, moments: Moments, index: pd.Index, name: str, what: str) -> Estimate:
        mean, variance = (part[: len(index)] for part in moments)
        name += " (transformed)" * bool(self.model.transform)
        return self.as_estimate(mean, variance, index, name).warned(what)

    def _node_labels(self, name: str, first: int, stop: int) -> pd.Index:
        model, (low, high) = self.model, self.model.graph.nodes(name)
        if not low <= first <= stop <= high:
            return model.sample.grid.node_labels(name, first, stop)
        held = model.sample.index if name == model.graph.names[-1] else model.graph.labels(name)
        return held[first - low : stop - low]

    def get_scale(self, name: str) -> Estimate:
        """The smoothed nodes of a scale, or the value of "root" or the slope of "trend".

        A node is not the average over its interval: where a finer scale is integrated, that
        scale carries most of the level. For averages, see `get_average`. Under `boxcox`, nodes are
        on the transformed scale.

        Parameters
        ----------
        name : str
            A scale, "root" or "trend".

        Returns
        -------
        Estimate

        Examples
        --------
        >>> scales = [dag.Scale("pair", 2), dag.Scale("row")]
        >>> res = dag.DAGModel(pd.Series([1.0, 3.0, 6.0, 10.0]), scales).smooth([1.0, 2.0])
        >>> res.get_scale("pair").predicted_mean.round(6).tolist()
        [3.5, 6.5]
        """
        model = self.model
        if name in model.state_space.statics:
            requests = self._requests(model)
            requests.add_root(name, name)
            return self._reported(
                requests.answers(self.run.data)[name], pd.Index([name]), name, "values"
            )
        labels = self._node_labels(name, *model.graph.nodes(name))
        return self._reported(self._smoothed("nodes", name), labels, name, f"nodes of {name!r}")

    @cached_property
    def _part_names(self) -> list[str]:
        model = self.model
        noisy = [scale.name for scale in model.scales if scale.noise is not False]
        names = [*model.state_space.statics, *noisy, *model.state_space.further]
        return names + ["exog"] * bool(model.k_regression) + ["obs"] * bool(model._obs)

    def _part(self, name: str) -> Moments:
        if name == "exog":
            return Moments(
                np.asarray(self.model.regression(self.param_values)), np.zeros(self.nobs)
            )
        if name in self.model.state_space.columns:
            requests = self._requests(self.model)
            requests.add_part(name, name)
            return requests.answers(self.run.data)[name]
        mean, variance = self.row_moments("smoothed", True)
        missing = np.isnan(self.model.centred)
        unseen = self.smoothing_program(self.model).obs_var_at(np.arange(self.nobs))
        return Moments(
            np.where(missing, 0, self.model.relative[:, 0] - mean[:, 0]),
            np.where(missing, unseen, variance[:, 0, 0]),
        )

    def get_contribution(self, name: str) -> Estimate:
        """One column of `contributions`, with standard errors.

        Parameters
        ----------
        name : str
            The column.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> scales = [dag.Scale("pair", 2), dag.Scale("row")]
        >>> res = dag.DAGModel(pd.Series([1.0, 3.0, 6.0, 10.0]), scales).smooth([1.0, 2.0])
        >>> res.get_contribution("pair").predicted_mean.round(6).tolist()
        [-1.5, -1.5, 1.5, 1.5]
        """
        if name not in self._part_names:
            raise KeyError(f"The model has no part {name!r}. Choose from {self._part_names}.")
        return self._reported(
            self._part(name), self.model.sample.index, name, f"contributions of {name!r}"
        )

    @cached_property
    def contributions(self) -> pd.DataFrame:
        """The smoothed part of each value that is due to the root, each scale's noise and the rest.

        The columns add up to the observation. All but "obs", the smoothed observation noise, add
        up to the smoothed signal.
        """
        parts = {name: self.get_contribution(name).predicted_mean for name in self._part_names}
        return pd.DataFrame(parts, self.model.sample.index)

    def get_profile(self, name: str, at: Any = None) -> Estimate:
        """The smoothed seasonal profile of one node of a scale, around the level that it stands on.

        Periods of the node that lie beyond the sample show the profile as it stood at the end.
        Under `boxcox` the profile is on the transformed scale.

        Parameters
        ----------
        name : str
            A scale with a profile.
        at : label or int, optional
            A time within the node, or the position of one of its observations. By default, the last
            observation.

        Returns
        -------
        Estimate
            With a value for each period of the node.

        Examples
        --------
        >>> from statsmodels.datasets import elnino
        >>> months = elnino.load_pandas().data.iloc[:, 1:].to_numpy().ravel()
        >>> res = dag.auto(pd.Series(months, pd.period_range("1950-01", "2010-12", freq="M")))
        >>> res.get_profile("year").predicted_mean.idxmax().month
        3
        """
        labels, shape = _shapes.turn(self, name, at)
        return self._reported(shape, labels, f"{name}.profile", f"profile of {name!r}")

    def plot_profile(
        self, name: str, at: Any = None, alpha: float = 0.05, *, ax: Any = None
    ) -> Any:
        """Draw `get_profile` with its interval, over the shapes of some earlier nodes.

        Parameters
        ----------
        name : str
        at : label or int, optional
        alpha : float
            The interval covers with probability 1 - alpha.
        ax : Axes, optional

        Returns
        -------
        Figure
        """
        return _shapes.plot(self, _shapes.cycle_named(self.model, name), at, alpha, ax)

    decompose = _decomposition.decompose
    get_component = _decomposition.get_component
    get_adjusted = _decomposition.get_adjusted
    get_effect = _effects.get_effect
    anomalies = _anomalies.anomalies
    plot_components = _parts_plot.plot_components

    # What those functions ask of the results.
    _response = _terms.response
    _named_events = staticmethod(_terms.named_events)
    _terms = _terms.terms
    _turn = _shapes.turn
    _coefficients = property(lambda self: self.param_values[: self.model.k_regression])
    _pace = property(lambda self: Pace.of(self.model))

    conf_int = _reporting.conf_int
    _ranges = property(_reporting.ranges)

    def _summary_opening(self) -> list[tuple[str, list[str]]]:
        return _opening.opening(self) if self.adaptation else []

    def _notes(self) -> list[str]:
        notes, model = super()._notes(), self.model
        if model.priors:
            notes.append(_reporting.POSTERIOR)
        notes += _reporting.memory_notes(model)
        if model.outliers:
            labels = [key[0] if isinstance(key, tuple) else key for key in model.outliers]
            shown = ", ".join(map(str, labels[-6:])) + f" and {len(labels) - 6} earlier" * (
                len(labels) > 6
            )
            notes.append(f"These count for less, as outliers: {shown}. See model.outliers.")
        return notes

    def implied_correlation(self, start: Any = None, end: Any = None) -> pd.DataFrame:
        """The model's correlation matrix of observations `start` to `end`, before any data.

        Diffuse elements are held fixed, since they have no variance to speak of. By default the
        observations are the first thousand.

        Parameters
        ----------
        start, end : int or label, optional
            The first and the last observation.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> scales = [dag.Scale("pair", 2), dag.Scale("row")]
        >>> res = dag.DAGModel(pd.Series([1.0, 3.0, 6.0, 10.0]), scales).smooth([1.0, 2.0])
        >>> res.implied_correlation().iloc[0].round(2).tolist()
        [1.0, 0.33, 0.0, 0.0]
        """
        from ._correlation import row_covariance

        model = self.model
        first = 0 if start is None else model.sample.locate(start)
        stop = min(first + 1000, self.nobs) if end is None else model.sample.locate(end, "last") + 1
        if not first < stop <= self.nobs:
            raise ValueError(
                f"Observations {first} to {stop - 1} are not in the sample. Give some that are."
            )
        cov, labels = row_covariance(self.program, first, stop), model.sample.index[first:stop]
        spread = np.sqrt(np.diag(cov))
        return pd.DataFrame(cov / np.outer(spread, spread), labels, labels)

    def plot_correlation(self, start: Any = None, end: Any = None, *, ax: Any = None) -> Any:
        """Draw `implied_correlation`.

        Parameters
        ----------
        start, end : int or label, optional
            The first and the last observation.
        ax : Axes, optional

        Returns
        -------
        Figure

        Examples
        --------
        >>> scales = [dag.Scale("pair", 2), dag.Scale("row")]
        >>> res = dag.DAGModel(pd.Series([1.0, 3.0, 6.0, 10.0]), scales).smooth([1.0, 2.0])
        >>> figure = res.plot_correlation()
        """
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
            What `get_average`, `get_scale` or `get_contribution` gives. Profiles and components
            have contributions too. For the parts in the data's units, see `plot_components`.
        alpha : float
            The intervals cover with probability 1 - alpha.
        fig : Figure, optional
        figsize : (float, float), optional

        Returns
        -------
        Figure

        Examples
        --------
        >>> scales = [dag.Scale("pair", 2), dag.Scale("row")]
        >>> res = dag.DAGModel(pd.Series([1.0, 3.0, 6.0, 10.0]), scales).smooth([1.0, 2.0])
        >>> figure = res.plot_scales("contribution")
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
        names = list(model.graph.names)
        if kind == "contribution":
            names = [name for name in self._part_names if name not in ("root", "exog", "obs")]
        for name in names:
            frame = getters[kind](name).summary_frame(alpha=alpha)
            rows = None
            if kind != "contribution" and name != model.graph.names[-1]:
                first = (
                    model.graph.first[name]
                    if kind == "node"
                    else intervals_of(self, name, 0).stop - len(frame)
                )
                rows = (
                    model.sample.grid.node_rows(name, first, first + len(frame))
                    - model.sample.first_row
                )
            transformed = ", transformed" * (bool(model.transform) and kind != "average")
            panels.append(Panel(f"{name}: {kind}s{transformed}", frame, rows))
        data = model.endog[:, 0] if kind == "average" else None
        return plot_scales(
            panels, model.sample.index, data, model.sample.endog_names[0], alpha, fig, figsize
        )
