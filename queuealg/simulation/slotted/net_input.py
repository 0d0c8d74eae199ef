"""The net input, arrivals less servers, taken as a drift plus uncorrelated surprises."""

from __future__ import annotations

from typing import NamedTuple

# Slower rates are lost in rounding, and no run could be long enough for them.
SLOWEST = 1e-14


class NetInput(NamedTuple):
    """Long-run figures per slot.

    Attributes
    ----------
    drift, variance, fourth
        The mean, and the second and fourth moments of the surprises.
    service_rate
        The customers that the servers could finish.
    relaxation
        The slots that the environment takes to forget its state.
    """

    drift: float
    variance: float
    fourth: float
    service_rate: float
    relaxation: float
