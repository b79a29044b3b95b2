"""The parts of a state: one `Block` for each kind, and `assemble`, which stacks them."""

from ._block import Assembly, Block, Matrices, assemble
from ._level import CopiedLevel, ScaledLevel
from ._periods import LatestPeriods, PeriodNoise
from ._running_total import RunningTotal
from ._static import WHITE, Root, WhiteNoise, checked_root, observation_noise
from ._track import SILENT, Position, Source, Track, add_parameters, add_source, entry_rows

__all__: list[str] = []
