"""A block written from the manual fits as SARIMAX does, and slips in writing one are named."""

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from statsmodels_dag import Parameter
from statsmodels_dag.blocks import Block, Matrices, assemble
from statsmodels_dag.models.base import Model, Stacked

Y = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=100))


class Decay(Block):
    name, size, at, design = "decay", 1, slice(0, 2), np.ones((1, 1))
    moves = np.arange(1, len(Y))

    def matrices(self, params):
        ar, variance = params
        share, one = 1 / (1 - ar**2), np.ones((1, 1, 1))

        def pullback(by_T, by_Q, by_P, _):
            by_ar = by_T.item() + by_P.item() * 2 * ar * variance * share**2
            return np.array([by_ar, by_Q.item() + by_P.item() * share])

        return Matrices(ar * one, variance * one, variance * share * one[0], pullback, variance)


def model_of(kind):
    class Own(Model):
        def build_state_space(self):
            parameters = [Parameter("ar", 0.1, "correlation"), Parameter("sigma2", 2, "variance")]
            return Stacked(parameters, assemble([kind()], self.nobs))

    return Own(Y)


def test_parameters_in_the_transition_need_no_declaration():
    res = model_of(Decay).fit()
    assert res.params == pytest.approx(SARIMAX(Y, order=(1, 0, 0)).fit(disp=0).params, abs=1e-3)


def changed(**parts):
    return {"matrices": lambda self, params: Decay.matrices(self, params)._replace(**parts)}


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (changed(pullback=None), "no pullback"),
        (changed(transitions=np.eye(1)), "as stacks"),
        ({"moves": None}, "never moves"),
        ({"design": np.ones(1)}, "design of 'decay'"),
    ],
)
def test_slips_are_named(slip, message):
    with pytest.raises((TypeError, ValueError), match=message):
        model_of(type("Faulty", (Decay,), slip)).fit()
