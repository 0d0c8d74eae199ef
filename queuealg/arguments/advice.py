"""What to tell a user whose first guess at a call or a name is wrong."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from difflib import get_close_matches
from functools import wraps
from typing import TYPE_CHECKING, Any, ClassVar, ParamSpec

from queuealg.errors import ModelError

Arguments = ParamSpec("Arguments")

# The objects through which the library's own packages work on a distribution or a model. Tab completion omits them.
_FOR_THE_LIBRARY = "law", "solver", "outline"


class WrongCall(ModelError, TypeError):
    """The arguments are not those that a constructor takes."""


class NoSuchMember(ModelError, AttributeError):
    """The name is that of no result or method."""


def called_as(*examples: str) -> Callable[[Callable[Arguments, None]], Callable[Arguments, None]]:
    """For a constructor that other libraries call differently: a call that does not fit is shown these."""

    def decorate(initializer: Callable[Arguments, None]) -> Callable[Arguments, None]:
        @wraps(initializer)
        def initialize(*arguments: Arguments.args, **named: Arguments.kwargs) -> None:
            try:
                return initializer(*arguments, **named)
            except TypeError:
                try:
                    inspect.signature(initializer).bind(*arguments, **named)
                except TypeError:
                    given = [f"{each!r:.40}" for each in arguments[1:]]
                    given += [f"{name}={value!r:.40}" for name, value in named.items()]
                    call = f"{type(arguments[0]).__name__}({', '.join(given)})"
                    raise WrongCall(f"{call} is not understood; write it as {' or '.join(examples)}.") from None
                raise

        return initialize

    return decorate


class Advising:
    """An unknown attribute's error says what to write instead."""

    # What to write, by the names that users try.
    _instead: ClassVar[dict[str, str]] = {}

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if name not in _FOR_THE_LIBRARY]

    def _advice(self, name: str) -> str:
        members = [each for each in dir(self) if not each.startswith("_")]
        near = get_close_matches(name, members, n=1, cutoff=0.7)
        return self._instead.get(name) or (f"write .{near[0]}" if near else f"it has {', '.join(members)}")

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_") or hasattr(type(self), name):
                # A property that failed in this way must show its own error.
                return object.__getattribute__(self, name)
            raise NoSuchMember(f"this {type(self).__name__} has no {name}; {self._advice(name)}.")


def instead(advice: str, names: str) -> dict[str, str]:
    """The same advice for each of the names, which stands for {0} in it."""
    return {name: advice.format(name) for name in names.split()}


_OF_A_RESULT = "mean var std moment pmf pdf cdf sf ppf isf median pgf lst tail closed_form"
SLOTTED = {
    **instead("ask one of its results, as in .delay.{0}(...) or .content.{0}(...)", _OF_A_RESULT),
    **instead("in slotted time, write .delay for the time in the system", "sojourn sojourn_time response_time"),
    **instead("write .waiting", "wait waiting_time"),
    **instead("write .content, which includes those in service", "queue_length length"),
}
CONTINUOUS = {
    **instead("ask one of its results, as in .sojourn.{0}(...) or .content.{0}(...)", _OF_A_RESULT),
    **instead("in continuous time, write .sojourn for the time in the system", "delay response_time sojourn_time"),
    **instead("write .content, which includes those in service", "queue_length length"),
}
BY_CLASS = {
    **instead("choose a class and a result, as in [0].sojourn.{0}(...)", _OF_A_RESULT),
    **instead(
        "choose a class first, as in [0].{0}",
        "waiting batch_waiting completion sojourn content not_started interrupted arrival_rate is_stable eta",
    ),
    **instead("choose a class, and write [0].sojourn for the time in the system", "delay response_time sojourn_time"),
}


def advice_of(thing: Advising, name: str) -> str:
    return thing._advice(name)
