"""Closed forms beside a textbook's. Each line of the file has a name, our form, the book's, and its definitions."""

from pathlib import Path

import pytest
import sympy

import queuealg as qa

LINES = [line.split("|") for line in Path(__file__).with_name("textbook.txt").read_text().splitlines()]
# A book writes each of these moments as one symbol.
MOMENTS = ["m", "m2", "m3", "u", "u2", "var", "skew"]
PARAMETERS = ["lam", "lam2", "mu", "mu2", "mu3", "p", "sigma", "b", "D", "rho", "rho2"]
NAMES = {name: sympy.Symbol(name.replace("lam", "lambda"), positive=True) for name in PARAMETERS + MOMENTS}
NAMES |= {name: kind(name) for kind, names in ((qa.AnyDuration, "SU"), (qa.AnyCount, "AX")) for name in names}


def mg1(service, batch=1):
    return qa.PriorityQueue([qa.CustomerClass(NAMES["lam"], service, batch)])[0]


def two(high, low, preemptive=False):
    return qa.PriorityQueue([qa.CustomerClass(NAMES["lam"], high), qa.CustomerClass(NAMES["lam2"], low)], preemptive)


NAMES |= {"qa": qa, "mg1": mg1, "two": two, "Exp": lambda rate: qa.Exponential(rate=rate)}
NAMES |= {"exp": sympy.exp, "Piecewise": sympy.Piecewise, "factorial": sympy.factorial}


@pytest.mark.parametrize(
    ("ours", "theirs", "definitions"), [each[1:] for each in LINES], ids=[each[0] for each in LINES]
)
def test_it_equals_the_books_and_is_as_short(ours, theirs, definitions):
    form = eval(ours, dict(NAMES))
    names = NAMES | {each.name: each for each in form.free_symbols if each.name in "nt"}
    pairs = (each.split("=", 1) for each in definitions.split(";") if each.strip())
    where = {names[key.strip()]: eval(text, names) for key, text in pairs}
    book = eval(theirs, names)
    allowed = sympy.count_ops([book, *(each for key, each in where.items() if key.name not in MOMENTS)])
    own = [each for key, each in form.where.items() if not key.name.startswith(("Var", "mu_"))]
    assert sympy.count_ops([form.expression, *own]) <= 1.15 * allowed + 1
    ratio = form.doit() / book.subs(list(where.items())[::-1])
    symbols = enumerate(sorted(ratio.free_symbols, key=str))
    point = {
        x: 3 if x.name == "n" else sympy.Rational(11 + 2 * k, 100) + x.name.startswith("mu") * 1 for k, x in symbols
    }
    assert abs(ratio.subs(point).evalf(30) - 1) < 1e-20
