"""The examples in the package's docstrings run."""

import doctest
import importlib
import inspect
from pathlib import Path

import pytest
import sympy

import queuealg as qa

PACKAGE = Path(qa.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples_give_what_they_show(name):
    outcome = doctest.testmod(
        importlib.import_module(name),
        globs={"qa": qa, "sympy": sympy},
        optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE,
    )
    assert outcome.attempted and not outcome.failed


PUBLIC = {name: getattr(qa, name) for name in qa.__all__} | {name: getattr(qa.laws, name) for name in qa.laws.__all__}


@pytest.mark.parametrize(
    "name", [name for name, each in PUBLIC.items() if inspect.isclass(each) or inspect.isfunction(each)]
)
def test_a_public_name_has_an_example(name):
    assert "Examples\n--------\n>>>" in inspect.cleandoc(PUBLIC[name].__doc__)
