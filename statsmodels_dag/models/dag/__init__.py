"""The multiscale graph model."""

__all__: list[str] = []
