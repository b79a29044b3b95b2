"""The multiscale graph model of Högn and Czado."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats
from ...blocks import WHITE, add_source, checked_root, observation_noise
from ...intervals import Clock, Graph, Layout, Scale, rows_from_ticks
from ...kalman import Filter, Program
from ...noise import ARIMANoise, Noise, Parameter
from ..base._data import first_observed, index_of, numbers, typical_variance
from ..base._likelihood import Pullback
from ..base._model import EngineModel
from ..base._search import Search
from ._regressors import lacking_error, node_regressors
from ._results import DAGResults
from ._starts import scale_variance, starts
from ._structure import Boundary, Recipe, Structure
from ._weights import EstimatedWeights, descents


class DAGModel(EngineModel):
    """A time series on several time scales at once.

    A node is an interval on a scale. Its value is a weighted mean of its parents on the scale
    above, plus that scale's noise, which runs along the scale as an ARIMA process. Row k is::

        loadings[k] * finest node k + exog[k] @ beta + observation noise[k]

    Parameters
    ----------
    endog : Series or array_like
        A value for each node of the finest scale. NaN and holes in the index are missing rows.
    scales : sequence of Scale
        From coarse to fine.
    exog : array_like, optional
        Regressors, a row for each row. Leave out a constant: the root is one.
    clock : Clock, optional
        The trading hours. Without one, time is wall time.
    obs_order : (p, 0, q), optional
        ARMA observation noise; ``(0, 0, 0)`` is white. By default there is none.
    loadings : float or array_like, optional
        Known factors of the finest nodes. Forecasts need those of their rows, as ``loadings=``.
    trend : {"c", "ct", "n"}
        "c" hangs the coarsest nodes from a constant, the root. "ct" also adds a line through the
        rows, with a diffuse slope per row. "n" has neither.
    volatility : FIEGARCH, optional
        Lets the variance of the one-step errors change.
    obs_noise : Noise or bool, optional
        Any other observation noise, in place of `obs_order`. True is white noise.
    root : (mean, variance), optional
        A normal prior for the root. By default it is diffuse.

    Attributes
    ----------
    graph : Graph
        The nodes, their intervals and their weights.

    Examples
    --------
    >>> scales = [dag.Scale("week", "W"), dag.Scale("day", "D"), dag.Scale("row", order=(2, 0, 1))]
    >>> res = dag.DAGModel(demand, scales).fit()  # doctest: +SKIP
    >>> res.get_average("day", steps=1).summary_frame()  # doctest: +SKIP
    """

    _results_class = DAGResults
    _variances_share_a_unit = True

    def __new__(cls, *args: Any, volatility: Any = None, **kwargs: Any) -> "DAGModel":
        if volatility is not None and cls is DAGModel:
            if not hasattr(volatility, "_model_class"):
                raise TypeError(f"volatility is {volatility!r}. Give dag.FIEGARCH(), or None.")
            cls = volatility._model_class()
        return super().__new__(cls)

    def __init__(
        self,
        endog: Any,
        scales: Sequence[Scale],
        exog: Any = None,
        *,
        clock: Clock | None = None,
        obs_order: tuple[int, int, int] | None = None,
        loadings: Any = None,
        trend: str = "c",
        volatility: Any = None,
        obs_noise: Noise | bool | None = None,
        root: tuple[float, float] | None = None,
        _layout: Layout | None = None,
    ) -> None:
        self.trend, self.root = trend, checked_root(root, trend)
        self.obs_order, self.obs_noise, self.volatility = obs_order, obs_noise, volatility
        self._obs = observation_noise(obs_order, obs_noise)
        if loadings is not None and np.ndim(loadings) == 0:
            self._input_defaults = {"loadings": loadings}
        rows = len(numbers(endog, "endog"))
        if _layout is None:
            grid = Layout.for_series(index_of(endog), rows, scales, clock)
        else:
            grid = _layout, np.arange(rows)
        self._recipe: Any = None
        super().__init__(endog, exog, grid=grid, loadings=loadings)

    @classmethod
    def from_ticks(
        cls,
        trades: Any,
        scales: Sequence[Scale],
        exog: Any = None,
        *,
        clock: Clock | None = None,
        skip: tuple[Any, Any] | None = None,
        until: Any = None,
        **kwargs: Any,
    ) -> "DAGModel":
        """The model of a row's time-weighted average log price over its padded interval.

        Parameters
        ----------
        trades : DataFrame or Series
            A DatetimeIndex, with the columns `price` and perhaps `volume`; see `read_ticks`.
        scales : sequence of Scale
            From coarse to fine. The finest sets the rows.
        exog : array_like, optional
            A row for each row of the model.
        clock : Clock, optional
        skip : (duration, duration), optional
            Rows within so much of a day's open, or of its close, are missing.
        until : time, optional
            Stop at the last row whose padded interval has ended by then, as a live feed must.
        **kwargs
            The other arguments of `DAGModel`.
        """
        endog, layout = rows_from_ticks(trades, scales, clock, skip, until)
        return cls(endog, scales, exog, clock=clock, _layout=layout, **kwargs)

    @property
    def scales(self) -> tuple[Scale, ...]:
        return self._grid.scales

    @property
    def clock(self) -> Clock | None:
        return self._grid.clock

    def _specification(self) -> dict[str, Any]:
        names = ("scales", "clock", "obs_order", "trend", "volatility", "obs_noise", "root")
        return {**{name: getattr(self, name) for name in names}, **self._input_defaults}

    def clone(self, endog: Any, exog: Any = None, **kwargs: Any) -> "DAGModel":
        """The same specification on new data. `kwargs` replace arguments of the constructor."""
        index = index_of(endog)
        same_rows = index is not None and self._first_row == 0 and index.equals(self._index)
        if same_rows and not kwargs.keys() & {"scales", "clock"}:
            # The labels alone do not show trading days that lie between or after the rows.
            kwargs["_layout"] = self._grid
        return super().clone(endog, exog, **kwargs)

    def _with_scales(self, scales: Sequence[Scale], **changes: Any) -> "DAGModel":
        """The model of the same rows, from row 0, under other scales or other options."""
        inputs = {name: values for name, values in self._data.inputs.items() if name != "exog"}
        options = {**inputs, **self._specification(), "scales": scales, **changes}
        layout = self._grid.with_scales(scales)
        model = DAGModel(self.data.orig_endog, exog=self.data.orig_exog, _layout=layout, **options)
        model._formula = self._formula
        return model

    def _prepare(self) -> None:
        self.graph: Graph = self._grid.graph(self._first_row, self._first_row + self.nobs)
        fresh = self._recipe is None
        if fresh:
            self._recipe, self._theta_table = self._make_recipe()
        loadings = self._data.inputs.get("loadings")
        self._structure = Structure(self._recipe, self.graph, loadings, self._before)
        if fresh and (dropped := self._redundant()):
            self._recipe = replace(self._recipe, dropped=dropped)
            self._structure = Structure(self._recipe, self.graph, loadings, None)
        self.k_states = self._structure.assembly.plan.k_states
        self._design_varies = bool(self._recipe.shares)
        if self._node_regressors:
            self._check_regressors(~np.isnan(self.endog[:, 0]))

    def _make_recipe(self) -> tuple[Recipe, list[Parameter]]:
        """What the first rows settle for good: the parameters, their units and the data's level."""
        values, loadings = self.endog[:, 0], self._data.inputs.get("loadings")
        if loadings is not None:
            if loadings.shape[1] > 1 or not np.nan_to_num(loadings).any():
                raise ValueError(
                    "loadings must be one column, and not all zero. Give c[k] per row."
                )
            typical = np.abs(loadings[:, 0]) > 0.1 * np.nanmean(np.abs(loadings))
            values = values / np.where(typical, loadings[:, 0], np.nan)
        parameters: list[Parameter] = []
        sources, shares = [], {}
        for scale in self.scales:
            noise = scale.noise or ARIMANoise(scale.order, scale.seasonal_order or (0, 0, 0, 0))
            nodes = self.graph._size[scale.name]
            variance = scale_variance(values, nodes)
            sources.append(add_source(parameters, scale.name, noise, variance, nodes))
            if isinstance(scale.weights, str) and scale.weights == "estimate":
                first = len(parameters)
                for i, start in enumerate(self._estimable_weights(scale).start(), 1):
                    parameters.append(
                        Parameter(f"{scale.name}.weight.{i}", start, "share", _count=nodes)
                    )
                shares[scale.name] = slice(first, len(parameters))
        obs = None
        if self._obs:
            variance = typical_variance(self.endog[:, 0]) / 4
            obs = add_source(parameters, "obs", self._obs, variance, self.nobs)
        white = self._obs == WHITE
        level = first_observed(values) if self.trend != "n" and self.root is None else 0.0
        recipe = Recipe(
            tuple(sources),
            None if white else obs,
            len(parameters) - 1 if white else None,
            shares,
            len(parameters),
            self.trend,
            self.root,
            level,
            self.nobs,
        )
        return recipe, parameters

    def _estimable_weights(self, scale: Scale) -> EstimatedWeights:
        weights = EstimatedWeights(self.graph, scale.name, {})
        above = self.scales[: self.graph.names.index(scale.name) + 1]
        if not len(weights.children):
            raise ValueError(
                f"Scale {scale.name!r} has weights='estimate', but no child has two parents. Give "
                "it a pad, so that its intervals overlap."
            )
        if any(s.exog is not None for s in above):
            raise ValueError(
                f"Scale {scale.name!r} has weights='estimate', and regressors on it or above it "
                "would change with those weights. Put the regressors on the rows, or fix the "
                "weights."
            )
        return weights

    def _redundant(self) -> tuple[int, ...]:
        """The diffuse columns that repeat earlier ones even if every row is observed.

        A seasonal unit root repeats the root, for one. Enough rows are tried for every scale to
        show all its diffuse elements, so that a short sample is not mistaken for redundancy.
        """
        sources = [s for s in (*self._recipe.sources, self._recipe.obs) if s]
        count = sum(source.diffuse.shape[1] for source in sources)
        if not count:
            return ()
        rows = self.nobs
        for source in self._recipe.sources:
            if (
                lacking := max(2 * count + 4 - self.graph._size[source.name], 0)
                * source.diffuse.size
            ):
                per_node = self.nobs / max(self.graph._size[source.name] - 1, 1)
                rows = max(rows, int(per_node * (min(lacking, 2 * count + 4) + 1)) + self.nobs)
        rows = min(rows, self._grid.limit or rows, max(self.nobs, 2 * count + 200_000))
        loadings = self._data.inputs.get("loadings")
        if loadings is not None:
            loadings = np.resize(np.nan_to_num(loadings, nan=1), (rows, 1))
        structure = Structure(self._recipe, self._grid.graph(0, rows), loadings, None)
        program = structure.system(np.array([p.start for p in self._theta_table]))[0]
        return tuple(np.flatnonzero(~Filter(program, np.zeros(rows)).solution.known).tolist())

    def _boundary(self) -> Boundary:
        return self._structure.end

    def _regrid(self, index: pd.Index, extending: bool) -> Layout:
        layout, changed = self._grid.continued(index, self._first_row + self.nobs)
        if changed is not None and (extending or self._first_row):
            raise ValueError(
                f"{changed:%Y-%m-%d} was not foreseen as a holiday or as a trading day, and that "
                "changes the weights of past rows. Use append() on the whole sample, which "
                "rebuilds the graph, or give the Clock a calendar, as in calendar='XNYS'."
            )
        return layout

    def _parameters(self) -> list[Parameter]:
        return self._theta_table

    def _system(self, theta: Floats) -> tuple[Program, Pullback]:
        return self._structure.system(theta)

    def _starts(self, search: Search) -> list[Floats]:
        return starts(self, search)

    def _shock_counts(self) -> dict[str, float]:
        counts: dict[str, float] = {"obs.sigma2": self._k_observed}
        for name, track in self._structure.tracks.items():
            source = track.source
            per_move = 1 if isinstance(source.noise, ARIMANoise) else source.size
            for p in source.table.parameters:
                if p.kind == "variance":
                    counts[f"{name}.{p.name}"] = source.size + per_move * len(track.moves)
        return counts

    @property
    def state_names(self) -> list[str]:
        return list(self._structure.assembly.state_names)

    @property
    def _noise_states(self) -> slice:
        return self._structure.assembly.noise_states

    @cached_property
    def _centred(self) -> Floats:
        if not self._recipe.level:
            return self.endog[:, 0]
        root = self._structure.assembly.design[:, self._structure.columns["root"].start]
        return self.endog[:, 0] - self._recipe.level * root

    @cached_property
    def _node_regressors(self) -> dict[str, tuple[Floats, list[str]]]:
        return {s.name: node_regressors(s, self.graph) for s in self.scales if s.exog is not None}

    @cached_property
    def _regression_names(self) -> list[str]:
        return self._exog_names + [n for _, names in self._node_regressors.values() for n in names]

    @cached_property
    def _regressors(self) -> Floats:
        columns = [np.empty((self.nobs, 0)) if self.exog is None else self.exog]
        if self._node_regressors:
            names, loadings = self.graph.names, self._data.inputs.get("loadings", 1.0)
            chain = dict(
                zip(names, descents([self.graph.weights(n) for n in names[:-1]]), strict=False)
            )
            for name, (values, _) in self._node_regressors.items():
                columns.append(loadings * (chain[name] @ values if name in chain else values))
        return np.hstack(columns)

    def _check_regressors(self, rows: Any) -> None:
        """Make sure that the scales' regressors are given for all that these rows draw on."""
        at = self.k_exog
        for name, (values, names) in self._node_regressors.items():
            if (
                np.isnan(values).any()
                and np.isnan(self._regressors[rows, at : at + len(names)]).any()
            ):
                raise lacking_error(self.scales[self.graph.names.index(name)], self.graph, values)
            at += len(names)

    def _span(self, start: int, stop: int, inputs: Mapping[str, Any]) -> Any:
        span = super()._span(start, stop, inputs)
        span._check_regressors(slice(self.nobs - start, None))
        return span

    def _selection(self, theta: Floats) -> Floats:
        return self._structure.assembly.selection(theta)

    @property
    def _shock_names(self) -> list[str]:
        return self._structure.assembly.shock_names(self.start_params[self._k_regression :])

    def _title(self) -> list[str]:
        lines = [f"{source.name}: {source.noise!r}" for source in self._recipe.sources]
        if self._obs:
            lines.append("obs: " + ("white noise" if self._recipe.obs is None else repr(self._obs)))
        return lines
