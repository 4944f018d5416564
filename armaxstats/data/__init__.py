"""The only door for users' data."""
