"""A count given by its pgf."""

from __future__ import annotations

import math
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import islice, product
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import EXACT, Digits, Field
from queuealg.algebra.formula import Formula
from queuealg.algebra.immutable import Immutable
from queuealg.algebra.series import BranchPoint, principal_part, taylor
from queuealg.algebra.unknowns import UnknownPgf
from queuealg.arguments.parameters import rationalized, surely_negative
from queuealg.arguments.sizes import check_degree
from queuealg.arguments.symbols import z
from queuealg.distributions.counts import singularities
from queuealg.distributions.counts.input_law import Input
from queuealg.distributions.counts.poles import Poles
from queuealg.errors import LimitError, ModelError, NoClosedFormError
from queuealg.numerics.arithmetic import DOUBLE, Arithmetic, Array, Number, context, to_mp
from queuealg.numerics.convolution import support
from queuealg.numerics.inversion import cauchy
from queuealg.numerics.precision import TooShallow
from queuealg.numerics.sequences import Sequence, check_length

# What the rounding of a pgf's float constants may do to its value at 1, or to a probability.
_ROUNDING = 1e-12
_ELEMENTARY = (sympy.exp, sympy.log)


def checked_pgf(expression: Any, field: Field) -> sympy.Expr:
    if isinstance(expression, int) and not isinstance(expression, bool):
        expression = sympy.Integer(expression)
    if not isinstance(expression, sympy.Expr) or expression.is_Matrix:
        raise ModelError(f"the pgf is {expression!r}; give a SymPy expression in qa.z, such as (1 + qa.z) / 2.")
    if expression.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
        raise ModelError(f"the pgf is {expression}; its constants must be finite numbers.")
    expression = expression.rewrite([sympy.cosh, sympy.sinh], sympy.exp)
    if expression.has(sympy.I):
        raise ModelError(f"the pgf is {expression}; write it with real constants.")
    for each in expression.atoms(sympy.Function):
        if each.has(z) and each.func not in _ELEMENTARY and not isinstance(each, UnknownPgf):
            raise ModelError(
                f"the pgf contains {each}, whose singularities cannot be located; write it with powers, exp and "
                "log, or use Tabulated."
            )
    twins = {symbol: z for symbol in expression.free_symbols if symbol.name == z.name and symbol != z}
    check_degree(expression.xreplace(twins), z)
    return _normalized(expression.xreplace(twins), field)


def symbolic_degrees(expression: sympy.Expr) -> list[sympy.Expr]:
    """The exponents of z that have symbols, such as N. They stand for whole numbers."""
    powers = (each for each in expression.atoms(sympy.Pow) if each.exp.free_symbols and not each.exp.has(z))
    exponents = {each.exp for each in powers if each.base.has(z) and each.base.subs(z, 0) == 0}
    return sorted({-each if each.is_Mul and each.could_extract_minus_sign() else each for each in exponents}, key=str)


def _is_power_series(expression: sympy.Expr, field: Field) -> bool:
    """With symbolic degrees, for some whole values of their symbols; `subs` checks the values that it is given."""
    symbols = sympy.Tuple(*symbolic_degrees(expression)).free_symbols
    for values in islice(product((6, 12), repeat=len(symbols)), 16):
        example = expression.xreplace(dict(zip(sympy.ordered(symbols), map(sympy.Integer, values), strict=True)))
        with suppress(BranchPoint):
            if not principal_part(Formula(example).at, sympy.S.Zero, field):
                return True
    return False


