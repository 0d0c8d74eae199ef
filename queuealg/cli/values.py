"""Readers for the plain values of a model file.

A reader takes a TOML value and its path in the file. It returns what a constructor takes, or raises an error
that starts with the path.
"""

from __future__ import annotations

import difflib
import json
import math
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any

from queuealg.errors import LimitError, ModelError, QueueAlgError

Reader = Callable[[Any, str], Any]

MOST_DIGITS = 300

_FRACTION = re.compile(rf" *(-?[0-9]{{1,{MOST_DIGITS}}}) */ *([0-9]{{1,{MOST_DIGITS}}}) *")


def quoted(text: str) -> str:
    """Text from the file, made short and safe to print on one line."""
    return json.dumps(text if len(text) <= 60 else text[:57] + "...")


def described(value: Any) -> str:
    """A value as the file spells it."""
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    if isinstance(value, int) and abs(value) >= 10**60:
        return "a very long number"
    return quoted(value) if isinstance(value, str) else str(value).lower()[:60]


def child(path: str, key: str) -> str:
    """The path of a table's entry."""
    name = key if re.fullmatch(r"[A-Za-z0-9_-]{1,60}", key) else quoted(key)
    return f"{path}.{name}" if path else name


@contextmanager
def located(path: str) -> Iterator[None]:
    """Put the path in front of any error."""
    try:
        yield
    except QueueAlgError as error:
        raise type(error)(f"{path}: {error}") from None
    except Exception as error:
        # SymPy and mpmath raise errors of many kinds on extreme values.
        raise ModelError(f"{path} cannot be built from these values ({error!r:.200}).") from error


def nearest(word: str, known: Collection[str]) -> str | None:
    """The known word that `word` is most likely a slip for."""
    by_case = {each.lower(): each for each in known}
    word = word[:60].lower()
    close = difflib.get_close_matches(word, by_case, n=1) or [
        each for each in by_case if len(word) > 2 and (each.startswith(word) or word in each.split("_"))
    ]
    return by_case[close[0]] if close else None


def suggestion(word: Any, known: Collection[str]) -> str:
    """The nearest known word, or all of them if none is near."""
    close = nearest(word, known) if isinstance(word, str) else None
    return f"did you mean {quoted(close)}?" if close else f"use one of: {', '.join(known)}."


def number(value: Any, path: str) -> int | Decimal | Fraction:
    """A TOML number, or a fraction in quotes. Its range is for the constructor to judge."""
    if isinstance(value, str):
        found = _FRACTION.fullmatch(value)
        if not found or int(found[2]) == 0:
            raise ModelError(f'{path} is the text {quoted(value)}; give an unquoted number, or a fraction like "1/3".')
        return Fraction(int(found[1]), int(found[2]))
    if isinstance(value, bool) or not isinstance(value, int | Decimal):
        raise ModelError(f"{path} is {described(value)}; give a number.")
    if isinstance(value, int):
        too_long = abs(value) >= 10**MOST_DIGITS
    else:
        too_long = max(abs(value.adjusted()), len(value.as_tuple().digits) - 1) >= MOST_DIGITS
    if too_long:
        raise LimitError(f"{path} is {described(value)}; digits and exponents are limited to {MOST_DIGITS}.")
    return value


def number_or_infinity(value: Any, path: str) -> int | Decimal | Fraction | float:
    if isinstance(value, str) and value.lower() in ("inf", "infinite", "infinity"):
        raise ModelError(f"{path} is the text {quoted(value)}; write inf, without quotes.")
    return math.inf if isinstance(value, Decimal) and value == math.inf else number(value, path)


def flag(value: Any, path: str) -> bool:
    if not isinstance(value, bool):
        raise ModelError(f"{path} is {described(value)}; write true or false, without quotes.")
    return value


def word(*choices: str) -> Reader:
    """One of a few fixed words."""

    def read(value: Any, path: str) -> str:
        if not isinstance(value, str) or value not in choices:
            raise ModelError(f"{path} is {described(value)}, which is unknown; {suggestion(value, choices)}")
        return value

    return read


def list_of(entry: Reader) -> Reader:
    def read(value: Any, path: str) -> list[Any]:
        if not isinstance(value, list):
            headers = f", or head each table with [[{path}]]" if isinstance(value, dict) and "[" not in path else ""
            raise ModelError(f"{path} is {described(value)}; give a list, in square brackets{headers}.")
        if not value:
            raise ModelError(f"{path} is empty; give at least one entry.")
        return [entry(each, f"{path}[{i}]") for i, each in enumerate(value)]

    return read


def one_or_list_of(entry: Reader) -> Reader:
    return lambda value, path: (list_of(entry) if isinstance(value, list) else entry)(value, path)


def pmf_of(entry: Reader) -> Reader:
    """The list [p0, p1, ...], or a table from values to their probabilities."""

    def read(value: Any, path: str) -> list[Any] | dict[int, Any]:
        if not isinstance(value, dict):
            return list_of(entry)(value, path)
        for key in value:
            # Without leading zeros, no two keys can name the same value.
            if not re.fullmatch(r"0|[1-9][0-9]{0,17}", key):
                raise ModelError(f"{child(path, key)} is not a count; the keys here are 0, 1, 2 and so on.")
        return {int(key): entry(each, child(path, key)) for key, each in value.items()}

    return read


def precision(value: Any, path: str) -> int | str:
    if value == "exact" or type(value) is int:
        return value if isinstance(value, str) else int(number(value, path))
    raise ModelError(
        f'{path} is {described(value)}; give a whole number of digits or "exact", or leave it out for floats.'
    )
