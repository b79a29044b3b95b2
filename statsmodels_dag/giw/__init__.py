"""The online generalised inverse Wishart filter."""

__all__: list[str] = []
