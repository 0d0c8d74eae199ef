"""Measured traffic as counts per slot."""

from queuealg.traces.reading import read_trace

__all__ = ["read_trace"]
