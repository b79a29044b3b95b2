"""The translation of an unobserved components model into blocks, in statsmodels' order."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..._errors import MAX_STATES, check_size
from ..._typing import Floats, Ints
from ...blocks import Block, Matrices, WhiteNoise, assemble
from ...noise import Parameter, stationary_cov, within
from ..base import Stacked
from ..components import Rotation

if TYPE_CHECKING:
    from ._model import UnobservedComponents

# The diffuse likelihood grows without limit as the damping goes to zero, so the search ends here.
_LEAST_DAMPING = 0.01


class DataSizes(NamedTuple):
    """What the first sample settles."""

    level: float  # taken from the data, if the model has one
    variance: float  # of a change
    regressors: Floats  # the root mean square of each
    frequencies: tuple[float, float]  # between which a cycle is sought
    peaks: Floats  # where its search starts


class _Fixed(Block):
    """States with a known transition and a diffuse start.

    `shocks` holds for each state the place in theta of its shock's variance, or -1 for none.
    """

    varying = (0, 0)

    def __init__(
        self, name: str, states: list[str], T: Floats, shocks: Sequence[int], moves: Ints | None
    ) -> None:
        self.name, self.size, self._states, self.moves = name, len(states), states, moves
        self.at = np.array(sorted({*shocks} - {-1}), int)
        self._T, self._shares = T[None], 1.0 * (np.array(shocks)[:, None] == self.at)
        self.design, self.diffuse, self._eye = np.ones((1, 1)), np.eye(self.size), np.eye(self.size)
        self._start, self.banded = 0 * self._eye, self.size > 8 and not np.triu(T, 2).any()
        self.sizes = np.ones(self.size)

    @property
    def state_names(self) -> list[str]:
        return self._states

    @property
    def diffuse_sizes(self) -> Floats:
        return self.sizes

    def selection(self, params: Floats) -> Floats:
        return self._eye[:, self._shares.any(axis=1)]

    def _pullback(self, by_T: Floats, by_Q: Floats, by_P: Floats, _: Floats) -> Floats:
        return by_Q[0].diagonal() @ self._shares

    def matrices(self, params: Floats) -> Matrices:
        Q = (self._eye * (self._shares @ params))[None]
        return Matrices(self._T, Q, self._start, self._pullback, sum(params.tolist()))


class _ARBlock(Block):
    """A stationary one, with its latest values as states. Its variance comes first in `at`."""

    name = "autoregressive"
    design = np.ones((1, 1))

    def __init__(self, at: Ints, moves: Ints) -> None:
        self.at, self.size, self.moves = at, len(at) - 1, moves

    @property
    def state_names(self) -> list[str]:
        return [f"ar.L{i + 1}" for i in range(self.size)]

    def selection(self, params: Floats) -> Floats:
        return np.eye(self.size, 1)

    def matrices(self, params: Floats) -> Matrices:
        T, Q = np.eye(self.size, k=-1), np.zeros((self.size, self.size))
        T[0], Q[0, 0] = params[1:], params[0]
        P, through_start = stationary_cov(T, Q)

        def pullback(by_T: Floats, by_Q: Floats, by_P: Floats, _: Floats) -> Floats:
            more_T, more_Q = through_start(by_P)
            return np.append(by_Q[0, 0, 0] + more_Q[0, 0], by_T[0, 0] + more_T[0])

        return Matrices(T[None], Q[None], P, pullback, params[0])


def season_names(model: "UnobservedComponents") -> list[str]:
    """Those of `freq_seasonal`, such as "12(3)"."""
    pairs = zip(model.freq_seasonal_periods, model.freq_seasonal_harmonics, strict=True)
    return [f"{period!r}({harmonics})" for period, harmonics in pairs]


def _parameters(model: "UnobservedComponents") -> list[Parameter]:
    sizes = model.sample.settled
    seasons = zip(season_names(model), model.stochastic_freq_seasonal, strict=True)
    # The starts are shares of the variance of a change.
    shares = {
        "irregular": 0.25 * model.irregular,
        "level": 0.2 * (model.level and model.stochastic_level),
        "trend": 0.01 * (model.trend and model.stochastic_trend),
        "seasonal": 0.02 * (model.seasonal and model.stochastic_seasonal),
        **{f"freq_seasonal_{name}": 0.002 * moving for name, moving in seasons},
        "cycle": 0.1 * (model.cycle and model.stochastic_cycle),
        "ar": 0.25 * model.autoregressive,
    }
    table = [
        Parameter(f"sigma2.{name}", share * sizes.variance, "variance")
        for name, share in shares.items()
        if share
    ]
    if model.cycle:
        table.append(within(Parameter("frequency.cycle", sizes.peaks[0]), *sizes.frequencies))
    if model.cycle and model.damped_cycle:
        table.append(within(Parameter("damping.cycle", 0.9), _LEAST_DAMPING, 1.0))
    lags = range(1, model.ar_order + 1)
    return table + [Parameter(f"ar.L{i}", 0.5 * (i == 1), "ar", 1.0, "sigma2.ar") for i in lags]


def _harmonics(name: str, period: float, count: int, first: int, at: int, moves: Ints) -> Block:
    angles = 2 * np.pi * np.arange(1, count + 1) / period
    turns = zip(np.cos(angles), np.sin(angles).round(15), strict=True)
    T = block_diag(*([[c, s], [-s, c]] for c, s in turns))
    states = [f"freq_seasonal.{first + i}" for i in range(2 * count)]
    block = _Fixed(f"seasonal.{name}", states, T, [at] * len(T), moves)
    block.design, block.seen = np.ones((1, count)), np.arange(0, len(T), 2)
    if 2 * count == period:
        # No observation sees the last state, so it need not be estimated.
        block.diffuse, block.sizes = np.eye(len(T), len(T) - 1), block.sizes[1:]
    return block


def _blocks(model: "UnobservedComponents", names: list[str]) -> list[Block]:
    """Each is named as its part of the decomposition."""
    sample, moves, blocks = model.sample, model.sample.moves, list[Block]()

    def place(name: str) -> int:
        return names.index(name) if name in names else -1

    if model.level:
        states = ["level", "trend"][: 1 + model.trend]
        shocks = [place(f"sigma2.{state}") for state in states]
        blocks.append(_Fixed("trend", states, np.tri(len(states)).T, shocks, moves))
        blocks[-1].origin = sample.settled.level * np.eye(len(states))[0]
    if (count := model.seasonal_periods - 1) > 0:
        states = ["seasonal", *(f"seasonal.L{i}" for i in range(1, count))]
        T = np.vstack([-np.ones(count), np.eye(count - 1, count)])
        shocks = [place("sigma2.seasonal"), *[-1] * (count - 1)]
        blocks.append(_Fixed(f"seasonal.{count + 1}", states, T, shocks, moves))
    periods, counts = model.freq_seasonal_periods, model.freq_seasonal_harmonics
    for i, name in enumerate(season_names(model)):
        at = place(f"sigma2.freq_seasonal_{name}")
        blocks.append(_harmonics(name, periods[i], counts[i], 2 * sum(counts[:i]), at, moves))
    if model.cycle:
        places = [place(f"{name}.cycle") for name in ("sigma2", "frequency", "damping")]
        blocks.append(Rotation(np.array(places), moves, stationary=False))
    if model.autoregressive:
        places = [place("sigma2.ar"), *range(len(names) - model.ar_order, len(names))]
        blocks.append(_ARBlock(np.array(places), moves))
    if (k := model.k_exog) and not model.mle_regression:
        states = [f"beta.{name}" for name in sample.exog_names]
        coefficients = _Fixed("exog", states, np.eye(k), [-1] * k, None)
        coefficients.design = sample.data.inputs["exog"]
        coefficients.sizes = 1 / sample.settled.regressors
        blocks.append(coefficients)
    if not blocks:
        dummy = _Fixed("dummy", ["dummy"], np.zeros((1, 1)), [-1], None)
        dummy.diffuse, dummy.design = None, np.zeros((1, 1))
        blocks.append(dummy)
    return blocks


class Structural(Stacked):
    """Its states, shocks and parameters are those of statsmodels, but for the regression's."""

    shares_a_unit = True

    def __init__(self, model: "UnobservedComponents") -> None:
        states = model.seasonal_periods + 2 * sum(model.freq_seasonal_harmonics) + model.ar_order
        check_size(
            "The model", states, MAX_STATES, "states", "Use freq_seasonal, with few harmonics."
        )
        parameters = _parameters(model)
        blocks = [*_blocks(model, [p.name for p in parameters]), *[WhiteNoise(0)] * model.irregular]
        super().__init__(parameters, assemble(blocks, model.nobs))
        self.offset = model.sample.settled.level

    def shocks(self, theta: Floats) -> tuple[Floats | None, list[str]]:
        held = [block for block in self.assembly.blocks if block.size]
        selection = block_diag(*(block.selection(theta[block.at]) for block in held))
        if not selection.size:
            return np.zeros((len(self.state_names), 1)), ["none"]
        return selection, [self.state_names[i] for i in selection.argmax(axis=0)]
