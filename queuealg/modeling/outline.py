"""What tables, documents, the command line and simulations know of a model, or of a part of one."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple

import sympy

from queuealg.display import latex, typeset
from queuealg.distributions.distribution import Naming
from queuealg.modeling.declarations import Declaration, Kind
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.memory import cached_property


class Entry(NamedTuple):
    """A declared result of a part, which is not solved until `get` is called."""

    part: Any
    declaration: Declaration

    def get(self) -> Any:
        return getattr(self.part, self.declaration.name)

    @property
    def letter(self) -> str:
        return self.declaration.letter.format(**self.part._place) or latex.text(self.declaration.label)

    @property
    def meaning(self) -> str:
        return " ".join((inspect.getdoc(self.declaration) or "").partition("\n\n")[0].split())


class Extra(NamedTuple):
    """Something more for a report: its name, how to get it, and how to write it as text and, given a function that
    does so for a number, as JSON."""

    name: str
    get: Callable[[], Any]
    as_text: Callable[[Any], str]
    as_json: Callable[[Any, Callable[[Any], Any]], Any]


class Plan(NamedTuple):
    """What the user asks of a run."""

    size: int
    seed: Array
    confidence: float


class Rules(NamedTuple):
    """What a run's size counts, and the function from its plan to its record."""

    unit: str
    record: Callable[[Plan], Any]


class Outline:
    """Each member reads the hook of the same name, which `Part` or `Model` documents."""

    def __init__(self, part: Any) -> None:
        self._part = part
        self.model: Any = part._model
        self.label: str = part._label
        self.place: dict[str, Any] = part._place
        self.is_column: bool = part._is_column
        self.declarations: dict[str, Declaration] = part._declarations()

    def of_kind(self, *kinds: Kind) -> dict[str, Entry]:
        """All that is declared, but for methods."""
        found = self.declarations.items()
        return {name: Entry(self._part, each) for name, each in found if each.kind in kinds and not each.is_method}

    def _reported(self, *kinds: Kind) -> dict[str, Entry]:
        return {key: entry for key, entry in self._part._reported().items() if entry.declaration.kind in kinds}

    @property
    def results(self) -> dict[str, Entry]:
        """The distributions that a report has, by their keys in JSON."""
        return self._reported("count", "duration")

    @property
    def quantities(self) -> dict[str, Entry]:
        return self._reported("stability", "quantity")

    @property
    def parts(self) -> dict[str, list[Outline]]:
        return {key: [each.outline for each in parts] for key, parts in self._part._parts().items()}

    def naming(self, declaration: Declaration, arguments: tuple[Any, ...]) -> Naming:
        shown = [typeset.formula(sympy.sympify(each)) for each in arguments]
        letter, variable = (each.format(*shown, **self.place) for each in (declaration.letter, declaration.variable))
        label = declaration.label.format(*arguments)
        return Naming(f"{self.label}: {label}" if self.label else label, letter, variable or letter, declaration.unit)

    def facts(self) -> dict[str, Any]:
        return self._part._facts()

    def remark(self) -> str:
        return self._part._remark()

    def description(self) -> list[str]:
        """The title, and then the paragraphs that state the assumptions."""
        text = inspect.cleandoc(vars(type(self._part)).get("__doc__") or self._part._name)
        own = [" ".join(each.split()) for each in re.split(r"\n\n\w[\w ]*\n-{3,}", text)[0].split("\n\n")]
        return [own[0].removesuffix("."), *own[1:], *self._part._conventions()]

    def parameters(self) -> str:
        return self._part._parameters_in_full()

    def stability(self) -> Iterable[str]:
        return self._part._stability()

    def is_short(self, what: Literal["transforms", "moments"]) -> bool:
        return self._part._is_short(what)

    def bounded(self) -> Any:
        return self._part._bounded()

    def extras(self) -> dict[str, Extra]:
        return self._part._extras()

    def rules(self) -> Rules | Declaration:
        return self._part._rules()


def outline_of(thing: Any) -> Outline | None:
    """None for what is neither a model nor a part of one."""
    return thing.outline if isinstance(getattr(type(thing), "outline", None), cached_property) else None
