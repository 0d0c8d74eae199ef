"""What keeps the suite quick, with no effect on what it checks."""

import gc

import pytest


def pytest_configure():
    # SymPy makes millions of short-lived objects, and few cycles.
    gc.set_threshold(50_000, 20, 20)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    # Started early, the longest tests do not leave one worker busy after the others have finished.
    items.sort(key=lambda item: not item.get_closest_marker("slow"))


def pytest_collection_finish():
    gc.freeze()
