"""What results of `auto` hold beyond their parameters, and how they take new observations.

Their forecasts mix draws from the posterior, and both readings of a shock that is still in doubt.
New observations are judged for outliers and shifts together with the latest earlier ones.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._errors import DataWarning, warn
from ..._typing import Floats, Ints
from ..base import Member, RowData, Sample, Search, continued_members, outside_support
from ..components import Shift
from ._coefficients import coefficient_errors, with_coefficient_errors
from ._draws import posterior_draws
from ._events import SHIFT_WEIGHT, Events, Pace, read_shocks, with_events
from ._posterior import LogPosterior, Mode
from ._shocks import Evidence, Limits, find_shocks
from ._solvers import WINDOW

if TYPE_CHECKING:
    from ._model import DAGModel
    from ._results import DAGResults

# Draws that are tried and kept, and the most that they may cost: in values to transform, and in
# entries of a state's covariance to update.
_TRIED, _KEPT, _FEWEST = 128, 4, 4
_TRYING, _FILTERING = 600_000, 100_000_000
# For yearly to hourly data, the observations over which the errors fade that tell the variance now.
_MEMORY = [12, 12, 36, 52, 50, 168]
# The variance of the logarithm of a future variance: the least, and the most that heavy tails add.
_UNSURE, _HEAVY = 0.25, 0.6
_RECENT = 0.6  # the weight of those errors beside the model's own variance
_LEVEL = "trend.level.sigma2"
_STRETCH = 256  # new observations that are judged at a time


@dataclass(frozen=True)
class Adaptation:
    """It is saved as these fields.

    Attributes
    ----------
    draws, weights
        Values of the parameters that stand for the posterior. None where data are plentiful.
    spreads
        Factors on a forecast's variance with their probabilities, which make its tails heavy.
    limits
        Those of `find_shocks`. None where nothing is judged, as in sparse data.
    known
        The outliers that are not judged again.
    other, chance
        The less likely `Events` while the latest shock is in doubt, and their probability.
    errors
        Those of the regression's coefficients, as `coefficient_errors` gives them.
    walk
        What the draws add to the variance of the level, for shifts that keep coming.
    """

    draws: Floats | None
    weights: Floats | None
    spreads: Sequence[tuple[float, float]]
    limits: Limits | None
    known: Mapping[Any, float]
    other: Events | None = None
    chance: float = 0.0
    errors: Floats | None = None
    walk: float = 0.0

    def __post_init__(self) -> None:
        # A saved file gives plain tuples.
        vars(self).update(limits=self.limits and Limits(*self.limits))
        vars(self).update(other=self.other and Events(*self.other))

    def fitted(
        self, results: "DAGResults", posterior: LogPosterior | None = None, mode: Mode | None = None
    ) -> "Adaptation":
        """With the draws and the spreads of newly fitted results."""
        model, params, k = results.model, results.param_values, results.model.k_regression
        draws = weights = None
        kept = min(_KEPT, _FILTERING // (model.nobs * model.k_states**2))
        if kept >= _FEWEST and model.nobs <= WINDOW / 2 and model.priors:
            if posterior is None or mode is None:
                posterior = LogPosterior.of(model, Search(model.likelihood, results._fixed_params))
                mode = posterior.mode(params[k:])
            # The draws scale all variances together, so none may be fixed.
            scalable = posterior.prior.variances.sum() == len(model.state_space.recipe.variances)
            if mode.curvature is not None and scalable:
                tried = min(_TRIED, _TRYING // posterior.solver.size)
                if tried >= 4 * len(mode.curvature):
                    thetas, weights = posterior_draws(posterior, mode, tried, kept)
                    draws = np.hstack([np.tile(params[:k], (len(thetas), 1)), thetas])
        is_short = model.sample.stop_row <= WINDOW
        errors = coefficient_errors(model, params, results._fixed_params) if is_short else None
        spreads, walk = _spreads(results), _walk(model, params)
        return replace(
            self, draws=draws, weights=weights, spreads=spreads, errors=errors, walk=walk
        )

    def ensemble(self, results: "DAGResults") -> list[Member]:
        """Each draw under each reading. After `extend`, those filter the earlier rows again."""
        model, sample, params = results.model, results.model.sample, results.param_values
        draws, weights, first = self.draws, self.weights, 0
        readings = [(Events.of(model), 1 - self.chance)]
        readings += [(self.other, self.chance)] if self.other else []
        members, errors = [], self.errors if sample.stop_row <= WINDOW else None
        if draws is None or weights is None or sample.stop_row > WINDOW:
            draws, weights = params[None], np.ones(1)
            if errors is None and not self.walk:
                members.append(Member(results, readings.pop(0)[1], self.spreads))
            if errors is None:
                first = max(sample.first_row - (WINDOW if self.walk else Pace.of(model).recent), 0)
        if self.walk:
            draws = draws + self.walk * np.equal(model.param_names, _LEVEL)
        for events, chance in readings:
            whole = sample.reaching_back(first, params)
            earlier = sample.first_row - whole.first_row
            head = whole.with_rows(whole.data[:earlier]) if earlier else sample
            own = with_events(model, events, head)
            if errors is not None and not head.first_row:
                own = with_coefficient_errors(own, errors)
            drawn = [
                Member(type(results)(own, values, "none"), chance * weight, self.spreads)
                for values, weight in zip(draws, weights, strict=True)
            ]
            members += continued_members(drawn, sample) if earlier else drawn
        return members

    def _judged(self, results: "DAGResults", data: RowData, grid: Any) -> tuple[Any, ...]:
        """The latest rows with the new ones, the events on all rows, and the new adaptation."""
        model, recent = results.model, results.recent_sample
        sample = recent.with_rows(recent.data.then(data), grid=grid)
        return sample, *judged(model, results.param_values, self, sample)

    def appended(
        self, results: "DAGResults", data: RowData, grid: Any, whole: bool
    ) -> tuple[Any, "Adaptation"]:
        """The model of the sample and these later rows. `whole` restores what `extend` cut off."""
        (recent, events, adaptation), model = self._judged(results, data, grid), results.model
        own = model.sample.with_rows(model.sample.data.then(data), grid=grid)
        own = own.reaching_back(0, results.param_values) if whole else own
        if recent.first_row < own.first_row:
            # Events before the first row may have changed.
            own = from_row(model, events, recent, results.param_values, own.first_row)
        return with_events(model, events, own), adaptation

    def extended(self, results: "DAGResults", data: RowData, grid: Any) -> tuple[Any, "Adaptation"]:
        """The model of these later rows, given the sample."""
        (recent, events, adaptation), model = self._judged(results, data, grid), results.model
        later = from_row(model, events, recent, results.param_values, model.sample.stop_row)
        return with_events(model, events, later), adaptation

    def applied(
        self, results: "DAGResults", endog: Any, exog: Any, options: Mapping[str, Any]
    ) -> tuple[Any, "Adaptation | None"]:
        """The model of other data. Unless they go on from the sample, all events are found anew."""
        model, params, own = results.model, results.param_values, results.model.sample
        if options.keys() - {"outliers", "loadings"}:
            return model.clone(endog, exog, **options), None
        bare = {**Events({}).options(model), **options, "boxcox": None, "support": None}
        plain = model.clone(endog, exog, **bare)
        sample, rows = plain.sample, len(own)
        if not (own.first_row or options) and sample.index[:rows].equals(own.index):
            old, new = own.data.endog, sample.data.endog[:rows]
            if ((old == new) | np.isnan(new)).all():
                return self.continued(results, replace(own, data=sample.data, grid=sample.grid))
        known = plain.outliers or {}
        # Under a transform, the support is what lets it take any value.
        fits = model.boxcox is not None or not outside_support(model.support, plain.endog).any()
        support = model.support if fits else None
        other = plain.with_scales(model.scales, boxcox=model.boxcox, support=support)
        events, adaptation = judged(other, params, replace(self, known=known), other.sample)
        return with_events(other, events), adaptation

    def continued(self, results: "DAGResults", sample: Sample) -> tuple[Any, "Adaptation"]:
        """The model of a sample that has the results' own observations, or some, and later ones."""
        model, params, events = results.model, results.param_values, Events.of(results.model)
        if len(sample) <= model.nobs:
            return with_events(model, events, sample), self
        first = max(model.nobs - Pace.of(model).recent, 0)
        events, adaptation = judged(
            model, params, self, from_row(model, events, sample, params, first)
        )
        return with_events(model, events, sample), adaptation


