"""The ways in which a fitted volatility can mislead, and what to tell the user."""

from typing import TYPE_CHECKING

import numpy as np

from ._densities import StudentT
from ._process import Path

if TYPE_CHECKING:
    from ..dag._model import DAGModel

# A log variance this far below its median, a thousandth of the usual volatility, has collapsed.
_COLLAPSE = 14.0
# Above the first, no usual sample tells Student's t from the normal. Below the second, the
# variance is fifty times the squared scale of the errors, and no longer describes them.
_NEARLY_NORMAL, _NO_VARIANCE = 200, 2.04
# A fall of the log variance, per standard deviation of an error, that a user should hear of.
_BACKLASH = 0.2
_OUTLIER = 20  # standard deviations

PASSED_OVER = (
    "Another start led to a higher likelihood, where the volatility recursion is unstable, and "
    "was passed over. That suggests an outlier, or little clustering of volatility."
)


def collapse_note(model: "DAGModel", path: Path) -> str | None:
    """What to say if the variance has collapsed along a run of equal observations.

    Their errors vanish, so the likelihood rises with whatever makes the variance fall faster.
    """
    rows = np.flatnonzero(path.used)
    if not len(rows):
        return None
    log_factor, values = path.log_factor[rows], model.endog[rows, 0]
    lowest = int(log_factor.argmin())
    if log_factor[lowest] > np.median(log_factor) - _COLLAPSE:
        return None
    # The variance is lowest at the run's last row, or at the one that ends it.
    inside = max(lowest - 1, 0)
    differing = np.flatnonzero(np.abs(values - values[inside]) > 1e-14 * abs(values[inside]))
    first = differing[differing < inside].max(initial=-1) + 1
    stop = differing[differing > inside].min(initial=len(rows))
    if stop - first < 5:
        return None
    return (
        f"The {stop - first} observations from {model.sample.index[rows[first]]} to "
        f"{model.sample.index[rows[stop - 1]]} are all equal. The variance collapses there, and "
        "those rows rule the estimates. If the market was closed or the sensor stuck, make them "
        "NaN, or give the Clock a calendar."
    )


def instability_note(model: "DAGModel", path: Path) -> str | None:
    """What to say if the recursion does not forget, so that its likelihood is jagged."""
    if path.stable:
        return None
    return (
        "The volatility recursion is unstable at these values: it amplifies a change in one row "
        "where it should forget it. Do not use them. "
    ) + (
        outlier_note(model, path)
        or "That happens where the sample is short or its volatility does not cluster. Leave "
        "volatility out, or fix vol.phi and vol.d with fit_constrained."
    )


def outlier_note(model: "DAGModel", path: Path) -> str | None:
    """What to say of an error that no changing variance can account for."""
    sizes = np.abs(path.errors)
    # The median, which no outlier moves, is 0.6745 standard deviations of a normal.
    typical = np.median(sizes[path.used]) / 0.6745 if path.used.sum() >= 10 else np.inf
    if not sizes.max() > _OUTLIER * typical > 0:
        return None
    return (
        f"The error at {model.sample.index[int(sizes.argmax())]} is {sizes.max() / typical:,.0f} "
        "times the usual size, and can rule the estimates. If it is a bad value, make it NaN."
        + " If not, try dist='t'."
        * (model.volatility.dist == "normal")
    )


def tail_note(model: "DAGModel", path: Path) -> str | None:
    """What to say if the degrees of freedom have run to their lower limit."""
    density = path.process.density
    if not isinstance(density, StudentT) or density.nu > _NO_VARIANCE:
        return None
    return (
        "vol.nu is at its limit of 2, where the errors have no variance, so the variances and "
        "standard errors mean nothing. Either the tails are that heavy, or many rows equal the one "
        "before. Use longer rows, make the stale ones NaN, or fix vol.nu with fit_constrained."
    )


def flaw(model: "DAGModel", path: Path) -> str | None:
    """Why these parameters are no estimate, however high their likelihood."""
    return collapse_note(model, path) or tail_note(model, path) or instability_note(model, path)


def notes(model: "DAGModel", path: Path) -> list[str]:
    """All that the summary says of the volatility."""
    found, density = [], path.process.density
    if note := flaw(model, path) or outlier_note(model, path):
        found.append(note)
    elif (fall := path.process.backlash) > _BACKLASH:
        found.append(
            f"At these values an error can lower a later log variance, by {fall:.2f} for each "
            "standard deviation. A large one in new rows can then make the recursion overflow. "
            "That needs a negative vol.phi, vol.d or vol.psi, or a vol.gamma beyond 1 in size."
        )
    if isinstance(density, StudentT):
        found.append(
            "Student t quasi-likelihood: the filter is still the Gaussian one, and only its "
            "one-step errors are given heavy tails. The information criteria use it too."
        )
        if density.nu > _NEARLY_NORMAL:
            found.append("vol.nu is so large that the errors are as good as normal.")
    return found
