"""The parts and the parameters of a graph's profiles, and their blocks on given rows."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..._typing import Floats
from ...blocks import Motion, Part, Spectrum, Waves, add_parameters
from ...intervals import Cycle
from ...noise import Parameter

# The most harmonics of each part, where `Profile.harmonics` does not say. Those of a week count
# for each of its days. A drift that reaches further than the broad shape follows noise.
_OWN: Mapping[Motion, int] = {"fixed": 48, "moving": 24, "drift": 4}
_ABOVE: Mapping[Motion, int] = {"fixed": 24, "moving": 12}
_EACH_DAY: Mapping[Motion, int] = {"fixed": 12, "moving": 6}
_MOST_DAYS = 7

# Where the search starts, and where priors have their centres. Variances are shares of the
# data's, and memories count nodes.
_SHAPE = {
    "sigma2": 0.4,
    "power": 2.7,
    "moving.sigma2": 0.01,
    "moving.memory": 6.0,
    "moving.power": 1.6,
    "drift.sigma2": 0.007,
    "drift.memory": 12.0,
}
_DEPARTURE = {
    **_SHAPE,
    "sigma2": 0.08,
    "power": 2.2,
    "share": 0.4,
    "moving.sigma2": 0.005,
    "moving.memory": 13.0,
}
_LEVEL = {
    "walk.sigma2": 0.0004,
    "moving.sigma2": 0.02,
    "moving.memory": 2.0,
    "drift.sigma2": 0.02,
    "drift.memory": 12.0,
}


def add_profiles(
    parameters: list[Parameter], cycles: Sequence[Cycle], variance: float, rows: int
) -> tuple[Part, ...]:
    """Append the profiles' parameters, coarse to fine, and return their parts, fine to coarse."""
    parts: list[Part] = []
    for i, cycle in reversed(list(enumerate(cycles))):
        table = _Entries(parameters, cycle, variance, rows)
        own = _shape(table, cycles[i - 1] if i else None)
        parts = own + (_level(table) if cycle.profile.level else []) + parts
    return tuple(parts)


def blocks_of(
    parts: Sequence[Part], cycles: Sequence[Cycle], rows: range, loadings: Floats | None
) -> list[Waves]:
    turns = {cycle.name: cycle.turns(np.arange(rows.start, rows.stop)) for cycle in cycles}
    return [Waves(part, turns[part.scale], rows.start > 0, loadings) for part in parts]


def days_in(cycle: Cycle, finer: Cycle | None) -> int:
    """How many nodes of the finer profile make one of these, if they are few. Else zero."""
    ratio = cycle.rows / finer.rows if finer else 0.0
    return round(ratio) if 2 <= ratio <= _MOST_DAYS and abs(ratio - round(ratio)) < 1e-9 else 0


class _Entries:
    """Makes one scale's parts, and enters each parameter in the model's table on first use."""

    def __init__(self, parameters: list[Parameter], cycle: Cycle, variance: float, rows: int):
        self.cycle, self._parameters, self._variance = cycle, parameters, variance
        self._count, self._places = max(int(4 * rows / cycle.rows), 8), dict[str, int]()

    def part(
        self,
        kind: str,
        motion: Motion,
        spectrum: Spectrum,
        starts: Mapping[str, float],
        shape: Sequence[str] = (),
    ) -> Part:
        prefix = "" if motion == "fixed" else f"{motion}."
        own = [f"{prefix}sigma2"] + [f"{prefix}memory"] * (motion in ("moving", "drift"))
        name = f"{self.cycle.name}.{kind}"
        at = np.array([self._place(name, key, starts[key], own[0]) for key in (*own, *shape)])
        return Part(name, self.cycle.name, motion, spectrum, self.cycle.rows, at)

    def _place(self, name: str, key: str, start: float, driver: str) -> int:
        if name + key not in self._places:
            if key == driver:
                entry = Parameter(key, start * self._variance, "variance")
            else:
                shared = driver == "sigma2"
                kind = "share" if key == "share" else "positive"
                entry = Parameter(key, start, kind, variance=None if shared else driver)  # type: ignore[arg-type]
            at = add_parameters(self._parameters, name, [entry], self._count)
            self._places[name + key] = at.start
        return self._places[name + key]


def _shape(table: _Entries, finer: Cycle | None) -> list[Part]:
    cycle, days = table.cycle, days_in(table.cycle, finer)
    profile, parts = cycle.profile, []
    caps = _OWN if finer is None else _EACH_DAY if days else _ABOVE
    for motion, cap in caps.items():
        if motion != "fixed" and not getattr(profile, motion):
            continue
        if motion == "drift" or profile.harmonics is None:
            cap *= max(days, 1)
            cap = min(cap, profile.harmonics or cap)
        else:
            cap = profile.harmonics
        spectrum = Spectrum(min(cap, int(cycle.rows / 2 + 1e-9)), days)
        shape = ["moving.power" if motion == "moving" and finer is None else "power"]
        # One wave has all the variance, whatever the power.
        shape = [*shape, *["share"] * bool(days)] if len(spectrum.harmonics) > 1 else []
        parts.append(
            table.part("profile", motion, spectrum, _DEPARTURE if finer else _SHAPE, shape)
        )
    return parts


def _level(table: _Entries) -> list[Part]:
    motions: tuple[Motion, ...] = ("walk", "moving", "drift")
    return [table.part("level", motion, Spectrum(0), _LEVEL) for motion in motions]
