import re
import time
from fractions import Fraction
from itertools import product
from pathlib import Path

import pytest
from sympy import Eq, Max, Min, Mod, Piecewise, symbols

import queuealg as qa
from queuealg.cli import read_model
from queuealg.cli.equations import Rule
from queuealg.cli.model_file import model_from_bytes
from tests.cli.test_model_file import EXAMPLES
from tests.comparison import close

LIGHT = Path(__file__).parents[2] / "examples" / "traffic_light.toml"
v, k, a = symbols("v k a")
rule = Rule(v, k, a)


def equation(next_value='"Max(v - 1, 0) + a"', count='{ type = "Poisson", mean = 0.5 }', rest=""):
    lines = ["format = 1", "[model]", 'type = "SystemEquation"', f"equations.v = {next_value}", f"inputs.a = {count}"]
    return model_from_bytes("\n".join([*lines, rest]).encode())


MEANINGS = {
    "Max(v - 2, 0, k) + 2*a": lambda v, k, a: max(v - 2, 0, k) + 2 * a,
    "min(v, 3) * (1 - k)^2": lambda v, k, a: min(v, 3) * (1 - k) ** 2,
    "Mod(k - 1, 3) + (v + 1) % 2": lambda v, k, a: (k - 1) % 3 + (v + 1) % 2,
    "Piecewise((a, Eq(v, 0)), (k, Ne(a, 1) & (v < 3)), (7, True))": lambda v, k, a: (
        a if v == 0 else k if a != 1 and v < 3 else 7
    ),
    "a if v == 0 else k if not (a != 1 or v > 2) else 7": lambda v, k, a: (
        a if v == 0 else k if a == 1 and v <= 2 else 7
    ),
    "1 if ~(v >= 2) | (k <= a) else 0": lambda v, k, a: int(v < 2 or k <= a),
    "v - (v > 0) + (1 <= k < 3 and a > 0)": lambda v, k, a: v - (v > 0) + (1 <= k < 3 and a > 0),
    "Max(v - (1 if k > 0 else 2),\n 0)": lambda v, k, a: max(v - (1 if k > 0 else 2), 0),
    3: lambda v, k, a: 3,
}


@pytest.mark.parametrize("text", MEANINGS)
def test_a_rule_means_what_it_says(text):
    found = rule(text, "v")
    for point in product(range(4), range(4), range(3)):
        assert found.subs(dict(zip((v, k, a), point, strict=True))) == MEANINGS[text](*point)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("v + b", '"b" is not a state variable or an input; use one of: v, k, a.'),
        ("V + a", 'did you mean "v"?'),
        ("0 if v = 0 else v", "v == 0 for v = 0"),
        ("0 if v > 0", "give each if an else"),
        ("0 if v > 2 & k < 3 else 1", "put each comparison beside & or | in brackets"),
        ("0 if v else 1", '"v" is not a condition'),
        ("Piecewise(0, v < 1)", "write Piecewise((x, condition), ..., (y, True))"),
        ("Max(v)", "write Max(x, y, ...)"),
        ("Max(v, 0, evaluate=False)", "has the wrong arguments"),
        ("v % 0", "divides by 0"),
        ("v / 0", "is not finite"),
        ("2^v", "must be a whole number"),
        ("1 if (v if k > 0 else a) > 2 else 0", "has cases inside a comparison"),
        *[(text, "is not allowed") for text in ("exp(v)", "v.func", "v[0]", "(v, k)", "v is k", "open('x')", "v << 9")],
        (0.5, "give a formula in quotes"),
    ],
)
def test_a_bad_rule_is_explained(text, message):
    with pytest.raises(qa.ModelError, match=f"^here.*{re.escape(message)}"):
        rule(text, "here")


