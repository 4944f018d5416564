"""The only door for users' data: indexes, columns and formulas. Private."""

__all__: list[str] = []
