PYTHON ?= python3
VENV ?= .venv

# Idle BLAS threads spin, and would take the other test worker's core.
test test-duckdb-1.5: export OPENBLAS_NUM_THREADS = 1

.PHONY: demo test test-duckdb-1.5 lint bench

demo: $(VENV)/installed
	$(VENV)/bin/sqlepi demo

test: $(VENV)/installed
	$(VENV)/bin/pytest -q -n 2

test-duckdb-1.5: $(VENV)/duckdb-1.5/installed
	$(VENV)/duckdb-1.5/bin/pytest -q -n 2

lint: $(VENV)/installed
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

bench: $(VENV)/installed $(VENV)/duckdb-1.5/installed
	$(VENV)/bin/python benchmarks/follow_up.py $(VENV)/bin/python $(VENV)/duckdb-1.5/bin/python
	$(VENV)/bin/python benchmarks/estimators.py
	$(VENV)/bin/python benchmarks/survival.py
	$(VENV)/bin/python benchmarks/startup.py
	$(VENV)/bin/python benchmarks/streaming.py

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install -q -e '.[test,lint]'
	touch $@

# The older supported DuckDB, and its shell.
$(VENV)/duckdb-1.5/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)/duckdb-1.5
	$(VENV)/duckdb-1.5/bin/pip install -q -e '.[test]' 'duckdb<2' 'duckdb-cli<2'
	touch $@
