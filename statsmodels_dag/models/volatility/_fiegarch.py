"""The specification of a changing variance."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..._errors import MAX_BYTES, check_count, check_size
from ..._pickling import by_document
from ..._typing import Floats
from ...noise import Parameter
from ..base import Sample
from ._fit import estimate
from ._likelihood import VolatileLikelihood
from ._results import VolatilityResults

_MAX_LAGS = 1_000_000


@by_document
@dataclass(frozen=True, kw_only=True)
class FIEGARCH:
    """Fractionally integrated exponential GARCH, for ``DAGModel(..., volatility=)``.

    The variance of observation k's one-step error is that of the constant-variance model times
    ``exp(x[k] + harmonics[k])``. With e the standardised error and L the lag operator::

        (1 - phi L) (1 - L)**d x[k] = psi (|e[k-1]| - sqrt(2 / pi) + gamma e[k-1])

    The parameters are `vol.phi` and `vol.d`, both inside (-1, 1), `vol.psi` and `vol.gamma`. Fixing
    `vol.d` at zero gives EGARCH, and `vol.psi` at zero a constant variance. The results gain
    `conditional_volatility`, `relative_volatility`, `std_resid`, `volatility_intercept`,
    `forecast_volatility` and `plot_volatility`.

    Parameters
    ----------
    lags : int
        The lag polynomial is cut after so many observations.
    dist : {"normal", "t"}
        "t" fits by the Student t quasi-likelihood, with `vol.nu` degrees of freedom and robust
        standard errors.
    periodic : int
        Harmonics of the time of day in the log variance: `vol.cos.1`, `vol.sin.1` and so on.

    See Also
    --------
    DAGModel : Takes it as ``volatility=``.

    References
    ----------
    Bollerslev, T. and Mikkelsen, H. (1996). Modeling and pricing long memory in stock market
    volatility. *Journal of Econometrics* 73, 151–184.

    Högn, R. and Czado, C. (2005). Multiresolution analysis of long time series with applications to
    finance. SFB 386 Discussion Paper 497, University of Munich.

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=200).cumsum()
    >>> walk = [dag.Scale("row", order=(0, 1, 0))]
    >>> model = dag.DAGModel(y, walk, volatility=dag.FIEGARCH(lags=50))
    >>> model.param_names
    ['row.sigma2', 'vol.phi', 'vol.d', 'vol.psi', 'vol.gamma']
    >>> model.smooth([1.0, 0.3, 0.3, 0.2, 0.0]).conditional_volatility[-2:].round(2).tolist()
    [1.02, 0.98]
    """

    lags: int = 1000
    dist: str = "normal"
    periodic: int = 0

    # What a model that holds this has in place of its own.
    likelihood_class: ClassVar[type] = VolatileLikelihood
    results_class: ClassVar[type] = VolatilityResults
    estimator = staticmethod(estimate)

    def __post_init__(self) -> None:
        for name, least in (("lags", 1), ("periodic", 0)):
            value = getattr(self, name)
            check_count(name, value, least)
            object.__setattr__(self, name, int(value))
        check_size("The volatility", self.lags, _MAX_LAGS, "lags", "Give fewer; 1,000 is usual.")
        check_size("periodic", self.periodic, 500, "harmonics", "Give fewer; 2 to 4 is usual.")
        if self.dist not in ("normal", "t"):
            raise ValueError(f"dist is {self.dist!r}. Give 'normal' or 't'.")

    def parameters(self) -> list[Parameter]:
        return [
            Parameter("vol.phi", 0.1, "correlation"),
            Parameter("vol.d", 0.4, "correlation"),
            Parameter("vol.psi", 0.1),
            Parameter("vol.gamma", 0.0),
            *([Parameter("vol.nu", 8.0, "positive")] if self.dist == "t" else []),
            *(
                Parameter(f"vol.{wave}.{i + 1}", 0.0)
                for i in range(self.periodic)
                for wave in ("cos", "sin")
            ),
        ]

    def waves(self, sample: Sample) -> Floats:
        """The harmonics of each row's time of day, (2 periodic, rows)."""
        if not (harmonics := self.periodic):
            return np.empty((0, len(sample)))
        check_size("periodic", 16 * harmonics * len(sample), MAX_BYTES, "bytes", "Lower it.")
        try:
            share = sample.grid.time_of_day(sample.first_row, sample.stop_row)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"periodic={harmonics} needs each observation's time of day, and these "
                "observations have none. Give endog a DatetimeIndex, or leave periodic out."
            ) from error
        angles = 2 * np.pi * np.arange(1, harmonics + 1)[:, None] * share
        return np.stack([np.cos(angles), np.sin(angles)], 1).reshape(-1, len(sample))

    def title_lines(self) -> list[str]:
        quasi = ["Student t quasi-likelihood"] * (self.dist == "t")
        return [f"vol: FIEGARCH, {self.lags} lags", *quasi]
