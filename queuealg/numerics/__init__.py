"""Numerical methods, each written once for floats and for mpmath numbers."""