class ExplicitPgf(Input):
    """It refuses an expression whose coefficients are not probabilities."""

    def __init__(self, owner: Immutable, formula: sympy.Expr, field: Field = EXACT) -> None:
        super().__init__(owner)
        self._given, self._field = formula, field
        self._check()

    def pgf(self, point: Any, field: Field) -> Any:
        if field is EXACT and point is z:
            return self._given
        return self.remembered("pgf", lambda: Formula(self._given))(field, point)

    def _value(self, point: Number, ctx: Any) -> Number:
        return self.pgf(point, Digits(ctx))

    def largest(self) -> float:
        rational = self.rational
        return rational.degree if rational is not None and rational.denominator.degree() == 0 else math.inf

    def radius(self, ctx: Any) -> Number:
        if self.rational is not None:
            return min((abs(pole) for pole in self._poles(ctx.dps) if abs(pole) > 1), default=ctx.inf)
        return ctx.convert(self.remembered("radius", lambda: singularities.radius(self._given, self.pgf)))

    def _poles(self, digits: int) -> dict[Number, list[Number]]:
        if (rational := self.rational) is None:
            return {}
        return self.remembered(("poles", digits), lambda: rational.partial_fractions(digits))

    def is_tabulated(self) -> bool:
        return bool(self.radius(DOUBLE.ctx) > 1)

    def exact_taylor(self, order: int) -> list[Any]:
        return self.remembered(("taylor", order), lambda: _taylor_at_one(self._given, order, self._field))

    def exact_probabilities(self, count: int) -> list[Any]:
        self._require_degrees()
        return super().exact_probabilities(count)

    def find_tail(self, arithmetic: Arithmetic | None) -> Poles:
        self._require_degrees()
        return super().find_tail(arithmetic)

    def _require_degrees(self) -> None:
        if degrees := symbolic_degrees(self._given):
            raise NoClosedFormError(
                f"the probabilities of {self!r} depend on {degrees[0]}; give it a value with subs()."
            )

    def diverges(self, order: int) -> bool:
        return self.exact_taylor(order)[-1] is sympy.oo

    def _check(self) -> None:
        if not _is_power_series(self._given, self._field):
            raise ModelError(
                f"{self._given}, or a part of it, is not a power series in z, so it cannot serve as a pgf; "
                "write it without roots, logarithms or negative powers of z, or use Tabulated."
            )
        if self.free_symbols:
            for n, value in enumerate([] if symbolic_degrees(self._given) else self.exact_probabilities(4)):
                if surely_negative(sympy.factor(value)):
                    self._refuse(n, value)
        elif not self.is_tabulated():
            self._checked(cauchy.first_coefficients(self._value, 100, 30))
        else:
            # A table that is too long to make now is too long later, so no unchecked probability gets out.
            with suppress(LimitError):
                self.table(DOUBLE)

    def _refuse(self, n: int, value: Any) -> None:
        raise ModelError(
            f"the coefficient of z^{n} in {self._given} is {value}; a pgf's coefficients are probabilities."
        )

    def _checked(self, coefficients: Array) -> Array:
        """Without the negative values that rounded constants leave where a probability is zero or minute."""
        ahead = np.maximum.accumulate(coefficients[::-1])[::-1]
        for n in (coefficients < -_ROUNDING * np.maximum(ahead, 0 * ahead)).nonzero()[0][:1]:
            self._refuse(int(n), context(6).nstr(coefficients[n]))
        return np.maximum(coefficients, 0 * coefficients)

    def _too_large(self) -> LimitError:
        return LimitError(f"{self!r} has probabilities at values too large to tabulate; count in larger units.")

    def _refuse_pole(self) -> None:
        raise ModelError(
            f"{self._given} is not a pgf: it has a singularity inside the unit disk, or its nearest one is "
            "not on the positive axis, so some coefficient is not a probability."
        )

    def _asymptote(self, arithmetic: Arithmetic, ctx: Any) -> tuple[list[tuple[Number, Number]], int] | None:
        """The simple dominant poles with their coefficients, and the period of their sum."""
        try:
            tail = self.working_tail(Arithmetic(object, ctx.dps, arithmetic.depth))
        except NoClosedFormError:
            return None
        pairs = tail.pairs(ctx)
        if pairs and (pairs[0][0].imag or pairs[0][0] < 0 or not pairs[0][1] > 0):
            self._checked(cauchy.first_coefficients(self._value, 50, 40))
            self._refuse_pole()
        turns = [Fraction(float(ctx.arg(pole) / ctx.pi / 2)).limit_denominator(1000) for pole, _ in pairs]
        period = math.lcm(*(turn.denominator for turn in turns))
        periodic = all(abs((pole / pairs[0][0]) ** period - 1) < ctx.eps**0.5 for pole, _ in pairs)
        return (pairs, period) if tail.kind in ("geometric", "periodic") and periodic else None

    def _by_recurrence(self, arithmetic: Arithmetic, asymptote: Any, ctx: Any) -> tuple[Array, bool]:
        """A rational pgf's coefficients, and whether they end on the asymptote rather than under the floor."""
        assert self.rational is not None
        memory = self.rational.degree + 1
        count, floor = 2 * memory + 30, ctx.mpf(10) ** -arithmetic.depth
        while True:
            terms = self._checked(np.array(self.rational.series(count, ctx), object))
            if asymptote is not None:
                last = range(count - memory - asymptote[1], count)
                law = [sum(a * pole**-n for pole, a in asymptote[0]).real for n in last]
                if max(abs(terms[last[0] :] - law) / max(law[-asymptote[1] :])) < to_mp(arithmetic.eps, ctx) / 100:
                    return terms, True
            if terms[-memory:].max() * count < floor:
                return terms, False
            count *= 2
            check_length(count, Arithmetic(object, 0, 0))

    def _by_inversion(self, arithmetic: Arithmetic, asymptote: Any) -> tuple[Array, bool]:
        """Coefficients by an FFT; round the dominant poles' own circle, with them taken out, where that works."""
        if asymptote is not None and abs(asymptote[0][0][1]) > 1e-20:
            with suppress(LimitError):
                return self._beyond_the_poles(arithmetic, asymptote[1]), True
        if self.mean > cauchy.MOST_POINTS:
            raise self._too_large()
        terms, behind = cauchy.all_coefficients(self._value, arithmetic.depth + 5)
        if behind > _ROUNDING:
            self._refuse_pole()
        if abs(terms.sum() - 1) > 10.0 ** (3 - min(arithmetic.depth, 200)):
            raise self._too_large()
        return self._checked(terms), False

    def _beyond_the_poles(self, arithmetic: Arithmetic, period: int) -> Array:
        size = int(DOUBLE.ctx.log10(abs(self.working_tail(DOUBLE).pairs(DOUBLE.ctx)[0][1])))
        decimals = arithmetic.digits + 10 + abs(size)
        fine = Arithmetic(object, 2 * decimals + 30, arithmetic.depth)
        pairs, scale = self.working_tail(fine).pairs(fine.ctx), fine.number(10) ** max(size, 0)
        radius = pairs[0][0]

        def remainder(point: Number, ctx: Any) -> Number:
            x = fine.ctx.convert(point) * radius
            return ctx.convert((self._value(x, fine.ctx) - sum(a / (1 - x / pole) for pole, a in pairs)) / scale)

        rest, behind = cauchy.all_coefficients(remainder, decimals, 2**13)
        if behind > _ROUNDING:
            self._refuse_pole()
        terms = np.concatenate([rest * scale, fine.zeros(period)])
        terms += [sum(a * (radius / pole) ** n for pole, a in pairs).real for n in range(len(terms))]
        terms[abs(terms) < scale * fine.number(10) ** (2 - decimals)] *= 0
        return self._checked(terms / [radius**n for n in range(len(terms))])

    def tabulate(self, arithmetic: Arithmetic) -> Sequence:
        ctx = context(2 * arithmetic.digits + 20)
        if self.largest() < math.inf:
            assert self.rational is not None
            terms = np.array([to_mp(each, ctx) for each in self.rational.coefficients[0]], object)
            return Sequence(arithmetic.array(self._checked(terms)), arithmetic)
        if not self.is_tabulated():
            raise LimitError(
                f"{self!r} has a heavy tail, with a singularity at z = 1; queues and laws need a tail that "
                "falls at least geometrically. Truncate it with Tabulated."
            )
        asymptote = self._asymptote(arithmetic, ctx)
        if self.rational is not None and all(abs(pole) > 1 for pole in self._poles(ctx.dps)):
            terms, geometric = self._by_recurrence(arithmetic, asymptote, ctx)
        else:
            terms, geometric = self._by_inversion(arithmetic, asymptote)
        if not geometric or asymptote is None:
            return Sequence(arithmetic.array(terms[: support(terms)[1]]), arithmetic, cut=True).trimmed()
        decay = arithmetic.number(ctx.log(asymptote[0][0][0]))
        table = Sequence(arithmetic.array(terms), arithmetic, decay, asymptote[1])
        if not table.head[-table.period :].sum() > arithmetic.floor**4:
            return Sequence(table.head, arithmetic, cut=True).trimmed()
        return table.trimmed()

    def lookup(self, name: str, places: Array, arithmetic: Arithmetic) -> Array:
        if self.is_tabulated():
            return super().lookup(name, places, arithmetic)
        count = 2 ** int(places.max(initial=60) + 5).bit_length() - 5
        first = partial(cauchy.first_coefficients, self._value, count, arithmetic.depth)
        terms = self.remembered(("first", count, arithmetic), lambda: self._checked(first()))
        terms = terms if name == "pmf" else terms.cumsum() if name == "cdf" else 1 - terms.cumsum()
        values = arithmetic.array(terms[places.astype(int)])
        if ((values > 0) & (values < arithmetic.floor * 1e3 / arithmetic.eps)).any():
            raise TooShallow("the probability is too small to compute.")
        return values


