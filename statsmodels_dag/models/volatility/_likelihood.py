"""The likelihood under a changing variance, and the linear model behind its smoothed variances."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._errors import MAX_BYTES, check_size
from ..._typing import Bools, Floats, Ints
from ...kalman import Carry, Filter, Innovations, Program, adjusted_score, first_state
from ...noise import Parameter
from ..base import NONE, Dynamics, Likelihood, Sample
from ._densities import StudentT
from ._future import Future
from ._process import Overflow, Path, Recent, VolatilityProcess

# The most errors that are drawn at a time.
_BATCH = 2**24


class Carried(NamedTuple):
    """What the volatility carries to later rows, as ``sample.past.likelihood``."""

    recent: Recent = Recent()
    # The state of the filter whose noises are scaled, where later rows may be smoothed.
    scaled: Carry | None = None


class _VolatileDynamics(Dynamics):
    likelihood: "VolatileLikelihood"

    def paths(
        self, first: Floats, given: bool, rng: Any, measurement_shocks: Any, state_shocks: Any
    ) -> Floats:
        model, own, program = self.model, self.likelihood, self.program
        if state_shocks is not None and (measurement_shocks is not None or not program.obs_var[0]):
            return super().paths(first, given, rng, measurement_shocks, state_shocks)
        if state_shocks is not None or measurement_shocks is not None:
            raise ValueError(
                "Only some of the shocks are given, and the volatility scales an observation's "
                "whole error. Give both state_shocks and measurement_shocks, or neither."
            )
        cov: Floats = np.zeros((model.k_states, model.k_states))
        if model.sample.carried and not given:
            # What the data leave unknown of the state belongs to the errors, and is scaled too.
            mean, cov, _ = first_state(program)
            first = np.broadcast_to(mean, first.shape)
        future, process = Future(program, cov), own.process(self.params)
        paths, batch = np.empty((len(first), model.nobs)), max(_BATCH // model.nobs, 1)
        for part in (slice(at, at + batch) for at in range(0, len(first), batch)):
            errors = process.draw(own.carried.recent, own.waves, len(first[part]), rng)
            paths[part] = future.paths(first[part], errors) + model.regression(self.params)
        return paths


class VolatileLikelihood(Likelihood):
    """The filter runs at constant variance, and the volatility scales its one-step errors.

    With `signs`, the errors are held to those, which takes the corners out of the likelihood.
    """

    model: Any
    dynamics_class = _VolatileDynamics

    def __init__(self, model: Any, signs: Floats | None = None) -> None:
        super().__init__(model)
        self.waves, self._signs = model.waves, signs

    def _parameters(self) -> list[Parameter]:
        return [*super()._parameters(), *self.model.volatility.parameters()]

    @property
    def k_concentrated(self) -> int:
        # The regression moves the errors, and through them the variances.
        return 0

    @property
    def carried(self) -> Carried:
        past = self.model.sample.past
        return (past and past.likelihood) or Carried()

    @property
    def _observed(self) -> Bools:
        return ~np.isnan(self.model.centred)

    def process(self, params: Floats) -> VolatilityProcess:
        model = self.model
        before = model.k_regression + len(model.state_space.parameters)
        return VolatilityProcess(model.volatility, params[before:])

    def path(self, params: Floats, run: Filter | None = None) -> Path:
        process, constant = self.process(params), (run or self.run(params)[0]).innovations
        recent = self.carried.recent
        try:
            return Path(process, recent, self.waves, constant, self._observed, self._signs)
        except Overflow as error:
            raise Overflow(self.model.sample.index[error.row]) from None

    def evaluate(
        self, params: Floats, score: bool = False, concentrated: Ints = NONE
    ) -> tuple[float, Any, Floats]:
        run, pullback = self.run(params, for_score=score)
        path, gradient = self.path(params, run), None
        if score:
            by_error, by_variance, by_own = path.pullback()
            design = self.model.state_space.design_varies
            by_program = adjusted_score(run, by_error, by_variance, design=design)
            gradient = np.append(self.by_parameters(by_program, pullback), by_own)
        return float(path.loglike.sum()) + self.log_jacobian, gradient, params

    def innovations(self, params: Floats) -> Innovations:
        return self.path(params).innovations

    def with_signs(self, signs: Floats) -> "VolatileLikelihood":
        return VolatileLikelihood(self.model, signs)

    def smooth_at(self, params: Floats, moved: Sequence[int]) -> "VolatileLikelihood":
        # A corner adds nothing to the expected curvature, but would wreck a numerical derivative.
        return self.with_signs(self.path(params).signs)

    def information(self, params: Floats, method: str, moved: Sequence[int]) -> Floats:
        path = self.path(params)
        density = path.process.density
        if method != "oim" or not isinstance(density, StudentT):
            return super().information(params, method, moved)
        spread = np.sqrt(path.innovations.variance[path.used])
        at = self.table().names.index("vol.nu")

        def moments(values: Floats) -> Floats:
            self.table().check(values)
            error, variance, _ = (part[path.used] for part in self.innovations(values))
            return np.array([error / spread, np.log(variance), np.full(len(spread), values[at])])

        slopes = self.derivative(moments, params, moved)
        weighted = np.tensordot(density.information, slopes, 1)
        return np.tensordot(slopes, weighted, ([0, 1], [0, 1]))

    def check_fittable(self, fixed: Collection[str]) -> None:
        super().check_fittable(fixed)
        names = [p.name for p in self.parameters[len(self.parameters) - len(self.waves) :]]
        waves = self.waves[[name not in fixed for name in names]][:, self._observed]
        columns = np.vstack([np.ones(waves.shape[1]), waves])
        if np.linalg.matrix_rank(columns @ columns.T, 1e-10 * waves.shape[1]) < len(columns):
            raise ValueError(
                f"periodic={self.model.volatility.periodic} needs observations at "
                f"{len(names) + 1} or more times, spread over the day, and these have too few. "
                "Lower periodic, or observe more often."
            )


class ScaledLikelihood(Likelihood):
    """That of the model in which all noise that enters at a row is scaled by a known factor.

    The volatility scales one-step errors, and says nothing of the variances of states. The two
    agree wherever the factor changes slowly. This one is never fitted, so it has no score.
    """

    def __init__(self, model: Any, factors: Floats, path: Path) -> None:
        super().__init__(model)
        self._factors, self._path = factors, path

    def on_sample(self, sample: Sample) -> "ScaledLikelihood":
        """For rows after these, which take their factors from the end of the path."""
        model: Any = self.model.on_sample(sample)
        path = self._path
        return ScaledLikelihood(model, path.process.expected(path.recent, model.waves), path)

    def program(self, params: Floats) -> tuple[Program, Any]:
        model: Any = self.model
        program = model.state_space.system(params[model.k_regression :])[0]
        program = self.carried_on(program, model.likelihood.carried.scaled)
        plan, covs = program.plan, []
        by_move = np.repeat(self._factors, np.diff(plan.first_move))
        for block, cov in enumerate(program.state_covs):
            own = by_move[plan.move_block == block]
            check_size(
                "Smoothing", len(own) * cov.nbytes, MAX_BYTES, "bytes", "Use fewer observations."
            )
            covs.append(own[:, None, None] * cov if len(own) else cov)
        return replace(program, state_covs=covs, obs_var=program.obs_var * self._factors), None
