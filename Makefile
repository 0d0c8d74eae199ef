PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist worksteal

.PHONY: demo test test-slow lint installs bench notebooks clean

demo: $(VENV)/.base
	@$(BIN)/queuealg solve

test: $(VENV)/.test
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/.test
	$(PYTEST) -m slow

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

installs:
	for kind in wheel git lowest newest backends; do $(PYTHON) .ci/installs.py $$kind || exit 1; done

# The peer pins its own dependencies, so the benchmarks have an environment to themselves.
bench:
	@$(MAKE) --no-print-directory VENV=$(VENV)/bench $(VENV)/bench/.bench
	for name in peers growth slotted priority network closed_forms traces; do \
		OPENBLAS_NUM_THREADS=1 $(VENV)/bench/bin/python -m tests.benchmarks.$$name || exit 1; \
	done

notebooks: $(VENV)/.notebooks
	$(BIN)/jupyter lab notebooks

clean:
	rm -rf $(VENV) build *.egg-info

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	@touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.notebooks $(VENV)/.bench: $(VENV)/.%: $(VENV)/.base
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[$*]"
	@touch $@
