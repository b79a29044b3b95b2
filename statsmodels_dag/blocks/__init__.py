"""The parts of a state: one `Block` for each kind, and `assemble`, which stacks them."""

from ._assembly import Assembly, assemble
from ._block import Block, Matrices
from ._level import CopiedLevel, ScaledLevel
from ._observation import WHITE, WhiteNoise, observation_noise
from ._periods import LatestPeriods, PeriodNoise
from ._root import Root, checked_root
from ._running_total import RunningTotal
from ._source import SILENT, Source, add_parameters, add_source
from ._track import Position, Track, entry_rows

__all__: list[str] = []
