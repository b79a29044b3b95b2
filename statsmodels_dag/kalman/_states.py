"""Whole states with their covariance matrices, one per row. Memory is rows × states²."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from .._errors import MAX_BYTES, check_size
from .._typing import Floats, Ints
from ._diffuse import Solution
from ._filter import Filter
from ._program import Program
from ._smoother import Moments, smoothed_tables

When = Literal["predicted", "filtered", "smoothed"]


class _Stretch(NamedTuple):
    """Some rows' states given the diffuse elements, and the fit that resolves those."""

    rows: Ints
    cov: Floats
    columns: Floats
    solution: Solution


def forward_states(run: Filter, filtered: bool) -> Iterator[_Stretch]:
    """The predicted or filtered states of one or more rows at a time, from the first on."""
    m, p, c = run.program.plan.k_states, run.program.plan.k_endog, run.columns
    information = run.prior_information()
    for start, stop, (gains, _, tables, *_) in run.stretches(tables=True, backwards=False):
        size = 8 * (stop - start) * c * c
        check_size(
            "The filtered states", size, MAX_BYTES, "bytes", "Use fewer observations or unit roots."
        )
        history = np.empty((stop - start + 1, c + 1, c))
        run.absorb(information, slice(start, stop), history=history)
        history[-1, :c], history[-1, c] = information.factor, information.weight
        local = np.flatnonzero(np.arange(start, stop) % p == (p - 1 if filtered else 0))
        if not len(local):  # The stretch lies within one row of many series.
            continue
        table, history = tables[local, :, : m + c], history[local + filtered]
        if filtered:
            observed = ~np.isnan(run.data[start + local, -1])
            gain = gains[local[observed], : m + c]
            variance = run.variance[start + local[observed], None, None]
            table[observed] -= gain[:, :m, None] * gain[:, None, :] / variance
        solution = Solution(history[:, :c], history[:, c], run.k_diffuse)
        yield _Stretch((start + local) // p, table[..., :m], table[..., m:], solution)


def _smoothed(
    run: Filter, loadings: Callable[[Ints], Floats] | None
) -> Iterator[tuple[Ints, Moments]]:
    m = run.program.plan.k_states
    for rows, ahead, behind in smoothed_tables(run):
        # With the loadings first, a few values of many states cost no product of m × m matrices.
        Z = None if loadings is None else loadings(rows)
        ahead = ahead if Z is None else Z @ ahead
        pulled = ahead[..., :m] @ behind
        cov = ahead[..., :m] if Z is None else ahead[..., :m] @ Z.swapaxes(1, 2)
        cov = cov + pulled[..., :m] @ ahead[..., :m].swapaxes(1, 2)
        yield rows, _resolved(run.program, cov, ahead[..., m:] + pulled[..., m:], run.solution, Z)


def _room(rows: int, k: int) -> tuple[Floats, Floats]:
    remedy = "Ask for predictions, scales or averages, which hold no matrix per time step."
    check_size(
        "A covariance matrix for every time step", 8 * rows * k * k, MAX_BYTES, "bytes", remedy
    )
    return np.empty((rows, k)), np.empty((rows, k, k))


def state_moments(
    run: Filter,
    when: When,
    loadings: Callable[[Ints], Floats] | None = None,
    *,
    centred: bool = False,
) -> Moments:
    """Means (rows, k) and covariances (rows, k, k) of the state, or of ``loadings(rows) @ state``.

    A value that the data do not determine is NaN, with an infinite variance and NaN covariances.
    If `centred`, the means leave out the program's origin.
    """
    program = replace(run.program, origin=None) if centred else run.program
    m = program.plan.k_states
    k = m if loadings is None else loadings(np.zeros(1, int)).shape[1]
    means, covs = _room(program.plan.steps // program.plan.k_endog, k)
    if when == "smoothed":
        for rows, moments in _smoothed(run, loadings):
            means[rows], covs[rows] = moments
    else:
        for rows, cov, columns, solution in forward_states(run, when == "filtered"):
            Z = None if loadings is None else loadings(rows)
            means[rows], covs[rows] = resolved(program, cov, columns, solution, Z)
    return Moments(means, covs)


def resolved(
    program: Program, cov: Floats, columns: Floats, solution: Solution, Z: Floats | None = None
) -> Moments:
    """Moments of states, or of ``Z @ state``, from those given the diffuse elements."""
    if Z is not None:
        cov, columns = Z @ cov @ Z.swapaxes(1, 2), Z @ columns
    return _resolved(program, cov, columns, solution, Z)


def _resolved(
    program: Program, cov: Floats, columns: Floats, solution: Solution, Z: Floats | None
) -> Moments:
    """The same, where `cov` and `columns` are already those of ``Z @ state``."""
    level = np.zeros(program.plan.k_states) if program.origin is None else program.origin
    size = program.units
    if Z is not None:
        level, size = Z @ level, np.abs(Z) @ size
    mean, spread, undetermined = solution.resolve(columns, program.unit_diffuse, size)
    cov = (cov + cov.swapaxes(1, 2)) / 2 + spread @ spread.swapaxes(1, 2)
    # A value that the data fix exactly has variance zero, give or take rounding.
    variance = np.maximum(np.einsum("tii->ti", cov), 0)
    cov[undetermined[:, :, None] | undetermined[:, None, :]] = np.nan
    np.einsum("tii->ti", cov)[:] = np.where(undetermined, np.inf, variance)
    return Moments(np.where(undetermined, np.nan, mean + level), cov)


def smoothing_sums(run: Filter) -> Moments:
    """Durbin and Koopman's r (rows, m) and its variance N, for the noise that follows each row.

    Noise w added to the state between rows t and t + 1, with covariance Q, has the smoothed mean
    ``Q @ r[t]`` and the covariance ``Q - Q @ N[t] @ Q``. Both sums are zero at the last row.
    """
    plan, m = run.program.plan, run.program.plan.k_states
    r, N = _room(plan.steps // plan.k_endog + 1, m)
    r[-1], N[-1] = 0, 0
    for rows, _, behind in smoothed_tables(run):
        spread = behind[..., m : m + run.k_diffuse] @ run.solution.spread
        r[rows] = behind[..., m:] @ run.solution.coefficients
        N[rows] = -behind[..., :m] - spread @ spread.swapaxes(1, 2)
    return Moments(r[1:], N[1:])


def smoothed_autocovariance(run: Filter, transitions: Floats) -> Floats:
    """cov(x[t + 1], x[t]) given all data, (rows - 1, m, m), from the row-to-row `transitions`."""
    plan, m = run.program.plan, run.program.plan.k_states
    count = plan.steps // plan.k_endog
    filtered, lead = _room(count, m)[1], _room(count, m)[1]
    spreads, undetermined = np.empty((count, m, run.k_diffuse)), np.empty((count, m), bool)
    for stretch in forward_states(run, filtered=True):
        filtered[stretch.rows] = stretch.cov
    for rows, ahead, behind in smoothed_tables(run):
        pulled = ahead[..., :m] @ behind
        lead[rows] = np.eye(m) + pulled[..., :m]
        _, spreads[rows], undetermined[rows] = run.solution.resolve(
            ahead[..., m:] + pulled[..., m:], run.program.unit_diffuse, run.program.units
        )
    cov = lead[1:] @ transitions[: max(count - 1, 1)] @ filtered[:-1]
    cov += spreads[1:] @ spreads[:-1].swapaxes(1, 2)
    cov[undetermined[1:, :, None] | undetermined[:-1, None, :]] = np.nan
    return cov
