"""The way to an object by public names alone, which is how objects are pickled."""

from __future__ import annotations

from importlib import import_module
from operator import attrgetter, methodcaller
from typing import Any, NamedTuple

from queuealg.arguments.parameters import shown


class Step(NamedTuple):
    """An attribute; or, with `arguments`, a call of the method of that name."""

    name: str
    arguments: tuple[Any, ...] | None = None
    keywords: tuple[tuple[str, Any], ...] = ()

    @property
    def getter(self) -> Any:
        if self.arguments is None:
            return attrgetter(self.name)
        return methodcaller(self.name, *self.arguments, **dict(self.keywords))

    def __str__(self) -> str:
        given = [*map(shown, self.arguments or ()), *(f"{name}={shown(value)}" for name, value in self.keywords)]
        if self.name == "__getitem__":
            return f"[{given[0]}]"
        return f".{self.name}" + ("" if self.arguments is None else f"({', '.join(given)})")


class Path(NamedTuple):
    """Steps from an object, or from the module that a text names. Its pickle opens as the object that it leads to."""

    root: Any
    steps: tuple[Step, ...] = ()

    def then(self, *step: Any) -> Path:
        return Path(self.root, (*self.steps, Step(*step)))

    def followed(self) -> Any:
        found = import_module(self.root) if isinstance(self.root, str) else self.root
        for step in self.steps:
            found = step.getter(found)
        return found

    def __reduce__(self) -> Any:
        if self.steps:
            return self.steps[-1].getter, (Path(self.root, self.steps[:-1]),)
        return (import_module, (self.root,)) if isinstance(self.root, str) else self.root.__reduce__()

    def __str__(self) -> str:
        steps = "".join(map(str, self.steps))
        return steps[1:] if isinstance(self.root, str) else f"{self.root!r}{steps}"
