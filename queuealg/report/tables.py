"""Measures of several distributions, side by side."""

from __future__ import annotations

import numbers
import textwrap
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from operator import methodcaller
from typing import Any

import mpmath
import sympy

from queuealg.arguments.containers import is_many, keyed
from queuealg.display import figures, html, latex, typeset
from queuealg.display import notation as notations
from queuealg.display.grid import grid
from queuealg.distributions.distribution import Count, Distribution, naming
from queuealg.errors import OUT_OF_REACH, LimitError, ModelError
from queuealg.modeling.outline import outline_of
from queuealg.numerics.isolation import isolated
from queuealg.report.groups import groups
from queuealg.report.letters import letters_of

Measure = Callable[[Any], Any]
# Asking for a result may already solve a chain, and fail.
Results = dict[str, Callable[[], Any]]

_NAMED = {"mean": "mean", "var": "var", "variance": "var", "std": "std"}
_MOMENTS = ("mean", "variance")
_LEVELS = (0.5, 0.9, 0.99, 0.999)
MOST_THINGS = 10_000
_LONGEST_TEXT = 60


def percentile(level: float, result: Any) -> Any:
    value = (result.with_precision(None) if result.precision == "exact" else result).ppf(level)
    return int(value) if isinstance(result, Count) and mpmath.isfinite(value) else value


def _measure(given: Any) -> tuple[str, Measure]:
    if isinstance(given, str) and given in _NAMED:
        return "variance" if given == "var" else given, methodcaller(_NAMED[given])
    if isinstance(given, numbers.Integral) and not isinstance(given, bool) and int(given) > 0:
        return f"moment {given}", methodcaller("moment", given)
    if isinstance(given, numbers.Real) and 0 < float(given) < 1:
        level = float(given)
        return f"{(100 * Decimal(repr(level))).normalize():f}%", partial(percentile, level)
    raise ModelError(
        f'a measure is {given!r}; give "mean", "var", "std", the order of a moment, a level such as 0.99 for a '
        "percentile, or a dict from headings to functions of a distribution."
    )


def _measures(given: Any) -> dict[str, Measure]:
    if isinstance(given, Mapping):
        found = {str(head): each if callable(each) else _measure(each)[1] for head, each in given.items()}
    else:
        found = dict(map(_measure, given if is_many(given) else [given]))
    if not found:
        raise ModelError('measures is empty; give at least one, such as "mean".')
    return found


def _is_formula(value: Any) -> bool:
    return isinstance(value, sympy.Basic)


@isolated
@dataclass(frozen=True, repr=False)
class Table(latex.Printable):
    """`table["delay", "mean"]` is that entry. One that is out of reach is None, and `notes` says why."""

    labels: tuple[str, ...]
    heads: tuple[str, ...]
    values: tuple[tuple[Any, ...], ...]
    notes: tuple[str, ...] = ()
    digits: int | None = None
    # The user's LaTeX for symbols, and for the labels of results.
    _notation: tuple[tuple[str, str], ...] = ()
    _letters: tuple[tuple[str, str], ...] = ()

    def __getitem__(self, key: tuple[Any, str]) -> Any:
        if not (isinstance(key, tuple) and len(key) == 2 and str(key[0]) in self.labels and key[1] in self.heads):
            raise ModelError(f"there is no entry {key!r}; give one of {self.labels} and one of {self.heads}.")
        return self.values[self.labels.index(str(key[0]))][self.heads.index(key[1])]

    def transposed(self) -> Table:
        """The same table, with its rows as columns."""
        return replace(self, labels=self.heads, heads=self.labels, values=tuple(zip(*self.values, strict=True)))

    def _cells(self, words: Callable[[str], str], entry: Callable[[Any], str]) -> list[list[str]]:
        body = ([words(label), *map(entry, row)] for label, row in zip(self.labels, self.values, strict=True))
        return [["", *map(words, self.heads)], *body]

    def _plain(self, value: Any) -> str:
        if not _is_formula(value):
            return figures.written(value, self.digits)
        return str(value) if len(str(value)) <= _LONGEST_TEXT else "a long formula"

    def _entry(self, value: Any) -> str:
        return typeset.formula(value) if _is_formula(value) else figures.in_latex(value, self.digits)

    def latex(self) -> str:
        """An array for math mode. It comes in pieces if it is too wide, and long formulas stand below it."""
        notes = [row for note in self.notes for row in typeset.words(note)]
        letters = dict(self._letters)
        with notations.applied(dict(self._notation)):
            cells = self._cells(lambda label: letters.get(label) or latex.text(label), self._entry)
        return latex.lines([*grid(cells), *notes])

    def __repr__(self) -> str:
        notes = [textwrap.fill(note, 100) for note in self.notes]
        return "\n".join([*figures.aligned(self._cells(str, self._plain)), *notes])

    def _repr_html_(self) -> str:
        def entry(value: Any) -> str:
            plain = self._plain(value)
            return html.Math(self._entry(value)) if _is_formula(value) and plain != "a long formula" else plain

        letters = {label: html.Math(each) for label, each in self._letters}
        with notations.applied(dict(self._notation), is_checked=False):
            head, *body = self._cells(lambda label: letters.get(label, label), entry)
        return html.table("", head, body, self.notes)


