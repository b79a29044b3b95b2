"""The command line."""

from ._main import main

__all__: list[str] = []
