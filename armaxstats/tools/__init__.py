"""Argument checks, type aliases, memory limits, joblib and optional imports."""
