"""What the public model and results classes share. Private."""

__all__: list[str] = []
