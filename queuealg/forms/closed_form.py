"""A formula with a "where" list, and the conditions under which it holds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from queuealg.algebra.immutable import Conditions, Immutable, conditions, replacements, substituted, symbol_named
from queuealg.algebra.nodes.implicit import ImplicitFunction
from queuealg.algebra.nodes.named_numbers import NamedNumber
from queuealg.algebra.simplification import tidy
from queuealg.algebra.unknowns import made_concrete, names_in, owner_of
from queuealg.arguments.parameters import never_positive, rationalized, surely_negative
from queuealg.arguments.sizes import check_powers
from queuealg.arguments.symbols import s
from queuealg.display import latex, typeset
from queuealg.errors import ModelError, NoClosedFormError, UnstableError
from queuealg.forms.evaluation import value_of
from queuealg.forms.names import Names, Where, length, uses, written_out
from queuealg.forms.shortening import cost, neater, shortened, with_repeats_named, without_idle_names
from queuealg.numerics.isolation import isolated
from queuealg.numerics.memory import cached_property
from queuealg.numerics.precision import as_output, checked_precision

# Past these, a notebook shows the first lines alone.
_LONGEST_SHOWN, _MOST_LINES = 450, 12


@isolated
@dataclass(frozen=True, repr=False)
class ClosedForm:
    """A short `expression`, in names that `where` defines.

    It remembers the ranges of its symbols and that the load is under 1, and refuses values that break those.

    Examples
    --------
    >>> form = qa.ConstantServiceQueue(qa.Poisson(sympy.Symbol("lambda")), servers=1).delay.closed_form("mean")
    >>> form.subs({"lambda": 0.5}).expression
    3/2
    """

    expression: sympy.Expr
    where: Where = field(default_factory=dict, hash=False)
    # The left side, as text and as LaTeX.
    _name: tuple[str, str] | None = None
    # For an asymptotic form, the limit in which it holds; in the same two ways.
    _limit: tuple[str, str] | None = None
    _ranges: tuple[sympy.Expr, ...] = ()
    _loads: tuple[sympy.Expr, ...] = ()
    # The model or distribution that it comes from, whose constructor judges the values given to `subs`.
    _source: Immutable | None = field(default=None, compare=False)
    # The unspecified distributions of which some moments have been given values.
    _partly_given: frozenset[str] = frozenset()

    @cached_property
    def _full(self) -> sympy.Expr:
        return written_out(self.expression, self.where)

    def doit(self) -> sympy.Expr:
        """One SymPy expression, with every name written out."""
        return self._full

    def _sympy_(self) -> sympy.Expr:
        return self._full

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        return self._full.free_symbols

    @property
    def _all_symbols(self) -> set[sympy.Symbol]:
        return set(self._of_source.symbols).union(
            *(each.free_symbols for each in (self._full, *self._ranges, *self._loads))
        )

    @cached_property
    def _of_source(self) -> Conditions:
        return conditions(self._source)

    def _avoiding(self, symbols: set[sympy.Symbol]) -> ClosedForm:
        """With other names where its own clash with these."""
        names, taken = Names(symbols | self._all_symbols, self.where), {each.name for each in symbols}
        new = {each: names.fresh(each.name) for each in self.where if each.name in taken}
        where = {new.get(name, name): value.xreplace(new) for name, value in self.where.items()}
        return replace(self, expression=self.expression.xreplace(new), where=where)

    def subs(self, values: Mapping[Any, Any]) -> ClosedForm:
        """With values in place of symbols, and distributions in place of unspecified ones; either may go by name."""
        concrete, numbers = replacements(values, self._all_symbols, names_in(self._full))
        given = [*concrete.values(), *numbers.values()]
        name = min(self._partly_given & {each.name for each in concrete}, default=None)
        if name is not None:
            raise ModelError(f"some moments of {name} have values already; give all its moments, or a distribution.")
        partly = self._partly_given | {name for name in map(owner_of, numbers) if name}
        plain = {key: each for key, each in numbers.items() if not owner_of(key)}
        source = None if self._source is None else substituted(self._source, concrete, plain)
        own = self._avoiding(set().union(*(each.free_symbols for each in given)))

        def changed(part: sympy.Expr) -> sympy.Expr:
            part = made_concrete(part, concrete)
            check_powers(part, numbers)
            return part.xreplace(numbers)

        check_powers(own._full, numbers)
        inherited = [each.xreplace(numbers) for part in given for each in conditions(part).ranges]
        ranges, loads = [*map(changed, own._ranges), *inherited], list(map(changed, own._loads))
        for before, after in zip([*own._ranges, *inherited], ranges, strict=True):
            if surely_negative(after):
                raise ModelError(f"the formula holds only where {before} is 0 or more, and it is {after}.")
        for before, after in zip(own._loads, loads, strict=True):
            if after.has(sympy.oo, sympy.zoo, sympy.nan) or never_positive(1 - after, ranges):
                raise UnstableError(f"the formula holds only where the load {before} is under 1, and it is {after}.")
        expression, where = changed(own.expression), {name: neater(changed(each)) for name, each in own.where.items()}
        full = written_out(expression, where)
        divisors = (each.base for each in uses([own._full]) if each.is_Pow and each.exp.is_negative)
        if any(changed(each) == 0 for each in divisors) or full.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
            raise NoClosedFormError(
                "the formula divides by 0, or needs an infinite moment, with these values; use the model's subs()."
            )
        ranges, loads = ([each for each in part if each.free_symbols] for part in (ranges, loads))
        options = [without_idle_names(expression, where, where), shortened(tidy(full), loads, self._all_symbols)]
        expression, where = min(options, key=lambda each: cost(*each))
        return replace(
            self,
            expression=expression,
            where=where,
            _ranges=tuple(ranges),
            _loads=tuple(loads),
            _source=source,
            _partly_given=partly,
        )

    def diff(self, symbol: sympy.Symbol | str) -> ClosedForm:
        """The derivative with respect to a parameter, on which any roots and boundary constants depend too."""
        variable = symbol_named(symbol, self._all_symbols)
        if variable in self._of_source.whole:
            raise NoClosedFormError(f"{variable} is a whole number, so there is no derivative; take a difference.")
        expression, where = shortened(tidy(self._full.diff(variable)), list(self._loads), self._all_symbols)
        name = self._name and (
            f"d {self._name[0]} / d {variable}",
            rf"\frac{{\partial}}{{\partial {typeset.formula(variable)}}} {self._name[1]}",
        )
        return replace(self, expression=expression, where=where, _name=name)

    def evalf(self, digits: int | None = None) -> Any:
        """The value of a formula with no symbol left: a float, or an mpmath number with so many right digits."""
        if self.free_symbols:
            left = ", ".join(sorted(map(str, self.free_symbols)))
            raise ModelError(f"the formula still has the symbols {left}; give them values with subs().")
        digits = checked_precision(digits)  # type: ignore[assignment]
        return as_output(value_of(self._full, digits or 15), digits)

    def __float__(self) -> float:
        return float(self.evalf())

    def _notes(self) -> tuple[list[sympy.Eq], list[str]]:
        """The equations of its implicit functions, and what its named numbers are."""
        parts = uses([self.expression, *self.where.values()])
        equations = [each.equation(s) for each in parts if isinstance(each, ImplicitFunction)]
        meanings = [each.meaning for each in parts if isinstance(each, NamedNumber)]
        return list(dict.fromkeys(equations)), [each for each in dict.fromkeys(meanings) if each]

    def _rows(self, where: Where) -> list[str]:
        rows = typeset.relation(self.expression) if self._name is None else []
        rows = rows or typeset.equation(self._name[1], self.expression, r"\sim" if self._limit else "=")  # type: ignore[index]
        if self._limit:
            rows.append(latex.text("as ") + self._limit[1])
        return rows + self._definitions(where)

    def _definitions(self, where: Where) -> list[str]:
        equations, meanings = self._notes()
        rows = [latex.text("where")] if where or equations else []
        for name, value in where.items():
            rows += _definition(name, value)
        if len(where) < len(self.where):
            return [*rows, latex.text(f"and {len(self.where) - len(where)} more definitions, which latex() lists.")]
        rows += [row for each in equations for row in typeset.relation(each, r"\quad ")]
        return rows + [row for each in meanings for row in typeset.words(each)]

    def latex(self) -> str:
        """The formula and its definitions, broken to fit a page; for use in math mode."""
        rows = self._rows(self.where)
        return latex.lines(rows) if rows[1:] else rows[0]

    def _latex(self, printer: Any) -> str:
        return self.latex()

    def _shown(self) -> Where | None:
        """The definitions that fit in a notebook's cell; None if not even the formula does."""
        room, shown = _LONGEST_SHOWN - length(self.expression), Where()
        for name, value in self.where.items():
            if room < length(value) or len(shown) == _MOST_LINES:
                break
            shown[name], room = value, room - length(value)
        return shown if room >= 0 else None

    def _too_long(self) -> str:
        return f"a formula of about {cost(self.expression, self.where):,} symbols, which latex() writes in full"

    def _repr_latex_(self) -> str:
        shown = self._shown()
        rows = [latex.text(self._too_long())] if shown is None else self._rows(shown)
        return rf"$\displaystyle {latex.lines(rows)}$"

    def __str__(self) -> str:
        lead = f"{self._name[0]} {'~' if self._limit else '='} " if self._name else ""
        equations, meanings = self._notes()
        rows = [
            f"{left} = {_Text().doprint(right)}"
            for left, right in [*self.where.items(), *(each.args for each in equations)]
        ]
        rows = [("where " if k == 0 else " " * 6) + row for k, row in enumerate(rows)]
        return "\n".join(
            [
                f"{lead}{_Text().doprint(self.expression)}" + (f" as {self._limit[0]}" if self._limit else ""),
                *rows,
                *meanings,
            ]
        )

    def __repr__(self) -> str:
        return str(self) if cost(self.expression, self.where) <= 4 * _LONGEST_SHOWN else f"<{self._too_long()}>"


