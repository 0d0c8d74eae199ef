PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint bench notebooks clean

demo: $(VENV)/.base
	@$(BIN)/queuealg solve

test: $(VENV)/.test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.base
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.slotted
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.priority
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.network
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.closed_forms
	$(BIN)/python -m tests.benchmarks.traces

notebooks: $(VENV)/.notebooks
	$(BIN)/jupyter lab notebooks

clean:
	rm -rf $(VENV) build *.egg-info

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	@touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.notebooks: $(VENV)/.%: $(VENV)/.base
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[$*]"
	@touch $@
