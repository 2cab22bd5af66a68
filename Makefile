PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo test lint

demo: .venv/installed
	$(BIN)/python build_index.py samples/long1.txt idx/
	$(BIN)/python query.py idx/ samples/search1.txt

test: .venv/installed-for-tests
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

lint: .venv/installed-for-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/installed: requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -r requirements.txt
	touch $@

.venv/installed-for-tests: .venv/installed pyproject.toml
	$(BIN)/python -m pip install -q -e ".[test]"
	touch $@

.venv/installed-for-lint: .venv/installed-for-tests
	$(BIN)/python -m pip install -q -e ".[lint]"
	touch $@
