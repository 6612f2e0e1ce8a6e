# Each target first installs what it needs into $(VENV), and again when pyproject.toml changes.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist worksteal
# Python compiles the few modules that are imported; pip would compile them all.
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check --no-compile --editable
unexport PYTHONDONTWRITEBYTECODE

.PHONY: help demo test test-slow test-browser coverage lint docs notebooks bench
.NOTPARALLEL:
.DELETE_ON_ERROR:

help:  ## List these targets
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1:\2/p' Makefile | awk -F: '{printf "make %-13s %s\n", $$1, $$2}'

demo: $(VENV)/.installed  ## Run on real data, and save figures and a page of findings in demo-output/
	$(BIN)/localdep demo

test: $(VENV)/.installed-test  ## Run the tests, and the examples in docstrings and docs
	$(PYTEST)

test-slow: $(VENV)/.installed-test  ## Run the long simulations
	$(PYTEST) -m slow

test-browser: $(VENV)/.installed-dev  ## Test the page in Chromium; SCREENSHOTS=folder keeps pictures
	$(BIN)/python -m pytest -m browser tests/exploration

# Interpreted, a default fit takes minutes, so only small runs of every kernel have the JIT off.
coverage: export PYTEST_ADDOPTS = --cov=localdep --cov-report=
coverage: $(VENV)/.installed-dev test  ## Report the lines that the tests miss, kernels included
	NUMBA_DISABLE_JIT=1 $(BIN)/python -m pytest tests/test_interpreted.py tests/statistic \
		--cov-append --cov-report=term-missing:skip-covered

lint: $(VENV)/.installed-dev  ## Check style in all code, and types in src/
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy src

docs: $(VENV)/.installed-dev  ## Build the manual in site/
	$(BIN)/mkdocs build --strict

notebooks: $(VENV)/.installed-dev  ## Execute the notebooks, leaving their files as they are
	$(BIN)/jupyter-execute --timeout=600 notebooks/*.ipynb

bench: $(VENV)/.installed-bench  ## Measure speed and memory against other tools
	set -e; for script in benchmarks/bench_*.py; do $(BIN)/python $$script; done

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(INSTALL) .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	$(INSTALL) ".[$*]"
	touch $@ $(VENV)/.installed $(if $(filter dev,$*),$(VENV)/.installed-test)