class _Text(StrPrinter):
    def _as_ordered_terms(self, total: sympy.Expr, order: Any = None) -> list[sympy.Expr]:
        """A positive term first, as in 1 - rho."""
        terms = total.as_ordered_terms()
        first = next((each for each in terms if not each.could_extract_minus_sign()), terms[0])
        return [first, *(each for each in terms if each is not first)]


def _definition(name: sympy.Symbol, value: sympy.Expr) -> list[str]:
    left = rf"\quad {typeset.formula(name)}"
    if not isinstance(value, sympy.CRootOf):
        return typeset.equation(left, value)
    polynomial = value.poly.as_expr(name)
    return typeset.equation(left, value.evalf(10), r"\approx") + typeset.equation(r"\qquad 0", polynomial)


def as_expression(formula: Any) -> sympy.Expr:
    """A user's formula, with its floats read as decimals. Text is never parsed."""
    try:
        expression = sympy.sympify(formula, strict=True)
    except sympy.SympifyError:
        expression = None
    if not isinstance(expression, sympy.Expr) or expression.is_Matrix:
        raise ModelError(f"the formula is {formula!r}; give a SymPy expression, such as q.delay.mean() with symbols.")
    return rationalized(expression)


@isolated
def closed_form(expression: Any, model: Any = None, name: str | None = None) -> ClosedForm:
    """Any SymPy expression as a `ClosedForm`: factored, and with its repeated parts named.

    Parameters
    ----------
    expression
        The expression.
    model
        The model or result that the expression comes from. The formula is then written in its load, and holds
        only where that is stable.
    name
        The left side, which is written as a symbol of that name would be.

    Returns
    -------
    ClosedForm
        An equal formula.

    Examples
    --------
    >>> x = sympy.Symbol("x")
    >>> qa.closed_form((x**2 + x) / (x**2 - 1)).expression
    x/(x - 1)
    """
    if not isinstance(model, Immutable | None):
        raise ModelError(f"model is {model!r}; give a queue, or one of its distributions.")
    ranges, loads = map(list, conditions(model)[:2])
    if isinstance(expression, ClosedForm):
        ranges, loads = [*ranges, *expression._ranges], list(dict.fromkeys([*loads, *expression._loads]))
        model = expression._source if model is None else model
    full = as_expression(expression)
    taken = set().union(*(each.free_symbols for each in (full, *ranges, *loads)))
    options = [shortened(tidy(full), loads, taken), with_repeats_named(full, {}, taken)]
    left = None if name is None else (str(name), typeset.formula(sympy.Symbol(str(name))))
    return ClosedForm(
        *min(options, key=lambda each: cost(*each) - 10 * (each is options[0])),
        left,
        None,
        tuple(ranges),
        tuple(loads),
        model,
    )


def definitions(where: Where) -> list[str]:
    """The rows of a "where" list."""
    return ClosedForm(sympy.S.Zero, where)._definitions(where)