def _walk(model: "DAGModel", params: Floats) -> float:
    """The variance per step of the shifts so far, less two that may have been the only ones."""
    shifts = [shift.weight for shift in Events.of(model).shifts if shift.weight]
    if len(shifts) < 3 or _LEVEL not in model.param_names:
        return 0.0
    variance = params[model.k_regression :][model.state_space.recipe.variances].sum()
    # Weights are rounded up, to about twice their size.
    return sum(sorted(shifts)[:-2]) * variance / (2 * SHIFT_WEIGHT) / min(model.nobs, WINDOW)


def _spreads(results: "DAGResults") -> list[tuple[float, float]]:
    """Three points of a lognormal factor, around the size of the latest errors."""
    model = results.model
    setting = model.setting(model.state_space.recipe.outliers)
    errors = results.standardized_forecasts_error[0]
    squares = np.minimum(errors[~np.isnan(errors + setting.values)] ** 2, 16)
    factor, count = 1.0, max(len(squares), 2)
    dense = model.support not in ("counts", "intermittent")
    if dense and squares.any():
        memory = setting.by_resolution(_MEMORY) * setting.rows_an_hour
        fading = np.exp(np.arange(-len(squares), 0) / memory)
        factor += _RECENT * (np.average(squares, weights=fading) / squares.mean() - 1)
    # A lognormal factor multiplies the kurtosis by the exponential of that variance.
    outliers = int(np.count_nonzero(~np.isnan(errors))) - len(squares)
    every = np.r_[squares, np.full(min(outliers, count // 50), 16)]
    kurtosis = np.mean(every**2) / np.mean(every) ** 2 if squares.any() and dense else 3
    heavy = np.clip(np.log(kurtosis / 3) - np.sqrt(3 / count), 0, _HEAVY)
    centre, spread = np.log(factor) + 1 / count, np.sqrt(3 * (_UNSURE + heavy + 2 / count))
    points = (-1, 1 / 6), (0, 2 / 3), (1, 1 / 6)
    return [(float(np.exp(centre + side * spread)), chance) for side, chance in points]


def from_row(model: "DAGModel", events: Events, sample: Sample, params: Floats, row: int) -> Sample:
    """The sample from `row` on, given the rows before it under these events."""
    if (count := row - sample.first_row) <= 0:
        return sample
    head = with_events(model, events, sample.with_rows(sample.data[:count]))
    past: Any = model.results_class(head, params, "none").past_of(count)
    return head.sample.next(sample.data[count:], past, **head.sample.remembered(params))


def recent_sample(results: "DAGResults") -> Sample:
    """The latest rows, which are judged again when new ones come."""
    model, params = results.model, results.param_values
    first = max(model.sample.stop_row - Pace.of(model).recent, 0)
    return from_row(
        model, Events.of(model), model.sample.reaching_back(first, params), params, first
    )


def judged(
    model: "DAGModel", params: Floats, adaptation: Adaptation, sample: Sample
) -> tuple[Events, Adaptation]:
    """The model's events, with those on the rows of `sample` found anew.

    Of a very long sample only the latest rows are judged.
    """
    events, pace = Events.of(model), Pace.of(model)
    if adaptation.limits is None:
        return events, replace(adaptation, other=None, chance=0.0)
    variance = params[model.k_regression :][model.state_space.recipe.variances].sum()
    first = max(sample.first_row, sample.stop_row - WINDOW)
    while True:
        model = with_events(model, events, sample := from_row(model, events, sample, params, first))
        events, stop = _before(model, first, adaptation.known), first + pace.recent + _STRETCH
        part = with_events(model, events, sample.with_rows(sample.data[: stop - first]))
        rows, shocks = shocks_in(part, params, pace, adaptation.limits)
        latest = stop >= sample.stop_row
        reading = read_shocks(shocks, rows, part, variance, latest)
        if reading.absurd:
            warn(reading.absurd, DataWarning)
        if latest:
            other = reading.other and events.joined(reading.other)
            adaptation = replace(adaptation, other=other, chance=reading.chance)
            return events.joined(reading.events), adaptation
        events, first = events.joined(reading.events), first + _STRETCH


def shocks_in(
    model: "DAGModel", params: Floats, pace: Pace, limits: Limits | None
) -> tuple[Ints, list[Any]]:
    """The observations that are not yet outliers, counted from row 0, and the shocks among them."""
    sample, data = model.sample, model.adjusted(params)
    seen = np.flatnonzero(
        ~np.isnan(data) & (model.state_space.recipe.outliers.weights(sample) == 0)
    )
    rows = seen + sample.first_row
    if not len(rows):
        return rows, []
    program = model.likelihood.program(params)[0]
    evidence = Evidence.by_filter(program, data, seen, pace.longest, pace.days(model, rows))
    return rows, find_shocks(evidence, limits)[0]


def _before(model: "DAGModel", row: int, known: Mapping[Any, float]) -> Events:
    """The model's events that are known, or that began before this row."""
    recipe = model.state_space.recipe
    later = {key for key, (own, _) in recipe.outliers.named.items() if own.start >= row} - {*known}
    outliers = {key: weight for key, weight in (model.outliers or {}).items() if key not in later}
    settled = {shift for shift, _ in recipe.of_kind(Shift) if shift.row < row}
    return Events(outliers, tuple(shift for shift in Events.of(model).shifts if shift in settled))
