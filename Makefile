# `make quickstart` and `make test` set up .venv by themselves. To choose the interpreter:
# make quickstart PYTHON=python3.12
PYTHON ?= python3
BIN := .venv/bin
OLDEST := .venv-oldest
PYTEST := pytest --numprocesses 3
ALL_WIDTHS := SWARMTUNE_TEST_WIDTHS=all

.PHONY: quickstart test test-slow test-hosts test-oldest install install-oldest lint pytest reference

quickstart: .venv/.installed
	@$(BIN)/swarmtune run quickstart
	@echo; echo "To type these commands, first run: source $(BIN)/activate"

test: .venv/.installed-dev
	@$(MAKE) --no-print-directory --jobs 2 lint pytest

pytest: .venv/.installed-dev
	@$(BIN)/python -m compileall -q swarmtune instances solvers tuning  # the tests start many processes
	$(BIN)/$(PYTEST)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

# The kernels on every width of table and with bounds checks. Then the longest whole studies.
test-slow: .venv/.installed-dev
	$(ALL_WIDTHS) $(BIN)/$(PYTEST) -m 'not hosts' tests/solvers
	$(BIN)/$(PYTEST) -m slow --ignore tests/solvers

# Clusters of separate hosts, in namespaces on this machine. These take root, and mostly wait.
test-hosts: .venv/.installed-dev
	@$(BIN)/python -m compileall -q swarmtune instances solvers tuning  # the hosts cannot write there
	$(BIN)/pytest --numprocesses 2 -m hosts tests/hosts

# The tests of `test` and `test-slow`, with each dependency at the oldest version that is allowed.
test-oldest: $(OLDEST)/.installed
	$(ALL_WIDTHS) $(OLDEST)/bin/$(PYTEST) -m 'not hosts'

reference: .venv/.installed
	$(BIN)/python docs/python_reference.py

install: .venv/.installed-dev

install-oldest: $(OLDEST)/.installed

$(BIN)/pip $(OLDEST)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "swarmtune needs Python 3.11 or newer. Name one: make PYTHON=python3.12"; exit 2; }
	$(PYTHON) -m venv $(@:/bin/pip=)

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv; this takes a minute or two."
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv; this takes a minute or two."
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@ .venv/.installed

$(OLDEST)/.installed: pyproject.toml | $(OLDEST)/bin/pip
	sed -n '/^dependencies/,/^]/s/^ *"\([^>]*\)>=\([^,"]*\).*/\1==\2/p' pyproject.toml > $(OLDEST)/pins.txt
	$(OLDEST)/bin/pip install --quiet --constraint $(OLDEST)/pins.txt --editable '.[dev]'
	@touch $@
