"""Pictures. matplotlib is imported when the first one is drawn."""

__all__: list[str] = []
