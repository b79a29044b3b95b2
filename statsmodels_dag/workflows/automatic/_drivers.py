"""Which holidays, dates and effects of regressors `auto` keeps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from scipy import linalg, optimize

from ..._typing import Bools, Floats
from ...intervals import weekday
from ...models.components import (
    Columns,
    Dates,
    Effect,
    Holidays,
    Outliers,
    dates_in,
    rows_a_day,
)
from ...models.dag import DAGModel, Regression, ToeplitzSolver
from ._choice import Candidate
from ._recurring import recurring_days

# What a component, or a further part of one, has to add to the log posterior.
_SUPPORTED = 2.0
_FEWEST_MONTHS = 4
# Where the data are this much likelier without any effect, the weight that is left to the holidays
# after one has fallen on a working day, and after more.
_NO_EFFECT, _DOUBTED = 3.0, (0.4, 0.03)


def holidays_for(plain: DAGModel, holidays: Any) -> tuple[Holidays, ...]:
    if holidays is None or holidays is False:
        return ()
    given = holidays if isinstance(holidays, Holidays) else Holidays(holidays)
    return (given.completed(plain.sample),) if given.calendar not in ((), {}) else ()


def special_rows(plain: DAGModel, holidays: Sequence[Holidays]) -> Bools:
    """Those of holidays and of the rarer value of a flag, whose zeros have a known cause."""
    special = np.zeros(plain.nobs, bool)
    for component in holidays:
        special |= component.marks(plain.sample) & (rows_a_day(plain.sample) >= 0.75)
    for column in plain.regressors.T:
        if np.isin(known := column[~np.isnan(column)], (0, 1)).all():
            special |= column == (known.mean() <= 0.5)
    return special


def with_drivers(candidate: Candidate, special: Bools) -> Candidate:
    """The candidate with the dates and the effects that the data support."""
    plain, days, offers = candidate.plain, tuple[str, ...](), list[Any]()
    if is_daily := plain.sample.grid.dated and 200 < plain.rows_a_year < 400:
        values = Outliers.of(candidate.known, plain.sample).left_out(
            plain.endog[:, 0], plain.sample
        )
        values = np.sqrt(np.abs(values)) if candidate.power else values
        if not candidate.is_sparse:
            days = recurring_days(np.where(special, np.nan, values), plain.sample)
        if days:
            candidate = replace(candidate, components=(*candidate.components, Dates(False, days)))
    if is_daily and plain.nobs >= 30 * _FEWEST_MONTHS:
        offers.append([Dates(True, False)])
    effects = [c for c in plain.components if isinstance(c, Effect)]
    for effect in effects:
        switches = list(product((False, True), repeat=2))[not effect.events :]
        offers.append([replace(effect, smooth=a, lagged=b) for a, b in switches])
    if any(isinstance(component, Holidays) for component in candidate.components):
        candidate = (_doubted if rows_a_day(plain.sample) >= 0.75 else _tried)(candidate)
    if not offers:
        return candidate
    names = [p.name for p in candidate.model.state_space.parameters]
    screen, kept, start = (
        _Screen(candidate),
        {},
        dict(zip(names, candidate.rough.theta, strict=True)),
    )
    for offer in offers:
        best, variances = screen.best(offer)
        kept[getattr(offer[0], "column", None)] = best
        start |= variances
    components = [c for c in candidate.components if not isinstance(c, Effect | Dates)]
    if kept.get(None) or days:
        components.append(Dates(bool(kept.get(None)), days))
    for effect in effects:
        is_new = effect.column in candidate.search.fixed and effect.column not in _numeric(plain)
        components.append(kept[effect.column] or replace(effect, smooth=is_new))
    if tuple(components) == candidate.components:
        return candidate
    return replace(candidate, components=tuple(components), start=start)


def _doubted(candidate: Candidate) -> Candidate:
    """The candidate with less weight on its holidays, if some have passed without any effect."""
    model = candidate.model
    for holidays, at in model.state_space.recipe.of_kind(Holidays):
        seen = holidays.marks(model.sample) & ~np.isnan(model.centred)
        days = weekday(np.unique(dates_in(model.sample).first[seen]))
        if not (count := sum(day not in holidays.weekend for day in days)):
            continue
        solver, theta = candidate.posterior.solver, candidate.rough.theta
        windows = [own.window for own in solver.regressions]
        parts = [part for part in solver.parts if part.at is not at]
        solvers = solver, ToeplitzSolver(model, windows, solver.values, parts)
        both = [sum(s.run(theta, own).loglike for own in s.regressions) for s in solvers]
        if both[1] - both[0] > _NO_EFFECT:
            weight = holidays.weight * _DOUBTED[min(count, len(_DOUBTED)) - 1]
            return _weighted(candidate, weight)
    return candidate


def _tried(candidate: Candidate) -> Candidate:
    """The same for weeks and longer periods, whose holidays have to show an effect."""
    (holidays,) = (c for c in candidate.components if isinstance(c, Holidays))
    if not (holidays.resolved or holidays.marks(candidate.plain.sample).any()):
        return candidate
    others = tuple(c for c in candidate.components if c is not holidays)
    kept, _ = _Screen(replace(candidate, components=others)).best([holidays])
    return candidate if kept else _weighted(candidate, holidays.weight * _DOUBTED[-1])


def _weighted(candidate: Candidate, weight: float) -> Candidate:
    own = (
        replace(c, weight=weight) if isinstance(c, Holidays) else c for c in candidate.components
    )
    return replace(candidate, components=tuple(own))


def _numeric(plain: DAGModel) -> list[str]:
    """The regressors that are not always zero."""
    pairs = zip(plain.regression_names, plain.known_regressors.T, strict=True)
    return [name for name, column in pairs if column.any()]


class _Screen:
    """Judges further regressions with normal coefficients, all else staying as it was fitted."""

    def __init__(self, candidate: Candidate) -> None:
        model, solver = candidate.model, candidate.posterior.solver
        self._setting = model.setting(model.state_space.recipe.outliers)
        self._rows, self._solver = model.state_space.context, solver
        self._runs = [solver.run(candidate.rough.theta, own) for own in solver.regressions]

    def best(self, offer: Sequence[Any]) -> tuple[Any, Mapping[str, float]]:
        """The component that gains most, if any does, and its variances.

        The last one of the offer has all the parameters and columns that the others have.
        """
        whole = offer[-1].settle(self._setting)
        priors, columns = whole.variance_priors(), whole.columns(self._rows)
        if not priors:
            return None, {}
        sums, found = self._sums(columns), []
        for component in offer:
            names = list(replace(component, **_settled(whole)).variance_priors())
            used = np.isin(list(priors), names)
            gain, variances = _gain(sums, used, *np.array(list(priors.values()))[used].T)
            cost = _SUPPORTED * sum(getattr(component, key, 0.5) for key in ("smooth", "lagged"))
            own = {f"{whole.name}.{name}": x for name, x in zip(names, variances, strict=True)}
            found.append((gain - cost, component, own))
        gain, component, own = max(found, key=lambda entry: entry[0])
        return (component, own) if gain > 0 else (None, {})

    def _sums(self, columns: Any) -> list[tuple[Floats, Floats, Floats]]:
        """For each window the columns' weighted products, those with the data, and the shares."""
        sums, k = [], columns.shares.shape[1]
        for own, run in zip(self._solver.regressions, self._runs, strict=True):
            parts = [Columns(np.ones((len(self._solver.values), 1))), columns._replace(at=slice(k))]
            offered = Regression.of(own.window, self._solver.values, parts, k)
            design = offered.columns[1:]
            sums.append((run.products(design), design @ run.weighted, offered.shares))
        return sums


