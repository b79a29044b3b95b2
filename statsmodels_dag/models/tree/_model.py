"""The tree-structured model of Högn and Czado."""

import contextlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..._typing import Floats, Ints
from ...blocks import WHITE, Assembly, checked_root, observation_noise
from ...kalman import Degenerate, Leaves, Program, Siblings, Sweep
from ...noise import Noise, Parameter
from ..base._data import RowData, check_fittable, first_observed, index_of, numbers, read_rows
from ..base._likelihood import _NONE, Pullback
from ..base._model import EngineModel
from ..base._search import Search
from ._chain import Recipe, chain
from ._nesting import Level
from ._placement import ScatteredRows, place, sorted_times
from ._recipe import add_proper_source, by_scale, checked_variances, scale_noise, start_variances
from ._results import TreeResults
from ._scale_noise import ScaleNoise

_OPTIONS = ("branching", "mass_balance", "lengths", "root", "obs_order", "obs_noise")
_BY_SCALE = ("noise", "variances", "cross_cov")


class TreeModel(EngineModel):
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

    Notes
    -----
    With one observation to a leaf and equal lengths, the data cannot tell the observation noise
    from that of the scales. Fix ``obs.sigma2`` with `fit_constrained`, or give ``obs_order=None``.

    Examples
    --------
    >>> model = dag.TreeModel([3.0, 4.0, np.nan, 8.0, 9.0, 7.0], (2, 3))
    >>> model.param_names
    ['scale1.sigma2', 'scale2.sigma2', 'obs.sigma2']
    >>> model.smooth([4.0, 1.0, 0.5]).get_scale("scale1").predicted_mean.shape
    (2,)
    """

    _results_class = TreeResults
    _variances_share_a_unit = True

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
        rows = len(numbers(endog, "endog"))
        index = index_of(endog)
        self._nesting, grid, positions = place(index, rows, branching, times, lengths, _root_span)
        self._recipe: Any = None
        super().__init__(endog, grid=(grid, positions))

    @property
    def scale_names(self) -> list[str]:
        """From coarse to fine."""
        return [scale.name for scale in self._nesting.scales]

    def _specification(self) -> dict[str, Any]:
        spec = {name: getattr(self, name) for name in (*_OPTIONS, *_BY_SCALE)}
        if isinstance(self._grid, ScatteredRows):
            spec["times"] = self._labels(0, self.nobs)
        if self._nesting.nodes(0, 0, self._stop_leaf)[1] != self._nesting.span:
            spec["_root_span"] = self._nesting.span
        return spec

    def clone(self, endog: Any, exog: Any = None, **kwargs: Any) -> "TreeModel":
        """The same specification on new data. `kwargs` replace arguments of the constructor."""
        if exog is not None:
            raise TypeError("A tree takes no exog. Leave it out, or use DAGModel.")
        spec = self._specification()
        own, index = spec.pop("times", None), index_of(endog)
        spec.pop("_root_span", None)
        if own is not None and "times" not in kwargs:
            if index is None or not (self._grid.dated or index.equals(own)):
                raise ValueError("The model has times, so the new data need them too. Pass times=.")
            spec["times"] = index
        return type(self)(endog, **{**spec, **kwargs})

    def _leaves_of(self, start: int, stop: int) -> Ints:
        """The leaf of each of these rows of the grid."""
        if isinstance(self._grid, ScatteredRows):
            return self._grid.leaves(start, stop)
        return self._nesting.leaves_of_rows(start, stop)

    def _prepare(self) -> None:
        first = self._first_row
        self._leaf = self._leaves_of(first, first + self.nobs)
        # The leaf at which the state stands before the first row.
        self._first_leaf = int(self._leaves_of(first - 1, first)[0]) if first else 0
        self._stop_leaf = max(int(self._leaf[-1]) + 1, 0 if first else self._nesting.spelled_out)
        self._levels = self._nesting.levels(self._first_leaf, self._stop_leaf)
        if self._recipe is None:
            self._recipe, self._theta_table = self._make_recipe()
        self.k_states = self._recipe.k_states

    def _make_recipe(self) -> tuple[Recipe, list[Parameter]]:
        """What the first rows settle for good: the parameters, their units and the data's level."""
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
            scales.append(ScaleNoise(source, self.mass_balance, widest, given, repeating))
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
        return Recipe(tuple(scales), coloured, at, variance, mean), parameters

    def _parameters(self) -> list[Parameter]:
        return self._theta_table

    @property
    def state_names(self) -> list[str]:
        return self._recipe.state_names

    @property
    def _noise_states(self) -> slice:
        return slice(0, self._recipe.obs.size if self._recipe.obs else 0)

    @cached_property
    def _centred(self) -> Floats:
        return self.endog[:, 0] - (0 if self.root else self._recipe.level)

    @cached_property
    def _chain_of_rows(self) -> Assembly:
        rows = np.arange(self._first_row - 1, self._first_row + self.nobs).clip(0)
        return chain(self._recipe, self._levels, np.r_[self._first_leaf, self._leaf], rows)

    def _system(self, theta: Floats) -> tuple[Program, Pullback]:
        return self._chain_of_rows.system(theta)

    def _next_program(self, params: Floats) -> Program | None:
        # The given variances, or the room for siblings, may end with the sample.
        with contextlib.suppress(ValueError):
            return super()._next_program(params)
        return None

    def _gathered(self, values: Floats, levels: list[Level]) -> Leaves:
        return Leaves.of(values, self._leaf - levels[-1].first, len(levels[-1].lengths))

    def _tree_on(self, levels: list[Level]) -> tuple[list[Siblings], Leaves]:
        """What the two sweeps need, for levels that start at the first leaf."""
        siblings = [s.siblings(level) for s, level in zip(self._recipe.scales, levels, strict=True)]
        return siblings, self._gathered(self.endog[:, 0] - self._recipe.level, levels)

    @cached_property
    def _tree(self) -> tuple[list[Siblings], Leaves]:
        return self._tree_on(self._levels)

    def _sweep(self, params: Floats, levels: list[Level] | None = None) -> Sweep | None:
        """The two sweeps, perhaps over a longer tree, or None where the engine must run."""
        recipe = self._recipe
        if not recipe.white or self._first_row:
            return None
        siblings, leaves = self._tree if levels is None else self._tree_on(levels)
        obs_var = 0.0 if recipe.white_obs is None else float(params[recipe.white_obs])
        try:
            return Sweep(siblings, params, obs_var, leaves, recipe.root_var)
        except Degenerate:
            return None

    def _evaluate(
        self, params: Floats, score: bool = False, concentrated: Ints = _NONE
    ) -> tuple[float, Any, Floats]:
        if (sweep := self._sweep(params)) is None:
            return super()._evaluate(params, score, concentrated)
        return sweep.loglike, sweep.score[: len(params)] if score else None, params

    def _resized(self, params: Floats, concentrated: Ints) -> Floats:
        if (sweep := self._sweep(params)) is None:
            return super()._resized(params, concentrated)
        return params * sweep.squares / max(self._k_observed - (self.root is None), 1)

    def _check_fittable(self, fixed: dict[str, float]) -> None:
        needed = len(self.param_names) - len(fixed) + (self.root is None)
        check_fittable(self.endog, needed, self._index)

    def _starts(self, search: Search) -> list[Floats]:
        starts = [self.start_params]
        sources = [scale.source for scale in self._recipe.scales] + [self._recipe.obs]
        for source in filter(None, sources):
            for shape in source.noise._shapes():
                starts.append(self.start_params)
                starts[-1][source.at] = np.where(np.isnan(shape), source.table.start, shape)
        return starts

    def _shock_counts(self) -> dict[str, float]:
        """Noise that no observation feels is left out, which lengthens EM's steps."""
        counts, recipe = {}, self._recipe
        seen = self._gathered(self._centred, self._levels).counts > 0
        for j, level in reversed(list(enumerate(self._levels))):
            scale, noise = recipe.scales[j], recipe.scales[j].source.noise
            children = np.add.reduceat(seen.astype(int), level.starts)
            if scale.white:
                count = np.minimum(children, level.sizes - scale.balanced).sum()
            elif scale.balanced or noise._width > 1:
                count = len(level.sizes) * noise._width * scale.copies + scale.size
            else:
                count = len(level.lengths) + scale.size
            counts[level.name] = max(float(count), 1)
            seen = np.zeros(len(self._levels[j - 1].lengths) if j else len(children), bool)
            offset = level.first_group - self._levels[j - 1].first if j else 0
            seen[offset : offset + len(children)] = children > 0
        counts["obs"] = self.nobs + 2 * recipe.obs.size if recipe.obs else self._k_observed
        variances = [p.name for p in self._theta_table if p.kind == "variance"]
        return {name: counts[name.partition(".")[0]] for name in variances}

    def _new_rows(
        self, endog: Any, inputs: Mapping[str, Any], extending: bool
    ) -> tuple[RowData, Any]:
        if not isinstance(self._grid, ScatteredRows):
            return super()._new_rows(endog, inputs, extending)
        others = dict(inputs)
        given = others.pop("times", None)
        data = read_rows(endog, self._inputs_for(1, others))
        if data.endog.shape[1] > 1:
            raise ValueError(f"The new rows have {data.endog.shape[1]} columns; the model has 1.")
        if given is None and self._grid.dated:
            given = index_of(endog)
        times, positions = sorted_times(given, len(data), self._grid.dated)
        return data.spread(positions), self._grid.continued(self._first_row + self.nobs, times)

    def _title(self) -> list[str]:
        lines = ["Tree with" + "out" * (not self.mass_balance) + " mass balance"]
        for scale, level in zip(self._recipe.scales, self._levels, strict=True):
            kind = "white" if scale.white else repr(scale.source.noise)
            lines.append(f"{level.name}: {len(level.lengths):,} nodes, {kind}")
        if self._obs:
            lines.append("obs: " + (repr(self._obs) if self._recipe.obs else "white"))
        return lines

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in super().__getstate__().items() if k != "_chain_of_rows"}
