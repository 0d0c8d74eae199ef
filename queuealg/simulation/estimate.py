"""A measured number with its confidence interval."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from queuealg.distributions.tails import real_array
from queuealg.numerics.arithmetic import Array


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A `value` and the ends, `low` and `high`, of its confidence interval: numbers, or arrays of one shape.

    `float`, `numpy.asarray` and format specifications take the value. `x in estimate` says whether x lies in
    the interval; for arrays, whether each entry lies in its own.
    """

    value: Any
    low: Any
    high: Any

    def __post_init__(self) -> None:
        for name in ("value", "low", "high"):
            part = np.asarray(getattr(self, name))
            object.__setattr__(self, name, part if part.ndim else part.item())

    def __float__(self) -> float:
        return float(self.value)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.value, dtype)

    def __contains__(self, x: Any) -> bool:
        given = real_array(x, "the value looked for")
        return bool(np.all((self.low <= given) & (given <= self.high)))

    def __format__(self, specification: str) -> str:
        return format(self.value, specification) if specification else repr(self)

    def __repr__(self) -> str:
        if np.ndim(self.value):
            return f"Estimate(value={self.value}, low={self.low}, high={self.high})"
        width, digits = self.high - self.low, 6
        if 0 < width < math.inf and isinstance(self.value, float):
            digits = 3 + max(0, int(math.log10(self.high / width)))
        return f"Estimate({self.value:.{digits}g}, low={self.low:.{digits}g}, high={self.high:.{digits}g})"
