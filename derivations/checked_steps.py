"""A derivation whose every equation is proved before it is written down."""

import argparse
import re
import sys
from collections import defaultdict
from pathlib import Path

import sympy

from queuealg import z
from queuealg.display import page, typeset

_DISPLAY = re.compile(r" *\\\[(.*?)(?:\\tag\{([^{}]*)\})? *\\\] *")


class FalseStep(Exception):
    """The two sides of an equation were not shown to be equal."""


def _over_placeholders(expression, names):
    """A rational function of symbols, with a new one for each function value and each power such as z^c.

    An identity in the new symbols holds for whatever they stand for, so this cannot prove a false one.
    """
    if expression.is_Symbol or expression.is_Rational:
        return expression
    if expression.is_Add or expression.is_Mul:
        return expression.func(*(_over_placeholders(each, names) for each in expression.args))
    if not expression.is_Pow:
        return names[expression]
    product = sympy.S.One
    for term in sympy.Add.make_args(sympy.expand(expression.exp)):
        times, rest = term.as_coeff_Mul()
        if term.is_Integer:
            product *= _over_placeholders(expression.base, names) ** term
        else:
            product *= names[expression.base, rest] ** times if times.is_Integer else names[expression.base, term]
    return product


def vanishes(expression):
    """Whether the expression is identically zero, by exact polynomial arithmetic."""
    if expression.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.Float):
        return False
    rational = _over_placeholders(expression, defaultdict(sympy.Dummy))
    ring = sympy.ring([sympy.Dummy(), *rational.free_symbols], sympy.QQ)[0]
    top, bottom = (ring.from_expr(each) for each in sympy.together(rational).as_numer_denom())
    return top == 0 and bottom != 0


class Derivation:
    """Numbered steps, each with its scope, its argument and its proved equations."""

    def __init__(self, title, source):
        self._head = [rf"\section*{{\raggedright {title}}}", source]
        self._body = []
        self._step = None

    def step(self, title, scope, argument):
        """Open a step. `scope` says for which parameters its equations are proved."""
        self._step = title
        self._body += [rf"\subsection{{{title}}}", rf"\emph{{Scope: {scope}.}}"]
        self.say(argument)

    def say(self, words):
        """Add a paragraph of LaTeX, with its displays broken to fit the page."""
        self._body.append(_DISPLAY.sub(lambda found: f"\n{page.displayed([found[1]], found[2])}\n", words).strip())

    def check(self, left, right, given=None):
        """Prove that two expressions or matrices are equal, once the substitutions in `given` are made."""
        difference = sympy.sympify(left - right, strict=True)
        for entry in difference if difference.is_Matrix else [difference]:
            if not vanishes(entry.subs(given or {})):
                raise FalseStep(f"{self._step}: {str(left)[:300]} is not {str(right)[:300]}")

    def prove(self, name, derived, stated, given=None, equation=None):
        """Check that what was derived is what is stated, and write `name = stated` with its number."""
        self.check(derived, stated, given)
        self._body.append(page.displayed(typeset.equation(name, stated), equation and str(equation)))

    def quote(self, model):
        """Add the model's own derivation. Gives what it solves for by name, with the kernel and constants put in."""
        derivation = model.derivation()
        self._body.append(derivation.latex().replace(r"\subsection*", r"\subsubsection*"))
        found = {each.lhs: each.rhs for each in derivation.equations if isinstance(each, sympy.Eq)}
        return {name.name: value.xreplace(found) for name, value in found.items() if name.is_Symbol}

    def document(self):
        numbering = r"\renewcommand{\thesubsection}{\arabic{subsection}}\renewcommand{\theequation}{L\arabic{equation}}"
        return page.standalone([numbering, *self._head, *self._body])


def with_functions(expression, meanings):
    """Replace named functions by what they stand for, from the inside out."""
    return expression.replace(lambda part: part.func in meanings, lambda call: meanings[call.func](*call.args))


def check_service(proof):
    """What s servers leave of a content g: z^(g - s), and 1 - z^(g - s) more if some are idle."""
    s, k = sympy.symbols("s k", integer=True, nonnegative=True)
    for g, correction in [(s + k, 0), (s - 1 - k, 1 - z ** (-1 - k))]:
        proof.check(z ** sympy.Max(g - s, 0), z ** (g - s) + correction)


def run(derivation, steps):
    """A script's command line. No document is written unless every step holds."""
    parser = argparse.ArgumentParser(description="Prove the paper's results, and write the steps as LaTeX.")
    parser.add_argument("output", nargs="?", type=Path, help="the file to write; standard output by default")
    output = parser.parse_args().output
    try:
        for step in steps:
            step(derivation)
        if output is None:
            sys.stdout.write(derivation.document())
        else:
            output.write_text(derivation.document(), encoding="utf-8")
    except FalseStep as failure:
        sys.exit(f"false step: {failure}")
    except OSError as failure:
        sys.exit(f"the document cannot be written: {failure}")
