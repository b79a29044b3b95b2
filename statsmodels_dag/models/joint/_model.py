"""The model of several series on several frequencies."""

import textwrap
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..._errors import DataWarning, check_switch, warn
from ..._typing import Bools, Floats
from ...intervals import Scale
from ..base import Model, RowData, Sample
from ._frequencies import frequency_of
from ._likelihood import JointLikelihood, posterior_mode
from ._options import checked_graph, checked_options
from ._parameters import JointParameters
from ._reading import Frequencies, check_series, pieces_of, read_further, read_like, read_sample
from ._results import JointResults
from ._starts import guess
from ._state_space import Aggregation, JointStates


class JointModel(Model):
    """Several series, each on its own frequency, that move with common factors.

    On the finest grid, such as the months or the days, series i is::

        constant[i] + loadings[i] @ factors + its own ARIMA noise

    A longer period is observed as a sum, a mean or another `conversion` of those values, and
    perhaps with white observation noise. Series may start and end anywhere, and have gaps.

    Parameters
    ----------
    data : DataFrame, or list or dict of Series and DataFrames
        Each has dates, periods or years as its index.
    scales : sequence of Scale, optional
        From coarse to fine. The factors are the finest nodes of this graph, and by default AR(1).
    factors : int, list or dict
        How many independent factors there are, their names, or the names of each series' factors.
        As many as there are series gives each its own, with a full covariance on every scale.
    conversion : {"mean", "sum", "first", "last", "growth"} or dict
        For all series or by name. "growth" is for the growth rates of a sum: the months of a
        quarter, and the two before, have the weights 1, 2, 3, 2, 1.
    order : (p, d, q) or None
        Of each series' own noise. None is none.
    loadings : float, dict or DataFrame, optional
        Known loadings: one for all, one by series, or a table of series by factors. With
        ``loadings=1, order=None, obs_noise=True`` the series are sources that measure one quantity.
    obs_noise : bool or list of str
        Whether the series, or which of them, are observed with white noise.
    priors : bool
        Let `fit` find the posterior mode under weak priors. They keep a series' own variance from
        vanishing where loadings are estimated, and the noise within long periods from alternating.
        False is maximum likelihood.

    See Also
    --------
    disaggregate : One series of totals, with indicators as regressors.
    DAGModel, statsmodels.tsa.statespace.dynamic_factor_mq.DynamicFactorMQ

    Notes
    -----
    With estimated loadings, a factor's finest shocks have the variance one. Its sign makes the sum
    of its loadings positive, each divided by the standard deviation of its series.

    The model's `endog` is one table on the finest grid, with each value in the last row of its
    period. Predictions of the time steps before that are of the period so far.

    References
    ----------
    Mariano, R. S. and Murasawa, Y. (2003). A new coincident index of business cycles based on
    monthly and quarterly series. *Journal of Applied Econometrics* 18(4), 427–443.

    Examples
    --------
    >>> rng, months = np.random.default_rng(0), pd.period_range("2010-01", "2024-11", freq="M")
    >>> cycle = pd.Series(rng.normal(size=len(months)), months).ewm(alpha=0.3).mean()
    >>> monthly = pd.DataFrame({name: cycle + rng.normal(0, 0.2, len(months)) for name in "ab"})
    >>> gdp = (3 * cycle + rng.normal(size=len(months))).groupby(months.asfreq("Q")).mean()[:-1]
    >>> res = dag.JointModel([monthly, gdp.rename("gdp")]).fit()
    >>> res.get_series("gdp").predicted_mean.index[-1]
    Period('2024Q4', 'Q-DEC')
    """

    _multivariate = True
    results_class = JointResults
    likelihood_class = JointLikelihood
    estimator = staticmethod(posterior_mode)
    state_space: JointStates

    def __init__(
        self,
        data: Any,
        scales: Sequence[Scale] | None = None,
        *,
        factors: Any = 1,
        conversion: str | Mapping[Any, str] = "mean",
        order: tuple[int, int, int] | None = (1, 0, 0),
        loadings: Any = None,
        obs_noise: Any = False,
        priors: bool = True,
        _frequencies: Any = None,
    ) -> None:
        check_switch("priors", priors)
        if np.iterable(obs_noise) and not isinstance(obs_noise, str | Mapping):
            obs_noise = sorted(map(str, obs_noise))
        self.scales, self.factors, self.conversion, self.order = scales, factors, conversion, order
        self.loadings, self.obs_noise, self.priors = loadings, obs_noise, priors
        sample, series = data, _frequencies
        if not isinstance(data, Sample):
            sample, series = read_sample(data, checked_graph(scales)[-1])
        self.frequencies = Frequencies(frequency_of(sample.grid), series)
        super().__init__(sample)
        # A model without any values is there to simulate.
        if sample is not data and sample.k_observed:
            check_series(sample, self.frequencies)
            self.likelihood.check_noise()
            self._doubt_conversions()

    def _doubt_conversions(self) -> None:
        named = self.conversion if isinstance(self.conversion, Mapping) else {}
        for name, conversion in named.items():
            i = self.sample.endog_names.index(str(name))
            own, rows = self.frequencies.series[i], np.flatnonzero(~np.isnan(self.endog[:, i]))
            single = conversion != "last" and own.key == self.frequencies.finest.key
            if single and len(rows) > 2 and (apart := np.diff(rows).min()) > 1:
                warn(
                    f"{name!r} is taken as {own} with gaps, so its conversion has no effect, "
                    f"though its values are at least {apart} apart. If they stand for longer "
                    "periods, give it as a Series of those, as with .dropna().to_period('Q').",
                    DataWarning,
                )

    def settle(self) -> JointParameters:
        given = (self.scales, self.factors, self.conversion, self.order, self.loadings)
        options = checked_options(self.sample.endog_names, *given, self.obs_noise)
        weight = Aggregation(options, self.frequencies, self.sample).weight
        return JointParameters(options, guess(options, self.frequencies, self.endog, weight))

    def build_state_space(self) -> JointStates:
        return JointStates(self.sample, self.frequencies)

    def specification(self) -> dict[str, Any]:
        names = ["scales", "factors", "conversion", "order", "loadings", "obs_noise", "priors"]
        given = {name: getattr(self, name) for name in names}
        return {**given, "_frequencies": self.frequencies.series}

    @property
    def has_priors(self) -> bool:
        places = self.sample.settled
        return bool(self.priors and (places.floored or places.hidden_ars))

    @property
    def is_diffuse(self) -> bool:
        settled = self.sample.settled
        return settled.options.has_unit_root or any(
            s.diffuse.size for s in settled.sources.values()
        )

    @cached_property
    def period_ends(self) -> Bools:
        """(rows, series): where a period ends."""
        rows, finest = self.sample.first_row + np.arange(self.nobs), self.frequencies.finest
        ends = [own.last_rows(own.numbers(rows, finest), finest) for own in self.frequencies.series]
        return np.column_stack(ends) == rows[:, None]

    @property
    def k_missing(self) -> int:
        return int(self.period_ends.sum()) - self.sample.k_observed

    def regression(self, params: Floats) -> Floats:
        space = self.state_space
        return (space.aggregation.weight * space.constants(params)).ravel()

    def adjusted(self, params: Floats) -> Floats:
        return self.centred - self.regression(params)

    def title_lines(self) -> list[str]:
        options = self.sample.settled.options
        count = len(options.factors)
        lines = [f"{count} factor{'s' * (count > 1)} on {self.frequencies.finest}"]
        for name, noise in options.noises.items():
            lines.append(f"{name if options.named_scales else 'factors'}: {noise!r}")
        lines += [f"own noise: {options.noise!r}"] * bool(options.noise)
        lines += ["obs: white noise"] * bool(options.errs.any())
        return [textwrap.shorten(line, 36) for line in lines]

    def new_rows(
        self, endog: Any, inputs: Mapping[str, Any], extending: bool
    ) -> tuple[RowData, Any]:
        """Whole rows on the finest grid. The results bring other data into that form."""
        self.sample.check_keywords(inputs)
        return RowData(read_further(endog, self.sample, self.frequencies)[0]), self.sample.grid

    def clone(self, endog: Any, exog: Any = None, **kwargs: Any) -> "JointModel":
        """The same specification on new data.

        Parameters
        ----------
        endog : DataFrame, list or dict
            As `data` of the constructor. The model's own series may also come as one table on the
            finest grid, as `simulate` returns them.
        exog : None
        **kwargs
            Arguments of the constructor, in place of this model's.

        Returns
        -------
        JointModel

        Examples
        --------
        >>> months = pd.period_range("2024-01", periods=4, freq="M")
        >>> data = pd.DataFrame({"a": [1.0, 3.0, 2.0, 5.0], "b": [2.0, 3.0, 3.0, 6.0]}, months)
        >>> dag.JointModel(data).clone(2 * data, order=(0, 0, 0))
        JointModel(<4 rows of a, b>, order=(0, 0, 0))
        """
        self.sample.check_keywords({"exog": exog})
        names, options = self.sample.endog_names, {**self.specification(), **kwargs}
        if not isinstance(endog, Sample):
            given = {name for piece in pieces_of(endog) for name in piece.names}
            if given == set(names) and "scales" not in kwargs:
                endog, options["_frequencies"] = read_like(endog, names, self.frequencies)
        return type(self)(endog, **options)
