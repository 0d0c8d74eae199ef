"""A summary as text, JSON or LaTeX."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Callable
from typing import Any

import mpmath
import sympy

from queuealg.cli.summary import CLASS_UNITS, Figures, Summary
from queuealg.display import latex
from queuealg.distributions.durations.tails import DurationTail
from queuealg.distributions.tails import Tail
from queuealg.errors import NoClosedFormError
from queuealg.slotted.model import SlottedQueue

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


def _tail_numbers(tail: Tail | DurationTail | None) -> dict[str, Any]:
    """The constants of the laws that `_notes` states."""
    if isinstance(tail, DurationTail) and mpmath.isfinite(tail.decay_rate):
        return {"pole": tail.pole, "coefficient": tail.coefficient, "power": tail.power}
    if isinstance(tail, Tail) and tail.poles:
        return {"pole": tail.pole.real, "coefficient": tail.coefficients[0].real, "power": tail.power}
    return dict.fromkeys(["pole", "coefficient", "power"])


def _tail_kind(tail: Tail | DurationTail | None) -> str:
    return "unknown" if tail is None else tail.kind


def _column(figures: Figures, digits: int | None) -> dict[str, str]:
    tail = _tail_numbers(figures.tail)
    cells = {
        "unit": figures.unit,
        "mean": _written(figures.mean, digits),
        "variance": _written(figures.variance, digits),
        **{
            f"percentile {name}": "unknown" if value is None else _written(value, digits)
            for name, value in figures.percentiles.items()
        },
        "tail": _tail_kind(figures.tail),
        **{f"tail {name}": "-" if value is None else _written(value, digits) for name, value in tail.items()},
    }
    # Near load 1, all that matters about a count's pole is how far it is from 1.
    if digits is None and tail["pole"] is not None and 1 <= tail["pole"] < 1.001:
        cells["tail pole"] = f"{float(tail['pole']):.13g}"
    return cells


def _table(results: dict[str, Figures], digits: int | None) -> list[list[str]]:
    columns = [_column(figures, digits) for figures in results.values()]
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    return [["", *(name.replace("_", " ") for name in results)], *(row for row in rows if set(row[1:]) != {"-"})]


def _tables(summary: Summary, layout: Callable[[list[list[str]]], list[str]]) -> list[list[str]]:
    """The lines of the model's table, or of each class's under a heading."""
    if not summary.classes:
        return [layout(_table(summary.results, summary.digits))]
    blocks = []
    for rank, each in enumerate(summary.classes):
        heading = f"class {rank}: load {_written(each.load, summary.digits)}"
        if each.is_stable:
            blocks += [[heading], layout(_table(each.results, summary.digits))]
        else:
            blocks.append([f"{heading}, unstable, so it has no steady state"])
    return blocks


def _notes(summary: Summary) -> list[str]:
    every = [*summary.results.values(), *(figures for each in summary.classes for figures in each.results.values())]
    tails = [figures.tail for figures in every if _tail_numbers(figures.tail)["pole"] is not None]
    counts = [tail for tail in tails if isinstance(tail, Tail)]
    durations = [tail for tail in tails if isinstance(tail, DurationTail)]
    notes = {
        "For large n, P(X = n) ~ coefficient * n^power * pole^-n.": bool(counts),
        "Further poles of the same modulus make a tail oscillate about that law.": any(t.poles[1:] for t in counts),
        "For large t, the density of a time is ~ coefficient * t^power * exp(pole * t).": bool(durations),
        "Fixed service times make a tail oscillate about that law.": any(tail.period for tail in durations),
        f"For the {'transforms' if summary.classes else 'generating functions'}, use --format latex.": True,
    }
    return [note for note, applies in notes.items() if applies]


def _wrapped(line: str) -> str:
    return textwrap.fill(line, _WIDTH, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False)


def _loss(summary: Summary) -> list[str]:
    """The loss as written, if the model has a capacity to cause any."""
    has_capacity = isinstance(summary.model, SlottedQueue) and summary.model.capacity is not None
    return [_written(summary.loss, summary.digits)] if has_capacity else []


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        label.ljust(widths[0]) + "".join(c.rjust(w + 3) for c, w in zip(cells, widths[1:], strict=True))
        for label, *cells in rows
    ]


def _tabular(rows: list[list[str]]) -> list[str]:
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    return [rf"\begin{{tabular}}{{l{'r' * len(rows[0][1:])}}}", head, r"\hline", *body, r"\end{tabular}"]


def as_text(summary: Summary) -> str:
    sections = [
        [_wrapped(textwrap.shorten(repr(summary.model), 6 * _WIDTH, placeholder=" ..."))],
        [f"load {_written(summary.load, summary.digits)}", *(f"loss {each}" for each in _loss(summary))],
        *_tables(summary, _aligned),
        [_wrapped(f"{name} = {form}") for name, form in summary.closed_forms.items()],
        [f"{name} = {_written(value, None)}" for name, value in summary.constants.items()],
        _notes(summary),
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
        if figures.unit == CLASS_UNITS["sojourn"]:
            tail["period"] = number(figures.tail.period) if isinstance(figures.tail, DurationTail) else None
        else:
            tail["dominant_poles"] = len(figures.tail.poles) if isinstance(figures.tail, Tail) else 0
        return {
            "unit": figures.unit,
            "mean": number(figures.mean),
            "variance": number(figures.variance),
            "percentiles": {name: number(value) for name, value in figures.percentiles.items()},
            "tail": {"kind": _tail_kind(figures.tail), **tail},
        }

    def results(named: dict[str, Figures]) -> dict[str, Any]:
        return {name: result(figures) for name, figures in named.items()}

    report = {
        "model": repr(summary.model),
        "load": number(summary.load),
        "loss": number(summary.loss),
        **results(summary.results),
    }
    if summary.classes:
        report["classes"] = [
            {"load": number(each.load), "is_stable": each.is_stable, **results(each.results)}
            for each in summary.classes
        ]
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
        formulas = [latex.lines([name, rf"\rho = {load}", latex.text("The transforms have no finite formula.")])]
    forms = [f"{latex.text(name)} = {sympy.latex(form)}" for name, form in summary.closed_forms.items()]
    forms += [f"{sympy.latex(name)} = {_written(value, None)}" for name, value in summary.constants.items()]
    formulas += [latex.lines(forms)] if forms else []
    formulas += [f"{latex.text('loss')} = {latex.text(each)}" for each in _loss(summary)]
    tables = map("\n".join, _tables(summary, _tabular))
    return "\n\n".join([*(f"\\[\n{formula}\n\\]" for formula in formulas), *tables])


REPORTS: dict[str, Callable[[Summary], str]] = {"text": as_text, "json": as_json, "latex": as_latex}
