"""The saved format, its migrations, and reading and writing files. Private."""

__all__: list[str] = []
