"""What a model is, apart from its data: a map from parameters to a program for the engine."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._typing import Floats
from ...blocks import Assembly
from ...kalman import Gradient, Program
from ...noise import ARIMANoise, Parameter

Pullback = Callable[[Gradient], Floats]


class StateSpace:
    """A model's state on the rows of one sample. Most models stack blocks: see `Stacked`.

    Attributes
    ----------
    parameters
        The table of theta: all parameters but the regression's.
    state_names
        A state that is carried on to later rows is found there by its name.
    offset : float or (steps,)
        What is taken from the data, so that a large level costs no digits: ``z @ origin``.
    noise_states
        Those that hold observation noise, and so are no part of the signal.
    end
        What the state space of the next rows gets as ``sample.past.end``.
    design_varies
        Whether parameters enter the design, so that the pullback needs that derivative.
    shares_a_unit
        Whether all variances are in the squared unit of the data, so that they can be compared.
    may_be_cut
        Whether the model can be built on its first rows, on which a long search then explores.
    whole_arima
        The noise, if each row is one of its values and theta is its parameters.
    has_diffuse_level
        Whether a diffuse constant is added to `whole_arima`.
    """

    parameters: Sequence[Parameter]
    state_names: list[str]
    offset: Floats | float = 0.0
    noise_states = slice(0, 0)
    end: Any = None
    design_varies = False
    shares_a_unit = False
    may_be_cut = False
    whole_arima: ARIMANoise | None = None
    has_diffuse_level = False

    def system(self, theta: Floats) -> tuple[Program, Pullback]:
        """The program of the rows, and the map from its gradient to that by theta.

        Where the sample has a past, the plan begins with the moves from the last earlier row.
        Threads call this at once, so it must change nothing.
        """
        raise NotImplementedError

    def shocks(self, theta: Floats) -> tuple[Floats | None, list[str]]:
        """How each shock enters the state, (states, shocks), and its name. None is one a state."""
        return None, self.state_names


class Stacked(StateSpace):
    """The state space of an assembly of blocks, whose `at` count in `parameters`."""

    def __init__(
        self, parameters: Sequence[Parameter], assembly: Assembly, end: Any = None
    ) -> None:
        used = {i for block in assembly.blocks for i in np.arange(len(parameters))[block.at]}
        unused = [p.name for i, p in enumerate(parameters) if i not in used]
        if unused and not self.design_varies:
            raise ValueError(f"No block uses the parameter {unused[0]!r}. Check each block's `at`.")
        self.parameters, self.assembly, self.end = parameters, assembly, end
        self.state_names, self.noise_states = assembly.state_names, assembly.noise_states

    def system(self, theta: Floats) -> tuple[Program, Pullback]:
        return self.assembly.system(theta)

    def shocks(self, theta: Floats) -> tuple[Floats | None, list[str]]:
        return self.assembly.selection(theta), self.assembly.shock_names(theta)
