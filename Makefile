PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint clean

demo: .venv/product
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/asktell-de run examples/surface/surface.toml
	$(BIN)/python examples/surface/compare.py

# The tests start Python hundreds of times, and each time OpenBLAS's idle threads would spin.
test: export OPENBLAS_NUM_THREADS = 1
test: .venv/tools
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict

clean:
	rm -rf .venv examples/*/*.run

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/tools: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[test,lint]"
	touch $@
