"""A SymPy expression as one line of LaTeX, written as in a paper."""

from __future__ import annotations

import re
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

from queuealg.display import boxes, escaping, notation
from queuealg.errors import LimitError

MOST_NODES = 30_000
_RATES, _VARIABLES = ("lambda", "mu", "nu", "gamma", "theta"), ("t", "z")


def _require_printable(expression: Any) -> None:
    """Shared parts count each time that they are printed, so a small object can be an enormous formula."""
    waiting, seen = [expression], 0
    while waiting:
        part, seen = waiting.pop(), seen + 1
        if seen > MOST_NODES:
            raise LimitError(
                f"the formula has over {MOST_NODES:,} parts, which would fill many pages; "
                "give some symbols values, or take a smaller model."
            )
        # A named number prints as its name, whatever it depends on.
        if isinstance(part, sympy.MatrixBase):
            waiting += part.flat()
        elif not hasattr(part, "name") or isinstance(part, sympy.Function):
            waiting += getattr(part, "args", ())


def _degree(term: Any) -> Any:
    """Of a product of symbols; anything else comes after those, the shorter first."""
    powers = [each.as_base_exp() for each in sympy.Mul.make_args(term) if not each.is_Number]
    if all(hasattr(base, "name") and not base.is_Function and k.is_Integer and k > 0 for base, k in powers):
        return 0, sum(k for _, k in powers)
    return 1, sum(1 for _ in sympy.preorder_traversal(term)) // 4


def ordered_terms(total: Any) -> list[Any]:
    """The simplest first, but a positive one before all, as in 1 + rho, mu - lambda and z - 1; or the real part."""
    terms = sorted(total.args, key=lambda each: (_degree(each), sympy.default_sort_key(each.as_coeff_Mul()[1])))
    if len(terms) == 2 and terms[0].is_Number and terms[1].as_coeff_Mul()[1] is sympy.I:
        return terms
    first = next((k for k, term in enumerate(terms) if not term.could_extract_minus_sign()), 0)
    return [terms.pop(first), *terms]


def _place(factor: Any) -> tuple[int, ...]:
    """Numbers, symbols, moments, brackets, the variable with its brackets, and then powers, functions and sums."""
    base, power = (factor.base, factor.exp) if factor.is_Pow else (factor, sympy.S.One)
    name = "" if base.is_Function else getattr(base, "name", "")
    if not power.is_Number:
        return (6,)
    if base.is_Atom and base.is_number:
        return 0, not factor.is_Number
    if notation.is_moment(name):
        return (2,)
    if name and not name.endswith(")"):
        head = re.split("[_^0-9]", name)[0]
        return (4,) if name in _VARIABLES else (1, head not in _RATES, head not in escaping.GREEK)
    if base.is_Add:
        names = {each.name for each in base.free_symbols}
        return (
            3 if names.isdisjoint(_VARIABLES) else 5,
            len(base.args),
            sum(map(_is_compound, base.args)),
            "rho" in names,
        )
    return (8,) if isinstance(base, sympy.exp) else (7,) if base.is_Function or name else (9,)


def _is_compound(term: Any) -> bool:
    return not term.as_coeff_Mul()[1].is_Atom


class _Ordering(Printer):
    """Terms and factors in a paper's order, as in (1 - rho) rho^n and lambda E[S]."""

    def __init__(self) -> None:
        super().__init__({"order": "none"})

    def _as_ordered_terms(self, expr: Any, order: Any = None) -> list[Any]:
        return ordered_terms(expr)

    def _print_Mul(self, expr: Any) -> str:
        if expr.is_commutative and not any(each.is_Number for each in expr.args[1:]):
            factors = sorted(expr.args, key=lambda each: (_place(each), sympy.default_sort_key(each.as_base_exp()[0])))
            expr = sympy.Mul(*factors, evaluate=False)
        return super()._print_Mul(expr)

    def _print_exp(self, expr: Any, **options: Any) -> str:
        """SymPy multiplies a number into an exponent's bracket in a product, and not elsewhere; here it is outside."""
        number, rest = expr.exp.as_coeff_Mul()
        if rest.is_Add and number.is_Rational:
            number, rest = (number * rest).primitive()
            sign = -1 if rest.as_coeff_Add()[0].is_negative else 1
            power = rest if number == 1 else sympy.Mul(sign * number, sign * rest, evaluate=False)
            expr = sympy.exp(power, evaluate=False)
        write = self._print_ExpBase if isinstance(self, LatexPrinter) else self._print_Function
        return write(expr, **options)


