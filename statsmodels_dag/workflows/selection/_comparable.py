"""Whether the likelihoods of two models are densities of the same thing."""

from typing import Any

import numpy as np

from ...kalman import first_state, simulate_paths
from ...models.base import describe_row


def observations_differ(a: Any, b: Any) -> str:
    """How the rows of two models differ, or "" if they do not."""
    if a.endog.shape != b.endog.shape:
        return f"their data have the shapes {a.endog.shape} and {b.endog.shape}"
    if a.sample.labelled and b.sample.labelled and not a.sample.index.equals(b.sample.index):
        return "their observations have different labels"
    unequal = ((a.endog != b.endog) & ~(np.isnan(a.endog) & np.isnan(b.endog))).any(axis=1)
    return f"they differ in {describe_row(int(unequal.argmax()), a.sample.index)}" * bool(
        unequal.any()
    )


def power(model: Any) -> float:
    """That of the model's Box-Cox transform. The data themselves have 1."""
    return model.transform.power if model.transform else 1.0


def unit_effect(results: Any) -> float:
    """What the log-likelihood of transformed rows owes to the unit of the data.

    The Jacobian counts every row, and the diffuse likelihood one fewer for each diffuse element.
    Without this term, transforms rank as they would on data with a geometric mean of one.
    """
    model = results.model
    return float(results.k_diffuse_states * (power(model) - 1) * np.nanmean(np.log(model.endog)))


class DiffusePart:
    """The effect A, (observations, elements), of a model's diffuse elements on its observations.

    The diffuse likelihood is the density of the contrasts that A does not reach, less
    log|A'A| / 2. Two are comparable if the span of A and that volume are both the same.
    """

    def __init__(self, model: Any) -> None:
        program = model.likelihood.program(model.start_params)[0]
        directions, observed = first_state(program)[2], ~np.isnan(model.endog.ravel())
        self.basis, self.log_volume = np.empty((observed.sum(), 0)), 0.0
        if directions.size and observed.any():
            effects = simulate_paths(program, np.ascontiguousarray(directions.T), None)[0].T
            lengths = np.linalg.norm(effects[observed], axis=0)
            unit = effects[observed] / np.where(lengths > 0, lengths, 1)
            left, values, right = np.linalg.svd(unit, full_matrices=False)
            kept = values > 1e-9
            self.basis = left[:, kept]
            sizes = np.linalg.svd(values[kept, None] * right[kept] * lengths, compute_uv=False)
            self.log_volume = float(np.log(sizes).sum())

    def differs(self, other: "DiffusePart") -> str:
        """How the two differ, or "" if they do not."""
        counts = self.basis.shape[1], other.basis.shape[1]
        if counts[0] != counts[1]:
            return "they have {} and {} diffuse elements".format(*counts)
        if np.linalg.norm(other.basis - self.basis @ (self.basis.T @ other.basis)) > 1e-6:
            return "their diffuse elements act on the observations in different ways"
        if abs(self.log_volume - other.log_volume) > 1e-6:
            return "their diffuse elements are in different units"
        return ""
