"""An argument in words and numbered equations, for a notebook or a document."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from typing import Any, NamedTuple, TypeAlias

import sympy

from queuealg.display import latex, page, typeset
from queuealg.display.printer import as_text
from queuealg.forms.closed_form import ClosedForm, layout_of
from queuealg.numerics.isolation import isolated


def _text(item: Any) -> str:
    if isinstance(item, sympy.Eq):
        return f"{as_text(item.lhs)} = {as_text(item.rhs)}"
    if isinstance(item, ClosedForm):
        return "\n".join(row for row in str(item).split("\n") if row not in layout_of(item).notes)
    return as_text(item) if isinstance(item, sympy.Basic) else str(item)


class Words:
    """A sentence whose fields are mathematics."""

    def __init__(self, template: str, *fields: Any) -> None:
        self._template, self._fields = template, fields

    def __str__(self) -> str:
        return self._template.format(*map(_text, self._fields))

    def latex(self) -> str:
        written = (x if isinstance(x, int | str) else f"${latex.value(x)}$" for x in self._fields)
        return self._template.format(*written)


Item: TypeAlias = Words | sympy.Basic | ClosedForm


class Step(NamedTuple):
    title: str
    items: tuple[Item, ...]


def _rows(item: sympy.Basic | ClosedForm) -> tuple[list[str], list[str]]:
    """Those of the formula, and those of its "where" list."""
    if isinstance(item, ClosedForm):
        return layout_of(item).formula(), layout_of(item).definitions()
    return typeset.relation(item), []


@isolated
class Derivation(latex.Printable):
    """The steps from a system equation to its results. A notebook typesets them, and `document` takes them."""

    def __init__(self, steps: Iterable[Step]) -> None:
        self._steps = tuple(each for each in steps if each.items)

    @property
    def titles(self) -> tuple[str, ...]:
        """Those of the steps."""
        return tuple(each.title for each in self._steps)

    @property
    def equations(self) -> list[sympy.Basic | ClosedForm]:
        """The numbered equations, in their order: SymPy relations, and closed forms for the results."""
        return [item for each in self._steps for item in each.items if not isinstance(item, Words)]

    def _written(
        self, heading: str, words: Callable[[Words], str], equation: Callable[[Any, int, str], str]
    ) -> Iterator[str]:
        """Paragraphs. `equation` is given the item, its number and the step's title."""
        numbers = count(1)
        for title, items in self._steps:
            yield heading.format(title)
            sentences: list[str] = []
            for item in items:
                if isinstance(item, Words):
                    sentences.append(words(item))
                else:
                    yield from filter(None, [" ".join(sentences), equation(item, next(numbers), title)])
                    sentences = []
            yield from filter(None, [" ".join(sentences)])

    def _paragraphs_(self) -> Iterator[str]:
        return self._written(r"\subsection*{{{}}}", Words.latex, lambda x, _, at: page.numbered(*_rows(x), label=at))

    def latex(self) -> str:
        """Paragraphs for the body of a paper, which need amsmath."""
        return "\n\n".join(self._paragraphs_())

    def _repr_markdown_(self) -> str:
        def displayed(item: Any, number: int, _: str) -> str:
            own, where = _rows(item)
            return f"$$\n{latex.lines(own + where)} \\tag{{{number}}}\n$$"

        return "\n\n".join(self._written("#### {}", Words.latex, displayed))

    def __repr__(self) -> str:
        def displayed(item: Any, number: int, _: str) -> str:
            return f"  ({number})  " + _text(item).replace("\n", "\n       ")

        paragraphs = self._written("\n{}", str, displayed)
        return "\n".join(x if x[0].isspace() else textwrap.fill(x, 100) for x in paragraphs).strip()
