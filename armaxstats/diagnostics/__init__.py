"""Checks of a fitted model. Private."""

__all__: list[str] = []
