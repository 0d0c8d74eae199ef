"""A formula with a "where" list, and the conditions under which it holds."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import sympy

from queuealg.algebra.assumptions import Assumptions, margins_of
from queuealg.algebra.immutable import Conditions, Immutable, conditions, replacements, substituted, symbol_named
from queuealg.algebra.nodes.named_numbers import NamedNumber
from queuealg.algebra.simplification import tidy
from queuealg.algebra.unknowns import made_concrete, names_in, owner_of
from queuealg.arguments.containers import keyed
from queuealg.arguments.parameters import never_positive, rationalized, surely_negative
from queuealg.arguments.sizes import check_powers
from queuealg.arguments.symbols import s, z
from queuealg.display import latex, typeset
from queuealg.errors import ModelError, NoClosedFormError, UnstableError
from queuealg.forms.divisors import divisors_of, hides_division_by_zero
from queuealg.forms.evaluation import UNDEFINED, limit_at, require_no_cancelled_zero, value_of
from queuealg.forms.functions import Function
from queuealg.forms.moments import checked_kind
from queuealg.forms.names import Names, Where, in_reading_order, uses, written_out
from queuealg.forms.shortening import is_load_name, shortest, solved_for, statements, with_loads_named
from queuealg.forms.showing import Layout
from queuealg.forms.solving import numeric_solution, symbolic_solution
from queuealg.numerics.isolation import isolated
from queuealg.numerics.memory import cached_property
from queuealg.numerics.precision import as_output, checked_precision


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
    # Whose approximation it is, if it is one.
    _approximation: str = ""
    # The order of the moment of the source that it equals, or tends to in its `_limit`; or "var".
    _moment: int | str | None = field(default=None, compare=False)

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

    @property
    def _given(self) -> Conditions:
        return self._of_source._replace(ranges=self._ranges, loads=self._loads, symbols=frozenset(self._all_symbols))

    def _avoiding(self, symbols: set[sympy.Symbol]) -> ClosedForm:
        """With other names where its own clash with these."""
        names, taken = Names(symbols | self._all_symbols, self.where), {each.name for each in symbols}
        new = {each: names.fresh(each.name) for each in self.where if each.name in taken}
        where = {new.get(name, name): value.xreplace(new) for name, value in self.where.items()}
        return replace(self, expression=self.expression.xreplace(new), where=where)

    @cached_property
    def _names(self) -> Where:
        """The "where" list, and the loads that the formula is shorter without."""
        return with_loads_named(self.where, self._loads or self._of_source.offered, self._all_symbols)

    def _moment_at(self, point: Mapping[sympy.Symbol, sympy.Expr]) -> Any:
        """The value from the source's own solver."""
        source: Any = self._source
        if self._limit or self._partly_given or not source.free_symbols <= point.keys():
            raise NoClosedFormError("the formula is not the moment of a model with these values.")
        law = source.subs({symbol: point[symbol] for symbol in source.free_symbols}).law
        return law.variance(None) if self._moment == "var" else law.moment(self._moment, None)

    def _name_called(self, key: Any) -> sympy.Symbol | None:
        return next(
            (name for name in self._names if isinstance(key, str | sympy.Symbol) and name.name == str(key)), None
        )

    def _with_symbol(self, name: sympy.Symbol, kept: Collection[str]) -> ClosedForm | None:
        """With a name as a symbol, in place of one from its definition that is not `kept`; None if there is none.

        That is one which the formula does not show, if possible, and else a rate.
        """
        definition, others = written_out(name, self._names), {k: v for k, v in self.where.items() if k != name}
        shown = uses([self.expression, *in_reading_order(self.expression, others).values()])
        free = [
            each for each in definition.free_symbols - self._given.whole if not {each.name, owner_of(each)} & {*kept}
        ]
        below = sympy.denom(sympy.together(definition))
        for symbol in sorted(free, key=lambda each: (each in shown, below.has(each), bool(owner_of(each)), each.name)):
            if not definition.has(NamedNumber) and (value := solved_for(definition, symbol, name)) is not None:
                ranges, loads = (tuple(tidy(each.subs(symbol, value)) for each in part) for part in self._given[:2])
                expression, owner = self.expression.xreplace({symbol: value}), owner_of(symbol)
                return replace(
                    self,
                    expression=expression,
                    where=in_reading_order(expression, {k: v.xreplace({symbol: value}) for k, v in others.items()}),
                    _ranges=(*ranges, *[name] * is_load_name(name)),
                    _loads=loads,
                    _source=self._source if owner else self._source and substituted(self._source, {}, {symbol: value}),
                    _partly_given=self._partly_given | {owner} if owner else self._partly_given,
                )
        return None

    def _with_symbols(self, keys: Iterable[Any]) -> ClosedForm:
        """With those of the keys that are names of the "where" list as symbols, beside the other keys."""
        form, keys = self, [getattr(key, "name", key) for key in keys]
        for key in keys:
            if (name := form._name_called(key)) is not None:
                if (changed := form._with_symbol(name, keys)) is None:
                    raise ModelError(
                        f"{name} is {form._names[name]}, which leaves it no freedom here; use the symbols in that."
                    )
                form = changed
        return form

    def subs(self, values: Mapping[Any, Any]) -> ClosedForm:
        """With values in place of symbols or of names from `where`, and distributions in place of unspecified ones.

        Each may go by name. Where the formula is 0/0 at the values, this gives its limit.
        """
        values = keyed(values, "the argument of subs") or values
        return self._with_symbols(values if isinstance(values, Mapping) else ())._substituted(values)

    def _substituted(self, values: Mapping[Any, Any]) -> ClosedForm:
        concrete, numbers = replacements(values, self._all_symbols, self._given.unspecified, names_in(self._full))
        given = [*concrete.values(), *numbers.values()]
        name = min(self._partly_given & {each.name for each in concrete}, default=None)
        if name is not None:
            raise ModelError(f"some moments of {name} have values already; give all its moments, or a distribution.")
        partly = self._partly_given | {name for name in map(owner_of, numbers) if name}
        plain = {key: each for key, each in numbers.items() if not owner_of(key) and key not in (z, s)}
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
        expression, where = changed(own.expression), {name: changed(each) for name, each in own.where.items()}
        # A name may be a divisor that cancels once it is written out.
        named = (written_out(each, own.where) for each in divisors_of(own.expression, *own.where.values()))
        divisors = list(map(changed, divisors_of(own._full)))
        is_suspect = 0 in divisors or 0 in map(changed, named) or hides_division_by_zero(own._full, changed)
        if is_suspect or written_out(expression, where).has(*UNDEFINED):
            expression, where = limit_at(made_concrete(own._full, concrete), numbers), {}
            divisors = [each for each in divisors if each.has(NamedNumber)]
        ranges, loads = ([each for each in part if each.free_symbols] for part in (ranges, loads))
        found = replace(self, expression=expression, where=where, _ranges=tuple(ranges), _loads=tuple(loads))
        found = replace(found, _source=source, _partly_given=partly)._shortened()
        require_no_cancelled_zero(divisors, found._full, found._given)
        return found

    def _shortened(self, moments: str | None = None) -> ClosedForm:
        options = statements(self.expression, self.where)
        expression, where = shortest(options, self._given, moments, in_loads=not self._limit)
        return apart_from_left_side(replace(self, expression=expression, where=where))

    def diff(self, symbol: sympy.Symbol | str) -> ClosedForm:
        """The derivative with respect to a parameter, on which any roots and boundary constants depend too.

        For a name from `where`, what the formula shows beside it stays fixed, as far as it can.
        """
        form, name = self._with_symbols([symbol]), self._name_called(symbol)
        variable = symbol_named(symbol, form._all_symbols)
        if variable in self._of_source.whole:
            raise NoClosedFormError(f"{variable} is a whole number, so there is no derivative; take a difference.")
        slope = form._full.diff(variable).xreplace({name: written_out(name, self._names)} if name else {})
        left = self._name and (
            f"d {self._name[0]} / d {variable}",
            rf"\frac{{\partial}}{{\partial {typeset.formula(variable)}}} {self._name[1]}",
        )
        loads = {key: each for key, each in self.where.items() if is_load_name(key)}
        where = {key: written_out(each, self.where) for key, each in loads.items()}
        return replace(self, expression=tidy(slope), where=where, _name=left, _moment=None)._shortened()

    def solve(self, value: Any, symbol: sympy.Symbol | str) -> float | ClosedForm:
        """The value of a symbol, or of a name from `where`, at which the formula is `value` and the queue stable.

        It is a float if no other symbol is left, and else a formula. If there is none, or several, the call raises.
        """
        form, target = self._with_symbols([symbol]), as_expression(value)
        variable = symbol_named(symbol, form._all_symbols)
        if variable.is_integer or variable in self._of_source.whole:
            raise ModelError(f"{variable} is a whole number; use qa.smallest, or ppf for a percentile.")
        if form.free_symbols == {variable} and not target.free_symbols:
            return numeric_solution(Function((variable,), form), float(target))
        root = symbolic_solution(form._full, target, variable, form._given)
        ranges, loads = (tuple(tidy(each.xreplace({variable: root})) for each in part) for part in form._given[:2])
        left = str(variable), typeset.formula(variable)
        expression, where = shortest([(root, {})], Conditions(ranges, symbols=form._given.symbols), in_loads=False)
        return ClosedForm(expression, where, left, None, ranges, loads, _approximation=self._approximation)

    def evalf(self, digits: int | None = None) -> Any:
        """The value of a formula with no symbol left: a float, or an mpmath number with so many right digits."""
        if self.free_symbols:
            left = ", ".join(sorted(map(str, self.free_symbols)))
            raise ModelError(f"the formula still has the symbols {left}; give them values with subs().")
        digits = checked_precision(digits)  # type: ignore[assignment]
        return as_output(value_of(self._full, digits or 15), digits)

    def __float__(self) -> float:
        return float(self.evalf())

    @property
    def _layout(self) -> Layout:
        """The variables are the transform's, the point of a probability, and those that a sum binds."""
        parameters = self._of_source.symbols or self._all_symbols - {z, s}
        constants = {*parameters, *filter(owner_of, self._all_symbols)}
        return Layout(self.expression, self.where, constants, self._name, self._limit, self._approximation)

    def latex(self) -> str:
        """The formula and its definitions, broken to fit a page; for use in math mode."""
        rows = self._layout.rows()
        return latex.lines(rows) if rows[1:] else rows[0]

    def _latex(self, printer: Any) -> str:
        return self.latex()

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {latex.lines(self._layout.first_rows())}$"

    def __str__(self) -> str:
        return self._layout.text()

    def __repr__(self) -> str:
        return self._layout.brief_text()


