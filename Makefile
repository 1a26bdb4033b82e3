# Every target sets up what it needs in .venv. Only Python 3.11 or later is needed.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test guard lowest lint docs bench install dev clean

demo: install ## Compare a stock PPO agent with the oracle, BCD, GAS and FPA
	$(BIN)/ma-dfrc compare --env CovertDFRCLocal-v0 --methods oracle,agent,gas,bcd,fpa

# Kernels are compiled first, so that the test processes do not each compile them.
test: dev ## Run the tests
	$(BIN)/python tests/compile_kernels.py
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal --durations 10

guard: dev ## Run the random property tests 30 times as long; GUARD_FIRST=n gives other draws
	GUARD_LENGTH=30 $(BIN)/python -m pytest tests/guard --numprocesses auto --dist worksteal

lowest: ## Install the lowest versions that pyproject.toml allows, and use them
	PYTHON=$(PYTHON) .ci/lowest

lint: dev ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: dev ## Build the manual as a site, in site/
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

bench: install ## Measure speed and memory
	$(BIN)/ma-dfrc bench

install: .venv/installed
dev: .venv/dev-installed

# torch goes first: a CPU build of it, if pip is set up to find one, then satisfies the rest.
.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) torch==2.13.0
	$(INSTALL) --editable .
	touch $@

.venv/dev-installed: .venv/installed
	$(INSTALL) --editable '.[dev,dask,minari]'
	touch $@

clean: ## Remove the virtual environment and what was built
	rm -rf .venv site build dist *.egg-info .mypy_cache .pytest_cache .ruff_cache
	find ma_dfrc optim envs agents studies cli tests -name __pycache__ -prune -exec rm -r {} +
