"""Readers for the tables of a model file, each of which stands for a call to a constructor."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from queuealg.cli.values import Reader, child, described, located, nearest, suggestion, word
from queuealg.errors import ModelError


def check_keys(table: dict[str, Any], path: str, known: Collection[str], required: Collection[str]) -> None:
    """Refuse an unknown key before a missing one, since one misspelling makes both."""
    for key in table:
        if key not in known:
            raise ModelError(f"{child(path, key)} is an unknown key; {suggestion(key, known)}")
    for key in required:
        if key not in table:
            raise ModelError(f"{child(path, key)} is missing; the keys needed here are: {', '.join(required)}.")


class Scoped(NamedTuple):
    """Stands for a reader that depends on the rest of its table, as a formula does on the names declared beside it."""

    reader: Callable[[dict[str, Any], str], Reader]


class Constructor:
    """A class or function, and a reader for each of its keywords. Its signature tells which are optional."""

    def __init__(self, build: Callable[..., Any], /, **readers: Reader | Scoped) -> None:
        self.build, self.readers = build, readers
        parameters = inspect.signature(build).parameters
        self.required = [key for key in readers if parameters[key].default is inspect.Parameter.empty]

    def __call__(self, table: dict[str, Any], path: str) -> Any:
        check_keys(table, path, ["type", *self.readers], self.required)
        readers = {key: x.reader(table, path) if isinstance(x, Scoped) else x for key, x in self.readers.items()}
        given = {key: readers[key](each, child(path, key)) for key, each in table.items() if key != "type"}
        with located(path):
            return self.build(**given)


class Kind:
    """The constructors that may stand in one place, by the names that `type` gives them.

    Parameters
    ----------
    noun
        What errors call a value of this kind.
    plain
        The reader of a value that is no table, if such a value has a meaning.

    Attributes
    ----------
    mistaken
        A kind whose constructors are easily put in this one's place.
    """

    def __init__(self, noun: str, plain: Reader | None = None) -> None:
        self.noun, self.plain = noun, plain
        self.constructors: dict[str, Constructor] = {}
        self.mistaken: Kind | None = None

    def add(self, build: Callable[..., Any], /, **readers: Reader | Scoped) -> None:
        self.add_as(build.__name__, build, **readers)

    def add_as(self, name: str, build: Callable[..., Any], /, **readers: Reader | Scoped) -> None:
        self.constructors[name] = Constructor(build, **readers)

    def __call__(self, value: Any, path: str) -> Any:
        if isinstance(value, dict):
            return self._chosen(value, path)(value, path)
        name = nearest(value, self.constructors) if isinstance(value, str) else None
        if self.plain is None or name or isinstance(value, list):
            raise ModelError(f"{path} is {described(value)}; {self._advice(name)}")
        return self.plain(value, path)

    def _advice(self, name: str | None = None) -> str:
        example = name or next(iter(self.constructors))
        constructor = self.constructors[example]
        keys = "".join(f", {key} = ..." for key in constructor.required or list(constructor.readers)[:1])
        return f'give {self.noun}, such as {{ type = "{example}"{keys} }}.'

    def _chosen(self, table: dict[str, Any], path: str) -> Constructor:
        if "type" in table:
            if self.mistaken and table["type"] in list(self.mistaken.constructors.keys() - self.constructors.keys()):
                raise ModelError(f"{path} is {table['type']}, which is {self.mistaken.noun}; {self._advice()}")
            return self.constructors[word(*self.constructors)(table["type"], child(path, "type"))]
        if len(self.constructors) == 1:
            return next(iter(self.constructors.values()))
        for key in table:
            if nearest(key, ["type"]):
                raise ModelError(f"{child(path, key)} is an unknown key; {suggestion(key, ['type'])}")
        raise ModelError(f"{child(path, 'type')} is missing; {suggestion(None, self.constructors)}")
