"""Any linear Gaussian system that a user writes down."""

__all__: list[str] = []
