"""Standard errors of the parameters, and the naming of those that cannot have one."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._typing import Floats
from ._options import APPROXIMATIONS, check_options

if TYPE_CHECKING:
    from ._likelihood import Likelihood

DESCRIPTIONS = {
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
_CUSTOM = {"custom_cov_type", "custom_description", "custom_cov_params"}


class Covariance(NamedTuple):
    """Of the parameters, with notes on the free ones that are NaN in it."""

    matrix: Floats
    notes: list[str]


def check_cov_type(cov_type: str | None, cov_kwds: Mapping[str, Any] | None) -> None:
    if cov_type not in (None, "custom", *DESCRIPTIONS):
        raise ValueError(f"cov_type={cov_type!r} is unknown. Choose from {[*DESCRIPTIONS]}.")
    accepted = _CUSTOM if cov_type == "custom" else {*APPROXIMATIONS, "description"}
    check_options(f"cov_kwds of cov_type={cov_type!r} in fit", cov_kwds or {}, accepted)


def _invert(information: Floats, sizes: Floats) -> tuple[Floats, Any]:
    """The inverse across the directions of positive curvature, and who lies along the others."""
    diagonal = np.diag(information)
    curved = diagonal * sizes**2 > _FLAT
    unit = np.sqrt(np.where(curved, diagonal, np.inf))
    values, vectors = np.linalg.eigh(information / np.outer(unit, unit))
    flat = values < _FLAT
    kept = vectors[:, ~flat] / unit[:, None]
    return kept / values[~flat] @ kept.T, (vectors[:, flat] ** 2).sum(axis=1) > _SHARE


def covariance(
    likelihood: "Likelihood", params: Floats, fixed: Sequence[int], cov_type: str
) -> Covariance:
    """Parameters on a boundary are held there, which keeps the other standard errors usable."""
    free = [i for i in range(len(params)) if i not in fixed]
    likelihood = likelihood if cov_type == "none" else likelihood.smooth_at(params, free)
    table = likelihood.table(fixed)
    noted = table.without_errors(params, lambda: likelihood.score(params))
    cov, notes = np.full((len(params), len(params)), np.nan), list(noted)
    moved = sorted(set(free).difference(*noted.values()))
    if cov_type == "none" or not moved:
        return Covariance(cov, notes)
    method = "oim" if cov_type == "robust" else cov_type.removeprefix("robust_")
    sizes = np.abs(np.diag(table.directions(params)))[moved]
    part, flat = _invert(likelihood.information(params, method, moved), sizes)
    if cov_type.startswith("robust"):
        part = part @ likelihood.information(params, "opg", moved) @ part
    if flat.any():
        part[flat], part[:, flat] = np.nan, np.nan
        names = ", ".join(table.names[i] for i in np.array(moved)[flat])
        notes.append(
            f"{names}: not determined. The likelihood is flat in that direction, or these "
            "values are not its maximum."
        )
    cov[np.ix_(moved, moved)] = part
    return Covariance(cov, notes)
