"""Applies a triple: a NumPy and SciPy path for everything, and the native kernel."""
