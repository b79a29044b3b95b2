"""What all models on the engine share: data, fitting, results."""

__all__: list[str] = []
