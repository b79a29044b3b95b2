"""Kinds of noise: each turns its parameters into one block of the state."""

from ._arima import ARIMANoise
from ._continuous import Discretisation, discretise
from ._contract import Noise, NoiseBlock
from ._derivatives import directional
from ._differenced import Differenced
from ._hurwitz import HurwitzTable, drift_of, from_routh, routh
from ._parameters import Infeasible, Parameter, Table, with_count
from ._process import Process, Pullback, process_of
from ._stationary import stationary_cov
from ._vector_ar import VectorAR

__all__: list[str] = []
