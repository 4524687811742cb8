PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint benchmark

run: .venv/ready
	$(BIN)/kstep

test: .venv/ready
	$(BIN)/python -c "from kstep_core.solver.warm_up import warm_up; warm_up()"
	$(BIN)/pytest -n 2

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/ready
	$(BIN)/python -m benchmarks.speed

.venv/ready: requirements.txt pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'kstep needs Python 3.11 or later. Try: make PYTHON=python3.12')"
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps -e .
	touch $@
