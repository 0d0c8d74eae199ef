"""Math-mode LaTeX as a tree of boxes, each with an upper estimate of its width in 10pt Computer Modern."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from queuealg.display.escaping import GREEK

_TOKEN = re.compile(r"\s*(\\[A-Za-z]+|\\.|[0-9]+(?:\.[0-9]+)?|\S|\Z)", re.DOTALL)
CHARACTER = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)


def _by_character(widths: dict[str, float]) -> dict[str, float]:
    return {character: width for characters, width in widths.items() for character in characters}


_UPRIGHT = _by_character(
    {"il.,:;!'[]`": 2.8, " fj": 3.4, "rstI()-": 4.0, "cez": 4.5, "ago0123456789/*": 5.0, "bdhknpquvxyJS": 5.6}
    | {"wABCEFLPRTZ": 7.5, "DGHKNOQUVXY=+?@": 7.9, "m": 8.4, "M": 9.2}
)
_ITALIC = _by_character(
    {"ilt": 3.7, "cejors": 4.9, "abdghkpqvyz/*": 5.4, "fnuxI": 6.0, "wEJLSTZ": 7.5, "m": 8.8, "MW": 10.9, ".!'|": 2.9}
)
_KINDS = {
    **dict.fromkeys(["+", "-", r"\pm", r"\mp"], ("sign", 12.3)),
    **dict.fromkeys([r"\times", r"\cdot"], ("times", 12.3)),
    **dict.fromkeys(r"= < > : \le \leq \ge \geq \ne \neq \sim \approx \in \equiv".split(), ("relation", 13.4)),  # noqa: SIM905
    **dict.fromkeys([r"\to", r"\mapsto", r"\rightarrow", r"\wedge", r"\vee"], ("relation", 15.6)),
    **dict.fromkeys([",", ";"], ("comma", 4.5)),
    **dict.fromkeys(["(", "[", r"\{"], ("open", 4.5)),
    **dict.fromkeys([")", "]", r"\}"], ("close", 4.5)),
    **dict.fromkeys([r"\sum", r"\prod", r"\int", r"\oint", r"\lim"], ("operator", 17.8)),
    **dict.fromkeys([r"\,", r"\;", r"\:", "\\ ", r"\!"], ("space", 3.4)),
    **dict.fromkeys([r"\ldots", r"\cdots", r"\dots", r"\ddots", r"\vdots", r"\infty"], ("atom", 15.0)),
    **dict.fromkeys([r"\limits", r"\displaystyle", r"\hline"], ("space", 0.0)),
    **dict.fromkeys([r"\prime", r"\backslash", r"\partial"], ("atom", 5.9)),
    r"\quad": ("space", 10.0),
    r"\qquad": ("space", 20.0),
}
_FRACTIONS = (r"\frac", r"\dfrac", r"\tfrac")
_FONTS = (
    r"\mathrm",
    r"\mathbf",
    r"\mathit",
    r"\mathcal",
    r"\boldsymbol",
    r"\hat",
    r"\bar",
    r"\dot",
    r"\tilde",
    r"\overline",
)
_FUNCTIONS = frozenset(r"\log \ln \exp \sin \cos \tan \det \min \max \gcd \arg \sinh \cosh \tanh".split())  # noqa: SIM905
_ENDS = frozenset(["", "}", r"\right", r"\end", "&", "\\\\"])
# The width of a growing bracket, around a plain line, around scripts, and around anything taller.
_BRACKETS = (5.0, 6.7, 8.9)
_SCRIPT_SCALE = 0.83
_TALLEST_GRID = 30


@dataclass
class Box:
    """A piece of a formula.

    Attributes
    ----------
    core
        The source without its scripts.
    height
        0 for a plain line, 1 with scripts, 2 with fractions or matrices.
    spaced
        Whether a blank precedes it, which is what tells a product from a function and its argument.
    parts
        The contents: one list for a group, a fence or a root, two for a fraction, one for each cell of a grid.
    marks
        The brackets of a fence, the index of a root, or the name and the opening of a grid.
    shape
        The number of cells in each row of a grid.
    """

    kind: str
    width: float
    core: str = ""
    height: int = 0
    spaced: bool = False
    parts: list[list[Box]] = field(default_factory=list)
    marks: tuple[str, str] = ("", "")
    shape: list[int] = field(default_factory=list)
    below: list[Box] = field(default_factory=list)
    above: list[Box] = field(default_factory=list)
    scripts: str = ""

    @property
    def rows(self) -> list[list[list[Box]]]:
        cells = iter(self.parts)
        return [[next(cells) for _ in range(count)] for count in self.shape]


def source(boxes: Iterable[Box]) -> str:
    return "".join(" " * (box.spaced and k > 0) + box.core + box.scripts for k, box in enumerate(boxes))


def script_width(boxes: list[Box]) -> float:
    # Operators have no space around them in a script.
    return _SCRIPT_SCALE * sum(7.8 if box.kind in ("sign", "relation") else full_width(box) for box in boxes)


def full_width(box: Box) -> float:
    if not box.scripts:
        return box.width
    scripts = max(script_width(box.below), script_width(box.above)) + 0.6
    return max(box.width, scripts + 3.4) if box.kind == "operator" and "int" not in box.core else box.width + scripts


def width(boxes: Iterable[Box]) -> float:
    return sum(map(full_width, boxes))


def text_width(words: str) -> float:
    return sum(_UPRIGHT.get(each, 10.3) for each in CHARACTER.findall(words))


def height(boxes: Iterable[Box]) -> int:
    return max((box.height for box in boxes), default=0)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.at = text, 0

    def _match(self) -> re.Match[str]:
        found = _TOKEN.match(self.text, self.at)
        assert found
        return found

    def peek(self) -> str:
        return self._match()[1]

    def take(self) -> str:
        found = self._match()
        self.at = found.end()
        return found[1]

    def verbatim(self) -> str:
        """What is between the next braces."""
        self.take()
        start, depth = self.at, 1
        while depth and (token := self.take()):
            depth += (token == "{") - (token == "}")
        return self.text[start : self.at - 1]

    def sequence(self) -> list[Box]:
        found = []
        while self.peek() not in _ENDS:
            found.append(self.scripted())
        return found

    def argument(self) -> list[Box]:
        box = self.box()
        return box.parts[0] if box.kind == "group" else [box]

    def scripted(self) -> Box:
        box = self.box()
        start = self.at
        while self.peek() in ("_", "^", r"\limits"):
            mark = self.take()
            if mark != r"\limits":
                (box.below if mark == "_" else box.above).extend(self.argument())
                box.height = max(box.height, min(2, 1 + height(box.below + box.above)))
        box.scripts = self.text[start : self.at]
        return box

    def box(self) -> Box:
        before, start = self.at, self._match().start(1)
        box = self._contents(self.take())
        box.core, box.spaced = self.text[start : self.at], start > before
        return box

    def _contents(self, token: str) -> Box:
        if token in _KINDS:
            return Box(*_KINDS[token], height=2 * (_KINDS[token][0] == "operator"))
        if token == "{":
            inside = self.sequence()
            self.take()
            return Box("group", width(inside), height=height(inside), parts=[inside])
        if token == r"\left":
            opening, inside = self.take(), self.sequence()
            self.take()
            tall = height(inside)
            size = width(inside) + 2 * _BRACKETS[tall] + 1.7
            return Box("fence", size, height=tall, parts=[inside], marks=(opening, self.take()))
        if token in _FRACTIONS or token == r"\binom":
            parts = [self.argument(), self.argument()]
            size = max(map(width, parts))
            if token == r"\binom":
                return Box("binomial", size + 15, height=2, parts=parts)
            derivative = re.match(r"(d|\\partial)\b", source(parts[0])) and re.match(r"d |\\partial", source(parts[1]))
            return Box("operator" if derivative else "fraction", size + 2.4, height=2, parts=parts)
        if token == r"\sqrt":
            index = ""
            if self.peek() == "[":
                end = self.text.index("]", self.at)
                index, self.at = self.text[self.at + 1 : end], end + 1
            inside = self.argument()
            size = width(inside) + 10.6 + 4 * len(index)
            return Box("root", size, height=min(2, height(inside) + 1), parts=[inside], marks=(index or "2", ""))
        if token in (r"\text", r"\operatorname"):
            words = self.verbatim()
            return Box("text", text_width(words) + 3.4 * (token != r"\text"), marks=(words, ""))
        if token in _FONTS:
            inside = self.argument()
            return Box("accent", 1.15 * width(inside), height=height(inside), parts=[inside], marks=(token, ""))
        if token == r"\vphantom":
            self.verbatim()
            return Box("space", 0)
        if token == r"\begin":
            return self._grid()
        if re.fullmatch(r"\\[bB]igg?[lr]?", token):
            self.take()
            return Box({"l": "open", "r": "close"}.get(token[-1], "slash"), 10.5 if "gg" in token else 6.7, height=2)
        return _atom(token)

    def _grid(self) -> Box:
        start, name = self.at, self.verbatim()
        if name == "array":
            self.verbatim()
        box = Box("grid", 0, height=2, marks=(name, r"\begin" + self.text[start : self.at]), shape=[0])
        while True:
            box.parts.append(self.sequence())
            box.shape[-1] += 1
            token = self.take()
            if token == "\\\\":
                box.shape.append(0)
            elif token != "&":
                break
        self.verbatim()
        rows = box.rows
        columns = [max(width(row[j]) for row in rows if j < len(row)) for j in range(max(box.shape))]
        box.width = sum(columns) + 10 * len(columns) + {"array": 0, "matrix": -10}.get(name, 12)
        if name == "aligned":
            # Rows within a row are never kept as they are.
            box.kind, box.width = "lines", math.inf
        elif len(rows) > _TALLEST_GRID and name != "cases":
            # It fits no page, whatever its width.
            box.width = math.inf
        return box


def _atom(token: str) -> Box:
    if token[:1].isdigit():
        return Box("number", text_width(token))
    if token in _FUNCTIONS:
        return Box("operator", text_width(token[1:]) + 3.4)
    if token[1:] in GREEK:
        return Box("atom", 8.4 if token[1].isupper() else 6.9 if token[1:] in ("psi", "omega", "alpha") else 6.3)
    return Box("atom", text_width(token[1:]) + 3.4 if token[1:] else _ITALIC.get(token, 9.2))


def parse(text: str) -> list[Box]:
    """The boxes of a formula, side by side."""
    parser = _Parser(text)
    found = parser.sequence()
    if parser.peek():
        raise ValueError(f"unbalanced LaTeX at {text[parser.at : parser.at + 40]!r}")
    return found


def measured(text: str) -> float:
    """The width of a formula, in points."""
    return width(parse(text))
