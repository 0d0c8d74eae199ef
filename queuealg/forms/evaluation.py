"""The value of a formula at one point, to as many digits as are asked for."""

from __future__ import annotations

import random
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, partial

import sympy

from queuealg.algebra.fields import EXACT
from queuealg.algebra.formula import Formula, Node
from queuealg.algebra.immutable import Conditions
from queuealg.algebra.nodes.erlang import with_functions_written_out
from queuealg.algebra.nodes.named_numbers import NamedNumber
from queuealg.algebra.series import principal_part, taylor
from queuealg.algebra.simplification import is_zero, tidy
from queuealg.arguments.sizes import has_long_power
from queuealg.arguments.symbols import z
from queuealg.errors import AccuracyError, NoClosedFormError, QueueAlgError
from queuealg.forms.divisors import divides_by_zero, divisors_of, has_radical, hides_division_by_zero
from queuealg.forms.names import uses
from queuealg.forms.sampling import light_load
from queuealg.numerics.arithmetic import Number, context
from queuealg.numerics.precision import agreed

UNDEFINED = sympy.nan, sympy.zoo, sympy.oo, -sympy.oo


def _approximately(expression: sympy.Expr, digits: int) -> Number:
    """SymPy raises its precision for cancellation that it sees, but returns noise past `maxn`."""
    value = expression.evalf(digits, maxn=2 * digits + 100)
    if value.has(*UNDEFINED):
        raise ZeroDivisionError
    parts, ctx = value.as_real_imag(), context(digits)
    if not all(each.is_Number for each in parts):
        raise NoClosedFormError("the formula has a part with no value; give any unspecified distribution one.")
    return ctx.mpc(*(ctx.make_mpf(sympy.Float(each, digits)._mpf_) for each in parts))


def _at(expression: sympy.Expr, point: Mapping[sympy.Symbol, sympy.Expr], digits: int) -> Number:
    """The values go in exactly, unless a power of them would be too long."""
    if has_long_power(expression, point):
        point = {each: value.evalf(2 * digits + 100) if value else value for each, value in point.items()}
    return _approximately(expression.xreplace(point), digits)


def _settled(value: Callable[[int], Number], digits: int) -> Number:
    """Two precisions must agree. What only shrinks as they rise is 0."""
    value, precisions = cache(value), (digits + 5, digits + 30, 2 * digits + 100)
    if (last := agreed(map(value, precisions), digits - 1)) is not None:
        return last.real if abs(last.imag) * 10**digits <= abs(last.real) else last
    found = list(map(value, precisions))
    if abs(found[2]) * 10**30 < abs(found[1]) < 1e-30:
        return 0 * found[2].real
    raise AccuracyError("the formula has no finite value here, or cancels too much; use the model's subs().")


def _require_no_hidden_zero(expression: sympy.Expr, point: Mapping[sympy.Symbol, sympy.Expr]) -> None:
    if not has_long_power(expression, point) and hides_division_by_zero(expression, lambda part: part.xreplace(point)):
        raise AccuracyError("the formula divides by 0 with these values; use the model's subs().")


