PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-wheel lint bench papers

demo: .venv/.installed
	$(BIN)/gedsearch index examples/molecules --db indexes/demo.duckdb
	$(BIN)/gedsearch knn examples/query.gxl -k 5 --db indexes/demo.duckdb

test: .venv/.installed-test
	$(BIN)/pytest -q -n auto --maxprocesses 4

test-wheel: .venv/.installed-test
	GEDSEARCH_WHEEL=1 $(BIN)/pytest -q tests/test_installation.py

lint: .venv/.installed-test .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.installed-plot
	$(BIN)/python -m benchmarks.speed $(ARGS)
	$(if $(ARGS),,$(BIN)/python -m benchmarks.store)

papers: .venv/.installed
	$(BIN)/python -m benchmarks.papers $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[$*]"
	touch $@
