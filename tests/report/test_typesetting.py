import re
import time

import mpmath
import pytest
import sympy

import queuealg as qa
from queuealg.algebra.nodes.circle_mean import CircleMean
from queuealg.display import latex as blocks
from queuealg.display import typeset
from queuealg.report.formulas import latex
from tests.report.long_formulas import FORMULAS, LONG, MATRIX, NAMES, OTHER, SHORT, w, x, y

TOKEN = re.compile(r"\\mathcal\{F\}_\{\d+\}|\\[A-Za-z]+|[\d.]+|\S")
CLOSING = {"(": ")", "[": "]", "{": "}"}


class Reader:
    """The value of typeset rows, as a reader takes them: juxtaposition binds first, and a slash takes all the rest."""

    def __init__(self, rows, values):
        text = " ".join(rows).replace(r"\backslash \quad ", "")
        text = re.sub(r"\\(left|right|[bB]igg?[lr]?|quad)\b", " ", text)
        main, *definitions = re.split(r"(?=\\mathcal\{F\}_\{\d+\} =)", text.replace(r"\text{where}", ""))
        self.values = dict(values)
        for definition in reversed(definitions):
            name, meaning = definition.split("=")
            self.values[name.strip()] = self.read(meaning)
        self.value = self.read(main)

    def read(self, text):
        self.tokens = [*TOKEN.findall(text), "}"]
        value = self.sum()
        assert self.tokens == ["}"]
        return value

    def took(self, *tokens):
        return self.tokens.pop(0) if self.tokens[0] in tokens else None

    def sum(self):
        total = 0
        while self.tokens[0] not in CLOSING.values():
            total += (-1 if self.took("+", "-") == "-" else 1) * self.product()
        return total

    def product(self):
        value = 1
        while self.tokens[0] not in "+-)]}":
            if self.took("/"):
                return value / self.product()
            self.took(r"\times", r"\cdot")
            value *= self.power()
        return value

    def power(self):
        if self.took(r"\log"):
            return self.raised(mpmath.log(self.atom()))
        return self.raised(self.atom())

    def raised(self, base):
        return base ** self.atom() if self.took("^") else base

    def atom(self):
        token = self.tokens.pop(0)
        if token in CLOSING:
            value = self.sum()
            assert self.took(CLOSING[token])
            return value
        if token == r"\frac":
            return self.atom() / self.atom()
        if token == r"\sqrt":
            index = self.atom() if self.tokens[0] == "[" else 2
            return mpmath.root(self.atom(), int(index))
        return mpmath.mpf(token) if token[0].isdigit() else self.values[token]


@pytest.mark.parametrize("expression", FORMULAS, ids=range(len(FORMULAS)))
def test_the_rows_read_back_as_the_same_formula(expression):
    rows = typeset.relation(expression)
    point = {x: sympy.Rational(-9, 8), y: sympy.Rational(5, 4), w: sympy.Rational(3, 2)}
    with mpmath.workdps(60):
        values = {str(name): mpmath.mpf(value.p) / value.q for name, value in point.items()}
        read, right = Reader(rows, values | {"e": mpmath.e}).value, mpmath.mpmathify(expression.subs(point).evalf(60))
        assert len(rows) > 1
        assert abs(read - right) <= (1e-13 if expression.has(sympy.Float) else 1e-50) * abs(right)


def test_a_matrix_keeps_its_shape_and_names_its_wide_entries():
    first, *rest = typeset.equation("M", MATRIX)
    assert rf"\mathcal{{F}}_{{1}} & 0 \\ {typeset.formula(SHORT)} & \mathcal{{F}}_{{2}}" in first
    definitions = " ".join(rest).replace(r"\quad ", "")
    one, two = map(typeset.formula, (LONG, OTHER))
    assert definitions == rf"\text{{where}} \mathcal{{F}}_{{1}} = {one} \mathcal{{F}}_{{2}} = {two}"


def test_a_new_name_is_not_one_that_the_formula_has():
    assert r"\text{where} \mathcal{G}_{1}" in " ".join(typeset.equation(r"\mathcal{F}_{1}", sympy.exp(LONG)))


def test_a_node_that_prints_itself_is_bracketed_under_a_power():
    assert re.fullmatch(r"\\left\(\\frac.*\\right\)\^\{2\}", typeset.formula(CircleMean(x, x, y) ** 2))


def test_nested_blocks_are_flattened():
    inner = blocks.lines(typeset.equation("a", LONG))
    assert blocks.lines([blocks.lines([inner, "b"]), "c"]) == blocks.lines([*typeset.equation("a", LONG), "b", "c"])
    assert blocks.lines([inner, inner]).count(r"\begin") == 1


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (1 - sympy.Symbol("rho_0") - sympy.Symbol("rho_1"), r"1 - \rho_{0} - \rho_{1}"),
        (sympy.Float(1.2345678912345e-20) * x, r"1.2345678912345 \times 10^{-20} x"),
        (0.5 * sympy.Float(1.25) ** -x, r"0.5 \cdot 1.25^{- x}"),
        (qa.AnyDuration("S").moment(2), r"\mathrm{E}[S^{2}]"),
        (sympy.Symbol("p_0^A"), r"\Pr(A = 0)"),
        *((sympy.Symbol(name), r"\lambda_{1}") for name in ("lambda_1", "lambda1", "λ_1", r"\lambda_{1}")),
        (sympy.Symbol(r"\bar{r}'_{k-1}(z)"), r"\bar{r}_{k-1}^{\prime}(z)"),
        (sympy.Symbol("a%b"), r"\text{a\%b}"),
        (sympy.Symbol("é"), r"\text{é}"),
        (sympy.Symbol("顧客"), r"\text{[U+9867][U+5BA2]}"),
    ],
)
def test_it_is_written_as_in_a_paper(expression, expected):
    assert latex(expression) == expected


@pytest.mark.parametrize("name", NAMES)
def test_no_name_becomes_a_command(name):
    written = latex(sympy.Function(name)(sympy.Symbol(name)), name=name).replace("\\\\\n", "")
    allowed = "text backslash hat sim lambda left right bigl bigr begin end quad times"
    assert set(re.findall(r"\\([A-Za-z]+)", written)) <= set(allowed.split())
    assert not re.search(r"(?<!\\)[%$#^]|\\end\{document", written)


def test_a_formula_of_very_many_pages_is_refused_at_once():
    nested = x
    for k in range(40):
        nested = sympy.Add(
            sympy.Mul(nested, y, evaluate=False), sympy.Pow(nested, k + 2, evaluate=False), evaluate=False
        )
    wide = sympy.Add(*(10**40 * k * x**k for k in range(1500)))
    start = time.process_time()
    for expression in (nested, wide):
        with pytest.raises(qa.LimitError):
            latex(expression)
    assert time.process_time() - start < 10
