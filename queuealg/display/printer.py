"""A SymPy expression as one line of LaTeX, written as in a paper."""

from __future__ import annotations

import re
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from queuealg.display import boxes, escaping
from queuealg.errors import LimitError

MOST_NODES = 30_000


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
    """The simplest first, but a positive one before all, as in 1 + rho, mu - lambda and z - 1."""
    terms = sorted(total.args, key=lambda each: (_degree(each), sympy.default_sort_key(each.as_coeff_Mul()[1])))
    first = next((k for k, term in enumerate(terms) if not term.could_extract_minus_sign()), 0)
    return [terms.pop(first), *terms]


class _Text(StrPrinter):
    def _as_ordered_terms(self, expr: Any, order: Any = None) -> list[Any]:
        return ordered_terms(expr)

    def _print_Pow(self, expr: Any, rational: bool = False) -> str:
        is_divisor = expr.exp.is_Integer and expr.exp < -1
        return f"1/{self._print(1 / expr)}" if is_divisor else super()._print_Pow(expr, rational)


def as_text(expression: Any) -> str:
    """As `str` gives it, but with the terms in a paper's order."""
    return _Text().doprint(expression)


class _Printer(LatexPrinter):
    def _print_Symbol(self, expr: Any, style: str = "plain") -> str:
        return escaping.symbol(expr.name)

    _print_Str = _print_Dummy = _print_RandomSymbol = _print_Symbol

    def _print_UndefinedFunction(self, expr: Any) -> str:
        return escaping.symbol(expr.__name__)

    def _print_AppliedUndef(self, expr: Any, exp: str | None = None) -> str:
        call = rf"{self._print_UndefinedFunction(expr.func)}\left({', '.join(map(self._print, expr.args))}\right)"
        return call if exp is None else f"{call}^{{{exp}}}"

    def _print_Float(self, expr: Any) -> str:
        return super()._print_Float(expr).replace(r"\cdot", r"\times")

    def _print_Pow(self, expr: Any) -> str:
        """Braces round a float would hide from a product that it needs a dot between two numbers."""
        return re.sub(r"^\{([0-9.]+)\}\^", r"\1^", super()._print_Pow(expr))

    def _as_ordered_terms(self, expr: Any, order: Any = None) -> list[Any]:
        return ordered_terms(expr)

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
