"""The last steps of a derivation: a result's pgf, its mean and its tail."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from typing import Any

import sympy

from queuealg.arguments.symbols import z
from queuealg.distributions.counts.tails import rounded_law
from queuealg.distributions.distribution import naming
from queuealg.equations.checks import POINT
from queuealg.errors import OUT_OF_REACH
from queuealg.forms.closed_form import ClosedForm
from queuealg.forms.derivation import Item, Step, Words

_DEEPEST = 20_000
Confirm = Callable[[str, sympy.Expr, complex], None]


def _pgf(result: Any, example: Any, confirm: Confirm) -> Iterator[Item]:
    form = result.closed_form()
    confirm("the pgf", form.doit().xreplace({z: POINT}), complex(example.pgf(complex(POINT))))
    yield from (Words("Putting all this together gives"), form)


def _mean(result: Any, example: Any, confirm: Confirm) -> Iterator[Item]:
    form = result.closed_form("mean")
    confirm("the mean", form.doit(), example.mean())
    yield Words("The mean is the derivative of the pgf at {}:", sympy.Eq(z, 1))
    yield form
    if not result.free_symbols and not form.expression.is_Integer:
        yield Words("Its value is {}.", sympy.Float(example.mean(), 6))


def _tail(result: Any, example: Any, confirm: Confirm, is_short: bool) -> Iterator[Item]:
    """Nothing, unless the example's probabilities are seen to follow a geometric law."""
    try:
        tail = example.tail()
        far = min(math.ceil(250 / math.log(tail.pole)), _DEEPEST) if tail.kind == "geometric" else 0
        if not far or not math.isclose(tail.pmf(far), example.pmf(far), rel_tol=0.05):
            return
        form = result.closed_form("tail") if result.free_symbols and is_short else None
    except OUT_OF_REACH:
        return
    pole, n = sympy.symbols("z_v n" if form is not None and "z_v" in str(form) else "z_0 n")
    yield Words("The pgf's nearest singularity outside the disk is a pole {}.", pole)
    if not result.free_symbols:
        variable = naming(result).variable
        left = f"P({re.sub(r'[{}]', '', variable)} = n)", rf"\Pr({variable} = n)"
        form = ClosedForm(rounded_law(tail.pmf(n)), {}, left, ("n -> oo", r"n \to \infty"))
    elif form is not None:
        law = form.doit().xreplace(
            {x: sympy.Integer(10) for x in form.free_symbols - result.free_symbols if x.name == "n"}
        )
        confirm("the tail", law, tail.pmf(10))
    if form is None:
        yield Words("The probabilities therefore fall as {}.", pole**-n)
    else:
        yield from (Words("The poles of that modulus give" if tail.poles[1:] else "Its residue gives"), form)


def conclusions(result: Any, example: Any, confirm: Confirm, is_short: bool) -> Iterator[Step]:
    """`example` is the result in floats, with the values that `confirm` gives to any symbols.

    Unless it `is_short`, the pgf of many phases is left as the sum that it is.
    """
    summed = Words("The pgfs of the other phases follow from the functional equation, and the level's is their sum.")
    yield Step("The generating function", tuple(_pgf(result, example, confirm)) if is_short else (summed,))
    yield Step("The mean", tuple(_mean(result, example, confirm)))
    yield Step("The tail", tuple(_tail(result, example, confirm, is_short)))
