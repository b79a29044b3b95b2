"""The multivariate local level model whose covariance is learnt row by row."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from .._blas import one_thread
from .._errors import MAX_STATES, DataWarning, EstimabilityWarning, check_count, check_size, warn
from .._pickling import by_document
from .._typing import Floats
from ..intervals import takes_dates
from . import _data
from ._algebra import covariance
from ._estimate import estimate, filled, single_ratio
from ._filter import GIWFilter, Settings, Step
from ._likelihood import WholeRows
from ._results import GIWResults, Origin
from ._stream import FitOptions, Record, Stream, least_rows

RATIO_BEFORE_RENEWAL = 0.1
_MAXITER = 500


@by_document
class GIWLocalLevel:
    """A local level model for many series, filtered online with a generalised inverse Wishart.

    .. math::

        y_t = \\theta_t + \\epsilon_t, \\quad \\theta_t = \\phi \\theta_{t-1} + \\omega_t, \\quad
        \\epsilon_t \\sim N(0, \\Sigma), \\quad \\omega_t \\sim N(0, \\Sigma^{1/2} W \\Sigma^{1/2})

    Σ is learnt from each observation as it comes. The equations hold for the columns over their
    `scales`.

    Parameters
    ----------
    endog : DataFrame or array_like of shape (n, p)
        NaN is a missing value, and so is a gap in the index.
    phi : float
        Coefficient of the level on its last value. Below 1 the level decays towards zero.
    W : float or array_like of shape (p,) or (p, p), optional
        The signal-to-noise matrix, its diagonal, or a multiple of the identity. Without `W` or
        `discount`, `fit` estimates it.
    discount : float or array_like of shape (p,), optional
        Discount factors δ in (0, 1], the share of the level's precision that is kept from period to
        period. They set W = diag((1 − δ)(φ² − δ) / δ).
    volatility_discount : float, optional
        A factor in (0, 1] that lets Σ change with time. Σ then rests on about δ / (1 − δ) + p
        observations.
    scales : float or array_like of shape (p,), optional
        The typical change of each column from period to period, in its own units. By default the
        root mean square of its first 50 changes, or 1 under the paper's prior.
    prior : {"diffuse", "paper"}
        The paper's prior has level 0, S = I and 0.01 degrees of freedom, and starts in the steady
        state. It depends on the units, and its joint regions are too narrow.
    estimator : {"mode", "paper"}
        The estimate of Σ: the exact posterior mode, or the paper's (7), which can be indefinite.

    See Also
    --------
    GIWResults.control_chart, giw.fit_em, giw.fit_inverse_wishart
    LocalLevel : The exact model of one series.

    References
    ----------
    Triantafyllopoulos, K. Real-time covariance estimation for the local level model. Preprint,
    University of Sheffield.

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=0)
    >>> res = GIWLocalLevel(y[:-1]).fit().append(y[-1])
    >>> res.forecast(2).shape, res.obs_cov.shape
    ((2, 3), (3, 3))
    """

    @takes_dates
    def __init__(
        self,
        endog: Any,
        *,
        phi: float = 1.0,
        W: Any = None,
        discount: Any = None,
        volatility_discount: float | None = None,
        scales: Any = None,
        prior: str = "diffuse",
        estimator: str = "mode",
    ) -> None:
        self.endog, self._rows, self._columns = _data.read_table(endog)
        self.nobs, self.k_endog = self.endog.shape
        self.endog_names = self._columns.tolist()
        remedy = "Rows are times and columns are series: is the table transposed?"
        check_size("The filter", self.k_endog, MAX_STATES, "columns", remedy)
        if not (isinstance(phi, Real) and np.isfinite(float(phi))):
            raise ValueError(f"phi must be a finite number, not {phi!r}.")
        for name, given, default in (("prior", prior, "diffuse"), ("estimator", estimator, "mode")):
            if given not in (default, "paper"):
                raise ValueError(f"{name} must be {default!r} or 'paper', not {given!r}.")
        delta = 1.0 if volatility_discount is None else volatility_discount
        if not (isinstance(delta, Real) and 0 < float(delta) <= 1):
            raise ValueError(
                f"volatility_discount must lie in (0, 1], such as 0.98, not {delta!r}."
            )
        self._settings: Settings = Settings(
            float(phi), float(delta), prior == "paper", estimator == "paper"
        )
        self._W: Floats | None = self._read_W(W, discount)
        self._source: str = "given" if discount is None else "discount"
        self._scales: Floats = self._read_scales(scales)

    def __repr__(self) -> str:
        phi, delta, paper_prior, paper_estimator = self._settings
        options = {
            f"phi={phi:g}": phi != 1,
            "W=<given>" if self._source == "given" else "discount=<given>": self._W is not None,
            f"volatility_discount={delta:g}": delta != 1,
            "prior='paper'": paper_prior,
            "estimator='paper'": paper_estimator,
        }
        shown = "".join(f", {text}" for text, given in options.items() if given)
        return f"GIWLocalLevel(<{self.nobs:,} rows, {self.k_endog} columns>{shown})"

    def _read_W(self, W: Any, discount: Any) -> Floats | None:
        if discount is None:
            given = _data.by_column(W, self._columns, "W")
            return None if W is None else covariance(given, "W", self.k_endog, semi=True)
        if W is not None:
            raise ValueError("Both W and discount were given, and each sets W. Give one of them.")
        delta, square = _data.vector(discount, self._columns, "discount"), self._settings.phi**2
        if not ((delta > 0) & ((delta == 1) | (delta < min(square, 1)))).all():
            raise ValueError(
                f"discount is {discount!r}. Each factor must be above 0, and either 1 or below "
                f"min(1, phi²) = {min(square, 1):g}. Choose such factors, or give W."
            )
        return np.diag((1 - delta) * np.abs(square - delta) / delta)

    def _read_scales(self, given: Any) -> Floats:
        found = _data.initial_scales(self.endog)
        if given is None and not self._settings.paper_prior:
            for j in np.flatnonzero(np.isnan(found)):
                count = int(np.count_nonzero(~np.isnan(self.endog[:, j])))
                fault = ("has no values", "has only one value", "is constant")[min(count, 2)]
                raise ValueError(
                    f"Column {self.endog_names[j]!r} {fault}, so it has no scale. Drop it, add "
                    "observations, or give scales together with W or discount."
                )
            return found
        scales = _data.vector(1.0 if given is None else given, self._columns, "scales")
        if (scales <= 0).any():
            raise ValueError(f"scales must be positive, not {given!r}.")
        far = np.flatnonzero(np.abs(np.log10(found / scales)) > 1.5)
        if len(far) and self.nobs > 10 and not self._settings.paper_prior:
            warn(
                f"Column {self.endog_names[far[0]]!r} changes by about {found[far[0]]:.3g} per "
                f"time step, far from its scale of {scales[far[0]]:.3g}. The start of the filter "
                "rests on the scales and may distort the covariances. Leave scales out to have "
                "them measured.",
                DataWarning,
            )
        return scales

    @one_thread
    def fit(
        self,
        *,
        shrinkage: float | None = None,
        renew: int | None = None,
        window: int | None = None,
        maxiter: int = _MAXITER,
        disp: bool = False,
    ) -> GIWResults:
        """Estimate W, unless it was given, and run the filter.

        Parameters
        ----------
        shrinkage : float, optional
            Weight of a penalty that draws the eigenvalues of W together, p by default. It has
            no effect on one column. 0 is plain maximum likelihood, which overfits many columns.
        renew : int, optional
            Estimate W online, afresh every `renew` observations and from past observations only,
            also in later appends. It starts at `W`, at the value that `discount` sets, or at 0.1 I.
        window : int, optional
            The number of latest observations that each renewal uses, by default max(500, 20 p).
        maxiter : int
            The most iterations of one search for W.
        disp : bool
            Accepted as in statsmodels. Nothing is printed.

        Returns
        -------
        GIWResults

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> dag.GIWLocalLevel(y).fit(shrinkage=0).W.shape
        (2, 2)
        """
        search = self._read_search(shrinkage, renew, window, maxiter)
        if renew is not None:
            start = RATIO_BEFORE_RENEWAL * np.eye(self.k_endog) if self._W is None else self._W
            return self._run(start, Origin("renewed"), search)
        rows = self._differences(estimating=self._W is None)
        if self._W is not None:
            if shrinkage is not None or maxiter != _MAXITER:
                warn(
                    "W is given, so shrinkage and maxiter have no effect before a refit. Leave "
                    "them out, or leave out W and discount to have it estimated.",
                    UserWarning,
                )
            return self._run(self._W, Origin(self._source), search)
        assert rows is not None
        if rows.nobs + 1 < least_rows(self.k_endog):
            return self._fit_single_ratio(search)
        scaled = self.endog / self._scales
        found = estimate(scaled, self._settings.phi, search.shrinkage, search.maxiter)
        if not found.converged:
            warn(
                f"The search for W stopped after {found.iterations} iterations, short of the "
                "maximum. Raise maxiter or shrinkage.",
                ConvergenceWarning,
            )
        count = self.k_endog * (self.k_endog + 1) // 2
        return self._run(found.W, Origin("estimated", count, self.nobs, *found[1:]), search)

    def _read_search(self, shrinkage: Any, renew: Any, window: Any, maxiter: Any) -> FitOptions:
        p = self.k_endog
        shrinkage = p if shrinkage is None else shrinkage
        if not (isinstance(shrinkage, Real) and 0 <= float(shrinkage) < np.inf):
            raise ValueError(f"shrinkage must be a finite number from 0 up, not {shrinkage!r}.")
        if window is not None and renew is None:
            raise ValueError(
                "window is the number of observations behind each renewal. Give renew too."
            )
        window = max(500, 20 * p) if window is None else window
        counts = {"renew": (1 if renew is None else renew, 1), "maxiter": (maxiter, 0)}
        for name, (value, least) in {**counts, "window": (window, least_rows(p))}.items():
            check_count(name, value, least)
        return FitOptions(float(shrinkage), int(maxiter), renew and int(renew), int(window))

    def _differences(self, *, estimating: bool) -> WholeRows | None:
        """The scaled differences, checked for columns that add nothing."""
        counts = np.count_nonzero(~np.isnan(self.endog), axis=0)
        if counts.min() < 3:
            if not estimating:
                return None
            raise ValueError(
                f"Column {self.endog_names[counts.argmin()]!r} has {counts.min()} values, and "
                "estimating W needs at least 3. Add observations, or give W or discount."
            )
        complete = filled(self.endog / self._scales)
        rows = WholeRows(complete, self._settings.phi)
        found = np.flatnonzero(np.nanmax(complete, 0) == np.nanmin(complete, 0))[:1].tolist()
        if not found and rows.nobs > self.k_endog:
            found = _data.dependent_columns(rows.differences / np.sqrt(rows.diagonal)[:, None])
        if found:
            fault = _data.describe_dependence(found, self._columns)
            if estimating:
                raise ValueError(f"{fault}, so W cannot be estimated. Drop it.")
            warn(f"{fault}. Only the prior keeps Σ positive definite, so drop it.", DataWarning)
        return rows

    def _fit_single_ratio(self, search: FitOptions) -> GIWResults:
        """Fit with W the most likely multiple of the identity."""
        rows = WholeRows(filled(self.endog / self._scales), self._settings.phi)
        jointly = rows.nobs + 1 >= least_rows(self.k_endog)
        if not jointly and self.k_endog > 1:
            warn(
                f"{rows.nobs + 1} rows are too few to estimate W for {self.k_endog} columns, which "
                f"takes {least_rows(self.k_endog)}. W is a multiple of the identity, fitted as if "
                "the columns were independent. Add observations, or give W or discount.",
                EstimabilityWarning,
            )
        W = single_ratio(rows, jointly=jointly) * np.eye(self.k_endog)
        return self._run(W, Origin("single ratio", 1, self.nobs, effective_params=1.0), search)

    def _run(self, W: Floats, origin: Origin, search: FitOptions) -> GIWResults:
        state, recent = GIWFilter.start(self._settings, W), np.empty((0, self.k_endog))
        first = Stream(state, self._scales, self._columns, self._rows, search, recent)
        last, steps = first.advance(self.endog)
        results = GIWResults(first, last, Record(self.endog, steps), origin)
        results.model = self
        return results

    @classmethod
    def _like(cls, stream: Stream, endog: pd.DataFrame, W: Floats | None) -> "GIWLocalLevel":
        """A model of `endog` with the options and scales of a stream."""
        phi, delta, paper_prior, paper_estimator = stream.filter.settings
        return cls(
            endog,
            phi=phi,
            W=W,
            volatility_discount=delta,
            scales=stream.scales,
            prior="paper" if paper_prior else "diffuse",
            estimator="paper" if paper_estimator else "mode",
        )


GIWResults._model_class = GIWLocalLevel


# The model and its results as plain values, for `saving`. `rows` is left as the grid.


def model_document(model: GIWLocalLevel) -> dict[str, Any]:
    phi, delta, paper_prior, paper_estimator = model._settings
    arguments = {
        "phi": phi,
        "W": model._W,
        "volatility_discount": delta,
        "scales": model._scales,
        "prior": "paper" if paper_prior else "diffuse",
        "estimator": "paper" if paper_estimator else "mode",
    }
    endog = pd.DataFrame(model.endog, model._rows.labels(0, model.nobs), model._columns)
    source = model._source
    return {"arguments": arguments, "endog": endog, "source_of_W": source, "rows": model._rows}


def rebuilt_model(document: dict[str, Any]) -> GIWLocalLevel:
    """Without `rows`, the grid is that of the labels."""
    endog, rows = document["endog"], document.get("rows")
    model = GIWLocalLevel(endog.reset_index(drop=True) if rows else endog, **document["arguments"])
    model._source, model._rows = document["source_of_W"], rows or model._rows
    return model


def results_document(results: GIWResults) -> dict[str, Any]:
    return {
        "first": results._first.saved(),
        "last": results._last.saved(),
        "columns": results._columns,
        "rows": results._last.rows,
        "values": results._record.values,
        "steps": results._record.steps._asdict(),
        "origin": results._origin._asdict(),
    }


def rebuilt_results(document: dict[str, Any]) -> GIWResults:
    labels = pd.Index(document["columns"]), document["rows"]
    first, last = (Stream.restored(document[end], *labels) for end in ("first", "last"))
    record = Record(document["values"], Step(**document["steps"]))
    return GIWResults(first, last, record, Origin(**document["origin"]))
