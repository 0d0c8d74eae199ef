"""mpmath numbers that show the digits that were asked for, whatever mpmath's global precision is."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

import mpmath
from mpmath import libmp

from queuealg.numerics.arithmetic import Number


class Real(mpmath.mpf):
    """Arithmetic on it gives a plain `mpf`, at the global precision."""

    __slots__ = ("_digits",)
    _digits: int

    def __str__(self) -> str:
        return libmp.to_str(self._mpf_, self._digits)

    def __repr__(self) -> str:
        return f"mpf('{self}')"

    def __format__(self, specification: str) -> str:
        if not specification:
            return str(self)
        return format(Decimal(str(self)) if mpmath.isfinite(self) else float(self), specification)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._digits, _packed(self._mpf_))


class Complex(mpmath.mpc):
    __slots__ = ("_digits",)
    _digits: int

    @property
    def real(self) -> Real:
        return showing(mpmath.mp.make_mpf(self._mpc_[0]), self._digits)

    @property
    def imag(self) -> Real:
        return showing(mpmath.mp.make_mpf(self._mpc_[1]), self._digits)

    def __str__(self) -> str:
        return format(self)

    def __repr__(self) -> str:
        return f"mpc(real='{self.real}', imag='{self.imag}')"

    def __format__(self, specification: str) -> str:
        imaginary = format(self.imag, specification).strip()
        return f"({self.real:{specification}} {'-' if self.imag < 0 else '+'} {imaginary.lstrip('+-')}j)"

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._digits, *map(_packed, self._mpc_))


def showing(value: Number, digits: int) -> Number:
    """The same real or complex number of any mpmath context, as one that shows so many digits."""
    kind, field = (Complex, "_mpc_") if hasattr(value, "_mpc_") else (Real, "_mpf_")
    shown: Any = object.__new__(kind)
    setattr(shown, field, getattr(value, field))
    shown._digits = digits
    return shown


def detached(value: Number) -> Number:
    """The same number, free of its private context, so that it pickles."""
    return showing(value, value.context.dps)


def _packed(part: tuple[Any, ...]) -> tuple[int, ...]:
    """As plain integers, since mpmath 1.4 rounds its own numbers to the global precision when it unpickles them."""
    return tuple(map(int, part))


def _restored(digits: int, *packed: tuple[int, ...]) -> Number:
    parts = tuple((sign, libmp.MPZ(mantissa), *rest) for sign, mantissa, *rest in packed)
    return showing(mpmath.mp.make_mpc(parts) if len(parts) == 2 else mpmath.mp.make_mpf(parts[0]), digits)
