"""Where the search for a graph model's maximum starts."""

from typing import TYPE_CHECKING

import numpy as np

from ..._typing import Floats
from ...blocks import Source
from ..base import Search
from ..components import Cycle

if TYPE_CHECKING:
    from ._model import DAGModel

_PEAKS = 8


def _with(model: "DAGModel", params: Floats, source: Source, values: Floats) -> Floats:
    """`params` with the source's values replaced, except where `values` is NaN."""
    params = params.copy()
    own = params[model.k_regression :][source.at]
    own[:] = np.where(np.isnan(values), own, values)
    return params


def _single_scale_starts(model: "DAGModel", search: Search) -> list[Floats]:
    recipe, plain = model.state_space.recipe, model.start_params
    sources = [source for source in (recipe.sources[-1], recipe.obs) if source]
    shaped = [_with(model, plain, s, shape) for s in sources for shape in s.process.shapes()]
    cycles = [_with(model, plain, s, cycle) for s in sources for cycle in s.process.cycles()]
    return [plain, *shaped, *search.promising(cycles)]


def _component_starts(model: "DAGModel") -> list[Floats]:
    """Each variance of the model's `components` in turn, with the others nearly silent."""
    plain, k, found = model.start_params, model.k_regression, []
    recipe = model.state_space.recipe
    for i in (i for i in recipe.variances for _, at in recipe.added if at.start <= i < at.stop):
        start = plain.copy()
        start[k + recipe.variances] /= np.where(recipe.variances == i, 1, 100)
        found.append(start)
    return found


def _cycle_starts(model: "DAGModel", search: Search) -> list[Floats]:
    """The likeliest of the periodogram's peaks, as the frequency of a cycle."""
    recipe, found = model.state_space.recipe, []
    for cycle, at in recipe.of_kind(Cycle):
        for frequency in cycle.frequencies(model.setting(recipe.outliers))[:_PEAKS]:
            start = model.start_params
            start[model.k_regression + recipe.variances] /= 10
            start[model.k_regression :][at][:2] = (
                10 * start[model.k_regression + at.start],
                frequency,
            )
            found.append(start)
    return search.promising(found)


def starts(model: "DAGModel", search: Search) -> list[Floats]:
    """The plain start, and several that build on the fit of the finest scale alone.

    One of those leaves the coarser scales silent, so that no fit is worse than that one.
    """
    return _graph_starts(model, search) + _cycle_starts(model, search)


def _graph_starts(model: "DAGModel", search: Search) -> list[Floats]:
    coarse, plain = model.state_space.recipe.sources[:-1], model.start_params
    if model.cycles:
        # The finest scale alone would take up the profiles, and each search is long.
        return [plain]
    if not coarse:
        return _single_scale_starts(model, search) + _component_starts(model)
    alone = model.with_scales(model.scales[-1:])
    try:
        inner = search.within(alone.likelihood).with_coefficients_held()
        optimum = inner.explore(_single_scale_starts(alone, inner))[0]
        # Where that is quick, a flat ridge is best followed here.
        fitted = (inner.finish(optimum) if inner.shortcut else optimum).params
    except ValueError:
        # The fixed values leave the finest scale alone without any noise.
        return _single_scale_starts(model, search)
    known = dict(zip(alone.param_names, alone.likelihood.table().invertible(fitted), strict=True))
    base = np.array(
        [known.get(name, value) for name, value in zip(model.param_names, plain, strict=True)]
    )
    is_coarse = np.array(
        [p.kind == "variance" and p.name not in known for p in model.likelihood.parameters]
    )
    found = [np.where(is_coarse, 0, base), plain]
    quiet = np.where(is_coarse, 1e-2 * base, base)
    found.append(quiet)
    for turn in range(max(len(source.process.shapes()) for source in coarse)):
        start = quiet
        for source in coarse:
            if shapes := source.process.shapes():
                start = _with(model, start, source, shapes[turn % len(shapes)])
        found.append(start)
    return found
