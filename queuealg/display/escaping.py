"""Names and words made safe for pdflatex and MathJax: nothing in them is ever read as a command."""

from __future__ import annotations

import re
import unicodedata
from itertools import groupby

_SMALL = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi"
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_VARIANTS = "varepsilon vartheta varrho varphi ell"
GREEK = frozenset(f"{_SMALL} omega {_CAPITAL} {_VARIANTS}".split())

_LETTERS = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩµ", f"{_SMALL} omega {_CAPITAL} mu".split(), strict=True))
# The default text font has none of these, and MathJax lacks the commands that would make them in text.
_AS_MATHEMATICS = {"\\": r"\backslash", "^": r"\hat{\ }", "~": r"\sim", "<": "<", ">": ">", "|": "|"}
_AS_MATHEMATICS |= {"²": "{}^{2}", "ˣ": "{}^{X}"} | {letter: "\\" + name for letter, name in _LETTERS.items()}
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"

_WORD = r"\\?[A-Za-z0-9]+"
_MARKED = re.compile(r"([A-Za-z]+?)(hat|tilde|bar|check)(_.*|)")
_NAME = re.compile(
    rf"""(?: \\(?P<accent>bar|tilde|hat|dot|check) \{{ (?P<accented>\\?[A-Za-z]+) \}} | (?P<head>\\?[A-Za-z]+) )
    (?P<digits>[0-9]*) (?P<primes>'*)
    (?P<scripts>(?: (?:__|[_^]) (?: {_WORD} | \* | \{{ {_WORD} (?:[,;+-]{_WORD})* \}} ) )*) (?P<more_primes>'*)
    (?P<arguments> \( \w (?:,\ ?\w)* \) | \[\w\] )?""",
    re.VERBOSE | re.ASCII,
)


def _in_text(character: str) -> str:
    """A character for text mode. One that the standard fonts lack is given by its code point."""
    if character in "#$%&_{}":
        return "\\" + character
    if character.isspace():
        return " "
    letter, *accents = list(unicodedata.normalize("NFD", character))
    accented = ord(character) < 0x17F and letter.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS
    return character if " " < character <= "~" or accented or character in "ßæÆøØœŒłŁ" else f"[U+{ord(character):04X}]"


def _runs(words: str) -> list[tuple[bool, str]]:
    """Stretches of LaTeX, each with whether it is for math mode. Kendall's mark of batches is raised."""
    words = words.replace("M^X/", "Mˣ/")
    return [
        (math, "".join(f"{{{_AS_MATHEMATICS[each]}}}" if math else _in_text(each) for each in run))
        for math, run in groupby(unicodedata.normalize("NFC", words), _AS_MATHEMATICS.__contains__)
    ]


def text(words: str) -> str:
    """Words as text inside a formula."""
    runs = [run if math else rf"\text{{{run}}}" for math, run in _runs(words)]
    return runs[0] if len(runs) == 1 else "{" + "".join(runs) + "}"


def prose(words: str) -> str:
    """Words for a paragraph, in which a very long one may break."""

    def escaped(part: str) -> str:
        return "".join(f"${run}$" if math else run for math, run in _runs(part))

    def breakable(word: str) -> str:
        step = 3 if len(escaped(word)) > 30 else 30
        return r"\allowbreak{}".join(escaped(word[k : k + step]) for k in range(0, len(word), step))

    return " ".join(map(breakable, unicodedata.normalize("NFC", words).split()))


def _word(word: str) -> str:
    bare = "lambda" if word == "lamda" else word.removeprefix("\\")
    if bare in GREEK:
        return "\\" + bare
    return word if re.fullmatch(r"[A-Za-z]|[0-9]+|\*|[a-z]{2}", word) else text(word)


def symbol(name: str) -> str:
    """A name such as lambda, mu_1, rhohat or x^2_a as mathematics, and any other as text."""
    if (marked := _MARKED.fullmatch(name)) and (marked[1] in GREEK or len(marked[1]) == 1):
        name = rf"\{marked[2]}{{{marked[1]}}}{marked[3]}"
    found = _NAME.fullmatch(_LETTERS.get(name[:1], name[:1]) + name[1:] if name[1:2] in "_^'0123456789" else name)
    commands = re.findall(r"\\([A-Za-z0-9]*)", name)
    if not found or not GREEK.issuperset(commands[bool(found["accent"]) :]):
        return text(name)
    head, primes = found["head"] or found["accented"], r"\prime" * len(found["primes"] + found["more_primes"])
    below, above = [found["digits"]] if found["digits"] else [], [primes] if primes else []
    for mark, script in re.findall(r"(__|[_^])([^_^]+)", found["scripts"]):
        (below if mark == "_" else above).append(re.sub(_WORD, lambda word: _word(word[0]), script.strip("{}")))
    written = text(head) if len(head) == 2 and head not in GREEK else _word(head)
    written = rf"\{found['accent']}{{{written}}}" if found["accent"] else written
    written += (f"_{{{','.join(below)}}}" if below else "") + (f"^{{{' '.join(above)}}}" if above else "")
    return written + (found["arguments"] or "")
