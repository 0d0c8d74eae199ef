"""A summary as text, JSON or LaTeX."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Callable
from typing import Any

import mpmath
import sympy

from queuealg.cli.summary import Figures, Summary
from queuealg.display import latex
from queuealg.distributions.tails import Tail
from queuealg.errors import NoClosedFormError

_WIDTH = 100
_FLOAT_DIGITS = 7


def _fits_a_float(value: Any) -> bool:
    return bool(value == 0 or 1e-300 < abs(value) < 1e300)


def _written(value: Any, digits: int | None) -> str:
    if mpmath.isinf(value):
        return "Infinity"
    if isinstance(value, int):
        return str(value)
    if digits is None and _fits_a_float(value):
        return f"{float(value):.{_FLOAT_DIGITS}g}"
    return mpmath.nstr(mpmath.mpmathify(value), digits or _FLOAT_DIGITS)


def _tail_numbers(tail: Tail | None) -> dict[str, Any]:
    """P(X = n) ~ coefficient * n^power * pole^-n, plus like terms from any other poles of that modulus."""
    if tail is None or not tail.poles:
        return dict.fromkeys(["pole", "coefficient", "power"])
    return {"pole": tail.pole.real, "coefficient": tail.coefficients[0].real, "power": tail.power}


def _tail_kind(tail: Tail | None) -> str:
    return "unknown" if tail is None else tail.kind


def _column(figures: Figures, digits: int | None) -> dict[str, str]:
    tail = _tail_numbers(figures.tail)
    cells = {
        "unit": figures.unit,
        "mean": _written(figures.mean, digits),
        "variance": _written(figures.variance, digits),
        **{f"percentile {name}": str(value) for name, value in figures.percentiles.items()},
        "tail": _tail_kind(figures.tail),
        **{f"tail {name}": "-" if value is None else _written(value, digits) for name, value in tail.items()},
    }
    # Near load 1, all that matters about the pole is how far it is from 1.
    if digits is None and tail["pole"] is not None and tail["pole"] < 1.001:
        cells["tail pole"] = f"{float(tail['pole']):.13g}"
    return cells


def _table(summary: Summary) -> list[list[str]]:
    columns = [_column(figures, summary.digits) for figures in summary.results.values()]
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    return [["", *summary.results], *(row for row in rows if set(row[1:]) != {"-"})]


def _wrapped(line: str) -> str:
    return textwrap.fill(line, _WIDTH, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False)


def _loss(summary: Summary) -> list[str]:
    """The loss as written, if the model has a capacity to cause any."""
    return [] if summary.model.capacity is None else [_written(summary.loss, summary.digits)]


def as_text(summary: Summary) -> str:
    rows = _table(summary)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = [
        label.ljust(widths[0]) + "".join(c.rjust(w + 3) for c, w in zip(cells, widths[1:], strict=True))
        for label, *cells in rows
    ]
    tails = [figures.tail for figures in summary.results.values() if figures.tail and figures.tail.poles]
    notes = ["For large n, P(X = n) ~ coefficient * n^power * pole^-n."] if tails else []
    if any(len(tail.poles) > 1 for tail in tails):
        notes.append("Further poles of the same modulus make a tail oscillate about that law.")
    sections = [
        [_wrapped(textwrap.shorten(repr(summary.model), 6 * _WIDTH, placeholder=" ..."))],
        [f"load {_written(summary.load, summary.digits)}", *(f"loss {each}" for each in _loss(summary))],
        table,
        [_wrapped(f"{name} = {form}") for name, form in summary.closed_forms.items()],
        [f"{name} = {_written(value, None)}" for name, value in summary.constants.items()],
        [*notes, "For the generating functions, use --format latex."],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def as_json(summary: Summary) -> str:
    def number(value: Any) -> Any:
        """JSON has no infinity, and its readers turn any number into a float, so the others go as text."""
        if value is None or isinstance(value, int):
            return value
        is_float = summary.digits is None and _fits_a_float(value)
        return float(value) if is_float else _written(value, summary.digits)

    def result(figures: Figures) -> dict[str, Any]:
        tail = {name: number(value) for name, value in _tail_numbers(figures.tail).items()}
        poles = len(figures.tail.poles) if figures.tail else 0
        return {
            "unit": figures.unit,
            "mean": number(figures.mean),
            "variance": number(figures.variance),
            "percentiles": figures.percentiles,
            "tail": {"kind": _tail_kind(figures.tail), **tail, "dominant_poles": poles},
        }

    report = {
        "model": repr(summary.model),
        "load": number(summary.load),
        "loss": number(summary.loss),
        **{name: result(figures) for name, figures in summary.results.items()},
    }
    if summary.closed_forms:
        report["closed_forms"] = {name: str(form) for name, form in summary.closed_forms.items()}
        report["constants"] = {str(name): value for name, value in summary.constants.items()}
    return json.dumps(report, indent=2, allow_nan=False)


def as_latex(summary: Summary) -> str:
    """A fragment that needs amsmath."""
    try:
        formulas = [summary.model.latex()]
    except NoClosedFormError:
        name, load = latex.value(summary.model), _written(summary.load, summary.digits)
        formulas = [latex.lines([name, rf"\rho = {load}", latex.text("The pgfs have no finite formula.")])]
    forms = [f"{latex.text(name)} = {sympy.latex(form)}" for name, form in summary.closed_forms.items()]
    forms += [f"{sympy.latex(name)} = {_written(value, None)}" for name, value in summary.constants.items()]
    formulas += [latex.lines(forms)] if forms else []
    formulas += [f"{latex.text('loss')} = {latex.text(each)}" for each in _loss(summary)]
    head, *rows = (" & ".join(row) + r" \\" for row in _table(summary))
    table = [rf"\begin{{tabular}}{{l{'r' * len(summary.results)}}}", head, r"\hline", *rows, r"\end{tabular}"]
    return "\n\n".join([*(f"\\[\n{formula}\n\\]" for formula in formulas), "\n".join(table)])


REPORTS: dict[str, Callable[[Summary], str]] = {"text": as_text, "json": as_json, "latex": as_latex}
