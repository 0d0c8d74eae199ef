"""Files and arrays as tables of text. Nothing here knows of slots or counts."""

from queuealg.traces.sources.opening import open_table

__all__ = ["open_table"]
