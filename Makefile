# Needs only Python 3.11 or later. To choose one: make PYTHON=python3.12 demo
PYTHON ?= python3
VENV ?= .venv
WORKERS ?= 4
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable
BOARD := $(VENV)/board
BOARD_TESTS ?= $(addprefix tests/,antenna calibration dsp terrain store)

.PHONY: demo console test test-long test-board lint docs bench wheels

demo: $(VENV)/.runtime
	$(BIN)/scatd demo

console: $(VENV)/.web
	$(BIN)/scatd demo --web

test: $(VENV)/.dev
	$(BIN)/pytest -n $(WORKERS) --dist worksteal -m 'not long'

test-long: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist worksteal -m long

# On an emulated arm64 processor, which shows that the results are right there, but not the speed.
test-board: $(BOARD)/.ready
	$(BOARD)/bin/python -m pytest -n 2 --dist worksteal -m 'not long' $(BOARD_TESTS)
	$(BOARD)/bin/python -m pytest tests/service/test_board.py

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual's tables of keys, flags, fields and commands.
docs: $(VENV)/.runtime
	$(BIN)/python docs/generate.py

bench: $(VENV)/.dev
	$(BIN)/python benchmarks/speed.py

# Everything that runs on the board must install there without a compiler.
wheels: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --dry-run --ignore-installed \
	    --only-binary :all: --target $(VENV)/unused --python-version 3.11 \
	    --platform manylinux2014_aarch64 --platform manylinux_2_28_aarch64 '.[plot,visa,web,xarray]'

$(BOARD)/.ready: pyproject.toml .ci/make-board-python | $(BIN)/pip
	.ci/make-board-python $(BOARD) $(BIN)/python
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(INSTALL) '.[dev]'
	@touch $@ $(VENV)/.runtime

$(VENV)/.web: pyproject.toml | $(BIN)/pip
	$(INSTALL) '.[web]'
	@touch $@ $(VENV)/.runtime

$(VENV)/.runtime: pyproject.toml | $(BIN)/pip
	$(INSTALL) .
	@touch $@

# Debian ships Python without ensurepip; a pip from outside can then furnish the environment.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("scatd needs Python 3.11 or later: name one, as in make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV) || $(PYTHON) -m pip --python $(BIN)/python install --quiet pip \
	    || { echo 'On Debian and Raspberry Pi OS, first: sudo apt install python3-venv' >&2; exit 1; }
