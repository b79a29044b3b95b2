"""A block written from the manual fits as SARIMAX does, and slips in writing one are named."""

import pickle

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
        ({"diffuse": np.ones(1)}, "diffuse part of 'decay'"),
        ({"at": slice(0, 1)}, "No block uses the parameter 'sigma2'"),
        (changed(pullback=lambda *by: np.ones(1)), "each of its 2 parameters"),
    ],
)
def test_slips_are_named(slip, message):
    with pytest.raises((TypeError, ValueError), match=message):
        model_of(type("Faulty", (Decay,), slip)).fit()


class Scaled(Model):
    """A parent that builds the state, from an option that its children set."""

    weight = 1.0

    def build_state_space(self):
        block = Decay()
        block.moves, block.design = self.sample.moves, np.full((1, 1), self.weight)
        parameters = [Parameter("ar", 0.1, "correlation"), Parameter("sigma2", 2, "variance")]
        return Stacked(parameters, assemble([block], self.nobs))


class Child(Scaled):
    def __init__(self, endog, *, weight=1.0):
        self.weight = weight
        super().__init__(endog)


def test_the_option_of_a_child_goes_to_other_rows():
    res = Child(Y[:90], weight=3.0).smooth([0.7, 0.2])
    peer = SARIMAX(Y, order=(1, 0, 0)).smooth([0.7, 0.2 * 9]).get_forecast(3)
    for later in (res.extend(Y[90:]), res.apply(Y), pickle.loads(pickle.dumps(res.append(Y[90:])))):
        assert later.get_forecast(3).predicted_mean == pytest.approx(peer.predicted_mean)
        assert later.get_forecast(3).se_mean == pytest.approx(peer.se_mean)


def test_options_without_names_are_refused():
    class Loose(Scaled):
        def __init__(self, endog, **options):
            self.weight = options.get("weight", 1.0)
            super().__init__(endog)

    with pytest.raises(TypeError, match="Name each option"):
        Loose(Y, weight=3.0).smooth([0.7, 0.2]).forecast(1)
