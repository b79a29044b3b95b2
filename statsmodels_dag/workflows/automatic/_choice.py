"""How `auto` settles the outliers and shifts, the transform and the seasons of its one family."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import zip_longest
from typing import Any

import numpy as np

from ..._typing import Floats, Ints
from ...intervals import Scale
from ...models.base import Search
from ...models.components import Component, Outliers, days_in, variances_at
from ...models.dag import (
    DAGModel,
    Events,
    Evidence,
    Limits,
    LogPosterior,
    Mode,
    Pace,
    Reading,
    ToeplitzSolver,
    find_shocks,
    prior_of,
    read_shocks,
    runs_as_outliers,
    weight_of,
    windows_of,
)
from ._daily_variance import daily_variance
from ._reading import ROWS, never_varied
from ._transform import best_power

_NONE = Events({})
_ROUNDS = 5
_ROUGH = 750  # observations, from which a rough fit may leave a gain of one
_WEIGHTY = 0.4  # the share of the squared errors from which events bear on the estimates
_ON_TRIAL = 2.8  # the standardised size from which a shift gets a fit of its own
# A season has to raise the log marginal likelihood by this much.
_SEASON = 1.0
_NOTHING = 1e-7  # the share of the data's variance that a season has in data without any noise


@dataclass(frozen=True)
class Candidate:
    """One model of the family, at its posterior mode.

    Attributes
    ----------
    plain
        The data, as a model of white noise.
    scales
        Those with a profile.
    power
        Of the transform.
    components, known
        Those other than shifts, and the outliers that are not judged.
    found
        The events that the last judgement found.
    start
        By name, where the search begins on the same transformed scale.
    """

    plain: DAGModel
    scales: tuple[Scale, ...]
    power: float | None
    components: tuple[Component, ...]
    known: Mapping[Any, float]
    support: str | None
    found: Events = _NONE
    start: Mapping[str, float] | None = None

    @property
    def is_sparse(self) -> bool:
        return self.support in ("counts", "intermittent")

    @cached_property
    def model(self) -> Any:
        events, noise = Events(self.known).joined(self.found), noise_order(self.plain)
        return self.plain.with_scales(
            [*self.scales, ROWS.replace(order=noise)],
            obs_order=(0, 0, 0),
            boxcox=self.power,
            priors=True,
            outliers=dict(events.outliers),
            components=(*self.components, *events.shifts),
            support=self.support if self.power is None else self.support and "nonnegative",
        )

    @cached_property
    def search(self) -> Search:
        return Search(self.model.likelihood, never_varied(self.plain))

    @property
    def _start(self) -> Floats | None:
        if (start := self.start) is None:
            return None
        return np.array([start.get(p.name, p.start) for p in self.model.state_space.parameters])

    @cached_property
    def posterior(self) -> LogPosterior:
        return LogPosterior.of(self.model, self.search)

    @cached_property
    def _path(self) -> Iterator[Mode]:
        return self.posterior.path(self._start)

    @cached_property
    def rough(self) -> Mode:
        """A point on the way to the mode, which serves to judge events and transforms by."""
        enough = min(self.posterior.solver.freedom / _ROUGH, 2) ** 2
        for mode in self._path:
            if mode.gain < enough:
                break
        return mode

    @cached_property
    def mode(self) -> Mode:
        return [self.rough, *self._path][-1]

    @property
    def daily_variance(self) -> tuple[float, ...] | None:
        if self.model.rows_a_year < 700:
            return None
        solver = self.posterior.solver
        rows, run = (
            solver.regressions[0].window.rows,
            solver.run(self.mode.theta, solver.regressions[0]),
        )
        return daily_variance(self.model, rows[rows >= 0], run.weighted[rows >= 0])

    @property
    def variance(self) -> float:
        """The sum of the model's variances, in which the weights of events are given."""
        return float(self.rough.theta[self.model.state_space.recipe.variances].sum())


def noise_order(plain: DAGModel) -> tuple[int, int, int]:
    """Within a day the noise is smooth, which takes a second lag."""
    return 1 + (plain.rows_a_year > 700), 0, 0


def judge(candidate: Candidate, on_trial: bool) -> tuple[Reading, Limits, bool]:
    """The events among the latest observations, from scratch, at the candidate's estimates.

    The last value says whether the estimates rest so much on those that they need judging again.
    """
    model, theta, pace = candidate.model, candidate.rough.theta, Pace.of(candidate.model)
    values = Outliers.of(candidate.known, model.sample).left_out(model.centred, model.sample)
    windows = windows_of(model, np.flatnonzero(~np.isnan(values)), thinned=False)
    k = model.k_regression
    solver = ToeplitzSolver.of(model, windows, np.zeros(k), np.arange(k), shifts=False)
    assert solver is not None
    found, weighty = list[tuple[Reading, Limits]](), False
    for own in solver.regressions:
        run, seen = solver.run(theta, own), np.flatnonzero(own.window.rows >= 0)
        rows, precision = own.window.rows[seen], run.precision()
        precision = precision if len(seen) == len(precision) else precision[seen][:, seen]
        days, noisier = pace.days(model, rows), partial(_noisier, model, rows)
        evidence = Evidence(precision, run.weighted[seen], pace.longest, days, noisier)
        shocks, limits = find_shocks(evidence, None, _ON_TRIAL * on_trial, run.squares)
        reading = read_shocks(shocks, rows, model, candidate.variance, not found)
        found.append((reading, limits))
        explained = sum(shock.z**2 for shock in shocks) / run.squares
        weighty |= explained > _WEIGHTY or any(shock.stop is None for shock in shocks)
    events = _far_out(candidate, values, int(windows[-1].rows[0]))
    weighty |= bool(events.outliers)
    for reading, _ in found[1:]:
        events = events.joined(reading.events)
    latest, limits = found[0]
    other = latest.other and events.joined(latest.other)
    return latest._replace(events=events.joined(latest.events), other=other), limits, weighty


