"""ARMAX with several outputs. Private."""

__all__: list[str] = []
