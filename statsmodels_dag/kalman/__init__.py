"""The engine: filter, smoother, score and simulation, on arrays alone."""

__all__: list[str] = []
