"""Choosing and validating models, and fitting many series."""
