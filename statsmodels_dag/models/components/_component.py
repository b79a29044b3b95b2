"""What a component is told, what it must say, and two blocks that serve most of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ...blocks import Block, Matrices
from ...intervals import Graph, rows_a_node, seasons_of
from ...noise import Parameter
from ..base import Sample

# By a parameter's name, the centre of its prior and the standard deviation of its coordinate.
Priors = Mapping[str, tuple[float, float]]

# Observations a year in yearly, quarterly, monthly, weekly, daily and hourly data.
_RESOLUTIONS = np.log([1, 4, 12, 52, 365, 8766])


@dataclass(frozen=True, eq=False)
class Setting:
    """The data from which a component takes its start values and its priors.

    Attributes
    ----------
    sample, graph
    values : (rows,)
        On the transformed scale, and NaN where missing or an outlier.
    with_outliers : (rows,)
        The same with the outliers. `settle` takes these, so that it does not depend on them.
    """

    sample: Sample
    graph: Graph
    values: Floats
    with_outliers: Floats

    @cached_property
    def variance(self) -> float:
        """That of the values, or 1 if they have none."""
        observed = self.values[~np.isnan(self.values)]
        return (float(observed.var()) if len(observed) else 0.0) or 1.0

    @property
    def has_seasons(self) -> bool:
        return any(scale.profile for scale in self.sample.grid.scales)

    @cached_property
    def rows_a_year(self) -> float:
        """Without dates it is a guess: a season of 7 is a week, and one of 24 or more a day."""
        if self.sample.grid.dated:
            return rows_a_node(self.sample.grid, "Y")
        period = min((season.rows for season in seasons_of(self.sample.grid)), default=4.0)
        if 5 <= period <= 7:
            return 52 * period
        return period if period < 24 or 52 <= period <= 53 or 364 <= period <= 366 else 365 * period

    @cached_property
    def _shares(self) -> Floats:
        place = np.log(self.rows_a_year)
        return np.array([np.interp(place, _RESOLUTIONS, unit) for unit in np.eye(6)])

    def by_resolution(self, values: Any) -> Any:
        """Interpolate in values (..., 6) for years, quarters, months, weeks, days and hours."""
        return np.dot(values, self._shares)

    @property
    def rows_an_hour(self) -> float:
        """At least one. Priors for finer data are those for hours, in the same time."""
        return max(self.rows_a_year / 8766, 1.0)


class Rows(NamedTuple):
    """The rows on which blocks are built: those of a sample, of a forecast or of `extend`.

    Attributes
    ----------
    sample
        Its values of endog must not be looked at, since those of a forecast are NaN.
    graph
    weights, reach
        By scale, how the rows draw on its nodes, and wherever they may. None on the finest.
        `weights` has the root's too.
    before
        By name, the `end` of each block that has one, after the earlier rows.
    variances
        Where theta has the variances.
    noise : (rows,), optional
        Factors on the variance of the finest scale's noise and of white observation noise.
    """

    sample: Sample
    graph: Graph
    weights: Mapping[str, Any]
    reach: Mapping[str, Any]
    before: Mapping[str, Any]
    variances: Ints
    noise: Floats | None = None

    @property
    def numbers(self) -> Ints:
        """Each row's number, counted from the first of the whole series."""
        return np.arange(self.sample.first_row, self.sample.stop_row)

    @property
    def moves(self) -> Ints:
        """For a block that moves before each row but the very first of the series."""
        return np.arange(not self.sample.first_row, len(self.sample), dtype=np.int32)

    @property
    def loadings(self) -> Floats | None:
        return self.sample.data.inputs.get("loadings")


class Columns(NamedTuple):
    """Regressors whose coefficients are constant, independent and normal.

    Attributes
    ----------
    design : (rows, k)
        It may be sparse, in a component that writes its own `blocks`.
    shares : (k, parameters), optional
        The coefficients' variances are ``shares @ params``. Without it, they are diffuse.
    mean : (k,), optional
    at : optional
        The places of `params` in theta, if they are not the component's own.
    """

    design: Any
    shares: Floats | None = None
    mean: Floats | None = None
    at: Ints | slice | None = None


class Component:
    """One of the independent parts whose sum is a graph model's series.

    A component is a frozen dataclass whose fields are its arguments, which is how it is saved. It
    has a `name`, writes `parameters`, and writes `blocks`, or else `columns` if it is only a
    regression. The rest is optional.
    """

    name: Any

    @property
    def part(self) -> str:
        """Its column in the results' tables, which several components may share."""
        return self.name

    def completed(self, sample: Sample) -> "Component":
        """A copy whose arguments hold what it looks up elsewhere, so that this is saved too."""
        return self

    def settle(self, setting: Setting) -> "Component":
        """A copy with what the first sample fixes for all later rows, such as a spline's knots."""
        return self

    def parameters(self, setting: Setting) -> list[Parameter]:
        """The model puts `name` and a dot before their names."""
        return []

    def priors(self, setting: Setting) -> Priors:
        """Those that are not weak ones around the parameter's start."""
        return {}

    def blocks(self, rows: Rows, at: slice) -> Sequence[Block]:
        """Its states on these rows. Its parameters are ``theta[at]``."""
        columns = self.columns(rows)
        if columns is None:
            raise TypeError(f"{type(self).__name__} has neither blocks nor columns. Write one.")
        if not isinstance(columns, Columns) or np.ndim(columns.design) != 2:
            raise TypeError(
                f"{type(self).__name__}.columns must return Columns(design, shares), with a design "
                "of the shape (rows, coefficients)."
            )
        return [Coefficients(self.name, columns, at)] if columns.design.shape[1] else []

    def columns(self, rows: Rows) -> Columns | None:
        """The part of it that is a regression with constant coefficients."""
        return None

    def autocovariance(self, params: Floats, lags: Floats) -> Floats | float | None:
        """That of the rest, as (draws, lags) for params (draws, k), and up to a constant.

        The lags count rows, evenly from zero. None leaves the estimator only the Kalman filter.
        """
        return 0.0 if type(self).blocks is Component.blocks else None

    def describe(self) -> list[str]:
        """Its lines in the heading of the summary."""
        return [repr(self)]


