"""The specification, the likelihood and the residuals, on plain arrays. Private."""

__all__: list[str] = []
