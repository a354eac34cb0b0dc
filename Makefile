# Each target sets up what it needs in a virtual environment, from the pins in constraints.txt.
PYTHON ?= python3
VENV ?= .venv
LOWEST = $(VENV)-lowest
# Replications, and Hydra overrides for every simulation, as in ARGS=runner.n_jobs=4.
R = 1000
ARGS =
# Where results go. A run at another R gets a folder of its own, and leaves the published one alone.
RESULTS = results
SUFFIX = $(if $(filter 1000,$(R)),,-R$(R))
PAPER = $(RESULTS)/paper$(SUFFIX)
BEYOND = $(RESULTS)/beyond-paper$(SUFFIX)
REAL = $(RESULTS)/real-panels$(SUFFIX)
BLOCKS = $(RESULTS)/blocks$(SUFFIX)
INTERVALS = $(RESULTS)/intervals$(SUFFIX)
# The folder of downloaded panels for `make real-panels`, `make fredmd-forecasts` and `make measure`.
DATA = data
# The tests to run, as in TESTS=tests/reader. Empty means all.
TESTS =
# How many processes share the tests. 0 runs them in pytest's own.
JOBS = auto

BIN = $(VENV)/bin
INSTALL = PYTHON="$(PYTHON)" scripts/install.sh
PYTEST = -m pytest -q --numprocesses $(JOBS) --maxprocesses 4 --dist worksteal
MEASURE = $(BIN)/python scripts/measure.py --data $(DATA) --output $(RESULTS)/measured
SIMULATE = $(BIN)/factorbands simulate replications=$(R) $(ARGS)

.PHONY: quick install test test-lowest lint docs tutorials bench reproduce-paper beyond-paper real-panels
.PHONY: intervals blocks measure fredmd-forecasts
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

real-panels: install
	$(SIMULATE) experiment=real_panels data=$(DATA) output=$(REAL)
	$(BIN)/factorbands report $(REAL) --real-panels
	$(MEASURE) halves

intervals: install
	$(SIMULATE) experiment=intervals output=$(INTERVALS)
	$(SIMULATE) experiment=intervals_harder output=$(INTERVALS)/harder
	$(BIN)/factorbands report $(INTERVALS) --intervals
	$(BIN)/factorbands report $(INTERVALS)/harder --intervals

# These panels are larger, so the experiment has a fifth of the replications.
blocks: install
	$(BIN)/factorbands simulate experiment=blocks replications=$$(( ($(R) + 4) / 5 )) $(ARGS) output=$(BLOCKS)
	$(BIN)/factorbands report $(BLOCKS) --output $(BLOCKS)

fredmd-forecasts: install
	$(MEASURE) fredmd_forecasts

# PARTS=nowcasts runs one of them. `scripts/measure.py --help` lists them all.
measure: $(VENV)/.dev
	$(MEASURE) $(PARTS)

test: $(VENV)/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python $(PYTEST) $(TESTS)

test-lowest: $(LOWEST)/.test
	OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/python $(PYTEST) $(TESTS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo --no-cache
	$(BIN)/mypy

docs: $(VENV)/.dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir build/doctrees . build/site
	@echo "Open build/site/index.html"

tutorials: install
	$(BIN)/python scripts/tutorials.py

bench: install
	$(BIN)/python scripts/benchmark.py $(PARTS)

install: $(VENV)/.run

$(VENV)/.run: pyproject.toml constraints.txt
	$(INSTALL) $(VENV) -c constraints.txt --editable ".[fast]"
	touch $@

$(VENV)/.dev: pyproject.toml constraints.txt
	$(INSTALL) $(VENV) -c constraints.txt --editable ".[fast,dask,launchers,r,docs,dev]"
	touch $@ $(VENV)/.run

$(LOWEST)/.test: pyproject.toml constraints-lowest.txt
	$(INSTALL) $(LOWEST) -c constraints-lowest.txt --editable ".[fast,dask,launchers,r,test]"
	touch $@
