"""Constants show what they depend on, and SymPy never takes them for independent of it."""

import pytest
import sympy

import queuealg as qa

lam, mu, c, s, y = sympy.symbols("lambda mu c s y")

FORMULAS = {
    "constants": lambda: (qa.ConstantServiceQueue(qa.Poisson(lam), 2).content.mean(), lam),
    "implicit": lambda: (qa.PriorityQueue([qa.CustomerClass(0.2, 1)] * 2)[1].waiting.lst(), qa.s),
    "roots": lambda: (qa.ConstantServiceQueue(qa.Poisson(1), 3).delay.with_precision("exact").pgf(), qa.z),
}
CALLS = [
    (lambda f, x: sympy.solve(f - 3, x), "form.solve"),
    (lambda f, x: sympy.solve([f - y, y - 3], [x, y]), "form.solve"),
    (lambda f, x: sympy.solveset(f - 3, x), "form.solve"),
    (lambda f, x: sympy.solveset(f - 3, x, sympy.Reals), "form.solve"),
    (lambda f, x: sympy.nsolve(f - 3, x, 0.5), "form.solve"),
    (lambda f, x: sympy.series(f, x, 0, 2), "light_traffic"),
    (lambda f, x: sympy.limit(f, x, 0), "light_traffic"),
    (lambda f, x: sympy.limit(f * (2 - x), x, 2), "heavy_traffic"),
    (lambda f, x: sympy.lambdify(x, f), "qa.lambdify"),
    (lambda f, x: sympy.lambdify(x, f, "math"), "qa.lambdify"),
]


@pytest.mark.parametrize("kind", FORMULAS)
@pytest.mark.parametrize(("call", "way_out"), CALLS)
def test_sympy_is_refused_with_the_call_that_works(kind, call, way_out):
    with pytest.raises(qa.NoClosedFormError, match=way_out):
        call(*FORMULAS[kind]())


def test_sympy_works_in_what_the_constants_do_not_depend_on():
    q = qa.ConstantServiceQueue(qa.Poisson(lam), 2)
    first, second = q.boundary[0], q.boundary[1]
    assert sympy.solve(first - 2 * y, y) == [first / 2]
    assert sympy.solveset(first - 2 * y, y) == {first / 2}
    assert sympy.solve(q.boundary.equations[0], second) == [2 - lam - 2 * first]
    assert sympy.series(q.content.pgf(), qa.z, 0, 2).removeO() == first + second * qa.z


def test_a_constant_shows_what_it_depends_on():
    constant = qa.ConstantServiceQueue(qa.Poisson(lam), 2).boundary[0]
    assert (str(constant), sympy.latex(constant), constant.name) == ("v_0(lambda)", r"v_{0}(\lambda)", "v_0")
    assert (str(constant.subs(lam, 2 * mu)), str(constant.subs(lam, 1))) == ("v_0(2*mu)", "v_0")
    assert str(qa.ConstantServiceQueue(qa.AnyCount("A"), 2).boundary[0]) == "v_0(A)"
    assert "v_n(...)" in str(qa.ConstantServiceQueue(qa.Poisson(lam), c, s).content.closed_form("mean"))
