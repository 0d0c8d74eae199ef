"""A formula rewritten as a chain of narrow boxes, so that a row may end between any two.

Brackets are opened, fractions and roots are written on the line, and what cannot be opened gets a name.
"""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import groupby

from queuealg.display import boxes
from queuealg.display.boxes import Box, full_width, parse, source, width

_LETTERS = "FGHJKQRYZABCDELMNOPSTUVWX"
_MOST_COLUMNS, _MOST_ROWS = 7, 24


def _is_product(parts: list[Box]) -> bool:
    return all(part.kind not in ("sign", "operator", "relation", "open", "close") for part in parts)


def _bracket(side: str, mark: str, tall: int) -> Box:
    return parse(("\\bigg" if tall == 2 else "\\big") + side + mark)[0]


def _led(chain: list[Box], spaced: bool) -> list[Box]:
    return [replace(chain[0], spaced=spaced), *chain[1:]] if chain else []


class Unfolding:
    """`definitions` gathers the rows that say what the new names stand for.

    Parameters
    ----------
    formula
        All the LaTeX that the names must differ from.
    room
        The width of the widest box that a row can take.
    """

    def __init__(self, formula: str, room: float) -> None:
        letter = next((each for each in _LETTERS if rf"\mathcal{{{each}}}" not in formula), "F")
        self._letter, self._room = rf"\mathcal{{{letter}}}", room
        self._names: dict[str, str] = {}
        self.definitions: list[str] = []

    def _new_name(self, meaning: str) -> str:
        return self._names.setdefault(meaning, f"{self._letter}_{{{len(self._names) + 1}}}")

    def _short(self, parts: list[Box], most: float) -> str:
        """The source if it is narrow, or else a name for it."""
        meaning = source(parts)
        if width(parts) <= most:
            return meaning
        if meaning not in self._names:
            self.definitions.append(f"{self._new_name(meaning)} = {meaning}")
        return self._names[meaning]

    def _short_script(self, parts: list[Box]) -> str:
        """A condition such as `x : p(x) = 0` keeps its relations."""
        runs = groupby(parts, lambda part: part.kind in ("relation", "space"))
        return " ".join(source(run) if kept else self._short(list(run), self._room / 4) for kept, run in runs)

    def chain(self, parts: list[Box]) -> list[Box]:
        found: list[Box] = []
        for k, box in enumerate(parts):
            last = k + 1 == len(parts) or parts[k + 1].kind in ("sign", "relation", "comma", "close")
            found += _led(self._opened(box, last), box.spaced)
        return found

    def _opened(self, box: Box, ends_term: bool) -> list[Box]:
        # Brackets and words lose nothing by being opened, so they make way sooner.
        most = {"fence": 0.6, "group": 0.6, "text": 0.2}.get(box.kind, 1) * self._room
        if full_width(box) <= most:
            return [box]
        if box.scripts:
            return self._scripted(box)
        match box.kind:
            case "group":
                return self.chain(box.parts[0])
            case "fence":
                return self._fence(box)
            case "fraction":
                return self._fraction(box.parts[0], box.parts[1], ends_term)
            case "root":
                return self._raised(self._bracketed(box.parts[0]), f"^{{1/{box.marks[0]}}}")
            case "grid":
                return parse(self._grid(box))
            case "lines":
                return self._lines(box)
            case "text":
                return self._words(box.marks[0])
            case "number":
                return [Box("digits", 50, box.core[k : k + 10]) for k in range(0, len(box.core), 10)]
            case "binomial":
                return parse(r"\binom" + "".join(f"{{{self._short(part, self._room / 2)}}}" for part in box.parts))
            case "accent":
                return parse(f"{box.marks[0]}{{{self._short(box.parts[0], 0)}}}")
        return [box]

    def _scripted(self, box: Box) -> list[Box]:
        scripts = box.scripts
        if max(boxes.script_width(box.below), boxes.script_width(box.above)) > self._room / 2:
            pairs = (("_", box.below), ("^", box.above))
            scripts = "".join(f"{mark}{{{self._short_script(parts)}}}" for mark, parts in pairs if parts)
        bare = replace(box, scripts="", below=[], above=[])
        if box.kind not in ("fence", "text") and box.width > self._room / 2:
            return self._raised(self._bracketed([bare]), scripts)
        return self._raised(self._opened(bare, False), scripts)

    @staticmethod
    def _raised(chain: list[Box], scripts: str) -> list[Box]:
        marks = parse("x" + scripts)[0]
        if chain[-1].scripts:
            chain = [_bracket("l", "(", 1), *chain, _bracket("r", ")", 1)]
        return [*chain[:-1], replace(chain[-1], scripts=scripts, below=marks.below, above=marks.above)]

    def _between(self, inside: list[Box], opening: str, closing: str) -> list[Box]:
        tall = boxes.height(inside)
        return [_bracket("l", opening, tall), *_led(self.chain(inside), False), _bracket("r", closing, tall)]

    def _fence(self, box: Box) -> list[Box]:
        inside = box.parts[0]
        if box.marks[0] == "|" and len(inside) == 1 and inside[0].kind == "group":
            inside = inside[0].parts[0]
        if len(inside) != 1 or inside[0].kind != "grid":
            return self._between(inside, *box.marks)
        if box.width <= self._room:
            return [box]
        matrix = self._grid(inside[0])
        is_named = matrix.startswith(self._letter) and box.marks[0] != "|"
        return parse(matrix if is_named else rf"\left{box.marks[0]}{matrix}\right{box.marks[1]}")

    def _bracketed(self, parts: list[Box]) -> list[Box]:
        if len(parts) == 1 and parts[0].kind == "fence" and not parts[0].scripts:
            return self.chain(parts)
        if width(parts) < 0.6 * self._room:
            return parse(rf"\left[{source(parts)}\right]")
        return self._between(parts, "[", "]")

    def _fraction(self, top: list[Box], bottom: list[Box], ends_term: bool) -> list[Box]:
        if width(bottom) <= 0.8 * self._room:
            cut = 0
            if _is_product(top):
                fitting = (k for k in range(1, min(len(top), 30)) if width(top[:k]) < self._room / 2)
                cut = max((k for k in fitting if top[k].spaced and top[k].kind == "fence"), default=0)
                cut = 0 if top[cut - 1].kind == "times" else cut
            rest = self.chain(top[cut:]) if cut else self._bracketed(top)
            return parse(rf"\frac{{{source(top[:cut]) or 1}}}{{{source(bottom)}}}") + _led(rest, True)
        above = self.chain(top) if _is_product(top) else self._bracketed(top)
        below = self._bracketed(bottom)
        if ends_term:
            return above + parse(r"\Big/") + below
        return above + _led(self._raised(below, "^{-1}"), True)

    def _grid(self, box: Box) -> str:
        """A matrix with its wide entries named, or a name for the whole with its entries listed."""
        rows, columns = box.rows, max(box.shape)
        if box.marks[0] == "cases" or (columns <= _MOST_COLUMNS and len(rows) <= _MOST_ROWS):
            most = (self._room - 30) / columns - 10
            body = r" \\ ".join(" & ".join(self._short(cell, most) for cell in row) for row in rows)
            return rf"{box.marks[1]}{body}\end{{{box.marks[0]}}}"
        if box.core not in self._names:
            name = self._new_name(box.core)
            entries = [(i, j, source(cell)) for i, row in enumerate(rows, 1) for j, cell in enumerate(row, 1)]
            listed = [f"({name})_{{{i},{j}}} = {entry}" for i, j, entry in entries if entry != "0"]
            about = rf"{name} \text{{ is the }} {len(rows)} \times {columns} \text{{ matrix with nonzero entries}}"
            self.definitions += [about, r",\quad ".join(listed)]
        return self._names[box.core]

    def _lines(self, box: Box) -> list[Box]:
        """Rows that continue one another are joined again."""
        found: list[Box] = []
        for row in box.rows:
            parts = [part for cell in row for part in cell]
            if parts and parts[0].core == r"\quad":
                parts = parts[1:]
            elif found:
                found.append(Box("newline", 0))
            found += _led(self.chain(parts), True)
        return found

    def _words(self, words: str) -> list[Box]:
        pieces = []
        for word in re.findall(r" *[^ ]+ *| +", words):
            letters = boxes.CHARACTER.findall(word)
            step = len(letters) if boxes.text_width(word) < self._room / 2 else 8
            pieces += ["".join(letters[k : k + step]) for k in range(0, len(letters), step)]
        return [Box("text", boxes.text_width(each), rf"\text{{{each}}}", marks=(each, "")) for each in pieces]
