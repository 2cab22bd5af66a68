PYTHON ?= $(if $(filter Windows_NT,$(OS)),python,python3)
# Looked up at each use, as the environment may not exist when make starts.
BIN = .venv/$(shell test -d .venv/Scripts && echo Scripts || echo bin)

.PHONY: demo test lint
.DELETE_ON_ERROR:

# Segments far smaller than the default, so that this small text has several.
demo: .venv/installed
	$(BIN)/python build_index.py samples/long1.txt idx/ --segment-size 500 --overlap 50
	$(BIN)/python -m fmindex info idx/
	$(BIN)/python query.py idx/ samples/search1.txt

test: .venv/installed-for-tests
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: .venv/installed-for-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: requirements.txt | .venv/pyvenv.cfg
	$(BIN)/python -m pip install -q -r requirements.txt
	touch $@

.venv/installed-for-tests: .venv/installed pyproject.toml
	$(BIN)/python -m pip install -q --prefer-binary -e ".[test]"
	touch $@

.venv/installed-for-lint: .venv/installed-for-tests
	$(BIN)/python -m pip install -q --prefer-binary -e ".[lint]"
	touch $@
