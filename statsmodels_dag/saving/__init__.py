"""Models and results as versioned documents, in files and in pickles."""

from ._contents import Describer, grid_of
from ._files import dumped, load, packed, restored, save, unpacked
from ._pickles import blank, fill, reduced

__all__: list[str] = []
