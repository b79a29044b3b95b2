"""The smoothed seasonal profiles of a scale's nodes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._typing import Floats, Ints
from ...intervals import NoSuchRow, Season
from ...kalman import Moments, Targets, smooth_targets
from ..base import Estimate
from ..components import Seasonality

if TYPE_CHECKING:
    from ._model import DAGModel
    from ._results import DAGResults

_EARLIER = 4  # shapes in a picture


def cycle_named(model: "DAGModel", name: str) -> Season:
    cycles = {cycle.name: cycle for cycle in model.cycles}
    if name not in cycles:
        remedy = f"Choose from {list(cycles)}." if cycles else "Give a Scale profile=True."
        raise KeyError(f"The model has no scale {name!r} with a profile. {remedy}")
    return cycles[name]


def node_at(model: "DAGModel", cycle: Season, at: Any) -> range:
    """The rows of the node that holds the label or the position `at`, counted from row 0."""
    sample = model.sample
    try:
        row = sample.locate(-1 if at is None else at)
    except NoSuchRow:
        row = _row_before(sample.index, at)
    rows = cycle.rows_of_node(sample.first_row + row)
    if rows.start >= sample.stop_row:
        raise KeyError(
            f"{at!r} lies after the node of the last observation, {sample.index[-1]}. Give an "
            "earlier time, or leave it out for the profile as it now stands."
        )
    return rows


def _row_before(index: pd.Index, time: Any) -> int:
    """The row in which a time lies that is no row's label."""
    time = pd.Timestamp(time) if isinstance(time, str) else time
    if getattr(index, "tz", None) is not None and time.tzinfo is None:
        time = pd.Timestamp(time).tz_localize(index.tz, True, "shift_forward")
    if not index[0] <= time <= index[-1] + (index[-1] - index[-2:][0]):
        raise KeyError(
            f"{time} lies outside the sample, {index[0]} to {index[-1]}. Give one inside."
        )
    return int(index.searchsorted(time, "right")) - 1


def _earlier_nodes(model: "DAGModel", cycle: Season, last: range) -> list[range]:
    """A few nodes before `last`, spread over the sample."""
    first = model.sample.first_row
    rows = np.linspace(first + cycle.rows - 1, last.start, _EARLIER + 1)[:-1].astype(int)
    nodes = dict.fromkeys(cycle.rows_of_node(row) for row in rows if first <= row < last.start)
    return list(nodes)


def waves_at(model: "DAGModel", cycle: Season, rows: Ints) -> Floats:
    """The profile's columns of the design at these rows, which are counted from row 0."""
    parts = (part for own, _ in model.state_space.recipe.of_kind(Seasonality) for part in own.parts)
    turns = cycle.turns(rows)
    return np.hstack([part.waves(turns) for part in parts if part.name == f"{cycle.name}.profile"])


def turn(results: "DAGResults", name: str, at: Any = None) -> tuple[pd.Index, Moments]:
    """The labels and the shape of the node that holds `at`, by default the last row."""
    cycle = cycle_named(results.model, name)
    node = node_at(results.model, cycle, at)
    return results.model.sample.grid.labels(node.start, node.stop), shapes(results, cycle, [node])[
        0
    ]


def shapes(results: "DAGResults", cycle: Season, nodes: Sequence[range]) -> list[Moments]:
    """The profile in each of these nodes. A row outside the sample has the nearest row's."""
    model, name = results.model, f"{cycle.name}.profile"
    structure, sample = model.state_space, model.sample
    rows = np.concatenate([np.arange(node.start, node.stop) for node in nodes])
    waves = waves_at(model, cycle, rows)
    program = results.smoothing_program(model)
    steps = np.clip(rows - sample.first_row, 0, len(sample) - 1)
    targets = Targets(steps, program.plan.seen[structure.columns[name]], waves)
    moments = smooth_targets(program, model.adjusted(results.param_values), targets)
    cuts = np.cumsum([len(node) for node in nodes])[:-1]
    return [Moments(*pair) for pair in zip(*(np.split(x, cuts) for x in moments), strict=True)]


def plot(results: "DAGResults", cycle: Season, at: Any, alpha: float, ax: Any) -> Any:
    from ...plots import plot_profile

    model, grid = results.model, results.model.sample.grid
    last = node_at(model, cycle, at)
    nodes = [*_earlier_nodes(model, cycle, last), last]
    *earlier, now = shapes(results, cycle, nodes)
    *places, own = [cycle.turns(np.arange(node.start, node.stop)) % 1 for node in nodes]
    labels = [str(grid.labels(node.start, node.start + 1)[0])[:10] for node in nodes]
    frame = Estimate(*now, grid.labels(last.start, last.stop), [cycle.name]).summary_frame(0, alpha)
    unit = model.sample.endog_names[0] + ", transformed" * (model.boxcox is not None)
    lines = list(zip(labels, places, [shape.mean for shape in earlier], strict=False))
    return plot_profile(frame, own, lines, f"{cycle.name}: profile", unit, alpha, ax)
