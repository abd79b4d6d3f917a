"""Measurements of the package; not installed with it."""
