"""Results of the tree model: its nodes, their averages and the correlation it implies."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._errors import MAX_ROWS, check_count, check_size
from ..._typing import Floats
from ...kalman import Leaves, Moments, Sweep, Targets, smooth_targets
from ..base import Estimate, Results
from ..dag import DAGResults
from ._chain import chain

if TYPE_CHECKING:
    from ._model import TreeModel

_KINDS = ("average", "node", "contribution")


class TreeResults(Results):
    """The usual statsmodels results, and the estimates of each scale."""

    model: "TreeModel"

    @cached_property
    def _sweep(self) -> Sweep | None:
        return self.model.likelihood.sweep(self.param_values)

    @cached_property
    def llf(self) -> float:
        """The exact diffuse log-likelihood."""
        return self._sweep.loglike if self._sweep else self.run.loglike

    @cached_property
    def k_diffuse_states(self) -> int:
        return int(self.model.root is None) if self._sweep else super().k_diffuse_states

    @cached_property
    def _undetermined_states(self) -> list[str]:
        if self._sweep is None:
            return super()._undetermined_states
        return [] if self.model.sample.k_observed or self.model.root else ["root"]

    def _level_of(self, name: str) -> int:
        names = self.model.scale_names
        if name not in names:
            raise KeyError(f"There is no scale {name!r}. The scales are {names}, under 'root'.")
        return names.index(name)

    def _nodes_of(self, level: int, kind: str, steps: int = 0) -> tuple[int, int]:
        """The nodes to report: after `extend`, those from the first new row on."""
        model, nesting = self.model, self.model._nesting
        leaf = min(model._first_leaf + 1, int(model._leaf[0])) if model.sample.first_row else 0
        first, stop = nesting.nodes(level, leaf, model._stop_leaf)
        if kind == "average" and not model.mass_balance:
            # The state no longer holds the leaves before the last one of the earlier rows.
            first += nesting.leaves_under(level, first, first + 1)[0] < model._first_leaf
        return int(first), stop + steps

    def _smoothed(self, level: int, kind: str, first: int, stop: int) -> Moments:
        """Nodes, averages or contributions on one scale. Level -1 is the root."""
        model = self.model
        if first == stop:
            return Moments(np.empty(0), np.empty(0))
        edges = model._nesting.leaves_under(level, first, stop) if level >= 0 else np.array([0, 1])
        if kind == "average" and (model.mass_balance or level == len(model._levels) - 1):
            kind = "node"
        if kind != "contribution" and self._sweep:
            levels = model._levels
            sweep: Sweep | None = self._sweep
            # A node needs one leaf to be in the tree, and its average needs them all.
            needed = int(edges[-2] + 1 if kind == "node" else edges[-1])
            if needed > len(levels[-1].lengths):
                levels = model._nesting.levels(0, needed)
                sweep = model.likelihood.sweep(self.param_values, levels)
            if sweep is None:
                return self._by_engine(level, kind, edges)
            if kind == "node":
                mean, variance = sweep.nodes[level + 1]
            else:
                mean, variance = sweep.averages(level, [own.lengths for own in levels])
            return Moments(mean[first:stop] + model.state_space.recipe.level, variance[first:stop])
        return self._by_engine(level, kind, edges)

    def _by_engine(self, level: int, kind: str, edges: Any) -> Moments:
        """The same for the nodes between these leaves, from a step in each leaf that is asked."""
        model, whole = self.model, kind == "average"
        asked = np.arange(edges[0], edges[-1]) if whole else edges[:-1].clip(model._first_leaf)
        # An added step is missing, and does not move the observation noise.
        added = np.setdiff1d(asked, model._leaf)
        at = np.searchsorted(model._leaf, added)
        leaves, data = np.insert(model._leaf, at, added), np.insert(model.centred, at, np.nan)
        passed = np.cumsum(np.insert(np.ones(self.nobs, int), at, 0))
        rows = (model.sample.first_row - 1 + np.r_[0, passed]).clip(0)
        levels = model._nesting.levels(model._first_leaf, int(leaves[-1]) + 1)
        blocks = chain(model.state_space.recipe, levels, np.r_[model._first_leaf, leaves], rows)
        program = model.likelihood.carried_on(blocks.system(self.param_values)[0])
        columns = slice(-1, None)
        if level >= 0:
            own = blocks.columns[levels[-1 if whole else level].name]
            columns = own if kind == "contribution" else slice(own.start, None)
        steps, weights = np.searchsorted(leaves, asked), None
        if whole:
            lengths = levels[-1].lengths[asked - levels[-1].first]
            node = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
            shares = lengths / np.bincount(node, lengths)[node]
            weights = sparse.csr_matrix((shares, node, np.arange(len(node) + 1)))
        loadings = program.design[steps % len(program.design), columns]
        targets = Targets(steps, blocks.plan.seen[columns], loadings, weights)
        return smooth_targets(program, data, targets, self.check_run)

    def _reported(
        self, name: str, kind: str, steps: int = 0, uncertain: bool | None = False
    ) -> Estimate:
        level = self._level_of(name)
        first, stop = self._nodes_of(level, kind, steps)

        def moments(results: TreeResults) -> Moments:
            mean, variance = results._smoothed(level, kind, first, stop)
            return Moments(mean[:, None], variance[:, None, None])

        labels = self.model._nesting.labels(level, first, stop)
        index = labels if self.model.sample.labelled else None
        return self.rows_estimate(moments, index, uncertain, name=name).warned(
            f"{kind}s of {name!r}"
        )

    def get_scale(self, name: str) -> Estimate:
        """The smoothed nodes of a scale, those without observations too.

        Parameters
        ----------
        name : str
            A scale, or "root".

        Returns
        -------
        Estimate

        Examples
        --------
        >>> res = dag.TreeModel([1.0, 3.0, 2.0, 6.0], branching=(2, 2)).smooth([1.0, 1.0, 1.0])
        >>> res.get_scale("scale1").predicted_mean.round(2).tolist()
        [2.2, 3.8]
        """
        if name != "root":
            return self._reported(name, "node")
        moments = self._smoothed(-1, "node", 0, 1)
        return self.as_estimate(*moments, pd.Index([name]), name).warned("values")

    def get_average(
        self,
        name: Any,
        steps: int = 0,
        *,
        signal_only: bool = True,
        params_uncertainty: bool | None = None,
        **inputs: Any,
    ) -> Estimate:
        """The smoothed, length-weighted mean of the leaves in each interval of a scale.

        Under mass balance that is the node itself. Without it, a node is the level around which
        its children scatter, and the two differ.

        Parameters
        ----------
        name : str, int, timedelta, array_like or Scale
            One of the tree's scales. On evenly spaced observations, also what ``Scale(every=)``
            takes.
        steps : int
            Intervals to forecast after the one in progress.
        signal_only : bool
            If False, average evenly spaced observations as they were or will be observed.
        params_uncertainty : bool, optional
            As for `get_forecast`.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> res = dag.TreeModel([1.0, 3.0, 2.0, 6.0], branching=(2, 2)).smooth([1.0, 1.0, 1.0])
        >>> res.get_average("scale1", signal_only=False).predicted_mean.tolist()
        [2.0, 4.0]
        """
        own = isinstance(name, str) and name in self.model.scale_names
        if signal_only is not True or inputs or (not own and self.model.sample.grid.regular):
            return super().get_average(
                name,
                steps,
                signal_only=signal_only,
                params_uncertainty=params_uncertainty,
                **inputs,
            )
        check_count("steps", int(steps) if isinstance(steps, bool) else steps, 0, "intervals")
        check_size(f"{steps:,} steps", steps, MAX_ROWS, "nodes", "Ask for fewer.")
        return self._reported(name, "average", int(steps), params_uncertainty)

    def implied_correlation(self, start: Any = None, end: Any = None) -> pd.DataFrame:
        """The model's correlation matrix of observations `start` to `end`, before any data.

        A diffuse root is held fixed, since it has no variance to speak of; a proper one adds its
        own. By default the observations are the first thousand.

        Parameters
        ----------
        start, end : int or label, optional
            The first and the last observation.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> res = dag.TreeModel([1.0, 3.0, 2.0, 6.0], branching=(2, 2)).smooth([1.0, 1.0, 1.0])
        >>> res.implied_correlation().iloc[0].round(2).tolist()
        [1.0, 0.0, -0.33, -0.33]
        """
        return DAGResults.implied_correlation(self, start, end)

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
        >>> res = dag.TreeModel([1.0, 3.0, 2.0, 6.0], branching=(2, 2)).smooth([1.0, 1.0, 1.0])
        >>> figure = res.plot_correlation()
        """
        return DAGResults.plot_correlation(self, start, end, ax=ax)

    def plot_scales(
        self,
        kind: str = "average",
        alpha: float = 0.05,
        fig: Any = None,
        figsize: tuple[float, float] | None = None,
    ) -> Any:
        """Draw a panel for each scale along the leaves, with intervals, and return the figure.

        Parameters
        ----------
        kind : {"average", "node", "contribution"}
            What `get_average` gives, with each leaf's mean observation; what `get_scale` gives;
            or each node less its parent.
        alpha : float
            The intervals cover with probability 1 - alpha.
        fig : Figure, optional
        figsize : (float, float), optional

        Returns
        -------
        Figure

        Examples
        --------
        >>> res = dag.TreeModel([1.0, 3.0, 2.0, 6.0], branching=(2, 2)).smooth([1.0, 1.0, 1.0])
        >>> figure = res.plot_scales("node")
        """
        from ...plots import Panel, plot_scales

        if kind not in _KINDS:
            raise ValueError(f"kind={kind!r} is unknown. Choose from {list(_KINDS)}.")
        model, nesting, panels = self.model, self.model._nesting, []
        finest = nesting.depth - 1
        low, high = self._nodes_of(finest, "node")
        for level, name in enumerate(model.scale_names):
            first, stop = self._nodes_of(level, kind)
            edges = nesting.leaves_under(level, first, stop) - low if first < stop else np.empty(0)
            frame = self._reported(name, kind).summary_frame(alpha=alpha)
            spans = np.column_stack([edges[:-1], edges[1:]]).astype(float)
            panels.append(Panel(f"{name}: {kind}s", frame, None if level == finest else spans))
        data: Floats | None = None
        if kind == "average":
            leaves = Leaves.of(model.endog[:, 0], model._leaf - low, high - low)
            data = np.where(leaves.counts, leaves.mean, np.nan)
        index = nesting.labels(finest, low, high)
        return plot_scales(panels, index, data, model.sample.endog_names[0], alpha, fig, figsize)

    def _notes(self) -> list[str]:
        model, notes = self.model, super()._notes()
        for level in model._levels:
            if model.mass_balance and level.sizes.max() == 1:
                own = f"{level.name}.sigma2 is", f"{level.name}.sigma2: not"
                notes = [note for note in notes if not note.startswith(own)]
                notes.append(
                    f"{level.name}.sigma2: not determined, because each node of that scale is an "
                    "only child, which has no noise under mass balance."
                )
        confounded = any("obs.sigma2" in note and "flat" in note for note in notes)
        if confounded and model._gathered(model.centred, model._levels).counts.max() == 1:
            notes.append(
                "With one observation to a leaf, the observation noise looks like the leaves' own. "
                "Fix obs.sigma2 with fit_constrained, or give obs_order=None."
            )
        return notes

    @cached_property
    def no_filter(self) -> str | None:
        try:
            self.model.state_space.assembly  # noqa: B018
        except ValueError as error:
            return str(error)
        return None
