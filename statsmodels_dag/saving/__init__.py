"""Models and results as versioned documents, in files and in pickles."""

from ._documents import Describer
from ._files import dumped, packed, restored, unpacked

__all__: list[str] = []
