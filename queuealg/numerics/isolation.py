"""Calls that neither feel nor disturb the settings and the other threads of the program around them.

SymPy sets mpmath's global precision while it evaluates a function, as it does just to learn a sign. Two threads that
do so at once compute at each other's precision, and leave the wrong one behind. So calls take turns.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from contextvars import ContextVar, copy_context
from functools import cached_property, wraps
from types import FunctionType
from typing import Any, ParamSpec, TypeVar

import mpmath
import numpy as np

from queuealg.numerics.arithmetic import reset_contexts

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_SPECIAL = {"__init__", "__call__", "__getitem__", "__repr__", "_repr_latex_", "_repr_html_", "_latex"}
_turn = threading.RLock()
# The thread whose call is under way. A new thread may inherit the context, so a flag would not do.
_caller: ContextVar[int] = ContextVar("caller", default=0)


def _forget_other_threads() -> None:
    global _turn
    _turn = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)


def _default_errors() -> None:
    np.seterr(all="warn", under="ignore")


def with_default_errors(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For work on arrays alone, which needs no turn.

    NumPy keeps its error handling in a context variable. Unlike `np.errstate`, a copy of the context leaves nothing
    to restore, so that Ctrl-C cannot come between.
    """

    @wraps(function)
    def call(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        context = copy_context()
        context.run(_default_errors)
        return context.run(function, *arguments, **named)

    return call


def isolated(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """The function, run in its turn and with NumPy's default error handling."""

    @wraps(function)
    def call(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        thread = threading.get_ident()
        if _caller.get() == thread:
            return function(*arguments, **named)
        context = copy_context()
        context.run(_default_errors)
        context.run(_caller.set, thread)
        with _turn:
            bits = mpmath.mp.prec
            try:
                return context.run(function, *arguments, **named)
            except KeyboardInterrupt:
                # It may have struck just as mpmath was putting a precision back.
                if mpmath.mp.prec != bits:
                    mpmath.mp.prec = bits
                reset_contexts()
                raise

    return call


class _CachedInTurn(cached_property[Any]):
    """The turn stands in for the lock that Python 3.11's has, which would deadlock if it were taken first."""

    @isolated
    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None:
            return self
        if self.attrname not in instance.__dict__:
            instance.__dict__[self.attrname] = self.func(instance)
        return instance.__dict__[self.attrname]


class Isolated:
    """Every subclass's constructor, public members and cached properties are `isolated`."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name, member in list(vars(cls).items()):
            if isinstance(member, cached_property):
                cached = _CachedInTurn(member.func)
                cached.__set_name__(cls, name)
                setattr(cls, name, cached)
            elif name.startswith("_") and name not in _SPECIAL:
                continue
            elif isinstance(member, FunctionType):
                setattr(cls, name, isolated(member))
            elif isinstance(member, property) and member.fget:
                setattr(cls, name, member.getter(isolated(member.fget)))
