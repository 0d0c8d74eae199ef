"""What every exported model does by being a `Model`. Each is tried on the `q` of its docstring's example."""

import doctest
import json
import pickle
import pickletools
from collections.abc import Iterable
from fractions import Fraction
from functools import cache

import pytest
import sympy
from numpy.testing import assert_allclose

import queuealg as qa
from queuealg.algebra.immutable import Immutable, arguments_of
from queuealg.cli.model_file import model_from_bytes
from queuealg.report.summary import Summary

MODELS = [each for each in vars(qa).values() if isinstance(each, type) and qa.Model in each.__mro__[1:]]
x = sympy.Symbol("x", positive=True)


@cache
def example(kind):
    names = {"qa": qa, "sympy": sympy}
    for line in doctest.DocTestParser().get_examples(kind.__doc__):
        exec(line.source, names)
    return names["q"]


@pytest.fixture(params=MODELS, ids=lambda kind: kind.__name__)
def model(request):
    assert type(example(request.param)) is request.param
    return example(request.param)


def results(model):
    """Of the model, and of each of its classes and stations."""
    outlines = [model.outline]
    for outline in outlines:
        outlines += [part for parts in outline.parts.values() for part in parts]
    found = [entry.get() for outline in outlines for entry in outline.results.values()]
    assert found
    return found


def means(model):
    return [float(each.mean()) for each in results(model)]


def as_toml(value):
    if isinstance(value, Immutable):
        given = [f"{key} = {as_toml(each)}" for key, each in arguments_of(value).items() if each is not None]
        return "{" + ", ".join([f'type = "{repr(value).partition("(")[0]}"', *given]) + "}"
    if isinstance(value, sympy.Expr):
        return json.dumps(str(value))
    if isinstance(value, tuple) and all(isinstance(x, tuple) and isinstance(x[0], sympy.Symbol) for x in value):
        return "{" + ", ".join(f"{name} = {as_toml(each)}" for name, each in value) + "}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(f"{value.numerator}/{value.denominator}" if isinstance(value, Fraction) else value)


def with_a_symbol(value):
    """Copies with one number replaced by x, each with that number."""
    if isinstance(value, Fraction) and value:
        yield x, value
    elif isinstance(value, tuple):
        for k, each in enumerate(value):
            yield from (((*value[:k], new, *value[k + 1 :]), old) for new, old in with_a_symbol(each))
    elif isinstance(value, Immutable):
        given = arguments_of(value)
        for name, each in given.items():
            for new, old in with_a_symbol(each):
                try:
                    yield type(value)(**given | {name: new}), old
                except qa.ModelError:
                    # A probability cannot change without the others in its row.
                    continue


def test_there_are_models():
    assert {qa.ConstantServiceQueue, qa.PriorityQueue, qa.MarkovNetwork} <= set(MODELS)


def test_the_table_has_its_means(model):
    table = qa.table(model, ["mean"])
    shown = [table[label, "mean"] for label in table.labels]
    assert shown and set(shown) <= set(means(model))
    assert {entry.get().mean() for entry in model.outline.results.values()} <= set(shown)


def test_the_document_describes_this_model(model):
    title, *assumptions = model.outline.description()
    document = qa.document(model)
    assert document.headings == (title,) and ("queue" in title or "network" in title)
    assert assumptions and all(" ".join(each.split()[:4]) in document.source for each in assumptions)


def test_a_model_file_gives_the_same_model_and_report(model):
    read = model_from_bytes(f"format = 1\nmodel = {as_toml(model)}".encode())
    assert read == model
    report = json.loads(Summary(read).as_json())
    assert not report["unknown"]
    for name, entry in model.outline.results.items():
        assert report[name]["mean"] == entry.get().mean()


def test_pickles_open_equal_and_name_no_inner_module(model):
    for thing in (model, *results(model.with_precision(20))):
        data = pickle.dumps(thing)
        opened = pickle.loads(data)
        assert opened == thing and opened.precision == thing.precision
        assert not [text for _, text, _ in pickletools.genops(data) if str(text).startswith("queuealg.")]


def test_symbols_agree_with_numbers(model):
    symbolic, value = next(with_a_symbol(model))
    assert symbolic.free_symbols == {x} and symbolic.subs({"x": value}) == model
    formulas = [qa.lambdify(x, each.mean())(float(value)) for each in results(symbolic)]
    assert_allclose(formulas, means(model), rtol=1e-10, atol=0)


def test_digits_agree_with_floats(model):
    for coarse, fine in zip(results(model), results(model.with_precision(20)), strict=True):
        point = 1.1 * coarse.mean() + 0.3
        found = [[float(value) for value in (each.mean(), each.var(), each.sf(point))] for each in (coarse, fine)]
        assert_allclose(*found, rtol=1e-9, atol=1e-15)


def estimated(run, entry):
    found = getattr(run, entry.declaration.name)
    return found(*entry.arguments) if entry.declaration.is_method else found


def test_a_simulation_has_the_exact_means(model):
    run = qa.simulate(model, 60_000, rng=1, confidence=0.99999)
    pairs = [(model, run), *(zip(model, run, strict=True) if isinstance(model, Iterable) else ())]
    checked = [
        entry.get().mean() in estimated(seen, entry).mean()
        for part, seen in pairs
        for entry in part.outline.results.values()
        if entry.part.outline.place == part.outline.place and entry.declaration.name in dir(seen)
    ]
    assert checked and all(checked)
