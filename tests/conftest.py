"""What keeps the suite quick, with no effect on what it checks."""

import gc

import pytest

# These are the longest tests. Started early, they do not leave one worker busy after the others have finished.
FIRST = ("test_notebooks.py", "test_derivations.py")


def pytest_configure():
    # SymPy makes millions of short-lived objects, and few cycles.
    gc.set_threshold(50_000, 20, 20)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in FIRST)


def pytest_collection_finish():
    gc.freeze()
