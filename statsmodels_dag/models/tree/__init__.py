"""The tree model: nested intervals, each with one parent."""

__all__: list[str] = []