def _noisier(model: DAGModel, rows: Ints, errors: Floats) -> Floats:
    factors = daily_variance(model, rows, errors)
    return np.ravel(variances_at(factors, model.sample, rows)) if factors else np.ones(len(rows))


def _far_out(candidate: Candidate, values: Floats, first: int) -> Events:
    """Observations before the `first` judged one have little say, unless they are far out."""
    model = candidate.model
    if np.isnan(values[:first]).all():
        return Events({})
    low, high = np.nanquantile(values, [0.01, 0.99])
    usual = model.state_space.recipe.outliers.left_out(model.centred, model.sample)[first:]
    low, high = np.nanmin(usual, initial=low), np.nanmax(usual, initial=high)
    away = np.abs(values[:first] - (low + high) / 2)
    if not len(rows := np.flatnonzero(away > 2 * (high - low))):
        return Events({})
    weight = weight_of(4 * away[rows].max() ** 2, candidate.variance)
    return Events(runs_as_outliers(model.sample.grid, rows, weight))


def needed_scales(candidate: Candidate) -> tuple[Scale, ...]:
    """Those whose profiles beat the same model without them, tried from the longest on."""
    model, solver = candidate.model, candidate.posterior.solver
    names, kept = [p.name for p in model.state_space.parameters], []
    best: tuple[LogPosterior, Mode] | None = None
    dropped: dict[str, float] = {}
    variance = model.setting(model.state_space.recipe.outliers).variance
    for season, above in reversed(list(zip_longest(model.cycles, model.cycles[1:]))):
        # Departures need the common shape that they depart from.
        if not (above and above.name in kept and days_in(above, season)):
            own = (name for name in names if name.startswith(f"{season.name}.profile."))
            zeros = dropped | {name: 0.0 for name in own if name.endswith("sigma2")}
            without = LogPosterior(prior_of(model, zeros), solver)
            if candidate.rough.theta[np.isin(names, list(zeros))].sum() < _NOTHING * variance:
                dropped = zeros
                continue
            posterior, mode = best or (candidate.posterior, candidate.rough)
            if other := _mode_within_reach(without, mode.theta, posterior.evidence(mode) - _SEASON):
                needed = posterior.evidence(mode if best else candidate.mode) - _SEASON
                if without.evidence(other) > needed:
                    best, dropped = (without, other), zeros
                    continue
        kept.append(season.name)
    return tuple(scale for scale in candidate.scales if scale.name in kept)


def _mode_within_reach(posterior: LogPosterior, start: Floats, evidence: float) -> Mode | None:
    """None as soon as it is clear that the model will not have this evidence."""
    try:
        for mode in posterior.path(start):
            if 3 * mode.gain + 5 - mode.value < evidence:
                return None
    except ValueError:  # The data have no noise, so that nothing is left to explain them.
        return None
    return mode


def choose(
    candidate: Candidate, *, judging: bool, powers: bool, seasons: bool
) -> tuple[Candidate, Reading, Limits | None]:
    """Settle the events, then the transform and the seasons. The switches say which are open."""
    reading, limits = Reading(candidate.found), None
    if judging:
        candidate, reading, limits = _with_settled_events(candidate, on_trial=True)
    model, changes = candidate.model, dict[str, Any]()
    data = model.endog[:, 0]
    values = model.state_space.recipe.outliers.left_out(data, model.sample)
    lowest = np.nanmin(values)
    if reading.other:
        # The other reading of the latest shock has to be possible too.
        lowest = min(lowest, np.nanmin(data[np.flatnonzero(~np.isnan(values))[-1] :]))
    if lowest >= 0 and candidate.support is None and candidate.power is None:
        changes["support"] = "nonnegative"
    if seasons and (scales := needed_scales(candidate)) != candidate.scales:
        changes["scales"] = scales
    if _labels(reading.events) != _labels(candidate.found):
        changes["found"] = reading.events
    if (
        powers
        and (
            power := best_power(
                model, candidate.posterior.solver, candidate.rough.theta, values, lowest
            )
        )
        != candidate.power
    ):
        changes.update(power=power, start=None)
    if changes.keys() & {"power", "scales"} and _labels(candidate.found):
        # The events were judged on another scale or by another model, and weighed in its variances.
        return _with_settled_events(replace(candidate, **changes), on_trial=False)
    return replace(candidate, **changes) if changes else candidate, reading, limits


def _with_settled_events(candidate: Candidate, on_trial: bool) -> tuple[Candidate, Reading, Limits]:
    """Fit and judge in turn, until the events that are new no longer bear on the estimates."""
    tried = {_labels(candidate.found): candidate}
    for turn in range(_ROUNDS):
        reading, limits, weighty = judge(candidate, on_trial and not turn)
        labels = _labels(reading.events)
        if labels in tried:
            return tried[labels], reading, limits
        if not weighty or (turn and len(labels ^ _labels(candidate.found)) < len(labels) / 2):
            break
        candidate = tried[labels] = replace(candidate, found=reading.events)
    return candidate if on_trial else replace(candidate, found=reading.events), reading, limits


def _labels(events: Events) -> frozenset[Any]:
    return frozenset([*events.outliers, *(("shift", shift.label) for shift in events.shifts)])
