PYTHON ?= python3
CORES ?= 2
BIN := .venv/bin

.PHONY: demo test test-all lint

demo: .venv/installed
	$(BIN)/mechrel run config/config.yaml --out results/die --cores $(CORES)

test: .venv/installed
	$(BIN)/pytest -n $(CORES) --dist worksteal -m 'not slow'

test-all: .venv/installed
	$(BIN)/pytest -n $(CORES) --dist worksteal

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakemake --lint --configfile config/ci.yaml

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mechrel needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev,slurm,ansys]'
	$(BIN)/python -m compileall -q src
	touch $@
