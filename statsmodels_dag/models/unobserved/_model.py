"""The unobserved components model, with the arguments and attributes of statsmodels' own."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..._typing import Floats
from ...intervals import takes_dates
from ..base import Model, first_observed, typical_variance
from ..components import frequency_range, likely_frequencies
from ._fit import StructuralLikelihood, estimate
from ._results import UnobservedComponentsResults
from ._specification import checked, trend_name
from ._state_space import DataSizes, Structural, season_names

# By the first letter of a frequency. statsmodels then seeks a cycle of 1.5 to 12 years.
_A_YEAR = {"A": 1, "Y": 1, "Q": 4, "M": 12}
# A cycle that is many times as long as the sample is a trend, and has no finite likelihood.
_LONGEST = 8


class UnobservedComponents(Model):
    """statsmodels' structural time series model, with its arguments, parameters and states.

    ::

        y[t] = level[t] + seasonal[t] + cycle[t] + autoregressive[t] + exog[t] @ beta + irregular[t]

    The start is always exactly diffuse, as with statsmodels' ``use_exact_diffuse=True``.

    Parameters
    ----------
    endog : Series or array_like
        NaN and gaps in the index are missing values.
    level : bool or str
        Whether there is a level. A name such as "local level", "local linear trend" or
        "smooth trend" sets `trend`, `irregular`, `stochastic_level` and `stochastic_trend` too.
    trend : bool
        Whether the level has a slope.
    seasonal : int, optional
        The period of seasonal effects that add up to noise.
    freq_seasonal : list of dict, optional
        Seasons made of harmonics, as in ``[{"period": 365.25, "harmonics": 3}]``.
    cycle : bool
    autoregressive : int, optional
        The order of a stationary autoregression.
    exog : array_like, optional
        Exogenous regressors, one row per observation. Leave out a constant if there is a level.
    irregular : bool
        Whether there is white noise.
    stochastic_level, stochastic_trend, stochastic_seasonal, stochastic_cycle : bool
        Whether that component takes shocks.
    stochastic_freq_seasonal : list of bool, optional
        The same for each of `freq_seasonal`. By default, all do.
    damped_cycle : bool
    cycle_period_bounds : (float, float), optional
        The shortest and longest period of the cycle, in observations. By default it is 1.5 to 12
        years for yearly, quarterly and monthly dates, and otherwise any.
    mle_regression : bool
        Whether the regression coefficients are parameters. If not, they are diffuse states.
    use_exact_diffuse : bool
        Has no effect.
    **kwargs
        `dates`, `freq` and `missing`, as in statsmodels. Its options that tune the filter or
        approximate a diffuse start, such as `tolerance` and `initial_variance`, have no effect.

    See Also
    --------
    auto, DAGModel, statsmodels.tsa.statespace.structural.UnobservedComponents

    References
    ----------
    Harvey, A. C. (1989). Forecasting, Structural Time Series Models and the Kalman Filter.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load_pandas().data.astype({"year": int}).set_index("year")["volume"]
    >>> res = dag.UnobservedComponents(flow, "local level").fit()
    >>> res.params.round().to_dict()
    {'sigma2.irregular': 15099.0, 'sigma2.level': 1469.0}
    >>> res.anomalies()["kind"].to_dict()
    {1899: 'shift'}
    """

    results_class = UnobservedComponentsResults
    likelihood_class = StructuralLikelihood
    estimator = staticmethod(estimate)
    state_space: Structural
    # No coefficients come before theta. They follow it, as in statsmodels.
    k_regression = 0

    @takes_dates
    def __init__(
        self,
        endog: Any,
        level: bool | str = False,
        trend: bool = False,
        seasonal: int | None = None,
        freq_seasonal: Sequence[Mapping[str, float]] | None = None,
        cycle: bool = False,
        autoregressive: int | None = None,
        exog: Any = None,
        irregular: bool = False,
        stochastic_level: bool = False,
        stochastic_trend: bool = False,
        stochastic_seasonal: bool = True,
        stochastic_freq_seasonal: Sequence[bool] | None = None,
        stochastic_cycle: bool = False,
        damped_cycle: bool = False,
        cycle_period_bounds: tuple[float, float] | None = None,
        mle_regression: bool = True,
        use_exact_diffuse: bool = True,
        **kwargs: Any,
    ) -> None:
        own = self._options = checked(locals())
        self.level, self.trend, self.cycle = own["level"], own["trend"], own["cycle"]
        self.irregular, self.mle_regression = own["irregular"], own["mle_regression"]
        self.stochastic_level, self.stochastic_trend = (
            own["stochastic_level"],
            own["stochastic_trend"],
        )
        self.stochastic_cycle, self.damped_cycle = own["stochastic_cycle"], own["damped_cycle"]
        self.stochastic_seasonal = own["stochastic_seasonal"]
        self.stochastic_freq_seasonal = own["stochastic_freq_seasonal"] or []
        self.seasonal_periods, self.ar_order = own["seasonal"] or 0, own["autoregressive"] or 0
        self.seasonal, self.autoregressive = bool(self.seasonal_periods), bool(self.ar_order)
        seasons = own["freq_seasonal"] or []
        self.freq_seasonal_periods = [season["period"] for season in seasons]
        self.freq_seasonal_harmonics = [season["harmonics"] for season in seasons]
        self.freq_seasonal, self.use_exact_diffuse = bool(seasons), True
        self.trend_specification = trend_name(own)
        super().__init__(endog, exog)

    def specification(self) -> dict[str, Any]:
        return dict(self._options)

    @property
    def k_params(self) -> int:
        return len(self.param_names)

    @property
    def cycle_frequency_bound(self) -> tuple[float, float]:
        """The lowest and the highest frequency of the cycle."""
        periods = self._options["cycle_period_bounds"]
        freq = getattr(self.sample.index, "freqstr", None) or " "
        if periods is None and (year := _A_YEAR.get(freq[0])):
            periods = 1.5 * year, 12 * year
        return frequency_range(periods)

    def settle(self) -> DataSizes:
        values, low, high = self.endog[:, 0], 0.0, np.pi
        peaks: Floats = np.empty(0)
        if self.cycle or self.ar_order > 1:
            low, high = self.cycle_frequency_bound if self.cycle else (low, high)
            least = 2 * np.pi / (_LONGEST * self.nobs)
            low, high = max(low, min(least, high / 2)), min(high, max(np.pi - least, low + least))
            seasons = self.freq_seasonal_periods + [self.seasonal_periods] * self.seasonal
            peaks = likely_frequencies(values, low, high, seasons)
        exog = np.empty((1, 0)) if self.exog is None else np.nan_to_num(self.exog)
        sizes = np.sqrt(np.mean(exog**2, axis=0))
        level = first_observed(values) * self.level
        return DataSizes(
            level, typical_variance(values), np.where(sizes, sizes, 1), (low, high), peaks
        )

    def build_state_space(self) -> Structural:
        return Structural(self)

    @property
    def regression_names(self) -> list[str]:
        return [f"beta.{name}" for name in self.sample.exog_names if self.mle_regression]

    @cached_property
    def regressors(self) -> Floats:
        return (
            self.sample.data.inputs["exog"] if self.regression_names else np.empty((self.nobs, 0))
        )

    def regression(self, params: Floats) -> Floats | float:
        k = self.regressors.shape[1]
        return self.regressors @ params[-k:] if k else 0.0

    def adjusted(self, params: Floats) -> Floats:
        return self.centred - self.regression(params)

    def title_lines(self) -> list[str]:
        def moving(flag: bool) -> str:
            return "stochastic " * flag

        seasons = zip(season_names(self), self.stochastic_freq_seasonal, strict=True)
        lines = [
            self.trend_specification,
            self.seasonal
            and f"{moving(self.stochastic_seasonal)}seasonal({self.seasonal_periods})",
            *(f"{moving(flag)}freq_seasonal({name})" for name, flag in seasons),
            self.cycle and f"{'damped ' * self.damped_cycle}{moving(self.stochastic_cycle)}cycle",
            self.autoregressive and f"AR({self.ar_order})",
        ]
        first, *others = (str(line) for line in lines if line)
        return [first, *(f"+ {line}" for line in others)]
