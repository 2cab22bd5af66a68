PYTHON ?= $(if $(filter Windows_NT,$(OS)),python,python3)
# Looked up at each use, as the environment may not exist when make starts.
BIN = .venv/$(shell test -d .venv/Scripts && echo Scripts || echo bin)
PYTEST = -m pytest -q -n auto --maxprocesses 4 --dist worksteal

# `make oldest` has an environment of its own, on the oldest Python that pyproject.toml allows.
OLDEST_PYTHON ?= python$(shell sed -n 's/^requires-python = ">=\(.*\)"/\1/p' pyproject.toml)
OLDEST = .venv/oldest
OLDEST_BIN = $(OLDEST)/$(shell test -d $(OLDEST)/Scripts && echo Scripts || echo bin)

.PHONY: demo test quick oldest lint
.DELETE_ON_ERROR:

# Segments far smaller than the default, so that this small text has several.
demo: .venv/installed
	$(BIN)/python build_index.py samples/long1.txt idx/ --segment-size 500 --overlap 50
	$(BIN)/python -m fmindex info idx/
	$(BIN)/python query.py idx/ samples/search1.txt

test: .venv/installed-for-tests
	$(BIN)/python $(PYTEST)

# The core's tests in under a minute, once the kernels are in the cache. It leaves out the slow
# tests of damaged files and killed builds.
quick: .venv/installed-for-tests
	$(BIN)/python $(PYTEST) tests/core tests/test_textbook.py tests/test_house.py \
		--ignore tests/core/store -k "not (test_single and interpreted)"

# All tests, on the oldest versions that pyproject.toml declares.
oldest: $(OLDEST)/installed
	$(OLDEST_BIN)/python $(PYTEST)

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

$(OLDEST)/pyvenv.cfg: pyproject.toml
	$(OLDEST_PYTHON) -m venv --clear $(OLDEST)

# Each `name>=version` in pyproject.toml becomes the constraint `name==version`.
$(OLDEST)/installed: $(OLDEST)/pyvenv.cfg
	grep -oE '[a-z][a-z0-9._-]*>=[0-9.]+' pyproject.toml | sed 's/>=/==/' > $(OLDEST)/constraints.txt
	$(OLDEST_BIN)/python -m pip install -q --prefer-binary -c $(OLDEST)/constraints.txt -e ".[test]"
	touch $@