def checked_components(components: Any) -> tuple[Component, ...]:
    if components is None:
        return ()
    given = tuple(components) if isinstance(components, list | tuple) else (components,)
    for component in given:
        if isinstance(component, type):
            raise TypeError(
                f"components holds the class {component.__name__}. Give an instance, with the "
                "parentheses."
            )
        if not isinstance(component, Component):
            raise TypeError(
                f"components holds {component!r}. Give a list such as [dag.Trend(), dag.Cycle()]."
            )
        if not isinstance(getattr(component, "name", None), str):
            raise TypeError(f"{component!r} has no name. Give its class one, as in name = 'wave'.")
    return given


def checked_blocks(component: Component, rows: Rows, at: slice) -> Sequence[Block]:
    """Its blocks, after naming the slips that would give wrong numbers on later rows."""
    blocks, name = component.blocks(rows, at), type(component).__name__
    if not isinstance(blocks, list | tuple):
        raise TypeError(
            f"{name}.blocks returns a {type(blocks).__name__}. Return a list of blocks."
        )
    for block in blocks:
        if block.design_rows is None and len(block.design) not in (1, len(rows.sample)):
            raise ValueError(
                f"The design of {name} has {len(block.design)} rows. Give one, or one for each "
                "observation: for a period of 7, table[rows.numbers % 7]."
            )
    return blocks


class Coefficients(Block):
    """The coefficients of `Columns`, as states. Any move that it is given draws them anew."""

    varying = (0, 0)

    def __init__(self, name: str, columns: Columns, at: slice, names: Sequence[str] = ()) -> None:
        shares, shape = columns.shares, np.shape(columns.design)
        if shares is not None and (np.ndim(shares) != 2 or len(shares) != shape[1]):
            raise ValueError(
                f"The shares of {name!r} have the shape {np.shape(shares)}. Give a row for each of "
                f"the design's {shape[1]} columns, and a column for each parameter."
            )
        self.name, self.design, self._names = name, columns.design, names
        self.mean = columns.mean if columns.mean is not None and np.any(columns.mean) else None
        self.size, self._shares = columns.design.shape[1], columns.shares
        if columns.shares is None:
            self.diffuse = np.eye(self.size)
        else:
            self.at = at if columns.at is None else columns.at

    @property
    def state_names(self) -> Sequence[str]:
        return self._names or super().state_names

    def matrices(self, params: Floats) -> Matrices:
        eye, shares, anew = np.eye(self.size)[None], self._shares, self.moves is not None
        if shares is None:
            return Matrices(eye, 0 * eye, 0 * eye[0])

        def pullback(by_T: Floats, by_Q: Floats, by_P: Floats, _: Floats) -> Floats:
            return (by_P.diagonal() + anew * by_Q[0].diagonal()) @ shares

        cov = np.diag(shares @ params)
        return Matrices(eye * (not anew), cov[None] * anew, cov, pullback)


class Recursion(Block):
    """A small block whose derivatives follow from differences of its matrices.

    Parameters
    ----------
    name
    states : sequence of str
    function
        From the parameters to the transition, the shocks' covariance and the first state's
        covariance.
    at, design, moves, diffuse
        As for any `Block`.
    """

    def __init__(
        self,
        name: str,
        states: Sequence[str],
        function: Callable[[Floats], tuple[Any, Any, Any]],
        at: slice | Ints,
        design: Any,
        moves: Ints,
        diffuse: Floats | None = None,
    ) -> None:
        self.name, self.size, self._states, self._function = name, len(states), states, function
        self.at, self.design, self.moves = at, np.array(design, float, ndmin=2), moves
        self.diffuse = diffuse

    @property
    def state_names(self) -> list[str]:
        return [f"{self.name}.{state}" for state in self._states]

    def _stack(self, params: Floats) -> Floats:
        matrices = [np.array(matrix, float, ndmin=2) for matrix in self._function(params)]
        if (shapes := [matrix.shape for matrix in matrices]) != [(self.size, self.size)] * 3:
            raise ValueError(
                f"The function of {self.name!r} returns matrices of the shapes {shapes}. Return "
                "the transition and the covariances of the shocks and of the first state, each "
                f"with a row and a column for each of its {self.size} states."
            )
        return np.array(matrices)

    def matrices(self, params: Floats) -> Matrices:
        T, Q, P = self._stack(params)

        def pullback(*by: Floats) -> Floats:
            weights = np.array([by[0][0], by[1][0], by[2]])
            steps = 1e-3 * np.where(params, np.abs(params), np.abs(params).max(initial=0) or 1)

            def change(step: Floats) -> float:
                moved = self._stack(params + step) - self._stack(params - step)
                return float(np.vdot(moved, weights))

            return np.array([8 * change(x) - change(2 * x) for x in np.diag(steps)]) / (12 * steps)

        return Matrices(T[None], Q[None], P, pullback, Q.trace())
