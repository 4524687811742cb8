PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -n 2 --dist loadgroup

.PHONY: run test test-slow test-all kernels lint

run: .venv/ready
	$(BIN)/kstep

test: kernels
	$(PYTEST) -m "not slow"

test-slow: kernels
	$(PYTEST) -m slow --durations 20

test-all: kernels
	$(PYTEST)

# Compiled once here, or else each test process would compile them for itself.
kernels: .venv/ready-dev
	$(BIN)/python -c "from kstep_core.solver.warm_up import warm_up; warm_up()"
	$(BIN)/python -c "from kstep_core.analysis.design.warm_up import warm_up; warm_up()"

lint: .venv/ready-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/ready: requirements.txt pyproject.toml
	@$(PYTHON) -c "import sys; sys.version_info >= (3, 11) or sys.exit('kstep needs Python 3.11 or later. Try: make PYTHON=python3.12')"
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps -e .
	touch $@

.venv/ready-dev: .venv/ready requirements-dev.txt
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt
	touch $@