def _with_solves(expression: sympy.Expr, point: Mapping[sympy.Symbol, sympy.Expr], digits: int) -> Number:
    """A solve is dear, so one serves for as long as an error in its last digit would not show in the result."""
    numbers = {each: each.xreplace(point) for each in uses([expression]) if isinstance(each, NamedNumber)}
    sizes: list[Number] = []
    for working in (digits + 15, 2 * digits + 40, 3 * digits + 150):
        ctx, generator = context(working), random.Random(0)
        solved = {name: ctx.convert(each.number(working)) for name, each in numbers.items()}
        exact = {
            name: sympy.Rational(str(each.real)) + sympy.I * sympy.Rational(str(each.imag))
            for name, each in solved.items()
        }
        moved = {
            name: each * (1 + sympy.Rational(generator.randrange(1000, 9000), 10 ** (working + 1)))
            for name, each in exact.items()
        }
        try:
            _require_no_hidden_zero(expression, point)
            value, other = (value_of(expression.xreplace({**point, **each}), digits + 2) for each in (exact, moved))
        except (NoClosedFormError, AccuracyError, ZeroDivisionError):
            if z not in point or any(each.has(z) for each in numbers):
                raise
            # A pgf is 0/0 at its kernel's roots, such as 1.
            beside = (
                {**point, z: point[z] - sympy.Rational(k, 10 ** (working // 4)), **each}
                for k, each in ((1, exact), (2, moved))
            )
            value, other = (value_of(expression.xreplace(each), digits + 2) for each in beside)
        if abs(value - other) * 10**digits <= abs(value):
            return value
        sizes.append(abs(value))
    if sizes[2] * 10**30 <= sizes[1] < 1e-30:
        return 0 * sizes[2]
    raise AccuracyError("the formula has no finite value here, or cancels too much; use the model's subs().")


def value_of(expression: sympy.Expr, digits: int) -> Number:
    """An expression with no symbol."""
    if expression.has(NamedNumber):
        return _with_solves(expression, {}, digits)
    try:
        return _settled(lambda working: _approximately(expression, working), digits)
    except ZeroDivisionError:
        raise NoClosedFormError("the formula divides by 0 with these values; use the model's subs().") from None


def value_at(expression: sympy.Expr, point: Mapping[sympy.Symbol, sympy.Expr], digits: int) -> Number:
    """Where a formula with no boundary constants is 0/0, its limit, if that is the same from two sides."""
    if expression.has(NamedNumber):
        return _with_solves(expression, point, digits)
    with suppress(ZeroDivisionError, AccuracyError):
        _require_no_hidden_zero(expression, point)
        return _settled(lambda working: _at(expression, point, working), digits)

    def beside(side: int, working: int) -> Number:
        step = sympy.Rational(1, 10**working)
        moved = {
            symbol: value if symbol.is_integer else value + step * (side * value or 1) * (k + 2) ** (2 + side)
            for k, (symbol, value) in enumerate(point.items())
        }
        # SymPy would search for ever for the exact root that such a fraction in an exponent asks for.
        rounded = {symbol: each if each.is_Integer else each.evalf(8 * working) for symbol, each in moved.items()}
        return _at(expression, rounded, 4 * working)

    limits = []
    with suppress(ZeroDivisionError, AccuracyError):
        limits = [_settled(partial(beside, side), digits) for side in (-1, 1)]
    if not limits or abs(limits[0] - limits[-1]) * 10 ** (digits - 1) > abs(limits[0]):
        shown = ", ".join(f"{symbol}={value}" for symbol, value in point.items())
        raise AccuracyError(f"the formula has no finite value at {shown}; use the model's subs().")
    return limits[0]


def require_no_cancelled_zero(divisors: list[sympy.Expr], result: sympy.Expr, given: Conditions) -> None:
    """A divisor with a radical, or with a constant that has left the divisors, may have been 0 unseen by SymPy."""
    kept = sympy.Tuple(*divisors_of(result)).atoms(NamedNumber, Node)
    suspects = [each for each in divisors if each.atoms(NamedNumber, Node) - kept or has_radical(each)]
    if not suspects:
        return
    light = {x: sympy.Rational(f"{float(each.real):.3g}") for x, each in light_load(given).items()}
    for divisor in suspects:
        is_zero_there = False
        with suppress(QueueAlgError):
            is_zero_there = divisor.free_symbols <= light.keys() and not value_at(divisor, light, 5)
        if is_zero_there:
            raise NoClosedFormError("the formula is 0/0 with these values; use the model's subs().")


def limit_at(expression: sympy.Expr, values: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    """With values for some symbols, at which it is 0/0. The limit must be the same from two directions."""
    if isinstance(expression, sympy.Piecewise):
        cases = ((value, condition.xreplace(values)) for value, condition in expression.args)
        return sympy.Piecewise(
            *((limit_at(value, values), holds) for value, holds in cases if holds is not sympy.false)
        )
    plain = expression.xreplace(values)
    if not (plain.has(*UNDEFINED) or divides_by_zero(expression, lambda part: part.xreplace(values))):
        # Only another case was 0/0.
        return plain
    step = sympy.Dummy(positive=True)
    sizes = {x: values[x] for each in expression.atoms(Node) for x in each.sizes if x in values}
    expression = with_functions_written_out(expression.xreplace(sizes))

    def along(slope: int) -> sympy.Expr:
        moved = {x: each if x.is_integer else each + step * slope**k for k, (x, each) in enumerate(values.items(), 1)}
        function = Formula(expression.xreplace(moved), (step,)).at
        if principal_part(function, sympy.S.Zero, EXACT):
            raise ZeroDivisionError
        return taylor(function, sympy.S.Zero, 1, EXACT)[0]

    if not expression.has(Node, NamedNumber, *UNDEFINED):
        with suppress(ArithmeticError, NoClosedFormError):
            if not (found := along(2)).has(*UNDEFINED) and is_zero(found - along(3)):
                # Radicals can hide that a transform is 1 at its origin.
                return sympy.S.One if is_zero(found - 1) else tidy(found)
    raise NoClosedFormError(
        "the formula divides by 0, or needs an infinite moment, with these values; use the model's subs()."
    )
