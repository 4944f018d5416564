"""Summaries, plots and the HTML report. Private."""

__all__: list[str] = []
