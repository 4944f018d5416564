"""The model without data, and its state-space forms."""
