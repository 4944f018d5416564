"""Starting values, the optimiser, the search and the covariance, on plain arrays."""
