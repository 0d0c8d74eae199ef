"""A formula as a vectorized function of its parameters."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import Floats
from queuealg.algebra.formula import Formula, Node
from queuealg.algebra.immutable import Conditions
from queuealg.algebra.nodes.implicit import ImplicitFunction
from queuealg.algebra.nodes.named_numbers import NamedNumber
from queuealg.arguments.containers import points
from queuealg.arguments.sizes import check_point_count
from queuealg.errors import AccuracyError, ModelError, NoClosedFormError, UnstableError
from queuealg.forms.evaluation import value_at
from queuealg.forms.names import shown_parts, uses
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.isolation import isolated
from queuealg.numerics.memory import cached_property
from queuealg.numerics.progress import watched

_CHUNK = 4096
# A boundary constant is a probability, whose error in floats is absolute.
_CONSTANT_ERROR = 2e-14
_AGREEMENT = 1e-10
_RELATIONS = {"==": np.equal, "<=": np.less_equal, "<": np.less, ">=": np.greater_equal, ">": np.greater}


def _exact(value: Any) -> sympy.Expr:
    real, imaginary = (sympy.Rational(repr(float(part))) for part in (value.real, value.imag))
    return real + sympy.I * imaginary


def _unsolved(part: sympy.Basic) -> tuple[sympy.Basic, ...]:
    return () if isinstance(part, ImplicitFunction) else shown_parts(part)


class _Compiled:
    """A formula in floats, which gives NaN wherever jitter shows that it cancels."""

    def __init__(self, expression: sympy.Expr, symbols: tuple[sympy.Symbol, ...]) -> None:
        self.expression, self._symbols = expression, symbols
        self._solved = [
            each for each in uses([expression], _unsolved) if isinstance(each, NamedNumber | ImplicitFunction)
        ]
        stand_ins = {each: sympy.Dummy() for each in self._solved}
        self._formula: Formula | None = None
        with suppress(NoClosedFormError):
            if all(each.free_symbols <= set(symbols) for each in self._solved):
                self._formula = Formula(expression.xreplace(stand_ins), (*symbols, *stand_ins.values()))

    def _point(self, row: Array) -> dict[sympy.Symbol, sympy.Expr]:
        return dict(zip(self._symbols, map(_exact, row), strict=True))

    def _solves(self, rows: Array) -> list[Array]:
        """For each part that takes a solve, its value in each row. Rows that differ elsewhere share one."""
        known: dict[sympy.Expr, complex] = {}
        found = np.zeros((len(self._solved), len(rows)), complex)
        for i, row in enumerate(watched(rows, "solving", "points", len(rows)) if self._solved else []):
            point = self._point(row)
            for k, part in enumerate(each.xreplace(point) for each in self._solved):
                if part not in known:
                    known[part] = complex(part.number(None) if isinstance(part, NamedNumber) else part.evalf(17))
                found[k, i] = known[part]
        return list(found)

    def floats(self, rows: Array) -> Array:
        if self._formula is None:
            return np.full(len(rows), np.nan, complex)
        formula, columns, solves = self._formula, list(rows.T.astype(complex)), self._solves(rows)

        def run(seed: int | None) -> Array:
            field, turns = Floats(seed), np.random.default_rng(seed or 0).random((len(solves), len(rows)))
            errors = _CONSTANT_ERROR * np.exp(2j * np.pi * turns) * (seed is not None)
            moved = [each + error * (1 + abs(each)) for each, error in zip(solves, errors, strict=True)]
            return np.broadcast_to(formula(field, *map(field.jittered, columns), *moved), len(rows))

        with np.errstate(all="ignore"):
            values, *others = map(run, (None, 1, 2))
            steady = np.all([abs(each - values) < _AGREEMENT * abs(values) for each in others], axis=0)
        return np.where(steady & (abs(values) > 1e-290), values, np.nan)

    def __call__(self, rows: Array) -> Array:
        values = self.floats(rows)
        doubtful = np.isnan(values).nonzero()[0]
        for k in watched(doubtful, "adding digits", "points", len(doubtful)):
            values[k] = complex(value_at(self.expression, self._point(rows[k]), 15))
        return values


@isolated
class Function:
    """What `lambdify` returns. It takes numbers or arrays, in the order of `symbols` or by name, and it pickles."""

    def __init__(self, symbols: tuple[sympy.Symbol, ...], form: Any) -> None:
        self.symbols, self._form = symbols, form
        self._given: Conditions = form._given
        self._compiled: dict[sympy.Expr, _Compiled] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Function, (self.symbols, self._form)

    def __repr__(self) -> str:
        return f"<function of {', '.join(map(str, self.symbols)) or 'nothing'}>"

    def _by_cases(self, cases: sympy.Piecewise, rows: Array) -> Array:
        values, left = np.zeros(len(rows), complex), np.ones(len(rows), bool)
        for value, condition in cases.args:
            margin = 0 if condition is sympy.true else self._of(condition.lhs - condition.rhs)(rows).real
            chosen = left & _RELATIONS[getattr(condition, "rel_op", "==")](margin, 0)
            values[chosen], left = self._of(value)(rows[chosen]), left & ~chosen
        return values

    def _of(self, expression: sympy.Expr) -> Callable[[Array], Array]:
        if isinstance(expression, sympy.Piecewise):
            *first, last = (each.cond for each in expression.args)
            if last is sympy.true and all(getattr(each, "rel_op", None) in _RELATIONS for each in first):
                return partial(self._by_cases, expression)
        if expression not in self._compiled:
            self._compiled[expression] = _Compiled(expression, self.symbols)
        return self._compiled[expression]

    def _arrays(self, values: tuple[Any, ...], named: dict[str, Any]) -> list[Array]:
        names = [each.name for each in self.symbols]
        if len(values) > len(names) or sorted(named) != sorted(names[len(values) :]):
            raise ModelError(f"the function takes {', '.join(names) or 'no arguments'}; give one value for each.")
        arrays = []
        for name, value in zip(names, [*values, *(named[each] for each in names[len(values) :])], strict=True):
            points(value, name)
            try:
                given = np.asarray(value)
                if given.dtype.kind in "US":
                    raise TypeError
                arrays.append(given.astype(complex if given.dtype.kind == "c" else float))
            except (TypeError, ValueError, OverflowError):
                arrays.append(np.array(np.nan))
            if not np.isfinite(arrays[-1]).all():
                raise ModelError(f"{name} is {value!r}; give a finite number, or an array of them.")
        try:
            check_point_count(math.prod(np.broadcast_shapes(*(each.shape for each in arrays))))
            return list(np.broadcast_arrays(*arrays))
        except ValueError:
            raise ModelError(f"the shapes {[each.shape for each in arrays]} do not broadcast; add an axis.") from None

    def _require(self, holds: Array, rows: Array, error: Callable[[str], Exception], needed: str) -> None:
        if not holds.all():
            row = rows[holds.argmin()]
            point = ", ".join(
                f"{name}={value if value.imag else value.real:g}" for name, value in zip(self.symbols, row, strict=True)
            )
            raise error(f"the formula holds only where {needed}, which fails at {point}.")

    def _check(self, rows: Array) -> None:
        for symbol, column in zip(self.symbols, rows.T, strict=True):
            if symbol.is_integer or symbol in self._sizes | self._given.whole:
                self._require(column == column.real.round(), rows, ModelError, f"{symbol} is a whole number")
        conditions = [(each, False) for each in self._given.ranges] + [(1 - each, True) for each in self._given.loads]
        for margin, strict in conditions:
            if not margin.free_symbols <= set(self.symbols):
                continue
            values = rows[:, self.symbols.index(margin)] if margin in self.symbols else self._of(margin)(rows)
            if strict:
                self._require(values.real > 0, rows, UnstableError, f"the load {1 - margin} is under 1")
            real = abs(values.imag) <= _AGREEMENT * abs(values)
            self._require(real & (values.real >= 0), rows, ModelError, f"{margin} is 0 or more")

    @cached_property
    def _sizes(self) -> set[sympy.Symbol]:
        return set().union(*(each.sizes for each in uses([self._form.doit()]) if isinstance(each, Node)))

    def _values(self, rows: Array) -> Array:
        self._check(rows)
        expression = self._form.doit()
        if not self._sizes:
            return self._of(expression)(rows)
        places = [k for k, each in enumerate(self.symbols) if each in self._sizes]
        values = np.zeros(len(rows), complex)
        for sizes in np.unique(rows[:, places], axis=0):
            chosen = (rows[:, places] == sizes).all(axis=1)
            point = {self.symbols[k]: _exact(size) for k, size in zip(places, sizes, strict=True)}
            values[chosen] = self._of(expression.xreplace(point))(rows[chosen])
        return values

    def __call__(self, *values: Any, **named: Any) -> Any:
        arrays = self._arrays(values, named)
        rows = np.stack([each.ravel() for each in arrays], axis=1) if arrays else np.zeros((1, 0))
        parts = [self._values(rows[start : start + _CHUNK]) for start in range(0, len(rows), _CHUNK)]
        found = np.concatenate([np.zeros(0, complex), *parts])
        if not np.isfinite(found).all():
            raise AccuracyError("the value is too large for a float; use subs() and evalf(20).")
        if rows.dtype.kind != "c" and (abs(found.imag) <= 10 * _AGREEMENT * abs(found)).all():
            found = found.real
        found = found.reshape(arrays[0].shape if arrays else ())
        return found if found.ndim else found.item()
