"""Measuring what rounding has done to a variance, by computing it again in another unit."""

from dataclasses import replace

import numpy as np

from .._typing import Bools, Floats
from ._filter import Filter, SingularForecast
from ._program import Program
from ._smoother import Targets, smooth_columns

# No power of two, so that every rounding error comes out differently.
OTHER_UNIT = 1.37
# Up to this ratio between forecast variances, even an error that grows with its square is harmless.
_HARMLESS = 1e5


def in_other_unit(program: Program) -> Program:
    """The program with all variances, given the diffuse elements, `OTHER_UNIT` times as large."""
    carry = program.carry
    return replace(
        program,
        state_covs=[OTHER_UNIT * covs for covs in program.state_covs],
        obs_var=OTHER_UNIT * program.obs_var,
        initial_cov=OTHER_UNIT * program.initial_cov,
        diffuse_scale=np.sqrt(OTHER_UNIT) * program.diffuse_scale,
        carry=carry and carry._replace(cov=OTHER_UNIT * carry.cov),
    )


def _loss_at_start(run: Filter, observed: Bools, usual: Floats) -> Floats:
    """The error (rows,) due to two huge forecast variances at the start, which compound.

    It can wipe out a whole term, in any unit alike, so a second run would not show it.
    """
    program, loss = run.program, np.zeros(len(observed))
    of_state = run.variance - program.obs_var_at(np.arange(observed.size))
    for variances, seen in zip(
        (of_state.reshape(observed.shape) / usual).T, observed.T, strict=True
    ):
        if len(rows := np.flatnonzero(seen)[: program.plan.k_states]) > 1:
            error = np.finfo(float).eps * np.sort(variances[rows])[-2:].prod()
            loss[rows[0]] = max(loss[rows[0]], min(error, 1))
    return loss


def smoothing_errors(run: Filter) -> Floats:
    """About the relative error (rows,) of the smoothed signal's variance.

    The smoother subtracts from a predicted variance, so it loses digits where that is huge. A
    variance near zero is judged against its series' usual forecast variance.
    """
    program, plan = run.program, run.program.plan
    observed = ~np.isnan(run.data[:, -1]).reshape(-1, plan.k_endog)
    forecast = run.variance.reshape(observed.shape)
    least = forecast.min(axis=0, where=observed, initial=np.inf)
    if not (forecast.max(axis=0, where=observed, initial=0) > _HARMLESS * least).any():
        return np.broadcast_to(0.0, len(observed))
    forecast = np.where(observed, forecast, np.nan).T
    steps = np.arange(plan.steps)
    targets = Targets(steps, plan.seen, program.seen_at(steps))
    own = smooth_columns(program, run.data, targets)[2].reshape(observed.shape)
    try:
        other = smooth_columns(in_other_unit(program), run.data, targets)[2].reshape(own.shape)
    except SingularForecast:
        return np.ones(len(observed))
    usual = np.ma.median(np.ma.masked_invalid(forecast), axis=1).filled(np.inf)
    measured = np.abs(other / OTHER_UNIT - own) / np.maximum(np.abs(own), usual)
    return np.maximum(measured.max(axis=1), _loss_at_start(run, observed, usual))