class _Text(_Ordering, StrPrinter):
    def _print_Pow(self, expr: Any, rational: bool = False) -> str:
        is_divisor = expr.exp.is_Integer and expr.exp < -1
        return f"1/{self._print(1 / expr)}" if is_divisor else super()._print_Pow(expr, rational)


def as_text(expression: Any) -> str:
    """As `str` gives it, but with terms and factors in a paper's order."""
    return _Text().doprint(expression)


class _Printer(_Ordering, LatexPrinter):
    def _print_Symbol(self, expr: Any, style: str = "plain") -> str:
        return notation.symbol(expr.name)

    _print_Str = _print_Dummy = _print_RandomSymbol = _print_Symbol

    def _print_UndefinedFunction(self, expr: Any) -> str:
        return notation.symbol(expr.__name__)

    def _print_AppliedUndef(self, expr: Any, exp: str | None = None) -> str:
        call = rf"{self._print_UndefinedFunction(expr.func)}\left({', '.join(map(self._print, expr.args))}\right)"
        return call if exp is None else f"{call}^{{{exp}}}"

    def _print_Float(self, expr: Any) -> str:
        digits = notation.most_digits()
        return super()._print_Float(sympy.Float(expr, digits) if digits else expr).replace(r"\cdot", r"\times")

    def _print_Pow(self, expr: Any) -> str:
        """Braces round a float would hide from a product that it needs a dot between two numbers."""
        return re.sub(r"^\{([0-9.]+)\}\^", r"\1^", super()._print_Pow(expr))

    def _print_Piecewise(self, expr: Any) -> str:
        written = super()._print_Piecewise(expr).replace(r"\text{for}\: ", r"\text{if } ")
        return written.replace(r"\wedge", r"\text{ and }").replace(r"\vee", r"\text{ or }")

    def parenthesize_super(self, s: str) -> str:
        """E[S^2] ends in a bracket of its own."""
        return s if s.endswith(("]", ")")) else super().parenthesize_super(s)

    def _needs_mul_brackets(self, expr: Any, first: bool = False, last: bool = False) -> bool:
        if getattr(expr, "is_finite_sum", False) and not last:
            return not self._print(expr).startswith(r"\left")
        return super()._needs_mul_brackets(expr, first, last)

    def parenthesize(self, item: Any, level: int, is_neg: bool = False, strict: bool = False) -> str:
        """SymPy takes a node that prints itself for one letter, also as the base of a power."""
        written = super().parenthesize(item, level, is_neg, strict)
        if level >= PRECEDENCE["Pow"] and (hasattr(item, "_latex") or isinstance(item, sympy.Float)):
            parts = boxes.parse(written)
            if any(part.spaced for part in parts[1:]) or parts[-1].above:
                return rf"\left({written}\right)"
        return written


def printed(expression: Any) -> str:
    """It needs no package but amsmath."""
    _require_printable(expression)
    try:
        return _Printer().doprint(expression).replace(r"\mathbb{", r"\mathbf{")
    except RecursionError:
        raise LimitError("the formula is nested too deeply to print; name some of its parts.") from None
    except ValueError as error:
        if "integer string conversion" not in str(error):
            raise
        raise LimitError("the formula has a number of thousands of digits; round it with evalf().") from None
