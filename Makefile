PYTHON ?= python3
BIN := .venv/bin

.PHONY: run ui test lint bench docs lock

run: .venv/installed
	$(BIN)/railcoast run

ui: .venv/installed
	$(BIN)/railcoast ui

test: .venv/installed
	$(BIN)/pytest -q -n 2 --dist loadgroup

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed
	$(BIN)/uv pip install -q --python $(BIN)/python --compile-bytecode --group bench
	$(BIN)/python -m benchmarks.night $(MILLIONS)
	$(BIN)/python -m benchmarks.simulator
	$(BIN)/python -m benchmarks.stability

docs: .venv/installed
	$(BIN)/python -m railcoast.manual

lock: .venv/installed
	$(BIN)/uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate --group dev pyproject.toml -o requirements.lock

.venv/installed: pyproject.toml requirements.lock
	test -x $(BIN)/uv || ($(PYTHON) -m venv .venv && $(BIN)/python -m pip install -q uv)
	$(BIN)/uv pip install -q --python $(BIN)/python --compile-bytecode -r requirements.lock -e .
	$(BIN)/python -m compileall -q railcoast
	touch $@
