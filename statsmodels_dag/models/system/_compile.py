"""From a system to the engine's program, and from the program's gradient back to the system.

The engine takes a row one series at a time, with independent white noise. Observation noise that
is coloured or correlated therefore joins the state, as a second block after the user's states.
That is exact whichever values are missing.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ..._typing import Floats
from ...kalman import OTHER_UNIT, Filter, Gradient, Plan, Program, SingularForecast, in_other_unit
from ._checks import is_diagonal
from ._sizes import SystemSizes
from ._system import System

# A forecast variance this far below the variances before it may be all rounding. It is, if it
# changes by the given share when the filter runs in another unit.
_SUSPECT, _UNRELIABLE = 1e-8, 1e-4
# In standard deviations of the noise.
_FAR = 300


def window(matrices: Floats, start: int, stop: int) -> Floats:
    """The matrices of these times, at least one. The last stands in for any that are lacking."""
    if len(matrices) == 1:
        return matrices
    if start < stop <= len(matrices):
        return matrices[start:stop]
    return matrices[np.minimum(np.arange(start, max(stop, start + 1)), len(matrices) - 1)]


def arrays_of(system: System) -> dict[str, Floats]:
    """The stacks on which the likelihood depends."""
    arrays = {**system._stacks, "state_cov": system._state_noise}
    del arrays["selection"]
    if not system._coloured:
        del arrays["initial_obs_cov"]
    return arrays


def noise_is_state(system: System) -> bool:
    return system._coloured or not is_diagonal(system._stacks["obs_cov"])


def obs_transitions(system: System) -> Floats:
    return system._stacks.get("obs_transition", np.zeros((1, system.k_endog, system.k_endog)))


@dataclass(frozen=True)
class Stretch:
    """Rows `first` to `stop` of a system. If it `follows` others, it begins with a move."""

    first: int
    stop: int
    follows: bool
    _plans: dict[tuple[int, ...], Plan] = field(default_factory=dict)

    def _plan(self, sizes: tuple[int, ...], p: int) -> Plan:
        if sizes not in self._plans:
            rows = self.stop - self.first
            moves = p * np.arange(not self.follows, rows)
            self._plans[sizes] = Plan.build(sizes, [moves] * len(sizes), p * rows, k_endog=p)
        return self._plans[sizes]

    def program(self, system: System, sizes: SystemSizes, augmented: bool) -> Program:
        stacks, m, p = system._stacks, system.k_states, system.k_endog
        low, high = self.first - self.follows, self.stop - 1
        transitions = [window(stacks["transition"], low, high)]
        state_covs = [window(system._state_noise, low, high)]
        design = window(stacks["design"], self.first, self.stop).reshape(-1, m)
        obs_var = np.einsum("tii->ti", window(stacks["obs_cov"], self.first, self.stop)).ravel()
        cov, diffuse = stacks["initial_state_cov"][0], stacks["diffuse"][0]
        mean, units = stacks["initial_state"].ravel(), sizes.states
        if augmented:
            transitions.append(window(obs_transitions(system), low, high))
            state_covs.append(window(stacks["obs_cov"], low + 1, high + 1))
            design = np.hstack([design, np.tile(np.eye(p), (len(design) // p, 1))])
            obs_var, cov = np.zeros(1), np.zeros((m + p, m + p))
            cov[:m, :m], cov[m:, m:] = stacks["initial_state_cov"][0], stacks["initial_obs_cov"][0]
            diffuse = np.vstack([diffuse, np.zeros((p, diffuse.shape[1]))])
            mean, units = np.append(mean, np.zeros(p)), np.append(units, sizes.noise)
        return Program(
            self._plan((m, p) if augmented else (m,), p),
            transitions,
            state_covs,
            design,
            obs_var,
            cov,
            diffuse,
            sizes.diffuse_scale,
            mean,
            state_units=units,
        )

    def gradient(self, system: System, gradient: Gradient) -> dict[str, Floats]:
        """A program's gradient as that by each of `arrays_of(system)`."""
        m, p, low = system.k_states, system.k_endog, self.first - self.follows
        out: dict[str, Floats] = {name: np.zeros(x.shape) for name, x in arrays_of(system).items()}

        def add(name: str, values: Floats, start: int = 0) -> None:
            if name in out:
                target = out[name] if len(out[name]) == 1 else out[name][start:][: len(values)]
                target += values[: len(target)]

        add("transition", gradient.transitions[0], low)
        add("state_cov", gradient.state_covs[0], low)
        if gradient.design is not None:
            add("design", gradient.design[:, :m].reshape(-1, p, m), self.first)
        augmented = len(gradient.transitions) > 1
        if augmented:
            add("obs_transition", gradient.transitions[1], low)
            add("obs_cov", gradient.state_covs[1], low + 1)
        else:
            add("obs_cov", gradient.obs_var.reshape(-1, p, 1) * np.eye(p), self.first)
        if not self.follows:
            add("initial_state", gradient.initial_mean[None, :m, None])
            add("initial_state_cov", gradient.initial_cov[None, :m, :m])
            add("diffuse", gradient.diffuse[None, :m])
            if augmented:
                first = "initial_obs_cov" if system._coloured else "obs_cov"
                add(first, gradient.initial_cov[None, m:, m:])
        return out


def engine_gradient(run: Filter, design: bool) -> Gradient:
    """The run's score, with no digits lost to a diffuse level far from zero."""
    program, estimate = run.program, run.diffuse_estimate
    if program.carry is not None or (np.abs(estimate) < _FAR * program.diffuse_scale).all():
        return run.score(design=design)
    # The score squares the diffuse elements' distance from the initial mean. Moving that mean
    # along the diffuse directions changes no result.
    assert program.initial_mean is not None
    centred = replace(program, initial_mean=program.initial_mean + program.diffuse @ estimate)
    gradient = Filter(centred, run.data, for_score=True).score(design=design)
    return gradient._replace(diffuse=gradient.diffuse + np.outer(gradient.initial_mean, estimate))


def checked_run(
    program: Program, data: Floats, sizes: SystemSizes, names: list[str], for_score: bool
) -> Filter:
    """The filter, refused if a forecast variance is zero or cannot be told from zero."""
    try:
        run, p = Filter(program, data, for_score=for_score), program.plan.k_endog
    except SingularForecast as error:
        raise SingularForecast(
            f"{error} The variance is singular wherever earlier values fix a value exactly, as at "
            "tied times or with more series than noises."
        ) from None
    observed = ~np.isnan(data).reshape(-1, p)
    variance = run.variance.reshape(-1, p)
    largest = np.maximum(np.where(observed, variance, 0).max(axis=0), sizes.spread**2)
    suspect = observed & (variance < _SUSPECT * largest)
    if not suspect.any():
        return run
    try:
        again = Filter(in_other_unit(program), data).variance.reshape(-1, p) / OTHER_UNIT
        suspect &= ~(np.abs(again - variance) <= _UNRELIABLE * variance)
    except SingularForecast:
        suspect &= variance / largest <= (variance / largest)[suspect].min()
    if suspect.any():
        row, series = np.argwhere(suspect)[0]
        raise SingularForecast(
            f"Row {row} has a singular forecast variance: that of {names[series]} is zero to "
            "within rounding, so the earlier values fix it and it has no density. Give it some "
            "noise or make it missing; in place of a huge initial_state_cov, use diffuse."
        )
    return run
