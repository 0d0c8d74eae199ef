"""What SymPy's own solvers, series and code printers do with a part that has no formula."""

from __future__ import annotations

import inspect
from typing import Any, NoReturn

import sympy

from queuealg.errors import NoClosedFormError

_FOR_EQUATIONS = "use form.solve(value, symbol) on the result's closed_form()"
_FOR_LIMITS = "use the result's light_traffic() or heavy_traffic(), or diff() and qa.lambdify() at other points"


def _is_called_by(solver: Any) -> bool:
    """Whether this is the nearest caller outside SymPy's core. The solvers offer a class no hook of its own."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith((__name__, "sympy.core.")):
        frame = frame.f_back
    return bool(
        frame and frame.f_globals is solver.__globals__ and frame.f_code.co_qualname.split(".")[0] == solver.__name__
    )


class Guarded(sympy.Expr):
    """SymPy would take such a part for a constant, and give a wrong answer. It gets an error that names the way out."""

    def _refuse(self, task: str, advice: str) -> NoReturn:
        name = str(self).partition("(")[0] or "a product of matrices"
        raise NoClosedFormError(f"SymPy cannot {task} {name}, which has no explicit formula; {advice}.")

    def _subs(self, old: sympy.Basic, new: sympy.Basic, **hints: Any) -> sympy.Basic:
        # `solve` hides behind a dummy each part that it cannot invert, if the unknown is in it.
        if new.is_Dummy and old == self and _is_called_by(sympy.solve):
            self._refuse("solve for a symbol in", _FOR_EQUATIONS)
        return super()._subs(old, new, **hints)

    def _xreplace(self, rule: Any) -> tuple[sympy.Basic, bool]:
        # `solveset` begins by putting a dummy in place of the unknown.
        found, is_changed = super()._xreplace(rule)
        if is_changed and len(rule) == 1 and _is_called_by(sympy.solveset):
            self._refuse("solve for a symbol in", _FOR_EQUATIONS)
        return found, is_changed

    def _eval_nseries(self, x: sympy.Symbol, *arguments: Any, **options: Any) -> sympy.Expr:
        return self._refuse("take a series or a limit of", _FOR_LIMITS) if x in self.free_symbols else self

    _eval_as_leading_term = _eval_nseries

    def _eval_is_meromorphic(self, x: sympy.Symbol, point: sympy.Expr) -> bool:
        return self._eval_nseries(x) is self

    def _eval_rewrite_as_tractable(self, *arguments: Any, limitvar: Any = None, **hints: Any) -> sympy.Expr:
        return self._eval_nseries(limitvar)

    def _pythoncode(self, printer: Any) -> str:
        advice = "use qa.lambdify(symbols, formula) for values and plots, and form.solve(value, symbol) for nsolve"
        self._refuse("compile", advice)

    _lambdacode = _mpmathcode = _numpycode = _numexprcode = _cupycode = _jaxcode = _pythoncode
