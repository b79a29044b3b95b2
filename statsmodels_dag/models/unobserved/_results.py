"""Results of an unobserved components model: statsmodels' attributes, and the decomposition."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import OutputWarning
from statsmodels.tools.tools import Bunch

from ..._errors import warn
from ..._typing import Floats
from ...kalman import Moments
from ..base import Results
from ..dag import (
    Pace,
    Response,
    Summand,
    anomalies,
    decompose,
    get_adjusted,
    get_component,
    get_effect,
    grid_over,
    named_terms,
    plot_parts,
)
from ._state_space import season_names

if TYPE_CHECKING:
    from ._model import UnobservedComponents

_SPECIFICATION = """
    level trend seasonal_periods seasonal freq_seasonal freq_seasonal_periods
    freq_seasonal_harmonics cycle ar_order autoregressive irregular stochastic_level
    stochastic_trend stochastic_seasonal stochastic_freq_seasonal stochastic_cycle damped_cycle
    mle_regression k_exog trend_specification
"""


class UnobservedComponentsResults(Results):
    """What `UnobservedComponents.fit` returns.

    As in statsmodels, each component has the arrays `filtered`, `filtered_cov`, `smoothed` and
    `smoothed_cov`, and its `offset` in the state. It is None if the model has no such component.
    Note that the attribute `trend` is the slope, and the column "trend" of `decompose` the level.

    Examples
    --------
    >>> res = dag.UnobservedComponents([3.0, 4.0, 2.0, 5.0, 4.0, 6.0], "llevel").smooth([1.0, 1.0])
    >>> res.level.smoothed.round(2)
    array([3.25, 3.5 , 3.25, 4.25, 4.5 , 5.25])
    """

    model: "UnobservedComponents"

    @property
    def specification(self) -> Bunch:
        """The model's options."""
        options = {name: getattr(self.model, name) for name in _SPECIFICATION.split()}
        return Bunch(**options, regression=self.model.k_exog > 0)

    @cached_property
    def k_diffuse_states(self) -> int:
        # statsmodels counts the harmonic that no observation sees.
        model = self.model
        pairs = zip(model.freq_seasonal_periods, model.freq_seasonal_harmonics, strict=True)
        unseen = 0 if model.sample.past else sum(period == 2 * count for period, count in pairs)
        return super().k_diffuse_states + unseen

    def _states(self, at: Any, offset: int) -> Bunch:
        found: dict[str, Any] = {"offset": offset}
        for when in ("filtered", "smoothed"):
            found[when] = getattr(self, f"{when}_state")[at]
            found[f"{when}_cov"] = getattr(self, f"{when}_state_cov")[at, at]
        return Bunch(**found)

    def _state(self, name: str) -> Bunch | None:
        names = self.model.state_names
        return self._states(names.index(name), names.index(name)) if name in names else None

    level = property(lambda self: self._state("level"), doc="The level.")
    trend = property(lambda self: self._state("trend"), doc="The level's slope.")
    seasonal = property(lambda self: self._state("seasonal"), doc="The season of `seasonal`.")
    cycle = property(lambda self: self._state("cycle"), doc="The cycle.")
    autoregressive = property(lambda self: self._state("ar.L1"), doc="The autoregression.")

    @property
    def freq_seasonal(self) -> list[Bunch]:
        """The seasons of `freq_seasonal`.

        As in statsmodels, their variances leave out the covariances between harmonics. For exact
        standard errors, use `get_component`.
        """
        found = []
        for name in season_names(self.model):
            own = self.model.state_space.assembly.states[f"seasonal.{name}"]
            waves = self._states(np.arange(own.start, own.stop, 2), own.start)
            sums = {key: value.sum(axis=0) for key, value in waves.items() if key != "offset"}
            found.append(Bunch(**sums, offset=own.start, pretty_name=f"seasonal {name}"))
        return found

    @property
    def regression_coefficients(self) -> Bunch | None:
        """The coefficients under ``mle_regression=False``, which are states."""
        if self.model.regression_names:
            warn("Under mle_regression=True, the coefficients are in params.", OutputWarning)
        own = self.model.state_space.assembly.states.get("exog")
        return own and self._states(own, own.start)

    def _summary_title(self) -> str:
        return "Unobserved Components Results"

    # The decomposition

    def _terms(self, model: "UnobservedComponents") -> dict[str, Summand]:
        columns, names = model.state_space.assembly.columns, model.sample.exog_names
        terms = [Summand("trend", "trend", [columns["trend"]] if model.level else [])]
        for name, own in columns.items():
            if (kind := name.partition(".")[0]) in ("seasonal", "cycle"):
                terms.append(Summand(kind, name, [own]))
        for i, name in enumerate(names):
            if model.mle_regression:
                known = model.regressors[:, i] * self.param_values[i - len(names)]
                terms.append(Summand("exog", name, [], known))
            else:
                terms.append(Summand("exog", name, [columns["exog"].start + i]))
        if model.autoregressive:
            terms.append(Summand("noise", "autoregressive", [columns["autoregressive"]]))
        return named_terms([*terms, Summand("irregular", "irregular", [])])

    def _response(self, term: Summand) -> Response:
        model = self.model
        i, states = model.sample.exog_names.index(term.name), model.state_space.assembly.states
        grid = grid_over(self, i)
        x = grid.to_numpy(float)
        if model.mle_regression:
            return Response(grid, np.empty(0, int), np.empty((len(x), 0)), i)
        return Response(grid, np.array([states["exog"].start + i]), x[:, None])

    @property
    def _coefficients(self) -> Floats:
        return self.param_values[len(self.model.state_space.parameters) :]

    def _turn(self, name: str) -> tuple[pd.Index, Moments] | None:
        count = int(np.ceil(float(name.partition("(")[0])))
        if count > self.nobs:
            return None
        frame = self.get_component(f"seasonal.{name}").summary_frame().tail(count)
        index = self.model.sample.index[-count:]
        return index, Moments(frame["mean"].to_numpy(), frame["mean_se"].to_numpy() ** 2)

    _pace = Pace(1, 1)

    def _named_events(self, model: Any, params: Floats) -> tuple[Floats, list[tuple[int, int]]]:
        return np.zeros(model.nobs), []

    decompose = decompose
    get_component = get_component
    get_adjusted = get_adjusted
    get_effect = get_effect
    anomalies = anomalies

    def plot_components(
        self,
        which: Any = None,
        alpha: float = 0.05,
        observed: bool = True,
        level: bool = True,
        trend: bool = True,
        seasonal: bool = True,
        freq_seasonal: bool = True,
        cycle: bool = True,
        autoregressive: bool = True,
        legend_loc: str | None = None,
        fig: Any = None,
        figsize: tuple[float, float] | None = None,
        *,
        steps: Any = 0,
        history: int | None = None,
        **inputs: Any,
    ) -> Any:
        """Draw each part with its interval. It takes the arguments of statsmodels' method.

        Parameters
        ----------
        which : {"smoothed", "filtered"} or int, optional
            Whether a part is given all the data, or those up to its time. A number is `steps`.
        alpha : float
            The intervals cover with probability 1 - alpha.
        observed, level, trend, seasonal, freq_seasonal, cycle, autoregressive : bool
            Whether to draw that component. `trend` is the slope.
        legend_loc
            Has no effect: the legend stands above the first panel.
        fig : Figure, optional
        figsize : (float, float), optional
        steps, history, **inputs
            As for `DAGResults.plot_components`.

        Returns
        -------
        Figure

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=48).cumsum() + np.tile([3, 0, -1, -2], 12)
        >>> figure = dag.UnobservedComponents(y, "local level", seasonal=4).fit().plot_components(8)
        """
        if isinstance(which, int | np.integer):
            which, steps = None, which
        if which not in (None, "smoothed", "filtered"):
            raise ValueError(f"which is {which!r}. Give 'smoothed' or 'filtered', or leave it out.")
        model = self.model
        shown = {
            "trend": level and model.level,
            f"seasonal.{model.seasonal_periods}": seasonal,
            **{f"seasonal.{name}": freq_seasonal for name in season_names(model)},
            "cycle": cycle,
            "autoregressive": autoregressive,
            "irregular": model.irregular and observed,
        }
        states = {"slope": model.state_names.index("trend")} if trend and model.trend else {}
        hidden = [name for name, flag in shown.items() if not flag]
        picture = alpha, history, fig, figsize
        return plot_parts(self, steps, inputs, *picture, hidden, states, observed, which)
