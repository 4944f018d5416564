"""Starting values, the optimiser and the covariance, on plain arrays. Private."""

__all__: list[str] = []