def _limit_at_one(expression: sympy.Expr) -> sympy.Expr:
    try:
        return sympy.limit(expression, z, 1, "-")
    except (ValueError, RuntimeError, sympy.PoleError):
        raise NoClosedFormError(f"the limit of {expression} at z = 1 was not found; give its symbols values.") from None


def _taylor_at_one(expression: sympy.Expr, order: int, field: Field) -> list[sympy.Expr]:
    try:
        return taylor(Formula(expression).at, sympy.S.One, order + 1, field)
    except BranchPoint:
        limits = [_limit_at_one(expression.diff(z, k) / math.factorial(k)) for k in range(order + 1)]
    if any(each.has(sympy.Limit, sympy.nan, sympy.AccumBounds) for each in limits):
        raise NoClosedFormError(f"the limits of {expression} at z = 1 were not found.")
    return [sympy.oo if each.is_infinite else each for each in limits]


def _normalized(given: sympy.Expr, field: Field) -> sympy.Expr:
    """With exact constants, and scaled if their rounding alone keeps its value at 1 from being 1."""
    expression = rationalized(given)
    with suppress(BranchPoint):
        if principal_part(Formula(expression).at, sympy.S.One, field):
            raise ModelError(f"{given} has a pole at z = 1, where a pgf is 1.")
    total = _taylor_at_one(expression, 0, field)[0]
    if total.is_finite is not False and field.is_zero(total - 1):
        return expression
    if total.free_symbols or not given.has(sympy.Float) or not abs(total.evalf() - 1) <= _ROUNDING:
        hint = (
            " Or say with assuming= where that is 1." * bool(total.free_symbols)
            if given.has(z)
            else " Its variable must be qa.z."
        )
        shown = total if total.free_symbols or (total.is_Rational and total.q < 1000) else total.evalf()
        raise ModelError(f"{given} is {shown} at z = 1, where a pgf is 1; divide it by that.{hint}")
    return expression / total
