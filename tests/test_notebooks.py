import os
import re
from pathlib import Path

import nbformat
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient

pytestmark = pytest.mark.slow

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
# Matplotlib reports on stderr when it first builds its font cache, which is no fault of the notebook's.
FRESH_START = """
import logging; logging.getLogger('matplotlib.font_manager').setLevel(logging.ERROR)
%reset -f
"""


def complaints(notebook):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return [each for each in outputs if each.output_type == "error" or each.get("name") == "stderr"]


def test_notebooks_are_stored_with_clean_outputs():
    assert NOTEBOOKS
    for path in NOTEBOOKS:
        notebook = nbformat.read(path, as_version=4)
        counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
        assert counts == list(range(1, len(counts) + 1)), f"run {path.name} from the top, and save it"
        assert not complaints(notebook)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_is_small_and_shows_formulas_and_figures_but_no_local_path(path):
    notebook = nbformat.read(path, as_version=4)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert {"text/latex", "image/png"} <= {mime for output in outputs for mime in output.get("data", {})}
    assert path.stat().st_size < 400_000
    texts = [output.get("text") or output.data["text/plain"] for output in outputs]
    assert not re.search(r"(?<![\w)])/\w+/\w+| at 0x", "\n".join([*texts, str(notebook.metadata)]))


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """One for all notebooks, since starting it and importing take as long as a notebook does."""
    variables = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    # A progress bar shows on a slow machine, and is no complaint.
    variables["TQDM_DISABLE"] = "1"
    # With no folders to search, the kernel is this interpreter, whatever kernels the user has installed.
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    run_sync(manager.start_kernel)(
        cwd=str(FOLDER),
        env=variables | {"IPYTHONDIR": str(tmp_path_factory.mktemp("ipython"))},
        extra_arguments=["--HistoryManager.hist_file=:memory:"],
    )
    yield manager
    run_sync(manager.shutdown_kernel)(now=True)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs_without_an_error_or_a_warning(path, kernel):
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(FRESH_START))
    client = NotebookClient(notebook, km=kernel, timeout=300)
    try:
        client.execute()
    finally:
        client.kc.stop_channels()
    assert not complaints(notebook)
