PYTHON ?= python3
CORES ?= all
BIN := .venv/bin

.PHONY: env run test test-slow lint figures bench lock

env: .venv/installed

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "feederplan needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps -e .
	touch $@

# The shell reads CONFIG from the environment, so a file name with spaces or quotes stays one word.
export CONFIG
run: env
	$(BIN)/snakemake --cores $(CORES) $${CONFIG:+--configfile "$$CONFIG"}

test: env
	$(BIN)/pytest -q -n 2 --dist loadgroup -m "not slow"

test-slow: env
	$(BIN)/pytest -q -m slow

lint: env
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

figures: env
	$(BIN)/python -m manual $(RUNS)

bench: env
	$(BIN)/python -m benchmarks $(PARTS)

# Needs uv.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate -o requirements.txt