@pytest.mark.parametrize(
    "text",
    [
        "v + 1e99",
        "v + (9^999)^999",
        "Mod((v + k + a)^900, k + 1)",
        "Mod(" + "*".join(f"(v + k + a + {n})" for n in range(30)) + ", k)",
        "Max(" + ", ".join(f"{n}*v - {n * n}" for n in range(40)) + ")",
        "Max(Min(" * 40 + "v" + ", k), a)" * 40,
        "-" * 200 + "v",
        " or ".join(f"v=={n}" for n in range(200)),
    ],
    ids=lambda text: text[:20],
)
def test_a_huge_rule_is_refused_quickly(text):
    start = time.process_time()
    with pytest.raises(qa.LimitError):
        rule(text, "v")
    assert time.process_time() - start < 2


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"count": '{ type = "Poisson", mean = "a / 2" }'}, 'model.inputs.a.mean: "a" is not a state variable'),
        ({"count": '"Poisson(0.5)"'}, 'such as { type = "Poisson", mean = ... }'),
        ({"count": '{ type = "Exponential", mean = 1 }'}, "which is a duration; give a count"),
        ({"count": "2"}, "model: there is no steady state"),
        ({"next_value": '"v - 1 + a"'}, "model: the next v has the value -1"),
        ({"rest": "start.k = 1"}, "model: start has the symbol k"),
        ({"rest": "start.v = -1"}, "the start of v is -1"),
        ({"rest": "start.v = 1_000_000_000_000"}, "the start of v is over 20,000"),
        ({"next_value": '"Max(v - 1, 0) + 900000000*a"'}, "one step spans"),
        ({"rest": "start = 1"}, "model.start is 1; give a table"),
        ({"rest": "inputs.precision = 30"}, "model.inputs.precision is in the wrong table"),
        ({"rest": "inputs.lambda = 1"}, '"lambda", which is a reserved word'),
        ({"rest": "equations.model = 1"}, '"model", which is a reserved word'),
        ({"rest": 'equations."v\'" = 1'}, "a name is a letter"),
        ({"rest": "inputs.z = 1"}, "z, which is the variable of the pgfs"),
        ({"count": '{ type = "from_pgf", expression = "p*z" }'}, '"p" is not allowed'),
        ({"count": '{ type = "from_pgf", expression = "z", unknowns = ["z"] }'}, "a.unknowns[0] is"),
        ({"count": '{ type = "from_pgf", expression = "p*z", unknowns = "p" }'}, "give a list"),
    ],
)
def test_a_bad_file_is_explained(given, message):
    with pytest.raises(qa.QueueAlgError, match=re.escape(message)):
        equation(**given)


def test_any_parameter_of_an_input_may_depend_on_the_state():
    count = '{ type = "Tabulated", probabilities = ["1/2 + (v > 2)/4", "1/2 - (v > 2)/4"] }'
    extra = Piecewise((1, v > 2), (0, True)) / 4
    assert dict(equation(count=count).inputs)[a] == qa.Tabulated([Fraction(1, 2) + extra, Fraction(1, 2) - extra])
    count = '{ type = "events_during", duration = { type = "Exponential", rate = "Min(v + 1, 2)" }, rate = "1/3" }'
    expected = qa.events_during(qa.Exponential(rate=Min(v + 1, 2)), Fraction(1, 3))
    assert equation(count=count) == qa.SystemEquation({v: Max(v - 1, 0) + a}, {a: expected})


def test_an_unknown_gives_the_pollaczek_khinchine_wait():
    wait = '{ type = "from_lst", expression = "p*s / (s - 0.5 + 0.5/(1 + s))", unknowns = ["p"] }'
    assert equation('"a"', f'{{ type = "events_during", duration = {wait}, rate = 3 }}')[v].mean() == close(3)


@pytest.mark.parametrize("example", [each for each in EXAMPLES if "SystemEquation" in each], ids=lambda x: x[-10:-2])
def test_the_guides_equations_give_what_they_say(example):
    stated = float(re.search(r"mean of v is ([\d.]+)\.", example)[1])
    assert model_from_bytes(example.encode())[v].mean() == pytest.approx(stated, rel=5e-7, abs=0)


def test_the_example_is_the_traffic_light():
    rules = {v: Piecewise((v + a, k >= 5), (0, Eq(v, 0)), (v - 1 + a, True)), k: Mod(k + 1, 10)}
    assert read_model(LIGHT) == qa.SystemEquation(rules, {a: qa.Poisson(0.3)})


def test_every_format_has_van_leeuwaardens_delay(solve):
    report = solve(LIGHT)
    assert report["v"]["mean"] / 0.3 == pytest.approx(2.7245, rel=0, abs=5e-5)
    assert report["k"]["mean"] == close(4.5) and not report["unknown"]
    assert "0.8173416" in solve(LIGHT, "text") and "0.8173416" in solve(LIGHT, "latex")


def test_the_example_can_be_simulated():
    light = read_model(LIGHT)
    run = qa.simulate(light, 60_000, rng=1, confidence=0.99999)
    assert light["v"].mean() in run["v"].mean()
    assert "mean v" in run._repr_html_()
