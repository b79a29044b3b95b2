"""Standard errors of the parameters, and the naming of those that cannot have one."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.stats import norm

from ..._typing import Floats
from ._core import CoreResults

if TYPE_CHECKING:
    from ._model import EngineModel

_DESCRIPTIONS = {
    "approx": "Standard errors from the Hessian of the log-likelihood.",
    "oim": "Standard errors from Harvey's observed information matrix.",
    "opg": "Standard errors from the outer product of the rows' scores.",
    "robust": "Sandwich standard errors, from the observed information matrix.",
    "robust_oim": "Sandwich standard errors, from the observed information matrix.",
    "robust_approx": "Sandwich standard errors, from the Hessian of the log-likelihood.",
    "none": "Standard errors were not computed.",
}
# In the information matrix scaled to a unit diagonal, an eigenvalue below this is zero to the
# accuracy of numerical derivatives, and a parameter with more than the share lies along it.
_FLAT, _SHARE = 1e-7, 1e-4


def _invert(information: Floats, sizes: Floats) -> tuple[Floats, Any]:
    """The inverse across the directions of positive curvature, and who lies along the others."""
    diagonal = np.diag(information)
    curved = diagonal * sizes**2 > _FLAT
    unit = np.sqrt(np.where(curved, diagonal, np.inf))
    values, vectors = np.linalg.eigh(information / np.outer(unit, unit))
    flat = values < _FLAT
    kept = vectors[:, ~flat] / unit[:, None]
    return kept / values[~flat] @ kept.T, (vectors[:, flat] ** 2).sum(axis=1) > _SHARE


class CovarianceResults(CoreResults):
    _default_cov_type = "approx"
    _lender: "CovarianceResults | None" = None

    def __init__(
        self,
        model: "EngineModel",
        params: Floats,
        cov_type: str | None = None,
        cov_kwds: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(model, params)
        self._check_cov_type(cov_type)
        self.cov_type = cov_type or self._default_cov_type
        self.cov_kwds = {"description": _DESCRIPTIONS.get(self.cov_type, "")}
        if cov_type == "custom":
            given = cov_kwds or {}
            self.cov_type = given["custom_cov_type"]
            self.cov_kwds["description"] = given["custom_description"]
            self._covariance = np.asarray(given["custom_cov_params"], float), []

    @staticmethod
    def _check_cov_type(cov_type: str | None) -> None:
        if cov_type not in (None, "custom", *_DESCRIPTIONS):
            raise ValueError(f"cov_type={cov_type!r} is unknown. Choose from {[*_DESCRIPTIONS]}.")

    def _covariance_by(self, cov_type: str) -> tuple[Floats, list[str]]:
        """The covariance, and notes on the free parameters that are NaN in it.

        Parameters on a boundary are held there, which keeps the other standard errors usable.
        """
        model, params = self.model, self._params
        table = model._table(self._fixed_params_index)
        noted = table.without_errors(params, lambda: model._evaluate(params, True)[1])
        cov, notes = np.full((len(params), len(params)), np.nan), list(noted)
        moved = sorted(set(self._free_params_index).difference(*noted.values()))
        if cov_type == "none" or not moved:
            return cov, notes
        method = "oim" if cov_type == "robust" else cov_type.removeprefix("robust_")
        sizes = np.abs(np.diag(table.directions(params)))[moved]
        part, flat = _invert(model._information(params, method, moved), sizes)
        if cov_type.startswith("robust"):
            part = part @ model._information(params, "opg", moved) @ part
        if flat.any():
            part[flat], part[:, flat] = np.nan, np.nan
            names = ", ".join(table.names[i] for i in np.array(moved)[flat])
            notes.append(
                f"{names}: not determined. The likelihood is flat in that direction, or these "
                "values are not its maximum."
            )
        cov[np.ix_(moved, moved)] = part
        return cov, notes

    @cached_property
    def _covariance(self) -> tuple[Floats, list[str]]:
        return self._lender._covariance if self._lender else self._covariance_by(self.cov_type)

    def _borrow_covariance(self, source: "CovarianceResults") -> None:
        """Take the fixed parameters and standard errors of results on other data."""
        self._hold(source._fixed_params)
        self.cov_type, self._lender = source.cov_type, source._lender or source
        note = "The parameters and their standard errors were estimated on other data. "
        self.cov_kwds = {"description": note + source.cov_kwds["description"].removeprefix(note)}

    @property
    def cov_params_default(self) -> Any:
        return self._by_parameter(self._covariance[0].copy())

    cov_params_approx = property(lambda self: self._by_parameter(self._covariance_by("approx")[0]))
    cov_params_oim = property(lambda self: self._by_parameter(self._covariance_by("oim")[0]))
    cov_params_opg = property(lambda self: self._by_parameter(self._covariance_by("opg")[0]))
    cov_params_robust = property(lambda self: self._by_parameter(self._covariance_by("robust")[0]))
    cov_params_robust_oim = cov_params_robust
    cov_params_robust_approx = property(
        lambda self: self._by_parameter(self._covariance_by("robust_approx")[0])
    )

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: float | None = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """The covariance of the parameters, or of the combinations `r_matrix` of them.

        A combination is NaN only if it involves a parameter that has no standard error.
        """
        if r_matrix is None and column is None and cov_p is None and other is None:
            return self.cov_params_default
        cov = np.asarray(self._covariance[0] if cov_p is None else cov_p)
        if r_matrix is None:
            return super().cov_params(None, column, scale, cov, other)
        lacking = np.isnan(np.diag(cov))
        left = np.abs(r_matrix) @ lacking > 0
        right = left if other is None else np.abs(other) @ lacking > 0
        known = super().cov_params(r_matrix, column, scale, np.nan_to_num(cov), other)
        return np.where(np.logical_or.outer(left, right), np.nan, known)

    @property
    def bse(self) -> Any:
        """Standard errors. NaN for a parameter that is fixed, or that the summary names."""
        return self._by_parameter(np.sqrt(np.diag(self._covariance[0])))

    @property
    def zvalues(self) -> Any:
        return self.params / self.bse

    tvalues = zvalues

    @property
    def pvalues(self) -> Any:
        return self._by_parameter(2 * norm.sf(np.abs(np.asarray(self.zvalues))))

    def conf_int(self, alpha: float = 0.05, cols: Any = None) -> Any:
        """Normal confidence intervals of the parameters."""
        half = norm.ppf(1 - alpha / 2) * np.asarray(self.bse)
        ends = np.column_stack([self._params - half, self._params + half])
        at = slice(None) if cols is None else cols
        return (
            pd.DataFrame(ends, self.model.param_names).iloc[at]
            if self.model._labelled
            else ends[at]
        )
