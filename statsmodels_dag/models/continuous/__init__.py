"""Models in continuous time, for irregular observations."""

__all__: list[str] = []