def _settled(component: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(component).items() if name[0] == "_"}


def _gain(sums: Any, used: Bools, centres: Floats, widths: Floats) -> tuple[float, Floats]:
    """What the columns of the `used` variances add to the log posterior at most, and where."""
    parts = []
    for gram, moment, shares in sums:
        own = shares[:, used].any(axis=1)
        parts += [
            (gram[np.ix_(own, own)], moment[own], shares[np.ix_(own, used)])
        ] * own.any().item()

    def objective(away: Floats) -> tuple[float, Floats]:
        variances = centres * np.exp(away)
        value, slopes = np.sum((away / widths) ** 2) / 2, away / widths**2
        for gram, moment, shares in parts:
            sizes = np.sqrt(shares @ variances)
            factor = linalg.cholesky(np.eye(len(sizes)) + sizes[:, None] * gram * sizes, True)
            root = linalg.lapack.dtrtri(factor, lower=True)[0]
            projected = root @ (sizes * moment)
            value += np.log(factor.diagonal()).sum() - projected @ projected / 2
            by_logs = 1 - (root**2).sum(axis=0) - (projected @ root) ** 2
            slopes = slopes + (by_logs / sizes**2 / 2) @ shares * variances
        return value, slopes

    # Far below a large effect the objective is flat.
    start = min((np.full(len(centres), 1.0 * x) for x in (0, 4, 8)), key=lambda u: objective(u)[0])
    bounds = [(-12, 20)] * len(centres)
    options = {"ftol": 1e-4, "gtol": 0.05}
    found = optimize.minimize(objective, start, jac=True, bounds=bounds, options=options)
    return -found.fun, centres * np.exp(found.x)
