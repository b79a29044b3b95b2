"""The multiscale graph model of Högn and Czado."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._typing import Floats
from ...blocks import SILENT, checked_root, observation_noise
from ...intervals import (
    Clock,
    Graph,
    Layout,
    Scale,
    Season,
    rows_from_ticks,
    seasons_of,
    takes_dates,
)
from ...kalman import Filter
from ...noise import ARIMANoise, Noise
from ..base import (
    Likelihood,
    Model,
    Past,
    RowData,
    Sample,
    Search,
    builder_of,
    checked_support,
    coded,
    first_observed,
    held,
    index_of,
    numbers,
    warn_of_support,
    without_cache,
)
from ..components import (
    Component,
    Constant,
    Effect,
    ObservationNoise,
    Outliers,
    ScaleNoise,
    Seasonality,
    Setting,
    checked_components,
    checked_outliers,
    checked_variances,
    linear_terms,
    seasonalities,
)
from ..transform import BoxCox, checked_power, untransformed
from ._posterior import Posterior, posterior_mode
from ._regressors import lacking_error, node_regressors, warn_of_unused
from ._results import DAGResults
from ._starts import starts
from ._structure import EstimatedWeights, Recipe, Structure, descents

_CURVATURE = "Standard errors from the curvature of the log posterior."


class _GraphLikelihood(Likelihood):
    model: "DAGModel"

    def shock_counts(self) -> dict[str, float]:
        counts: dict[str, float] = {"obs.sigma2": self.model.sample.k_observed}
        for name, track in self.model.state_space.tracks.items():
            source = track.source
            per_move = 1 if isinstance(source.noise, ARIMANoise) else source.size
            for p in source.table.parameters:
                if p.kind == "variance":
                    counts[f"{name}.{p.name}"] = source.size + per_move * len(track.moves)
        return counts


def _checked_priors(priors: Any, volatility: Any) -> bool:
    if not isinstance(priors, bool | np.bool_):
        raise TypeError(f"priors is {priors!r}. Give True or False.")
    if priors and volatility is not None:
        raise ValueError("There are no priors for a volatility. Leave out one of the two.")
    return bool(priors)


class DAGModel(Model):
    """A time series on several time scales at once.

    A node is an interval on a scale. Its value is a weighted mean of its parents on the scale
    above, plus that scale's noise, which runs along the scale as an ARIMA process. Observation k
    is::

        loadings[k] * finest node k + exog[k] @ beta + observation noise[k]

    Parameters
    ----------
    endog : Series or array_like
        A value for each node of the finest scale. NaN and gaps in the index are missing values.
    scales : sequence of Scale
        From coarse to fine.
    exog : array_like, optional
        Exogenous regressors, one row per observation. Leave out a constant: the root is one.
    clock : Clock, optional
        The trading hours. Without one, time is wall time.
    obs_order : (p, 0, q), optional
        ARMA observation noise; ``(0, 0, 0)`` is white. By default there is none.
    loadings : float or array_like, optional
        Known factors of the finest nodes. Forecasts need those of their observations, as
        ``loadings=``.
    trend : {"c", "ct", "n"}
        "c" hangs the coarsest nodes from a constant, the root. "ct" also adds a line through the
        observations, with a diffuse slope per time step. "n" has neither.
    volatility : FIEGARCH, optional
        Lets the variance of the one-step errors change.
    obs_noise : Noise or bool, optional
        Any other observation noise, in place of `obs_order`. True is white noise.
    root : (mean, variance), optional
        A normal prior for the root. By default it is diffuse.
    boxcox : float, optional
        Model ``(endog**boxcox - 1) / boxcox``: 0 is the logarithm, and 0.5 takes zeros too.
        Forecasts, fitted values, simulations, averages and totals are in the units of `endog`.
        Parameters, `root`, states, nodes and contributions are on the transformed scale.
    priors : bool
        Let `fit` find the posterior mode under weak priors, in place of the maximum likelihood.
        That is steadier where there are profiles, and far quicker.
    outliers : sequence or dict, optional
        The labels of outliers: a date for all its observations, or a pair for the first and the
        last. They get further observation noise, whose variance is the sum of the model's
        variances, times the label's weight in a dict.
    components : sequence, optional
        Further parts of the sum, such as `Trend` and `Shift`.
    support : {"nonnegative", "intermittent", "counts"}, optional
        The range of the data, to which forecasts, totals and simulations keep. "nonnegative"
        censors them at zero. The other two keep their means and variances, and give them the shape
        of amounts that are often zero, or of whole numbers. The estimates do not change. Under
        `boxcox`, "nonnegative" also lets a value that has no transform count as the least that has.
    daily_variance : sequence of float, optional
        Factors on the variance of the finest scale's noise and of white observation noise, for
        equal parts of the day or of the opening hours. They are interpolated between the middles
        of those parts. Estimates under `priors` do not depend on them, so give a mean of one.

    Attributes
    ----------
    graph : Graph
        The nodes, their intervals and their weights.

    See Also
    --------
    Scale : The intervals and the noise of one scale.
    auto : Chooses and fits such a model.
    TreeModel : For nested intervals, with mass balance.
    JointModel : For several series.

    References
    ----------
    Högn, R. and Czado, C. (2003). Theoretical foundations of autoregressive models for time series
    on acyclic directed graphs. SFB 386 Discussion Paper 326, University of Munich.

    Högn, R. and Czado, C. (2005). Multiresolution analysis of long time series with applications to
    finance. SFB 386 Discussion Paper 497, University of Munich.

    Examples
    --------
    >>> hours = pd.date_range("2024-01-01", periods=24 * 30, freq="h")
    >>> rng = np.random.default_rng(0)
    >>> load = pd.Series(50 + rng.normal(0, 2, 30).repeat(24) + rng.normal(size=720), hours)
    >>> res = dag.DAGModel(load, [dag.Scale("day", "D"), dag.Scale("hour")]).fit()
    >>> res.params.round(1).to_dict()
    {'day.sigma2': 2.6, 'hour.sigma2': 1.0}
    >>> res.get_average("day", steps=1).predicted_mean.tail(2).round().tolist()
    [50.0, 50.0]
    """

    results_class = DAGResults
    likelihood_class: type[Likelihood] = _GraphLikelihood
    state_space: Structure

    @takes_dates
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
        boxcox: float | None = None,
        priors: bool = False,
        outliers: Any = None,
        components: Sequence[Component] | None = None,
        support: str | None = None,
        daily_variance: Sequence[float] | None = None,
        _layout: Layout | None = None,
    ) -> None:
        self.boxcox, self.support = checked_power(boxcox), checked_support(support)
        if support and volatility is not None:
            raise ValueError("A changing volatility takes no support. Leave out one of the two.")
        self.trend, self.root = trend, checked_root(root, trend)
        self.obs_order, self.obs_noise, self.volatility = obs_order, obs_noise, volatility
        self._obs = observation_noise(obs_order, obs_noise)
        self.priors, self.outliers = _checked_priors(priors, volatility), checked_outliers(outliers)
        self.components = checked_components(components)
        self.daily_variance = checked_variances(daily_variance)
        if trend == "ct" and any(component.name == "trend" for component in self.components):
            raise ValueError(
                "trend='ct' and Trend both give the model a slope. Leave trend out; "
                "Trend(drift='diffuse') has the same line."
            )
        if self.priors:
            self.likelihood_class, self.estimator = Posterior, posterior_mode
            self._cov_descriptions = {**self._cov_descriptions, "approx": _CURVATURE}
        if volatility is not None:
            if isinstance(volatility, type):
                raise TypeError("volatility is a class. Give dag.FIEGARCH(), with the parentheses.")
            if not hasattr(volatility, "likelihood_class"):
                raise TypeError(f"volatility is {volatility!r}. Give dag.FIEGARCH(), or None.")
            self.likelihood_class = volatility.likelihood_class
            self.results_class, self.estimator = volatility.results_class, volatility.estimator
        sample = endog
        effects = [component for component in self.components if isinstance(component, Effect)]
        if not isinstance(sample, Sample):
            rows = len(numbers(endog, "endog"))
            if _layout is None:
                grid = Layout.for_series(index_of(endog), rows, scales, clock)
            else:
                grid = _layout, np.arange(rows)
            usual = {"loadings": loadings} if loadings is not None and not np.ndim(loadings) else {}
            if effects:
                events, index = [e.column for e in effects if e.events], index_of(endog)
                exog = held(coded(exog, events, index=index), index)
            sample = Sample.read(endog, exog, grid=grid, defaults=usual, loadings=loadings)
            warn_of_support(support, sample.data.endog[:, 0], sample.index if support else None)
        if sample.settled is None:
            self.components = tuple(component.completed(sample) for component in self.components)
            own = {c.column: bool(c.events) for c in self.components if isinstance(c, Effect)}
            sample = replace(sample, effects=own) if own != sample.effects else sample
        self.transform = untransformed(support)
        self._set_sample(sample)

    def _set_sample(self, sample: Sample) -> None:
        """The part of the constructor that depends on the rows."""
        if self.boxcox is not None:
            self.transform = self._transform(sample, self.boxcox)
        self.graph: Graph = sample.grid.graph(sample.first_row, sample.stop_row)
        self.waves = self.volatility and self.volatility.waves(sample)
        super().__init__(sample)
        if self._node_regressors:
            self.check_regressors(~np.isnan(self.endog[:, 0]))

    def on_sample(self, sample: Sample, **changes: Any) -> "DAGModel":
        """Without `changes`, the options stay as they were checked and settled."""
        if changes or sample.settled is None or builder_of(type(self)) is not DAGModel:
            return super().on_sample(sample, **changes)
        model = without_cache(self)
        model._set_sample(sample)
        return model

    def _transform(self, sample: Sample, power: float) -> BoxCox:
        transform = BoxCox(power)
        if sample.settled is not None:
            transform = BoxCox(power, sample.settled.anchor, sample.settled.floor)
        elif self.support == "nonnegative":
            transform = transform.floored(sample.data.endog)
        transform.check(sample)
        if sample.settled is not None:
            return transform
        free_level = (
            self.trend != "n" and self.root is None and "loadings" not in sample.data.inputs
        )
        return transform.anchored(sample.data.endog) if free_level else transform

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
        """The model of an observation's time-weighted average log price over its padded interval.

        Parameters
        ----------
        trades : DataFrame or Series
            A DatetimeIndex, with the columns `price` and perhaps `volume`; see `read_ticks`.
        scales : sequence of Scale
            From coarse to fine. The finest sets the observations.
        exog : array_like, optional
            Exogenous regressors, one row per observation.
        clock : Clock, optional
        skip : (duration, duration), optional
            Observations within so much of a day's open, or of its close, are missing.
        until : time, optional
            Stop at the last observation whose padded interval has ended by then, as a live feed
            must.
        **kwargs
            The other arguments of `DAGModel`.

        Returns
        -------
        DAGModel

        Examples
        --------
        >>> trades, clock = dag.simulate_trades(days=5), dag.Clock("09:30", "16:00")
        >>> scales = [dag.Scale("day", "D"), dag.Scale("fine", "30min", order=(0, 1, 1))]
        >>> dag.DAGModel.from_ticks(trades, scales, clock=clock).nobs
        65
        """
        endog, layout = rows_from_ticks(trades, scales, clock, skip, until)
        return cls(endog, scales, exog, clock=clock, _layout=layout, **kwargs)

    @property
    def scales(self) -> tuple[Scale, ...]:
        return self.sample.grid.scales

    @property
    def clock(self) -> Clock | None:
        return self.sample.grid.clock

    @cached_property
    def cycles(self) -> list[Season]:
        """Those of the scales that have a profile, the shortest first."""
        return seasons_of(self.sample.grid)

    def specification(self) -> dict[str, Any]:
        names = ["scales", "clock", "obs_order", "trend", "volatility", "obs_noise", "root"]
        # These came after the first format of files, and are named only where they are used.
        names += ["boxcox"] * (self.boxcox is not None)
        later = "priors", "outliers", "components", "support", "daily_variance"
        names += [name for name in later if getattr(self, name)]
        return {**{name: getattr(self, name) for name in names}, **self.sample.defaults}

    def clone(self, endog: Any, exog: Any = None, **kwargs: Any) -> "DAGModel":
        """The same specification on new data.

        Parameters
        ----------
        endog : Series or array_like
        exog : array_like, optional
        **kwargs
            Arguments of the constructor, in place of this model's.

        Returns
        -------
        DAGModel

        Examples
        --------
        >>> model = dag.DAGModel([1.0, 3.0, 6.0, 10.0], [dag.Scale("row", order=(0, 1, 0))])
        >>> model.clone([2.0, 2.0, 5.0], obs_order=(0, 0, 0)).param_names
        ['row.sigma2', 'obs.sigma2']
        """
        index = index_of(endog)
        same_rows = (
            index is not None and self.sample.first_row == 0 and index.equals(self.sample.index)
        )
        if same_rows and not kwargs.keys() & {"scales", "clock"}:
            # The labels alone do not show trading days that lie between or after the rows.
            kwargs["_layout"] = self.sample.grid
        return super().clone(endog, exog, **kwargs)

    def with_scales(self, scales: Sequence[Scale], **changes: Any) -> "DAGModel":
        """The model of the same rows, from row 0, under other scales or other options."""
        layout = self.sample.grid.with_scales(scales)
        sample = replace(self.sample, grid=layout, settled=None, first_row=0, past=None, history=())
        return DAGModel(sample, **{**self.specification(), "scales": scales, **changes})

    def build_state_space(self) -> Structure:
        return Structure(self.sample.settled, self.sample, self.graph, self.daily_variance)

    @cached_property
    def rows_a_year(self) -> float:
        return self.setting(Outliers()).rows_a_year

    def setting(self, outliers: Outliers) -> Setting:
        """The data as the components see them."""
        values = outliers.left_out(self.relative[:, 0], self.sample)
        loadings = self.sample.data.inputs.get("loadings")
        if loadings is not None:
            if loadings.shape[1] > 1 or not np.nan_to_num(loadings).any():
                raise ValueError(
                    "loadings must be one column, and not all zero. Give c[k] per observation."
                )
            typical = np.abs(loadings[:, 0]) > 0.1 * np.nanmean(np.abs(loadings))
            values = values / np.where(typical, loadings[:, 0], np.nan)
        return Setting(self.sample, self.graph, values, self.relative[:, 0])

    def settle(self) -> Recipe:
        """The components, their parameters and the data's level."""
        outliers = Outliers.of(self.outliers, self.sample)
        setting = self.setting(outliers)
        components: list[Component] = [self._noise_of(scale, setting) for scale in self.scales]
        components += [*seasonalities(setting), *self.components]
        if self._obs:
            values = outliers.left_out(self.relative[:, 0], self.sample)
            components.append(ObservationNoise.of(self._obs, values))
        anchor = self.transform.anchor if self.transform else 1.0
        level = first_observed(setting.values) if self.trend != "n" and self.root is None else 0.0
        level = level if anchor == 1 else self.transform.level
        if self.trend != "n":
            components.append(Constant(self.trend == "ct", self.root, level, self.nobs))
        if outliers.named:
            components.append(outliers)
        recipe = Recipe.of(components, setting, level, anchor)
        dropped = self._redundant(recipe, setting)
        return replace(recipe, dropped=dropped, floor=getattr(self.transform, "floor", None))

    def _noise_of(self, scale: Scale, setting: Setting) -> ScaleNoise:
        if scale.exog is not None:
            warn_of_unused(scale, self.graph, self._node_regressors[scale.name][0])
        noise = scale.noise or ARIMANoise(scale.order, scale.seasonal_order or (0, 0, 0, 0))
        estimated = isinstance(scale.weights, str) and scale.weights == "estimate"
        shares = self._estimable_weights(scale).start() if estimated else np.empty(0)
        return ScaleNoise.of(scale.name, SILENT if scale.noise is False else noise, setting, shares)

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
                "would change with those weights. Put the regressors on the observations, or fix "
                "the weights."
            )
        return weights

    def _redundant(self, recipe: Recipe, setting: Setting) -> tuple[int, ...]:
        """The diffuse columns that repeat earlier ones even if every row is observed.

        A seasonal unit root repeats the root, for one. Enough rows are tried for every scale to
        show all its diffuse elements, so that a short sample is not mistaken for redundancy.
        """
        sources = [s for s in (*recipe.sources, recipe.obs) if s]
        count = sum(source.diffuse.shape[1] for source in sources)
        if not count:
            return ()
        rows = self.nobs
        for source in recipe.sources:
            if (
                lacking := max(2 * count + 4 - self.graph.size[source.name], 0)
                * source.diffuse.size
            ):
                per_node = self.nobs / max(self.graph.size[source.name] - 1, 1)
                rows = max(rows, int(per_node * (min(lacking, 2 * count + 4) + 1)) + self.nobs)
        rows = min(rows, self.sample.grid.limit or rows, max(self.nobs, 2 * count + 200_000))
        loadings, inputs = self.sample.data.inputs.get("loadings"), {}
        if loadings is not None:
            inputs["loadings"] = np.resize(np.nan_to_num(loadings, nan=1), (rows, 1))
        sample = self.sample.with_rows(RowData(np.zeros((rows, 1)), inputs))
        kinds = ScaleNoise, Seasonality, ObservationNoise, Constant
        own = Recipe.of([c for c, _ in recipe.of_kind(kinds)], setting, recipe.level, 1.0)
        structure = Structure(own, sample, self.sample.grid.graph(0, rows))
        program = structure.system(np.array([p.start for p in own.parameters]))[0]
        return tuple(np.flatnonzero(~Filter(program, np.zeros(rows)).solution.known).tolist())

    def search_starts(self, search: Search) -> list[Floats]:
        return starts(self, search)

    @cached_property
    def _node_regressors(self) -> dict[str, tuple[Floats, list[str]]]:
        return {s.name: node_regressors(s, self.graph) for s in self.scales if s.exog is not None}

    @cached_property
    def regression_names(self) -> list[str]:
        return self.sample.exog_names + [
            n for _, names in self._node_regressors.values() for n in names
        ]

    @cached_property
    def regressors(self) -> Floats:
        columns = [linear_terms(self.components, self.sample)]
        if self._node_regressors:
            names, loadings = self.graph.names, self.sample.data.inputs.get("loadings", 1.0)
            chain = dict(
                zip(names, descents([self.graph.weights(n) for n in names[:-1]]), strict=False)
            )
            for name, (values, _) in self._node_regressors.items():
                columns.append(loadings * (chain[name] @ values if name in chain else values))
        return np.hstack(columns)

    def check_regressors(self, rows: Any) -> None:
        """Make sure that the scales' regressors are given for all that these rows draw on."""
        at = self.k_exog
        for name, (values, names) in self._node_regressors.items():
            if (
                np.isnan(values).any()
                and np.isnan(self.regressors[rows, at : at + len(names)]).any()
            ):
                raise lacking_error(self.scales[self.graph.names.index(name)], self.graph, values)
            at += len(names)

    def blank_span(self, rows: range, inputs: Mapping[str, Any], past: Past | None) -> "DAGModel":
        span = super().blank_span(rows, inputs, past)
        span.check_regressors(slice(self.nobs - rows.start, None))
        return span

    def title_lines(self) -> list[str]:
        recipe = self.state_space.recipe
        lines = []
        profiles = {season.name: season.parts for season, _ in recipe.of_kind(Seasonality)}
        for source in recipe.sources:
            own = [part.name.rpartition(".")[2] for part in profiles.get(source.name, ())]
            noise = [repr(source.noise)] * (source.noise != SILENT or not own)
            lines.append(f"{source.name}: {', '.join([*dict.fromkeys(own), *noise])}")
        for component, _ in (*recipe.added, *recipe.of_kind(ObservationNoise)):
            lines += component.describe()
        if self.transform:
            lines.append(self.transform.title_line())
        return lines + (self.volatility.title_lines() if self.volatility else [])
