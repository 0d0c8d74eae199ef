"""A table as rows of LaTeX that fit the page."""

from __future__ import annotations

from queuealg.display.boxes import measured
from queuealg.display.breaking import PAGE_WIDTH, broken

_WIDEST_LABEL, _WIDEST_CELL, _GAP = 150.0, 175.0, 10.0
_ROWS_IN_A_PIECE = 24


def _array(rows: list[list[str]], align: str) -> str:
    head, *body = (" & ".join(cell or "{}" for cell in row) for row in rows)
    # A taller strut keeps fractions in neighbouring rows apart, and each table apart from the row above.
    body = [row + (r" \vphantom{\Big|}" if r"\frac" in row else "") for row in body]
    columns = "l" + align * (len(rows[0]) - 1)
    lines = " \\\\\n".join(body)
    return f"\\begin{{array}}{{{columns}}}\n{head} \\vphantom{{\\Big|}} \\\\ \\hline\n{lines}\n\\end{{array}}"


def grid(rows: list[list[str]], align: str = "r") -> list[str]:
    """Rows for `latex.lines`, from cells of LaTeX with the heads in the first row and the labels in the first column.

    A table that is too wide or too tall comes in pieces, and an entry that is too wide is named and given below.
    """
    everything, names = "".join(map("".join, rows)), dict[str, str]()
    letter = next((each for each in "TUVWXYZ" if rf"\mathcal{{{each}}}" not in everything), "T")

    def short(cell: str, most: float) -> str:
        if measured(cell) <= most:
            return cell
        return names.setdefault(cell, rf"\mathcal{{{letter}}}_{{{len(names) + 1}}}")

    head, *body = ([short(row[0], _WIDEST_LABEL), *(short(cell, _WIDEST_CELL) for cell in row[1:])] for row in rows)
    widths = [max(map(measured, column)) + _GAP for column in zip(head, *body, strict=True)]
    pieces = [[0]]
    for j in range(1, len(head)):
        if sum(widths[k] for k in pieces[-1]) + widths[j] > PAGE_WIDTH:
            pieces.append([0])
        pieces[-1].append(j)
    arrays = [
        _array([[row[j] for j in piece] for row in [head, *body[first : first + _ROWS_IN_A_PIECE]]], align)
        for piece in pieces
        for first in range(0, len(body), _ROWS_IN_A_PIECE)
    ]
    definitions = [row for cell, name in names.items() for row in broken(f"{name} = {cell}")]
    return arrays + ([r"\text{where}", *definitions] if names else [])
