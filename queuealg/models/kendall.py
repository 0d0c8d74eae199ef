"""Kendall's notation, for the titles of documents."""

from __future__ import annotations

import math
from typing import Any

from queuealg.distributions.combinations import Deterministic
from queuealg.distributions.durations.inputs import Exponential


def poisson_queue(service: Any, servers: float = 1, capacity: int | None = None, other: str = "G") -> str:
    """Such as "M/D/1". `other` is the letter for a service that is neither exponential nor fixed."""
    letter = "M" if isinstance(service, Exponential) else "D" if isinstance(service, Deterministic) else other
    return f"M/{letter}/{'infinity' if servers == math.inf else servers}" + (f"/{capacity}" if capacity else "")
