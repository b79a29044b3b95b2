"""Simulated paths and impulse responses."""

from collections.abc import Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import MAX_BYTES, check_count, check_size, without
from ..._typing import Floats
from ...kalman import Carry, Filter, Moments, first_state, simulate_paths, square_root
from ._distribution import SPARSE, sparse_draws
from ._estimate import Member, each, is_single, mixed_rows
from ._moments import relative_program
from ._options import EXTENDING
from ._protocols import Specified
from ._sample import Past, Sample

# The most numbers of first states that are held at a time.
_BATCH = 2**22


def generator(rng: Any, options: dict[str, Any]) -> Any:
    """A source of random numbers that is never NumPy's global one.

    statsmodels calls the argument `random_state` up to version 0.14; it is taken from `options`.
    """
    rng = options.pop("random_state", rng)
    return rng if isinstance(rng, np.random.RandomState) else np.random.default_rng(rng)


def draw(mean: Floats, cov: Floats, count: int, rng: Any) -> Floats:
    return mean + rng.standard_normal((count, len(mean))) @ square_root(cov).T


def count_paths(repetitions: Any, rows: Any, width: int) -> int:
    """How many paths are asked for. Too many are refused here, before any memory is taken."""
    if not isinstance(rows, int | np.integer) or rows < 1:
        raise ValueError(f"The number of periods to draw is {rows!r}. Give a positive integer.")
    count = 1 if repetitions is None else repetitions
    check_count("repetitions", count)
    size = 8 * int(count) * int(rows) * width
    check_size("The simulation", size, MAX_BYTES, "bytes", "Ask for fewer periods or repetitions.")
    return int(count)


def shaped(sample: Sample, cube: Floats, repetitions: int | None) -> Any:
    """Paths (rows, k_endog, paths) as statsmodels returns them."""
    if repetitions is None:
        return sample.frame(cube[:, :, 0])
    return side_by_side(sample, cube, sample.endog_names)


def side_by_side(sample: Sample, cube: Floats, names: list[str]) -> Any:
    if not sample.labelled:
        return cube
    columns = pd.MultiIndex.from_product([names, range(cube.shape[2])])
    return pd.DataFrame(cube.reshape(len(cube), -1), sample.index, columns, copy=False)


def _anchor_row(sample: Sample, anchor: Any, last: int) -> int:
    if anchor is None or (isinstance(anchor, str) and anchor in ("start", "end")):
        return last if anchor == "end" else 0
    row = sample.locate(anchor)
    if row > last:
        raise ValueError(f"The anchor {anchor!r} is outside the sample. Give one inside it.")
    return row


def _past_without_data(model: Specified, row: int) -> Past | None:
    if not row:
        return model.sample.past
    head = model if row == model.nobs else model.on_rows(model.sample.data[:row])
    return Past(head.state_space.end)


def _given_states(state: Any, model: Specified, span: Specified, count: int) -> Floats:
    """The caller's states as (count, states of `span`)."""
    given, m = np.array(state, float, ndmin=1), model.k_states
    if given.shape not in [(m,), (m, 1), (m, count)]:
        raise ValueError(
            f"initial_state has shape {given.shape}. Give ({m},) values, in the order of "
            "state_names, or one column of them for each repetition."
        )
    frame = pd.DataFrame(given.reshape(m, -1), model.state_names)
    return np.broadcast_to(frame.reindex(span.state_names, fill_value=0).T, (count, span.k_states))


def simulate(
    self: Specified,
    params: Any,
    nsimulations: int,
    measurement_shocks: Any = None,
    state_shocks: Any = None,
    initial_state: Any = None,
    anchor: Any = None,
    repetitions: int | None = None,
    exog: Any = None,
    *,
    transformed: bool = True,
    includes_fixed: bool = False,
    rng: Any = None,
    **inputs: Any,
) -> Any:
    """Draw new series from the model.

    Parameters
    ----------
    params : array_like
    nsimulations : int
        Periods to draw.
    measurement_shocks, state_shocks : array_like, optional
        Given shocks in place of drawn ones, one row per period, as `ssm` defines them.
    initial_state : array_like, optional
        The state at the anchor, (k_states,) or (k_states, repetitions). By default it is drawn
        from the model's start, with the diffuse elements at zero.
    anchor : {"start", "end"}, int or label, optional
        The first period drawn. After the start it needs `initial_state`, which the results'
        `simulate` draws given the data.
    repetitions : int, optional
    exog : array_like, optional
        For periods beyond the sample. Other inputs that the model has go by their keywords too.
    rng : int or numpy.random.Generator, optional
        A seed gives the same draws every time. `random_state` is another name for it.

    Returns
    -------
    Series, DataFrame or ndarray
        Shaped as in statsmodels: an array with repetitions is (periods, k_endog, repetitions).

    Examples
    --------
    >>> model = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0])
    >>> model.simulate([1.0, 1.0], 10, repetitions=3, rng=0).shape
    (10, 1, 3)
    """
    return simulated(
        self,
        self.accept(params, transformed, includes_fixed),
        None,
        nsimulations,
        (measurement_shocks, state_shocks),
        initial_state,
        anchor,
        repetitions,
        rng,
        {"exog": exog, **inputs},
    )


