"""The LaTeX for each name: the usual one, or the user's for as long as a notation is in force."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from queuealg.display import boxes, escaping
from queuealg.errors import ModelError

_OF_A_VARIABLE = {
    r"m_1\^(?P<name>{})": r"\mathrm{{E}}[{name}]",
    r"m_(?P<k>\d+)\^(?P<name>{})": r"\mathrm{{E}}[{name}^{{{k}}}]",
    r"p_(?P<k>\d+)\^(?P<name>{})": r"\Pr({name} = {k})",
    r"mu_(?P<k>\d+)\^(?P<name>{})": r"\mu_{{{k}}}^{{{name}}}",
    r"Var\[(?P<name>{})\]": r"\operatorname{{Var}}[{name}]",
    r"(?P<name>{})(?P<k>'+)\(1\)": "{name}{k}(1)",
}
_MOMENTS = {re.compile(key.format("[A-Za-z][A-Za-z0-9]*"), re.ASCII): each for key, each in _OF_A_VARIABLE.items()}
_CALL = re.compile(r"(.+)\((\w(?:, \w)*)\)", re.ASCII)
# What is passed over in looking for a letter.
_COMMAND = r"\\(?:mathrm|operatorname|text|hat|tilde|bar|check)\{[^{}]*\}|\\[A-Za-z]+"


class Letter(NamedTuple):
    """A result's key in a notation, its usual LaTeX, and the scripts in that which tell its class or station."""

    key: str
    usual: str
    scripts: str = ""
    is_load: bool = False


class _Style(NamedTuple):
    """`met` gathers the keys that were printed, each with its LaTeX."""

    given: Mapping[str, str]
    met: dict[str, str] | None = None
    letters: tuple[Letter, ...] = ()
    digits: int | None = None


_STYLE = ContextVar("style", default=_Style({}))  # noqa: B039


@contextmanager
def _changed(**changes: Any) -> Iterator[None]:
    token = _STYLE.set(_STYLE.get()._replace(**changes))
    try:
        yield
    finally:
        _STYLE.reset(token)


def _is_formula(written: Any) -> bool:
    if not isinstance(written, str) or not written.strip() or re.search(r"(?<!\\)[$%&#]|\\\\", written):
        return False
    return written.count("{") == written.count("}") and boxes.measured(written) > 0


def checked(notation: Any) -> dict[str, str]:
    if not isinstance(notation, Mapping | None):
        raise ModelError(f'notation is {notation!r:.80}; give a dict such as {{"content": "Q"}}.')
    given = {str(getattr(key, "name", key)): each for key, each in (notation or {}).items()}
    for key, each in given.items():
        if not _is_formula(each):
            raise ModelError(f"the notation for {key} is {each!r:.80}; give LaTeX for math mode, without dollar signs.")
    return given


@contextmanager
def applied(given: Mapping[str, str], is_checked: bool = True) -> Iterator[None]:
    """Print in the user's notation. At the end, each of its keys must have been met, and have a letter of its own."""
    met: dict[str, str] = {}
    outer = _STYLE.get()
    with _changed(given={**outer.given, **given}, met=met):
        yield
    if outer.met is not None:
        outer.met.update(met)
    for key in given if is_checked else ():
        if key not in met:
            raise ModelError(f"notation has the key {key!r}; the known ones are {', '.join(sorted(met)) or 'none'}.")
        if twin := next((other for other in met if met[other] == met[key] and other != key), None):
            raise ModelError(f"{met[key]} would stand for both {key} and {twin}; give one of them another letter.")


def of_results(letters: Iterable[Letter]) -> AbstractContextManager[None]:
    """Say which results are being printed, since two models may use one letter in two ways."""
    letters = tuple(letters)
    for each in letters:
        spelled(each.key, each.usual)
    return _changed(letters=letters)


def rounded(digits: int | None) -> AbstractContextManager[None]:
    """Print floats with so many digits at most."""
    return _changed(digits=digits)


def most_digits() -> int | None:
    return _STYLE.get().digits


def spelled(key: str, usual: str) -> str:
    """The user's LaTeX for a key, or else the usual one."""
    style = _STYLE.get()
    written = style.given.get(key, usual)
    if style.met is not None:
        style.met.setdefault(key, written)
    return f"{{{written}}}" if key in style.given and re.search(r"[\^+\-/]", written) else written


def is_moment(name: str) -> bool:
    return any(pattern.fullmatch(name) for pattern in _MOMENTS)


def _usual(name: str) -> str:
    for pattern, template in _MOMENTS.items():
        if found := pattern.fullmatch(name):
            return template.format(**found.groupdict() | {"name": symbol(found["name"])})
    return escaping.symbol(name)


def symbol(name: str) -> str:
    """A name as mathematics. The S of E[S] and the B of B(z) are names in their turn."""
    call = _CALL.fullmatch(name)
    if call and not is_moment(name) and not escaping.symbol(name).startswith(r"\text{" + name[:-1]):
        return f"{symbol(call[1])}({', '.join(map(symbol, call[2].split(', ')))})"
    usual = _usual(name)
    # A load is both a result and a name in formulas.
    load = next((each for each in _STYLE.get().letters if each.is_load and each.usual == usual), None)
    return relettered(usual) if load and load.key in _STYLE.get().given else spelled(name, usual)


def relettered(written: str) -> str:
    """A result's letter, or a left side such as E[N], which was written before the notation was known."""
    style = _STYLE.get()
    if not style.given:
        return written
    results = {each.key for each in style.letters}
    with _changed(given={}, met=None):
        names = {_usual(key): key for key in style.given if key not in results}
    letters = {each.usual: each for each in style.letters if each.key in style.given}

    def new(found: re.Match[str]) -> str:
        if (letter := letters.get(found[0])) is None:
            return spelled(names[found[0]], found[0]) if found[0] in names else found[0]
        head = spelled(letter.key, letter.usual)
        return (f"{{{head}}}" if letter.scripts and "_" in head else head) + letter.scripts

    olds = [rf"{re.escape(old)}(?![A-Za-z_]|\^\{{\()" for old in sorted(names | letters, key=len, reverse=True)]
    return re.sub("|".join([*olds, _COMMAND]), new, written)
