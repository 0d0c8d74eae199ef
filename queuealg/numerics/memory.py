"""Results that are computed once."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, TypeVar

from queuealg.errors import AccuracyError

Value = TypeVar("Value")


class Remembering:
    def remembered(self, key: Hashable, build: Callable[[], Value]) -> Value:
        """build(), once for each key. A failure to reach the accuracy is kept too, being as slow to repeat."""
        memory = self.__dict__.setdefault("_memory", {})
        found = memory.get(key, memory)
        if found is memory:
            try:
                found = build()
            except AccuracyError as failure:
                found = failure
            memory[key] = found
        if isinstance(found, AccuracyError):
            raise type(found)(*found.args)
        return found


class cached_property(functools.cached_property[Value]):
    """Without the lock that Python 3.11's has, which could deadlock with that of `isolation`."""

    if not TYPE_CHECKING:

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            return self if instance is None else instance.__dict__.setdefault(self.attrname, self.func(instance))
