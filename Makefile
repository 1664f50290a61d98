# Each target sets up what it needs in .venv. Only Python 3.11 or newer and make are required.

PYTHON ?= python3
BIN := .venv/bin
PACKAGES := lifecore tasks flows migrations
INSTALL := $(BIN)/python -m pip install --quiet --compile --constraint constraints.txt --editable
# In their own order the files end with short ones, so the workers finish together.
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-slow golden lint format

demo: .venv/installed
	$(BIN)/lifecore demo

test: .venv/installed-dev
	$(PYTEST) -m 'not slow' $(ARGS)

test-slow: .venv/installed-dev
	$(PYTEST) -m slow $(ARGS)

golden: .venv/installed-dev
	$(BIN)/python -m tests.golden.rewrite

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/installed-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"lifecore needs Python 3.11 or newer. Name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

# Without compiled bytecode, Prefect takes many times as long to start.
.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	$(BIN)/python -m compileall -q $(PACKAGES)
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) '.[dev]'
	$(BIN)/python -m compileall -q $(PACKAGES)
	@touch .venv/installed $@
