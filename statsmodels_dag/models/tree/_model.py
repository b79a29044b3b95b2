"""The tree-structured model of Högn and Czado."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._typing import Floats, Ints
from ...blocks import WHITE, checked_root, observation_noise
from ...intervals import takes_dates
from ...kalman import Leaves
from ...noise import Noise, Parameter
from ..base import Model, RowData, Sample, Search, first_observed, index_of, numbers
from ._chain import TreeRecipe, TreeStates
from ._likelihood import TreeLikelihood
from ._nesting import Level
from ._placement import ScatteredRows, place, sorted_times
from ._recipe import add_proper_source, by_scale, checked_variances, scale_noise, start_variances
from ._results import TreeResults
from ._scale_noise import TreeScaleNoise

_OPTIONS = ("branching", "mass_balance", "lengths", "root", "obs_order", "obs_noise")
_BY_SCALE = ("noise", "variances", "cross_cov")


class TreeModel(Model):
    """Averages over nested intervals, each node with one parent.

    A node is its parent plus its scale's noise, and an observation is the leaf that holds it plus
    observation noise. With white noise, the likelihood, its score and the smoothed nodes take two
    sweeps over the nodes, whatever the shape of the tree.

    Parameters
    ----------
    endog : Series or array_like
        A value for each leaf, NaN for an empty one; or, with `times`, any number to a leaf.
    branching : sequence or dict
        For each scale from coarse to fine, the children of every node above it: one number, or one
        for each such node. The scales are called "scale1", "scale2" ..., or by the keys of a dict.
        Or a sequence of `Scale` whose intervals nest.
    mass_balance : bool
        Whether each node is exactly the length-weighted mean of its children. k siblings with
        lengths l then have the noise covariance ``sigma2 * k / (k - 1) * (I - l l' / l'l)``.
    times : array_like, optional
        When each value was observed, in any order. With a branching, the leaves follow each other
        from time 0. If the finest `Scale` is a duration or calendar unit, timestamps, which by
        default are the index of `endog`.
    lengths : array_like, optional
        Of the leaves of a branching. By default each is 1.
    root : (mean, variance), optional
        A normal prior for the root. By default it is diffuse.
    obs_order : (p, 0, q) or None
        ARMA noise from one observation to the next. The default is white; None means no noise.
    obs_noise : Noise or bool, optional
        Any other observation noise, in place of `obs_order`. True is white noise, False none.
    noise : dict, optional
        For scales by name, an order (p, d, q) or a `Noise`, as a `Scale` would give them. Under
        mass balance it runs from one group of siblings to the next, in each of their contrasts.
    variances : dict, optional
        For scales with white noise, each node's variance as a multiple of the scale's ``sigma2``.
        Under mass balance this is form (17) of Högn and Czado (2003), refused if indefinite.
    cross_cov : dict, optional
        For scales by name, E(W[k + 1] W[k]') of successive groups of siblings as a multiple of
        the scale's ``sigma2``. The noise is the vector AR(1) with that covariance.

    See Also
    --------
    DAGModel : For intervals that overlap.

    Notes
    -----
    With one observation to a leaf and equal lengths, the data cannot tell the observation noise
    from that of the scales. Fix ``obs.sigma2`` with `fit_constrained`, or give ``obs_order=None``.

    References
    ----------
    Högn, R. and Czado, C. (2003). Theoretical foundations of autoregressive models for time series
    on acyclic directed graphs. SFB 386 Discussion Paper 326, University of Munich.

    Huang, H., Cressie, N. and Gabrosek, J. (2002). Fast, resolution-consistent spatial prediction
    of global processes from satellite data. *Journal of Computational and Graphical Statistics*
    11(1), 63–88.

    Examples
    --------
    >>> model = dag.TreeModel([3.0, 4.0, np.nan, 8.0, 9.0, 7.0], (2, 3))
    >>> model.param_names
    ['scale1.sigma2', 'scale2.sigma2', 'obs.sigma2']
    >>> model.smooth([4.0, 1.0, 0.5]).get_scale("scale1").predicted_mean.shape
    (2,)
    """

    results_class = TreeResults
    likelihood_class = TreeLikelihood
    state_space: TreeStates

    @takes_dates
    def __init__(
        self,
        endog: Any,
        branching: Any,
        *,
        mass_balance: bool = True,
        times: Any = None,
        lengths: Any = None,
        root: tuple[float, float] | None = None,
        obs_order: tuple[int, int, int] | None = (0, 0, 0),
        obs_noise: Noise | bool | None = None,
        noise: Mapping[str, Any] | None = None,
        variances: Mapping[str, Any] | None = None,
        cross_cov: Mapping[str, Any] | None = None,
        _root_span: int | None = None,
    ) -> None:
        if mass_balance not in (True, False):
            raise ValueError(f"mass_balance is {mass_balance!r}. Give True or False.")
        self.branching, self.mass_balance, self.lengths = branching, bool(mass_balance), lengths
        self.root, self.obs_order, self.obs_noise = checked_root(root, "c"), obs_order, obs_noise
        self.noise, self.variances, self.cross_cov = noise, variances, cross_cov
        replaced = obs_noise is not None and np.array_equal(obs_order, (0, 0, 0))  # type: ignore[arg-type]
        self._obs = observation_noise(None if replaced else obs_order, obs_noise)
        if isinstance(sample := endog, Sample):
            self._nesting = sample.settled.nesting
        else:
            rows, index = len(numbers(endog, "endog")), index_of(endog)
            self._nesting, grid, at = place(index, rows, branching, times, lengths, _root_span)
            sample = Sample.read(endog, grid=(grid, at))
        first, grid = sample.first_row, sample.grid
        leaves = grid.leaves if isinstance(grid, ScatteredRows) else self._nesting.leaves_of_rows
        self._leaf = leaves(first, sample.stop_row)
        # The leaf at which the state stands before the first row.
        self._first_leaf = int(leaves(first - 1, first)[0]) if first else 0
        self._stop_leaf = max(int(self._leaf[-1]) + 1, 0 if first else self._nesting.spelled_out)
        self._levels = self._nesting.levels(self._first_leaf, self._stop_leaf)
        super().__init__(sample)

    @property
    def scale_names(self) -> list[str]:
        """From coarse to fine."""
        return [scale.name for scale in self._nesting.scales]

    def specification(self) -> dict[str, Any]:
        spec = {name: getattr(self, name) for name in (*_OPTIONS, *_BY_SCALE)}
        if self._nesting.nodes(0, 0, self._stop_leaf)[1] != self._nesting.span:
            spec["_root_span"] = self._nesting.span
        return spec

    def _get_init_kwds(self) -> dict[str, Any]:
        scattered = isinstance(self.sample.grid, ScatteredRows)
        times = {"times": self.sample.labels(0, self.nobs)} if scattered else {}
        return {**self.specification(), **times}

    def clone(self, endog: Any, exog: Any = None, **kwargs: Any) -> "TreeModel":
        """The same specification on new data.

        Parameters
        ----------
        endog : Series or array_like
        exog : array_like, optional
        **kwargs
            Arguments of the constructor, in place of this model's.

        Returns
        -------
        TreeModel

        Examples
        --------
        >>> model = dag.TreeModel([1.0, 3.0, 2.0, 6.0], branching=(2, 2))
        >>> model.clone([2.0, 2.0, 5.0, 4.0], obs_order=None).param_names
        ['scale1.sigma2', 'scale2.sigma2']
        """
        if exog is not None:
            raise TypeError("A tree takes no exog. Leave it out, or use DAGModel.")
        spec = self._get_init_kwds()
        own, index = spec.pop("times", None), index_of(endog)
        spec.pop("_root_span", None)
        if own is not None and "times" not in kwargs:
            if index is None or not (self.sample.grid.dated or index.equals(own)):
                raise ValueError("The model has times, so the new data need them too. Pass times=.")
            spec["times"] = index
        return type(self)(endog, **{**spec, **kwargs})

    def build_state_space(self) -> TreeStates:
        leaves = np.r_[self._first_leaf, self._leaf]
        return TreeStates(self.sample.settled, self._levels, leaves, self.sample.first_row)

    def settle(self) -> TreeRecipe:
        """The tree, the parameters, their units and the data's level."""
        values, levels, nesting = self.endog[:, 0], self._levels, self._nesting
        options = {n: by_scale(n, getattr(self, n), self.scale_names) for n in _BY_SCALE}
        first = first_observed(values)
        starts = start_variances(levels, self._gathered(values - first, levels))
        parameters: list[Parameter] = []
        scales, repeating = [], nesting.branching is not None
        for scale, level, start in zip(nesting.scales, levels, starts, strict=False):
            noise = scale_noise(scale, level, options, self.mass_balance)
            once = repeating and len(levels[0].sizes) == 1
            given = checked_variances(options["variances"].get(scale.name), level, once)
            unit = 1.0 if given is None else float(given.mean()) or 1.0
            source = add_proper_source(
                parameters, scale.name, noise, start / unit, len(level.lengths)
            )
            widest = int(level.sizes.max())
            scales.append(TreeScaleNoise(source, self.mass_balance, widest, given, repeating))
            if given is not None:
                # Variances that cannot be balanced are refused now, and not at the first use.
                scales[-1].siblings(level)
        obs = (
            add_proper_source(parameters, "obs", self._obs, starts[-1], self.nobs)
            if self._obs
            else None
        )
        white = self._obs == WHITE
        mean, variance = self.root or (first, None)
        coloured, at = (None, len(parameters) - 1) if white else (obs, None)
        return TreeRecipe(tuple(scales), coloured, at, variance, mean, parameters, nesting)

    def _gathered(self, values: Floats, levels: list[Level]) -> Leaves:
        return Leaves.of(values, self._leaf - levels[-1].first, len(levels[-1].lengths))

    def search_starts(self, search: Search) -> list[Floats]:
        starts = [self.start_params]
        sources = [scale.source for scale in self.state_space.recipe.scales] + [
            self.state_space.recipe.obs
        ]
        for source in filter(None, sources):
            for shape in source.process.shapes():
                starts.append(self.start_params)
                starts[-1][source.at] = np.where(np.isnan(shape), source.table.start, shape)
        return starts

    def new_rows(
        self, endog: Any, inputs: Mapping[str, Any], extending: bool
    ) -> tuple[RowData, Any]:
        grid, others = self.sample.grid, dict(inputs)
        if not isinstance(grid, ScatteredRows):
            return super().new_rows(endog, inputs, extending)
        given = others.pop("times", None)

        def at_times(index: Any, count: int) -> tuple[Any, Ints]:
            own = index if given is None and grid.dated else given
            times, positions = sorted_times(own, count, grid.dated)
            return grid.continued(self.sample.stop_row, times), positions

        return self.sample.read_later(endog, others, at_times)

    def title_lines(self) -> list[str]:
        lines = ["Tree with" + "out" * (not self.mass_balance) + " mass balance"]
        for scale, level in zip(self.state_space.recipe.scales, self._levels, strict=True):
            kind = "white" if scale.white else repr(scale.source.noise)
            lines.append(f"{level.name}: {len(level.lengths):,} nodes, {kind}")
        if self._obs:
            lines.append("obs: " + (repr(self._obs) if self.state_space.recipe.obs else "white"))
        return lines