def layout_of(form: ClosedForm) -> Layout:
    return form._layout


def apart_from_left_side(form: ClosedForm) -> ClosedForm:
    """With no name that is also a letter of the left side. A load may stand there, as in a derivative."""
    letters = set(map(sympy.Symbol, re.findall(r"\w+", form._name[0] if form._name else ""))) & form.where.keys()
    return form._avoiding(clashes) if (clashes := {each for each in letters if not is_load_name(each)}) else form


def renamed(form: ClosedForm, name: Any) -> ClosedForm:
    """With another left side: text, which is read as a symbol's name, or a SymPy expression."""
    left = name if isinstance(name, sympy.Basic) else sympy.Symbol(str(name))
    return apart_from_left_side(replace(form, _name=(str(name), typeset.formula(left))))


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
def closed_form(
    expression: Any, model: Any = None, name: str | None = None, *, moments: str | None = None, assuming: Any = None
) -> ClosedForm:
    """Any SymPy expression as a `ClosedForm`, in the arrangement that reads best.

    Parameters
    ----------
    expression
        The expression, or a `ClosedForm`.
    model
        The model or result that the expression comes from. The formula is then written in its load, and holds
        only where that is stable.
    name
        The left side, which is written as a symbol of that name would be.
    moments
        "raw", "central" or "factorial": the moments of unspecified distributions to write it in.
    assuming
        An inequality among the symbols, or a list of them. The formula holds only there.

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
    form, given = (
        expression if isinstance(expression, ClosedForm) else ClosedForm(as_expression(expression)),
        conditions(model),
    )
    margins = margins_of(assuming, form._all_symbols | given.symbols)
    if form is not expression or model is not None or margins or checked_kind(moments):
        ranges, loads = (*given.ranges, *form._ranges, *margins), tuple(dict.fromkeys([*given.loads, *form._loads]))
        full = Assumptions([*ranges, *(1 - each for each in loads)]).resolved(form._full)
        form = form if full == form._full else replace(form, expression=full, where={})
        form = form if model is None else replace(form, _source=model, _moment=None)
        form = replace(form, _ranges=ranges, _loads=loads)._shortened(checked_kind(moments))
    return form if name is None else renamed(form, name)