class _Paths:
    """The Gaussian paths of a model's `relative` values on some rows.

    With `results`, the first state is drawn given the data before those rows.
    """

    def __init__(
        self, model: Any, params: Floats, results: Any, rows: range, inputs: Any, given: bool
    ) -> None:
        past = results.past_of(rows.start) if results else _past_without_data(model, rows.start)
        self.span = span = model.blank_span(rows, inputs, past)
        self.dynamics, self.shift = span.likelihood.dynamics(params), -span.transform.level
        if given:
            return
        if results:
            self.dynamics.program, self.shift = relative_program(span, self.dynamics.program)
        program = self.dynamics.program
        self.mean, self.cov, diffuse = first_state(program)
        if program.carry is None and results:
            self.mean = self.mean + diffuse @ results.run.diffuse_estimate
        elif program.carry is None and program.origin is not None:
            self.mean = self.mean - program.origin
        elif results and diffuse.any():
            raise ValueError(
                "The observations before the anchor do not determine the state there. Give a later "
                "anchor, or an initial_state."
            )

    def drawn(self, count: int, rng: Any, shocks: tuple[Any, Any], states: Any = None) -> Floats:
        """(count, steps), from these first `states` or from drawn ones."""
        parts, batch, given = [], max(_BATCH // self.span.k_states, 1), states is not None
        for done in range(0, count, batch):
            size = min(batch, count - done)
            first = states[done : done + size] if given else draw(self.mean, self.cov, size, rng)
            parts.append(self.dynamics.paths(first, given, rng, *shocks))
        paths = parts[0] if len(parts) == 1 else np.vstack(parts)
        paths += self.shift
        return paths

    @property
    def centre(self) -> Floats:
        path = simulate_paths(self.dynamics.program, self.mean[None], None)[0][0]
        return path + self.span.regression(self.dynamics.params) + self.shift

    @property
    def margins(self) -> Moments:
        program = self.dynamics.program
        if program.carry is None:
            program = replace(program, carry=Carry.proper(self.cov), diffuse_scale=np.empty(0))
        return Moments(self.centre, Filter(program, self.span.centred).innovations.variance)


def simulated(
    model: Specified,
    params: Floats,
    members: Sequence[Member] | None,
    length: int,
    shocks: tuple[Any, Any],
    initial_state: Any,
    anchor: Any,
    repetitions: int | None,
    rng: Any,
    inputs: dict[str, Any],
) -> Any:
    """Paths from the anchor on: given the data, each from one of the `members`, or at `params`."""
    rng, count = generator(rng, inputs), count_paths(repetitions, length, model.k_endog)
    row, given = _anchor_row(model.sample, anchor, model.nobs), initial_state is not None
    if row and members is None and not given:
        raise ValueError("An anchor after the start needs an initial_state. Give one.")
    rows, inputs = range(row, row + length), without(inputs, EXTENDING)
    if members is None:
        members = [Member(SimpleNamespace(model=model))]
        sources = [_Paths(model, params, None, rows, inputs, given)]
    else:
        sources = each(
            members,
            lambda m: _Paths(
                m.results.model, m.results.param_values, m.results, rows, inputs, given
            ),
        )
    span = sources[0].span
    if is_single(members):
        states = _given_states(initial_state, model, span, count) if given else None
        paths = span.transform.restored(sources[0].drawn(count, rng, shocks, states))
    else:
        paths = _mixed(members, sources, count, rng)
    if model.support in SPARSE:
        whole = model.support == "counts"
        if given or any(own is not None for own in shocks):
            # What the caller gave has no distribution whose quantiles could be matched.
            paths = np.maximum(np.round(paths) if whole else paths, 0)
        else:
            margins = mixed_rows(members, [source.margins for source in sources])
            paths = sparse_draws(paths, margins, whole, rng)
    return shaped(span.sample, paths.reshape(count, length, -1).transpose(1, 2, 0), repetitions)


def _mixed(members: Sequence[Member], sources: list[_Paths], count: int, rng: Any) -> Floats:
    """Paths in the units of the data, each with a member and a spread of its own."""
    weights = np.concatenate([member.weights for member in members])
    owner = np.repeat(np.arange(len(members)), [len(member.spreads) for member in members])
    chosen = rng.choice(len(weights), count, p=weights / weights.sum())
    widths = np.sqrt(np.concatenate([member.factors for member in members]))[chosen, None]
    paths = np.empty((count, sources[0].span.endog.size))
    for i, source in enumerate(sources):
        if len(own := np.flatnonzero(owner[chosen] == i)):
            drawn = source.drawn(len(own), rng, (None, None))
            if (widths[own] != 1).any():
                drawn += (widths[own] - 1) * (drawn - source.centre)
            paths[own] = source.span.transform.restored(drawn)
    return paths


def impulse_responses(
    self: Specified,
    params: Any,
    steps: int = 1,
    impulse: Any = 0,
    orthogonalized: bool = False,
    cumulative: bool = False,
    anchor: Any = None,
    exog: Any = None,
    *,
    transformed: bool = True,
    includes_fixed: bool = False,
    **inputs: Any,
) -> Any:
    """The response of the observations to a shock, at lags 0 to `steps`.

    `impulse` is a shock's position or name, or a vector of shocks. As in statsmodels, it
    strikes between the anchor and the next period, which is lag 0. With ``orthogonalized=True``
    the impulse is multiplied by the Cholesky factor of the shocks' covariance.

    Parameters
    ----------
    params : array_like or dict
    steps : int
    impulse : int, str or array_like
    orthogonalized : bool
    cumulative : bool
        Return the running sums of the responses.
    anchor : {"start", "end"}, int or label, optional
    transformed, includes_fixed : bool
        The form of `params`, as in statsmodels.
    exog, **inputs
        For periods beyond the sample. The responses do not depend on `exog`.

    Returns
    -------
    Series, DataFrame or ndarray
        A row for each lag.

    Examples
    --------
    >>> dag.ARIMA([1.0, 3.0, 2.0], order=(1, 0, 0)).impulse_responses([0.5, 1.0], 3)
    array([1.   , 0.5  , 0.25 , 0.125])
    """
    params = self.accept(params, transformed, includes_fixed)
    count_paths(None, steps + 1, self.k_endog)
    row, inputs = _anchor_row(self.sample, anchor, self.nobs - 1) + 1, without(inputs, EXTENDING)
    if self.k_exog and (beyond := row + steps + 1 - self.nobs) > 0:
        seen = np.nan_to_num(np.fmax.reduce(self.sample.data.inputs["exog"]))
        inputs["exog"] = np.broadcast_to(seen, (beyond, self.k_exog))
    span = self.blank_span(range(row, row + steps + 1), inputs, _past_without_data(self, row))
    dynamics = span.likelihood.dynamics(params)
    selection, cov, names = dynamics.impulses()
    if isinstance(impulse, str | int | np.integer):
        if impulse not in (names if isinstance(impulse, str) else range(len(cov))):
            raise ValueError(
                f"There is no shock {impulse!r}. Give a position in, or one of, {names}."
            )
        impulse = np.eye(len(cov))[names.index(impulse) if isinstance(impulse, str) else impulse]
    if np.shape(impulse) != (len(cov),):
        raise ValueError(f"impulse has shape {np.shape(impulse)}. Give ({len(cov)},) shocks.")
    if orthogonalized:
        live = np.ix_(np.diag(cov) > 0, np.diag(cov) > 0)
        factor = np.zeros_like(cov)
        factor[live] = np.linalg.cholesky(cov[live])
        impulse = factor @ impulse
    path = simulate_paths(dynamics.program, (selection @ impulse)[None], None)[0]
    path = path.reshape(steps + 1, self.k_endog)
    return self.sample.frame(path.cumsum(axis=0) if cumulative else path, pd.RangeIndex(steps + 1))
