"""Where the search for the maximum starts."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._typing import Floats
from ...noise import partial_autocorrelations

if TYPE_CHECKING:
    from ._model import UnobservedComponents

_PEAKS = 4  # of the periodogram, which are tried as a cycle's frequency
_WORK = 50_000  # the most scattered starts times observations


def chosen_starts(
    model: "UnobservedComponents", peaks: int = 1
) -> tuple[list[Floats], list[Floats]]:
    """Values of theta: one for each way to share out the work, and some for a cycle's frequency.

    An autoregression also starts as an oscillation at so many `peaks` of the periodogram.
    """
    plain, sizes = {p.name: p.start for p in model.state_space.parameters}, model.sample.settled

    def changed(quiet: Sequence[str], values: Mapping[str, float] = {}) -> Floats:
        own = {f"sigma2.{part}": plain.get(f"sigma2.{part}", 0) / 100 for part in quiet} | {
            **values
        }
        return np.array([own.get(name, start) for name, start in plain.items()])

    found, trend = [changed(())], ("level", "trend")
    if {"sigma2.level", "sigma2.trend"} & {*plain}:
        found.append(changed(trend))
    if "sigma2.trend" in plain and {"sigma2.level", "sigma2.ar", "sigma2.cycle"} & {*plain}:
        quiet = ("irregular", "level", "cycle", "ar")
        found.append(changed(quiet, {"sigma2.trend": sizes.variance}))
    if model.autoregressive:
        found += [changed(trend, {"ar.L1": 0.9}), changed((), {"ar.L1": -0.5})]
    if model.ar_order > 1:
        swings = 1.9 * np.cos(sizes.peaks[:peaks])
        found += [changed(("ar",), {"ar.L1": first, "ar.L2": -0.9025}) for first in swings]
    if not model.cycle:
        return found, []
    low, high = sizes.frequencies
    grid = [*sizes.peaks[:_PEAKS], *np.geomspace(low, high, 7)[1:-1]]
    return found, [changed((*trend, "ar"), {"frequency.cycle": x}) for x in grid]


def many_starts(model: "UnobservedComponents") -> Floats:
    """Points for `Scoring`: the chosen ones, and for an autoregression others, spread evenly."""
    shared, cycles = chosen_starts(model, 2 * _PEAKS)
    chosen, p = np.array(shared + cycles), model.ar_order
    if not p:
        return chosen
    variances = sum(own.kind == "variance" for own in model.state_space.parameters)
    for start in chosen:
        start[-p:] = partial_autocorrelations(start[-p:].tolist())
    # The multiples of unrelated irrational numbers fill a cube evenly.
    count, k = min(10 * min(p, 3), _WORK // model.nobs), chosen.shape[1]
    shares = np.outer(np.arange(1, count + 1), np.sqrt(np.arange(k) + np.e)) % 1 - 0.5
    others = chosen[-np.arange(count) % len(chosen)]
    others[:, :variances] = chosen[0, :variances] * 1e3 ** shares[:, :variances]
    others[:, -p:] = np.sin(np.pi * shares[:, -p:])
    return np.vstack([chosen, others])
