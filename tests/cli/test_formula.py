import pytest
from sympy import Rational, exp, log, sqrt

import queuealg as qa
from queuealg import s, z
from queuealg.cli.formula import Formula

pgf_formula, lst_formula = Formula(z), Formula(s)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.1 + 0.9*z^2", Rational(1, 10) + Rational(9, 10) * z**2),
        ("-z**2 + +1/3", Rational(1, 3) - z**2),
        ("2^3^2", 512),
        ("(2 - z)^-1.5", (2 - z) ** Rational(-3, 2)),
        ("0.10000000000000000000001", Rational(10**22 + 1, 10**23)),
        (" exp(25e-1 *\n (z - 1))", exp(Rational(5, 2) * (z - 1))),
        ("exp(2*(exp(z - 1) - 1))", exp(2 * exp(z - 1) - 2)),
        ("log(1 - z/2) / log(.5)", -log(1 - z / 2) / log(2)),
        ("1 / sqrt(2 - z)", 1 / sqrt(2 - z)),
        ("(0.55 + 0.45*z)^1000", (Rational(11, 20) + Rational(9, 20) * z) ** 1000),
    ],
)
def test_a_formula_means_what_it_says(text, expected):
    assert pgf_formula(text, "pgf") == expected


@pytest.mark.parametrize(
    "text",
    [
        *[
            "",
            "2z",
            "(z",
            "x",
            "z.real",
            "z // 2",
            "z if z else 1",
            "1if z else 2",
            "sin(z)",
            "exp",
            "exp(*z)",
        ],
        *[
            "exp(z, 2)",
            "True",
            "1j",
            "0x10",
            "1e999",
            "'z'",
            "[z]",
            "z\0",
            "z # note",
            "2^z",
            "1/0",
            "1/log(0)",
        ],
        "exp(1e50*log(1 + 1e-50))",
        "sqrt(-1)*z",
        5,
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(qa.ModelError, match=r"^pgf(:| is 5)"):
        pgf_formula(text, "pgf")


def test_a_formula_is_not_run(tmp_path):
    with pytest.raises(qa.ModelError):
        pgf_formula(f"open({str(tmp_path / 'made')!r}, 'w')", "pgf")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text",
    [
        "9^9^9^9",
        "((9^999)^999)^999",
        "(z^100)^100",
        "z^1000 * (1 + z)",
        "1/(2 - z)^600 + 1/(3 - z)^600",
        "12^0.123456789",
        "exp(exp(exp(exp(9))))",
        pytest.param("-" * 200 + "z", id="deep"),
        pytest.param("z" + " " * 2000, id="long"),
    ],
)
def test_a_formula_cannot_grow_without_bound(text):
    with pytest.raises(qa.LimitError):
        pgf_formula(text, "pgf")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 / (1 + 0.5*s)^2", 1 / (1 + s / 2) ** 2),
        ("exp(1 - sqrt(1 + 2*s))", exp(1 - sqrt(1 + 2 * s))),
        ("exp(-2e6*s)", exp(-2_000_000 * s)),
    ],
)
def test_a_transform_in_s_means_what_it_says(text, expected):
    assert lst_formula(text, "lst") == expected


@pytest.mark.parametrize("text", ["s^1001", "(s^100)^100", "exp(exp(exp(exp(9*s))))", "exp(1e6 - s)"])
def test_a_transform_in_s_has_the_same_limits(text):
    with pytest.raises(qa.LimitError):
        lst_formula(text, "lst")


def test_each_kind_of_transform_has_its_own_variable():
    with pytest.raises(qa.ModelError, match='"z" is not allowed; use s,'):
        lst_formula("1 / (1 + z)", "lst")
    with pytest.raises(qa.ModelError, match='"s" is not allowed; use z,'):
        pgf_formula("s", "pgf")
