"""The ways in which a fitted volatility can mislead, and what to tell the user."""

from typing import TYPE_CHECKING

import numpy as np

from ._densities import StudentT
from ._process import Path

if TYPE_CHECKING:
    from ..dag import DAGModel

# A log variance this far below its median, a thousandth of the usual volatility, has collapsed.
_COLLAPSE = 14.0
# So many equal observations are a run. It is named if the log variance falls so far along it.
_RUN, _SAG = 5, 6.0
_IF_STUCK = (
    "If the market was closed or the sensor stuck, make them NaN, or give the Clock a calendar."
)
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


def _stuck_run(model: "DAGModel", path: Path, depth: float) -> str | None:
    """Words for the run of equal observations in which the log variance falls furthest.

    None if it falls by less than `depth` in all of them.
    """
    rows = np.flatnonzero(path.used)
    if len(rows) < _RUN:
        return None
    log_factor, values = path.log_factor[rows], model.endog[rows, 0]
    changed = np.abs(np.diff(values)) > 1e-14 * np.abs(values[1:])
    edges = np.flatnonzero(np.r_[True, changed, True])
    first, stop = edges[:-1], edges[1:]
    # The variance may be lowest at the row that ends the run.
    lowest = np.minimum(np.minimum.reduceat(log_factor, first), np.append(log_factor, np.inf)[stop])
    lowest[stop - first < _RUN] = np.inf
    run = int(lowest.argmin())
    if lowest[run] > np.median(log_factor) - depth:
        return None
    return (
        f"The {stop[run] - first[run]} observations from {model.sample.index[rows[first[run]]]} to "
        f"{model.sample.index[rows[stop[run] - 1]]} are all equal."
    )


def collapse_note(model: "DAGModel", path: Path) -> str | None:
    """What to say if the variance has collapsed along a run of equal observations.

    Their errors vanish, so the likelihood rises with whatever makes the variance fall faster.
    """
    run = _stuck_run(model, path, _COLLAPSE)
    return run and (
        f"{run} The variance collapses there, so the likelihood is unbounded and those "
        f"observations rule the estimates. {_IF_STUCK}"
    )


def stuck_note(model: "DAGModel", path: Path) -> str | None:
    """What to say of a run of equal observations that has not quite collapsed the variance."""
    run = _stuck_run(model, path, _SAG)
    return run and f"{run} The variance falls far there, and can rule the estimates. {_IF_STUCK}"


def instability_note(model: "DAGModel", path: Path) -> str | None:
    """What to say if the recursion does not forget, so that its likelihood is jagged."""
    if path.stable:
        return None
    return (
        "The volatility recursion is unstable at these values: it amplifies a change in one "
        "observation where it should forget it. Do not use them. "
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


def tail_note(path: Path) -> str | None:
    """What to say if the degrees of freedom have run to their lower limit."""
    density = path.process.density
    if not isinstance(density, StudentT) or density.nu > _NO_VARIANCE:
        return None
    return (
        "vol.nu is at its limit of 2, where the errors have no variance, so the variances and "
        "standard errors mean nothing. Either the tails are that heavy, or many observations equal "
        "the one before. Use longer intervals, make the stale ones NaN, or fix vol.nu with "
        "fit_constrained."
    )


def flaw(model: "DAGModel", path: Path) -> str | None:
    """Why these parameters are no estimate, however high their likelihood."""
    if note := collapse_note(model, path):
        return note
    note = tail_note(path) or instability_note(model, path)
    return note and " ".join(filter(None, [note, stuck_note(model, path)]))


def notes(model: "DAGModel", path: Path) -> list[str]:
    """All that the summary says of the volatility."""
    found, density = [], path.process.density
    if note := flaw(model, path):
        found.append(note)
    elif doubts := [*filter(None, [stuck_note(model, path), outlier_note(model, path)])]:
        found += doubts
    elif (fall := path.process.backlash) > _BACKLASH:
        found.append(
            f"At these values an error can lower a later log variance, by {fall:.2f} for each "
            "standard deviation. A large one in new observations can then make the recursion "
            "overflow. That needs a negative vol.phi, vol.d or vol.psi, or a vol.gamma beyond 1 in "
            "size."
        )
    if not path.process.psi:
        found.append("vol.psi is zero, so the size of an error does not move the variance.")
    if isinstance(density, StudentT):
        found.append(
            "Student t quasi-likelihood: the filter is still the Gaussian one, and only its "
            "one-step errors are given heavy tails. The information criteria use it too."
        )
        if density.nu > _NEARLY_NORMAL:
            found.append("vol.nu is so large that the errors are as good as normal.")
    return found