def tabulated(results: Results, measures: Any = None) -> Table:
    """The table of results that are asked for one by one, so that a failure costs only its own entries."""
    chosen = None if measures is None else _measures(measures)
    failures: dict[str, list[str]] = {}

    def attempt(label: str, compute: Callable[[], Any]) -> Any:
        try:
            return compute()
        except OUT_OF_REACH as error:
            failures.setdefault(str(error), []).append(label)
            return None

    found = {label: attempt(label, result) for label, result in results.items()}
    known = [each for each in found.values() if each is not None]
    if chosen is None:
        chosen = _measures(_MOMENTS + (() if all(each.free_symbols for each in known) else _LEVELS))

    def row(label: str, result: Any) -> tuple[Any, ...]:
        entries: dict[str, Any] = dict.fromkeys(chosen)
        for head, measure in chosen.items() if result is not None else ():
            if result.free_symbols and getattr(measure, "func", None) is percentile:
                failures.setdefault("a percentile needs values for the symbols.", []).append(label)
                continue
            entries[head] = attempt(label, partial(measure, result))
            # The standard measures get harder from left to right, and a failure is slow.
            if entries[head] is None and measures is None:
                break
        return tuple(entries.values())

    values = tuple(row(label, result) for label, result in found.items())
    for entry in (entry for entries in values for entry in entries if entry is not None):
        if not isinstance(entry, numbers.Real | sympy.Expr | mpmath.mpf):
            raise ModelError(f"a measure gave {entry!r:.80}; it must give one real number or expression.")
    notes = tuple(f"Unknown ({', '.join(dict.fromkeys(labels))}): {reason}" for reason, labels in failures.items())
    precisions = [each.precision for each in known if each.precision != "exact"]
    digits = min(precisions) if precisions and None not in precisions else None
    return Table(tuple(found), tuple(chosen), values, notes, digits)


def _results(name: str, thing: Any) -> Results:
    if isinstance(thing, Distribution):
        return {name: lambda: thing}
    if (outline := outline_of(thing)) is None:
        raise ModelError(f"{thing!r:.80} has no measures; give a distribution or a model, or a dict or list of them.")
    lead, found = f"{name}: " if name else "", groups(outline)
    if not found:
        # A class that is unstable says why when it is asked.
        for each in (outline, *(part for parts in outline.parts.values() for part in parts)):
            for entry in each.of_kind("count", "duration").values():
                return {name: entry.get}
        raise ModelError(f"{thing!r:.80} declares no count or duration to tabulate.")
    return {lead + f"{group} {label}".lstrip(): each.get for group in found for label, each in found[group].items()}


def _in_notation(table: Table, things: list[tuple[str, Any]], given: dict[str, str]) -> Table:
    letters, keys = {}, set[str]()
    with notations.applied(given):
        table.latex()
        for name, thing in things:
            keys |= {each.key for each in letters_of(thing)}
            with notations.of_results(letters_of(thing)):
                for label, result in _results(name, thing).items():
                    with suppress(*OUT_OF_REACH):
                        usual, own = naming(result()).variable, naming(result()).label
                        if any(each.usual == usual and each.key in given for each in letters_of(thing)):
                            lead = latex.text(f"{name}: ") if name not in ("", own) else ""
                            letters[label] = lead + notations.relettered(usual)
    symbols = tuple(pair for pair in given.items() if pair[0] not in keys)
    return replace(table, _notation=symbols, _letters=tuple(letters.items()))


@isolated
def table(things: Any, measures: Any = None, *, notation: Mapping[Any, str] | None = None) -> Table:
    """A row for each distribution, and a column for each measure.

    Parameters
    ----------
    things
        A model, a distribution, or a list of them, or a dict from labels to them.
    measures
        A list of "mean", "var", "std", orders of raw moments, and levels such as 0.99 for percentiles; or a dict from
        headings to these or to functions of a distribution. By default the mean, the variance and, where there are no
        symbols, four percentiles.
    notation
        Your own LaTeX for symbols, and for results such as "content", whose rows then have that letter as their label.

    Returns
    -------
    Table
        It shows in a terminal and in a notebook, and has `latex()`. `table[label, heading]` is one entry.

    Examples
    --------
    >>> qa.table(qa.ConstantServiceQueue(qa.Poisson(0.5), servers=1), ["mean", 0.99])
              mean   99%
    content   0.75     4
    delay      1.5     4
    waiting    0.5     3
    """

    def label(thing: Any) -> str:
        if not isinstance(thing, Distribution):
            return ""
        return repr(thing) if len(repr(thing)) <= _LONGEST_TEXT / 2 and "<" not in repr(thing) else naming(thing).label

    things = keyed(things, "things") or (list(things) if is_many(things) else things)
    if isinstance(things, Mapping | list | tuple) and len(things) > MOST_THINGS:
        raise LimitError(
            f"there are {len(things):,} things for a table, and the limit is {MOST_THINGS:,}; use sweep()."
        )
    if isinstance(things, Mapping):
        pairs = [(str(name), thing) for name, thing in things.items()]
    else:
        pairs = [(label(thing), thing) for thing in (things if isinstance(things, list | tuple) else [things])]
    if not pairs:
        raise ModelError("there is nothing to tabulate; give a distribution or a model.")
    if len(dict(pairs)) < len(pairs):
        pairs = [(f"{k}: {name}" if name else str(k), thing) for k, (name, thing) in enumerate(pairs)]
    found = tabulated({key: result for pair in pairs for key, result in _results(*pair).items()}, measures)
    return _in_notation(found, pairs, given) if (given := notations.checked(notation)) else found
