"""A SymPy expression as one line of LaTeX, written as in a paper."""

from __future__ import annotations

import re
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE

from queuealg.display import boxes, escaping
from queuealg.errors import LimitError

MOST_NODES = 30_000
# SymPy's order of terms takes time quadratic in their number.
_MOST_ORDERED_TERMS = 300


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


def _unevaluable(factor: Any) -> Any:
    """SymPy orders terms by their numbers' values, and the value of a named number takes a whole solve."""
    if factor.is_Atom or not factor.is_number:
        return factor
    named = (
        part for part in sympy.preorder_traversal(factor) if isinstance(part, sympy.Expr) and hasattr(part, "name")
    )
    return factor.xreplace({part: sympy.Symbol(str(part)) for part in named})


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
        if len(expr.args) > _MOST_ORDERED_TERMS:
            terms = sorted(expr.args, key=sympy.default_sort_key)
        else:
            stand_ins = [sympy.Mul(*map(_unevaluable, sympy.Mul.make_args(term)), evaluate=False) for term in expr.args]
            ordered = super()._as_ordered_terms(sympy.Add(*stand_ins, evaluate=False), order)
            ranks = {term: k for k, term in enumerate(ordered)}
            terms = [
                term for _, term in sorted(zip(stand_ins, expr.args, strict=True), key=lambda pair: ranks[pair[0]])
            ]
        first = next((k for k, term in enumerate(terms) if not term.could_extract_minus_sign()), 0)
        return [terms.pop(first), *terms]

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
