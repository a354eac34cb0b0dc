# Each target sets up what it needs in a virtual environment, from the pins in constraints.txt.
PYTHON ?= python3
VENV ?= .venv
# Replications, and Hydra overrides for every simulation, as in ARGS=runner.n_jobs=4.
R = 1000
ARGS =
# Where results go. A run at another R gets a folder of its own, and leaves the published one alone.
RESULTS = results
SUFFIX = $(if $(filter 1000,$(R)),,-R$(R))
PAPER = $(RESULTS)/paper$(SUFFIX)
BEYOND = $(RESULTS)/beyond-paper$(SUFFIX)

BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
SIMULATE = $(BIN)/factorbands simulate replications=$(R) $(ARGS)

.PHONY: quick install test lint bench reproduce-paper beyond-paper
.NOTPARALLEL:

quick: install
	$(BIN)/factorbands simulate experiment=quick output=$(RESULTS)/quick $(ARGS)

# Figure 4 comes first, as it holds all of Table 2 and shares its subsamples between thresholds.
reproduce-paper: install
	$(SIMULATE) --multirun experiment=figure4,table2,table1,figure5 output=$(PAPER)
	$(SIMULATE) experiment=figure2 output=$(PAPER)/thresholds
	$(BIN)/factorbands report $(PAPER) --paper

beyond-paper: install
	$(SIMULATE) experiment=beyond_paper output=$(BEYOND)
	$(BIN)/factorbands report $(BEYOND) --beyond-paper

test: $(VENV)/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: install
	$(BIN)/python scripts/benchmark.py $(PARTS)

install: $(VENV)/.run

$(VENV)/.run: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' || \
		{ echo "factorbands needs Python 3.11 to 3.13: run make PYTHON=python3.12." >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable ".[fast]"
	touch $@

$(VENV)/.dev: $(VENV)/.run
	$(INSTALL) --editable ".[fast,dask,launchers,dev]"
	touch $@
