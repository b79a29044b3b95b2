"""Kinds of noise: each turns its parameters into one block of the state."""

__all__: list[str] = []
