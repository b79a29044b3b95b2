"""A user's system on the rows of one sample."""

from typing import NamedTuple

import numpy as np

from ..._typing import Floats
from ...kalman import Gradient, Program
from ..base import Pullback, Sample, StateSpace
from ._compile import Stretch, noise_is_state, obs_transitions, window
from ._function import Slope, SystemFunction, flat
from ._sizes import SystemSizes, sizes_of
from ._system import BETWEEN_ROWS, System

# As the `end` of a past: only the move into the row counts, so it needs no design of its own.
STATE_ONLY = "state only"


class SystemSettled(NamedTuple):
    function: SystemFunction
    state_names: list[str]
    lead: int  # the empty rows with which the data begin
    magnitude: Floats  # of each series' changes


class SystemStates(StateSpace):
    """Noise that is coloured or correlated follows the named states."""

    def __init__(self, sample: Sample) -> None:
        self.function, self.state_names, self._lead, self.magnitude = sample.settled
        self.parameters = self.function.parameters
        self.noise_states = slice(len(self.state_names), None)
        stop, (reach, name) = sample.stop_row, self.function.first._reach()
        if stop > reach and not (sample.past and sample.past.end == STATE_ONLY):
            extra = name in BETWEEN_ROWS
            raise ValueError(
                f"{name} has {reach - extra} entries along time, which describe {reach} rows, but "
                f"{stop} rows are needed. Give {name} at least {stop - extra} entries. To "
                "forecast or append, let the system reach beyond the sample."
            )
        self.stretch = Stretch(sample.first_row, stop, sample.past is not None)

    def on_rows(self, system: System, name: str, shift: int = 0) -> Floats:
        """One of the system's stacks on these rows."""
        matrices = obs_transitions(system) if name == "obs_transition" else system._stacks[name]
        return window(matrices, self.stretch.first + shift, self.stretch.stop + shift)

    def compiled(self, system: System, augmented: bool = False) -> tuple[Program, SystemSizes]:
        sizes = sizes_of(system, self._lead, self.magnitude)
        return self.stretch.program(system, sizes, augmented or noise_is_state(system)), sizes

    def pullback(self, theta: Floats, system: System, slopes: list[Slope] | None) -> Pullback:
        def to_theta(gradient: Gradient) -> Floats:
            by_entry = flat(self.stretch.gradient(system, gradient))
            pairs = self.function.slopes(theta, system) if slopes is None else slopes
            return np.array([by_entry[at] @ slope for at, slope in pairs])

        return to_theta

    def system(self, theta: Floats) -> tuple[Program, Pullback]:
        system = self.function(theta)
        return self.compiled(system)[0], self.pullback(theta, system, None)
