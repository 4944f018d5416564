"""Forecasts, simulation, validation and responses."""
