"""The models that run on the engine, and what they share."""

__all__: list[str] = []
