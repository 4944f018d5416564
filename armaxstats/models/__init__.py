"""The model classes: constructors and ``fit``."""
