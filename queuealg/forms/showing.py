"""A formula and its "where" list, as text and as rows of LaTeX."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import sympy

from queuealg.algebra.nodes.implicit import ImplicitFunction
from queuealg.algebra.nodes.named_numbers import NamedNumber
from queuealg.arguments.symbols import s
from queuealg.display import latex, typeset
from queuealg.display.printer import as_text
from queuealg.forms.names import Where, length, uses, with_parts_replaced, written_out

# Past these, a notebook shows the first lines alone.
_LONGEST_SHOWN, _MOST_LINES = 450, 12


class Layout:
    """A name whose definition depends on a variable is shown as a function of it, as B(z) is.

    Parameters
    ----------
    parameters
        The symbols that are no variables.
    left, limit
        The left side; and for an asymptotic form, the limit in which it holds. Each is text, and then LaTeX.
    """

    def __init__(
        self,
        expression: sympy.Expr,
        where: Where,
        parameters: Collection[sympy.Symbol],
        left: tuple[str, str] | None = None,
        limit: tuple[str, str] | None = None,
    ) -> None:
        shown = {}
        for name in where:
            variables = sorted(each.name for each in written_out(name, where).free_symbols if each not in parameters)
            shown[name] = sympy.Symbol(f"{name}({', '.join(variables)})") if variables else name
        self.expression, self._left, self._limit = with_parts_replaced(expression, shown), left, limit
        self.where = {shown[name]: with_parts_replaced(each, shown) for name, each in where.items()}
        parts = uses([expression, *where.values()])
        # The equations of its implicit functions, and what its named numbers are.
        self.equations = list(dict.fromkeys(each.equation(s) for each in parts if isinstance(each, ImplicitFunction)))
        self.notes = list(
            dict.fromkeys(each.meaning for each in parts if isinstance(each, NamedNumber) and each.meaning)
        )
        self.size = length(expression) + sum(map(length, where.values()))

    def formula(self) -> list[str]:
        if self._left is None:
            return typeset.relation(self.expression)
        rows = typeset.equation(self._left[1], self.expression, r"\sim" if self._limit else "=")
        return [*rows, latex.text("as ") + self._limit[1]] if self._limit else rows

    def definitions(self, names: Iterable[sympy.Symbol] | None = None) -> list[str]:
        """Those of the names, which are by default all; with the word "where"."""
        names = list(self.where if names is None else names)
        rows = [latex.text("where")] * bool(names or self.equations)
        rows += [row for name in names for row in _definition(name, self.where[name])]
        return rows + [row for each in self.equations for row in typeset.relation(each, r"\quad ")]

    def rows(self) -> list[str]:
        return [*self.formula(), *self.definitions(), *(row for each in self.notes for row in typeset.words(each))]

    def _too_long(self) -> str:
        return f"a formula of about {self.size:,} symbols, which latex() writes in full"

    def first_rows(self) -> list[str]:
        """As many as fit in a notebook's cell."""
        room, names = _LONGEST_SHOWN - length(self.expression), []
        for name, value in list(self.where.items())[:_MOST_LINES]:
            if (room := room - length(value)) < 0:
                break
            names.append(name)
        if length(self.expression) > _LONGEST_SHOWN:
            return [latex.text(self._too_long())]
        more = latex.text(f"and {len(self.where) - len(names)} more definitions, which latex() lists.")
        return self.rows() if len(names) == len(self.where) else [*self.formula(), *self.definitions(names), more]

    def text(self) -> str:
        lead = f"{self._left[0]} {'~' if self._limit else '='} " if self._left else ""
        pairs = [*self.where.items(), *(each.args for each in self.equations)]
        rows = [f"{' ' * 5 if k else 'where'} {left} = {as_text(right)}" for k, (left, right) in enumerate(pairs)]
        first = f"{lead}{as_text(self.expression)}" + (f" as {self._limit[0]}" if self._limit else "")
        return "\n".join([first, *rows, *self.notes])

    def brief_text(self) -> str:
        return self.text() if self.size <= 4 * _LONGEST_SHOWN else f"<{self._too_long()}>"


def _definition(name: sympy.Symbol, value: sympy.Expr) -> list[str]:
    left = rf"\quad {typeset.formula(name)}"
    if not isinstance(value, sympy.CRootOf):
        return typeset.equation(left, value)
    polynomial = value.poly.as_expr(name)
    return typeset.equation(left, value.evalf(10), r"\approx") + typeset.equation(r"\qquad 0", polynomial)
