"""Choosing a model's structure. Private."""

__all__: list[str] = []
