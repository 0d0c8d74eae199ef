"""Distributions on 0, 1, 2, ..."""
