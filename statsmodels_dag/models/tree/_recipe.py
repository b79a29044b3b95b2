"""From the caller's options to each scale's noise, the parameters and their start values."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._typing import Floats
from ...blocks import WHITE, Source, add_source
from ...intervals import Scale
from ...kalman import Leaves
from ...noise import ARIMANoise, Noise, Parameter, process_of
from ._nesting import Level
from ._siblings import from_cross_cov


def by_scale(option: str, given: Any, names: Sequence[str]) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not set(given) <= set(names):
        found = f"has the keys {list(given)}" if isinstance(given, Mapping) else "is no dict"
        raise ValueError(f"{option} {found}. Give a dict whose keys are among {list(names)}.")
    return dict(given)


def checked_variances(given: Any, level: Level, exact_count: bool) -> Floats | None:
    if given is None:
        return None
    values, count = np.array(given, float, ndmin=1), len(level.lengths)
    miscounted = len(values) not in (1, count) and (exact_count or len(values) < count)
    if values.ndim > 1 or miscounted or not (np.isfinite(values).all() and values.min() >= 0):
        raise ValueError(
            f"variances of scale {level.name!r} has shape {values.shape} and the values {values}. "
            f"Give one finite value, 0 or more, or one for each of its {count} nodes."
        )
    return values


def scale_noise(scale: Scale, level: Level, options: Mapping[str, Any], balanced: bool) -> Noise:
    """The noise of a scale, from the Scale or from whichever option names it."""
    if scale.profile or scale.noise is False:
        raise ValueError(
            f"Scale {scale.name!r} has a profile or noise=False, which a tree does not take. Use "
            "DAGModel."
        )
    own = scale.noise or ARIMANoise(scale.order, scale.seasonal_order or (0, 0, 0, 0))
    given = [name for name, values in options.items() if scale.name in values]
    if len(given) + (own != WHITE) > 1:
        raise ValueError(
            f"The noise of scale {scale.name!r} is given twice, by "
            f"{' and '.join(given + ['its Scale'] * (own != WHITE))}. Give just one of them."
        )
    if given == ["cross_cov"]:
        return from_cross_cov(level, options["cross_cov"][scale.name], balanced)
    if given == ["noise"] and not isinstance(own := options["noise"][scale.name], Noise):
        own = ARIMANoise(scale.replace(order=own).order)
    wanted = int(level.sizes.max()) - balanced
    if isinstance(own, Noise) and 1 != process_of(own).width != wanted:
        raise ValueError(
            f"Scale {scale.name!r} has up to {level.sizes.max()} siblings, and its noise {own!r} "
            f"has {process_of(own).width} elements. Give it {wanted}: one for each "
            + ("contrast of the siblings." if balanced else "sibling.")
        )
    return own


def add_proper_source(
    parameters: list[Parameter], name: str, noise: Noise, variance: float, count: int
) -> Source:
    """Append a noise's parameters under its name."""
    source = add_source(parameters, name, noise, variance, count)
    if source.diffuse.size:
        raise ValueError(
            f"The noise of {name!r}, {noise!r}, starts diffuse, and in a tree only the root does. "
            "Use at most one ordinary difference, or DAGModel."
        )
    return source


def start_variances(levels: Sequence[Level], leaves: Leaves) -> Floats:
    """The mean square of plain means around their parents', by level, and that within leaves."""
    seen, mean = leaves.counts > 0, leaves.mean
    squares = [leaves.squares / max(leaves.counts.sum() - seen.sum(), 1)]
    for j in reversed(range(len(levels))):
        level = levels[j]
        count = np.add.reduceat(seen.astype(int), level.starts)
        centre = np.add.reduceat(mean, level.starts) / np.maximum(count, 1)
        freedom = max(seen.sum() - np.count_nonzero(count), 1)
        squares.insert(0, np.sum((mean - centre[level.group])[seen] ** 2) / freedom)
        beyond = (0, len(levels[j - 1].lengths) - len(count) if j else 0)
        seen, mean = np.pad(count > 0, beyond), np.pad(centre, beyond)
    found = np.array(squares)
    if not found.any():
        return np.ones(len(found))
    # A level of which the data say nothing by themselves shares with the finest that shows.
    shows = found > 1e-20 * found.max()
    return np.where(shows, found, found[shows][-1]) / 2
